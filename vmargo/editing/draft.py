"""The edits of a folder's files that are not yet saved, and the saves that can be undone."""

from __future__ import annotations

import functools
import hashlib
import json
import os
import shutil
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from vmargo.formats import disk
from vmargo.formats.files import Folder, check_size
from vmargo.problems import refuse

STATE_FOLDER = ".vmargo-workbench"
FORMAT_VERSION = 1
MOST_UNDOS = 50
Contents = dict[str, bytes | None]
"""By path within the folder, with / between its parts. None stands for a file that is absent."""


def _digest(data: bytes | None) -> str | None:
    return None if data is None else hashlib.sha256(data).hexdigest()


class Draft:
    """It reads and writes nothing outside `root`, even through a link."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.edited: Contents = {}
        self.unedited: Contents = {}
        """Each edited file as it was when its first edit was made."""
        self._earlier: list[tuple[Contents, Contents]] = []
        self._series = 0

    def path(self, name: str) -> Path:
        if "\x00" in name or not (path := (self.root / name).resolve()).is_relative_to(self.root):
            refuse(
                name, f"is outside {self.root}, the folder that is open. Move it inside, or open a folder above both."
            )
        return path

    def read(self, name: str) -> bytes | None:
        return self.edited[name] if name in self.edited else self._stored(name)

    def _stored(self, name: str) -> bytes | None:
        if not (path := self.path(name)).is_file():
            return None
        check_size(name, path.stat().st_size)
        return path.read_bytes()

    def files(self, folder: str) -> list[str]:
        """The names of the files directly in a folder, as `Folder.open` lists them."""
        path = self.path(folder)
        stored = {each.name for each in path.iterdir() if each.is_file()} if path.is_dir() else set()
        here = {
            name: PurePosixPath(name) for name in self.edited if PurePosixPath(name).parent == PurePosixPath(folder)
        }
        present = {file.name: self.edited[name] is not None for name, file in here.items()}
        return sorted(name for name in {*stored, *present} if present.get(name, not name.startswith((".", "~$"))))

    def folder(self, folder: str) -> Folder:
        """As it would be after a save. Later edits do not change it."""
        edited = dict(self.edited)

        def read(name: str) -> bytes:
            return (edited[name] if name in edited else self._stored(name)) or b""

        readers = {file: functools.partial(read, within(folder, file)) for file in self.files(folder)}
        return Folder(str(self.path(folder)), readers)

    def stamp(self, folder: str) -> tuple[object, ...]:
        """It changes whenever a file of that folder does, in the draft or on disk."""

        def of(name: str) -> object:
            if name in self.edited:
                return hash(self.edited[name])
            status = (self.root / name).stat()
            return status.st_mtime_ns, status.st_size

        return tuple((file, of(within(folder, file))) for file in self.files(folder))

    def change(
        self, contents: Mapping[str, bytes | None], seen: Mapping[str, bytes | None] | None = None, series: int = 0
    ) -> None:
        """One step, which `undo` takes back. `seen` are the contents from which the new ones were made.

        Successive changes of one `series`, other than 0, make a single step.
        """
        for name in (name for name, data in (seen or {}).items() if self.read(name) != data):
            refuse(name, "has changed since it was shown, in another tab or program. Make the edit again.")
        edited = self.edited | dict(contents)
        on_disk = {name: self._stored(name) for name in contents if name not in self.unedited} | self.unedited
        edited = {name: data for name, data in edited.items() if data != on_disk[name]}
        if edited != self.edited:
            if not (series and series == self._series and self._earlier):
                self._earlier = [*self._earlier[1 - MOST_UNDOS :], (self.edited, self.unedited)]
            self._series = series
            self.edited, self.unedited = edited, {name: on_disk[name] for name in edited}

    def take_up(self, unedited: Contents, edited: Contents) -> None:
        """The edits of an earlier draft, less those that the files have by now."""
        self.edited = {name: data for name, data in edited.items() if data != self._stored(name)}
        self.unedited = {name: unedited[name] for name in self.edited}

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    def undo(self) -> None:
        if self._earlier:
            self.edited, self.unedited = self._earlier.pop()
            self._series = 0

    def discard(self, names: list[str]) -> None:
        self.change({name: self.unedited[name] for name in names if name in self.edited})

    def conflicts(self) -> list[str]:
        """The edited files that another program has changed since."""
        return [name for name, data in self.unedited.items() if self._stored(name) != data]

    def save(self) -> None:
        """All the files or none. What they held is kept first, so that even a save cut short can be undone."""
        for name in self.conflicts():
            refuse(
                name, "was changed by another program after your edit, so nothing was saved. Discard your edit of it."
            )
        if not self.edited:
            return
        saves = self._saves()
        record = self.path(f"{STATE_FOLDER}/saves/{int(saves[-1].name) + 1 if saves else 1:06d}")
        self._keep_unedited(record)
        try:
            self._write(self.edited)
        except OSError:
            self.undo_save()
            raise
        self.edited, self.unedited, self._earlier = {}, {}, []
        for old in saves[: 1 - MOST_UNDOS]:
            shutil.rmtree(old, ignore_errors=True)

    def _keep_unedited(self, record: Path) -> None:
        """The record appears whole or not at all, so that a full disk leaves the save before it as the last."""
        shutil.rmtree(record, ignore_errors=True)
        files = {name: [_digest(data), _digest(self.edited[name])] for name, data in self.unedited.items()}
        try:
            for number, data in enumerate(self.unedited.values()):
                if data is not None:
                    disk.write(record / str(number), data)
            disk.write(record / "save.json", json.dumps({"format_version": FORMAT_VERSION, "files": files}).encode())
        except OSError:
            shutil.rmtree(record, ignore_errors=True)
            raise

    def _saves(self) -> list[Path]:
        """An empty record is of a save that never began, which an earlier release left on a full disk."""
        found = self.path(f"{STATE_FOLDER}/saves").glob("[0-9]" * 6 + "/save.json")
        return sorted(self.path(str(file.parent)) for file in found if file.lstat().st_size)

    def last_save(self) -> dict[str, list[str | None]]:
        """By file, its digests before and after."""
        for record in self._saves()[-1:]:
            try:
                return dict(json.loads(self.path(str(record / "save.json")).read_bytes())["files"])
            except (ValueError, LookupError, TypeError):
                refuse(str(record), "is damaged, so this save cannot be undone. Remove that folder.")
        return {}

    def undo_save(self) -> None:
        restored: Contents = {}
        for number, (name, (before, after)) in enumerate(self.last_save().items()):
            if (now := _digest(self._stored(name))) not in (before, after):
                refuse(name, "was changed by another program after the save, so the save was not undone.")
            if now != before:
                restored[name] = self._stored(str(self._saves()[-1] / str(number)))
                if _digest(restored[name]) != before:
                    refuse(name, f"has lost its copy in {STATE_FOLDER}, so the save was not undone.")
        self._write(restored)
        for record in self._saves()[-1:]:
            shutil.rmtree(record)

    def _write(self, contents: Mapping[str, bytes | None]) -> None:
        """Every file is complete on disk before the first takes its place."""
        ready: dict[Path, Path] = {}
        try:
            for name, data in ((name, data) for name, data in contents.items() if data is not None):
                if (path := self.path(name)).exists() and not os.access(path, os.W_OK):
                    raise PermissionError(f"{name} is read-only")
                ready[path] = disk.temporary_beside(path)
                with disk.new_file(ready[path]) as file:
                    file.write(data)
                if path.exists():
                    shutil.copymode(path, ready[path])
            for path, temporary in ready.items():
                disk.replace(temporary, path)
        finally:
            for temporary in ready.values():
                temporary.unlink(missing_ok=True)
        for name in (name for name, data in contents.items() if data is None):
            disk.when_free(functools.partial(self.path(name).unlink, missing_ok=True))


def within(folder: str, file: str) -> str:
    return PurePosixPath(folder, file).as_posix()
