"""The state with which an hourly week starts: that of the weekly run, of a declaration, or of the week before."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.week import LONG_AGO_H, State, UnitStates
from vmargo.hourly.units.checker import SLACK
from vmargo.hourly.units.declarations import Declarations
from vmargo.hourly.weeks.expand import by_hour
from vmargo.results.stored import StoredRun
from vmargo.system import System


def units_after(mw: Floats, minimum_mw: Floats | float, before: UnitStates) -> UnitStates:
    """From [palier, hour] outputs."""
    runs = mw[:, -1] > SLACK
    is_so = np.where(runs[:, None], (mw > SLACK) & (mw >= minimum_mw - SLACK), mw <= SLACK)
    throughout = mw.shape[1] + before.hours_so * ((before.output_mw > SLACK) == runs)
    hours = np.where(is_so.all(axis=1), throughout, is_so[:, ::-1].argmin(axis=1))
    return UnitStates(mw[:, -1] * runs, hours.clip(1, LONG_AGO_H))


def state_of_run(run: StoredRun, situation: int, step: int) -> State:
    """As the weekly run had it. Before the run's first week, each palier has long been as it is in the first hour."""
    system, stored, first = run.system, run.tables(situation), run.system.calendar.start
    by_block = stored.palier_mw()
    first_mw = by_hour(system, first, by_block[0])[:, 0]
    units = UnitStates(first_mw * (first_mw > SLACK), np.full(len(first_mw), LONG_AGO_H))
    for earlier in range(first, step):
        units = units_after(by_hour(system, earlier, by_block[earlier - first]), 0.0, units)
    return dataclasses.replace(stored.state_before(step - first), units=units)


def as_declared(state: State, system: System, rules: Declarations) -> State:
    """With whatever the declarations say of it."""

    def given(values: Floats, names: Sequence[str], by_name: Mapping[str, float]) -> Floats:
        return np.array([by_name.get(name, value) for name, value in zip(names, values.tolist(), strict=True)])

    assert state.units
    output_mw, hours = state.units.output_mw.copy(), state.units.hours_so.copy()
    for name, unit in rules.units.items():
        row = system.paliers.names.index(name)
        if "last_mw" in unit.model_fields_set:
            hours[row] = hours[row] if (unit.last_mw > 0) == (output_mw[row] > 0) else LONG_AGO_H
            output_mw[row] = unit.last_mw
        if "last_state_h" in unit.model_fields_set:
            hours[row] = min(unit.last_state_h, LONG_AGO_H)
    start, sites, release_m3s = rules.start, system.sites.names, state.release_m3s
    if start.releases_m3s:
        release_m3s = given(np.zeros(len(sites)) if release_m3s is None else release_m3s, sites, start.releases_m3s)
    volume_hm3, fuel = (
        given(state.volume_hm3, sites, start.volumes_hm3),
        given(state.fuel, system.fuels.names, start.fuel_stocks),
    )
    return State(volume_hm3, fuel, release_m3s, UnitStates(output_mw, hours))
