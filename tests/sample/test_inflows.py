import numpy as np
import pandas as pd
import pytest
from pytest import approx
from records import RECORDS
from scipy import signal

from tests.standing.systems import changed
from tests.support import cli, small_system
from vmargo.formats.outputs import write_new_files
from vmargo.sample.draws import Draws
from vmargo.sample.synthetic import SyntheticInflows, record_of
from vmargo.system import Calendar, hydro, time
from vmargo.system.columns import with_mean
from vmargo.system.sampling import Sampling
from vmargo.system.table_writer import table_files

MONTHS = 12


def record(years=60, memory=0.9):
    """[year, month, site] whose logarithms follow an autoregression. The two sites share most of their news."""
    news = np.random.default_rng(5).standard_normal((years * MONTHS, 2)) @ [[1, 0.8], [0, 0.6]]
    scores = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], news, axis=0).reshape(years, MONTHS, 2)
    return 100 * np.exp(0.4 * scores) * (1.5 + np.sin(np.arange(MONTHS)))[:, None]


def river(flows, years=1, start=0, recent=None, stratify=False, **columns):
    calendar = Calendar(2030, MONTHS, start, years * MONTHS, years * MONTHS, time.even_months(MONTHS))
    sites = hydro.Sites.of(["up", "down"], inflow_m3s=with_mean(flows), spills_to=[1, -1], **columns)
    return small_system(
        fleet=[(200, 10)], calendar=calendar, sites=sites, sampling=Sampling(0, "synthetic", recent or {}, stratify)
    )


def drawn(system, count=300):
    """[situation, step, site]"""
    return np.array(list(map(Draws(system).inflow_m3s, range(count))))


def test_seasons_sites_and_memory_are_the_records_and_its_extremes_are_passed():
    recorded = record()
    flows = SyntheticInflows(river(recorded)).sequence(2000)
    assert flows.mean(axis=0) == approx(recorded.mean(axis=0), rel=0.04)
    assert flows.std(axis=0) == approx(recorded.std(axis=0), rel=0.12)
    assert (flows.min(axis=0) < recorded.min(axis=0)).all() and (flows.max(axis=0) > recorded.max(axis=0)).all()
    assert flows.min() > 0 and len(np.unique(flows)) == flows.size

    def correlations(each):
        logs = np.log(each)
        pairs = ((logs[:, 5, 0], logs[:, 5, 1]), (logs[:, 5, 0], logs[:, 8, 1]), (logs[:-1, 11, 0], logs[1:, 0, 0]))
        return [np.corrcoef(*pair)[0, 1] for pair in pairs]

    assert correlations(flows) == approx(correlations(recorded), abs=0.08)


def test_a_dry_season_stays_dry_and_a_losing_reach_takes_no_more_than_comes_down():
    recorded = record()
    recorded[:, 3, 0], recorded[:20, 4, 0] = 0.0, 0.0
    recorded[:, :, 1] = -recorded[:, :, 0] * np.random.default_rng(1).uniform(0.5, 1, (60, MONTHS))
    flows = SyntheticInflows(river(recorded)).sequence(600)
    assert not flows[:, 3].any() and (flows[:, 4, 0] == 0).mean() == approx(1 / 3, abs=0.07)
    assert flows[..., 0].min() == 0 and flows[..., 1].min() < 0 and flows.sum(axis=2).min() > -1e-9


def log_departure(flows, recorded, step):
    """From the record's mean, in its standard deviations."""
    logs = np.log(recorded[:, step % MONTHS, 0])
    return (np.log(flows[:, step, 0]) - logs.mean()) / logs.std()


def test_flows_go_on_from_recent_ones_as_the_autoregression_would():
    """From 1.5 deviations under the mean, a memory of 0.9 gives -1.35 with a spread of 0.44, and fades from there."""
    recorded = record(years=300)
    logs = np.log(recorded[:, 11, 0])
    flows = drawn(river(recorded, years=3, recent={"UP": [float(np.exp(logs.mean() - 1.5 * logs.std()))]}), 200)
    first, fifth, last = (log_departure(flows, recorded, step) for step in (0, 4, 35))
    assert (first.mean(), first.std()) == approx((-1.35, 0.44), abs=0.15)
    assert fifth.mean() == approx(-1.5 * 0.9**5, abs=0.25) and last.mean() == approx(0, abs=0.25)
    assert flows[:, 0, 1].mean() < 0.8 * recorded[:, 0, 1].mean()


@pytest.mark.parametrize(("years", "start"), [(1, 3), (2, 1)])
def test_a_forecast_is_kept_and_flows_go_on_from_it(years, start):
    """A case of one year keeps the record in a column of its own, and a longer one in its last year."""
    recorded = record()
    forecast = np.tile(recorded, (1, years, 1))
    forecast[:, 3:6, 0] = np.percentile(recorded[:, 3:6, 0], 5, axis=0)
    kept = {"recorded_inflow_m3s": with_mean(recorded)} if years == 1 else {}
    system = river(forecast, years, start, **kept)
    flows = drawn(system, 100)
    assert (record_of(system) == recorded).all() and (flows[:, 3:6, 0] == forecast[0, 3:6, 0]).all()
    assert log_departure(flows, recorded, 6).mean() == approx(-1.645 * 0.9, abs=0.35)


def test_a_situation_is_the_same_under_a_factor_or_a_longer_horizon():
    recorded = record()
    flows = drawn(river(recorded, stratify=True), 25)
    assert drawn(river(0.8 * recorded, stratify=True), 25) == approx(0.8 * flows, rel=1e-9)
    assert (drawn(river(recorded, years=3, stratify=True), 25)[:, :MONTHS] == flows).all()
    assert (drawn(changed(river(recorded), sampling=Sampling(1, "synthetic", stratify=True)), 25) != flows).all()


def test_stratified_years_have_the_same_distribution_and_a_steadier_mean():
    recorded = record()
    strata, plain = (drawn(river(recorded, stratify=each), 600).sum(axis=(1, 2)) for each in (True, False))
    years = recorded.sum(axis=(1, 2))
    assert strata.mean() == approx(years.mean(), rel=0.01) and strata.std() == approx(years.std(), rel=0.04)
    assert 5 * strata.reshape(-1, 20).mean(axis=1).var() < plain.reshape(-1, 20).mean(axis=1).var()


@pytest.mark.parametrize("name", RECORDS)
def test_real_records(reference_data, name):
    system = RECORDS[name](reference_data)
    recorded = record_of(system)
    flows = SyntheticInflows(system).sequence(60 * len(recorded))
    own, synthetic = ((each @ system.rivers.mwh_per_hm3).sum(axis=1) for each in (recorded, flows))
    assert synthetic.mean() == approx(own.mean(), rel=0.02) and synthetic.std() == approx(own.std(ddof=1), rel=0.06)
    assert flows.min() >= 0
    for run in (1, 2, 5):
        driest = [np.convolve(each, np.ones(run), "valid").min() for each in (own, *synthetic.reshape(60, -1))]
        assert np.percentile(driest[1:], 1) < driest[0] < np.percentile(driest[1:], 99)


def test_the_command_writes_one_sequence_and_refuses_a_record_that_is_too_short(tmp_path, capsys):
    write_new_files(tmp_path / "case", dict(table_files(river(record()))))
    for years in (5, 30):
        assert cli("inflows", tmp_path / "case", "--years", years, "--out", tmp_path / str(years)) == 0
    few, many = (pd.read_parquet(tmp_path / years / "inflows.parquet") for years in ("5", "30"))
    assert list(many) == ["year", "week", "site", "inflow_m3s"] and len(many) == 30 * MONTHS * 2
    assert many.iloc[[0, -1], :3].to_numpy().tolist() == [[2030, 1, "up"], [2059, 12, "down"]]
    assert many.head(len(few)).equals(few)
    write_new_files(tmp_path / "short", dict(table_files(river(record(years=2)))))
    assert cli("inflows", tmp_path / "short", "--out", tmp_path / "none") == 2
    assert "at least 3 recorded years that differ, and the case has 2" in capsys.readouterr().err


def test_paths_that_cross_the_new_year_give_the_record_back():
    recorded = record(years=8)
    paths = np.hstack([recorded, np.roll(recorded, -1, axis=0)])
    own = time.Situations.of([str(row) for row in range(8)], inflow_by_step=np.arange(1, 9))
    system = changed(river(paths, years=2, start=6), situations=own, calendar={"stop": 18, "horizon": 18})
    assert (record_of(system) == np.roll(recorded, -1, axis=0)).all()
