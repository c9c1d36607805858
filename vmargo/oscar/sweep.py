"""The backward sweep that fills OSCAR's tables.

At each step and for each class, all optimised lakes start at the same filling level, for each of a few levels, and
every lake's marginal value is read at once from its balance dual. Between levels the value is interpolated.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vmargo.dispatch.model import WeekModel
from vmargo.dispatch.solver import Basis, Solver
from vmargo.dispatch.week import Stocks, Week
from vmargo.oscar.classes import fit_classes
from vmargo.oscar.policy import Tables, default_future
from vmargo.system import System
from vmargo.system.columns import Floats
from vmargo.system.time import FAMILIES
from vmargo.work import Pool, Progress, quiet

SLICES_PER_LEVEL = 2


@dataclass(frozen=True)
class _Unit:
    """One class at one step, at every level."""

    step: int
    inflow_m3s: Floats
    marginal: Floats
    """[lake, level] the value of water left at the end."""
    basis: Basis | None


class _Stage:
    """What the units of a sweep share. A worker keeps the last model it built, but never a basis."""

    def __init__(self, system: System) -> None:
        self.system, self.lakes = system, system.optimised_lakes
        counts = system.sites.levels[self.lakes]
        self.filling = np.linspace(0.0, 1.0, counts.max() + 1)
        self.capacity = system.capacity_hm3[self.lakes]
        self.slices = SLICES_PER_LEVEL * int(counts.max())
        used = SLICES_PER_LEVEL * counts[:, None]
        self.width = np.where(np.arange(self.slices) < used, self.capacity[:, None] / used, 0.0)
        self._middle = (self.width.cumsum(axis=1) - self.width / 2) / self.capacity[:, None]
        self._rows = np.searchsorted(system.lakes, self.lakes)
        self._held = np.flatnonzero(~system.sites.optimised[system.lakes])
        self.chronicles = {family: _usual(getattr(system.situations, family)) for family in FAMILIES}
        self._model: WeekModel | None = None

    def interpolate(self, marginal: Floats, filling: Floats) -> Floats:
        """From values [..., lake, level] to values at [lake, point] filling levels."""
        position = np.clip(filling, 0.0, 1.0) * (len(self.filling) - 1)
        below = np.minimum(position.astype(int), len(self.filling) - 2)
        lake, part = np.arange(len(self.lakes))[:, None], position - below
        return marginal[..., lake, below] * (1 - part) + marginal[..., lake, below + 1] * part

    def slice_values(self, marginal: Floats) -> Floats:
        return self.interpolate(marginal, self._middle)

    def solve(self, unit: _Unit) -> tuple[Floats, Basis]:
        """[lake, level] marginal values at the start of the step, and the basis that the lowest level ended with."""
        system, sites = self.system, self.system.sites
        if self._model is None or self._model.epoch != system.epochs[unit.step]:
            self._model = WeekModel(system, unit.step, self.slices)
        model, solver, future = self._model, Solver(unit.basis), default_future(system, self.slices)
        value = self.slice_values(unit.marginal)
        future.width_hm3[self._rows], future.value[self._rows] = self.width, value
        # A stock of fuel is spread evenly over the horizon.
        initial, calendar = Stocks.initial(system), system.calendar
        fuel = initial.fuel / (calendar.horizon - calendar.start)
        dearest = model.water.penalty[self.lakes]
        found, ends = np.empty((2, len(self.lakes), len(self.filling)))
        for level, filling in enumerate(self.filling):
            volume = initial.volume_hm3.copy()
            volume[self.lakes] = filling * self.capacity
            week = Week(unit.step, self.chronicles, unit.inflow_m3s, Stocks(volume, fuel), future)
            self._update(model, week, first=level == 0)
            solution = solver.solve(model.lp)
            found[:, level] = model.water.values(solution)[self.lakes]
            ends[:, level] = model.water.volume.value(solution)[self._rows]
            if level == 0:
                basis = solver.basis()
        # A lake that ends inside a slice reports that slice's value. Reading the curve at its very volume instead
        # lets values move even when a step changes a large lake by far less than a slice.
        inside = np.minimum((ends / self.width[:, :1]).astype(int), (self.width > 0).sum(axis=1, keepdims=True) - 1)
        follows = np.isclose(found, np.take_along_axis(value, inside, axis=1), rtol=1e-7, atol=0.0)
        follows &= ends <= week.at(sites.valued_up_to_hm3)[self.lakes, None]
        found = np.where(follows, self.interpolate(unit.marginal, ends / self.capacity[:, None]), found)
        return np.clip(found, 0.0, dearest[:, None]), basis

    def _update(self, model: WeekModel, week: Week, first: bool) -> None:
        for family in model.families if first else (model.water, model.hydro, model.releases):
            family.update(week)
        model.releases.forgive_low_start()
        # Lakes that OSCAR does not value may cycle within the step, but neither gain nor lose over it.
        water, held = model.water, self.system.lakes[self._held]
        gain = (water.inflow_hm3 - water.diversion_hm3)[held]
        water.rows.lower[held] = water.rows.upper[held] = gain
        water.volume.upper[self._held] = 0.0
        model.releases.level.lower[~self.system.sites.optimised[model.releases.kept]] = 0.0


def _usual(chronicles: np.ndarray) -> int:
    """The chronicle that every situation draws, or else the mean."""
    return int(chronicles[0]) if (chronicles == chronicles[0]).all() else 0


def sweep_steps(system: System) -> list[int]:
    """The steps in the order solved: the repeats of the last year, then the horizon, all backwards."""
    calendar = system.calendar
    last_year = range(max(calendar.horizon - calendar.steps_per_year, 0), calendar.horizon)
    return [*range(calendar.start + 1, calendar.horizon), *list(last_year) * system.rules.extra_years][::-1]


def sweep(
    system: System, pool: Pool, markov: bool = True, chronicles: Sequence[int] = (), progress: Progress = quiet
) -> Tables:
    """Water values for every step up to the horizon."""
    calendar, stage = system.calendar, _Stage(system)
    classes = fit_classes(system, markov, chronicles)
    count = len(classes.probability)
    shared = pool.share(stage)
    # [step, class, lake, level]: the value of water left at the end of a step. Past the sweep, the default.
    after = np.empty((calendar.horizon, count, len(stage.lakes), len(stage.filling)))
    after[:] = system.sites.default_value[stage.lakes, None]
    marginal = after[0].copy()
    bases: Sequence[Basis | None] = [None] * count
    steps = sweep_steps(system)
    for done, (step, earlier) in enumerate(itertools.pairwise([*steps, calendar.start]), 1):
        units = [_Unit(step, classes.inflow_m3s[step, k], marginal[k], bases[k]) for k in range(count)]
        found, bases = zip(*pool.map(_Stage.solve, shared, units), strict=True)
        expected = calendar.discount * np.einsum("kj,jln->kln", classes.transition[earlier], np.array(found))
        # More water is never worth more: the LP needs concave values.
        marginal = after[earlier] = -np.sort(-expected, axis=2)
        progress("OSCAR", done, len(steps))
    kept = slice(None) if markov else slice(1)
    limits = classes.limits[: calendar.horizon, : count - 1 if markov else 0]
    probability = classes.probability if markov else np.ones(1)
    return Tables(stage.width, stage.slice_values(after[:, kept]), limits, probability)
