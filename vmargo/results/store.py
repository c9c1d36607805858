"""The place where a run keeps its files."""

from __future__ import annotations

import json
import os
import uuid
from pathlib import Path
from typing import Any

import fsspec

from vmargo.files import Folder


class Store:
    """Files by their path under OUT, with `/` between folders. It can be sent to a worker."""

    def __init__(self, location: str | Path) -> None:
        self.location = str(Path(location).absolute())
        self.filesystem, self.root = fsspec.filesystem("file", auto_mkdir=True), Path(self.location).as_posix()

    def path(self, name: str) -> str:
        """The path within `filesystem`."""
        return f"{self.root}/{name}"

    def exists(self, name: str) -> bool:
        return bool(self.filesystem.exists(self.path(name)))

    def read(self, name: str) -> bytes:
        return bytes(self.filesystem.cat_file(self.path(name)))

    def write(self, name: str, data: bytes) -> None:
        """The file appears whole or not at all. Readers of Parquet folders skip the temporary name, for its dot."""
        target = Path(self.path(name))
        temporary = target.with_name(f".{target.name}.{uuid.uuid4().hex}")
        self.filesystem.pipe_file(str(temporary), data)
        os.replace(temporary, target)

    def names(self, folder: str) -> list[str]:
        """The files in a folder."""
        paths = self.filesystem.ls(self.path(folder), detail=False) if self.exists(folder) else []
        return sorted(name for path in paths if not (name := path.rsplit("/", 1)[-1]).startswith("."))

    def folder(self, folder: str) -> Folder:
        readers = {name: lambda name=name: self.read(f"{folder}/{name}") for name in self.names(folder)}
        return Folder(f"{self.location}/{folder}", readers)

    def read_json(self, name: str) -> Any:
        return json.loads(self.read(name))

    def write_json(self, name: str, content: Any) -> None:
        self.write(name, json.dumps(content, indent=1, ensure_ascii=False).encode())
