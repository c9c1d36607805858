"""A file as plain text."""

from __future__ import annotations

from nicegui import ui

from vmargo.editing.text import TextFile
from vmargo.workbench.editors.base import Editor
from vmargo.workbench.elements import telling_problems
from vmargo.workbench.frame import Frame


class TextEditor(Editor):
    def __init__(self, frame: Frame, name: str, line: int = 0) -> None:
        super().__init__(frame, name)
        self._text = TextFile(self.file, self.data).text
        is_yaml = name.lower().endswith((".yaml", ".yml"))
        self._box = ui.codemirror(self._text, language="YAML" if is_yaml else None, line_wrapping=is_yaml)
        self._box.on_value_change(self._typed).classes("editor")
        if 0 < line <= self._text.count("\n") + 1:
            # Marks are not renewed after a check: any update would send the text back, and undo what is being typed.
            self._box.decorations = [{"kind": "line", "line": line, "class": "warning"}]
            ui.timer(0.5, lambda: self._box.reveal_line(line), once=True)

    def _typed(self) -> None:
        if self._box.value != self._text:
            with telling_problems():
                self.put(TextFile(self.file, self.data).with_text(self._box.value), joins_last=True)
                self._text = self._box.value

    def redraw(self) -> None:
        self._text = TextFile(self.file, self.data).text
        self._box.value = self._text
