"""YAML files as forms."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

from nicegui import ui

from vmargo.editing.yaml_files import YamlFile
from vmargo.problems import InputError
from vmargo.system.table_reader import CaseSettings
from vmargo.workbench.editors.base import Editor
from vmargo.workbench.elements import telling_problems, text_block
from vmargo.workbench.forms import model_form
from vmargo.workbench.frame import Frame


class YamlEditor(Editor):
    def __init__(self, frame: Frame, name: str) -> None:
        super().__init__(frame, name)
        self._body = ui.column().classes("wide")
        self.redraw()

    def redraw(self) -> None:
        with self._body.clear():
            try:
                self.form(YamlFile(self.file, self.data).content)
            except InputError as error:
                text_block(str(error)).classes("refusal")

    @abstractmethod
    def form(self, content: dict[str, Any]) -> None:
        """Draws the controls for the file's keys."""

    def with_value(self, path: Sequence[str], value: Any) -> bytes:
        """None removes the key."""
        file = YamlFile(self.file, self.data)
        place = content = copy.deepcopy(file.content)
        for key in path[:-1]:
            if not isinstance(place.get(key), dict):
                place[key] = {}
            place = place[key]
        if value is None:
            place.pop(path[-1], None)
        else:
            place[path[-1]] = value
        return file.with_content(content)

    def set(self, path: Sequence[str], value: Any) -> None:
        with telling_problems():
            self.put(self.with_value(path, value))


class CaseSettingsEditor(YamlEditor):
    def form(self, content: dict[str, Any]) -> None:
        model_form(CaseSettings, content, lambda key, value: self.set([key], value))
