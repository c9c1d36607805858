"""The machine and the process around a run: its quotas, its folders, and what its caller did before."""

import http.server
import os
import socket
import subprocess
import sys
import sysconfig
import threading
from pathlib import Path

import highspy
import pytest

import vmargo
from tests.support import ROOT, TWO_AREAS, cli, posix_only
from vmargo.engine.cores import usable_cores
from vmargo.formats.store import Store


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/batch/job", {"batch/cpu.max": "400000 100000", "batch/job/cpu.max": "max 100000"}, 4),
        ("3:cpu,cpuacct:/elsewhere", {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_quota_limits_the_cores(tmp_path, monkeypatch, membership, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path, tmp_path / "membership") == cores


@posix_only
def test_ray_starts_on_loopback_from_a_user_site_and_a_long_tmpdir_after_being_imported(tmp_path):
    packages = Path(sysconfig.get_path("purelib", "posix_user", {"userbase": str(tmp_path / ".local")}))
    packages.parent.mkdir(parents=True)
    packages.symlink_to(sysconfig.get_path("purelib"))
    (temp := tmp_path / ("long" * 20)).mkdir()
    program = (
        "import ray, vmargo\n"
        "from vmargo.engine.launch import open_pool\n"
        "from vmargo.engine.pool import NOTHING\n"
        "with open_pool(1) as pool:\n"
        "    print(ray.get_runtime_context().gcs_address, *pool.map(lambda _, unit: 2 * unit, NOTHING, [21]))"
    )
    settings = {key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "RAY_"))}
    settings |= {"HOME": str(tmp_path), "TMPDIR": str(temp), "PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys._base_executable, "-c", program], env=settings, capture_output=True, text=True, timeout=200
    )
    assert done.stdout.startswith("127.0.0.1:") and done.stdout.split()[1] == "42", done.stderr


def test_a_caller_may_use_highs_with_other_threads_before_and_after(tmp_path):
    def solved_with_two_threads():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 2)
        highs.minimize(highs.addVariable(3, 5))
        return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    highspy.Highs.resetGlobalScheduler(True)
    try:
        assert solved_with_two_threads()
        assert vmargo.run(TWO_AREAS, tmp_path, workers=0, set={"solver": "highs"}).info["solves"]["highs"]
        assert solved_with_two_threads()
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def test_a_wrong_address_is_told_for_what_it_is(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "grpc", None)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        closed = "{}:{}".format(*unused.getsockname())
        for address, told in (
            (f"http://{closed}", "ray job submit"),
            (f"ray://{closed}", "pip install 'ray[client]'"),
            (closed, "no Ray cluster answers"),
            ("127.0.0.1", "cannot read"),
        ):
            assert cli("run", TWO_AREAS, "--out", tmp_path, "--address", address) == 2
            assert told in capsys.readouterr().err


@pytest.mark.parametrize(
    ("status", "code", "created"), [(412, "PreconditionFailed", False), (501, "NotImplemented", True)]
)
def test_a_conditional_write_heeds_the_server_or_does_without(monkeypatch, status, code, created):
    written = []

    class Server(http.server.BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_PUT(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            conditional = self.headers.get("If-None-Match") == "*"
            body = f"<Error><Code>{code}</Code></Error>".encode() * conditional
            written.extend([self.path] * (not conditional))
            self.send_response(status if conditional else 200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Server) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("AWS_ACCESS_KEY_ID", "key")
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "secret")
        assert Store("s3://bucket/out").create("run.json", b"{}") == created
        server.shutdown()
    assert written == ["/bucket/out/run.json"] * created


def test_of_two_runs_that_claim_out_at_once_the_second_is_refused(tmp_path, monkeypatch):
    def beaten_to_it(store, name, data):
        monkeypatch.undo()
        vmargo.run(TWO_AREAS, tmp_path / "first", workers=0, set={"PMARGO.NZZ": 1})
        store.write(name, (tmp_path / "first" / name).read_bytes())
        return False

    monkeypatch.setattr(Store, "create", beaten_to_it)
    with pytest.raises(vmargo.InputError, match="holds a run of another input"):
        vmargo.run(TWO_AREAS, tmp_path / "out", workers=0)
