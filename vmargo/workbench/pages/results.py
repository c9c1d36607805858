"""A finished run: its report, its weeks explained, its tables, a comparison and exports."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, Literal
from urllib.parse import urlencode

import pandas as pd
from nicegui import run, ui
from nicegui.events import GenericEventArguments

from vmargo.analysis.compare import compare
from vmargo.analysis.explain import explain
from vmargo.analysis.replay import replay
from vmargo.formats.outputs import Outputs
from vmargo.formats.recognisers import export_files
from vmargo.formats.spreadsheets import csv_bytes
from vmargo.problems import InputError
from vmargo.results.export import PERIODS, Export
from vmargo.results.figures.of_run import weeks
from vmargo.results.figures.style import days
from vmargo.results.schema import TABLES
from vmargo.results.stored import MEAN, StoredRun
from vmargo.workbench.elements import button, choice, draw, grid, heading, row_filter, tab_row, text_block
from vmargo.workbench.frame import Frame
from vmargo.workbench.words import language, say

MOST_ROWS = 200_000


def results_page(frame: Frame, name: str) -> None:
    frame.source = ""
    heading(name)
    if name in frame.contents.sweeps:
        with ui.row().classes("tools"):
            ui.label(say("Open a variant:"))
            for variant in (each for each in frame.contents.runs if each.startswith(f"{name}/")):
                ui.link(variant.rpartition("/")[2], frame.link("/results", name=variant))
        return _report(name)
    stored = frame.workspace.stored(name)
    parts: dict[str, Callable[[], Any]] = {
        say("Report"): lambda: _report(name),
        say("Weeks"): lambda: _Weeks(stored),
        say("Tables"): lambda: _tables(stored),
        say("Compare"): lambda: _compare(frame, name, stored),
        say("Export"): lambda: _export(frame, name, stored),
    }
    bodies: dict[str, ui.column] = {}

    def show() -> None:
        if tabs.value not in bodies:
            with holder, ui.column().classes("wide") as bodies[str(tabs.value)]:
                parts[str(tabs.value)]()
        for label, body in bodies.items():
            # Plotly raises an error when a chart that is not displayed is resized, so it is only put out of sight.
            body.classes(remove="aside").classes("" if label == tabs.value else "aside")

    tabs = tab_row({label: label for label in parts}, show)
    holder = ui.element().classes("wide")
    show()


def _report(name: str) -> None:
    report = ui.element("iframe").classes("report")
    report.props.update({"src": f"report?{urlencode({'name': name})}#{language()}", "title": say("Report")})


async def _fill(block: ui.label, work: Callable[[], str]) -> None:
    """With a text that takes a while. Only the latest request for a block counts."""
    block.props["data-request"] = request = block.props.get("data-request", 0) + 1
    block.set_text(say("Working..."))
    try:
        text = await run.io_bound(work)
    except (InputError, OSError) as error:
        text = str(error)
    if block.props["data-request"] == request:
        block.set_text(text or "")


class _Weeks:
    def __init__(self, stored: StoredRun) -> None:
        self._stored, system = stored, stored.system
        self._dates = [system.calendar.date(step) for step in system.calendar.dispatched]
        labels = [
            say("Week {week} of {year}, from {day}", week=week, year=year, day=day[:10])
            for (year, week), day in zip(self._dates, days(system), strict=True)
        ]
        with ui.row().classes("tools"):
            self._situation = choice(say("Situation"), [number + 1 for number in stored.situations], 1, self._draw)
            self._week = choice(say("Week"), dict(enumerate(labels)), None, self._explain).style("min-width: 350px")
            self._area = choice(say("Prices of one area"), list(system.areas.names), None, self._explain).props(
                "clearable"
            )
        ui.label(say("Click a week to have it solved again and explained. A red bar is a week with shortage.")).classes(
            "note"
        )
        self._chart = ui.plotly({}).classes("weeks")
        self._chart.on("plotly_click", self._clicked, js_handler="(event) => emit(event.points[0].pointIndex)")
        self._text = text_block().classes("explanation")
        self._draw_chart()

    def _draw_chart(self) -> None:
        draw(self._chart, weeks(self._stored, say, (self._situation.value or 1) - 1))

    def _clicked(self, event: GenericEventArguments) -> None:
        self._week.value = int(event.args)

    async def _draw(self, _: object) -> None:
        self._draw_chart()
        await self._explain(None)

    async def _explain(self, _: object) -> None:
        if self._week.value is not None:
            situation, date, area = self._situation.value or 1, self._dates[self._week.value], self._area.value
            await _fill(self._text, functools.partial(_explanation, self._stored, situation, date, area))


def _explanation(stored: StoredRun, situation: int, date: tuple[int, int], area: str | None) -> str:
    done, caveat = replay(stored, situation, *date)
    return "\n".join(filter(None, [caveat, *explain(done, [area] if area else [])]))


def _tables(stored: StoredRun) -> None:
    def frame() -> pd.DataFrame:
        return stored.table(table.value or "weeks", situation.value - 1 if situation.value else MEAN).to_pandas()

    def fill(_: object = None) -> None:
        rows, spec = frame(), TABLES[table.value or "weeks"]
        columns = [
            {
                "field": str(place),
                "headerName": key,
                "headerTooltip": say(spec.values.get(key, "")),
                "width": 44 + 8 * max(len(key), 7),
            }
            | ({":valueFormatter": "workbench.number", "type": "rightAligned"} if rows[key].dtype == float else {})
            for place, key in enumerate(map(str, rows))
        ]
        shown = rows.head(MOST_ROWS).astype(object).where(rows.notna(), None).to_numpy().tolist()
        with body.clear():
            tools = ui.row().classes("tools")
            cells = grid(
                {
                    "columnDefs": columns,
                    "defaultColDef": {"cellDataType": False},
                    "enableCellTextSelection": True,
                    "tooltipShowDelay": 300,
                },
                lambda: shown,
            ).classes("editor short")
            with tools:
                row_filter(cells)
                ui.label(say(spec.doc).replace("`", "")).classes("note")
            if len(rows) > MOST_ROWS:
                ui.label(say("The first {count} rows are shown. The download has them all.", count=MOST_ROWS))

    with ui.row().classes("tools"):
        table = choice(say("Table"), stored.table_names, "weeks", fill)
        situation = choice(
            say("Situation"), {0: say("Mean of all"), **{n + 1: str(n + 1) for n in stored.situations}}, 0, fill
        )
        semicolons = _semicolons()
        button(
            say("Download as CSV"),
            "download",
            lambda: ui.download.content(csv_bytes(frame(), bool(semicolons.value)), f"{table.value}.csv"),
        )
    body = ui.column().classes("wide")
    fill()


def _semicolons() -> ui.switch:
    return ui.switch(say("Semicolons and decimal commas"), value=language() == "es")


def _compare(frame: Frame, name: str, stored: StoredRun) -> None:
    async def show(other: str | None) -> None:
        if other:
            await _fill(text, lambda: f"A: {other}\nB: {name}\n\n" + compare(frame.workspace.stored(other), stored))

    if not (others := [each for each in frame.contents.runs if each != name]):
        ui.label(say("There is no other run in this folder to compare with."))
        return
    choice(say("Compare with"), others, None, show).style("min-width: 340px")
    ui.label(say("A is the other run, and B is this one. Situations with the same number are paired.")).classes("note")
    text = text_block().classes("comparison")


def _export(frame: Frame, name: str, stored: StoredRun) -> None:
    def write(form: Literal["csv", "xlsx"]) -> list[str]:
        outputs = Outputs(stored.store.within("export"), "export", export_files)
        return list(Export(stored, PERIODS).write(outputs, form, bool(semicolons.value) and form == "csv"))

    async def export(form: Literal["csv", "xlsx"]) -> None:
        with listing.clear():
            ui.spinner(size="lg")
        try:
            frame.workspace.sealed(name)
            files = await run.io_bound(write, form) or []
        finally:
            listing.clear()
        with listing:
            ui.label(say("The files are in {folder}.", folder=f"{name}/export"))
            for file in files:
                button(file, "download", functools.partial(ui.download.file, frame.draft.path(f"{name}/export/{file}")))

    ui.label(say("VMargo's wide tables by week, month and year, with percentiles and exceedance curves."))
    with ui.row().classes("tools"):
        button(say("Write a workbook"), "table_view", lambda: export("xlsx"), main=True)
        button(say("Write CSV files"), "description", lambda: export("csv"), main=True)
        semicolons = _semicolons()
    listing = ui.column().classes("exports")
