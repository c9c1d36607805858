"""What a declarations file means for the weeks of a run, whose case has the network, the prices and the fleet."""

from __future__ import annotations

import numpy as np

from vmargo.formats.settings import Places
from vmargo.hourly.units.declarations import Declarations
from vmargo.hourly.units.duty import Duty
from vmargo.hourly.weeks.expand import plant_names
from vmargo.problems import Problems, nearest
from vmargo.system import System

_ACTING = ("format_version", "units", "agc_mw", "agc_offers_mw")
_OF_ONE_DAY = {"last_mw", "last_state_h", "last_fuel", "fuel_change_h", "notice_h", "renomination_h"}


def check_declarations(system: System, rules: Declarations, places: Places, problems: Problems) -> None:
    paliers, dispatchable = system.paliers.names, _dispatchable(system)
    for key in sorted(rules.model_fields_set - set(_ACTING)):
        told = f"{key} has no place in the weeks of a run, whose case has the rest."
        problems.error(places.of(key), f"{told} Keep only units, agc_mw and agc_offers_mw.")
    for name, unit in rules.units.items():
        where = places.of("units", name)
        if name not in paliers:
            problems.error(where, f"{name} is not a palier of the run. {nearest(name, paliers)}")
        elif system.paliers.forced_mw[:, paliers.index(name)].any():
            problems.warn(where, f"the declaration of {name} has no effect in the weeks in which its output is forced.")
        if name in paliers:
            most_mw = system.paliers.available_mw[0, :, paliers.index(name)]
            for remark in Duty(name, unit, most_mw).remarks_on_starts():
                problems.warn(where, remark)
        if idle := sorted(unit.model_fields_set & _OF_ONE_DAY):
            problems.warn(where, f"{', '.join(idle)}: no effect on the weeks of a run, which gives each unit's state.")
    for name in (name for name in rules.agc_offers_mw if name not in dispatchable):
        told = f"{name} is neither a palier nor a hydro plant of the run."
        problems.error(places.of("agc_offers_mw", name), f"{told} {nearest(name, dispatchable)}")
    problems.raise_errors()
    if rules.agc_offers_mw and not rules.agc_mw:
        problems.warn(
            places.of("agc_offers_mw"), "agc_offers_mw has no effect, since no reserve is asked for. Give agc_mw."
        )
    if rules.agc_mw and not agc_offers(system, rules):
        problems.warn(places.of("agc_mw"), "nothing can hold this reserve. Name some paliers under agc_offers_mw.")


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
