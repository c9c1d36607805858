"""What all editors share: they show one version of a file, and follow it when it changes."""

from __future__ import annotations

from abc import ABC, abstractmethod

from vmargo.problems import Problem
from vmargo.workbench.frame import Frame
from vmargo.workbench.workspace import Checked


class Editor(ABC):
    def __init__(self, frame: Frame, name: str) -> None:
        """`name` is the file's path within the open folder."""
        self.frame, self.name, self.file = frame, name, name.rpartition("/")[2]
        self.data = frame.draft.read(name) or b""
        frame.on_change.append(self._follow)
        frame.on_checked.append(self.mark_own)

    def put(self, data: bytes, joins_last: bool = False) -> None:
        """An edit made here, which the editor shows already. Keystrokes join, so that they are undone together."""
        self.frame.draft.change({self.name: data}, {self.name: self.data}, id(self) * joins_last)
        self.data = data
        self.frame.changed()

    def apply(self, data: bytes) -> None:
        """An edit after which the file is drawn anew."""
        self.frame.draft.change({self.name: data}, seen={self.name: self.data})
        self.frame.changed()

    def _follow(self) -> None:
        if (data := self.frame.draft.read(self.name)) is None:
            self.frame.go(self.frame.page)
        elif data != self.data:
            self.data = data
            self.redraw()

    def mark_own(self, checked: Checked) -> None:
        found = [
            *((each, "warning") for each in checked.warnings if not each.idle),
            *((e, "error") for e in checked.errors),
        ]
        self.mark({problem: kind for problem, kind in found if problem.where.file == self.file and problem.where.line})

    @abstractmethod
    def redraw(self) -> None:
        """Shows `data` anew."""

    def mark(self, problems: dict[Problem, str]) -> None:
        """Shows the problems of this file at their places. Each is an `error` or a `warning`."""
        return
