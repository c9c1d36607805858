"""Writes a run's exports, and offers them for download."""

from __future__ import annotations

import functools
from typing import Literal

from nicegui import run, ui

from vmargo.formats.outputs import Outputs
from vmargo.formats.recognisers import export_files
from vmargo.results.export import PERIODS, Export
from vmargo.results.stored import StoredRun
from vmargo.workbench.elements import button, semicolon_switch
from vmargo.workbench.frame import Frame
from vmargo.workbench.words import say


def exports_tab(frame: Frame, name: str, stored: StoredRun) -> None:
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
            hint = say(
                "VSL, SCN and SGAAP have the lakes, fuel stocks and gas quotas in the form in which a case reads them."
            )
            ui.label(hint).classes("note")

    ui.label(say("VMargo's wide tables by week, month and year, with percentiles and exceedance curves."))
    if stored.listed != stored.situations:
        told = say(
            "Most means cover the whole sample; reserves, prices B and G and all else its first {count} situations.",
            count=len(stored.listed),
        )
        ui.label(told).classes("note")
    with ui.row().classes("tools"):
        button(say("Write a workbook"), "table_view", lambda: export("xlsx"), main=True)
        button(say("Write CSV files"), "description", lambda: export("csv"), main=True)
        semicolons = semicolon_switch()
    listing = ui.column().classes("exports")
