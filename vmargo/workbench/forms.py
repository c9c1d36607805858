"""Forms drawn from the declarations of a pydantic model."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager
from typing import Any, Literal, get_args, get_origin

import yaml
from nicegui import ui
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from vmargo.editing.typed_lists import typed_items
from vmargo.editing.yaml_files import flow_of
from vmargo.formats.numbers import PROOF, number, plain
from vmargo.problems import refuse
from vmargo.workbench.elements import choice, field, on_commit
from vmargo.workbench.words import say

Commit = Callable[[str, Any], None]
"""Takes a key and its value, which is None for the default."""


def typed_value(text: str) -> Any:
    """A number, in either convention; else what YAML makes of it; else the text."""
    text = text.strip()
    if (value := number(plain(text, "comma") if PROOF["comma"].match(text) else text)) is not None:
        return int(value) if text.lstrip("+-").isdigit() else value
    try:
        return (
            yaml.safe_load(text)
            if text[:1] in "[{" or text.lower() in ("true", "false") or text[:1].isdigit()
            else text
        )
    except (yaml.YAMLError, ValueError):
        return text


def typed_list(text: str, label: str) -> Any:
    """Of numbers, of words, or of lists in brackets."""
    if not (text := text.strip()) or "[" in text:
        return typed_value(f"[{text}]" if text else "")
    has_words = re.search(r"[^\W\deE]", text)
    parts = text.rstrip(",;").split(";" if ";" in text else ",") if has_words else typed_items(text, label)
    if not all(filled := [part.strip() for part in parts]):
        refuse(label, f"value {filled.index('') + 1} is empty. Give it a value, or remove a separator.")
    return [typed_value(part) for part in parts]


def shown_value(value: Any) -> str:
    return (
        value
        if isinstance(value, str)
        else ""
        if value is None
        else flow_of(list(value) if isinstance(value, tuple) else value)
    )


def form_row(label: str, meaning: str, details: str = "") -> AbstractContextManager[Any]:
    """The place of its control."""
    with ui.element().classes("form-row"):
        ui.label(label).classes("key")
        place = ui.element()
        with ui.element().classes("meaning"):
            ui.label(meaning)
            ui.label(details).classes("note")
    return place


def model_form(
    model: type[BaseModel], values: Mapping[str, Any], commit: Commit, keys: Collection[str] = (), **meanings: str
) -> None:
    """A row for each of `keys`, or for all. An empty field takes its default. `meanings` replace the declared ones."""
    for key, spec in model.model_fields.items():
        if key != "format_version" and (key in keys or not keys):
            default = "" if spec.is_required() or spec.default in ([], (), {}) else shown_value(spec.default)
            details = say("Required.") if spec.is_required() else say("Default: {value}", value=default) * bool(default)
            with form_row(key, meanings.get(key, say(spec.description or "")).replace("`", ""), details):
                _control(key, spec, values.get(key), commit).props["aria-label"] = key


def _control(key: str, spec: FieldInfo, value: Any, commit: Commit) -> ui.element:
    if spec.annotation is bool:
        return ui.switch(value=bool(spec.default if value is None else value), on_change=lambda e: commit(key, e.value))
    if get_origin(spec.annotation) is Literal and (value or spec.default) in (options := get_args(spec.annotation)):
        return choice("", list(options), value or spec.default, lambda chosen: commit(key, chosen))
    for options in (get_args(part) for part in get_args(spec.annotation) if get_origin(part) is Literal):
        if get_origin(spec.annotation) is not dict and value in (None, *options):
            return choice("", list(options), value, lambda chosen: commit(key, chosen)).props("clearable")
    box, is_text = field("", shown_value(value)), spec.annotation in (str, str | None)
    on_commit(box, lambda text: commit(key, (text.strip() or None) if is_text else typed_value(text)))
    return box
