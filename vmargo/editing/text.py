"""A text file that can be written back in its own encoding, with its own line ends."""

from __future__ import annotations

import codecs
import difflib
import re
from collections import Counter
from collections.abc import Sequence

from vmargo.problems import refuse

_MARKS = {codecs.BOM_UTF8: "utf-8", codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_WINDOWS = "".join(bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(256))
"""Windows-1252, with the five codes that it leaves out standing for themselves."""
_TO_WINDOWS = {ord(letter): code for code, letter in enumerate(_WINDOWS)}


def _encoding(data: bytes) -> tuple[bytes, str]:
    """The byte order mark and the codec, as `formats.files.decode` finds them."""
    for mark, codec in _MARKS.items():
        if data.startswith(mark) and (codec != "utf-8" or _is_utf8(data)):
            return mark, codec
    if b"\x00" in data[:4]:
        return b"", "utf-16-be" if data[0] == 0 else "utf-16-le"
    return b"", "utf-8" if _is_utf8(data) else "cp1252"


def _is_utf8(data: bytes) -> bool:
    return data.isascii() or data.decode(errors="replace").encode() == data


class TextFile:
    def __init__(self, file: str, data: bytes) -> None:
        self.file, self.data = file, data
        self._mark, self._codec = _encoding(data)
        body = data[len(self._mark) :]
        try:
            text = body.decode("latin-1").translate(_WINDOWS) if self._codec == "cp1252" else body.decode(self._codec)
        except UnicodeDecodeError:
            text = "\x00"
        if "\x00" in text:
            refuse(file, "is not text, so it cannot be edited here.")
        self._end_of_file = "\x1a" * text.endswith("\x1a")
        parts = re.split(r"(\r\n|\r|\n)", text.removesuffix("\x1a"))
        self.lines, self._ends = parts[::2], parts[1::2]
        """Without their ends. The last is empty if the file ends with one."""

    @property
    def text(self) -> str:
        return "\n".join(self.lines)

    def with_text(self, text: str) -> bytes:
        return self.with_lines(text.split("\n"))

    def with_lines(self, lines: Sequence[str]) -> bytes:
        ends = [*self._ends_for(lines)[: len(lines) - 1], self._end_of_file]
        text = "".join(line + end for line, end in zip(lines, ends, strict=True))
        if self._codec != "cp1252":
            return self._mark + text.encode(self._codec, errors="replace")
        for letter in set(text) - set(_WINDOWS):
            cure = "Use another letter, or save the file as UTF-8 first."
            refuse(self.file, f"is in Windows-1252, which has no '{letter}'. {cure}")
        return text.translate(_TO_WINDOWS).encode("latin-1")

    def _ends_for(self, lines: Sequence[str]) -> list[str]:
        """A line that stays, or is changed in its place, keeps its end. A new one takes the usual end."""
        counts = Counter(self._ends or ["\n"])
        usual = counts.most_common(1)[0][0]
        ends, old = [usual] * len(lines), [*self._ends, usual]
        if len(counts) == 1:
            return ends
        if len(lines) == len(self.lines):
            return old
        for _, first, last, start, stop in difflib.SequenceMatcher(None, self.lines, lines).get_opcodes():
            count = min(last - first, stop - start)
            ends[start : start + count] = old[first : first + count]
        return ends


Splice = tuple[int, int, str]
"""A span of a text, and what takes its place."""


def spliced(text: str, splices: Sequence[Splice]) -> str:
    """The spans do not overlap. Insertions at one place keep their order."""
    parts, position = [], 0
    for start, stop, new in sorted(splices, key=lambda splice: splice[:2]):
        parts += [text[position:start], new]
        position = stop
    return "".join([*parts, text[position:]])
