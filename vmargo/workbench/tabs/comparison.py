"""A run beside another."""

from __future__ import annotations

from pathlib import PurePosixPath

from nicegui import ui

from vmargo.analysis.compare import Comparison, Figure, Part, compare
from vmargo.results.estimates import ENERGY
from vmargo.results.stored import StoredRun
from vmargo.workbench.elements import Answer, choice, panel
from vmargo.workbench.frame import Frame
from vmargo.workbench.words import figure, say


def comparison_tab(frame: Frame, name: str, stored: StoredRun) -> None:
    async def show(other: str | None) -> None:
        if other:
            await answer.fill(lambda: compare(frame.workspace.stored(other), stored, say), _show)

    if not (others := [each for each in frame.contents.runs if each != name]):
        ui.label(say("There is no other run in this folder to compare with."))
        return
    base = f"{PurePosixPath(name).parent}/000-base"
    likely = base if base in others else others[0] if len(others) == 1 else None
    choice(say("Compare with"), others, likely, show).style("min-width: 340px")
    ui.label(say("A is the other run, and B is this one. Situations with the same number are paired.")).classes("note")
    answer = Answer().classes("comparison")
    ui.timer(0, lambda: show(likely), once=True)


def _show(comparison: Comparison) -> None:
    with ui.element().classes("panels"):
        with _panel(comparison.expected):
            doubt = say(
                "A change is in bold if it is over two standard errors. A smaller one may be the luck of the draw."
            )
            ui.label(doubt).classes("note")
        with ui.column():
            for part in filter(None, (comparison.inputs, comparison.water, comparison.paired)):
                _panel(part)


def _panel(part: Part) -> ui.element:
    with panel(part.title, part.notes) as made:
        if part.figures:
            sides = ["A", "B"] if any(each.sides for each in part.figures.values()) else []
            with ui.grid(columns="1fr" + " auto" * (len(sides) + 2)).classes("figures"):
                for title in ("", *sides, "B - A", say("standard error")):
                    ui.label(title).classes("note")
                for key, own in part.figures.items():
                    _row(key, own)
    return made


def _row(key: str, own: Figure) -> None:
    (label, scale), change, error = _label_and_scale(key), own.change.mean, own.change.standard_error
    ui.label(label).classes("label")
    for side in own.sides:
        ui.label(figure(side * scale, "z,.2f"))
    is_clear = error is not None and abs(change) > 2 * error and round(change * scale, 2) != 0
    ui.label(figure(change * scale, "+z,.2f")).classes("clear" if is_clear else "")
    ui.label("" if error is None else figure(error * scale))


def _label_and_scale(key: str) -> tuple[str, float]:
    known = {
        "cost": (say("Cost, million $"), 1e-6),
        "discounted_cost": (say("Discounted cost, million $"), 1e-6),
        "demand_gwh": (say("Demand, GWh"), 1.0),
        "shed_gwh": (say("Shortage, GWh"), 1.0),
        "shortage_probability": (say("Chance of shortage, %"), 100.0),
        "mean_price": (say("Mean price, $/MWh"), 1.0),
        "stored GWh": (say("Stored energy, GWh"), 1.0),
        "its value": (say("Its value, million $"), 1e-6),
        "cost net of that value": (say("Cost net of that value, million $"), 1e-6),
    }
    source = say(key.removesuffix(ENERGY))
    return known.get(key, (source[:1].upper() + source[1:] + ", GWh" * key.endswith(ENERGY), 1.0))
