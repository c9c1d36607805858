"""The files that one action changes in a case, gathered before any of them counts."""

from __future__ import annotations

from collections.abc import Iterable

from vmargo.editing.grid import Grid
from vmargo.editing.layout import kind_of
from vmargo.formats.files import Folder
from vmargo.problems import nearest, refuse
from vmargo.system.series import KEYS


class Changes:
    def __init__(self, folder: Folder, free_format: bool) -> None:
        self.folder, self._free_format = folder, free_format
        self.files: dict[str, bytes] = {}

    def read(self, file: str) -> bytes:
        data = self.files[file] if file in self.files else self.folder.read(file)
        if kind_of(file, data, False) == "binary":
            refuse(file, "is not a text file, and this edit must change it. Open it, and convert it to text first.")
        return data

    def grid(self, file: str) -> Grid:
        return Grid(file, self.read(file), self._free_format, self.folder)

    def put(self, file: str, data: bytes) -> None:
        if file not in self.folder.files or data != self.folder.read(file) or file in self.files:
            self.files[file] = data


def check_names(new: str, like: str, known: Iterable[str], file: str) -> None:
    names = {name.upper(): name for name in known}
    if new.upper() in names:
        refuse(file, f"already has {names[new.upper()]}. Choose another name.")
    if new.lower() in ("name", *KEYS):
        refuse(file, f"cannot have an asset called {new}, which is a reserved word. Choose another name.")
    if like and like.upper() not in names:
        refuse(file, f"has no {like}. {nearest(like, names.values())}")
