"""A file of namelists as forms, one group at a time."""

from __future__ import annotations

import functools
import math

from nicegui import ui

from vmargo.deck.keywords import IDENTIFIED_BY, Keyword
from vmargo.deck.namelist import RawGroup
from vmargo.editing.namelists import Namelists, keywords_of, name_of, typed_values, values_of
from vmargo.problems import InputError, Problem
from vmargo.workbench.editors.base import Editor
from vmargo.workbench.elements import button, choice, field, on_commit, text_block
from vmargo.workbench.forms import form_row
from vmargo.workbench.frame import Frame
from vmargo.workbench.words import say


class KeywordEditor(Editor):
    def __init__(self, frame: Frame, name: str, line: int = 0, about: str = "") -> None:
        super().__init__(frame, name)
        self._number, self._shows_all, self._focus = 0, False, self._place_of(line, about) if line else None
        if self._focus:
            self._number = self._focus[0]
        self._boxes: dict[str, ui.input] = {}
        self._body = ui.column().classes("wide")
        self.redraw()

    def _place_of(self, line: int, message: str) -> tuple[int, str] | None:
        """The group and the keyword that a problem is about."""
        groups = Namelists(self.file, self.data).groups
        if not (started := [number for number, group in enumerate(groups) if group.where.line <= line]):
            return None
        group, words = groups[started[-1]], message.replace(".", " ").split()
        on_line = [key for key, entry in group.entries.items() if entry.where.line == line]
        named = (word for word in words if word in (on_line or keywords_of(group)) and word != group.name)
        return started[-1], next(named, on_line[0] if on_line else "")

    def redraw(self) -> None:
        self._boxes = {}
        with self._body.clear():
            try:
                groups = Namelists(self.file, self.data).groups
            except InputError as error:
                text_block(str(error)).classes("refusal")
                return
            if groups:
                self._number = min(self._number, len(groups) - 1)
                self._tools(groups)
                self._form(groups[self._number])
        self._focus = None
        if self.frame.checked:
            self.mark_own(self.frame.checked)

    def _tools(self, groups: list[RawGroup]) -> None:
        with ui.row().classes("tools"):
            labels = {number: f"&{group.name} {name_of(group)}" for number, group in enumerate(groups)}
            choice(say("Group"), labels, self._number, lambda number: self._show(number, self._shows_all))
            unused = say("Show the keywords that it does not give")
            ui.switch(
                unused, value=self._shows_all, on_change=lambda event: self._show(self._number, bool(event.value))
            )
            if groups[self._number].name in IDENTIFIED_BY:
                button(say("Duplicate the group"), "content_copy", self._duplicate)
                button(say("Delete the group"), "delete", self._delete)

    def _show(self, number: int | None, shows_all: bool) -> None:
        self._number, self._shows_all = self._number if number is None else number, shows_all
        self.redraw()

    def _form(self, group: RawGroup) -> None:
        for key, keyword in keywords_of(group).items():
            has_focus = self._focus == (self._number, key)
            if key in group.entries or self._shows_all or has_focus:
                with form_row(key, say(keyword.effect), _details(keyword)):
                    box = self._boxes[key] = field("", ", ".join(values_of(group, key)))
                    box.props["aria-label"] = key
                    box.props("autofocus" * has_focus + " autogrow" * (len(box.value or "") > 44))
                    on_commit(box, functools.partial(self._commit, key, keyword))

    def _commit(self, key: str, keyword: Keyword, text: str) -> None:
        namelists = Namelists(self.file, self.data)
        values = typed_values(text, keyword, len(values_of(namelists.groups[self._number], key)))
        self.put(namelists.with_values([(namelists.groups[self._number], {key: values})]))
        self._boxes[key].value = ", ".join(values)

    def _duplicate(self) -> None:
        namelists = Namelists(self.file, self.data)
        group, self._number = namelists.groups[self._number], len(namelists.groups)
        self.apply(namelists.with_group_added(group.name, {key: values_of(group, key) for key in group.entries}))

    def _delete(self) -> None:
        namelists = Namelists(self.file, self.data)
        self.apply(namelists.without_group(namelists.groups[self._number]))

    def mark(self, problems: dict[Problem, str]) -> None:
        errors = (each for each, kind in problems.items() if kind == "error" and self._boxes)
        places = {self._place_of(each.where.line, each.message): each.message for each in errors}
        for key, box in self._boxes.items():
            box.props.update({"error": (self._number, key) in places, "hide-bottom-space": True})


def _details(keyword: Keyword) -> str:
    parts = [say("Unit: {unit}", unit=say(keyword.unit))] * bool(keyword.unit)
    if keyword.default not in (None, ""):
        default = say("no limit") if keyword.default == math.inf else keyword.default
        parts.append(say("Default: {value}", value=default))
    return " · ".join(parts + [say("A list, with commas between its values")] * (keyword.many and keyword.acts))
