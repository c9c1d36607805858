"""Any table of a run, by situation."""

from __future__ import annotations

import pandas as pd
from nicegui import ui

from vmargo.formats.spreadsheets import csv_bytes
from vmargo.results.schema import TABLES
from vmargo.results.stored import MEAN, StoredRun
from vmargo.results.yearly import offered_situations
from vmargo.workbench.elements import button, choice, grid, row_filter, semicolon_switch
from vmargo.workbench.words import say

MOST_ROWS = 200_000


def tables_tab(stored: StoredRun) -> None:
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
            say("Situation"),
            {0: say("Mean of all"), **{n + 1: str(n + 1) for n in offered_situations(stored)}},
            0,
            fill,
        )
        semicolons = semicolon_switch()
        button(
            say("Download as CSV"),
            "download",
            lambda: ui.download.content(csv_bytes(frame(), bool(semicolons.value)), f"{table.value}.csv"),
        )
    body = ui.column().classes("wide")
    fill()
