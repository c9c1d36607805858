"""The files of a case, wherever they are kept, and their decoding into text."""

from __future__ import annotations

import codecs
import functools
import io
import zipfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path, PurePosixPath

from vmargo.problems import refuse

ENDINGS = (".txt", ".csv", ".dat", ".parquet", ".xlsx", ".yaml", ".yml")
MOST_FILE_BYTES = 1 << 30
MOST_ARCHIVE_BYTES = 2 << 30
MOST_EXPANSION = 500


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

    def __init__(self, label: str, readers: Mapping[str, Callable[[], bytes]]) -> None:
        self.label = label
        self._readers = readers
        self.files = sorted(readers)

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
        archive, members = _archive(label, data), {}
        for member in archive.infolist():
            path = PurePosixPath(member.filename.replace("\\", "/"))
            if not member.is_dir() and not path.name.startswith(".") and "__MACOSX" not in path.parts:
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
            return self._readers[file]()
        except (OSError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            refuse(file, f"cannot be read: {error}. Check its permissions, or save it again.")

    def text(self, file: str) -> str:
        """A workbook's one sheet comes as lines with tabs."""
        data = self.read(file)
        text = _sheet_text(file, data) if data.startswith(b"PK\x03\x04") else decode(data)
        if "\x00" in text:
            refuse(file, "is not text. Save it as plain text, CSV or xlsx.")
        return text


def _read_file(path: Path) -> bytes:
    if path.stat().st_size > MOST_FILE_BYTES:
        refuse(path.name, f"is larger than the limit of {MOST_FILE_BYTES >> 30} GiB. Check that it is the right file.")
    return path.read_bytes()


def _archive(label: str, data: bytes) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        refuse(label, "is damaged, or is not a zip archive. Save it again.")
    if sum(member.file_size for member in archive.infolist()) > min(
        MOST_ARCHIVE_BYTES, MOST_EXPANSION * len(data) + (1 << 24)
    ):
        refuse(
            label,
            f"expands past the limit of {MOST_ARCHIVE_BYTES >> 30} GiB or {MOST_EXPANSION} times. Give plain files.",
        )
    return archive


def _sheet_text(file: str, data: bytes) -> str:
    import openpyxl

    _archive(file, data)
    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = [
            rows for sheet in book for rows in [list(sheet.values)] if any(c is not None for row in rows for c in row)
        ]
    except Exception as error:
        refuse(file, f"is not a readable workbook ({type(error).__name__}). Save it again as xlsx.")
    if len(sheets) > 1:
        refuse(file, f"has data on {len(sheets)} sheets. Keep one table in each file.")
    rows = (
        ("" if cell is None else " ".join(str(cell).split()) for cell in row) for row in (sheets[0] if sheets else ())
    )
    return "\n".join("\t".join(row) + "\t" for row in rows)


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


def write_new_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Writes nothing if one of the files is already there with other content."""
    if folder.exists() and not folder.is_dir():
        refuse(str(folder), "is a file. Give a folder.")
    for name, data in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != data:
            refuse(str(folder / name), "exists with other content, and was left as it is. Give an empty folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, data in files.items():
        (folder / name).write_bytes(data)
