"""A file as plain text."""

from __future__ import annotations

import functools
import hashlib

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
        self._box.on_value_change(self._typed).classes("editor text-editor")
        frame.before_save.append(self._take_what_is_shown)
        if 0 < line <= self._text.count("\n") + 1:
            # Marks are not renewed after a check: any update would send the text back, and undo what is being typed.
            self._box.decorations = [{"kind": "line", "line": line, "class": "warning"}]
            ui.timer(0.5, lambda: self._box.reveal_line(line), once=True)

    def _typed(self) -> None:
        if self._box.value != self._text:
            with telling_problems():
                self._put_text(self._box.value)

    def _put_text(self, text: str) -> None:
        self.put(TextFile(self.file, self.data).with_text(text), joins_last=True)
        self._text = text

    async def _take_what_is_shown(self) -> None:
        """The browser sends only changes, and one may have been lost on the way, or refused here."""
        ask = functools.partial(self._box.client.run_javascript, timeout=30)
        if await ask(f"workbench.digest({self._box.id})") != hashlib.sha256(self._text.encode()).hexdigest():
            count = await ask(f"workbench.shownPieces({self._box.id})")
            self._put_text("".join([await ask(f"workbench.shown[{place}]") for place in range(count)]))
            self._box.value = self._text

    def redraw(self) -> None:
        self._text = TextFile(self.file, self.data).text
        self._box.value = self._text
