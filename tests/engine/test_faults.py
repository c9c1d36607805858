"""A real S3 server and a real Ray cluster of several nodes, both on loopback, with parts of them killed in mid-run."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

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


@pytest.fixture(scope="module")
def cluster():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, ROOT / "cluster" / "local_cluster.py"], **pipes) as process:
        *settings, address = next(line for line in process.stdout if "--address" in line).split()

        def order(command):
            print(command, file=process.stdin, flush=True)
            assert any(line.strip() == "done" for line in process.stdout)

        def start(study, out):
            command = [sys.executable, "-m", "vmargo", "run", study, "--out", out, address]
            return subprocess.Popen(command, env=os.environ | dict(setting.split("=") for setting in settings))

        yield order, start


def parts(out):
    return len(list(out.glob("chronicles/weeks/*.parquet")))


def test_a_dead_actor_node_and_driver_cost_nothing_but_time(cluster, study, tmp_path):
    (order, start), (file, undisturbed) = cluster, study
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


def test_workers_write_to_s3_through_an_outage(cluster, study, s3):
    out, driver = s3.root / "bucket" / "out", cluster[1](study[0], "s3://bucket/out")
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
