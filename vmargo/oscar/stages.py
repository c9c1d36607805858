"""SDDP's LP of one step under one set of cuts, solved for many supplies of water."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.model import WeekModel
from vmargo.dispatch.week import Cuts, Future
from vmargo.oscar.common import hold_other_lakes, oscar_week
from vmargo.solver.highs import new_highs, pass_program, run_to_optimum
from vmargo.system import System
from vmargo.system.hydro import FloodRules

BATCH = 16
MOST_BATCHES = 32


@dataclass(frozen=True)
class Unit:
    """Trials of one step and class: each pairs an inflow with starting volumes."""

    step: int
    future: Future
    usual_m3s: Floats
    """[site] the class's mean inflow, at which efficiency curves are read."""
    inflow_m3s: Floats
    """[trial, site]"""
    volume_hm3: Floats
    """[trial, lake]"""
    tolerance: float = -np.inf
    """In $: how far under their optimum `Stages.bound` may leave the trials, on average. By default it solves all."""
    seed: int = 0


class Stages:
    """What the units share. A worker keeps the last model it built, but never a basis."""

    def __init__(self, system: System) -> None:
        self.system = dataclasses.replace(system, flood_rules=FloodRules.of())
        self._model: WeekModel | None = None

    def advance(self, unit: Unit) -> tuple[Floats, Floats, Floats]:
        """For each trial: the cost to go, the step's own cost, and the [lake] end volumes."""
        program = self._program(unit)
        total, later, end = zip(*((program.solve(sides)[0], *program.left()) for sides in program.supply), strict=True)
        return np.array(total), np.add(total, later), np.maximum(end, 0.0)

    def bound(self, unit: Unit) -> tuple[Floats, Floats]:
        """For each trial, a plane under the cost to go: its height there, and its [lake] slope.

        The trials differ only in their supply of water, so the duals of any one bound them all (Chen and Powell, 1999;
        Philpott and Guan, 2008). They are solved in random batches, until the planes at hand foretell a batch within
        the tolerance. Each trial then takes its highest plane.
        """
        program = self._program(unit)
        supply, energy = program.supply, (program.supply * self.system.rivers.mwh_per_hm3).sum(axis=1)
        height, slope, trials = np.full(len(supply), -np.inf), np.zeros(supply.shape), np.arange(len(supply))
        order = np.random.default_rng([unit.seed, unit.step]).permutation(len(supply))
        for batch in np.array_split(order, min(-(-len(order) // BATCH), MOST_BATCHES)):
            # From dry to wet, each solve is a few pivots from the last.
            batch = batch[energy[batch].argsort(kind="stable")]
            costs, duals = map(np.array, zip(*map(program.solve, supply[batch]), strict=True))
            error = (costs - height[batch]).mean()
            rises = [np.einsum("ts,s->t", supply - supply[at], dual) for at, dual in zip(batch, duals, strict=True)]
            planes = costs + np.transpose(rises)
            best = planes.argmax(axis=1)
            higher = planes[trials, best] > height
            height[higher], slope[higher] = planes[higher, best[higher]], duals[best[higher]]
            height[batch], slope[batch] = costs, duals
            if error <= unit.tolerance:
                break
        return height, slope[:, self.system.optimised_lakes]

    def _program(self, unit: Unit) -> _Program:
        model, slices = self._model, unit.future.value.shape[1]
        if model is None or (model.epoch, model.slices) != (self.system.epochs[unit.step], slices):
            model = self._model = WeekModel(self.system, unit.step, slices)
        return _Program(model, unit)


class _Program:
    """A unit's LP in HiGHS, with every cut as a row."""

    def __init__(self, model: WeekModel, unit: Unit) -> None:
        system, water = model.system, model.water
        lakes, reference = system.optimised_lakes, system.sites.start_hm3[0]
        rows = np.searchsorted(system.lakes, lakes)
        future = Future(*np.zeros((2, len(system.lakes), model.slices)))
        future.width_hm3[rows], future.value[rows] = unit.future.width_hm3, unit.future.value
        model.update(oscar_week(system, unit.step, unit.usual_m3s, reference, future))
        hold_other_lakes(model)
        self.supply: Floats = water.rows.lower + (unit.inflow_m3s - unit.usual_m3s) * water.hm3_per_m3s
        """[trial, site] the sides of the water balances."""
        self.supply[:, lakes] += unit.volume_hm3 - reference[lakes]
        self._hours, self._balances, self._volumes = water.hours, water.rows.slice, water.volume.index[rows]
        self._reward = float((model.offtakes.served.cost * model.offtakes.served.upper).sum())

        self._highs = highs = new_highs()
        highs.setOptionValue("presolve", "off")
        pass_program(highs, model.lp)
        # Frozen evaporation can ask an empty lake for water that it lacks, so every site may borrow at a penalty.
        self._sites = sites = water.rows.index.astype(np.int32)
        count, none = len(sites), np.zeros(len(sites))
        penalty, entries = 20 * water.penalty / water.hours, np.arange(count, dtype=np.int32)
        highs.addCols(count, penalty, none, none + np.inf, count, entries, sites, none - 1)
        self._worth = self._add_cuts(unit.future.cuts) if unit.future.cuts else None

    def _add_cuts(self, cuts: Cuts) -> int:
        """Returns the column of the water's worth."""
        highs, size, worth = self._highs, len(cuts.intercept), int(self._highs.getNumCol())
        highs.addCol(-1.0, -np.inf, np.inf, 0, np.zeros(0, np.int32), np.zeros(0))
        values = np.column_stack([cuts.slope / -self._hours, np.ones(size)]).ravel()
        columns = np.tile(np.append(self._volumes, worth), size).astype(np.int32)
        starts = np.arange(0, len(values), len(self._volumes) + 1, dtype=np.int32)
        highs.addRows(size, np.full(size, -np.inf), cuts.intercept / self._hours, len(values), starts, columns, values)
        return worth

    def solve(self, sides: Floats) -> tuple[float, Floats]:
        """The cost to go, and its [site] slope."""
        self._highs.changeRowsBounds(len(sides), self._sites, sides, sides)
        run_to_optimum(self._highs)
        duals = np.array(self._highs.getSolution().row_dual[self._balances])
        return (self._highs.getObjectiveValue() - self._reward) * self._hours, duals * self._hours

    def left(self) -> tuple[float, list[float]]:
        """What the cuts give for the water that the last solve left, and its [lake] volumes."""
        values = self._highs.getSolution().col_value
        worth = 0.0 if self._worth is None else values[self._worth]
        return worth * self._hours, [values[column] for column in self._volumes]
