"""A folder of VMargo files, read on demand, that can say afterwards what had no effect."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from typing import TypeVar

from vmargo.deck.groups import Group, find_keyword
from vmargo.deck.keywords import GROUPS, IDENTIFIED_BY, Keyword
from vmargo.deck.layouts import LAYOUTS, NOT_USED, OTHER_SPELLINGS, OTHER_TOOLS
from vmargo.deck.namelist import RawGroup, parse_assignment, parse_namelists
from vmargo.deck.rows import Row, read_rows
from vmargo.formats.cells import Cells
from vmargo.formats.files import Folder, only_one, plain_name
from vmargo.formats.free_format import read_free_format
from vmargo.problems import InputError, Problems, Where, nearest, refuse

T = TypeVar("T", bound=Sized)

_FILE_OF_GROUP = {group: file for file, groups in GROUPS.items() for group in groups}


def name_of_file(file: str) -> str:
    name = plain_name(file).upper()
    return OTHER_SPELLINGS.get(name, name)


class Deck:
    """`overrides` map GROUP.KEY, or GROUP.NAME.KEY for one of several groups, to values written as in a namelist."""

    def __init__(self, folder: Folder, problems: Problems, overrides: Mapping[str, str] | None = None) -> None:
        self.folder, self.problems = folder, problems
        self._files: dict[str, list[str]] = {}
        for file in folder.files:
            self._files.setdefault(name_of_file(file), []).append(file)
        self._opened: set[str] = set()
        self._groups: dict[str, list[Group]] = {}
        self._rows: dict[str, list[Row]] = {}
        for target, text in (overrides or {}).items():
            with problems.section():
                self._override(target, text)

    def has(self, name: str) -> bool:
        return name in self._files

    def where(self, name: str) -> Where:
        return Where(self._find(name) or name)

    def _find(self, name: str) -> str | None:
        return only_one(self._files.get(name, []), name)

    def _open(self, name: str, needed_for: str) -> str | None:
        file = self._find(name)
        if file is None and needed_for:
            refuse(name, f"this file is missing from {self.folder.label}. Add it: {needed_for} needs it.")
        self._opened.add(name)
        return file

    def parse(self, name: str, reader: Callable[[Cells, Problems], T], needed_for: str = "") -> T:
        """Apply a reader to a file's cells. An absent file is empty, unless it is `needed_for` something."""
        if (file := self._open(name, needed_for)) is None:
            return reader(Cells(name, []), self.problems)
        before = len(self.problems.errors)
        found = reader(read_free_format(self.folder, file, self.problems), self.problems)
        if not found and len(self.problems.errors) == before:
            self._report_empty(file, "rows", needed_for)
        return found

    def _report_empty(self, file: str, what: str, needed_for: str) -> None:
        effect = f"though {needed_for} needs them. Add them" if needed_for else "so it has no effect"
        self.problems.warn(Where(file), f"has no {what}, {effect}.")

    def rows(self, name: str, needed_for: str = "", counts: Sequence[int] = ()) -> list[Row]:
        """A table's rows. A line that cannot be read ends the section, so that it is not reported as missing too."""
        if name not in self._rows or (needed_for and not self.has(name)):
            layout = LAYOUTS[name]

            def read(table: Cells, problems: Problems) -> list[Row]:
                rows = read_rows(table, layout, counts or layout.values, found := Problems())
                problems.warnings |= found.warnings
                if found.errors:
                    raise InputError(found.errors)
                return rows

            self._rows[name] = self.parse(name, read, needed_for)
        return self._rows[name]

    def groups(self, name: str, needed_for: str = "") -> list[Group]:
        file = _FILE_OF_GROUP[name]
        if file not in self._groups or (needed_for and not self.has(file)):
            path = self._open(file, needed_for)
            raw = parse_namelists(self.folder.text(path), path) if path else []
            if path and not (raw or needed_for):
                self._report_empty(path, "groups", "")
            self._groups[file] = [group for part in raw if (group := self._checked(file, part))]
        found = [group for group in self._groups[file] if group.name == name]
        if needed_for and not found:
            refuse(self.where(file), f"has no &{name} group. Add one: {needed_for} needs it.")
        return found

    def group(self, name: str, needed_for: str = "") -> Group:
        """The one group of a name. An absent one, unless it is `needed_for` something, holds only defaults."""
        found, file = self.groups(name, needed_for), _FILE_OF_GROUP[name]
        if len(found) > 1:
            refuse(found[1].place, f"&{name} appears a second time. Merge the two.")
        return found[0] if found else Group(RawGroup(name, self.where(file)), GROUPS[file][name], self.problems)

    def report_unused(self) -> None:
        """Warn of every file and keyword that nothing read."""
        for file in self.folder.files:
            name = name_of_file(file)
            if name in self._opened or name.lower().startswith(OTHER_TOOLS) or file.endswith((".yaml", ".yml")):
                continue
            if name in NOT_USED:
                self.problems.warn(Where(file), f"has no effect. {NOT_USED[name]}", idle=file * (name == "RESERVA"))
            elif layout := LAYOUTS.get(name):
                self.problems.warn(
                    Where(file), f"has no effect here: it needs {layout.needs or 'something to act on'}."
                )
            else:
                hint = nearest(name, [*GROUPS, *LAYOUTS])
                self.problems.warn(Where(file), f"is not a file that vmargo reads and has no effect. {hint}")
        for groups in self._groups.values():
            unread: dict[Keyword, list[Where]] = {}
            for group in groups:
                for keyword in group.unread():
                    unread.setdefault(keyword, []).append(group.where(keyword.name))
            for keyword, places in unread.items():
                entries = [group.entries[keyword.name] for group in groups if keyword.name in group.entries]
                values = {value for entry in entries for value in entry.values}
                self._report_unread(keyword, places, bool(keyword.harmless and values - set(keyword.harmless)))

    def _report_unread(self, keyword: Keyword, places: list[Where], matters: bool) -> None:
        """A value given with --set was meant to act, so like one that `matters` it is never folded."""
        key, asked = keyword.name, [place for place in places if place.file.startswith("--set")]
        more = f" (and {len(places) - 1} more like it)" if len(places) > 1 else ""
        why = f" with these settings. {key}: {keyword.effect}" if keyword.acts else f". {keyword.effect}"
        self.problems.warn(
            [*asked, *places][0], f"{key}{more} has no effect{why}", idle="" if asked or matters else key
        )

    def _checked(self, file: str, raw: RawGroup) -> Group | None:
        if raw.name in GROUPS[file]:
            return Group(raw, GROUPS[file][raw.name], self.problems)
        self.problems.warn(
            raw.where, f"&{raw.name} is not a group of {file} and has no effect. {nearest(raw.name, GROUPS[file])}"
        )
        return None

    def _override(self, target: str, text: str) -> None:
        origin = f"--set {target}"
        match = re.fullmatch(r"(\w+)\.(?:(.+)\.)?(\w+)", target.upper())
        if not match:
            refuse(origin, "write it as GROUP.KEY=VALUE, as in PMARGO.NZZ=4.")
        name, which, key = match.groups()
        name = "AGAS" if name == "PAJGAS" else name
        if name not in _FILE_OF_GROUP:
            refuse(origin, f"{name} is not a namelist group. {nearest(name, _FILE_OF_GROUP)}")
        keywords = GROUPS[_FILE_OF_GROUP[name]][name]
        keyword = find_keyword(keywords, key) or refuse(
            origin, f"{key} is not a keyword of &{name}. {nearest(key, keywords)}"
        )
        groups = self.groups(name, origin)
        if which:
            labels = [str(group.get(IDENTIFIED_BY[name])).upper() if name in IDENTIFIED_BY else "" for group in groups]
            groups = [group for group, label in zip(groups, labels, strict=True) if label == which]
            if not groups:
                refuse(origin, f"no &{name} group is named {which}. {nearest(which, filter(None, labels))}")
        if keyword.kind is str and not keyword.many and not text.startswith(("'", '"')):
            text = "'" + text.replace("'", "''") + "'"
        for group in groups:
            group.entries[keyword.name] = parse_assignment(keyword.name, text, origin)


def is_vmargo_case(files: Iterable[str]) -> bool:
    """Or else it may be a case of tables."""
    return "pmargo" in map(plain_name, files)
