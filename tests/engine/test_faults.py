"""A real S3 server and a real Ray cluster of several nodes, both on loopback, with parts of them killed in mid-run."""

import json
import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pandas as pd
import pytest
import yaml

import vmargo
from tests.s3 import SECRET, until
from tests.support import ROOT, TWO_AREAS, cli, result_files

COUNT = 45
SETTINGS = {"PMARGO.NZZ": COUNT, "PMARGO.ANOAYU": 2020, "PMARGO.NIT": 0, "PMARGO.JZZAP": [1, 2, 3] * 15}
SETTINGS |= {
    f"PMARGO.{key}": f"{COUNT}*{value}" for key, value in (("FZZ", 1), ("JZZTH", 0), ("JZZDM", 0), ("JZZGA", 0))
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A study file, and the results of an undisturbed run of it."""
    folder = tmp_path_factory.mktemp("study")
    (folder / "study.yaml").write_text(yaml.safe_dump({"case": str(TWO_AREAS), "set": SETTINGS}))
    vmargo.run(folder / "study.yaml", folder / "out", workers=0)
    return folder / "study.yaml", result_files(folder / "out")


class Cluster:
    def __init__(self, process):
        self._process = process
        *settings, option = next(line for line in process.stdout if "--address" in line).split()
        self.address = option.removeprefix("--address=")
        self._settings = dict(setting.split("=") for setting in settings)

    @property
    def environment(self):
        return os.environ | self._settings

    def order(self, command):
        print(command, file=self._process.stdin, flush=True)
        assert any(line.strip() == "done" for line in self._process.stdout)

    def start(self, study, out, command="run"):
        arguments = [sys.executable, "-m", "vmargo", command, study, "--out", out, "--address", self.address]
        return subprocess.Popen(arguments, env=self.environment)

    def python(self, program, **settings):
        """What it prints. It knows ADDRESS and CASE."""
        known = f"import vmargo; ADDRESS, CASE = {self.address!r}, {str(TWO_AREAS)!r}\n"
        command = [sys.executable, "-c", known + textwrap.dedent(program)]
        done = subprocess.run(command, env=self.environment | settings, capture_output=True, text=True, timeout=200)
        return done.stdout + done.stderr


@pytest.fixture(scope="module")
def cluster():
    if sys.platform != "linux":
        pytest.skip("Ray supports several nodes on Linux only")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, ROOT / "cluster" / "local_cluster.py"], **pipes) as process:
        yield Cluster(process)


def parts(out):
    return len(list(out.glob("chronicles/weeks/*.parquet")))


def test_a_dead_actor_node_and_driver_cost_nothing_but_time(cluster, study, tmp_path):
    order, start, (file, undisturbed) = cluster.order, cluster.start, study
    driver = start(file, tmp_path)
    for done, commands in ((2, ["kill-actor"]), (6, ["kill", "add"]), (12, [])):
        until(lambda done=done: parts(tmp_path) >= done)
        assert parts(tmp_path) < COUNT or not commands
        for command in commands:
            order(command)
    driver.kill()
    driver.wait()
    if json.loads((tmp_path / "run.json").read_text())["status"] != "finished":
        with pytest.raises(vmargo.InputError, match="has not finished"):
            vmargo.open_results(tmp_path)
    assert start(file, tmp_path).wait(300) == 0
    assert result_files(tmp_path) == undisturbed


def test_a_sweep_that_loses_a_node_and_its_driver_keeps_what_was_finished(cluster, tmp_path):
    chained = SETTINGS | {"PMARGO.NZZ": 6, "PMARGO.BCORTE": 1}
    changes = {"base": {}, "dry": {"factor.inflows": 0.8}, "dear": {"factor.demand": 1.1}, "fewer": {"PMARGO.NZZ": 3}}
    sweep = {"variants": {name: change for name, change in changes.items() if change}}
    (file := tmp_path / "study.yaml").write_text(
        yaml.safe_dump({"case": str(TWO_AREAS), "set": chained, "sweep": sweep}, sort_keys=False)
    )
    out = tmp_path / "out"

    def finished():
        """Of whole situations, whose last part is that of the violations."""
        last = out.glob("variants/*/chronicles/violations/*.parquet")
        return {path: path.stat().st_mtime_ns for part in last for path in part.parents[1].glob(f"*/{part.name}")}

    driver = cluster.start(file, out, "sweep")
    until(finished)
    cluster.order("kill")
    seen = len(finished())
    until(lambda: len(finished()) > seen or driver.poll() is not None)
    driver.kill()
    driver.wait()
    kept = finished()
    cluster.order("add")
    assert cluster.start(file, out, "sweep").wait(300) == 0 and kept.items() <= finished().items()
    for number, (name, change) in enumerate(changes.items()):
        vmargo.run(TWO_AREAS, tmp_path / name, workers=0, set=chained | change)
        assert result_files(out / f"variants/{number:03d}-{name}") == result_files(tmp_path / name)
    assert pd.read_parquet(out / "comparison.parquet").reused_water_values.tolist() == [False, False, False, True]


def test_local_and_cluster_runs_follow_each_other_and_a_running_ray_is_not_passed_over(cluster, tmp_path):
    told = cluster.python(f"""
        import ray
        for number, where in enumerate([dict(workers=1), dict(address=ADDRESS), dict(workers=1)]):
            print("cost", round(vmargo.run(CASE, f"{tmp_path}/{{number}}", **where).info["summary"]["cost"]))
        ray.init(address=ADDRESS)
        vmargo.run(CASE, "{tmp_path}/same", address=ADDRESS)
        vmargo.run(CASE, "{tmp_path}/other", address="127.0.0.1:1")
    """)
    costs = [line for line in told.splitlines() if line.startswith("cost ")]
    assert len(costs) == 3 and len(set(costs)) == 1, told
    assert (tmp_path / "same/report.html").exists() and f"already connected to the Ray at {cluster.address}" in told


@pytest.mark.parametrize(
    ("before", "settings", "cause"),
    [
        ("", {"RAY_AUTH_TOKEN": "0" * 64}, "has not had the right one"),
        ("", {"RAY_AUTH_MODE": "disabled"}, "has not had the right one"),
        ("import ray; ray.__version__ = '2.0.1'", {}, "has another Ray or Python"),
    ],
    ids=["a wrong token", "no token", "another version"],
)
def test_a_cluster_that_refuses_is_not_said_to_be_absent(cluster, tmp_path, before, settings, cause):
    told = cluster.python(f"{before}\nvmargo.run(CASE, '{tmp_path}', address=ADDRESS)", **settings)
    assert cause in told.split("InputError: ")[-1], told


def test_a_run_says_that_it_waits_for_cpus(cluster, tmp_path):
    told = cluster.python(f"""
        import logging, ray
        from vmargo.engine import actors
        ray.init(address=ADDRESS)
        Hog = ray.remote(num_cpus=1)(type("Hog", (), {{}}))
        hogs = [Hog.remote() for _ in range(int(ray.cluster_resources()["CPU"]))]
        ray.get([hog.__ray_ready__.remote() for hog in hogs])

        class Release(logging.Handler):
            def emit(self, record):
                if "Waiting" in record.getMessage():
                    print(record.getMessage())
                    [ray.kill(hog) for hog in hogs]

        actors.PATIENCE_S = 1
        logging.getLogger("vmargo").addHandler(Release())
        print(vmargo.run(CASE, "{tmp_path}").info["status"])
    """)
    assert "of which 0 are free" in told and "finished" in told, told


def test_workers_write_to_s3_through_an_outage(cluster, study, s3):
    out, driver = s3.root / "bucket" / "out", cluster.start(study[0], "s3://bucket/out")
    until(lambda: parts(out) >= 2)
    s3.stop()
    assert parts(out) < COUNT
    time.sleep(2)
    s3.start()
    assert driver.wait(300) == 0
    assert result_files(out) == study[1]
    assert not any(SECRET in (out / name).read_text(encoding="utf-8") for name in ("run.json", "report.html"))


def test_a_case_on_s3_and_its_results_read_back(s3, two_areas_run):
    weeks = vmargo.run("s3://bucket/case", "s3://bucket/out", workers=0).table("weeks", situation=2)
    assert weeks.equals(vmargo.open_results(two_areas_run).table("weeks", situation=2))


def test_a_missing_bucket_or_wrong_key_fails_before_any_solving(s3, monkeypatch, capsys):
    assert cli("run", TWO_AREAS, "--out", "s3://absent/out") == 2
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong-secret")
    assert cli("run", TWO_AREAS, "--out", "s3://bucket/out") == 2
    told = capsys.readouterr().err
    assert "no bucket named absent" in told and "Check the AWS keys" in told and "wrong-secret" not in told


def test_the_launcher_file_fits_rays_schema():
    import importlib.util

    import jsonschema

    schema = Path(importlib.util.find_spec("ray").origin).parent / "autoscaler" / "ray-schema.json"
    config = yaml.safe_load((ROOT / "cluster" / "aws.yaml").read_text())
    assert not list(jsonschema.Draft7Validator(json.loads(schema.read_text())).iter_errors(config))
    head = config["available_node_types"][config["head_node_type"]]
    assert (
        "IamInstanceProfile" in head["node_config"]
        and "iam:PassRole" in (ROOT / "cluster/head-policy.json").read_text()
    )
