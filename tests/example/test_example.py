import re

import numpy as np
import pytest

from tests.support import cli
from vmargo.example import example_files
from vmargo.study.definition.load import load_study


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    assert cli("example", folder) == 0
    return load_study(folder)


def test_it_has_national_size_and_nothing_in_it_is_idle(study):
    system = study.system
    assert not study.warnings
    assert (len(system.areas), len(system.lines), len(system.situations)) == (14, 15, 72)
    assert len(system.paliers) >= 300 and (np.bincount(system.palier_fuels.palier) > 1).mean() > 0.5
    assert (system.fuels.kind == "gas").sum() == 19 and len(system.plants) >= 20 and len(system.renewables) >= 30
    assert (len(system.calendar.dispatched), system.calendar.years) == (104, 5)


def test_demand_is_near_the_140_884_gwh_of_2023(study):
    system = study.system
    assert system.areas.demand_mw[0, :52].sum(axis=(0, 1)) @ system.blocks.hours[0] == pytest.approx(
        140.884e6, rel=0.02
    )


def test_rivers_remember_as_the_parana_does(study):
    """Weekly logarithms of the flow at Yacyretá, less their season, correlate 0.86 at one week and 0.34 at eight."""
    sites = study.system.sites
    flow = np.log(sites.inflow_m3s[1:, :52, sites.names.index("YAC")])
    anomaly = (flow - flow.mean(axis=0)).ravel()
    correlations = [np.corrcoef(anomaly[lag:], anomaly[:-lag])[0, 1] for lag in (1, 8)]
    assert correlations == pytest.approx([0.86, 0.34], abs=0.1)


def test_its_whole_flows_give_each_site_its_own_inflow(study):
    """The generator adds 260, 400, 4 and 8 m3/s along the Limay, and QHYAP holds their running sums."""
    sites = study.system.sites
    own = [sites.inflow_m3s[0, 52:104, sites.names.index(name)].mean() for name in ("ALI", "PIE", "PPL", "CHO", "ARR")]
    assert own == pytest.approx([260, 400, 4, 8, 0], abs=0.01)
    rows = [line.split("\t") for line in study.folder.text("QHYAP").splitlines()]
    assert np.array([row[4:] for row in rows if row[1] == "CHO"], dtype=float).mean() == pytest.approx(672, abs=0.01)


def test_an_example_with_incremental_flows_and_no_keyword_keeps_them(study, tmp_path):
    """Release 386723f wrote its example so: PIE has more than ALI above it, but PPL far less than PIE."""
    sites = study.system.sites
    for name, text in example_files(0).items():
        (tmp_path / name).write_text(re.sub(r" QHYTYP *=.*\n", "", text), encoding="utf-8")
    rows = [line.split("\t") for line in study.folder.text("QHYAP").splitlines()]
    for row in (row for row in rows if row[1] in ("PIE", "PPL", "CHO", "PBA")):
        row[4:] = map(str, sites.inflow_m3s[int(row[3]), 52:104, sites.names.index(row[1])])
    (tmp_path / "QHYAP").write_text("\n".join(map("\t".join, rows)))
    older = load_study(tmp_path)
    assert not older.warnings and "the flow that each site adds" in older.readings[0]
    assert older.system.sites.inflow_m3s[:, 52:] == pytest.approx(sites.inflow_m3s[:, 52:])


def test_the_seed_decides_the_files():
    assert example_files(1) == example_files(1) != example_files(2)


def test_edited_files_are_not_overwritten(tmp_path):
    (tmp_path / "PMARGO").write_text("mine")
    assert cli("example", tmp_path) == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
