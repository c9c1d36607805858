"""Files on a local disk: written whole or not at all, under names that Windows allows, past its readers' locks."""

from __future__ import annotations

import errno
import os
import re
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TypeVar

from vmargo.problems import refuse

T = TypeVar("T")

PATIENCE_S = 5.0
"""How long a file may stay open in another program. A virus scanner or a reader lets go sooner; Excel does not."""
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³]) *(\..*)?", re.IGNORECASE)
_TEMPORARY = re.compile(r"\..+\.[0-9a-f]{32}")


def is_windows() -> bool:
    return sys.platform == "win32"


def check_name(name: str) -> None:
    """Refuses the name of a file or folder that Windows would take for a device, refuse, or change in silence."""
    if _DEVICE.fullmatch(name):
        refuse(name, "is the name of a device on Windows, where no file can have it. Choose another name.")
    if name not in (".", "..") and re.search(r'[<>:"|?*]|[ .]$', name):
        refuse(name, 'is not a name that Windows allows. Leave out < > : " | ? * and a final dot or blank.')


def when_free(action: Callable[[], T]) -> T:
    """Windows cannot replace or remove a file that another process has open, nor open one that is being replaced."""
    deadline = time.monotonic() + PATIENCE_S
    while True:
        try:
            return action()
        except PermissionError as error:
            if not is_windows():
                raise
            if time.monotonic() > deadline:
                file = error.filename2 or error.filename or "a file"
                told = f"{file} is open in another program, such as Excel, or is read-only. Close it, and try again."
                raise PermissionError(errno.EACCES, told) from error
            time.sleep(0.05)


def replace(temporary: Path, target: Path) -> None:
    when_free(lambda: temporary.replace(target))


def temporary_beside(target: Path) -> Path:
    """Readers of Parquet folders skip it, for its dot. It is short, since a path on Windows may have 260 letters."""
    return target.with_name(f".{target.name[:8]}.{uuid.uuid4().hex}")


def is_temporary(name: str) -> bool:
    return bool(_TEMPORARY.fullmatch(name))


@contextmanager
def new_file(path: Path) -> Iterator[IO[bytes]]:
    """It is on the disk when the block ends. Otherwise a power cut could leave a name without its content."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("x+b") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def writing(target: Path) -> Iterator[IO[bytes]]:
    """The file appears whole or not at all."""
    temporary = temporary_beside(target)
    try:
        with new_file(temporary) as file:
            yield file
        replace(temporary, target)
    finally:
        if temporary.exists():
            temporary.unlink()


def write(target: Path, data: bytes) -> None:
    with writing(target) as file:
        file.write(data)
