"""Factors, entries and removals that a study applies to its prepared case."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.problems import Problems, Where, nearest, refuse
from vmargo.system import System
from vmargo.system.columns import names_of

FACTORS = ("demand", "fuel_prices", "gas", "availability", "inflows", "renewables")
PREFIXES = ("factor.", "entry.", "remove.")

_NOT_GAS = {"coal", "carbon", "carbón", "oil", "diesel", "uranium", "uranio"}
_POWER = {
    "paliers": ("available_mw", "forced_mw"),
    "plants": ("capacity_mw",),
    "renewables": ("available_mw",),
    "batteries": ("power_mw", "charge_mw"),
}


def apply_changes(system: System, changes: Mapping[str, Any], problems: Problems) -> System:
    """`factor.WHAT` multiplies; `entry.PLANT` keeps a plant out until a year; `remove.PLANT`, from a year on."""
    for key, value in changes.items():
        kind, _, name = key.partition(".")
        if not isinstance(value, int | float) or not 0 <= value < 1e6:
            refuse(key, f"'{value}' will not do. Give {'a factor such as 1.05' if kind == 'factor' else 'a year'}.")
        changed = (
            _scaled(system, key, value, problems) if kind == "factor" else _switched(system, key, name, value, problems)
        )
        if kind == "factor" and value != 1 and _is_unchanged(system, changed):
            problems.warn(Where(key), "has no effect, since the case has nothing that it multiplies.")
        system = changed
    return system


def _is_unchanged(before: System, after: System) -> bool:
    parts = ((old, new) for (_, old), (_, new) in zip(before.components(), after.components(), strict=True))
    return all(
        np.array_equal(getattr(old, key), getattr(new, key))
        for old, new in parts
        if old is not new
        for key in old.columns()
    )


def _times(system: System, part: str, columns: tuple[str, ...], factor: Any) -> System:
    component = getattr(system, part)
    values = {}
    for key in columns:
        old = getattr(component, key)
        # A default of -1 stands for "as another column", and an infinite one for "none". They stay.
        stays = np.isinf(old) | ((old == -1) & (component.columns()[key].default == -1))
        values[key] = np.where(stays, old, np.where(stays, 0.0, old) * factor)
    return _with(system, part, **values)


def _with(system: System, part: str, **values: Any) -> System:
    return dataclasses.replace(system, **{part: getattr(system, part).replace(**values)})


def _scaled(system: System, key: str, factor: float, problems: Problems) -> System:
    what, _, fuel = key.removeprefix("factor.").partition(".")
    if what not in FACTORS or (fuel and what != "fuel_prices"):
        refuse(key, f"is not a factor. {nearest(what, FACTORS)}")
    if what == "fuel_prices":
        fuels = system.fuels
        chosen = np.array(
            [fuel.lower() in ("", name.lower(), kind) for name, kind in zip(fuels.names, fuels.kind, strict=True)]
        )
        if not chosen.any():
            refuse(key, f"{fuel} is not a fuel or a class of fuel. {nearest(fuel, [*fuels.names, *fuels.kind])}")
        by_burner = np.where(chosen[system.palier_fuels.fuel], factor, 1.0)
        return _times(system, "palier_fuels", ("cost", "cost_b", "cost_g"), by_burner)
    if what == "gas":
        gases = _gases(system)
        if guessed := [
            name
            for name in names_of(system.fuels.names, np.flatnonzero(gases & (system.fuels.kind == "")))
            if "gas" not in name.lower()
        ]:
            problems.warn(
                Where(key), f"takes {', '.join(guessed)} for gas, since no fuel is marked so. Give each fuel its kind."
            )
        return _times(system, "fuels", ("quota", "delivery", "quota_factor"), np.where(gases, factor, 1.0))
    if what == "availability":
        return _times(_times(system, "paliers", ("available_mw",), factor), "units", ("available_mw",), factor)
    targets = {
        "demand": ("areas", ("demand_mw", "hourly_demand_mw")),
        "inflows": ("sites", ("inflow_m3s", "recorded_inflow_m3s")),
        "renewables": ("renewables", ("available_mw", "capacity_mw")),
    }
    return _times(system, *targets[what], factor)


def _gases(system: System) -> Flags:
    """[fuel] the supplied ones of the class gas. Those without a class are told by name, or else all count."""
    fuels = system.fuels
    words = [set(re.findall(r"[^\W\d_]+", name.lower())) for name in fuels.names]
    unknown = (fuels.kind == "") & np.array([not each & _NOT_GAS for each in words], dtype=bool)
    is_gas = (fuels.kind == "gas") | (unknown & np.array(["gas" in each for each in words], dtype=bool))
    supplied = fuels.quota.any(axis=(0, 1)) | fuels.delivery.any(axis=(0, 1))
    return np.asarray(supplied & (is_gas if is_gas.any() else unknown))


def _switched(system: System, key: str, name: str, year: float, problems: Problems) -> System:
    calendar = system.calendar
    before = calendar.first_year + np.arange(calendar.steps) // calendar.steps_per_year < year
    for part, columns in _POWER.items():
        chosen = np.array([other.lower() == name.lower() for other in getattr(system, part).names], dtype=bool)
        if chosen.any():
            out = np.outer(before if key.startswith("entry.") else ~before, chosen)
            if part == "plants":
                system = _without_duties(system, out, Where(key), problems)
            if part == "paliers":
                system = _reset(system, "units", out[:, system.units.palier], capacity_mw=0.0, available_mw=0.0)
            return _reset(system, part, out, **dict.fromkeys(columns, 0.0))
    known = [other for part in _POWER for other in getattr(system, part).names]
    refuse(key, f"{name} is not a palier, a hydro plant, a renewable plant or a battery. {nearest(name, known)}")


def _by_step(system: System, part: str, column: str) -> Floats:
    """With its whole step axis."""
    component = getattr(system, part)
    axis, values = component.columns()[column].axes.index("step"), getattr(component, column)
    return np.asarray(values.take(np.arange(system.calendar.steps) % values.shape[axis], axis))


def _reset(system: System, part: str, where: Flags, **values: float) -> System:
    """Gives columns other values at some [step, asset]."""
    declared = getattr(system, part).columns()
    changed = {
        column: np.where(
            where[:, :, None] if "block" in declared[column].axes else where, value, _by_step(system, part, column)
        )
        for column, value in values.items()
    }
    return _with(system, part, **changed) if where.any() else system


def _without_duties(system: System, out: Flags, where: Where, problems: Problems) -> System:
    """Without the diversions and the rules that some [step, plant] impose on their sites."""
    plants, joint = system.plants, system.joint_releases
    in_service, at_site = (
        _by_step(system, "plants", "capacity_mw") > 0,
        plants.site[:, None] == np.arange(len(system.sites)),
    )
    gone_m3s = ((out & in_service) * plants.diversion_m3s) @ at_site
    if gone_m3s.any():
        system = _with(
            system, "sites", diversion_m3s=np.maximum(_by_step(system, "sites", "diversion_m3s") - gone_m3s, 0.0)
        )
    ruling = in_service & plants.has_site_rules
    freed = (ruling @ at_site) & ~((ruling & ~out) @ at_site)
    system = _reset(
        system, "sites", freed, min_release_m3s=0.0, max_release_m3s=np.inf, min_hm3=0.0, release_ratio=np.inf
    )
    for site in np.flatnonzero((((ruling & out) @ at_site) & ~freed).any(axis=0)).tolist():
        told = f"the plant's rules of release stay, since another at {system.sites.names[site]} has some too."
        problems.warn(where, f"{told} To take them away, give the plant its years in the case itself.")
    system = _reset(system, "flood_rules", freed[:, system.flood_rules.site], release_m3s=0.0)
    return _reset(system, "joint_releases", freed[:, joint.site] | freed[:, joint.other_site], min_m3s=0.0)
