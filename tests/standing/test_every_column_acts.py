"""Each column and each setting of a case is changed in turn, in random systems, until some result moves."""

import dataclasses
import datetime
import functools
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import vmargo
from tests.standing.running import Run, policy_of, read_back
from tests.standing.systems import changed, mixed_system
from tests.support import cli
from vmargo.charges.machines import machines
from vmargo.formats.files import Folder
from vmargo.oscar.options import ONLY_FOR, OscarOptions
from vmargo.problems import Problems, Where
from vmargo.results.vmargo_files import vmargo_files
from vmargo.study.definition.changes import apply_changes
from vmargo.study.stages.short_term import Ownership
from vmargo.system import Calendar, Rules
from vmargo.system.model import component_types
from vmargo.system.table_writer import table_files
from vmargo.system.validate import validate

SEEDS = range(100)


def weekly(system, policy=None):
    return [str(table.to_pydict()) for part in Run(system, policy).parts for table in part.values()]


def optimised(system):
    return weekly(system, policy_of(system)) if len(system.optimised_lakes) else None


def hourly(system):
    return Run(changed(system, paliers={"committed": False})).hourly()["generation"].to_csv()


def exported(system):
    with tempfile.TemporaryDirectory() as folder:
        (case := Path(folder, "case")).mkdir()
        for name, data in table_files(system):
            (case / name).write_bytes(data)
        vmargo.run(case, Path(folder, "run"), workers=0)
        assert cli("export", Path(folder, "run"), "--period", "weekly") == 0
        return {path.name: path.read_bytes() for path in Path(folder, "run", "export").glob("[!.]*")}


def gas_quotas(system):
    return list(vmargo_files(Run(changed(system, calendar=Calendar(2021, 52, 0, 1, 52, (1,) * 52)))))


def with_a_plant_removed(system):
    return weekly(apply_changes(system, {"remove.H0": 2021}, Problems()))


def charged(system):
    files = SimpleNamespace(folder=Folder.of_texts("no files", {}), problems=Problems(), small_stations=set)
    return repr(machines(Run(system), files))


def owned(system):
    tables = {"withdrawals.csv": "company,bus,share\n" + "".join(f"C,{area},1\n" for area in system.areas.names)}
    parts = (system.paliers, system.plants, system.renewables, system.batteries)
    tables["companies.csv"] = "plant,company\nX,C\nY,C\n" + "".join(
        f"{name},C\n" for part in parts for name, company in zip(part.names, part.company, strict=True) if not company
    )
    return Ownership(system, Folder.of_texts("owners", tables), 0, Problems())._plants.frame.to_csv()


SEEN_IN = {
    optimised: "sites.optimised sites.levels sites.recorded_inflow_m3s terminal_cuts.worth terminal_slopes.cut "
    "terminal_slopes.site terminal_slopes.value rules.class_weights rules.extra_years calendar.horizon",
    hourly: "areas.hourly_demand_mw renewables.hourly_shape blocks.holds_hour calendar.months calendar.first_day",
    exported: "situations.weight fuels.unit rules.export_chronicles rules.case_number",
    with_a_plant_removed: "plants.diversion_m3s plants.has_site_rules",
    charged: "plants.station units.palier units.available_mw",
    owned: "paliers.company plants.company renewables.company batteries.company",
    gas_quotas: "fuels.quota_factor",
}
"""Any other must move the weekly results."""
DESCRIPTIVE = ("paliers.station", "units.capacity_mw")
"""Of these the user must be told that they have no effect."""
SETTINGS = {
    "calendar.first_year": 2020,
    "calendar.steps_per_year": 4,
    "calendar.start": 1,
    "calendar.stop": 2,
    "calendar.horizon": 6,
    "calendar.months": (2, 5),
    "calendar.discount": 0.5,
    "calendar.step_discounts": (0.5, 0.6),
    "calendar.first_day": datetime.date(2021, 3, 3),
    "rules.commitment": True,
    "rules.chained": True,
    "rules.energy_reserve": False,
    "rules.peak_reserve": False,
    "rules.class_weights": (3.0, 1.0, 1.0),
    "rules.extra_years": 2,
    "rules.export_chronicles": False,
    "rules.case_number": 7,
}
OPTIONS = {
    "method": "sddp",
    "markov": False,
    "chronicles": [1],
    "terminal": {"S0": [(20.0, 9e4)]},
    "terminal_energy": [(5.0, 500.0)],
    "chained": True,
    "steady_state": True,
    "iterations": 1,
    "paths": 1,
    "outcomes": 1,
    "tolerance": 10.0,
    "risk_weight": 0.9,
    "risk_tail": 0.9,
}
COLUMNS = [(name, key) for name, kind in component_types().items() for key in kind.columns()]


@functools.cache
def usual(seed, outcome):
    system = mixed_system(seed)
    return system, outcome(system) if is_valid(system) else None


def is_valid(system):
    validate(system, lambda *_: Where(""), problems := Problems())
    return not problems.errors


def other_values(system, spec, values):
    if spec.kind is bool:
        return [~values]
    if spec.kind is str:
        return [np.full(values.shape, "other")]
    if spec.refers:
        following = (values + 1) % max(len(getattr(system, spec.refers)), 1)
        return [following, np.where(values < 0, values, following), np.full(values.shape, -1)]
    if spec.kind is int:
        return [values + 1, np.full(values.shape, 1), np.full(values.shape, 2020), np.full(values.shape, 2022)]
    is_unset = ~np.isfinite(values) | (values == 0) | (values == -1)
    uneven = 0.6 + 0.3 * np.cos(np.arange(values.size)).reshape(values.shape)
    return [np.clip(np.where(is_unset, size, values) * uneven, spec.low, spec.high) for size in (0.5, 50)]


def outcome_for(name):
    return next((outcome for outcome, names in SEEN_IN.items() if name in names.split()), weekly)


def moves(outcome, variants):
    for seed in SEEDS:
        for other in filter(is_valid, variants(mixed_system(seed))):
            before = usual(seed, outcome)[1]
            if before is not None and outcome(other) != before:
                return True
    return False


@pytest.mark.parametrize(("name", "key"), COLUMNS, ids=[".".join(column) for column in COLUMNS])
def test_a_column(name, key):
    def variants(system):
        part = getattr(system, name)
        others = other_values(system, part.columns()[key], getattr(part, key)) if len(part) else []
        distinct = {values.tobytes(): values for values in others if not np.array_equal(values, getattr(part, key))}
        return [changed(system, **{name: {key: values}}) for values in distinct.values()]

    if f"{name}.{key}" in DESCRIPTIVE:
        assert f"{key} only describes the {name}" in str(read_back(variants(mixed_system(0))[0])[1])
    else:
        assert moves(outcome_for(f"{name}.{key}"), variants)


@pytest.mark.parametrize(
    "setting",
    [f"{kind.__name__.lower()}.{field.name}" for kind in (Calendar, Rules) for field in dataclasses.fields(kind)],
)
def test_a_setting(setting):
    part, key = setting.split(".")

    def variants(system):
        has_two_years_of_two = (system.calendar.steps_per_year, system.calendar.years) == (2, 2)
        is_plain = has_two_years_of_two and not system.calendar.step_discounts
        return [changed(system, **{part: {key: SETTINGS[setting]}})] if is_plain else []

    assert moves(outcome_for(setting), variants)


@pytest.mark.parametrize("key", [key for key in OscarOptions.model_fields if key not in ("foresight", "inflows")])
def test_an_option_of_oscar(key):
    """`foresight` adds a table, which test_methods.py reads. `inflows` needs a longer record: test_inflow_chain.py."""
    usual = {"method": "sddp", "iterations": 3, "risk_weight": 0.5} if key in ONLY_FOR["sddp"] else {}

    def differs(system):
        one, other = (policy_of(system, **options).values for options in (usual, usual | {key: OPTIONS[key]}))
        return repr(dataclasses.replace(one, quality={})) != repr(dataclasses.replace(other, quality={}))

    assert any(differs(system) for system in map(mixed_system, SEEDS) if 0 in system.optimised_lakes)
