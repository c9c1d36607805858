"""A workbook or a Parquet table: shown as it is, and converted to text for editing."""

from __future__ import annotations

from nicegui import run, ui

from vmargo.editing.conversion import as_text, check_convertible
from vmargo.editing.draft import within
from vmargo.editing.grid import Grid
from vmargo.editing.layout import headings_of
from vmargo.problems import refuse
from vmargo.workbench.elements import button, grid
from vmargo.workbench.frame import Frame
from vmargo.workbench.words import say

MOST_ROWS = 5000


def binary_view(frame: Frame, file: str, is_vmargo: bool) -> None:
    new, data = as_text(file, frame.draft.read(within(frame.case, file)) or b"", is_vmargo)
    cells = Grid(new, data, is_vmargo)
    with ui.row().classes("tools"):
        button(say("Convert to text"), "transform", lambda: _convert(frame, file, is_vmargo), main=True)
        told = say("To edit it, convert it to {new}, which takes its place. Formulas leave their values.", new=new)
        ui.label(told).classes("note")
    if len(cells.lines) > MOST_ROWS:
        ui.label(say("The first {count} rows are shown.", count=MOST_ROWS)).classes("note")
    headings = headings_of(cells)
    rows = [cells.cells(line) for line in range(min(len(cells.lines), MOST_ROWS)) if line != headings.line]
    titles = (headings.title(place) for place in range(max([len(headings.titles), *map(len, rows)])))
    columns = [
        {"field": str(place), "headerName": say(title) if is_vmargo else title, "width": 34 + 8 * max(len(title), 7)}
        for place, title in enumerate(titles)
    ]
    plain = {"cellDataType": False, "sortable": False}
    grid({"columnDefs": columns, "defaultColDef": plain, "enableCellTextSelection": True}, lambda: rows).classes(
        "editor"
    )


async def _convert(frame: Frame, file: str, is_vmargo: bool) -> None:
    before = await run.io_bound(frame.workspace.check, frame.case)
    check_convertible(file, original := frame.draft.read(within(frame.case, file)) or b"")
    new, data = as_text(file, original, is_vmargo)
    if new != file and new in frame.draft.files(frame.case):
        refuse(new, say("It exists already, and was left as it is. Remove one of the two files."))
    frame.draft.change({within(frame.case, file): None, within(frame.case, new): data})
    after = await run.io_bound(frame.workspace.check, frame.case)
    if (
        before
        and before.study
        and not (after and after.study and after.study.system.fingerprints == before.study.system.fingerprints)
    ):
        frame.draft.undo()
        refuse(file, say("As text it would not be read the same, so it was not converted. Edit it in a spreadsheet."))
    frame.go("/files", file=new)
