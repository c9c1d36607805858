"""What both methods share: the steps to solve, the week as OSCAR sees it, the last water's value, and checkpoints."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vmargo.arrays import Floats
from vmargo.dispatch.model import WeekModel
from vmargo.dispatch.week import Cuts, Future, State, Week
from vmargo.oscar.options import OscarOptions
from vmargo.problems import nearest, refuse
from vmargo.solver.lp import draw
from vmargo.system import System
from vmargo.system.columns import names_of


class Checkpoint:
    """Keeps a method's state, so that it can go on after an interruption. This one keeps nothing."""

    def load(self) -> dict[str, NDArray[Any]]:
        return {}

    def save(self, **state: Any) -> None:
        pass


def repeated_year(system: System) -> list[int]:
    """The steps that stand for the year after the horizon: those of a year before, or the first year's own."""
    calendar = system.calendar
    after = range(calendar.horizon, calendar.horizon + calendar.steps_per_year)
    return [step - calendar.steps_per_year if step >= calendar.steps_per_year else step for step in after]


def mean_start_hm3(system: System) -> Floats:
    """[site] over the situations, so that their order does not matter."""
    return np.asarray(system.sites.start_hm3.sum(axis=0) / len(system.sites.start_hm3))


def oscar_week(
    system: System, step: int, inflow_m3s: Floats, volume_hm3: Floats, future: Future, repeated: bool
) -> Week:
    """Every other chronicle is the one that all situations draw, or else the mean. Fuel stocks are spread evenly,
    and each asset loses its mean share to forced outages.
    """
    stocks = system.fuels.start_stock
    fuel = stocks.sum(axis=0) / (len(stocks) * (system.calendar.horizon - system.calendar.start))
    working = system.machines.mean.at(step) if system.has_outages else None
    return Week(step, system.situations.common_draw, inflow_m3s, State(volume_hm3, fuel), future, repeated, working)


def load_week(
    model: WeekModel, held: Week | None, step: int, inflow_m3s: Floats, future: Future, repeated: bool
) -> Week:
    """Puts OSCAR's week in a model. If it holds a week of the same step, only the water is written again."""
    if held and held.step == step:
        week = dataclasses.replace(held, inflow_m3s=inflow_m3s, future=future, repeated=repeated)
        model.update_water(week)
    else:
        week = oscar_week(model.system, step, inflow_m3s, mean_start_hm3(model.system), future, repeated)
        model.update(week)
    return week


def offsets_hm3(system: System, size: float) -> Floats:
    """[optimised lake] from one to two times `size`, by name. Moved by that much, a volume sits on no kink."""
    return size * np.array([1 + draw(name) for name in names_of(system.sites.names, system.optimised_lakes)])


class OtherLakes:
    """Lakes that OSCAR does not value may cycle within the step, but neither gain nor lose over it."""

    def __init__(self, model: WeekModel) -> None:
        """Frees them of their least volumes, in a model that has just been updated."""
        system, releases, guides, self._water = model.system, model.releases, model.guides, model.water
        self._held = np.flatnonzero(~system.sites.optimised[system.lakes])
        guides.rows.lower[:] -= (guides.members[:, self._held] @ mean_start_hm3(system)[system.lakes[self._held]])[
            :, None
        ]
        for rows, sites in (
            (releases.level, releases.kept),
            (releases.final, releases.ending),
            (guides.rows, guides.sites),
            *([(model.targets.rows, model.targets.sites)] if model.targets else []),
        ):
            rows.lower[~system.sites.optimised[sites]] = -np.inf

    def hold(self) -> None:
        self._water.hold(self._held)


def check_options(system: System, options: OscarOptions) -> None:
    lakes, count = names_of(system.sites.names, system.optimised_lakes), max(len(system.sites.inflow_m3s) - 1, 1)
    for name in options.terminal:
        if name not in lakes:
            refuse("oscar.terminal", f"{name} is not an optimised lake. {nearest(name, lakes)}")
    if max(options.chronicles, default=0) > count:
        refuse("oscar.chronicles", f"the case has {count} inflow chronicles. List numbers up to that.")


def terminal_future(system: System, options: OscarOptions) -> Future:
    """The value of the water left in `System.optimised_lakes` after the last step solved."""
    lakes = system.optimised_lakes
    width, value = np.zeros((2, len(lakes), max(map(len, options.terminal.values()), default=0) + 1))
    for row, site in enumerate(lakes):
        default = [(system.capacity_hm3[site], system.sites.default_value[site])]
        tops, values = np.array(options.terminal.get(system.sites.names[site]) or default).T
        width[row, : len(tops)], value[row, : len(tops)] = np.diff(tops, prepend=0.0), values
    cuts = [found for found in (_energy_cuts(system, options), _case_cuts(system)) if found]
    return Future(
        width, value, functools.reduce(_sum, cuts) if cuts else None, dearest=dearest_terminal(system, options)
    )


def _energy_cuts(system: System, options: OscarOptions) -> Cuts | None:
    if not options.terminal_energy:
        return None
    gwh, price = np.array(options.terminal_energy).T
    corner_mwh, slope = 1000 * np.append(0.0, gwh), np.append(price, 0.0)
    worth = np.append(0.0, np.cumsum(np.diff(corner_mwh) * price))
    return Cuts(worth - slope * corner_mwh, np.outer(slope, system.rivers.mwh_per_hm3[system.optimised_lakes]))


def _case_cuts(system: System) -> Cuts | None:
    """Measured from empty lakes, so that a constant in them changes nothing."""
    cuts, rows = system.terminal_cuts, system.terminal_slopes
    if not len(rows):
        return None
    slope = np.zeros((len(cuts), len(system.optimised_lakes)))
    slope[rows.cut, system.optimised_lakes.searchsorted(rows.site)] = rows.value
    return Cuts(cuts.worth - cuts.worth.min(), slope)


def _sum(one: Cuts, other: Cuts) -> Cuts:
    slope = one.slope[:, None] + other.slope
    return Cuts(np.add.outer(one.intercept, other.intercept).ravel(), slope.reshape(-1, slope.shape[2]))


def dearest_terminal(system: System, options: OscarOptions) -> float:
    """The most that the terminal values make a hm3 worth, in $."""
    by_lake = max((abs(value) for slices in options.terminal.values() for _, value in slices), default=0.0)
    by_lake += np.abs(system.terminal_slopes.value).max(initial=0.0)
    by_energy = max((value for _, value in options.terminal_energy), default=0.0)
    return float(by_lake + by_energy * system.rivers.mwh_per_hm3[system.optimised_lakes].max(initial=0.0))


def marginal_values(future: Future, volume_hm3: Floats) -> Floats:
    """[lake] what one more hm3 is worth at some volumes."""
    above = future.width_hm3.cumsum(axis=1) >= volume_hm3[:, None] * (1 - 1e-12)
    beyond = np.minimum(future.value.min(axis=1), 0.0)
    values = np.where(above.any(axis=1), future.value[np.arange(len(volume_hm3)), above.argmax(axis=1)], beyond)
    if cuts := future.cuts:
        values = values + cuts.slope[(cuts.intercept + cuts.slope @ volume_hm3 * (1 - 1e-9)).argmin()]
    return np.asarray(values)
