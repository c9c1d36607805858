"""The files of a case, wherever they are kept, and their decoding into text."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Mapping
from pathlib import Path, PurePosixPath

from vmargo.problems import refuse

ENDINGS = (".txt", ".csv", ".dat", ".parquet", ".xlsx", ".yaml", ".yml")


def plain_name(file: str) -> str:
    """A file's name without letter case or a known ending: what identifies it within a case."""
    path = PurePosixPath(file)
    return (path.stem if path.suffix.lower() in ENDINGS else path.name).lower()


class Folder:
    """A flat set of named files, each read on demand."""

    def __init__(self, label: str, readers: Mapping[str, Callable[[], bytes]]) -> None:
        self.label = label
        self._readers = readers
        self.files = sorted(readers)

    @classmethod
    def open(cls, location: str | Path) -> Folder:
        path = Path(location)
        if not path.is_dir():
            refuse(str(location), "there is no such folder. Give a folder of VMargo files or of tables.")
        return cls(str(path), {p.name: p.read_bytes for p in path.iterdir() if p.is_file() and p.name[0] != "."})

    @classmethod
    def of_texts(cls, label: str, texts: Mapping[str, str]) -> Folder:
        return cls(label, {name: text.encode for name, text in texts.items()})

    def find(self, name: str) -> str | None:
        """The file that stands for `name`, in any letter case and with any known ending."""
        found = [file for file in self.files if plain_name(file) == name.lower()]
        if len(found) > 1:
            refuse(found[0], f"{' and '.join(found)} both stand for {name}. Keep one of them.")
        return found[0] if found else None

    def read(self, file: str) -> bytes:
        try:
            return self._readers[file]()
        except OSError as error:
            refuse(file, f"cannot be read: {error.strerror or error}. Check its permissions.")

    def text(self, file: str) -> str:
        return decode(self.read(file))


def decode(data: bytes) -> str:
    """Text with plain line ends, from UTF-8, UTF-16 or Windows-1252."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\n")
