"""The case at a glance, or a welcome where there is none."""

from __future__ import annotations

from nicegui import run, ui

from vmargo.example import example_files
from vmargo.formats.outputs import write_new_files
from vmargo.results.figures.of_case import FIGURES
from vmargo.study.definition.describe import Fact, facts
from vmargo.study.definition.load import Study
from vmargo.workbench.elements import button, draw, heading, panel, tab_row
from vmargo.workbench.frame import MOST_PROBLEMS, Frame
from vmargo.workbench.words import say
from vmargo.workbench.workspace import Checked

_EXAMPLE_STUDY = """\
# The first year of the synthetic example under eight hydrologies. Without `set`, it has two years and 72.
name: The synthetic example
case: example
set:
  PMARGO.NZZ: 8
  PMARGO.JANFIN: 2026
  PMARGO.JANFOP: 2026
sweep:
  variants:
    dear gas:
      factor.fuel_prices.gas: 1.5
"""


def case_page(frame: Frame) -> None:
    if not frame.case:
        return welcome(frame)
    title = ui.label(frame.draft.path(frame.case).name).classes("title")
    counts, notes = ui.row().classes("facts"), _notes()
    tabs = tab_row({kind: label for kind, (label, _) in notes.items()}, lambda: show_tab())
    note, chart, summary = ui.label(say("Loading...")).classes("note"), ui.plotly({}).classes("aside"), ui.element()
    summary.classes("panels")

    def show_tab() -> None:
        if frame.checked:
            study, kind = frame.checked.study, str(tabs.value)
            note.set_text(notes[kind][1] if study else say("The case is drawn once its errors are mended."))
            draw(chart, FIGURES[kind](study.system, say) if study and kind in FIGURES else None)
            with summary.clear():
                if study and kind not in FIGURES:
                    _summary(study)
                for problem in frame.checked.errors[:MOST_PROBLEMS]:
                    frame.problem(problem, "error across")

    def show(checked: Checked) -> None:
        for part in (counts, tabs):
            part.set_visibility(bool(checked.study))
        with counts.clear():
            if checked.study:
                title.set_text(checked.study.system.name or title.text)
                _counts(checked.study)
        show_tab()

    frame.on_checked.append(show)


def _notes() -> dict[str, tuple[str, str]]:
    return {
        "network": (say("Network"), say("A circle is an area, and grows with its demand. The drawing is not a map.")),
        "rivers": (say("Rivers"), say("Water runs down the page. A triangle is a lake, and grows with its volume.")),
        "merit order": (
            say("Merit order"),
            say("Each palier on its cheapest fuel in the first week, whatever the limits on that fuel."),
        ),
        "demand": (say("Demand"), say("The mean demand of each week, by area.")),
        "inflows": (
            say("Inflows"),
            say("The power that all inflows could give on their way to the sea, over the chronicles."),
        ),
        "summary": (
            say("Summary"),
            say("What vmargo understood of the files. Compare it with the figures that you know."),
        ),
    }


def _counts(study: Study) -> None:
    system, calendar = study.system, study.system.calendar
    year, steps_per_year = calendar.date(calendar.start)[0], 0 if calendar.first_day else calendar.steps_per_year
    steps = {52: say("weeks from {year}", year=year), 12: say("months from {year}", year=year)}
    counts = {
        steps.get(steps_per_year, say("steps from {year}", year=year)): len(calendar.dispatched),
        say("situations"): study.spec.sample.situations if study.spec.sample else len(system.situations),
        say("areas"): len(system.areas),
        say("paliers"): len(system.paliers),
        say("hydro plants"): len(system.plants),
        say("lakes"): len(system.lakes),
        say("renewable plants"): len(system.renewables),
    }
    for label, count in counts.items():
        with ui.column().classes("fact"):
            ui.label(label[0].upper() + label[1:]).classes("note")
            ui.label(str(count)).classes("figure")


def _summary(study: Study) -> None:
    parts: dict[str, list[Fact]] = {(title := say("The system")): []}
    for label, text in facts(study, say):
        if label:
            parts[title].append((label, text))
        else:
            parts[title := text] = []
    for title, own in parts.items():
        with panel(title), ui.grid(columns="auto 1fr").classes("pairs"):
            for label, text in own:
                ui.label(label).classes("note")
                ui.label(text)


def welcome(frame: Frame) -> None:
    async def write() -> None:
        start.props("loading")
        try:
            files = {
                f"example/{name}": text.encode() for name, text in (await run.io_bound(example_files) or {}).items()
            }
            files["example.yaml"] = _EXAMPLE_STUDY.encode()
            for name in files:
                frame.draft.path(name)
            write_new_files(frame.draft.root, files)
        finally:
            start.props(remove="loading")
        frame.go("/", case="example")

    with ui.column().classes("welcome"):
        heading(say("There is no case in this folder yet"))
        ui.label(str(frame.draft.root)).classes("key")
        ui.label(
            say(
                "A case is a folder of VMargo's files, or of tables. Copy one here and reload this page, or begin with "
                "the example: a synthetic system that resembles Argentina's."
            )
        )
        start = button(say("Begin with the example"), "water_drop", write, main=True)
        if frame.contents.studies:
            ui.link(say("Open the studies of this folder"), frame.link("/studies"))
