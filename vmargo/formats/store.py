"""The place where a run keeps its files: a folder, or an s3:// address."""

from __future__ import annotations

import json
import os
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import fsspec

from vmargo.formats.files import Folder
from vmargo.problems import refuse

T = TypeVar("T")

PATIENCE_S = 120.0
"""How long an object store that has once answered may stay unreachable."""

_AWS_SETTINGS = (
    *("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"),
    *("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"),
)


def is_remote(location: str | Path) -> bool:
    return str(location).startswith("s3://")


class Store:
    """Files by their path under OUT, with `/` between folders. It can be sent to a worker, keys included."""

    def __init__(self, location: str | Path) -> None:
        self.remote = is_remote(location)
        self._options: dict[str, Any] = {"auto_mkdir": True}
        if not self.remote:
            if "://" in str(location):
                refuse(str(location).split("://")[0] + "://", "is not supported. Give a folder or an s3:// address.")
            self.location = str(Path(location).absolute())
            self.root = Path(self.location).as_posix()
            return
        self.location = str(location).rstrip("/")
        self.root = self.location.removeprefix("s3://")
        if "@" in self.root.split("/")[0] or not self.root:
            refuse("s3://", "write s3://bucket/folder, and give keys through the usual AWS settings.")
        key, secret, token, *endpoints = map(os.environ.get, _AWS_SETTINGS)
        given = {"key": key, "secret": secret, "token": token, "endpoint_url": endpoints[0] or endpoints[1]}
        self._options = {name: value for name, value in given.items() if value} | {"use_listings_cache": False}

    @property
    def filesystem(self) -> Any:
        return fsspec.filesystem("s3" if self.remote else "file", **self._options)

    def check(self) -> None:
        """Fail at once if the bucket is missing or refuses us."""
        if self.remote:
            bucket = self.root.split("/")[0]
            try:
                self.filesystem.call_s3(
                    "list_objects_v2", Bucket=bucket, Prefix=self.root[len(bucket) + 1 :], MaxKeys=1
                )
            except FileNotFoundError:
                refuse(self.location, f"there is no bucket named {bucket}. Create it, or check the name.")
            except Exception as error:
                # Only the kind of error is shown: its text can quote a key.
                refuse(
                    self.location,
                    f"cannot be reached ({type(error).__name__}). Check the AWS keys and AWS_ENDPOINT_URL.",
                )

    def path(self, name: str) -> str:
        """The path within `filesystem`."""
        return f"{self.root}/{name}".rstrip("/")

    def within(self, folder: str) -> Store:
        return Store(f"{self.location}/{folder}")

    def _patiently(self, action: Callable[[], T]) -> T:
        deadline = time.monotonic() + PATIENCE_S
        while True:
            try:
                return action()
            except (FileNotFoundError, FileExistsError, PermissionError):
                raise
            except Exception as error:
                if not self.remote:
                    raise
                if time.monotonic() > deadline:
                    raise OSError(
                        f"{self.location} stopped answering ({type(error).__name__}). Run again to resume."
                    ) from None
                time.sleep(1.0)

    def exists(self, name: str) -> bool:
        try:
            self._patiently(lambda: self.filesystem.info(self.path(name)))
        except (FileNotFoundError, NotADirectoryError):
            return False
        return True

    def read(self, name: str) -> bytes:
        return bytes(self._patiently(lambda: self.filesystem.cat_file(self.path(name))))

    def write(self, name: str, data: bytes) -> None:
        """The file appears whole or not at all. Readers of Parquet folders skip the temporary name, for its dot."""
        if self.remote:
            self._patiently(lambda: self.filesystem.pipe_file(self.path(name), data))
            return
        target = Path(self.path(name))
        temporary = target.with_name(f".{target.name}.{uuid.uuid4().hex}")
        self.filesystem.pipe_file(str(temporary), data)
        os.replace(temporary, target)

    def remove(self, name: str) -> None:
        if self.exists(name):
            self._patiently(lambda: self.filesystem.rm_file(self.path(name)))

    def names(self, folder: str) -> list[str]:
        """The files in a folder."""
        entries = (
            self._patiently(lambda: self.filesystem.ls(self.path(folder), detail=True)) if self.exists(folder) else []
        )
        files = (entry["name"].rsplit("/", 1)[-1] for entry in entries if entry["type"] == "file")
        return sorted(name for name in files if name and not name.startswith("."))

    def folder(self, folder: str) -> Folder:
        readers = {name: lambda name=name: self.read(f"{folder}/{name}".lstrip("/")) for name in self.names(folder)}
        return Folder(f"{self.location}/{folder}".rstrip("/"), readers)

    def read_json(self, name: str) -> Any:
        return json.loads(self.read(name))

    def write_json(self, name: str, content: Any) -> None:
        self.write(name, json.dumps(content, indent=1, ensure_ascii=False).encode())
