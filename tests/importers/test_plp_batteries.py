"""Storage in PLP's plpcenbat.dat and plpess.dat, added to the case of plp_case.py."""

import pytest
from pytest import approx

import vmargo
from tests.importers.plp_case import read, station, stations, write
from tests.support import cli

BAT = station(20, "BAT", 20, "0 1 2 0 0 0 0", spill="0")
LISTED = stations(batteries=[BAT])
RIVER = station(3, "RIVER", 100, "0 5.0 2 0 0 0 3")


def fed_by(feeder):
    return f"1 1\n1 BAT\n1\n{feeder}\n2 0.8 0 600"


@pytest.mark.parametrize("store", [{"plpcenbat": fed_by("BAT 0.9")}, {"plpess": "1\nBAT 0.8 0.9 0 600 20 0"}])
def test_a_battery_of_its_own_charges_from_its_bus(tmp_path, store):
    """A day needs 100 MW for 12 hours and 250 MW for 12, and gas gives 200 at 50 $/MWh.

    The battery takes 20 MW for 12 hours, and gives back 240 x 0.9 x 0.8 = 172.8 of the 600 MWh that are short.
    """
    day = {"plpeta": "1 'H'\n1 2 1 F 24 1.0", "plpblo": "2\n1 1 12\n2 1 12", "plpdem": "1\nSouth\n2\n2 1 100\n2 2 250"}
    bare = dict.fromkeys(["plpmance", "plpcosce", "plpaflce", "plpidsim"])
    listed = stations("0.010 0.010 0.010 0.110 1.0E+9 T", batteries=[BAT])
    folder = write(tmp_path / "plp", plpcnfce=listed, **day, **bare, **store)
    assert cli("import", "plp", folder, "--out", tmp_path / "case") == 0
    run = vmargo.run(tmp_path / "case/study.yaml", tmp_path / "run", workers=0)
    assert run["weeks"].cost.item() == approx(12 * (120 + 200) * 50 + (600 - 172.8) * 600)


@pytest.mark.parametrize(
    ("feeder", "charge_mw", "efficiency", "told"),
    [
        ("BAT 0.9", 20, 0.9, "BAT is its own feeder"),
        ("NOBODY 0.9", 20, 0.9, "NOBODY is not one of the stations, so the battery charges from its bus"),
        ("RIVER 4.5", 3 * 5, 4.5 / 5, "BAT stores the water of RIVER"),
        ("LAKE 0.9", 100, 0.9, "BAT stores the water of LAKE"),
        ("SUN_A 1.2", 4, 1, "gives an efficiency of 1.2, which is taken as 1"),
        ("SUN_A", 4, 1, "lacks value 2"),
        ("IDLE 0.9", 0, 0.9, "plpcenbat.dat:2: BAT can never charge"),
    ],
)
def test_each_kind_of_feeder(tmp_path, feeder, charge_mw, efficiency, told):
    listed = stations(rivers=[RIVER], more=[station(14, "IDLE", 0, "0 1 2 0 0 0 0")], batteries=[BAT])
    system, warnings = read(write(tmp_path, plpcnfce=listed, plpcenbat=fed_by(feeder)))
    assert (system.batteries.charge_mw.max(), system.batteries.charge_efficiency.item()) == approx(
        (charge_mw, efficiency)
    )
    assert told in warnings


def test_a_battery_with_three_limits_that_no_file_lists_is_left_out(tmp_path):
    system, warnings = read(write(tmp_path, plpcnfce=LISTED))
    assert not len(system.batteries) and "nor plpess.dat lists, and are left out: BAT" in warnings


def test_a_battery_among_the_thermal_stations_is_not_a_generator_too(tmp_path):
    system, _ = read(write(tmp_path, plpcnfce=stations(more=[BAT]), plpcenbat=fed_by("BAT 0.9")))
    assert system.renewables.names == ("SUN_A +1",) and system.renewables.available_mw.max() == 10
    assert system.batteries.charge_mw.max() == 20


def test_a_store_has_its_own_charging_power_and_changes_by_block(tmp_path):
    """Stage 1 holds 100 MWh for 60% of its hours, and 60 - 10 for the rest."""
    changes = "1\n'BAT'\n2\n2 10 60 0 5 0\n3 -1 40 -1 -1"
    system, warnings = read(write(tmp_path, plpcnfce=LISTED, plpess="1\nBAT 0.8 0.9 2 100 30", plpmaness=changes))
    battery = system.batteries
    assert battery.energy_mwh.ravel() == approx([80, 40]) and battery.power_mw.max() == 20
    assert battery.charge_mw[:, 0].tolist() == [[30, 5], [30, 30]]
    assert (battery.discharge_efficiency.item(), battery.charge_efficiency.item()) == (0.8, 0.9)
    assert "The loss of 2% a month" in warnings


def test_a_store_may_be_tied_to_a_plant(tmp_path):
    system, _ = read(write(tmp_path, plpcnfce=LISTED, plpess="1\nBAT 0.8 0.9 0 100 3 1 SUN_B"))
    assert system.renewables.names[system.batteries.charges_from.item()] == "SUN_B"
    assert system.batteries.charge_mw.max() == 3


def test_the_energy_of_a_battery_changes_only_by_the_file_that_plp_opens(tmp_path):
    files, changes = {"plpcnfce": LISTED, "plpcenbat": fed_by("BAT 0.9")}, "1\nBAT\n1\n3 -1 250"
    assert read(write(tmp_path / "a", **files, plpmanbat=changes))[0].batteries.energy_mwh.ravel().tolist() == [
        600,
        250,
    ]
    system, warnings = read(write(tmp_path / "b", **files, plpmantbat=changes))
    assert system.batteries.energy_mwh.item() == 600 and "Rename it to use it" in warnings
