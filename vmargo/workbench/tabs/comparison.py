"""A run beside another."""

from __future__ import annotations

from pathlib import PurePosixPath

from nicegui import ui

from vmargo.analysis.compare import Comparison, Figure, Part, compare
from vmargo.editing.draft import within
from vmargo.results.estimates import ENERGY
from vmargo.results.stored import StoredRun
from vmargo.study.definition.variants import BASE_FOLDER
from vmargo.workbench.elements import Answer, choice, panel
from vmargo.workbench.frame import Frame
from vmargo.workbench.words import figure, say


def comparison_tab(frame: Frame, name: str, stored: StoredRun) -> None:
    async def show(other: str | None) -> None:
        if other:
            await answer.fill(lambda: compare(frame.workspace.stored(other), stored, say), _show)

    others = {path: label for path, label in frame.workspace.named_runs(frame.contents).items() if path != name}
    if not others:
        ui.label(say("There is no other run in this folder to compare with."))
        return
    base = within(str(PurePosixPath(name).parent.parent), BASE_FOLDER)
    likely = base if base in others else next(iter(others)) if len(others) == 1 else None
    choice(say("Compare with"), others, likely, show).style("min-width: 340px")
    ui.label(say("A is the other run, and B is this one. Situations with the same number are paired.")).classes("note")
    answer = Answer().classes("comparison")
    ui.timer(0, lambda: show(likely), once=True)


def _show(comparison: Comparison) -> None:
    """Standard errors are shown only where they tell whether a change is real."""
    has_errors = comparison.is_like_for_like and comparison.expected.figures["cost"].change.standard_error is not None
    with ui.element().classes("panels"):
        with _panel(comparison.expected, has_errors).classes("expected"):
            if has_errors:
                doubt = say(
                    "A change is in bold if it is over two standard errors. A smaller one may be the luck of the draw."
                )
                ui.label(doubt).classes("note")
        with ui.column():
            for part in filter(None, (comparison.inputs, comparison.water, comparison.paired)):
                _panel(part, has_errors)


def _panel(part: Part, has_errors: bool) -> ui.element:
    with panel(part.title, part.notes) as made:
        if part.figures:
            has_sides = any(each.sides for each in part.figures.values())
            titles = [*["A", "B"] * has_sides, "B - A", *[say("standard error")] * has_errors]
            with ui.grid(columns="1fr" + " auto" * len(titles)).classes("figures"):
                for title in ("", *titles):
                    ui.label(title).classes("note")
                for key, own in part.figures.items():
                    _row(key, own, has_errors)
    return made


def _row(key: str, own: Figure, has_errors: bool) -> None:
    (label, scale), change, error = _label_and_scale(key), own.change.mean, own.change.standard_error or 0.0
    ui.label(label).classes("label")
    for side in own.sides:
        ui.label(figure(side * scale, "z,.2f"))
    is_clear = has_errors and abs(change) > 2 * error and round(change * scale, 2) != 0
    ui.label(figure(change * scale, "+z,.2f")).classes("clear" if is_clear else "")
    if has_errors:
        ui.label(figure(error * scale))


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
