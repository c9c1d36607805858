"""Factors, entries and removals that a study applies to its prepared case."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from vmargo.problems import Problems, Where, nearest, refuse
from vmargo.system import System

FACTORS = ("demand", "fuel_prices", "gas", "availability", "inflows", "renewables")
PREFIXES = ("factor.", "entry.", "remove.")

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
        changed = _scaled(system, key, value) if kind == "factor" else _switched(system, key, name, value)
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
        # A default of -1 stands for "as another column", and stays.
        values[key] = np.where((old == -1) & (component.columns()[key].default == -1), old, old * factor)
    return dataclasses.replace(system, **{part: component.replace(**values)})


def _scaled(system: System, key: str, factor: float) -> System:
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
    targets = {
        "demand": ("areas", ("demand_mw", "hourly_demand_mw")),
        "gas": ("fuels", ("quota",)),
        "availability": ("paliers", ("available_mw",)),
        "inflows": ("sites", ("inflow_m3s",)),
        "renewables": ("renewables", ("available_mw",)),
    }
    return _times(system, *targets[what], factor)


def _switched(system: System, key: str, name: str, year: float) -> System:
    calendar = system.calendar
    before = calendar.first_year + np.arange(calendar.steps) // calendar.steps_per_year < year
    for part, columns in _POWER.items():
        component = getattr(system, part)
        chosen = np.array([other.lower() == name.lower() for other in component.names], dtype=bool)
        if chosen.any():
            out, values = np.outer(before if key.startswith("entry.") else ~before, chosen), {}
            for column in columns:
                axes, old = component.columns()[column].axes, getattr(component, column)
                full = old.take(np.arange(calendar.steps) % old.shape[axes.index("step")], axes.index("step"))
                values[column] = full * ~(out[:, :, None] if "block" in axes else out)
            return dataclasses.replace(system, **{part: component.replace(**values)})
    known = [other for part in _POWER for other in getattr(system, part).names]
    refuse(key, f"{name} is not a palier, a hydro plant, a renewable plant or a battery. {nearest(name, known)}")
