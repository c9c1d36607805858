"""The backward sweep that fills OSCAR's tables.

At each step and for each class, all optimised lakes start at the same filling level, for each of a few levels, and
every lake's marginal value is read at once from its balance dual. Between levels the value is interpolated.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.model import WeekModel
from vmargo.dispatch.week import Week
from vmargo.engine.pool import Pool, Progress, quiet
from vmargo.oscar.classes import fit_classes
from vmargo.oscar.common import Checkpoint, hold_other_lakes, last_year, marginal_values, oscar_week, terminal_future
from vmargo.oscar.levels import Levels
from vmargo.oscar.options import OscarOptions
from vmargo.oscar.policy import Tables, default_future
from vmargo.solver.hot_start import Basis, Solver
from vmargo.solver.lp import Solution
from vmargo.solver.working_set import Resting
from vmargo.system import System

CHECKPOINT_STEPS = 26
MOST_REPEATS = 50
SETTLED = 1e-3
"""A repeat of the last year that moves values by less than this share ends the search for a steady state."""
RESTING = Resting(margin=0.1, memory=0)
"""Levels are walked from empty to full, so prices fall, and a palier that has left the margin seldom comes back."""


@dataclass(frozen=True)
class _Unit:
    """One class at one step, at every level."""

    step: int
    inflow_m3s: Floats
    marginal: Floats
    """[chain level, lake, level] the value of water left at the end."""
    basis: Basis | None


class _Stage:
    """What the units of a sweep share. A worker keeps the last model it built, but never a basis."""

    def __init__(self, system: System, levels: Levels) -> None:
        self.system, self.levels = system, levels
        self._rows = np.searchsorted(system.lakes, levels.lakes)
        """[lake] its place among all the lakes, optimised or not."""
        self._model: WeekModel | None = None

    def solve(self, unit: _Unit) -> tuple[Floats, Basis]:
        """[chain level, lake, level] marginal values at the start of the step, and the first solve's basis."""
        levels, solver = self.levels, Solver(unit.basis, RESTING)
        model, week = self._set_up(unit)
        slice_values = levels.slice_values(unit.marginal)
        result, first_basis = np.empty(unit.marginal.shape), None
        for walk, level in itertools.product(levels.walks(), range(len(levels.filling))):
            filling = levels.start_filling(walk, level)
            self._start_at(model, week, filling, levels.choose(slice_values, filling))
            solution = solver.solve(model.lp)
            while model.releases.meet_floods(week, solution):
                solution = solver.solve(model.lp)
            first_basis = first_basis or solver.basis()
            values = self._read_values(model, week, solution, levels.choose(unit.marginal, filling))
            chain_levels = slice(None) if walk.chain_level is None else walk.chain_level
            result[chain_levels, walk.reads, level] = values[walk.reads]
        assert first_basis
        return np.clip(result, 0.0, model.water.penalty[levels.lakes, None]), first_basis

    def _set_up(self, unit: _Unit) -> tuple[WeekModel, Week]:
        """The unit's week, whose starting volumes and slice values `_start_at` then writes over."""
        system, slices = self.system, self.levels.slices
        if self._model is None or self._model.epoch != system.epochs[unit.step]:
            self._model = WeekModel(system, unit.step, slices)
        future = default_future(system, slices)
        future.width_hm3[self._rows] = self.levels.width_hm3
        week = oscar_week(system, unit.step, unit.inflow_m3s, system.sites.start_hm3[0].copy(), future)
        self._model.update(week)
        return self._model, week

    def _start_at(self, model: WeekModel, week: Week, filling: Floats, slice_values: Floats) -> None:
        """Only the families that depend on the lakes are written again."""
        week.start.volume_hm3[self.levels.lakes] = filling * self.levels.capacity_hm3
        week.future.value[self._rows] = slice_values
        for family in (model.water, model.hydro, model.releases, model.stored):
            family.update(week)
        model.releases.forgive_low_start()
        hold_other_lakes(model)

    def _read_values(self, model: WeekModel, week: Week, solution: Solution, later: Floats) -> Floats:
        """[lake] the balance duals. `later` is the [lake, level] value of the water left at the end.

        A lake that ends inside a slice reports that slice's value. Reading the curve at its very volume instead lets
        values move even when a step changes a large lake by far less than a slice.
        """
        levels = self.levels
        dual, end_hm3 = model.water.values(solution)[levels.lakes], model.water.volume.value(solution)[self._rows]
        slice_value = week.future.value[self._rows, levels.slice_at(end_hm3)]
        valued = end_hm3 <= week.at(self.system.sites.valued_up_to_hm3)[levels.lakes]
        on_curve = levels.interpolate(later, (end_hm3 / levels.capacity_hm3)[:, None])[:, 0]
        return np.where(valued & (np.abs(dual - slice_value) <= 1e-7 * slice_value), on_curve, dual)


class _Sweep:
    """The steps solved so far: first the repeats of the last year, then the study from its horizon backwards."""

    def __init__(self, system: System, pool: Pool, options: OscarOptions, saved: Mapping[str, Any]) -> None:
        self.system, self.pool, self.options = system, pool, options
        self.levels, self.year = Levels(system, options.chained), last_year(system)
        self.classes = fit_classes(system, options.markov, options.chronicles)
        self.shared = pool.share(_Stage(system, self.levels))
        self.after: Floats = saved["after"] if saved else self._terminal_values()
        """[step, class, chain level, lake, level] the value of the water left at the end of a step."""
        self.done = int(saved.get("done", 0))
        self.repeats = int(saved.get("repeats", MOST_REPEATS if options.steady_state else system.rules.extra_years))
        self.drop_bases()

    def _terminal_values(self) -> Floats:
        levels, terminal = self.levels, terminal_future(self.system, self.options)
        last = np.array([marginal_values(terminal, filling * levels.capacity_hm3) for filling in levels.filling]).T
        return np.tile(last, (self.system.calendar.horizon, len(self.classes.probability), levels.chain_levels, 1, 1))

    @property
    def total(self) -> int:
        calendar = self.system.calendar
        return self.repeats * len(self.year) + calendar.horizon - calendar.start - 1

    def drop_bases(self) -> None:
        self._bases: Sequence[Basis | None] = [None] * len(self.classes.probability)

    def step_back(self) -> None:
        """Solve the next step in every class, and so value the water with which the step before it ends."""
        step, earlier = self._next_steps()
        inflows, later = self.classes.inflow_m3s[step], self.after[step]
        units = [_Unit(step, *of_class) for of_class in zip(inflows, later, self._bases, strict=True)]
        found, self._bases = zip(*self.pool.map(_Stage.solve, self.shared, units), strict=True)
        expected = np.einsum("kj,j...->k...", self.classes.transition[earlier], np.array(found))
        before = self.after[earlier].copy()
        # More water is never worth more: the LP needs concave values.
        self.after[earlier] = -np.sort(-self.system.calendar.discount * expected, axis=-1)
        self.done += 1
        ends_a_repeat = earlier >= step
        if (
            self.options.steady_state
            and ends_a_repeat
            and abs(self.after[earlier] - before).sum() <= SETTLED * before.sum()
        ):
            self.repeats = self.done // len(self.year)

    def _next_steps(self) -> tuple[int, int]:
        """The step to solve and the one before it, which within a repeat of the last year wraps round."""
        past_repeats = self.done - self.repeats * len(self.year)
        if past_repeats >= 0:
            step = self.system.calendar.horizon - 1 - past_repeats
            return step, step - 1
        step = self.year[-1 - self.done % len(self.year)]
        return step, self.year[-1] if step == self.year[0] else step - 1

    def tables(self) -> Tables:
        """Without `markov` every class has the same values, so one is kept."""
        levels, probability = self.levels, self.classes.probability if self.options.markov else np.ones(1)
        kept = len(probability)
        limits = self.classes.limits[: self.system.calendar.horizon, : kept - 1]
        quality = {"method": "tables", "classes": kept, "repeats_of_last_year": self.repeats}
        values = levels.slice_values(self.after[:, :kept])
        return Tables(limits, probability, quality, levels.width_hm3, values, levels.chained)


def sweep(
    system: System,
    pool: Pool,
    options: OscarOptions | None = None,
    progress: Progress = quiet,
    checkpoint: Checkpoint | None = None,
) -> Tables:
    """Water values for every step up to the horizon."""
    checkpoint = checkpoint or Checkpoint()
    state = _Sweep(system, pool, options or OscarOptions(), checkpoint.load())
    while state.done < (total := state.total):
        if state.done and state.done % CHECKPOINT_STEPS == 0:
            # Bases are not saved, so they are dropped here whether or not the sweep is interrupted.
            state.drop_bases()
            checkpoint.save(after=state.after, done=state.done, repeats=state.repeats)
        state.step_back()
        progress("OSCAR", state.done, total)
    return state.tables()
