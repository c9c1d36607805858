"""The backward sweep that fills OSCAR's tables.

At each step and for each class, all optimised lakes start at the same filling level, for each of a few levels, and
every lake's marginal value is read at once from its balance dual. Between levels the value is interpolated.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.family import TOLERANCE
from vmargo.dispatch.model import WeekModel
from vmargo.dispatch.settling import settle
from vmargo.dispatch.week import Week
from vmargo.engine.pool import Pool, Progress, quiet
from vmargo.oscar.classes import fit_classes
from vmargo.oscar.common import (
    Checkpoint,
    hair_hm3,
    hold_other_lakes,
    marginal_values,
    mean_start_hm3,
    oscar_week,
    repeated_year,
    terminal_future,
)
from vmargo.oscar.guides import guide_levels
from vmargo.oscar.levels import Levels
from vmargo.oscar.options import OscarOptions
from vmargo.oscar.policy import Tables, default_future
from vmargo.solver.lp import Solution, Statuses
from vmargo.solver.margins import STEP, one_more
from vmargo.solver.solver import Solver
from vmargo.system import System

CHECKPOINT_STEPS = 26
MOST_REPEATS = 50
SETTLED = 1e-3
"""A repeat of the last year that moves values by less than this share ends the search for a steady state."""


@dataclass(frozen=True)
class _Unit:
    """One class at one step, at every level."""

    step: int
    inflow_m3s: Floats
    marginal: Floats
    """[chain level, lake, level] the value of water left at the end."""
    basis: Statuses | None
    guide_hm3: Floats | None
    """None in a repeat of the last year."""


class _Stage:
    """What the units of a sweep share. A worker keeps the last model it built, but never a basis."""

    def __init__(self, system: System, levels: Levels, dearest: float) -> None:
        self.system, self.levels, self._dearest = system, levels, dearest
        self._hair_hm3 = np.minimum(hair_hm3(system, 2 * STEP), levels.capacity_hm3 / 100)
        self._rows = np.searchsorted(system.lakes, levels.lakes)
        """[lake] its place among all the lakes, optimised or not."""
        self._model: WeekModel | None = None

    def solve(self, unit: _Unit) -> tuple[Floats, Statuses]:
        """[chain level, lake, level] marginal values at the start of the step, and the first solve's basis."""
        levels, solver = self.levels, Solver(unit.basis)
        model, week = self._set_up(unit)
        slice_values = levels.slice_values(unit.marginal)
        result, first_basis = np.empty(unit.marginal.shape), None
        for walk, level in itertools.product(levels.walks(), range(len(levels.filling))):
            filling = levels.start_filling(walk, level)
            self._start_at(model, week, filling, levels.choose(slice_values, filling))
            solution = settle(model, week, solver)
            first_basis = solver.statuses() if first_basis is None else first_basis
            one_more_hm3 = (
                -model.water.hours * one_more(solver, model.lp, solution, model.water.rows.index[levels.lakes])[0]
            )
            values = self._read_values(model, week, solution, one_more_hm3, levels.choose(unit.marginal, filling))
            chain_levels = slice(None) if walk.chain_level is None else walk.chain_level
            result[chain_levels, walk.reads, level] = values[walk.reads]
        assert first_basis is not None
        # Less than any penalty on water, so that no rule is broken now to spare one later.
        most = model.water.penalty[levels.lakes, None]
        return np.clip(result, -most, most), first_basis

    def _set_up(self, unit: _Unit) -> tuple[WeekModel, Week]:
        """The unit's week, whose starting volumes and slice values `_start_at` then writes over."""
        system, slices = self.system, self.levels.slices
        if self._model is None or self._model.epoch != system.epochs[unit.step]:
            self._model = WeekModel(system, unit.step, slices)
        future = dataclasses.replace(default_future(system, slices), guide_hm3=unit.guide_hm3, dearest=self._dearest)
        future.width_hm3[self._rows] = self.levels.width_hm3
        week = oscar_week(system, unit.step, unit.inflow_m3s, mean_start_hm3(system), future, unit.guide_hm3 is None)
        self._model.update(week)
        return self._model, week

    def _start_at(self, model: WeekModel, week: Week, filling: Floats, slice_values: Floats) -> None:
        """Only the families that depend on the lakes are written again.

        Lakes start a hair off their levels, towards the inside, so that an empty or full one shows the value of the
        water that it can hold. A low lake is asked only to release no more than it must, so that no penalty enters its
        water value.
        """
        levels, hair = self.levels, self._hair_hm3
        week.start.volume_hm3[levels.lakes] = filling * levels.capacity_hm3 + np.where(filling < 1, hair, -hair)
        week.future.value[self._rows] = slice_values
        for family in model.water_families:
            family.update(week)
        reachable = model.releases.reachable_hm3()
        reachable[levels.lakes] -= 0.7 * hair
        for rows, sites in model.least_volumes():
            np.minimum(rows.lower.T, reachable[sites], out=rows.lower.T)
        hold_other_lakes(model)
        kept = np.clip(reachable[self.system.lakes], 0.0, model.water.volume.upper)
        np.minimum(model.guides.rows.lower.T, model.guides.members @ kept, out=model.guides.rows.lower.T)

    def _read_values(self, model: WeekModel, week: Week, solution: Solution, found: Floats, later: Floats) -> Floats:
        """[lake] values, from those that the LP `found`. `later` is the [lake, level] value of the water left.

        A lake that ends inside a slice reports that slice's value. Reading the curve at its very volume instead lets
        values move even when a step changes a large lake by far less than a slice.
        """
        levels, end_hm3 = self.levels, model.water.volume.value(solution)[self._rows]
        slice_value = week.future.value[self._rows, levels.slice_at(end_hm3 + TOLERANCE)]
        valued = end_hm3 + TOLERANCE < week.at(self.system.sites.valued_up_to_hm3)[levels.lakes]
        on_curve = levels.interpolate(later, (end_hm3 / levels.capacity_hm3)[:, None])[:, 0]
        in_slice = np.abs(found - slice_value) <= 1e-7 * np.abs(slice_value) + 1e-7
        return np.where((valued | (slice_value < 0)) & in_slice, on_curve, found)


class _Sweep:
    """The steps solved so far: first the repeats of the last year, then the study from its horizon backwards."""

    def __init__(self, system: System, pool: Pool, options: OscarOptions, saved: Mapping[str, Any]) -> None:
        self.system, self.pool, self.options = system, pool, options
        self.levels, self.year = Levels(system, options.chained), repeated_year(system)
        self.classes = fit_classes(system, options.markov, options.chronicles)
        self.terminal = terminal_future(system, options)
        self.guides = guide_levels(system, to_minimum=True, chronicles=options.chronicles)
        self.shared = pool.share(_Stage(system, self.levels, self.terminal.dearest))
        self.after: Floats = self._terminal_values()
        """[step, class, chain level, lake, level] the value of the water left at the end of a step."""
        # A checkpoint of format 1 may lack the rest of a first year, and has then repeated the wrong steps.
        saved = saved if saved and saved["after"].shape == self.after.shape else {}
        self.after = saved.get("after", self.after)
        self.done = int(saved.get("done", 0))
        self.repeats = int(saved.get("repeats", MOST_REPEATS if options.steady_state else system.rules.extra_years))
        self.drop_bases()

    def _terminal_values(self) -> Floats:
        levels, terminal, calendar = self.levels, self.terminal, self.system.calendar
        last = np.array([marginal_values(terminal, filling * levels.capacity_hm3) for filling in levels.filling]).T
        return np.tile(
            last,
            (max(calendar.horizon, calendar.steps_per_year), len(self.classes.probability), levels.chain_levels, 1, 1),
        )

    @property
    def total(self) -> int:
        calendar = self.system.calendar
        return self.repeats * len(self.year) + calendar.horizon - calendar.start - 1

    def drop_bases(self) -> None:
        self._bases: Sequence[Statuses | None] = [None] * len(self.classes.probability)

    def step_back(self) -> None:
        """Solve the next step in every class, and so value the water with which the step before it ends."""
        step, earlier = self._next_steps()
        inflows, later = self.classes.inflow_m3s[step], self.after[step]
        repeating = self.done < self.repeats * len(self.year)
        guide = None if repeating else self.guides[step]
        units = [_Unit(step, *of_class, guide) for of_class in zip(inflows, later, self._bases, strict=True)]
        found, self._bases = zip(*self.pool.map(_Stage.solve, self.shared, units), strict=True)
        expected = np.einsum("kj,j...->k...", self.classes.transition[earlier], np.array(found))
        before = self.after[earlier].copy()
        # More water is never worth more: the LP needs concave values.
        self.after[earlier] = -np.sort(-self.system.calendar.discount * expected, axis=-1)
        self.done += 1
        ends_a_repeat = repeating and self.done % len(self.year) == 0
        if (
            self.options.steady_state
            and ends_a_repeat
            and abs(self.after[earlier] - before).sum() <= SETTLED * abs(before).sum()
        ):
            self.repeats = self.done // len(self.year)

    def _next_steps(self) -> tuple[int, int]:
        """The step to solve and the one before it, which within a repeat of the last year wraps round."""
        past_repeats = self.done - self.repeats * len(self.year)
        if past_repeats >= 0:
            step = self.system.calendar.horizon - 1 - past_repeats
            return step, step - 1
        place = len(self.year) - 1 - self.done % len(self.year)
        return self.year[place], self.year[place - 1]

    def tables(self) -> Tables:
        """Without `markov` every class has the same values, so one is kept."""
        levels, probability = self.levels, self.classes.probability if self.options.markov else np.ones(1)
        kept = len(probability)
        limits = self.classes.limits[: self.system.calendar.horizon, : kept - 1]
        quality = {
            "method": "tables",
            "classes": kept,
            "repeats_of_last_year": self.repeats,
            "dearest_terminal": self.terminal.dearest,
            "chronicles": self.options.chronicles,
        }
        values = levels.slice_values(self.after[: self.system.calendar.horizon, :kept])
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
