"""Runs that go on in processes of their own, whatever becomes of the tab or of the server.

A job is a few files: what was asked, its console, a lock that its process holds, and at last its exit status. Another
file asks it to stop, so no process is ever signalled by a number that may have passed to a stranger.
"""

from __future__ import annotations

import os
import re
import subprocess
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import filelock
from pydantic import BaseModel, ValidationError

from vmargo.editing.draft import STATE_FOLDER, Draft
from vmargo.formats import disk
from vmargo.problems import refuse

RUNS_FOLDER = "runs"
State = Literal["running", "stopping", "finished", "cancelled", "failed", "interrupted"]
_NAME = re.compile(r"\w[\w .=+-]{0,79}(?<![ .])")
_PROGRESS = re.compile(r"^(\w+) (\d+) of (\d+)\n", re.MULTILINE)
_CREATE_NEW_PROCESS_GROUP, _CREATE_NO_WINDOW = 0x200, 0x08000000


class Request(BaseModel):
    format_version: Literal[1] = 1
    source: str
    """A study file or a case folder, within the open folder."""
    variant: str = ""
    is_sweep: bool = False
    workers: int | None = None
    address: str = ""


@dataclass(frozen=True)
class Status:
    state: State
    console: str
    stages: dict[str, tuple[int, int]]
    """How much of each is done, and its total."""


def _detached() -> dict[str, Any]:
    """Out of reach of Ctrl+C in the server's terminal, and of its closing.

    On Windows the job has a console of its own that is never shown. With none, each of Ray's processes would open one.
    """
    if disk.is_windows():
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP | _CREATE_NO_WINDOW}
    return {"start_new_session": True}


class Jobs:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._processes: dict[str, subprocess.Popen[bytes]] = {}

    def _file(self, name: str, ending: str) -> Path:
        return self._draft.path(f"{STATE_FOLDER}/jobs/{name}.{ending}")

    def out(self, name: str) -> str:
        if not _NAME.fullmatch(name):
            refuse(name or "the name", "cannot name a run. Use letters, digits, blanks and - . = +, up to 80.")
        return f"{RUNS_FOLDER}/{name}"

    def requests(self) -> dict[str, Request]:
        """By name, the latest first."""
        files, found = self._draft.path(f"{STATE_FOLDER}/jobs").glob("*.json"), {}
        for file in sorted(files, key=lambda file: -file.lstat().st_mtime_ns):
            try:
                found[file.stem] = Request.model_validate_json(self._file(file.stem, "json").read_bytes())
            except ValidationError:
                continue
        return found

    def start(self, name: str, request: Request, overwrite: bool = False) -> None:
        """A job that was stopped resumes. The caller has checked that its source reads nothing outside the folder."""
        out = self._draft.path(self.out(name))
        if self._is_alive(name):
            refuse(name, "is running already. Cancel it first, or choose another name.")
        if name not in (known := self.requests()):
            self._check_new_name(name, known)
        disk.write(self._file(name, "json"), request.model_dump_json().encode())
        for ending in ("exit", "cancel"):
            self._file(name, ending).unlink(missing_ok=True)
        given = {"out": out, "variant": request.variant, "workers": request.workers, "address": request.address}
        options = [f"--{key}={value}" for key, value in given.items() if value not in (None, "")]
        command = ["sweep" if request.is_sweep else "run", str(self._draft.path(request.source)), *options]
        files = [str(self._file(name, ending)) for ending in ("lock", "cancel", "exit")]
        # -P keeps the working folder, which may be the user's, off the path. This vmargo is put there instead.
        python = [sys.executable, "-P", "-X", "utf8", "-m", "vmargo.cli.job"]
        paths = filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")])
        with self._file(name, "log").open("wb") as log:
            self._processes[name] = subprocess.Popen(
                [*python, *files, *command, *["--overwrite"] * overwrite],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
                **_detached(),
            )

    def _check_new_name(self, name: str, known: Iterable[str]) -> None:
        """On any system, so that the folder can be copied to Windows."""
        disk.check_name(name)
        for other in (other for other in known if other.casefold() == name.casefold()):
            refuse(name, f"would share the folder of {other} on Windows and macOS. Choose another name.")

    def cancel(self, name: str) -> None:
        self._file(name, "cancel").touch()

    def forget(self, name: str) -> None:
        """Its results stay."""
        if self._is_alive(name):
            refuse(name, "is running. Cancel it first.")
        for ending in ("json", "log", "exit", "cancel", "lock"):
            self._file(name, ending).unlink(missing_ok=True)

    def _is_alive(self, name: str) -> bool:
        if name in self._processes and self._processes[name].poll() is None:
            return True
        if not (lock := self._file(name, "lock")).exists() or self._file(name, "exit").exists():
            return False
        try:
            with filelock.FileLock(lock, timeout=0):
                return False
        except filelock.Timeout:
            return True

    def _state(self, name: str) -> State:
        is_cancelled, exit_file = self._file(name, "cancel").exists(), self._file(name, "exit")
        if self._is_alive(name):
            return "stopping" if is_cancelled else "running"
        status = exit_file.read_bytes() if exit_file.exists() else None
        return "finished" if status == b"0" else "cancelled" if is_cancelled else "failed" if status else "interrupted"

    def status(self, name: str) -> Status:
        state, log = self._state(name), self._file(name, "log")
        text = log.read_bytes()[-200_000:].decode(errors="replace").replace("\r\n", "\n") if log.exists() else ""
        stages = {stage: (int(done), int(total)) for stage, done, total in _PROGRESS.findall(text)}
        return Status(state, _PROGRESS.sub("", text).replace(f"{self._draft.root}{os.sep}", ""), stages)
