"""PLP cases as they are in the field: short records, names cut short, entries that point nowhere, empty files.

Each changes the case of plp_case.py, whose demand is 100 and 50 MW for 60 and 40 hours, and then 100 MW for 100 hours.
"""

import lzma

import pytest
from pytest import approx

import vmargo
from tests.importers.plp_case import FAIL, FILES, read, station, stations, write
from tests.support import cli
from vmargo.importers.plp.records import values_of
from vmargo.problems import InputError

NO_WATER = "0.010 0.010 0.010 0.110 1.0E+9 T"
NO_INFLOW = "1 1\n'LAKE'\n0"


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return read(write(tmp_path_factory.mktemp("plain")))[0].fingerprints


def run_dry(tmp_path, **changed):
    """Without water, through the tables that the import writes."""
    folder = write(tmp_path / "plp", plpaflce=NO_INFLOW, plpidsim=None, **changed)
    assert cli("import", "plp", folder, "--out", tmp_path / "case") == 0
    return vmargo.run(tmp_path / "case/study.yaml", tmp_path / "run", workers=0)


def more_demand(entry):
    return FILES["plpdem.dat"].replace("\n2\n", "\n3\n", 1) + "\n" + entry


def more_limits(entry):
    return FILES["plpmance.dat"].replace("\n2\n", "\n3\n", 1) + "\n" + entry


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"plpdem": more_demand("'Planned220'\n0")}, "plpdem.dat:10: Planned220 is not one of the buses"),
        ({"plpdem": more_demand("'Sooth'\n1\n2 1 7")}, "demand, of up to 7 MW, is LEFT OUT. Did you mean South?"),
        ({"plpdem": more_demand("'North'\n2\n2 4 7\n2 0 7")}, "plpdem.dat:12: names block 4, and the case has 1 to 3"),
        ({"plpmance": more_limits("'COAL'\n1 01\n2 1 1 0 4")}, "plpmance.dat:9: COAL is not one of the stations"),
        ({"plpmance": more_limits("'gas'\n1 01\n2 1 1 0 4")}, "It differs from GAS only by case"),
        ({"plpmance": more_limits("'GAS'\n1 01\n2 9 1 0 4")}, "plpmance.dat:11: names block 9"),
        ({"plpmance": ("\n2\n", "\n5\n")}, "plpmance.dat:2: announces 5 entries, and the file ends after 2"),
        ({"plpcosce": "2\n'GAS'\n2\n3 2 90\n3 3 1\n'OIL'\n1\n3 2 1"}, "plpcosce.dat:5: names stage 3"),
        ({"plpmanli": "1\n'East->West'\n1\n1 0 0 F"}, "East->West is not one of the lines"),
        ({"plpmanli": "1\n'North->South'\n1\n4 0 0 F"}, "plpmanli.dat:4: names block 4"),
        ({"plpcnfli": "2 T\n'North->South' 80 80 1 2 200 0 20 T 3 T\n'X' 1 1 1 3 200 0 20 T 3 T"}, "so X is left out"),
        ({"plpcnfli": "2 T\n'North->South' 80 80 1 2 200 0 20 T 3 T\n'X' 1 1 0 2 200 0 20 T 3 T"}, "so X is left out"),
        ({"plpcnfce": stations(more=[station(14, "FAR", 9, "5 1 3 0 0 0 0")])}, "so FAR gives no power"),
        ({"plpcnfce": stations(rivers=[station(3, "FAR", 9, "0 1 3 0 0 0 9")])}, "so FAR gives no power"),
        ({"plpcnfce": stations(shortages=[FAIL, station(98, "FAR", 9999, "9 1 3 0 0 0 0")])}, "so FAR gives no power"),
        ({"plpcnfce": stations(below=7)}, "plpcnfce.dat:11: LAKE sends water to station 7"),
        ({"plpcnfce": stations(below=1)}, "that water leaves the river"),
        (
            {"plpaflce": FILES["plpaflce.dat"].replace("1 2\n", "2 2\n", 1) + "\n'GAS'\n0"},
            "GAS is not one of the hydro",
        ),
        ({"plpidsim": "2 3\n2 1 1 2\n3 2 1 1\n4 3 9 9"}, "plpidsim.dat:4: names stage 3"),
        ({"plpblo": FILES["plpblo.dat"].replace("\n3\n", "\n4\n") + "\n4 3 10"}, "plpblo.dat:6: names a stage beyond"),
        ({"plpmanem": "2\n'POND'\n1\n3 2 0 1\n'LAKE'\n1\n3 5 0 1"}, "POND is not one of the lakes"),
        ({"plpminembh": "1\n'POND'\n1\n2 0.5 10"}, "POND is not one of the lakes"),
        ({"plpvrebemb": "1\n'POND'\n100\n5000"}, "POND is not one of the lakes"),
        ({"plpfilemb": "1\n'POND'\n3\n1\n1 0 0 3\n'LAKE'"}, "POND is not one of the lakes"),
        ({"plpcenre": "1\n'LAKE'\n'POND'\n1\n1\n1 0 0 3 1E6"}, "POND is not one of the lakes"),
        ({"plpcenpmax": "1\n'MILL'\n'LAKE'\n1\n0 0 3"}, "MILL is not one of the stations"),
        ({"plpcenpmax": "1\n'LAKE'\n'LAKE'\n0"}, "The curve of LAKE has no segments"),
        ({"plpextrac": "1\n'LAKE'\n5\n'DITCH'"}, "so the extraction is left out"),
        ({"plplajam": "'POND'\n0"}, "so the agreement is left out"),
        ({"plpmaulen": "'POND'\n0"}, "so the agreement is left out"),
        ({"plpcenbat": "1 1\n1 BAT\n1\nGAS 0.9\n2 0.9 0 60"}, "plpcenbat.dat:2: BAT is not one of the stations"),
        ({"plpess": "1\nBAT 0.9 0.9 0 60 20"}, "plpess.dat:2: BAT is not one of the stations"),
        ({"plpmanbat": "1\nBAT\n1\n1 0 5"}, "BAT is not one of the batteries"),
        ({"plpplem1": "1,POND", "plpplem2": "1,1,1,0,-5"}, "POND is not one of the lakes"),
        ({"plpplem1": "1,LAKE", "plpplem2": "1,2,1,0,-5"}, "has no cut of stage 1"),
        ({"plpplem1": "#Numero, Nombre", "plpplem2": "#IPDNumIte"}, "left at the end has no value"),
        ({"plpplem1": "# none", "plpplem2": "1,1,1,0"}, "left at the end has no value"),
        ({"plpplem1": "1,LAKE", "plpplem2": ""}, "left at the end has no value"),
    ],
)
def test_what_points_nowhere_is_told_and_changes_nothing(tmp_path, plain, change, told):
    system, warnings = read(write(tmp_path, **change))
    assert told in warnings and system.fingerprints == plain


def test_every_file_that_a_case_can_do_without_may_be_empty(tmp_path, plain):
    names = "manli manem minembh vrebemb filemb cenre cenpmax extrac lajam maulen cenbat ess manbat maness mat"
    empty = {f"plp{name}": "# A heading" * (place % 2) for place, name in enumerate(names.split())}
    system, warnings = read(write(tmp_path, **empty))
    assert system.fingerprints == plain and all(f"{name}.dat: has no data" in warnings for name in empty)


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"plpdem": "0"}, "plpdem.dat: gives no demand"),
        ({"plpaflce": "0 0", "plpidsim": "0 0"}, "plpaflce.dat: gives no inflows"),
        ({"plpidsim": "# none"}, "each hydrology is simulated"),
        ({"plpcnfce": stations(shortages=[])}, "shortage is given 1000 $/MWh"),
    ],
)
def test_a_list_that_is_needed_and_has_no_rows_is_told(tmp_path, change, told):
    assert told in read(write(tmp_path, **change))[1]


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"plpcnfce": ("0 200 0.0 9999.0", "0 200 0.0")}, ""),
        ({"plpcnfce": ("50 1 2 0 0 0 0", "50 1 2")}, ""),
        ({"plpcnfce": ("50 1 2 0 0 0 0", "50,,2")}, "lacks value 2 of the cost and links of GAS, which is taken as 1"),
        ({"plpcnfce": ("0 100 0.0 9999.0", "0 100")}, "plpcnfce.dat:7: lacks value 4 of the limits of LAKE"),
        ({"plpcnfce": ("1.0E+9 T", "1.0E+9 / the rest")}, "lacks value 13"),
        ({"plpcnfce": ("F F F F 00", "F")}, "lacks value 2"),
        ({"plpcnfli": (" T 3 T", "")}, "plpcnfli.dat:3: lacks value 11 of a line, which is taken as T"),
        ({"plpeta": "2\n1 2 1 F 100\n1 3"}, "lacks value 6 of a stage, which is taken as 1"),
        ({"plpmance": more_limits("'GAS'\n2\n2 1 1 0\n2 2 1 0 200")}, "plpmance.dat:11: lacks some of the 5 values"),
        ({"plpaflce": ("2 1 0 10\n2 2 0 10", "2 1\n0 10\n2*2 0\n1.d1")}, ""),
        ({"plpaflce": ("3 3 0 10", "3 3 0\n10")}, ""),
        ({"plpbar": ("2 'South'", "7 South # Sur")}, "is bus 2, whatever its number says"),
    ],
)
def test_short_records_and_fortrans_other_ways_of_writing(tmp_path, plain, change, told):
    system, warnings = read(write(tmp_path, **change))
    assert told in warnings and system.fingerprints == plain


def test_a_river_plant_needs_only_its_two_powers(tmp_path):
    """10 m3/s at 2 MW each."""
    river = station(3, "RIVER", 100, "0 2 2 0 0 0 10", spill="")
    system, warnings = read(write(tmp_path, plpcnfce=stations(rivers=[river])))
    assert system.plants.capacity_mw[0, 1] == 100 and system.sites.inflow_m3s[1, 0, 1] == 20 and "lacks" not in warnings


LONG = "A_SOLAR_PLANT_OF_THE_N_FV"


@pytest.mark.parametrize(("listed", "named"), [(LONG[:24], LONG), (LONG, LONG[:24]), ("X" * 48 + "A", "X" * 48 + "B")])
def test_a_name_that_is_cut_short_finds_its_plant(tmp_path, listed, named):
    """With the 6 MW of the other solar plant."""
    system, warnings = read(write(tmp_path, plpcnfce=("SUN_A", listed), plpmance=("SUN_A", named)))
    assert system.renewables.available_mw.max() == 4 + 6 and f"{named} is read as {listed}" in warnings


def test_a_cut_name_that_fits_two_plants_is_given_to_neither(tmp_path):
    listed = stations(more=[station(14 + n, f"{LONG}{n}", 0, "0 1 2 0 0 0 0") for n in (1, 2)])
    system, warnings = read(write(tmp_path, plpcnfce=listed, plpmance=("SUN_A", LONG[:24])))
    assert system.renewables.available_mw.max() == 6 and f"It may be {LONG}1 or {LONG}2" in warnings


def test_buses_and_lines_are_found_by_cut_names_too(tmp_path):
    changed = {"plpbar": ("South", LONG[:24]), "plpdem": ("South", LONG), "plpcnfli": ("North->South", LONG[:24])}
    system, _ = read(write(tmp_path, **changed, plpmanli=f"1\n'{LONG}'\n1\n3 70 30"))
    assert system.areas.demand_mw.max() == 100 and system.lines.forward_mw[1, 0, 0] == 70


def test_names_that_look_alike_stay_apart_and_are_told(tmp_path):
    more = [station(14, "gas", 7, "60 1 2 0 0 0 0"), station(15, "GÁS.", 8, "70 1 2 0 0 0 0")]
    system, warnings = read(write(tmp_path, plpcnfce=stations(more=more), plpbar="3\n1 North\n2 South\n3 Nor_th"))
    assert system.paliers.names == ("GAS", "gas (2)", "GÁS.")
    assert system.palier_fuels.cost[1].tolist() == [90, 60, 70]
    for name, earlier in (("gas", "GAS"), ("GÁS.", "GAS"), ("Nor_th", "North")):
        assert f"'{name}' differs from '{earlier}'" in warnings


def test_two_shortage_units_of_one_name_both_act(tmp_path):
    """Gas gives 200 of the 250 MW of stage 2. The limit of 20 MW is the first unit's, so 30 MW cost 700."""
    units = [FAIL, station(98, "FAIL", 9999, "700 1 2 0 0 0 0")]
    changed = {"plpdem": ("3 3 100", "3 3 250"), "plpmance": more_limits("'FAIL'\n1\n3 3 1 0 20")}
    run = run_dry(tmp_path, plpcnfce=stations(NO_WATER, shortages=units), **changed)
    assert run["weeks"].cost.tolist()[1] == approx(100 * (200 * 90 + 20 * 600 + 30 * 700))
    assert "this one becomes FAIL (2)" in (tmp_path / "case/import-notes.txt").read_text()


def test_a_shortage_unit_at_a_bus_without_demand_prices_the_shortage_of_others(tmp_path):
    listed = stations(NO_WATER, shortages=[station(99, "FAIL", 9999, "600 1 1 0 0 0 0")])
    run = run_dry(tmp_path, plpcnfce=listed, plpdem=("3 3 100", "3 3 250"))
    assert run["weeks"].cost.tolist()[1] == approx(100 * (200 * 90 + 50 * 600))
    assert run["weeks"].shed_mwh.tolist() == approx([0, 5000])
    assert run.table("subsystems", subsystem="South").price.tolist() == approx([50, 50, 600])


def test_a_bus_that_no_power_can_reach_sheds_all_its_demand(tmp_path):
    changed = {"plpbar": "3\n1 North\n2 South\n3 Isle", "plpdem": more_demand("Isle\n1\n3 3 5")}
    run = run_dry(tmp_path, plpcnfce=stations(NO_WATER), **changed)
    assert run["weeks"].cost.tolist()[1] == approx(100 * (100 * 90 + 5 * 600))


@pytest.mark.parametrize("no_lines", ["0 F 'M' 1000.d0", "# none"])
def test_a_case_without_lines_is_one_bus(tmp_path, no_lines):
    system, warnings = read(write(tmp_path, plpcnfli=no_lines, plpdem=("'North'\n0", "'North'\n1\n2 1 7")))
    assert system.areas.names == ("North",) and system.areas.demand_mw.ravel().tolist() == [107, 50, 100, 100]
    assert not system.paliers.area.any() and "all demand are then at the first bus" in warnings


def test_demand_that_is_given_twice_adds_up_and_negative_demand_is_a_plant(tmp_path):
    system, warnings = read(write(tmp_path, plpdem="2\nNorth\n1\n3 3 -4\nSouth\n2\n2 1 100\n2 1 50"))
    assert system.areas.demand_mw.max() == 150 and "plpdem.dat:8: gives a block a second time" in warnings
    assert system.renewables.names[-1] == "North negative demand" and system.renewables.available_mw[0, 1, -1, 0] == 4


def test_stages_in_days_without_blocks(tmp_path):
    changed = {"plpeta": "2 'D'\n1 2 1 F 7 1.1\n1 3 2 F 2 1.0", "plpblo": None, "plpaflce": None, "plpidsim": None}
    system, warnings = read(write(tmp_path, **changed))
    assert system.blocks.hours.ravel().tolist() == [168, 48] and system.calendar.step_discounts == (1, 1)
    assert "FactTasa is lower" in warnings


def test_a_block_without_hours_is_left_out_with_its_data(tmp_path):
    system, _ = read(write(tmp_path, plpblo="3\n1 1 0\n2 1 100\n3 2 100"))
    assert system.areas.demand_mw[0, :, 1].ravel().tolist() == [50, 100]


def test_a_stage_without_hydrologies_keeps_those_before_it(tmp_path):
    system, warnings = read(write(tmp_path, plpidsim="2 1\n2 1 1 2"))
    assert system.situations.inflow_by_step[-1].tolist() == [1, 2] and "has no line for stage 2" in warnings


def test_hours_that_do_not_fit_the_blocks_give_only_the_date(tmp_path):
    (write(tmp_path) / "indhor.csv").write_text("Year,Month,Day,Hour,Block\n2031,5,2,1,1\n")
    system, warnings = read(tmp_path)
    assert str(system.calendar.first_day) == "2031-05-02" and "indhor.csv: must keep the stages in order" in warnings


def test_a_line_that_would_lose_all_gets_a_lower_limit(tmp_path):
    """With one segment, 400 ohm at 200 kV lose 1% for each MW of the limit."""
    system, warnings = read(write(tmp_path, plpcnfli="1 T\nLINE 9999 50 1 2 200 400 20 T 1 T"))
    assert (system.lines.forward_mw.max(), system.lines.backward_mw.max()) == approx((98, 50))
    assert "plpcnfli.dat:2: LINE would lose all" in warnings


def test_a_spell_of_a_line_is_cut_to_the_blocks_of_the_case(tmp_path):
    spells = "Name,First,Last,AB,BA,kV,R,X,Works\nNorth->South,2,9,70,30,200,0,20,T\nEast,1,1,0,0,200,0,20,F\n"
    (write(tmp_path) / "mantlin.csv").write_text(spells)
    system, warnings = read(tmp_path)
    assert system.lines.forward_mw[:, 0].tolist() == [[80, 70], [70, 70]] and "mantlin.csv:3: East is not" in warnings


def test_the_cost_of_flow_is_in_the_prices_and_not_in_the_cost(tmp_path):
    """North has the only demand of stage 2, and takes it from the gas of South. PLP charges 3.6 times Ctransm."""
    parameters = "1 0 0\n0 5\n0 0 7000 0 0 0.5 F F F\nF F T F\n20 0 1"
    run = run_dry(tmp_path, plpcnfce=stations(NO_WATER), plpmat=parameters, plpdem="1\nNorth\n1\n3 3 10")
    assert run["weeks"].cost.tolist()[1] == approx(100 * 10 * 90)
    assert run.table("subsystems", subsystem="North").price.tolist()[-1] == approx(90 + 1.8)


def test_cuts_give_slopes_by_the_lakes_numbers_and_only_to_those_that_ask(tmp_path):
    cuts = {"plpplem1": "2,LAKE\n1,POND", "plpplem2": "1,1,1,5e6,-7,-25"}
    assert read(write(tmp_path, **cuts))[0].terminal_slopes.value.tolist() == [25_000]
    system, warnings = read(write(tmp_path, **cuts, plpcnfce=("1.0E+9 T", "1.0E+9 F")))
    assert not len(system.terminal_slopes) and system.sites.final_hm3[0] == approx(36) and "EmbCFUE of F" in warnings


def test_seepage_to_an_unknown_station_still_leaves_the_lake(tmp_path):
    system, warnings = read(write(tmp_path, plpfilemb="1\n'LAKE'\n3\n1\n1 0 0 3\n'DITCH'"))
    assert system.seepage_curves.flow_m3s.tolist() == [3, 3] and "leaves the river" in warnings


def test_only_the_first_few_of_many_like_warnings_are_shown(tmp_path, capsys):
    folder = write(tmp_path / "plp", plpcosce="9" + "".join(f"\nOIL_{n}\n0" for n in range(9)))
    assert cli("import", "plp", folder, "--out", tmp_path / "case") == 0
    shown = capsys.readouterr().err
    assert "OIL_4 " in shown and "OIL_5 " not in shown and "lists 4 more unknown names" in shown
    assert "OIL_8 " in (tmp_path / "case/import-notes.txt").read_text()


def split(folder, size):
    """Cuts plpaflce.dat anywhere, and packs every other part."""
    data = (folder / "plpaflce.dat").read_bytes()
    (folder / "plpaflce.dat").unlink()
    for part, start in enumerate(range(0, len(data), size), 1):
        piece = data[start : start + size]
        (folder / f"plpaflce.dat.{part}{'.xz' * (part % 2)}").write_bytes(lzma.compress(piece) if part % 2 else piece)
    return folder


@pytest.mark.parametrize("size", [3, 10, 30])
def test_a_file_in_parts_is_read_as_one(tmp_path, plain, size):
    assert read(split(write(tmp_path / "good"), size))[0].fingerprints == plain
    with pytest.raises(InputError, match=r"plpaflce\.dat:9: value 4"):
        read(split(write(tmp_path / "bad", plpaflce=("3 3 0 10", "\n\n3 3 0 x")), size))


def test_a_missing_part_and_a_file_beside_its_parts_are_refused(tmp_path):
    (split(write(tmp_path), 10) / "plpaflce.dat.2").unlink()
    with pytest.raises(InputError, match="whose part 2 is missing"):
        read(tmp_path)
    with pytest.raises(InputError, match=r"stand for plpaflce\.dat"):
        read(write(tmp_path))


def test_a_doubled_apostrophe_is_one():
    assert values_of("3 'O''HIGGINS' '' 7") == ["3", "O'HIGGINS", "", "7"]


def test_a_block_that_an_entry_lacks_is_told_of(tmp_path):
    said = read(write(tmp_path, plpdem=("3\n2 1 100\n2 2 50", "2\n2 1 100")))[1]
    assert "no demand in 1 of the blocks" in str(said)
