"""What Windows does differently, tested by standing in for it."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import TWO_AREAS, cli
from vmargo import InputError
from vmargo.editing.draft import Draft
from vmargo.formats import disk
from vmargo.formats.store import Store
from vmargo.workbench.jobs import Jobs, Request


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(disk, "is_windows", lambda: True)
    monkeypatch.setattr(disk, "PATIENCE_S", 0.3)


@pytest.fixture
def held_open(monkeypatch):
    """By name, how many more times a file cannot be replaced."""
    times = {}

    def replace(source, target, real=Path.replace):
        if times.get(target.name):
            times[target.name] -= 1
            raise PermissionError(errno.EACCES, "Access is denied", str(source), None, str(target))
        return real(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    return times


def test_a_file_that_a_reader_holds_for_a_moment_is_replaced(windows, held_open, tmp_path):
    held_open["run.json"] = 2
    Store(tmp_path).write("run.json", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"]


def test_one_that_excel_holds_is_named_and_kept(windows, held_open, tmp_path):
    (tmp_path / "weekly.csv").write_bytes(b"old")
    held_open["weekly.csv"] = 1000
    with pytest.raises(OSError, match=r"weekly\.csv is open in another program, such as Excel"):
        Store(tmp_path).write("weekly.csv", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]
    (draft := Draft(tmp_path)).change({"weekly.csv": b"edited"})
    with pytest.raises(OSError, match="Close it, and try again"):
        draft.save()
    held_open.clear()
    draft.save()
    assert (tmp_path / "weekly.csv").read_bytes() == b"edited"


@pytest.mark.parametrize("name", ["NUL", "aux.2026", "Com1", "con .txt", "dry?", "dry."])
def test_a_folder_that_windows_cannot_have(windows, tmp_path, capsys, name):
    assert cli("run", TWO_AREAS, "--out", f"{tmp_path}/{name}/out", "--workers=0") == 2
    assert f"{name}: error: " in capsys.readouterr().err and not list(tmp_path.iterdir())


@pytest.fixture
def started(monkeypatch):
    """The options of each process that would have been started."""
    options = []

    class Process:
        def __init__(self, _, **given):
            options.append(given)

        def poll(self):
            return 0

    monkeypatch.setattr(subprocess, "Popen", Process)
    return options


def test_a_jobs_name_must_suit_windows_on_any_system(started, tmp_path):
    (jobs := Jobs(Draft(tmp_path))).start("Console", Request(source="."))
    for name, cause in (("aux", "name of a device"), ("CONSOLE", "would share the folder of Console")):
        with pytest.raises(InputError, match=cause):
            jobs.start(name, Request(source="."))
    assert len(started) == 1


def test_a_job_has_a_hidden_console_of_its_own(windows, started, tmp_path):
    Jobs(Draft(tmp_path)).start("a", Request(source="."))
    new_process_group, no_window = 0x200, 0x08000000
    assert started[0]["creationflags"] == new_process_group | no_window and "start_new_session" not in started[0]


def test_a_job_is_cancelled_without_a_signal_while_its_lanes_wait(tmp_path):
    program = """
import sys, threading
from pathlib import Path
from vmargo.cli import job
from vmargo.engine.lane import Inline, Lane

class Busy(Inline):
    count, closed = 1, threading.Event()
    close = closed.set

def work(_):
    Path("cancel").touch()
    Busy.closed.wait()

job.main = lambda _: list(Lane(Busy()).side_by_side({"a": work, "b": work}))
job.run_job("lock", "cancel", "exit")
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, timeout=100, check=True)
    assert (tmp_path / "exit").read_text() == "130"


def test_a_log_keeps_letters_that_the_code_page_lacks(windows, monkeypatch):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setattr(sys, "stderr", log := io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True))
    assert cli("check", "Ñuñoa-Ω") == 2
    assert "Ñuñoa-Ω: error".encode() in log.buffer.getvalue()


def test_a_worker_has_the_users_own_home(tmp_path):
    program = """
import ntpath, os
from vmargo.engine.launch import open_pool
from vmargo.engine.pool import NOTHING, call
with open_pool(1) as pool:
    print(*call(pool, lambda *_: (ntpath.expanduser("~"), os.environ.get("HOME")), NOTHING, 0), sep="\\n")
"""
    settings = {key: value for key, value in os.environ.items() if key != "HOME"} | {"USERPROFILE": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", program], env=settings, capture_output=True, text=True, timeout=200)
    assert done.stdout.splitlines()[-2:] == [str(tmp_path), "None"], done.stderr
