"""The studies of the folder, as forms beside the YAML that they write."""

from __future__ import annotations

import re

from nicegui import ui

from vmargo.editing.yaml_files import block_of
from vmargo.formats.disk import check_name
from vmargo.problems import refuse
from vmargo.workbench.editors.study import StudyEditor
from vmargo.workbench.editors.text import TextEditor
from vmargo.workbench.elements import button, choice, field, heading
from vmargo.workbench.frame import Frame
from vmargo.workbench.pages.case import welcome
from vmargo.workbench.words import say


def studies_page(frame: Frame, study: str) -> None:
    if not ((studies := frame.contents.studies) or frame.case):
        return welcome(frame)
    frame.source = study = study if study in studies else next(iter(studies), "")
    heading(say("Studies"), say("A study names a case, and says what to change in it and how to run it."))
    with ui.row().classes("tools wide"):
        if study:
            choice(say("Study"), studies, study, lambda chosen: frame.go("/studies", study=chosen or study))
            button(say("Go to run it"), "play_arrow", lambda: frame.go("/runs", study=study), main=True)
            ui.space()
        if frame.case:
            name = field(say("Name of a new study"))
            button(say("Add the study"), "add", lambda: _add(frame, (name.value or "").strip()))
    if study:
        with ui.element().classes("study"):
            StudyEditor(frame, study)
            with ui.column().classes("study-text"):
                ui.label(say("The forms write this file. You may also type in it.")).classes("note")
                TextEditor(frame, study)


def _add(frame: Frame, name: str) -> None:
    file = name.removesuffix(".yaml") + ".yaml"
    if not re.fullmatch(r"\w[\w .-]{0,79}", name) or file.lower() == "case.yaml" or frame.draft.read(file) is not None:
        refuse(file, say("Give the study a name of its own, of letters, digits and blanks."))
    check_name(file)
    frame.draft.change({file: block_of({"format_version": 1, "case": frame.case}).encode()})
    frame.go("/studies", study=file)
