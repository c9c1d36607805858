"""Each addition, in the example as VMargo's files and as tables, against the asset that it is like."""

import functools

import numpy as np
import pytest
from pytest import approx

from tests.table_cases import USUAL
from vmargo.editing.additions import NewHydroPlant, NewRenewable, NewSector, NewUnit, NewYear
from vmargo.editing.table_additions import add_to_table_case
from vmargo.editing.vmargo_additions import add_to_vmargo_case
from vmargo.example import example_files
from vmargo.formats.files import Folder
from vmargo.problems import InputError
from vmargo.study.definition.load import study_of
from vmargo.study.definition.spec import StudySpec
from vmargo.system.table_writer import table_files

both = pytest.mark.parametrize("form", ["vmargo", "tables"])


def loaded(files):
    return study_of(StudySpec(case="."), Folder("case", {k: functools.partial(bytes, v) for k, v in files.items()}))


@functools.cache
def example(form):
    files = {name: text.replace("NZZ =72", "NZZ =2").encode() for name, text in example_files().items()}
    if form == "tables":
        short = study_of(
            StudySpec(case=".", set={"PMARGO.JANFOP": 2027, "PGENEO.NZE": 2, "PGENDM.NZD": 2, "PMARGO.ANOAYU": 2027}),
            loaded(files).folder,
        )
        files = dict(table_files(short.system, semicolons=True))
    return files, loaded(files)


def added(form, addition):
    files, before = example(form)
    if form == "vmargo":
        changed = add_to_vmargo_case(before.folder, addition)
    else:
        changed = add_to_table_case(before.folder, before.system, addition)
    after = loaded(files | changed)
    assert {each.idle or each.message for each in after.warnings} == {
        each.idle or each.message for each in before.warnings
    }
    return before.system, after.system


@both
def test_a_unit(form):
    before, after = added(form, NewUnit(name="NEW1", like="BACC001", mw=100, first_year=2027, cost_factor=2))
    old, new = before.paliers.names.index("BACC001"), after.paliers.names.index("NEW1")
    model, mw = before.paliers.available_mw[0, :, old], after.paliers.available_mw[0, :, new]
    size = before.units.capacity_mw[0, before.units.names.index("BACC001")] if form == "vmargo" else model.max()
    assert not mw[:52].any() and mw[52:] == approx(model[52:] * 100 / size, abs=1e-3)
    costs = [each.palier_fuels.cost[60, each.palier_fuels.palier == row] for each, row in ((before, old), (after, new))]
    assert costs[1] == approx(2 * costs[0]) and after.paliers.area[0, new] == before.paliers.area[0, old]
    assert np.delete(after.paliers.available_mw, new, axis=-1) == approx(before.paliers.available_mw)


@both
def test_a_hydro_plant_with_a_lake(form):
    plant = NewHydroPlant(name="NEW1", like="ALI", mw=80, first_year=2027, inflow_factor=0.5, lake_hm3=300)
    before, after = added(form, plant)
    site, row, inflows = after.sites.names.index("NEW1"), after.plants.names.index("NEW1"), after.sites.inflow_m3s
    assert inflows[1:, :52, site] == approx(inflows[1:, :52, after.sites.names.index("ALI")] / 2, abs=1e-3)
    assert after.plants.capacity_mw[[0, 52], row].tolist() == [0, 80] and after.plants.site[row] == site
    assert site in after.optimised_lakes and after.sites.start_hm3[0, site] == 150
    assert after.sites.start_hm3.sum() == approx(before.sites.start_hm3.sum() + 150)


@both
def test_a_renewable_plant(form):
    """ZTUEO01 has 261 MW."""
    _, after = added(form, NewRenewable(name="NEW1", like="ZTUEO01", mw=522))
    old, new = (after.renewables.available_mw[:, :, after.renewables.names.index(n)] for n in ("ZTUEO01", "NEW1"))
    assert np.allclose(new, 2 * old, atol=1e-3)


def energy_gwh(system, year):
    steps = np.arange(52) + system.calendar.index(year, 1)
    return (system.areas.demand_mw[0, steps].sum(axis=1) @ system.blocks.hours[0]).sum() / 1000


def test_a_sector():
    """CEN takes 10,300 GWh in 2026. Temperature and the year's 365th day move that a little."""
    before, after = added("vmargo", NewSector(name="MINES", like="CEN", factor=0.2))
    assert energy_gwh(after, 2026) - energy_gwh(before, 2026) == approx(2060, rel=0.02)


@both
def test_a_year(form):
    before, after = added(form, NewYear(growth=10))
    last = before.calendar.first_year + before.calendar.years - 1
    assert (after.calendar.stop, after.calendar.horizon) == (before.calendar.stop + 52, before.calendar.horizon + 52)
    assert energy_gwh(after, last + 1) == approx(1.1 * energy_gwh(before, last), rel=0.005)
    assert after.paliers.available_mw[0, -52:] == approx(before.paliers.available_mw[0, -52:])


@both
def test_a_name_that_is_taken_is_refused(form):
    with pytest.raises(InputError, match="already has BACC002"):
        added(form, NewUnit(name="bacc002", like="BACC001", mw=1, first_year=2026))


def test_a_unit_in_tables_does_not_retire_with_its_model():
    files = {f"{name}.csv": text.replace("|", "\n").encode() for name, text in USUAL.items()}
    files |= {"case.yaml": b"{steps_per_year: 1, start: [2030, 1], end: [2032, 1]}", "paliers.csv": b"name,area\nT,A\n"}
    before = loaded(files := files | {"paliers.available_mw.csv": b"year,T\n2030,200\n2031,100\n2032,0\n"})
    changed = add_to_table_case(before.folder, before.system, NewUnit(name="U", like="T", mw=50, first_year=2031))
    assert loaded(files | changed).system.paliers.available_mw[0, :, 1].tolist() == [0, 25, 50]
