"""The files of a case, wherever they are kept, and their decoding into text."""

from __future__ import annotations

import codecs
import functools
import hashlib
import zipfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath

from vmargo.formats.archives import is_archive, open_archive
from vmargo.formats.numbers import DecimalMark
from vmargo.formats.workbooks import workbook_rows
from vmargo.problems import InputError, refuse

ENDINGS = (".txt", ".csv", ".dat", ".parquet", ".xlsx", ".yaml", ".yml")
MOST_FILE_BYTES = 1 << 30
MOST_LINES = 30_000_000


def plain_name(file: str) -> str:
    """A file's name without letter case or a known ending: what identifies it within a case."""
    path = PurePosixPath(file)
    return (path.stem if path.suffix.lower() in ENDINGS else path.name).lower()


def only_one(files: Sequence[str], name: str) -> str | None:
    """The file that stands for a name, if there is one. Two are refused."""
    if len(files) > 1:
        refuse(files[0], f"{' and '.join(files)} both stand for {name}. Keep one of them.")
    return files[0] if files else None


class Folder:
    """A flat set of named files, each read on demand."""

    def __init__(
        self, label: str, readers: Mapping[str, Callable[[], bytes]], decimal_mark: DecimalMark | None = None
    ) -> None:
        self.label = label
        self._readers = readers
        self.files = sorted(readers)
        self.decimal_mark = decimal_mark
        """The one that the user states for these files, if any."""
        self._digests: dict[str, str] = {}

    def with_mark(self, decimal_mark: DecimalMark | None) -> Folder:
        return Folder(self.label, self._readers, decimal_mark)

    def in_memory(self, most_bytes: int) -> Folder | None:
        """A copy that can travel to another process. None if it is larger than that, or a file cannot be read."""
        contents: dict[str, bytes] = {}
        for file in self.files:
            try:
                contents[file] = self.read(file)
            except InputError:
                return None
            if (most_bytes := most_bytes - len(contents[file])) < 0:
                return None
        return Folder(
            self.label, {file: functools.partial(bytes, data) for file, data in contents.items()}, self.decimal_mark
        )

    def only(self, wanted: Callable[[str], object]) -> Folder:
        return Folder(self.label, {file: read for file, read in self._readers.items() if wanted(file)})

    def beginning(self, file: str, most_bytes: int) -> Folder:
        """A folder of one file, cut at the end of a line. A longer workbook cannot be cut, and is left empty."""
        data = self.read(file)
        if len(data) > most_bytes:
            data = b"" if is_archive(data) else decode(data[:most_bytes].rpartition(b"\n")[0]).encode()
        return Folder(self.label, {file: lambda: data})

    @classmethod
    def around(cls, file: Path) -> Folder:
        """The folder of a file that the user names. That file is in it, even if it is hidden."""
        return cls(str(file.parent), {**cls.open(file.parent)._readers, file.name: functools.partial(_read_file, file)})

    @classmethod
    def open(cls, location: str | Path) -> Folder:
        path = Path(location)
        if path.is_file() and path.suffix.lower() == ".zip":
            return cls.of_zip(str(path), _read_file(path))
        if not path.is_dir():
            refuse(str(location), "there is no such folder. Give a folder, or a zip, of VMargo files or of tables.")
        found = (p for p in path.iterdir() if p.is_file() and not p.name.startswith((".", "~$")))
        return cls(str(path), {p.name: functools.partial(_read_file, p) for p in found})

    @classmethod
    def of_zip(cls, label: str, data: bytes) -> Folder:
        """The files of an archive, which may sit in one folder. Nothing is extracted to disk."""
        archive, members = open_archive(label, data), {}
        for member in archive.infolist():
            path = PurePosixPath(member.filename.replace("\\", "/"))
            if not member.is_dir() and not path.name.startswith(".") and "__MACOSX" not in path.parts:
                check_size(path.name, member.file_size)
                members[path] = member
        if len({path.parent for path in members}) > 1:
            refuse(label, "holds files in several folders. Zip the folder of one case.")
        return cls(label, {path.name: functools.partial(archive.read, member) for path, member in members.items()})

    @classmethod
    def of_texts(cls, label: str, texts: Mapping[str, str]) -> Folder:
        return cls(label, {name: text.encode for name, text in texts.items()})

    def find(self, name: str) -> str | None:
        """The file that stands for `name`, in any letter case and with any known ending."""
        return only_one([file for file in self.files if plain_name(file) == name.lower()], name)

    def read(self, file: str) -> bytes:
        try:
            data = self._readers[file]()
        except (OSError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            refuse(file, f"cannot be read: {error}. Check its permissions, or save it again.")
        if file not in self._digests:
            self._digests[file] = hashlib.sha256(data).hexdigest()
        return data

    def digest(self, file: str) -> str:
        """Of a file as it was first read, even if it has changed since. Empty if it cannot be read."""
        if file not in self._digests:
            with suppress(InputError):
                self.read(file)
        return self._digests.get(file, "")

    def text(self, file: str) -> str:
        return text_of(file, self.read(file))


def text_of(file: str, data: bytes) -> str:
    """A workbook's one sheet comes as lines with tabs."""
    check_size(file, len(data))
    if max(data.count(b"\n"), data.count(b"\r")) > MOST_LINES:
        refuse(file, f"has more lines than the limit of {MOST_LINES:,}. Check that it is the right file.")
    text = "\n".join(map("\t".join, workbook_rows(file, data))) if is_archive(data) else decode(data)
    if "\x00" in text:
        refuse(file, "is not text. Save it as plain text, CSV or xlsx.")
    return text


def check_size(file: str, size: int) -> None:
    if size > MOST_FILE_BYTES:
        refuse(file, f"is larger than the limit of {MOST_FILE_BYTES >> 30} GiB. Check that it is the right file.")


def _read_file(path: Path) -> bytes:
    check_size(path.name, path.stat().st_size)
    return path.read_bytes()


def decode(data: bytes) -> str:
    """Text with plain line ends, from UTF-8, UTF-16 or Windows-1252."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    elif b"\x00" in data[:4]:
        text = data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", errors="replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\n")
