"""A file as a grid of cells."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import Any

from nicegui import ui
from nicegui.events import GenericEventArguments

from vmargo.editing.grid import Cell, Grid, pasted_cells
from vmargo.editing.layout import column_of, headings_of
from vmargo.editing.legends import legend
from vmargo.formats.cells import stated_separator
from vmargo.problems import Problem
from vmargo.workbench.editors.base import Editor
from vmargo.workbench.elements import button, grid, row_filter, telling_problems
from vmargo.workbench.frame import Frame
from vmargo.workbench.words import say

_PIXELS_A_LETTER = 7.6


class CellEditor(Editor):
    """A row of the grid is its line's number, from 1, and then its cells. The last row is empty, for a new line."""

    def __init__(self, frame: Frame, name: str, free_format: bool, line: int = 0, about: str = "") -> None:
        super().__init__(frame, name)
        self._free_format, self._case = free_format, frame.workspace.bare_study(frame.case)
        self._parts: list[str] = []
        self._read()
        tools = ui.row().classes("tools")
        if free_format and (told := legend(self.file)):
            ui.label(say(told)).classes("note")
        focus = {"line": line, "column": self._column_of(line, about)} if line else None
        options = {
            "columnDefs": self._columns(),
            "context": {"focus": focus},
            "readOnlyEdit": True,
            "stopEditingWhenCellsLoseFocus": True,
            "enterNavigatesVerticallyAfterEdit": True,
            "tooltipShowDelay": 300,
            "rowSelection": {
                "mode": "multiRow",
                "headerCheckbox": False,
                "checkboxes": False,
                "enableClickSelection": True,
            },
            ":defaultColDef": "workbench.editableColumn",
            ":getRowId": "workbench.rowId",
            ":getRowClass": "workbench.rowClass",
            ":onFirstDataRendered": "workbench.focusCell",
        }
        self._table = grid(options, lambda: self._rows(range(len(self._grid.lines) + 1))).classes("editor editable")
        self._table.on("cellEditRequest", self._typed, ["rowId", "colId", "newValue"])
        ui.on("pasted", self._pasted)
        with tools:
            row_filter(self._table)
            button(say("Duplicate the selected rows"), "content_copy", self._duplicate)
            button(say("Delete the selected rows"), "delete", self._delete)
            ui.label(say("Type in a cell, or paste a block from Excel.")).classes("note")

    def _read(self) -> None:
        self._grid = Grid(self.file, self.data, self._free_format, self.frame.workspace.folder(self._case))
        self._headings = headings_of(self._grid)
        self._hidden = {self._headings.line, *[0] * bool(stated_separator(self._grid.source.text))}

    def _rows(self, lines: Iterable[int]) -> list[list[Any]]:
        count, own = len(self._grid.lines), (line for line in lines if line not in self._hidden)
        return [[line + 1, *(self._grid.cells(line) if line < count else ())] for line in own]

    def _columns(self) -> list[dict[str, Any]]:
        rows = [self._grid.cells(line) for line in range(len(self._grid.lines))]
        self._width = max([len(self._headings.titles), 1, *map(len, rows)])
        columns: list[dict[str, Any]] = [{"field": "0", "headerName": say("line"), "width": 58, "pinned": "left"}]
        columns[0] |= {"editable": False, "cellClass": "line-number", ":getQuickFilterText": "() => ''"}
        for place in range(self._width + (not self._headings.keys)):
            title, sample = self._headings.title(place), rows[:: len(rows) // 200 + 1]
            title = say(title) if self._free_format else title
            letters = max([len(title) + 1, *(len(row[place]) for row in sample if place < len(row))])
            column = {
                "field": str(place + 1),
                "headerName": title,
                "width": 24 + _PIXELS_A_LETTER * min(max(letters, 4), 30),
            }
            if spec := self._headings.columns.get(title.lower()):
                default = say("Default: {value}", value=spec.default) if spec.default not in (None, "", -1) else ""
                column["headerTooltip"] = " ".join([say(spec.doc), f"({say(spec.unit)})" * bool(spec.unit), default])
            columns.append(column | ({"pinned": "left"} if place < self._headings.keys else {}))
        return columns

    def _column_of(self, line: int, message: str) -> int:
        return (
            column_of(message, self._grid.cells(line - 1), self._headings) if 0 < line <= len(self._grid.lines) else 0
        )

    def _change(self, cells: Mapping[Cell, str]) -> None:
        count = len(self._grid.lines)
        with telling_problems():
            self.put(self._grid.with_cells(self._grid.unambiguous(cells)))
            self._read()
            if len(self._grid.lines) != count or max(column for _, column in cells) >= self._width:
                return self.redraw()
            self._table.run_grid_method("applyTransaction", {"update": self._rows({line for line, _ in cells})})

    def _typed(self, event: GenericEventArguments) -> None:
        self._change({(int(event.args["rowId"]) - 1, int(event.args["colId"]) - 1): event.args.get("newValue") or ""})

    def _pasted(self, event: GenericEventArguments) -> None:
        """Into the rows that are shown from the focused one down, and then into new ones. It comes in parts."""
        self._parts = [*self._parts[: event.args["place"]], event.args["part"]]
        if len(self._parts) < event.args["count"]:
            return
        paste, self._parts = json.loads("".join(self._parts)), []
        rows, first = pasted_cells(paste["text"]), max(int(paste["column"]) - 1, 0)
        count = len(self._grid.lines)
        lines = [line - 1 for line in paste["lines"] if line <= count] + list(range(count, count + len(rows)))
        placed = zip(lines, rows, strict=False)
        self._change({(line, first + place): text for line, row in placed for place, text in enumerate(row)})

    async def _selected(self) -> list[int]:
        rows = await self._table.run_grid_method("getSelectedRows", timeout=10)
        if not (lines := sorted(row[0] - 1 for row in rows if row[0] <= len(self._grid.lines))):
            ui.notify(say("Select some rows first. Shift and Ctrl select several."))
        self._table.run_grid_method("deselectAll")
        return lines

    async def _duplicate(self) -> None:
        if lines := await self._selected():
            self.apply(self._grid.with_lines_added([self._grid.lines[line] for line in lines], lines[-1] + 1))

    async def _delete(self) -> None:
        if lines := await self._selected():
            self.apply(self._grid.without_lines(set(lines)))

    def redraw(self) -> None:
        self._read()
        self._table.run_grid_method("setGridOption", "columnDefs", self._columns())
        self._table.run_grid_method("setGridOption", "rowData", self._rows(range(len(self._grid.lines) + 1)))

    def mark(self, problems: dict[Problem, str]) -> None:
        marks = {
            f"{each.where.line} {self._column_of(each.where.line, each.message) + 1}": [kind, each.message]
            for each, kind in problems.items()
        }
        self._table.client.run_javascript(f"workbench.mark({self._table.id}, {json.dumps(marks)})")
