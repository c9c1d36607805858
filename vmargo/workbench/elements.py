"""Small parts that several pages use. Users' text reaches the page only as the text of an element."""

from __future__ import annotations

import re
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Literal, TypeVar

import plotly.graph_objects as go
from nicegui import run, ui

from vmargo.formats.numbers import AMBIGUOUS
from vmargo.problems import InputError
from vmargo.workbench.words import language, say

MOST_SHOWN = 5
T = TypeVar("T")


@contextmanager
def telling_problems() -> Iterator[None]:
    """What is refused within it becomes a notice, and the page goes on."""
    try:
        yield
    except (InputError, OSError) as error:
        for line in str(error).split("\n")[:MOST_SHOWN]:
            notice(line, "negative")


def notice(text: str, kind: Literal["info", "negative"]) -> None:
    """One that stays long enough to be read."""
    ui.notify(text, type=kind, multi_line=True, timeout=12_000, actions=[{"label": say("Close"), "color": "white"}])


def button(text: str, icon: str, action: Callable[[], Any], main: bool = False) -> ui.button:
    async def act() -> None:
        # The action may remove this button, and its notices need a place that stays.
        with client.content, telling_problems():
            if isinstance(result := action(), Awaitable):
                await result

    client = ui.context.client
    return ui.button(text, icon=icon, on_click=act).props("no-caps " + ("unelevated" if main else "flat"))


def icon_button(icon: str, label: str, action: Callable[[], Any]) -> ui.button:
    made = button("", icon, action).props("dense round size=sm").tooltip(label)
    made.props["aria-label"] = label
    return made


def field(label: str, value: str = "", **more: Any) -> ui.input:
    return ui.input(label or None, value=value, **more).props("dense outlined spellcheck=false")


def on_commit(box: ui.input, commit: Callable[[str], None]) -> None:
    """Calls `commit` when a changed text is left or entered. If that refuses it, the former text comes back."""
    last = [box.value or ""]

    def handle() -> None:
        if (text := box.value or "") != last[0]:
            with box.client.content, telling_problems():
                try:
                    commit(text)
                except InputError:
                    box.value = last[0]
                    raise
                warn_of_thousands(text, last[0])
            last[0] = box.value or ""

    box.on("blur", handle, []).on("keydown.enter.prevent", handle, [])


def warn_of_thousands(text: str, before: str = "") -> None:
    """A form reads 1.200 as one and a fifth, which someone who writes in Spanish may not expect."""
    typed, known = (re.findall(r"[\d.]+(?:,\d+)?", each) for each in (text, before))
    for word in [word for word in typed if word not in known and "." in word and AMBIGUOUS.match(word)][:1]:
        told = say("{number} is read with three decimals. For thousands, write it without the point.", number=word)
        notice(told, "info")


def choice(label: str, options: Any, value: Any, on_change: Callable[[Any], Any] | None = None) -> ui.select:
    handler = (lambda event: on_change(event.value)) if on_change else None
    made = ui.select(options, label=label or None, value=value, on_change=handler, with_input=len(options) > 12)
    return made.props("dense outlined options-dense").classes("choice")


def tab_row(labels: dict[str, str], on_change: Callable[[], None]) -> ui.tabs:
    with ui.tabs().props("no-caps align=left dense").classes("tabs") as tabs:
        for name, label in labels.items():
            ui.tab(name, label)
    tabs.value = next(iter(labels))
    return tabs.on_value_change(on_change)


def heading(title: str, note: str = "") -> None:
    ui.label(title).classes("title").props("role=heading aria-level=2")
    if note:
        ui.label(note).classes("note")


def text_block(text: str = "") -> ui.label:
    return ui.label(text).classes("text-block")


def panel(title: str, lines: Iterable[str] = ()) -> ui.element:
    with ui.column().classes("panel") as made:
        ui.label(title).classes("subtitle").props("role=heading aria-level=3")
        for line in lines:
            ui.label(line).classes("line")
    return made


class Answer(ui.column):
    """The place of something that takes a while to work out. Only the latest request counts."""

    def __init__(self) -> None:
        super().__init__()
        self.classes("wide")
        self._requests = 0

    async def fill(self, work: Callable[[], T], show: Callable[[T], None]) -> None:
        self._requests = request = self._requests + 1
        with self.clear():
            ui.label(say("Working...")).classes("note")
        try:
            found, refusal = await run.io_bound(work), ""
        except (InputError, OSError) as error:
            found, refusal = None, str(error)
        if request == self._requests:
            with self.clear():
                text_block(refusal).classes("refusal")
                if found is not None:
                    show(found)


def semicolon_switch() -> ui.switch:
    return ui.switch(say("Semicolons and decimal commas"), value=language() == "es")


def draw(chart: ui.plotly, figure: go.Figure | None) -> None:
    """One element shows each figure in turn, or none. Plotly fails if one is removed or hidden while it loads."""
    chart.classes(remove="aside").classes("chart" if figure else "aside")
    if figure:
        figure.update_layout(separators=",." if language() == "es" else ".,")
        settings = {"displaylogo": False, "modeBarButtons": [["toImage", "zoom2d", "pan2d", "resetScale2d"]]}
        chart.update_figure(figure.to_plotly_json() | {"config": settings})


def grid(options: dict[str, Any], rows: Callable[[], list[list[Any]]]) -> ui.aggrid:
    """Its rows are lists. They are sent once it is ready, which spares them NiceGUI's watch for changes."""
    common = {"rowHeight": 26, "headerHeight": 30, "animateRows": False, "suppressMovableColumns": True}
    words = {"loadingOoo": say("Loading..."), "noRowsToShow": say("No rows"), "noMatchingRows": say("No rows")}
    made = ui.aggrid(common | {"localeText": words} | options, theme="balham", auto_size_columns=False)
    return made.on("gridReady", lambda: made.run_grid_method("setGridOption", "rowData", rows()), [])


def row_filter(table: ui.aggrid) -> ui.input:
    def apply() -> None:
        table.run_grid_method("setGridOption", "quickFilterText", box.value or "")

    box = field(say("Filter the rows"), on_change=apply).props("clearable debounce=200")
    return box


async def confirmed(question: str, yes: str) -> bool:
    with ui.dialog() as dialog, ui.card():
        ui.label(question)
        with ui.row().classes("self-end"):
            button(say("Go back"), "arrow_back", lambda: dialog.submit(False))
            button(yes, "check", lambda: dialog.submit(True), main=True)
    answer = await dialog
    dialog.delete()
    return bool(answer)
