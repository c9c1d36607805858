"""SDDP's LP of one step under one set of cuts, solved for many supplies of water."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.curves import Hydraulics
from vmargo.dispatch.model import WeekModel
from vmargo.dispatch.week import Cuts, Future, Week
from vmargo.engine.pool import R
from vmargo.oscar.classes import wetness
from vmargo.oscar.common import OtherLakes, load_week, mean_start_hm3, offsets_hm3
from vmargo.oscar.cut_pool import clearly_above, first_highest
from vmargo.solver.lp import Start
from vmargo.solver.solver import Solver
from vmargo.system import System
from vmargo.system.hydro import FloodRules, SeepageCurves, SurfaceCurves

OFFSET_HM3 = 1e-5
CUT_ROWS = 16
"""The LP has a row for every cut, and grows by at least this many at a time."""
_MOST_MODELS = 64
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
    repeated: bool = False
    """Whether the step only stands for one after the horizon."""
    bases: list[Start] | None = None
    """In a large network, some to start from. Its first solve adds its own."""


class Stages:
    """What the units share. A worker keeps the last models that it used, but never a basis."""

    def __init__(self, system: System) -> None:
        sites = system.sites.replace(valued_up_to_hm3=np.inf)
        curves, seeping, open_to_air = Hydraulics(system, 0), system.seepage_curves.site, system.surface_curves.site
        linear = {
            "seepage_curves": SeepageCurves.of_rows(_tangents(curves, curves.seepage_m3s, seeping, "flow_m3s")),
            "surface_curves": SurfaceCurves.of_rows(_tangents(curves, curves.surface_km2, open_to_air, "surface_km2")),
        }
        self.system = dataclasses.replace(system, flood_rules=FloodRules.of(), sites=sites, **linear)  # type: ignore[arg-type]
        self._offset_hm3 = offsets_hm3(system, OFFSET_HM3)
        self._models: dict[tuple[int, int, int], tuple[WeekModel, Week]] = {}
        """Each with the week that it last held."""

    def advance(self, unit: Unit) -> tuple[Floats, Floats, Floats]:
        """For each trial: the cost to go, the step's own cost, and the [lake] end volumes."""
        program = self._program(unit)
        first, trial = distinct(program.supply)
        total, own, end = map(np.array, zip(*map(program.advance, program.supply[first]), strict=True))
        return total[trial], own[trial], end[trial]

    def bound(self, unit: Unit) -> tuple[Floats, Floats]:
        """For each trial, a plane under the cost to go: its height there, and its [lake] slope.

        The trials differ only in their supply of water, so the duals of any one bound them all (Chen and Powell, 1999;
        Philpott and Guan, 2008). They are solved in random batches, until the planes at hand foretell a batch within
        the tolerance. Each trial then takes its highest plane.
        """
        program, lakes = self._program(unit), self.system.optimised_lakes
        first, trial = distinct(program.supply)
        supply = program.supply[first]
        energy = wetness(self.system, supply)
        # Slightly off its volumes, a trial's duals are unique. A full lake moves down, to value what it holds.
        full = unit.volume_hm3[first] > self.system.capacity_hm3[lakes] - 10 * OFFSET_HM3
        solved = supply.copy()
        solved[:, lakes] += np.where(full, -self._offset_hm3, self._offset_hm3)
        height, slope, trials = np.full(len(supply), -np.inf), np.zeros(supply.shape), np.arange(len(supply))
        varied = np.flatnonzero(((supply != supply[0]) | (solved != supply)).any(axis=0)).tolist()
        order = np.random.default_rng([unit.seed, unit.step]).permutation(len(supply))
        for batch in np.array_split(order, min(-(-len(order) // BATCH), MOST_BATCHES)):
            # From dry to wet, each solve is a few pivots from the last.
            batch = batch[energy[batch].argsort(kind="stable")]
            costs, duals = map(np.array, zip(*map(program.plane, solved[batch]), strict=True))
            planes = np.tile(costs, (len(supply), 1))
            for site in varied:
                planes += (supply[:, site, None] - solved[batch, site]) * duals[:, site]
            costs = planes[batch, np.arange(len(batch))]
            error = (costs - height[batch]).mean()
            best = first_highest(planes, axis=1)
            higher = clearly_above(planes[trials, best], height)
            height[higher], slope[higher] = planes[higher, best[higher]], duals[best[higher]]
            height[batch], slope[batch] = costs, duals
            if error <= unit.tolerance:
                break
        return height[trial], slope[trial] @ program.start_slopes.T

    def with_basis(self, request: tuple[Callable[[Stages, Unit], R], Unit, list[Start]]) -> tuple[R, Start]:
        """`advance` or `bound` from the nearest of some bases, and the basis of its first solve."""
        method, unit, bases = request
        return method(self, dataclasses.replace(unit, bases=(own := [*bases]))), own[-1]

    def _program(self, unit: Unit) -> _Program:
        epoch, slices, cuts = self.system.epochs[unit.step], unit.future.value.shape[1], unit.future.cuts
        rows = _rows_for(len(cuts.intercept)) if cuts else 0
        key = epoch, slices, rows
        model, last = self._models.pop(key, None) or (WeekModel(self.system, unit.step, slices, rows), None)
        model.water.losses_stop_when_empty = False
        program = _Program(model, unit, last)
        self._models[key] = model, program.week
        if len(self._models) > _MOST_MODELS:
            del self._models[next(iter(self._models))]
        return program


def _tangents(curves: Hydraulics, curve: Callable[[Floats], Floats], sites: Ints, key: str) -> list[dict[str, float]]:
    """The ends of a curve's tangent at each site's mean starting volume; or of the line from zero, where the tangent
    would be negative.
    """
    start, full = mean_start_hm3(curves.system), curves.system.capacity_hm3
    height, slope = curve(start), np.maximum(curves.slopes(curve, start), 0.0)
    slope = np.where(slope * start > height, height / np.maximum(start, 1e-12), slope)
    return [
        {"site": site, "volume_hm3": volume, key: height[site] + slope[site] * (volume - start[site])}
        for site in np.unique(sites)
        for volume in (0.0, full[site])
    ]


def _rows_for(cuts: int) -> int:
    """One of a few sizes, so that models are seldom built anew."""
    step = max(CUT_ROWS, 2 ** (cuts.bit_length() - 3))
    return int(step * math.ceil(cuts / step))


def distinct(rows: Floats) -> tuple[Ints, Ints]:
    """The first row of each kind, in their own order, and the place of every row among those."""
    rounded = np.ascontiguousarray(rows.round(6) + 0.0)
    keys = rounded.view(f"V{rounded[0].nbytes}").ravel().tolist() if rounded.size else [b""] * len(rows)
    firsts = dict(zip(reversed(keys), range(len(keys) - 1, -1, -1), strict=True))
    first_of = np.fromiter(map(firsts.__getitem__, keys), int, len(keys))
    first = np.flatnonzero(first_of == np.arange(len(keys)))
    return first, first.searchsorted(first_of)


class _Program:
    """A unit's LP, with every cut as a row."""

    def __init__(self, model: WeekModel, unit: Unit, held: Week | None) -> None:
        """`held` is the week that the model holds, if any."""
        system, water, lakes = model.system, model.water, model.system.optimised_lakes
        self._model, self._solver, self._rows = model, Solver(), system.lakes.searchsorted(lakes)
        if unit.bases is not None:
            self._solver.start_near(unit.bases)
        future = self._widened(unit.future)
        self.week = load_week(model, held, unit.step, unit.usual_m3s, future, unit.repeated)
        OtherLakes(model).hold()
        start_hm3 = np.tile(self.week.start.volume_hm3, (len(unit.volume_hm3), 1))
        start_hm3[:, lakes] = unit.volume_hm3
        self.supply = water.sides_hm3(self.week, unit.inflow_m3s, start_hm3)
        """[trial, site] the sides of the water balances."""
        reward = float((model.offtakes.served.cost * model.offtakes.served.upper).sum())
        self._offset = reward * water.hours + (model.cuts.origin if model.cuts else 0.0)

    @property
    def start_slopes(self) -> Floats:
        """[lake, site] of those sides."""
        water, lakes = self._model.water, self._model.system.optimised_lakes
        return (water.start_slopes(self.week.start.volume_hm3) if water.loses_by_volume else np.eye(len(water.rows)))[
            lakes
        ]

    def _widened(self, future: Future) -> Future:
        """From the optimised lakes to all of them."""
        count, rows = len(self._model.system.lakes), self._rows
        width, value = np.zeros((2, count, self._model.slices))
        width[rows], value[rows] = future.width_hm3, future.value
        cuts = future.cuts and Cuts(future.cuts.intercept, future.cuts.slope @ np.eye(count)[rows])
        return Future(width, value, cuts, dearest=future.dearest)

    def plane(self, sides: Floats) -> tuple[float, Floats]:
        """The cost to go, and its [site] slope."""
        water = self._model.water
        water.rows.lower[:] = water.rows.upper[:] = sides
        solution = self._solver.solve(self._model.lp)
        return solution.objective * water.hours - self._offset, water.rows.dual(solution) * water.hours

    def advance(self, sides: Floats) -> tuple[float, float, Floats]:
        """The cost to go, the part of it that is the step's own, and the [lake] volumes left."""
        model, water = self._model, self._model.water
        water.rows.lower[:] = water.rows.upper[:] = sides
        solution = self._solver.solve(model.lp)
        total = solution.objective * water.hours - self._offset
        left = -(model.stored.slices.cost * model.stored.slices.value(solution)).sum() * water.hours
        if model.cuts:
            left += model.cuts.worth.value(solution)[0] * water.hours + model.cuts.origin
        return total, total + left, water.end_hm3(solution)[model.system.optimised_lakes]
