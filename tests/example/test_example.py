import numpy as np
import pytest

from tests.support import cli
from vmargo.example import example_files
from vmargo.study.load import load_study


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


def test_the_seed_decides_the_files():
    assert example_files(1) == example_files(1) != example_files(2)


def test_edited_files_are_not_overwritten(tmp_path):
    (tmp_path / "PMARGO").write_text("mine")
    assert cli("example", tmp_path) == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
