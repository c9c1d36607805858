"""The menu and the forms of the edits that touch several files."""

from __future__ import annotations

import functools
from typing import Any

from nicegui import run, ui
from pydantic import ValidationError

from vmargo.deck.deck import is_vmargo_case
from vmargo.editing.additions import Addition, NewHydroPlant, NewRenewable, NewSector, NewUnit, NewYear, candidates
from vmargo.editing.draft import within
from vmargo.editing.table_additions import add_to_table_case
from vmargo.editing.vmargo_additions import add_to_vmargo_case, sectors
from vmargo.formats.numbers import AMBIGUOUS
from vmargo.problems import refuse
from vmargo.study.definition.load import Study
from vmargo.workbench.elements import button, choice, field, heading
from vmargo.workbench.forms import shown_value, typed_value
from vmargo.workbench.frame import Frame
from vmargo.workbench.words import listed, say


def addition_menu(frame: Frame) -> None:
    is_vmargo = is_vmargo_case(frame.draft.files(frame.case))
    with ui.dropdown_button(say("Add"), icon="add", auto_close=True).props("no-caps unelevated").classes("wide"):
        kinds: list[type[Addition]] = [NewUnit, NewHydroPlant, NewRenewable, NewSector, NewYear]
        for kind in (kind for kind in kinds if is_vmargo or kind is not NewSector):
            ui.item(say(kind.TITLE), on_click=functools.partial(_open, frame, kind, is_vmargo))


async def _open(frame: Frame, kind: type[Addition], is_vmargo: bool) -> None:
    with ui.context.client.content:
        checked = await run.io_bound(frame.workspace.check, frame.case)
        if not (checked and (study := checked.study)):
            ui.notify(say("Mend the errors of the case first."), type="warning")
            return
        with ui.dialog(value=True) as dialog, ui.card().classes("addition"):
            heading(say(kind.TITLE), say(kind.__doc__ or ""))
            if kind is NewYear:
                last, horizon = (
                    study.system.calendar.date(step - 1)[0] + 1
                    for step in (study.system.calendar.stop, study.system.calendar.horizon)
                )
                ui.label(
                    say(
                        "The case will be dispatched to {last}, and optimised to {horizon}.",
                        last=last,
                        horizon=horizon,
                    )
                )
            controls = {key: _control(kind, key, study, is_vmargo) for key in kind.model_fields}
            with ui.row().classes("self-end"):
                button(say("Go back"), "arrow_back", dialog.close)
                button(say("Add"), "add", lambda: _add(frame, kind, controls, dialog), main=True)
        dialog.on("hide", dialog.delete)


def _control(kind: type[Addition], key: str, study: Study, is_vmargo: bool) -> ui.input | ui.select:
    spec = kind.model_fields[key]
    if isinstance(spec.json_schema_extra, dict):
        among = str(spec.json_schema_extra["among"])
        names = sectors(study.folder) if among == "sectors" else candidates(study.system, among, is_vmargo)
        made: ui.input | ui.select = choice(say(spec.title or key), names, None)
    else:
        default = (
            study.system.calendar.first_year if key == "first_year" else None if spec.is_required() else spec.default
        )
        made = field(say(spec.title or key), shown_value(default))
    made.props["hint"] = say(spec.description or "")
    return made.classes("wide")


async def _add(
    frame: Frame, kind: type[Addition], controls: dict[str, ui.input | ui.select], dialog: ui.dialog
) -> None:
    texts = {key: str(control.value or "") for key, control in controls.items()}
    values: dict[str, Any] = {
        k: t if kind.model_fields[k].annotation is str else typed_value(t) for k, t in texts.items()
    }
    try:
        addition, wrong = kind.model_validate(values), set()
    except ValidationError as error:
        addition, wrong = None, {item["loc"][0] for item in error.errors()}
    for key in (key for key, text in texts.items() if AMBIGUOUS.match(text.strip()) and key not in ("name", "like")):
        refuse(
            say(kind.model_fields[key].title or key),
            say(
                "{number} may be decimals or thousands. Write it with no mark, or with another number of decimals.",
                number=texts[key],
            ),
        )
    for key, control in controls.items():
        control.props.update(
            {"error": key in wrong, "error-message": say("Check this value.") + " " + control.props["hint"]}
        )
    checked = await run.io_bound(frame.workspace.check, frame.case) if addition else None
    if not (addition and checked and (study := checked.study)):
        return
    if is_vmargo_case(study.folder.files):
        files = add_to_vmargo_case(study.folder, addition)
    else:
        files = add_to_table_case(study.folder, study.system, addition)
    frame.draft.change({within(frame.case, file): data for file, data in files.items()})
    frame.changed()
    ui.notify(say("Edited, and not yet saved: {files}", files=listed(files, 12)), type="positive", multi_line=True)
    dialog.close()
