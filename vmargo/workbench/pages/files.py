"""A case's files, each in the editor that suits it."""

from __future__ import annotations

import functools

from nicegui import ui

from vmargo.deck.deck import is_vmargo_case
from vmargo.editing.draft import within
from vmargo.editing.layout import Kind, kind_of
from vmargo.editing.legends import about
from vmargo.editing.namelists import Namelists
from vmargo.formats.files import plain_name
from vmargo.problems import InputError
from vmargo.workbench.editors.binary import binary_view
from vmargo.workbench.editors.cells import CellEditor
from vmargo.workbench.editors.keywords import KeywordEditor
from vmargo.workbench.editors.settings import CaseSettingsEditor
from vmargo.workbench.editors.text import TextEditor
from vmargo.workbench.elements import button, field
from vmargo.workbench.frame import Frame
from vmargo.workbench.pages.additions import addition_menu
from vmargo.workbench.pages.case import welcome
from vmargo.workbench.words import say


def files_page(frame: Frame, file: str, line: int, message: str, as_plain_text: bool) -> None:
    if not frame.case:
        return welcome(frame)
    files = frame.draft.files(frame.case)
    if file not in files:
        file = next(each for each in files if plain_name(each) in ("pmargo", "case"))
    with ui.element().classes("files"):
        with ui.column().classes("file-list"):
            addition_menu(frame)
            _file_list(frame, file)
        with ui.column().classes("file"):
            _editor(frame, file, line, message, as_plain_text)


def _file_list(frame: Frame, current: str) -> None:
    search = field(say("Find a file"), on_change=lambda: draw()).props("clearable").classes("wide")
    listing, shown = ui.column().classes("names"), list[object]()

    def draw(*_: object) -> None:
        files, wanted = frame.draft.files(frame.case), (search.value or "").lower()
        wrong = {problem.where.file for problem in frame.checked.errors} if frame.checked else set()
        meanings = {file: say(about(file, is_vmargo_case(files))[0]) for file in files}
        rows = [
            (
                file,
                "current" * (file == current)
                + " error" * (file in wrong)
                + " edited" * (within(frame.case, file) in frame.draft.edited),
            )
            for file in files
            if wanted in f"{file} {meanings[file]}".lower()
        ]
        if rows != shown:
            shown[:] = rows
            with listing.clear():
                for file, marks in rows:
                    ui.link(file, frame.link("/files", file=file)).classes(marks).props["title"] = (
                        f"{file}\n{meanings[file]}".strip()
                    )

    frame.on_change.append(draw)
    frame.on_checked.append(draw)


def _editor(frame: Frame, file: str, line: int, message: str, as_plain_text: bool) -> None:
    name, is_vmargo = within(frame.case, file), is_vmargo_case(frame.draft.files(frame.case))
    kind = _kind(file, frame.draft.read(name) or b"", is_vmargo)
    meaning, unit = about(file, is_vmargo)
    with ui.row().classes("tools wide"):
        ui.label(file).classes("title")
        ui.label(say(meaning).replace("`", "") + f" ({say(unit)})" * bool(unit)).classes("note grow")
        if kind not in ("text", "binary"):
            other = say("Edit as cells or forms") if as_plain_text else say("Edit as text")
            button(other, "edit_note", functools.partial(frame.go, "/files", file=file, text=not as_plain_text))
    if kind == "binary":
        binary_view(frame, file, is_vmargo)
    elif as_plain_text or kind == "text":
        TextEditor(frame, name, line)
    elif kind == "namelists":
        KeywordEditor(frame, name, line, message)
    elif kind == "yaml":
        CaseSettingsEditor(frame, name)
    else:
        CellEditor(frame, name, kind == "free format", line, message)


def _kind(file: str, data: bytes, is_vmargo: bool) -> Kind:
    """A file that no form can show is edited as text."""
    kind = kind_of(file, data, is_vmargo)
    try:
        has_form = bool(Namelists(file, data).groups) if kind == "namelists" else plain_name(file) == "case"
    except InputError:
        has_form = False
    return "text" if kind in ("namelists", "yaml") and not has_form else kind
