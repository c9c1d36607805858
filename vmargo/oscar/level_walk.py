"""One class at one step of the backward sweep: the week is solved at every filling level, from empty to full."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.family import TOLERANCE
from vmargo.dispatch.model import WeekModel
from vmargo.dispatch.passes.settling import settle
from vmargo.dispatch.week import Week
from vmargo.oscar.common import OtherLakes, load_week, offsets_hm3
from vmargo.oscar.levels import Levels
from vmargo.oscar.policy import default_future
from vmargo.solver.lp import Start, Trials
from vmargo.solver.margins import STEP, one_more
from vmargo.solver.solver import Solver
from vmargo.system import System
from vmargo.system.columns import NONE

COLUMNS_PER_PART = 5000


@dataclass(frozen=True)
class Unit:
    step: int
    inflow_m3s: Floats
    marginal: Floats
    """[chain level, lake, level] the value of water left at the end."""
    basis: Start | None
    guide_hm3: Floats | None
    """None in a repeat of the last year."""
    levels: slice
    """Those that it solves."""


def level_parts(system: System, levels: Levels) -> list[slice]:
    """A large LP's levels are split among units, so that more workers can share a step. The case alone decides it.

    Each part costs one more setting up, and one more solve that starts from the step after, so it has at least two.
    Under Kirchhoff's laws that first solve takes longer than all the levels after it, so they are not split.
    """
    count = len(levels.filling)
    if system.lines.reactance.any():
        return [slice(0, count)]
    size = WeekModel(system, system.calendar.start, levels.slices).lp.column_count * len(levels.walks())
    parts = np.array_split(np.arange(count), max(min(size // COLUMNS_PER_PART, count // 2), 1))
    return [slice(int(part[0]), int(part[-1]) + 1) for part in parts]


class Stage:
    """What the units of a sweep share. A worker keeps the last model it built, but never a basis."""

    def __init__(self, system: System, levels: Levels, dearest: float) -> None:
        self.system, self.levels, self._dearest = system, levels, dearest
        self._offset_hm3 = np.minimum(offsets_hm3(system, 2 * STEP), levels.capacity_hm3 / 100)
        self._rows = np.searchsorted(system.lakes, levels.lakes)
        """[lake] its place among all the lakes, optimised or not."""
        self._walks = [(walk, levels.start_fillings(walk)) for walk in levels.walks()]
        self._seeps_to = np.setdiff1d(system.sites.seeps_to[levels.lakes], [NONE, *levels.lakes])
        """The sites that the lakes' seepage reaches, themselves aside."""
        self._model: WeekModel | None = None
        self._week: Week | None = None

    def solve(self, unit: Unit) -> tuple[Floats, Start]:
        """[chain level, lake, level] marginal values at the start of the step, and the first solve's basis."""
        levels, solver, slice_values = self.levels, Solver(unit.basis), self.levels.slice_values(unit.marginal)
        model, week = self._set_up(unit, slice_values[0])
        floors, sites = _Floors(model, levels.lakes, self._offset_hm3), np.append(levels.lakes, self._seeps_to)
        balances, count = model.water.rows.index[sites], len(levels.lakes)
        result, first_basis = np.empty(unit.marginal[..., unit.levels].shape), None
        for walk, every_level in self._walks:
            fillings = every_level[unit.levels]
            offered = levels.choose(slice_values, fillings)
            found, end_hm3 = np.empty((len(fillings), len(sites))), np.empty(fillings.shape)
            starts_hm3, trials = np.tile(week.start.volume_hm3, (len(fillings), 1)), []
            starts_hm3[:, levels.lakes] = self._starts_hm3(fillings)
            for level in model.starting_from(week, starts_hm3):
                floors.lower()
                if levels.chain_levels > 1:
                    week.future.value[self._rows] = offered[level]
                    model.stored.update(week)
                solution = settle(model, week, solver)
                first_basis = solver.last_basis() if first_basis is None else first_basis
                found[level] = one_more(solver, model.lp, solution, balances)[0]
                end_hm3[level] = model.water.volume.value(solution)[self._rows]
                if model.water.hydraulics.has_heads:
                    trials.append((solution.values, solution.duals, model.lp.cost - model.lp.charged(solution.duals)))
            later, found = levels.choose(unit.marginal, fillings), -model.water.hours * found
            values = found[:, :count] = self._read_values(week, found[:, :count], end_hm3, offered, later)
            if model.water.loses_by_volume:
                slopes = model.water.start_slopes(starts_hm3)[:, levels.lakes[:, None], sites]
                values = np.einsum("vls,vs->vl", slopes, found)
            if trials:
                solved = Trials(*map(np.array, zip(*trials, strict=True)))
                values = values + model.head_values(week, starts_hm3, solved)[:, levels.lakes]
            result[slice(None) if walk.chain_level is None else walk.chain_level, walk.reads] = values.T[walk.reads]
        assert first_basis is not None
        # Less than any penalty on water, so that no rule is broken now to spare one later.
        most = model.water.penalty[levels.lakes, None]
        return np.clip(result, -most, most), first_basis

    def _set_up(self, unit: Unit, slice_values: Floats) -> tuple[WeekModel, Week]:
        """The unit's week, whose starting volumes are then written over."""
        system, slices = self.system, self.levels.slices
        if self._model is None or self._model.epoch != system.epochs[unit.step]:
            self._model, self._week = WeekModel(system, unit.step, slices), None
        future = dataclasses.replace(default_future(system, slices), guide_hm3=unit.guide_hm3, dearest=self._dearest)
        future.width_hm3[self._rows], future.value[self._rows] = self.levels.width_hm3, slice_values
        repeated = unit.guide_hm3 is None
        self._week = load_week(self._model, self._week, unit.step, unit.inflow_m3s, future, repeated)
        return self._model, self._week

    def _starts_hm3(self, fillings: Floats) -> Floats:
        """Slightly inside the levels, so that an empty or a full lake shows the value of what it holds."""
        return fillings * self.levels.capacity_hm3 + np.where(fillings < 1, self._offset_hm3, -self._offset_hm3)

    def _read_values(self, week: Week, found: Floats, end_hm3: Floats, offered: Floats, later: Floats) -> Floats:
        """[level, lake] values, from those that the LP `found`. For each, `offered` has the values of the slices, and
        `later` those of the levels.

        A lake that ends inside a slice reports that slice's value. Reading the curve at its very volume instead lets
        values move even when a step changes a large lake by far less than a slice.
        """
        levels = self.levels
        level, lake = np.arange(len(found))[:, None], np.arange(len(levels.lakes))
        slice_value = offered[level, lake, levels.slice_at(end_hm3 + TOLERANCE)]
        valued = end_hm3 + TOLERANCE < week.at(self.system.sites.valued_up_to_hm3)[levels.lakes]
        below, part = levels.between(end_hm3 / levels.capacity_hm3)
        on_curve = later[level, lake, below] * (1 - part) + later[level, lake, below + 1] * part
        in_slice = np.abs(found - slice_value) <= 1e-7 * np.abs(slice_value) + 1e-7
        return np.where((valued | (slice_value < 0)) & in_slice, on_curve, found)


class _Floors:
    """A low lake is asked only to release no more than it must, so that no penalty enters its water value."""

    def __init__(self, model: WeekModel, lakes: Ints, offset_hm3: Floats) -> None:
        releases, self._model, self._others = model.releases, model, OtherLakes(model)
        self._rows, self._sites = (
            np.append(releases.level.index, releases.final.index),
            np.append(releases.kept, releases.ending),
        )
        self._asked_hm3, self._guides_hm3 = model.lp.row_lower[self._rows], model.guides.rows.lower.copy()
        self._is_guided = bool(np.isfinite(self._guides_hm3).any())
        self._spare_hm3 = np.zeros(len(model.system.sites))
        self._spare_hm3[lakes] = 0.7 * offset_hm3

    def lower(self) -> None:
        """To what the lakes can reach from their starting volumes."""
        model, reachable = self._model, self._model.releases.reachable_hm3() - self._spare_hm3
        model.lp.row_lower[self._rows] = np.minimum(self._asked_hm3, reachable[self._sites])
        self._others.hold()
        if self._is_guided:
            kept = np.minimum(np.maximum(reachable[model.system.lakes], 0.0), model.water.volume.upper)
            np.minimum(self._guides_hm3, (model.guides.members @ kept)[:, None], out=model.guides.rows.lower)
