"""A finished run with strangers in its folder, or with files that are lost or damaged."""

import shutil

import pandas as pd
import pyarrow.parquet
import pytest

import vmargo
from tests.support import TWO_AREAS, cli, result_files

SHORT = {"PMARGO.ANOAYU": 2020, "PMARGO.JTEDEB": 47, "PMARGO.JANFIN": 2021, "PMARGO.JANFOP": 2021, "PMARGO.NIT": 0}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    vmargo.run(TWO_AREAS, out := tmp_path_factory.mktemp("whole"), workers=0, set=SHORT)
    return out


@pytest.fixture
def out(whole, tmp_path):
    return shutil.copytree(whole, tmp_path / "out")


def test_strangers_are_ignored_and_outlive_an_overwrite(out, whole):
    weeks = out / "chronicles/weeks"
    strangers = [weeks / "part-000002 - copia.parquet", weeks / "part-000009.parquet", weeks / "desktop.ini"]
    strangers += [out / "case/areas.csv", out / "case/desktop.ini", out / "water_values/Thumbs.db"]
    for path in strangers:
        shutil.copy(weeks / "part-000002.parquet", path)
    assert vmargo.open_results(out)["weeks"].equals(vmargo.open_results(whole)["weeks"])
    assert cli("export", out, "--period=yearly") == 0
    vmargo.run(TWO_AREAS, out, workers=0, set=SHORT, overwrite=True)
    assert all(path.exists() for path in strangers)


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    column = pyarrow.parquet.read_metadata(path).row_group(0).column(5)
    data[column.data_page_offset + column.total_compressed_size - 1] ^= 1
    path.write_bytes(data)


DAMAGE = {
    "lost": lambda path: path.unlink(),
    "cut": lambda path: path.write_bytes(path.read_bytes()[:40]),
    "empty": lambda path: path.write_bytes(b""),
    "bit": flip_a_bit,
    "other table": lambda path: shutil.copy(path.parent.parent / "lines" / path.name, path),
    "fewer weeks": lambda path: pd.read_parquet(path).query("week < 50").to_parquet(path, index=False),
    "swapped": lambda path: shutil.copy(path.with_name("part-000001.parquet"), path),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_part_is_named_and_the_same_run_computes_it_alone_again(out, whole, damage):
    DAMAGE[damage](out / "chronicles/hydro/part-000002.parquet")
    with pytest.raises(vmargo.InputError, match=r"chronicles/hydro/part-000002\.parquet: .* Run the command"):
        vmargo.open_results(out).table("hydro")
    assert vmargo.run(TWO_AREAS, out, workers=0, set=SHORT).info["timings"]["dispatched_weeks"] == (3 + 1) * 6
    assert result_files(out) == result_files(whole)


@pytest.mark.parametrize("damage", ["lost", "cut"])
@pytest.mark.parametrize(
    "name",
    [
        "expected/weeks.parquet",
        "case/lines.parquet",
        "case/case.yaml",
        "water_values/tables.parquet",
        "water_values/policy.json",
    ],
)
def test_so_are_its_other_files(out, whole, capsys, name, damage):
    DAMAGE[damage](out / name)
    reading = ["explain", out, "--situation=1", "--year=2021", "--week=47"] if "water" in name else ["export", out]
    assert cli(*reading) == 2 and "Run the command" in capsys.readouterr().err
    vmargo.run(TWO_AREAS, out, workers=0, set=SHORT)
    assert (out / name).read_bytes() == (whole / name).read_bytes() and result_files(out) == result_files(whole)


@pytest.mark.parametrize(
    ("name", "damage"), [("water_values/CVB", "lost"), ("report.html", "cut"), ("report.html", "lost")]
)
def test_and_those_that_nothing_reads(out, whole, name, damage):
    DAMAGE[damage](out / name)
    vmargo.run(TWO_AREAS, out, workers=0, set=SHORT)
    assert (out / name).read_bytes() == (whole / name).read_bytes()


def test_a_case_table_lost_with_the_ledger_is_noticed(out, caplog):
    assert cli("report", out) == 0 and not caplog.text
    (out / ".vmargo-files.json").unlink()
    (out / "case/areas.demand_mw.parquet").unlink()
    assert cli("report", out) == 0 and "differs in areas.demand_mw" in caplog.text


def test_a_mistyped_edit_of_the_stored_case_is_not_taken_for_damage(out):
    (out / "case/case.yaml").write_text(mine := (out / "case/case.yaml").read_text() + "discount: [0.9")
    vmargo.run(TWO_AREAS, out, workers=0, set=SHORT)
    assert (out / "case/case.yaml").read_text() == mine


def test_what_a_killed_process_left_half_written_is_swept_away(out):
    (left := out / "chronicles/weeks" / f".part-000001.parquet.{'a' * 32}").write_bytes(b"PAR1")
    vmargo.run(TWO_AREAS, out, workers=0, set=SHORT)
    assert not left.exists()
