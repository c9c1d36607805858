"""A study as forms: what it changes in its case, its variants, its grid, and how it values water."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

from nicegui import ui

from vmargo.oscar.options import OscarOptions
from vmargo.problems import Problem, refuse
from vmargo.study.definition.keys import settable_keys
from vmargo.study.definition.spec import SampleOptions, StudySpec
from vmargo.workbench.editors.settings import YamlEditor
from vmargo.workbench.elements import button, field, heading, icon_button, on_commit, warn_of_thousands
from vmargo.workbench.forms import model_form, shown_value, typed_list, typed_value
from vmargo.workbench.frame import Frame
from vmargo.workbench.words import say
from vmargo.workbench.workspace import Checked


def _mapping(content: Any, key: str) -> dict[str, Any]:
    return content[key] if isinstance(content.get(key), dict) else {}


@dataclass(frozen=True)
class _Change:
    key: str
    variant: str
    """Empty for a change of the study itself, or of its grid."""
    box: ui.input
    meaning: ui.label

    def is_blamed_by(self, problem: Problem) -> bool:
        told = str(problem).removeprefix("--set ")
        return told.startswith((f"{self.variant}: {self.key}:",) if self.variant else (f"{self.key}:", f"{self.key}="))


class StudyEditor(YamlEditor):
    def __init__(self, frame: Frame, name: str) -> None:
        self._keys = settable_keys(None, None)
        self._pickers: list[ui.select] = []
        self._rows: list[_Change] = []
        super().__init__(frame, name)
        frame.on_checked.append(self._learn_keys)

    def _learn_keys(self, checked: Checked) -> None:
        if checked.study and (keys := settable_keys(checked.study.system, checked.study.folder)) != self._keys:
            self._keys = keys
            for picker in self._pickers:
                picker.set_options(self._options() | ({picker.value: picker.value} if picker.value else {}))
            for row in self._rows:
                row.meaning.set_text(self._meaning(row.key))

    def mark_own(self, checked: Checked) -> None:
        for row in self._rows:
            row.box.props.update({"error": any(map(row.is_blamed_by, checked.errors)), "hide-bottom-space": True})

    def _meaning(self, key: str) -> str:
        return say(self._keys.get(key, "")).replace("`", "")

    def _options(self) -> dict[str, str]:
        return {key: f"{key} · {self._meaning(key)}" for key in self._keys}

    def form(self, content: dict[str, Any]) -> None:
        self._pickers, self._rows, sweep = [], [], _mapping(content, "sweep")
        model_form(
            StudySpec,
            content,
            lambda key, value: self.set([key], value),
            ("name", "case"),
            case=say("The folder of the case, relative to this file."),
        )
        heading(
            say("Changes to the case"), say("They hold in every run of this study. The case's files stay as they are.")
        )
        self._changes(["set"], _mapping(content, "set"))
        heading(
            say("Variants"),
            say("A variant is the study with further changes. A sweep runs them all, and compares them."),
        )
        variants = _mapping(sweep, "variants")
        for name in variants:
            with ui.card().props("flat bordered").classes("wide variant"):
                with ui.row().classes("tools"):
                    ui.label(str(name)).classes("key")
                    icon_button(
                        "delete", say("Delete the variant"), functools.partial(self._drop, ["sweep", "variants", name])
                    )
                self._changes(["sweep", "variants", name], _mapping(variants, name))
        with ui.row().classes("tools"):
            box = field(say("Name of a new variant"))
            button(say("Add the variant"), "add", lambda: self._add_variant((box.value or "").strip(), variants))
        heading(say("Grid"), say("Give each key several values, as in 0.9; 1.1. A sweep runs every combination."))
        self._changes(["sweep", "grid"], _mapping(sweep, "grid"), are_lists=True)
        with ui.expansion(say("How water is valued"), value=bool(_mapping(content, "oscar"))).classes("wide section"):
            model_form(OscarOptions, _mapping(content, "oscar"), lambda key, value: self.set(["oscar", key], value))
        title = say("A sample of drawn situations")
        with ui.expansion(title, value="sample" in content).classes("wide section"):
            ui.label(
                say("Give a number of situations, and they replace the case's own. Empty it to have no sample.")
            ).classes("note")
            model_form(SampleOptions, _mapping(content, "sample"), self._set_sample)
        with ui.expansion(say("Other settings")).classes("wide section"):
            model_form(
                StudySpec, content, lambda key, value: self.set([key], value), ("seed", "solver", "decimal_mark")
            )

    def _set_sample(self, key: str, value: Any) -> None:
        """Emptying the number of situations takes the whole sample away."""
        if key == "situations" and value is None:
            self._drop(["sample"])
        else:
            self.set(["sample", key], value)

    def _changes(self, path: list[str], changes: dict[str, Any], are_lists: bool = False) -> None:
        def value_of(key: str, text: str) -> Any:
            return typed_list(text, key) if are_lists else typed_value(text)

        def commit(key: str, text: str) -> None:
            self.set([*path, key], value := value_of(key, text))
            boxes[key].value = shown(value)

        def shown(value: Any) -> str:
            return shown_value(value)[1:-1] if are_lists and isinstance(value, list) else shown_value(value)

        boxes: dict[str, ui.input] = {}

        def add() -> None:
            if not (picker.value and (value.value or "").strip()):
                refuse(self.file, say("Choose what to change, and give its value."))
            self.apply(self.with_value([*path, picker.value], value_of(picker.value, text := value.value or "")))
            warn_of_thousands(text)

        for key, given in changes.items():
            with ui.row().classes("tools wide"):
                ui.label(str(key)).classes("key change")
                box = boxes[key] = field("", shown(given))
                box.props["aria-label"] = str(key)
                on_commit(box, functools.partial(commit, key))
                icon_button("close", say("Remove this change"), functools.partial(self._drop, [*path, key]))
                meaning = ui.label(self._meaning(key)).classes("note grow")
                self._rows.append(_Change(key, "".join(map(str, path[2:])), box, meaning))
        with ui.row().classes("tools"):
            picker = ui.select(
                self._options(),
                label=say("What to change"),
                with_input=True,
                new_value_mode="add-unique",
                key_generator=str.strip,
            )
            self._pickers.append(picker.props("dense outlined options-dense").classes("change"))
            value = field(say("Values") if are_lists else say("Value"))
            button(say("Add the change"), "add", add)

    def _drop(self, path: list[str]) -> None:
        self.apply(self.with_value(path, None))

    def _add_variant(self, name: str, variants: dict[str, Any]) -> None:
        if not name or name in ("base", *map(str, variants)):
            refuse(self.file, say("Give the variant a name of its own, other than base."))
        self.apply(self.with_value(["sweep", "variants", name], {}))
