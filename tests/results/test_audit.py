"""The audit passes what the model writes, and fails when any one number of it is changed."""

import json
import shutil

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import vmargo
from tests.standing.running import Run
from tests.standing.systems import mixed_system
from tests.support import cli
from vmargo.results.audit import audit_situation
from vmargo.results.audit.findings import Findings
from vmargo.results.schema import TABLES
from vmargo.system.table_writer import table_files

ONLY_AGAINST_MEANS = {
    "subsystems": "price price_a price_b price_g price_min_peak voltage_reduction_mw",
    "fuels": "scarcity_value",
    "reservoirs": "water_value water_value_mwh",
    "reserves": "mw",
    "violations": "amount",
}
COLUMNS = [(name, column) for name, spec in TABLES.items() for column in spec.values]


def has_every_table(seed):
    system = mixed_system(seed)
    return (
        all(map(len, (system.batteries, system.seepage_curves, system.level_curves, system.lines)))
        and len(system.situations) > 1
    )


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("audit")
    (folder / "case").mkdir()
    for name, data in table_files(mixed_system(next(filter(has_every_table, range(99))))):
        (folder / "case" / name).write_bytes(data)
    vmargo.run(folder / "case", folder / "run", workers=0)
    return folder / "run"


def with_one_changed(table, column, more):
    values = table[column].to_numpy().copy()
    row = np.flatnonzero(np.isfinite(values))[-1]
    values[row] += more if values.dtype.kind == "f" else 1
    return table.set_column(table.column_names.index(column), column, pa.array(values))


def breaches_with(run, path, column):
    kept = (run / path).read_bytes()
    try:
        pq.write_table(with_one_changed(pq.read_table(run / path), column, 0.001), run / path)
        return vmargo.open_results(run).audit()
    finally:
        (run / path).write_bytes(kept)


def test_the_national_example_passes(example_run, capsys):
    assert cli("audit", example_run, "--laws") == 0
    assert "holds: Supply meets demand" in capsys.readouterr().out


def test_a_random_system_passes(run):
    assert vmargo.open_results(run).audit().empty


@pytest.mark.parametrize("name", TABLES)
def test_one_number_that_is_changed_in_a_stored_table(run, name):
    for column in (*TABLES[name].values, "situation", "week"):
        assert len(breaches_with(run, f"chronicles/{name}/part-000002.parquet", column)), column
    assert len(breaches_with(run, f"expected/{name}.parquet", list(TABLES[name].values)[-1]))


def test_each_quantity_breaks_a_law_of_its_own(run):
    """Without the means, which would agree with a wrong model."""
    done = Run(mixed_system(next(filter(has_every_table, range(99)))))
    for name, column in (each for each in COLUMNS if each[1] not in ONLY_AGAINST_MEANS.get(each[0], "").split()):
        tables = done.parts[0] | {name: with_one_changed(done.parts[0][name], column, 7.5)}
        audit_situation(done.system, 0, tables, findings := Findings())
        assert findings.failed, (name, column)


def test_the_command_names_the_law_and_the_place(two_areas_run, tmp_path, capsys):
    run = shutil.copytree(two_areas_run, tmp_path / "run")
    part = run / "chronicles" / "reservoirs" / "part-000001.parquet"
    pq.write_table(with_one_changed(pq.read_table(part), "spilled_hm3", 2.0), part)
    (run / "chronicles" / "lines" / "part-000002.parquet").unlink()
    assert cli("audit", run) == 1
    said = capsys.readouterr().out
    assert "BROKEN: Water balances at each site (1 of" in said and "situation 1, week 52 of" in said
    assert "part-000002.parquet: is missing" in said


@pytest.mark.parametrize(
    "key", ["cost", "mean_price", "shortage_probability", "dumped_gwh", "energy_gwh", "violated_rules"]
)
def test_a_changed_summary(run, tmp_path, key):
    record = json.loads(((run := shutil.copytree(run, tmp_path / "run")) / "run.json").read_text())
    record["summary"][key] = {"energy_gwh": {"hydro": 1.0}, "violated_rules": ["none"]}.get(key, 0.123)
    (run / "run.json").write_text(json.dumps(record))
    assert vmargo.open_results(run).audit().place.tolist() == [key] * (2 if key == "cost" else 1)


@pytest.mark.parametrize(("rule", "asset", "amount"), [("minimum release", "S0", 5e4), ("other", "S0", 1.0)])
def test_a_violation_that_did_not_happen(rule, asset, amount):
    done = Run(mixed_system(0))
    year, week = done.system.calendar.date(done.system.calendar.start)
    row = {
        "situation": 1,
        "year": year,
        "week": week,
        "block": 0,
        "rule": rule,
        "asset": asset,
        "unit": "",
        "amount": amount,
    }
    violations = pa.Table.from_pylist([*done.parts[0]["violations"].to_pylist(), row])
    audit_situation(done.system, 0, done.parts[0] | {"violations": violations}, findings := Findings())
    assert len(findings.failed) == 1


@pytest.mark.parametrize("column", ["weight", "cost", "shed_mwh", "shortage_hours"])
def test_a_changed_yearly_total(run, tmp_path, column):
    path = (run := shutil.copytree(run, tmp_path / "run")) / "yearly" / "totals.parquet"
    totals = pd.read_parquet(path)
    totals.loc[0, column] += 5
    totals.to_parquet(path)
    assert "The summary agrees with the yearly totals" in vmargo.open_results(run).audit().law.tolist()
