"""The import of PLP cases: a synthetic one by hand, and Chile's against its own files and PLP's output."""

import lzma
import shlex

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import vmargo
from tests.importers.plp_case import read, station, stations, write
from tests.support import cli
from vmargo.formats.files import Folder
from vmargo.importers.plp import read_plp
from vmargo.problems import InputError, Problems


def imported(folder):
    return read_plp(Folder.open(folder), Problems())


def test_a_small_case_by_hand(tmp_path):
    """Stage 2 takes the 8,000 MWh that the line can carry, and burns 2,000 at 90 $/MWh.

    Stage 1 needs 8,000 MWh, and has 600 of sun, 2,000 of stored water, and no inflow or 1,000. The rest costs 50.
    """
    assert cli("import", "plp", write(tmp_path / "plp"), "--out", tmp_path / "case") == 0
    (tmp_path / "case/exact.yaml").write_text("case: .\noscar: {method: sddp}")
    run = vmargo.run(tmp_path / "case/exact.yaml", tmp_path / "run", workers=0)
    assert run["weeks"].cost.tolist() == approx([270_000, 180_000, 220_000, 180_000])
    assert run.table("subsystems", subsystem="South").price.tolist() == approx([50, 50, 90] * 2)
    assert run["weeks"].chronicle.tolist() == [1, 1, 2, 1]
    notes = (tmp_path / "case/import-notes.txt").read_text()
    assert "SUN_A +1: SUN_A, SUN_B" in notes and "LAKE: 10\n" in notes and "SYNTHETIC" in notes


def test_packed_files_and_those_saved_on_windows_give_the_same_case(tmp_path):
    plain, other = write(tmp_path / "plain"), tmp_path / "other"
    other.mkdir()
    for place, file in enumerate(sorted(plain.iterdir())):
        data = ("# Número\n" + file.read_text()).replace("\n", "\r\n").encode("latin-1")
        (other / (file.name.upper() + ".xz" * (place % 2))).write_bytes(lzma.compress(data) if place % 2 else data)
    assert imported(other).system.fingerprints == imported(plain).system.fingerprints


def test_a_line_is_in_units_of_its_voltage_and_may_be_out(tmp_path):
    """4 and 20 ohm at 200 kV: 100 MW lose 100 x 100 x 4 / 40,000 = 1 MW."""
    outage = "1\n'North->South'\n2\n2 80 80 F\n3 70 30 T"
    lines = imported(write(tmp_path, plpcnfli=("0.0 20.0", "4.0 20.0"), plpmanli=outage)).system.lines
    assert (lines.square_loss.item() * 100**2, lines.reactance.item()) == approx((1, 20 / 40_000))
    assert lines.forward_mw[:, 0].tolist() == [[80, 0], [70, 70]] and lines.backward_mw[1, 0, 0] == 30


def test_a_lake_keeps_its_limits_curves_and_cuts(tmp_path):
    """Volumes count from the dead 10 hm3. The cut is -25 $ for 1,000 m3, in money of a stage worth 1.25 of the last."""
    system = imported(
        write(
            tmp_path,
            plpeta=("100 1.0 'one'", "100 1.25 'one'"),
            plpcnfce=stations(below=2, series=[station(2, "CANAL", 30, "0 2.0 0 0 0 0 5")]),
            plpmanem="1\n'LAKE'\n1\n3 2 0.020 0.090",
            plpfilemb="1\n'LAKE'\n3.0\n2\n1 0 0.1 0\n2 50 0 5\n'CANAL'",
            plpcenre="1\n'LAKE'\n'LAKE'\n1.0\n1\n1 0 0.018 1.62 1.0E6",
            plpplem1="1,LAKE,E",
            plpplem2="1,1,1,5e6,-25",
        )
    ).system
    sites, seepage, curve = system.sites, system.seepage_curves, system.efficiency_curves
    assert (sites.start_hm3[0, 0], *sites.min_hm3[:, 0], *sites.max_hm3[:, 0]) == approx((36, 0, 10, 100, 80))
    assert (*seepage.volume_hm3, *seepage.flow_m3s) == approx((0, 40, 100, 1, 5, 5)) and sites.seeps_to[0] == 1
    assert (*curve.x, *curve.kwh_per_m3) == approx((0, 100, 0.5, 1.0))
    assert system.channels.max_m3s.item() == 15 and system.calendar.step_discounts[0] == approx(0.8)
    assert system.terminal_slopes.value.item() == approx(25_000 * 1.25)


def test_a_curve_that_jumps_is_flat_up_to_the_jump(tmp_path):
    curve = imported(write(tmp_path, plpcenpmax="1\n'LAKE'\n'LAKE'\n2\n0 0 30\n60 0 100")).system.power_curves
    assert np.interp([36, 49.9, 50], curve.volume_hm3, curve.mw) == approx([30, 30, 100])


def test_a_battery_charges_through_its_load(tmp_path):
    load, store = station(14, "LOAD", 0, "0 1 2 0 0 0 0", least=-30), station(15, "BAT", 20, "0 1 2 0 0 0 0")
    listed = stations(more=[load], batteries=[store])
    system = imported(write(tmp_path, plpcnfce=listed, plpcenbat="1 1\n1 BAT\n1\nLOAD 0.9\n2 0.8 5 65")).system
    battery = system.batteries
    assert (battery.power_mw.max(), battery.charge_mw.max(), battery.energy_mwh.item()) == (20, 30, 60)
    assert (battery.charge_efficiency.item(), battery.discharge_efficiency.item()) == (0.9, 0.8)
    assert system.paliers.names == ("GAS",)


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"plpbar": None}, "has no plpbar.dat"),
        ({"plpdem": ("2 2 50", "2 2 fifty")}, "plpdem.dat:8: value 3 of a demand of South is 'fifty'"),
        ({"plpdem": ("\n3 3 100", "")}, "plpdem.dat:8: ends before a demand of South"),
        ({"plpdem": ("2 2 50", "2 2")}, "plpdem.dat:8: lacks value 3 of a demand of South, which has no default"),
        ({"plpdem": "# none"}, "plpdem.dat: has no data, and the case cannot do without it"),
        ({"plpeta": ""}, "plpeta.dat: has no data"),
        ({"plpbar": "0"}, "plpbar.dat: lists no bus"),
        ({"plpcnfce": "0 0 0 0 0 0"}, "plpcnfce.dat:1: lists no station"),
        ({"plpeta": ("'H'", "'Y'")}, "plpeta.dat:2: gives 'Y' as the unit of time"),
        ({"plpblo": ("1 1 60", "1 1 61")}, "plpeta.dat:3: gives 100 hours, and its blocks 101"),
        ({"plpidsim": ("1 1 2\n", "1 1 3\n")}, "plpidsim.dat:3: names hydrology 3, and the case has 1 to 2"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(tmp_path, change, told):
    with pytest.raises(InputError) as raised:
        imported(write(tmp_path, **change))
    assert told in str(raised.value)


def test_what_is_left_out_is_told(tmp_path):
    folder = write(tmp_path, plpnew="1", plpdem=("2 1 100", "2 1 100,5"), plpcosce="1\n'GAS'\n1\n3 2 90\n2 1 70")
    read_plp(Folder.open(folder), problems := Problems())
    told = "\n".join(map(str, problems.warnings))
    assert "plpnew.dat: is not an input that the import knows" in told and "plpcosce.dat:5: the 1 lines" in told
    assert "plpdem.dat:7: has more than the 3 values" in told


def test_the_national_case_against_its_files_and_the_inflows_that_plp_printed(reference_data):
    folder = reference_data / "chile/plp"
    system = imported(folder).system
    hours = system.dispatched_hours
    stage, block_hours = np.nonzero(hours)[0], hours[hours > 0]

    printed = pd.read_parquet(folder / "plpemb.parquet").query("Hidro != 'MEDIA'")
    site = printed.EmbNom.str.strip().map(system.sites.names.index)
    simulation, step = printed.Hidro.str.removeprefix("Sim").astype(int) - 1, stage[printed.Bloque - 1]
    ours = system.sites.inflow_m3s[system.situations.inflow_by_step[step, simulation], step, site]
    assert len(printed) == 10 * 18 * 270 and ours == approx(printed.EmbAflu.to_numpy(), abs=0.006)

    def lines_of(name):
        (file,) = folder.glob(f"{name}*")
        text = (lzma.decompress(file.read_bytes()) if file.suffix == ".xz" else file.read_bytes()).decode("latin-1")
        return [line for line in text.splitlines() if line.strip() and line.lstrip()[0] != "#"]

    demand = np.array([line.split() for line in lines_of("plpdem.dat") if len(line.split()) == 3], dtype=float)
    by_block = np.bincount(demand[:, 1].astype(int) - 1, demand[:, 2])
    assert system.areas.demand_mw.sum(axis=-2).reshape(-1, *hours.shape)[0][hours > 0] == approx(by_block, rel=1e-12)

    listed = [shlex.split(line) for line in lines_of("plpcnfce.dat")[2:] if line.lstrip()[0] in "-0123456789"]
    generators = range(len(listed) // 4 - 980)
    most = {
        listed[4 * n][1]: np.full(270, float(listed[4 * n + 1][1])) for n in generators if listed[4 * n + 3][2] != "0"
    }
    for values in (line.split() for line in lines_of("plpmance.dat")):
        if values[0][0] == "'":
            own = most.get(values[0].strip("'"), np.zeros(270))
        elif len(values) == 5:
            own[int(values[1]) - 1] = float(values[4])
    by_stage = np.bincount(stage, sum(most.values()) * block_hours)
    ours = (system.paliers.available_mw.sum(axis=-1) + system.plants.capacity_mw.sum(axis=-1)) * hours.sum(axis=1)
    for values in (system.renewables.available_mw, system.batteries.power_mw):
        ours = ours + (values.sum(axis=-2) * hours).sum(axis=-1)
    assert ours.ravel() == approx(by_stage, rel=1e-9)


def test_the_battery_case_has_the_cost_and_the_prices_of_plp(reference_data, tmp_path):
    """PLP prints prices to the cent. They are all unique here, since one plant sets them and no line is full."""
    folder = reference_data / "chile/plp-battery"
    assert cli("import", "plp", folder, "--out", tmp_path / "case") == 0
    run = vmargo.run(tmp_path / "case/study.yaml", tmp_path / "run", workers=0)

    def printed(name):
        rows = pd.read_csv(folder / "plp_output" / name, skipinitialspace=True)
        return rows[rows.Hidro.str.startswith("Sim")]

    assert run["weeks"].cost.sum() == approx(printed("plpcostop.csv").CostoOperActual.sum(), rel=1e-4)
    for bus, rows in printed("plpbar.csv").groupby("BarNom"):
        prices = run.table("subsystems", subsystem=bus.strip()).price.to_numpy()
        assert len(prices) == 24 and prices == approx(rows.CMgBar.to_numpy(), abs=0.01)


def test_the_second_national_case_against_its_files(reference_data):
    """The counts are those of the files' heads. Alfalfal gives 5.94 MW for a m3/s, and its battery keeps 5.35."""
    system, told = read(reference_data / "chile/plp-second")
    assert (len(system.areas), len(system.lines), len(system.batteries), len(system.situations)) == (236, 330, 25, 16)
    alfalfal = system.batteries.names.index("ALFALFAL_BESS")
    assert system.batteries.charge_efficiency[alfalfal] == approx(5.35 / 5.94)
    assert "names bus 237, and plpbar.dat has 1 to 236, so FALLA_237_1 gives no power" in told
