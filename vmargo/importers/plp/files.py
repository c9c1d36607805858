"""A case's files by their plain names. Each may be packed with xz, and may be split in numbered parts."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

from vmargo.formats.archives import unpacked_xz
from vmargo.formats.files import Folder, only_one, text_of
from vmargo.importers.plp.notes import Notes
from vmargo.importers.plp.records import Lines
from vmargo.problems import Where, refuse

_FILE_NAME = re.compile(r"(?P<name>.+?)(?:\.(?P<part>\d{1,6}))?(?:\.xz)?", re.DOTALL)
_CHUNK_CHARACTERS = 1 << 20


class Files:
    def __init__(self, folder: Folder, notes: Notes) -> None:
        self._folder, self.notes, self._read = folder, notes, set[str]()
        self.places: dict[str, Where] = {}
        """Of each line of the network, by its name."""
        self._by_name: dict[str, list[tuple[int | None, str]]] = defaultdict(list)
        for file in folder.files:
            match = _FILE_NAME.fullmatch(file.lower())
            assert match
            self._by_name[match["name"]].append((int(match["part"]) if match["part"] else None, file))

    def note(self, name: str, text: str) -> None:
        self.notes.add(name, text)

    def optional(self, name: str) -> Lines | None:
        """None for a file that is missing, or that has nothing but comments."""
        if (lines := self._open(name)) and not lines.has_more:
            self.note(lines.file, "has no data, and is read as if it were missing.")
            return None
        return lines

    def required(self, name: str, may_be_empty: bool = False) -> Lines:
        if not (lines := self._open(name)):
            refuse(self._folder.label, f"has no {name}. Give the folder of a PLP case's inputs.")
        if not (lines.has_more or may_be_empty):
            refuse(lines.file, "has no data, and the case cannot do without it. Fill it, or copy it again.")
        return lines

    def unread(self) -> list[str]:
        return [name for name in self._by_name if name not in self._read]

    def _open(self, name: str) -> Lines | None:
        if name not in self._by_name:
            return None
        self._read.add(name)
        parts = self._parts(name)
        if len(parts) > 1:
            self.note(name, f"is read from its {len(parts)} parts, and its lines are counted through them all.")
        return Lines(name if len(parts) > 1 else parts[0], self._lines(parts), self.notes)

    def _parts(self, name: str) -> list[str]:
        found = self._by_name[name]
        numbered = sorted((part, file) for part, file in found if part is not None)
        if len(dict(numbered)) < len(found):
            return [only_one([file for _, file in found], name) or name]
        for expected, (part, file) in enumerate(numbered, min(numbered[0][0], 1)):
            if part != expected:
                refuse(file, f"is part {part} of {name}, whose part {expected} is missing. Add it.")
        return [file for _, file in numbered]

    def _lines(self, parts: list[str]) -> Iterator[str]:
        """Only one part is in memory at a time. A part may end in the middle of a line."""
        unfinished = b""
        for file in parts:
            data = self._folder.read(file)
            data = unfinished + (unpacked_xz(file, data) if file.lower().endswith(".xz") else data)
            if file != parts[-1]:
                data, line_end, unfinished = data.rpartition(b"\n")
                if not line_end:
                    continue
            text, line_count = text_of(file, data), data.count(b"\n") + 1
            del data
            yield from _split(text)
            # Decoding drops the blank lines at the end, which the next part's lines must count.
            yield from [""] * (line_count - text.count("\n") - 1)


def _split(text: str) -> Iterator[str]:
    start = 0
    while (end := text.find("\n", start + _CHUNK_CHARACTERS)) >= 0:
        yield from text[start:end].split("\n")
        start = end + 1
    yield from text[start:].split("\n")
