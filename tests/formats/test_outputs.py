"""Every command that writes, aimed at the user's own files."""

import errno
import os
import shutil

import pandas as pd
import pytest

import vmargo
from tests.support import ROOT, TWO_AREAS, cli
from vmargo.cli import build_app
from vmargo.formats.outputs import LEDGER
from vmargo.formats.store import Store

TINY = ROOT / "tests" / "data" / "file-faults" / "tiny"
SHORT = [f"--set=PMARGO.{value}" for value in ("ANOAYU=2020", "JTEDEB=50", "JANFIN=2021", "JANFOP=2021", "NIT=0")]
COMMANDS = {
    "run": "run {case} --out {out} --workers=0 --overwrite",
    "oscar": "oscar {case} --out {out} --workers=0 --overwrite",
    "margo": "margo {tiny} --out {out} --workers=0 --overwrite",
    "sweep": "sweep {inputs}/sweep.yaml --out {out} --workers=0 --overwrite",
    "run sample": "run {tiny} --out {out} --workers=0 --overwrite --set=sample.situations=20 --set=sample.keep=1",
    "inflows": "inflows {example}/case --out {out} --years=3",
    "build": "build {tiny} --out {out}",
    "example": "example {out}",
    "import jade": f"import jade {ROOT}/tests/data/jade --out {{out}}",
    "export": "export {short} --out {out}",
    "export xlsx": "export {short} --out {out} --format=xlsx --period=yearly",
    "charges": "charges {example} --out {out}",
    "explain": "explain {short} --situation=1 --year=2021 --week=50 --lp {out}/week.lp",
    "offers": "offers {inputs}/offers.txt --out {out}/offers.txt --format=1999",
    "guarantees": "guarantees {inputs}/market --out {out}",
    "hourly day": "hourly day {inputs}/offers.txt --demand {inputs}/demand.csv --out {out}",
    "hourly weeks": "hourly weeks {short} --situation=1 --workers=0 --out {out}",
}


@pytest.fixture(scope="module")
def command(tmp_path_factory, example_run):
    inputs = tmp_path_factory.mktemp("inputs")
    assert cli("build", TWO_AREAS, "--out", inputs / "case", *SHORT) == 0
    vmargo.run(inputs / "case", inputs / "short", workers=0)
    (inputs / "market").mkdir()
    texts = {
        "sweep.yaml": f"case: {TINY}\nsweep: {{variants: {{more: {{factor.demand: 1.1}}}}}}",
        "offers.txt": "UNIT, P, 50\nUNIT, D" + ", 100" * 24,
        "demand.csv": "hour,A\n" + "".join(f"{hour},80\n" for hour in range(1, 25)),
        "market/plants.csv": "plant,bus,company\nG,B,One",
        "market/generation.csv": "hydrology,time,plant,mwh\ndry,2021-10-01 00:00,G,5",
        "market/prices.csv": "hydrology,time,bus,price\ndry,2021-10-01 00:00,B,10",
        "market/withdrawals.csv": "company,bus,time,mwh\nOne,B,2021-10-01 00:00,7",
    }
    for name, text in texts.items():
        (inputs / name).write_text(text)
    places = {
        "inputs": inputs,
        "case": inputs / "case",
        "short": inputs / "short",
        "tiny": TINY,
        "example": example_run,
    }
    return lambda name, out: cli(*(word.format(out=out, **places) for word in COMMANDS[name].split()))


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def test_the_list_has_every_command_that_writes():
    names = {found.name for found in (*build_app().registered_commands, *build_app().registered_groups)}
    assert names - {name.split()[0] for name in COMMANDS} == {"audit", "check", "compare", "report", "serve"}


@pytest.mark.parametrize("name", COMMANDS)
def test_no_command_replaces_a_file_that_it_did_not_write(command, tmp_path, name):
    assert command(name, tmp_path / "ours") == 0 == command(name, tmp_path / "ours")
    written = [path for path in contents(tmp_path / "ours") if path.parts[0] != "variants"]
    # One of each kind in each folder, and each by itself, so that none hides behind the refusal of another.
    kinds = {(path.parts[0] if len(path.parts) > 1 else "", path.suffix): path for path in written}
    for number, path in enumerate(kinds.values()):
        (out := tmp_path / f"theirs{number}").joinpath(path).parent.mkdir(parents=True)
        for mine in (path, "notes.txt", ".lock"):
            (out / mine).write_text("mine")
        before = contents(out)
        assert command(name, out) == 2
        assert contents(out) == before and (out / ".lock").read_text() == "mine"


@pytest.mark.parametrize("name", ["run", "sweep", "export", "export xlsx", "charges", "guarantees", "hourly day"])
def test_outputs_are_known_without_their_ledger_and_an_edited_one_is_kept(command, tmp_path, name):
    assert command(name, tmp_path) == 0
    (tmp_path / LEDGER).unlink()
    assert command(name, tmp_path) == 0
    edited = next(path for path in sorted(tmp_path.iterdir()) if path.suffix in (".csv", ".html", ".xlsx"))
    edited.write_bytes(mine := edited.read_bytes() + b"my notes" * 50)
    assert command(name, tmp_path) == 2 and edited.read_bytes() == mine


@pytest.mark.parametrize("name", ["build", "export", "offers", "explain", "guarantees", "hourly day", "run"])
def test_every_out_takes_s3_and_spares_what_is_there(command, s3, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    assert command(name, "s3://bucket/ours") == 0 and not (tmp_path / "s3:").exists()
    path = min(contents(s3.root / "bucket/ours"))
    Store("s3://bucket/theirs").write(path.as_posix(), b"mine")
    assert command(name, "s3://bucket/theirs") == 2 and contents(s3.root / "bucket/theirs") == {path: b"mine"}


@pytest.mark.parametrize("source", [TINY, TWO_AREAS])
@pytest.mark.parametrize("more", [[], ["--overwrite"]])
def test_a_case_in_the_folder_named_case_is_not_taken_for_a_runs(tmp_path, source, more):
    before = contents(shutil.copytree(source, tmp_path / "case").parent)
    assert cli("run", tmp_path / "case", "--out", tmp_path, "--workers=0", *more) == 2
    assert contents(tmp_path) == before


def test_a_runs_own_case_is_not_overwritten_when_it_is_the_input(tmp_path):
    vmargo.run(TINY, tmp_path, workers=0)
    before = contents(tmp_path)
    assert cli("run", tmp_path / "case", "--out", tmp_path, "--workers=0", "--set=factor.demand=2", "--overwrite") == 2
    assert contents(tmp_path) == before


def test_a_sweep_and_a_run_do_not_share_a_folder_and_a_report_is_only_renewed(command, tmp_path):
    assert command("run", tmp_path / "run") == 0 == command("sweep", tmp_path / "sweep")
    assert cli("report", tmp_path / "run") == 0
    before = contents(tmp_path)
    assert command("sweep", tmp_path / "run") == 2 == command("run", tmp_path / "sweep")
    assert contents(tmp_path) == before
    (tmp_path / "run/report.html").write_text("mine")
    assert cli("report", tmp_path / "run") == 2 and (tmp_path / "run/report.html").read_text() == "mine"


def test_a_file_that_only_resembles_an_output_is_kept(command, tmp_path):
    assert command("export", tmp_path) == 0
    (tmp_path / LEDGER).unlink()
    (tmp_path / "VSL").write_text("mine")
    assert command("export", tmp_path) == 2 and (tmp_path / "VSL").read_text() == "mine"


def test_a_full_disk_leaves_the_old_file_and_no_temporary_one(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    Store(tmp_path).write("table", b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="table could not be written: No space"):
        Store(tmp_path).write("table", b"new")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"table": b"old"}


def test_streamed_charges_keep_their_version(command, tmp_path):
    assert command("charges", tmp_path) == 0
    table = pd.read_parquet(tmp_path / "charges.parquet")
    assert table.attrs == {"format_version": 1} and table.izz.unique().tolist() == [0, 1, 2, 3]
    assert len(pd.read_csv(tmp_path / "C001scRes.csv")) == len(table)
