"""Samples from end to end, on a small system with a lake, weather, and machines that fail."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import vmargo
from tests.support import TWO_AREAS, cli
from tests.table_cases import HM3, PLANT, USUAL
from vmargo.problems import InputError
from vmargo.results.schema import TABLES as TABLES_OF_RESULTS
from vmargo.study.definition.load import load_study
from vmargo.study.stages import sample_stage

YEARS = 24
INFLOWS = np.random.default_rng(0).gamma(4, 5, (YEARS, 2)).round(2)
TABLES = USUAL | {
    "areas": "name|A",
    "areas.demand_mw": "chronicle,A|1,100|2,110|3,125",
    "fuels": "name,limited|gas,true",
    "fuels.quota": "chronicle,gas|1,90000|2,80000|3,70000",
    "situations": "inflow,demand,gas|1,1,3|2,2,1|3,3,2",
    "paliers": "name,area,available_mw,outage_rate,repair_hours|T,A,90,0.05,150|U,A,60,0.1,0",
    "palier_fuels": "name,palier,fuel,cost|T,T,gas,50|U,U,gas,80",
    "sites": "name,max_hm3,start_hm3,default_value,optimised|L,40,20,6000,false",
    "sites.inflow_m3s": "chronicle,step,L|"
    + "|".join(f"{year + 1},{step + 1},{hm3 * HM3}" for (year, step), hm3 in np.ndenumerate(INFLOWS)),
    "plants": PLANT.format(40),
}


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("case")
    for name, text in TABLES.items():
        (folder / f"{name}.csv").write_text(text.replace("|", "\n"))
    (folder / "case.yaml").write_text("{steps_per_year: 2, start: [2030, 1], end: [2031, 2]}")
    (folder / "study.yaml").write_text("case: .\nseed: 7\nsample: {situations: 50, inflows: synthetic, keep: 3}")
    return folder / "study.yaml"


def run(case, out, **sample):
    return vmargo.run(case, out, workers=0, set={f"sample.{key}": value for key, value in sample.items()})


@pytest.fixture(scope="module")
def few_kept(case, tmp_path_factory):
    run(case, out := tmp_path_factory.mktemp("few"))
    return out


@pytest.fixture(scope="module")
def all_kept(case, tmp_path_factory):
    return run(case, tmp_path_factory.mktemp("all"), keep=50)


def contents(out):
    """All that does not tell of the run's times."""
    paths = (path for path in out.rglob("[!.]*") if path.is_file() and path.name not in ("run.json", "units.csv.gz"))
    return {path.relative_to(out).as_posix(): path.read_bytes() for path in paths}


def test_what_is_not_kept_is_worked_out_again_and_counts_in_every_mean(few_kept, all_kept, caplog):
    results, weeks = vmargo.open_results(few_kept), all_kept["weeks"]
    assert pd.read_parquet(few_kept / "chronicles" / "weeks").situation.unique().tolist() == [1, 2, 3]
    assert set(results["weeks"].situation) == {1, 2, 3} and "only the first 3 of the 50 situations" in caplog.text
    for name in results.tables:
        assert results.table(name, situation=[2, 41]).equals(all_kept.table(name, situation=[2, 41]))
        lean = [column for column in results.expected(name) if column not in TABLES_OF_RESULTS[name].details]
        assert results.expected(name, lean).equals(all_kept.expected(name, lean))
    totals = results.yearly().set_index(["situation", "year"])
    assert totals.cost.tolist() == approx(weeks.groupby(["situation", "year"]).cost.sum().tolist())
    assert totals.weight.groupby("year").sum().tolist() == approx([1, 1]) and totals.weight.nunique() > 1
    weighted = weeks.cost * totals.weight.loc[list(zip(weeks.situation, weeks.year, strict=True))].to_numpy()
    assert results.expected("weeks").cost.tolist() == approx(weighted.groupby([weeks.year, weeks.week]).sum().tolist())
    assert results.info["summary"]["cost"] == approx(weighted.sum())
    last_hm3 = all_kept.table("reservoirs", year=2031, week=2).end_hm3
    median = np.quantile(last_hm3, 0.5, weights=totals.weight.xs(2031, level="year"), method="inverted_cdf")
    assert results.plot("lakes", "L").data[-1].y[-1] == approx(median)
    assert results.audit().empty and all_kept.audit().empty


def test_the_further_prices_are_means_of_the_situations_that_are_kept(few_kept):
    results = vmargo.open_results(few_kept)
    rows = results["subsystems"].merge(results.yearly()[["situation", "year", "weight"]])
    weeks = rows.assign(part=rows.price_b * rows.weight).groupby(["year", "week", "block"])[["part", "weight"]].sum()
    assert results.expected("subsystems").price_b.tolist() == approx((weeks.part / weeks.weight).tolist())


def test_recorded_years_come_in_their_order_and_weather_stays_paired(case, tmp_path):
    results = run(case, tmp_path, inflows="recorded", keep=50)
    weeks = results.table("weeks", week=1)
    assert weeks.chronicle.tolist() == ((weeks.situation - 1 + weeks.year - 2030) % YEARS + 1).tolist()
    assert results.yearly().inflow_gwh[::2][:YEARS].tolist() == approx(INFLOWS.sum(axis=1) / 10)
    pairs = set(zip(results["subsystems"].demand_mw, results["fuels"].supply, strict=True))
    assert pairs == {(100, 70_000), (110, 90_000), (125, 80_000)}


def test_a_run_that_is_extended_interrupted_or_damaged_ends_in_the_same_bytes(case, few_kept, tmp_path, monkeypatch):
    fresh, out = contents(few_kept), tmp_path / "out"
    assert len(run(case, out, situations=27, keep=1).yearly()) == 54

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr("vmargo.study.stages.sum_tree.SumTree.prune", interrupt)
        run(case, out)
    assert len(vmargo.open_results(out).yearly()) == 54
    run(case, out)
    assert contents(out) == fresh
    for name in (
        "sample/sums-000011-000020.zip",
        "sample/screen.npz",
        "yearly/totals.parquet",
        "chronicles/hydro/part-000001-000010.parquet",
    ):
        (out / name).write_bytes(fresh[name][:50])
    weeks = run(case, out).info["timings"]["dispatched_weeks"]
    assert contents(out) == fresh and run(case, out).info["timings"]["dispatched_weeks"] == weeks


def test_the_runs_own_case_goes_on_with_its_sample(case, few_kept, tmp_path):
    run(case, tmp_path, situations=20)
    assert cli("run", tmp_path / "case", "--out", tmp_path, "--workers", 0, "--set", "sample.situations=50") == 0
    assert contents(tmp_path) == contents(few_kept)


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"sample.situations": 45}, "already holds 50 situations"),
        ({"seed": 8}, "differs in sample.seed"),
        ({"sample.inflows": "recorded"}, "differs in sample.inflows"),
        ({"sample.until.costs": 0.1}, "sample.until.costs"),
        ({"sample.recent_inflows.LL": [3]}, "LL is not a site"),
    ],
)
def test_another_sample_is_refused_and_nothing_is_lost(case, few_kept, tmp_path, change, told):
    shutil.copytree(few_kept, out := tmp_path / "out")
    with pytest.raises(InputError, match=told):
        vmargo.run(case, out, workers=0, set=change)
    assert contents(out) == contents(few_kept) and vmargo.open_results(out).info["situations"] == 50


def test_until_stops_at_the_same_situation_with_any_number_of_workers(case, tmp_path):
    options = ["sample.situations=5000", "sample.until.shed_gwh=0.2", "sample.keep=130", "sample.stratify=false"]
    for workers in "02":
        command = ["run", case, "--out", tmp_path / workers, "--workers", workers, *(f"--set={o}" for o in options)]
        subprocess.run([sys.executable, "-m", "vmargo", *command], check=True, timeout=600)
    assert contents(tmp_path / "0") == contents(tmp_path / "2")
    shed = pd.read_parquet(tmp_path / "0/yearly/totals.parquet").groupby("situation").shed_mwh.sum()
    is_precise = [shed[:count].sem() <= 0.2 * shed[:count].mean() for count in range(100, len(shed) + 1, 20)]
    assert len(shed) > 140 and is_precise[-1] and not any(is_precise[: len(is_precise) // 2])
    stopped = ["sample.situations=130", *options[1:]]
    for given in (stopped, options):
        assert cli("run", case, "--out", tmp_path / "twice", "--workers", 0, *(f"--set={o}" for o in given)) == 0
    assert contents(tmp_path / "twice") == contents(tmp_path / "0")


def test_seeing_no_shortage_is_no_precision(case, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sample_stage, "LEAST_SITUATIONS", 20)
    options = ["sample.until.shed_gwh=0.5", "factor.demand=0.01", "sample.stratify=false"]
    assert cli("run", case, "--out", tmp_path, "--workers", 0, *(f"--set={option}" for option in options)) == 0
    told, record = capsys.readouterr().err, json.loads((tmp_path / "run.json").read_text())
    assert "NOT as precise as asked" in told and "none was seen; its chance is under 7.11%" in told
    assert record["situations"] == 50 and "Raise sample.situations" in record["warnings"][0]


def test_the_variants_of_a_sweep_are_paired_to_their_last_situation(case, tmp_path, monkeypatch, capsys):
    """Dearer fuel and water change no dispatch, so the shortage is the same in every situation."""
    monkeypatch.setattr(sample_stage, "LEAST_SITUATIONS", 20)
    variants = {"dear": {"factor.fuel_prices": 1.01}, "short": {"factor.demand": 1.3, "case.end": [2030, 2]}}
    settings = {"sample.situations": 400, "sample.until.shed_gwh": 0.3}
    table = vmargo.sweep(case, tmp_path, variants=variants, workers=0, set=settings)
    base, dear, short = (vmargo.open_results(tmp_path / folder).yearly() for folder in table.folder)
    assert 40 < len(base) == len(dear) == 2 * len(short) < 800
    assert short[["weight", "inflow_gwh"]].to_numpy() == approx(base[["weight", "inflow_gwh"]].to_numpy()[::2])
    assert table.shed_gwh_change_standard_error[1] == approx(0, abs=1e-9)
    assert table.cost_change[1] == approx(base.weight @ (dear.cost - base.cost))
    assert cli("compare", tmp_path / table.folder[0], tmp_path / table.folder[1]) == 0
    assert f"Paired over {len(short)} situations and 4 weeks" in capsys.readouterr().out


def test_the_tools_take_any_situation_or_say_what_they_leave_out(few_kept, all_kept, tmp_path, capsys):
    worst = all_kept.yearly().query("situation > 3").sort_values("shed_mwh").iloc[-1]
    situation, year, week = (int(worst[key]) for key in ("situation", "year", "worst_week"))
    assert cli("explain", few_kept, "--situation", situation, "--year", year, "--week", week) == 0
    told = capsys.readouterr()
    assert not told.err and "synthetic inflows" in told.out and "MW are out: T 90" in told.out
    dates = ["--situation", situation, "--year", year, "--week", week, "--workers", 0]
    assert cli("hourly", "weeks", few_kept, "--out", tmp_path / "hours", *dates) == 0
    weekly = all_kept.table("weeks", situation=situation, year=year, week=week).cost.item()
    assert pd.read_parquet(tmp_path / "hours" / "weeks.parquet").cost.item() == approx(weekly)
    assert cli("export", few_kept, "--out", tmp_path / "export") == 0
    assert "only the first 3 of the 50" in capsys.readouterr().err
    assert set(pd.read_csv(tmp_path / "export" / "yearly.csv").IZZ) == {0, 1, 2, 3}


def test_vmargos_files_and_a_case_in_python_are_sampled_alike(tmp_path, caplog):
    settings = {"sample.situations": 6, "PMARGO.BCORTE": 1, "PMARGO.JTEDEB": 50, "PMARGO.JANFIN": 2021, "seed": 3}
    files = vmargo.run(TWO_AREAS, tmp_path / "files", workers=0, set=settings)
    assert "chaining (BCORTE=1, `chained`) has no effect" in caplog.text
    assert files.table("reservoirs", week=50).groupby("site").start_hm3.nunique().max() == 1
    tables = vmargo.run(vmargo.open_case(TWO_AREAS, set=settings), tmp_path / "tables", workers=0)
    assert len(files.yearly()) == 6 and tables.yearly().equals(files.yearly())


def test_a_sweep_that_asks_for_fewer_situations_keeps_its_comparison(case, tmp_path):
    def sweep(count):
        vmargo.sweep(case, tmp_path, grid={"factor.demand": [1.1]}, workers=0, set={"sample.situations": count})

    sweep(4)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="already holds 4 situations"):
        sweep(3)
    assert contents(tmp_path) == before


def test_outages_are_ranked_on_the_dates_that_are_dispatched(case):
    later = load_study(
        case, {"case.start": [2040, 1], "case.end": [2040, 2], "factor.demand": 2}
    ).system.sampling.screen
    assert later.failures.first_year == 2040 and later.margin_mw.tolist() == [[approx(190 - 335 / 3, abs=1e-3)]] * 2


def test_a_cost_that_has_met_no_outage_is_not_yet_precise(tmp_path, monkeypatch):
    monkeypatch.setattr(sample_stage, "LEAST_SITUATIONS", 20)
    for name, text in (USUAL | {"paliers": "name,area,available_mw,outage_rate|T,A,200,1e-6"}).items():
        (tmp_path / f"{name}.csv").write_text(text.replace("|", "\n"))
    (tmp_path / "case.yaml").write_text("{steps_per_year: 1, start: [2030, 1], end: [2030, 1]}")
    record = run(tmp_path, tmp_path / "out", situations=60, until="{cost: 0.01}", keep=0).info
    assert (record["situations"], record["sample"]["imprecise"]) == (60, ["cost"])
