"""A finished run, in tabs, or a sweep with the way to each of its variants."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

from nicegui import ui

from vmargo.workbench.elements import choice, heading, tab_row
from vmargo.workbench.frame import Frame
from vmargo.workbench.tabs.comparison import comparison_tab
from vmargo.workbench.tabs.exports import exports_tab
from vmargo.workbench.tabs.tables import tables_tab
from vmargo.workbench.tabs.weeks import Weeks
from vmargo.workbench.words import language, say


def results_page(frame: Frame, name: str) -> None:
    frame.source = ""
    sweep = frame.contents.sweep_of(name)
    with ui.row().classes("tools"):
        heading(sweep or name)
        if sweep:
            options = {sweep: say("All the variants, compared")} | frame.workspace.variants(sweep)
            options.setdefault(name, name)
            choice(say("Variant"), options, name, lambda chosen: frame.go("/results", name=chosen or name))
    if name == sweep:
        _report(name)
    elif frame.draft.path(name).exists():
        _run(frame, name)
    else:
        ui.label(say("This folder has no run of that name."))
        ui.link(say("See the runs"), frame.link("/runs"))


def _run(frame: Frame, name: str) -> None:
    stored = frame.workspace.stored(name)
    parts: dict[str, Callable[[], Any]] = {
        say("Report"): lambda: _report(name),
        say("Weeks"): lambda: Weeks(stored),
        say("Tables"): lambda: tables_tab(stored),
        say("Compare"): lambda: comparison_tab(frame, name, stored),
        say("Export"): lambda: exports_tab(frame, name, stored),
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
