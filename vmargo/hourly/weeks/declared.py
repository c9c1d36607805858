"""What a declarations file means for the weeks of a run, whose case has the network, the prices and the fleet."""

from __future__ import annotations

import numpy as np

from vmargo.formats.settings import Places
from vmargo.hourly.units.declarations import Declarations
from vmargo.hourly.units.duty import Duty
from vmargo.hourly.weeks.expand import plant_names
from vmargo.problems import Problems, Where, nearest
from vmargo.system import System
from vmargo.system.columns import at, names_of
from vmargo.system.hydro import HM3_PER_M3S_HOUR

_ACTING = ("format_version", "units", "agc_mw", "agc_offers_mw", "start")
_OF_ONE_DAY = {"last_fuel", "fuel_change_h", "notice_h", "renomination_h"}


def check_declarations(system: System, rules: Declarations, places: Places, problems: Problems) -> None:
    paliers, dispatchable = system.paliers.names, _dispatchable(system)
    for key in sorted(rules.model_fields_set - set(_ACTING)):
        told = f"{key} has no place in the weeks of a run, whose case has the rest."
        problems.error(places.of(key), f"{told} Keep only units, start, agc_mw and agc_offers_mw.")
    for name, unit in rules.units.items():
        where = places.of("units", name)
        if name not in paliers:
            problems.error(where, f"{name} is not a palier of the run. {nearest(name, paliers)}")
        elif system.paliers.forced_mw[:, paliers.index(name)].any():
            problems.warn(where, f"the declaration of {name} has no effect in the weeks in which its output is forced.")
        if name in paliers:
            most_mw = system.paliers.available_mw[0, :, paliers.index(name)]
            duty = Duty(name, unit, most_mw)
            for remark in duty.remarks_on_starts():
                problems.warn(where, remark)
            if unit.last_mw > most_mw.max() or 0 < unit.last_mw < duty.last_mw:
                told = (
                    f"last_mw of {name} is not between its minimum and its available power, and is taken as the nearer."
                )
                problems.warn(where, told)
        if idle := sorted(unit.model_fields_set & _OF_ONE_DAY):
            problems.warn(where, f"{', '.join(idle)}: no effect on the weeks of a run, but only on a day.")
    for name in (name for name in rules.agc_offers_mw if name not in dispatchable):
        told = f"{name} is neither a palier nor a hydro plant of the run."
        problems.error(places.of("agc_offers_mw", name), f"{told} {nearest(name, dispatchable)}")
    _check_start(system, rules, places, problems)
    problems.raise_errors()
    if rules.agc_offers_mw and not rules.agc_mw:
        problems.warn(
            places.of("agc_offers_mw"), "agc_offers_mw has no effect, since no reserve is asked for. Give agc_mw."
        )
    if rules.agc_mw and not agc_offers(system, rules):
        problems.warn(places.of("agc_mw"), "nothing can hold this reserve. Name some paliers under agc_offers_mw.")


def _check_start(system: System, rules: Declarations, places: Places, problems: Problems) -> None:
    sites, fuels = system.sites, system.fuels
    for key, names, most, what in (
        ("volumes_hm3", sites.names, system.capacity_hm3, "a site"),
        ("fuel_stocks", fuels.names, np.where(fuels.limited, np.inf, 0.0), "a fuel"),
        ("releases_m3s", sites.names, np.full(len(sites), np.inf), "a site"),
    ):
        for name, value in getattr(rules.start, key).items():
            where = places.of("start", key, name)
            if name not in names:
                problems.error(where, f"{name} is not {what} of the run. {nearest(name, names)}")
            elif value > most[names.index(name)]:
                problems.error(where, f"{name} can store no more than {most[names.index(name)]:g}. Lower it.")
            elif key == "releases_m3s" and (sites.release_ratio[:, names.index(name)] == np.inf).all():
                problems.warn(where, f"the last release of {name} has no effect, since it has no release_ratio.")


def warn_of_unplaced_blocks(system: System, steps: range, problems: Problems) -> None:
    """The order of the hours decides what starts and ramps cost, and what a store can do."""
    unplaced = [step for step in steps if not system.blocks.are_placed(step)]
    if unplaced := [
        step
        for step in unplaced
        if 1 < np.count_nonzero(at(system.blocks.hours, step)) < at(system.blocks.hours, step).sum()
    ]:
        order = (
            "within each day, since it has batteries" if system.has_batteries_at(unplaced[0]) else "through the step"
        )
        told = f"the case does not say when its blocks fall, so they follow one another {order}."
        problems.warn(Where("blocks"), f"{told} Place them with blocks.holds_hour.")


def warn_of_lakes_without_levels(system: System, steps: range, problems: Problems) -> None:
    """A lake without a pondage balances over the whole step, which matters if it is small."""
    inflow_m3s, hours = system.sites.inflow_m3s[0], at(system.blocks.hours, steps.start).sum()
    passing_hm3 = (
        inflow_m3s[np.array(steps) % len(inflow_m3s)].max(axis=0) @ system.rivers.drains * HM3_PER_M3S_HOUR * hours
    )
    is_small = (at(system.pondage_hm3, steps.start) == np.inf) & (system.capacity_hm3 < passing_hm3)
    if small := ", ".join(names_of(system.sites.names, system.lakes[is_small[system.lakes]])):
        told = f"these lakes hold less than a step's inflow, but may move all of it between hours: {small}."
        problems.warn(Where("sites"), f"{told} To give one a level in each hour, state its pondage_hm3.")


def _dispatchable(system: System) -> list[str]:
    return plant_names(system)[: len(system.paliers) + len(system.plants)]


def agc_offers(system: System, rules: Declarations) -> dict[int, float]:
    """MW by place among the paliers and then the hydro plants. By default, all the range of every turbine and of every
    declared palier.
    """
    names = _dispatchable(system)
    if not rules.agc_mw:
        return {}
    if rules.agc_offers_mw:
        return {names.index(name): mw for name, mw in rules.agc_offers_mw.items()}
    turbines = len(system.paliers) + np.flatnonzero(~system.plants.pump)
    return dict.fromkeys([*map(names.index, rules.units), *turbines.tolist()], np.inf)
