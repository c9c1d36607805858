import json

import numpy as np
import pandas as pd
import pytest

import vmargo
from tests.support import TWO_AREAS, cli, result_files

EXPECTED = pd.read_csv(TWO_AREAS.parent / "two-areas-expected.csv")
KEYS = ["situation", "year", "week"]


def test_every_week_matches_the_independent_solution(two_areas_run):
    weeks = pd.read_parquet(two_areas_run / "chronicles/weeks")
    lake = pd.read_parquet(two_areas_run / "chronicles/reservoirs").query("site == 'LAG'")
    assert weeks[[*KEYS, "chronicle"]].values.tolist() == EXPECTED[[*KEYS, "chronicle"]].values.tolist()
    np.testing.assert_allclose(weeks.cost, EXPECTED.cost, rtol=1e-6)
    np.testing.assert_allclose(weeks.shed_mwh, EXPECTED.shed_mwh, atol=0.01)
    np.testing.assert_allclose(lake[["start_hm3", "end_hm3"]], EXPECTED[["start_hm3", "end_hm3"]], atol=0.01)


def test_expectations_are_weighted_by_fzz(two_areas_run):
    """FZZ belongs to the entry that a situation uses in each year, which here is also the inflow chronicle."""
    entry = (EXPECTED.situation - 1 + EXPECTED.year - 2021) % 3 + 1
    weight = entry.map({1: 0.25, 2: 0.25, 3: 0.5})
    by_week = (EXPECTED.cost * weight).groupby([EXPECTED.year, EXPECTED.week]).sum()
    expected = vmargo.open_results(two_areas_run).expected("weeks")
    np.testing.assert_allclose(expected.cost, by_week, rtol=1e-6)
    assert not {"situation", "chronicle"} & set(expected)
    assert json.loads((two_areas_run / "run.json").read_text())["summary"]["cost"] == pytest.approx(by_week.sum())


@pytest.mark.parametrize("name", ["thermal", "violations"])
def test_rows_left_out_count_as_zero_in_expectations(example_run, name):
    results = vmargo.open_results(example_run)
    rows, expected = results.table(name), results.expected(name)
    *keys, value = expected.columns
    means = (rows.groupby(keys)[value].sum() / 3).sort_index()
    pd.testing.assert_series_equal(expected.set_index(keys)[value].sort_index(), means)


def test_chained_situations_start_where_the_one_before_ended(tmp_path):
    lake = vmargo.run(TWO_AREAS, tmp_path, workers=0, set={"PMARGO.BCORTE": 1}).table("reservoirs", site="LAG")
    assert lake.start_hm3.iloc[0] == 900
    first_year = lake[lake.year == lake.year.min()]
    assert first_year.start_hm3.iloc[1:].tolist() == first_year.end_hm3.iloc[:-1].tolist()
    for _, own in lake.groupby("situation"):
        assert own.start_hm3.iloc[1:].tolist() == own.end_hm3.iloc[:-1].tolist()


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_built_case_gives_the_same_results(tmp_path, two_areas_run, form):
    assert cli("build", TWO_AREAS, "--out", tmp_path / "tables", "--format", form) == 0
    assert cli("run", tmp_path / "tables", "--out", tmp_path / "out", "--workers", 0) == 0
    assert result_files(tmp_path / "out") == result_files(two_areas_run)


def test_margo_takes_the_water_values_of_another_run(tmp_path):
    common = ["--workers", 0, "--set", "PMARGO.ANOAYU=2021"]
    assert cli("margo", TWO_AREAS, "--out", tmp_path / "none", *common) == 2
    assert cli("oscar", TWO_AREAS, "--out", tmp_path / "values", *common) == 0
    assert cli("margo", TWO_AREAS, "--out", tmp_path / "staged", "--water-values", tmp_path / "values", *common) == 0
    assert cli("run", TWO_AREAS, "--out", tmp_path / "whole", *common) == 0
    assert result_files(tmp_path / "staged") == result_files(tmp_path / "whole")
    weeks = vmargo.open_results(tmp_path / "whole").table("weeks")
    declared = (weeks.year == 2021).to_numpy()
    np.testing.assert_allclose(weeks.cost[declared], EXPECTED.cost[declared], rtol=1e-6)
    assert not np.allclose(weeks.cost[~declared], EXPECTED.cost[~declared], rtol=1e-3)
