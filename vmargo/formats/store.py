"""The place where a run keeps its files: a folder, or an s3:// address."""

from __future__ import annotations

import copy
import json
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import IO, Any, TypeVar

import fsspec

from vmargo.formats import disk
from vmargo.formats.files import Folder, check_size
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
        self._options: dict[str, Any] = {}
        if not self.remote:
            if "://" in str(location):
                refuse(str(location).split("://")[0] + "://", "is not supported. Give a folder or an s3:// address.")
            if re.match(r"s3:", str(location), re.IGNORECASE):
                refuse("s3:", "is not the name of a folder. Write s3://bucket/folder, as text and not as a Path.")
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

    @classmethod
    def at(cls, place: str | Path | Store) -> Store:
        return place if isinstance(place, Store) else cls(place)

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

    def check_writable(self) -> None:
        """Fail at once, too, if a file stands where this folder should be."""
        self.check()
        for folder in () if self.remote else (Path(self.location), *Path(self.location).parents):
            if folder.is_file():
                refuse(str(folder), "is a file. Give a folder.")
            if disk.is_windows() and folder.name:
                disk.check_name(folder.name)

    def path(self, name: str) -> str:
        """The path within `filesystem`."""
        return f"{self.root}/{name}".rstrip("/")

    def within(self, folder: str) -> Store:
        """With the same keys, also in a worker that has none of its own."""
        inner = copy.copy(self)
        inner.location, inner.root = f"{self.location}/{folder}", self.path(folder)
        if not self.remote:
            inner.location = str(Path(inner.location))
        return inner

    def _patiently(self, action: Callable[[], T]) -> T:
        if not self.remote:
            return disk.when_free(action)
        deadline = time.monotonic() + PATIENCE_S
        while True:
            try:
                return action()
            except (FileNotFoundError, FileExistsError, PermissionError):
                raise
            except Exception as error:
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

    def is_folder(self, name: str) -> bool:
        return bool(self._patiently(lambda: self.filesystem.isdir(self.path(name))))

    def reading(self, name: str) -> IO[bytes]:
        return self._patiently(lambda: self.filesystem.open(self.path(name), "rb"))

    def write(self, name: str, data: bytes) -> None:
        if self.remote:
            self._patiently(lambda: self.filesystem.pipe_file(self.path(name), data))
            return
        with self.writing(name) as file:
            file.write(data)

    def create(self, name: str, data: bytes) -> bool:
        """Writes a file unless another writer has got there first, and says whether it did.

        It is for an object store. One that has no conditional writes just writes, and a folder relies on its lock.
        """

        def put_unless_there() -> bool:
            bucket, key = self.path(name).split("/", 1)
            try:
                self.filesystem.call_s3("put_object", Bucket=bucket, Key=key, Body=data, IfNoneMatch="*")
            except Exception as error:
                status = getattr(error.__cause__, "response", {}).get("ResponseMetadata", {}).get("HTTPStatusCode")
                if status == HTTPStatus.PRECONDITION_FAILED:
                    return False
                if status != HTTPStatus.NOT_IMPLEMENTED and "ParamValidationError" not in type(error).__name__:
                    raise
                self.write(name, data)
            return True

        if self.remote:
            return self._patiently(put_unless_there)
        self.write(name, data)
        return True

    @contextmanager
    def writing(self, name: str) -> Iterator[IO[bytes]]:
        """The file appears whole or not at all."""
        if self.remote:
            with tempfile.TemporaryDirectory() as folder:
                with (upload := Path(folder, "upload")).open("x+b") as file:
                    yield file
                self._patiently(lambda: self.filesystem.put_file(str(upload), self.path(name)))
            return
        target = Path(self.path(name))
        try:
            with disk.writing(target) as file:
                yield file
        except OSError as error:
            raise OSError(error.errno, f"{target} could not be written: {error.strerror or error}") from error

    def remove_temporaries(self, folder: str) -> None:
        """Those that a killed process left. Nothing else may be writing there."""
        for path in () if self.remote else Path(self.path(folder)).glob(".*.*"):
            if disk.is_temporary(path.name):
                path.unlink(missing_ok=True)

    def remove(self, name: str) -> None:
        if self.exists(name):
            self._patiently(lambda: self.filesystem.rm_file(self.path(name)))

    def _entries(self, folder: str) -> dict[str, dict[str, Any]]:
        listing = (
            self._patiently(lambda: self.filesystem.ls(self.path(folder), detail=True)) if self.exists(folder) else []
        )
        found = {entry["name"].rsplit("/", 1)[-1]: entry for entry in listing if entry["name"] != self.path(folder)}
        return {name: found[name] for name in sorted(found) if name and not name.startswith(".")}

    def names(self, folder: str, folders_too: bool = False) -> list[str]:
        """The files in a folder, but for hidden ones."""
        return [name for name, entry in self._entries(folder).items() if folders_too or entry["type"] != "directory"]

    def folder(self, folder: str) -> Folder:
        def read(name: str, size: int) -> bytes:
            check_size(name, size)
            return self.read(f"{folder}/{name}".lstrip("/"))

        files = {name: entry for name, entry in self._entries(folder).items() if entry["type"] != "directory"}
        readers = {name: partial(read, name, entry["size"]) for name, entry in files.items() if name[:2] != "~$"}
        return Folder(f"{self.location}/{folder}".rstrip("/"), readers)

    def size(self, name: str) -> int:
        return int(self._patiently(lambda: self.filesystem.size(self.path(name))))

    def read_json(self, name: str) -> Any:
        return json.loads(self.read(name))

    def write_json(self, name: str, content: Any) -> None:
        self.write(name, json_bytes(content))


def json_bytes(content: Any) -> bytes:
    return json.dumps(content, indent=1, ensure_ascii=False).encode(errors="backslashreplace")
