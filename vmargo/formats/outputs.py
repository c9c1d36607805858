"""Writing that never replaces or removes a file that vmargo did not write, or that someone has changed since."""

from __future__ import annotations

import hashlib
import json
import os
from codecs import BOM_UTF8
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from vmargo.formats import disk
from vmargo.formats.store import Store, is_remote
from vmargo.problems import refuse

LEDGER = ".vmargo-files.json"
FORMAT_VERSION = 1

Recogniser = Callable[[Store], Iterable[str]]
"""Finds the files that one kind of command left in a folder without a ledger."""


def _digest(content: bytes | IO[bytes]) -> str:
    digest = hashlib.sha256()
    for piece in [content] if isinstance(content, bytes) else iter(lambda: content.read(1 << 20), b""):
        digest.update(piece)
    return digest.hexdigest()[:32]


class Outputs:
    """A folder with a ledger of the files that vmargo wrote there, and of their digests."""

    def __init__(self, store: Store, kind: str, recognise: Recogniser) -> None:
        """The first time that a `kind` of output goes here, the ledger takes in what `recognise` finds."""
        store.check_writable()
        self.store = store
        self._kinds, self._digests = read_ledger(store)
        if kind not in self._kinds:
            self._kinds.append(kind)
            unlisted = [name for name in recognise(store) if name not in self._digests]
            self._digests |= {name: [self._digest_of(name)] for name in unlisted}

    @property
    def names(self) -> list[str]:
        return list(self._digests)

    def check(self, names: Iterable[str]) -> None:
        """Refuses unless each of these files is absent, or is as vmargo left it."""
        for name in names:
            self._replaceable(name)

    def write(self, files: Mapping[str, bytes]) -> None:
        """Writes none unless all can be written. One that is already there with this content is nobody's loss."""
        digests = {name: _digest(data) for name, data in files.items()}
        self._record({name: [*self._replaceable(name, same=digest), digest] for name, digest in digests.items()})
        for name, data in files.items():
            self.store.write(name, data)

    @contextmanager
    def writing(self, name: str) -> Iterator[IO[bytes]]:
        """For a file too large to hold in memory."""
        with self.store.writing(name) as file:
            yield file
            file.seek(0)
            self._record({name: [*self._replaceable(name), _digest(file)]})

    def remove(self, names: Iterable[str]) -> None:
        """The caller has checked them, or knows them to be damaged."""
        for name in names:
            self.store.remove(name)
            self._digests.pop(name, None)
        self._record({})

    def _replaceable(self, name: str, same: str = "") -> list[str]:
        """The digest of the file, if there is one. Refuses it unless that is in the ledger, or is the `same` one."""
        if not self.store.exists(name):
            return []
        if (present := self._digest_of(name)) not in (same, *self._digests.get(name, ())):
            cause = "has been changed since vmargo wrote it" if name in self._digests else "was not written by vmargo"
            cure = "Move it away, or use another --out."
            refuse(f"{self.store.location}/{name}", f"{cause}, and was left as it is. {cure}")
        return [present]

    def _digest_of(self, name: str) -> str:
        if self.store.is_folder(name):
            return "folder"
        with self.store.reading(name) as file:
            return _digest(file)

    def _record(self, digests: Mapping[str, list[str]]) -> None:
        """Comes before the writing, and keeps the last digest too, so that a file is ours wherever a crash falls."""
        kinds, listed = read_ledger(self.store)
        self._digests |= {name: list(dict.fromkeys(known)) for name, known in digests.items()}
        # Another command may have written here meanwhile.
        others = {
            name: known for name, known in listed.items() if name not in self._digests and self.store.exists(name)
        }
        self._kinds = sorted({*kinds, *self._kinds})
        ledger = {"format_version": FORMAT_VERSION, "kinds": self._kinds, "files": others | self._digests}
        self.store.write_json(LEDGER, ledger)


def read_ledger(store: Store) -> tuple[list[str], dict[str, list[str]]]:
    """The kinds of output written here, and each file's digests. A ledger that cannot be read counts as none."""
    try:
        ledger = json.loads(store.read(LEDGER))
        files = {name: list(digests) for name, digests in ledger["files"].items()}
        inside = {name: files[name] for name in files if not {"", ".."} & set(name.replace("\\", "/").split("/"))}
        return list(ledger["kinds"]), inside
    except (FileNotFoundError, NotADirectoryError, ValueError, LookupError, TypeError, AttributeError):
        return [], {}


def write_file(location: str, data: bytes, recognise: Callable[[Store, str], Iterable[str]] = lambda *_: ()) -> None:
    """One file that the user names. `recognise` is told its folder and its name."""
    folder, name = location.rsplit("/", 1) if is_remote(location) else os.path.split(location)
    if not name:
        refuse(location, "is a folder. Give the name of a file.")
    if disk.is_windows() and not is_remote(location):
        disk.check_name(name)
    Outputs(Store(folder), f"file {name}", lambda store: recognise(store, name)).write({name: data})


def write_new_files(location: str | Path, files: Mapping[str, bytes]) -> None:
    """For files that the user will go on to edit. Writes nothing if one is already there with other content."""
    store = Store(location)
    store.check_writable()
    for name, data in files.items():
        if store.exists(name) and (
            store.is_folder(name) or store.read(name) not in (data, data.removeprefix(BOM_UTF8))
        ):
            refuse(f"{location}/{name}", "exists with other content, and was left as it is. Give an empty folder.")
    for name, data in files.items():
        store.write(name, data)
