"""The backward sweep that fills OSCAR's tables.

At each step and for each class, all optimised lakes start at the same filling level, for each of a few levels, and
every lake's marginal value is read at once from its balance dual. Between levels the value is interpolated.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.model import WeekModel
from vmargo.engine.pool import Pool, Progress, quiet
from vmargo.oscar.classes import fit_classes
from vmargo.oscar.common import Checkpoint, hold_other_lakes, last_year, marginal_values, oscar_week, terminal_future
from vmargo.oscar.options import OscarOptions
from vmargo.oscar.policy import Tables, default_future
from vmargo.solver.hot_start import Basis, Solver
from vmargo.solver.working_set import Resting
from vmargo.system import System
from vmargo.system.columns import NONE

SLICES_PER_LEVEL = 2
CHAIN_LEVELS = 3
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

    def __init__(self, system: System, chained: bool) -> None:
        self.system, self.lakes = system, system.optimised_lakes
        counts = system.sites.levels[self.lakes]
        self.filling = np.linspace(0.0, 1.0, counts.max() + 1)
        self.capacity = system.capacity_hm3[self.lakes]
        self.slices = SLICES_PER_LEVEL * int(counts.max())
        used = SLICES_PER_LEVEL * counts[:, None]
        self.width = np.where(np.arange(self.slices) < used, self.capacity[:, None] / used, 0.0)
        self._middle = (self.width.cumsum(axis=1) - self.width / 2) / self.capacity[:, None]
        self._rows = np.searchsorted(system.lakes, self.lakes)
        above = [system.rivers.nearest_upstream(site, self.lakes) if chained else NONE for site in self.lakes]
        self.chained = np.array([NONE if site == NONE else self.lakes.searchsorted(site) for site in above])
        self.chain_levels = CHAIN_LEVELS if (self.chained != NONE).any() else 1
        self._model: WeekModel | None = None

    def _rounds(self) -> list[tuple[np.ndarray, int | None]]:
        """Which lakes each walk up the levels reads, and the chain level at which it holds the lakes above them."""
        depth = np.zeros(len(self.lakes), dtype=int)
        for _ in self.lakes:
            depth = np.where(self.chained == NONE, 0, depth[self.chained] + 1)
        groups = [group for parity in (0, 1) if (group := (depth > 0) & (depth % 2 == parity)).any()]
        return [(depth == 0, None), *((group, level) for group in groups for level in range(self.chain_levels))]

    def interpolate(self, marginal: Floats, filling: Floats) -> Floats:
        """From values [..., lake, level] to values at [lake, point] filling levels."""
        position = np.clip(filling, 0.0, 1.0) * (len(self.filling) - 1)
        below = np.minimum(position.astype(int), len(self.filling) - 2)
        lake, part = np.arange(len(self.lakes))[:, None], position - below
        return marginal[..., lake, below] * (1 - part) + marginal[..., lake, below + 1] * part

    def slice_values(self, marginal: Floats) -> Floats:
        return self.interpolate(marginal, self._middle)

    def solve(self, unit: _Unit) -> tuple[Floats, Basis]:
        """[chain level, lake, level] marginal values at the start of the step, and the first solve's basis."""
        system = self.system
        if self._model is None or self._model.epoch != system.epochs[unit.step]:
            self._model = WeekModel(system, unit.step, self.slices)
        model, solver, future = self._model, Solver(unit.basis, RESTING), default_future(system, self.slices)
        future.width_hm3[self._rows] = self.width
        result, basis, lake = np.empty(unit.marginal.shape), None, np.arange(len(self.lakes))
        values, volume = self.slice_values(unit.marginal), system.sites.start_hm3[0].copy()
        week = oscar_week(system, unit.step, unit.inflow_m3s, volume, future)
        model.update(week)
        top, last_slice = week.at(system.sites.valued_up_to_hm3)[self.lakes], (self.width > 0).sum(axis=1) - 1
        for read, chain_level in self._rounds():
            for level, own in enumerate(self.filling):
                filling = np.full(len(lake), own)
                if chain_level is not None:
                    filling[self.chained[read]] = (chain_level + 0.5) / self.chain_levels
                table = np.minimum((filling[self.chained] * self.chain_levels).astype(int), self.chain_levels - 1)
                volume[self.lakes], future.value[self._rows] = filling * self.capacity, values[table, lake]
                for family in (model.water, model.hydro, model.releases, model.stored):
                    family.update(week)
                model.releases.forgive_low_start()
                hold_other_lakes(model)
                solution = solver.solve(model.lp)
                basis = basis or solver.basis()
                found, end = model.water.values(solution)[self.lakes], model.water.volume.value(solution)[self._rows]
                # A lake that ends inside a slice reports that slice's value. Reading the curve at its very volume
                # instead lets values move even when a step changes a large lake by far less than a slice.
                inside = values[table, lake, np.minimum((end / self.width[:, 0]).astype(int), last_slice)]
                curve = self.interpolate(unit.marginal[table, lake], (end / self.capacity)[:, None])[:, 0]
                found = np.where((np.abs(found - inside) <= 1e-7 * inside) & (end <= top), curve, found)
                result[slice(None) if chain_level is None else chain_level, read, level] = found[read]
        assert basis
        return np.clip(result, 0.0, model.water.penalty[self.lakes, None]), basis


def sweep(
    system: System,
    pool: Pool,
    options: OscarOptions | None = None,
    progress: Progress = quiet,
    checkpoint: Checkpoint | None = None,
) -> Tables:
    """Water values for every step up to the horizon."""
    options, checkpoint = options or OscarOptions(), checkpoint or Checkpoint()
    calendar, stage, year = system.calendar, _Stage(system, options.chained), last_year(system)
    classes = fit_classes(system, options.markov, options.chronicles)
    count, shared = len(classes.probability), pool.share(stage)
    # [step, class, chain level, lake, level]: the value of the water left at the end of a step.
    after = np.empty((calendar.horizon, count, stage.chain_levels, len(stage.lakes), len(stage.filling)))
    terminal = terminal_future(system, options)
    after[:] = np.array([marginal_values(terminal, filling * stage.capacity) for filling in stage.filling]).T
    saved = checkpoint.load()
    after, done = saved.get("after", after), int(saved.get("done", 0))
    repeats = int(saved.get("repeats", MOST_REPEATS if options.steady_state else system.rules.extra_years))
    bases: Sequence[Basis | None] = []
    while done < (total := repeats * len(year) + calendar.horizon - calendar.start - 1):
        if done % CHECKPOINT_STEPS == 0:
            # Bases are not saved, so they are dropped here whether or not the sweep is interrupted.
            bases = [None] * count
            if done:
                checkpoint.save(after=after, done=done, repeats=repeats)
        repeating = done < repeats * len(year)
        step = year[-1 - done % len(year)] if repeating else calendar.horizon - 1 - (done - repeats * len(year))
        earlier = year[-1] if repeating and step == year[0] else step - 1
        units = [_Unit(step, classes.inflow_m3s[step, k], after[step, k], bases[k]) for k in range(count)]
        found, bases = zip(*pool.map(_Stage.solve, shared, units), strict=True)
        expected = calendar.discount * np.einsum("kj,j...->k...", classes.transition[earlier], np.array(found))
        # More water is never worth more: the LP needs concave values.
        before, after[earlier] = after[earlier].copy(), -np.sort(-expected, axis=-1)
        done += 1
        if options.steady_state and earlier >= step and abs(after[earlier] - before).sum() <= SETTLED * before.sum():
            repeats = done // len(year)
        progress("OSCAR", done, total)
    kept = count if options.markov else 1
    probability = classes.probability if options.markov else np.ones(1)
    limits = classes.limits[: calendar.horizon, : kept - 1]
    quality = {"method": "tables", "classes": kept, "repeats_of_last_year": repeats}
    return Tables(limits, probability, quality, stage.width, stage.slice_values(after[:, :kept]), stage.chained)
