"""Stochastic dual dynamic programming on the joint state of the optimised lakes.

Its bound is a bound of a convex model: inflows follow the fitted classes, paliers are not committed, head and
evaporation stay at those of the starting volumes, flood and gradient rules are off, and penalties count as cost.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from vmargo.dispatch.model import WeekModel
from vmargo.dispatch.solver import new_highs, pass_program, run_to_optimum
from vmargo.dispatch.week import Cuts, Future
from vmargo.oscar.classes import fit_classes
from vmargo.oscar.common import Checkpoint, hold_other_lakes, last_year, oscar_week, terminal_future
from vmargo.oscar.options import OscarOptions
from vmargo.oscar.policy import CutSets
from vmargo.system import System
from vmargo.system.columns import Floats
from vmargo.system.hydro import FloodRules
from vmargo.work import Pool, Progress, quiet

OUTCOMES_PER_UNIT = 24
SIMULATED_PATHS = 100
STALL = 5


@dataclass(frozen=True)
class _Unit:
    """Solves of one step under one set of cuts: each pairs an inflow with starting volumes."""

    step: int
    future: Future
    inflow_m3s: Floats
    """[solve, site]"""
    volume_hm3: Floats
    """[solve, lake]"""


class _Stage:
    def __init__(self, system: System) -> None:
        self.system = dataclasses.replace(system, flood_rules=FloodRules.of())
        self._models: dict[tuple[int, int], WeekModel] = {}

    def solve(self, unit: _Unit) -> tuple[Floats, Floats, Floats, Floats]:
        """For each solve: cost to go, the step's own cost, [lake] slope of the cost to go, and [lake] end volumes."""
        system, slices = self.system, unit.future.value.shape[1]
        lakes, key = system.optimised_lakes, (int(system.epochs[unit.step]), slices)
        if key not in self._models:
            self._models = {key: WeekModel(system, unit.step, slices)}
        model, rows = self._models[key], np.searchsorted(system.lakes, lakes)
        water, lp, reference = model.water, model.lp, system.sites.start_hm3[0]
        future = Future(*np.zeros((2, len(system.lakes), slices)))
        future.width_hm3[rows], future.value[rows] = unit.future.width_hm3, unit.future.value
        usual = unit.inflow_m3s.mean(axis=0) if system.efficiency_curves.by_flow.any() else unit.inflow_m3s[0]
        model.update(oscar_week(system, unit.step, usual, reference, future))
        hold_other_lakes(model)
        highs, count = new_highs(), len(lakes)
        highs.setOptionValue("presolve", "off")
        pass_program(highs, lp)
        # Frozen evaporation can ask an empty lake for water that it lacks, so every site may borrow at a penalty.
        sites = water.rows.index.astype(np.int32)
        none, entries = np.zeros(len(sites)), np.arange(len(sites), dtype=np.int32)
        highs.addCols(
            len(sites), 20 * water.penalty / water.hours, none, none + np.inf, len(sites), entries, sites, none - 1
        )
        volumes, worth = water.volume.index[rows], lp.column_count + len(sites)
        if cuts := unit.future.cuts:
            highs.addCol(-1.0, -np.inf, np.inf, 0, np.zeros(0, np.int32), np.zeros(0))
            size = len(cuts.intercept)
            values = np.column_stack([cuts.slope / -water.hours, np.ones(size)]).ravel()
            columns = np.tile(np.append(volumes, worth), size).astype(np.int32)
            starts = np.arange(0, len(values), count + 1, dtype=np.int32)
            highs.addRows(
                size, np.full(size, -np.inf), cuts.intercept / water.hours, len(values), starts, columns, values
            )

        supply = water.rows.lower + (unit.inflow_m3s - usual) * water.hm3_per_m3s
        supply[:, lakes] += unit.volume_hm3 - reference[lakes]
        total, later = np.empty(len(supply)), np.zeros(len(supply))
        slope, end = np.empty((2, len(supply), count))
        balances, kept = sites[lakes].tolist(), volumes.tolist()
        for index, sides in enumerate(supply):
            highs.changeRowsBounds(len(sites), sites, sides, sides)
            run_to_optimum(highs)
            solution = highs.getSolution()
            primal, dual = solution.col_value, solution.row_dual
            total[index], later[index] = highs.getObjectiveValue(), primal[worth] if cuts else 0.0
            slope[index], end[index] = [dual[row] for row in balances], [primal[column] for column in kept]
        total -= (model.offtakes.served.cost * model.offtakes.served.upper).sum()
        return total * water.hours, (total + later) * water.hours, slope * water.hours, np.maximum(end, 0.0)


class _CutPool:
    """One step's cuts on the cost to go, for each class. Only those highest at some visited state are used."""

    def __init__(self, classes: int, lakes: int) -> None:
        self.points, self.costs, self.slopes = (
            np.zeros((0, lakes)),
            np.zeros((classes, 0)),
            np.zeros((classes, 0, lakes)),
        )
        self._intercepts, self._highest, self._best = (
            np.zeros((classes, 0)),
            np.zeros((classes, 0)),
            np.zeros((classes, 0), int),
        )

    def add(self, points: Floats, costs: Floats, slopes: Floats) -> None:
        """[point, lake] states, with each class's [class, point] cost and [class, point, lake] slope there."""
        old, intercepts = len(self.points), costs - (slopes * points).sum(axis=2)
        challenge = intercepts[:, :, None] + (slopes[:, :, None] * self.points).sum(axis=3)
        wins = challenge.max(axis=1) > self._highest
        self._best, self._highest = (
            np.where(wins, old + challenge.argmax(axis=1), self._best),
            np.maximum(challenge.max(axis=1), self._highest),
        )
        self.points, self.costs = np.concatenate([self.points, points]), np.concatenate([self.costs, costs], axis=1)
        self.slopes, self._intercepts = (
            np.concatenate([self.slopes, slopes], axis=1),
            np.concatenate([self._intercepts, intercepts], axis=1),
        )
        at_new = self._intercepts[:, :, None] + (self.slopes[:, :, None] * points).sum(axis=3)
        self._best = np.concatenate([self._best, at_new.argmax(axis=1)], axis=1)
        self._highest = np.concatenate([self._highest, at_new.max(axis=1)], axis=1)

    def cuts(self, wet: int) -> Cuts | None:
        """As the value of water, which is the cost to go negated."""
        used = np.unique(self._best[wet])
        return Cuts(-self._intercepts[wet, used], -self.slopes[wet, used]) if len(used) else None


def risk_adjusted(probability: Floats, costs: Floats, weight: float, tail: float) -> Floats:
    """[class, point, outcome] weights under (1 - weight) x mean + weight x CVaR, from [class, outcome] and [point,
    outcome].
    """
    order = np.argsort(-costs, axis=1, kind="stable")
    worst = np.diff(np.minimum(probability[:, order].cumsum(axis=2), tail), axis=2, prepend=0.0) / tail
    return (1 - weight) * probability[:, None] + weight * np.take_along_axis(worst, order.argsort(axis=1)[None], axis=2)


class _Training:
    def __init__(self, system: System, pool: Pool, options: OscarOptions) -> None:
        calendar, self.system, self.pool, self.options = system.calendar, system, pool, options
        self.steps = [*range(calendar.start, calendar.horizon), *list(last_year(system)) * system.rules.extra_years]
        weights = system.rules.class_weights if options.markov else (1.0,)
        self.classes = fit_classes(system, options.markov, options.chronicles, weights)
        each = (
            options.outcomes if options.markov else len(options.chronicles) or max(len(system.sites.inflow_m3s) - 1, 1)
        )
        finer = fit_classes(system, False, options.chronicles, np.repeat(weights, each).tolist())
        self.inflows = finer.inflow_m3s.reshape(calendar.steps, len(weights), each, -1)
        self.count, self.each, lakes = len(weights), each, len(system.optimised_lakes)
        self.pools = [_CutPool(self.count, lakes) for _ in self.steps[1:]]
        self.terminal, self.start = terminal_future(system, options), system.sites.start_hm3[0, system.optimised_lakes]
        links, green = system.exchanges, system.renewables
        best_price = np.maximum(links.export_contract_price.max(axis=0), links.export_spot_price.max(axis=0))
        earned = links.export_mw.max(axis=(0, 1)) @ best_price
        earned += green.available_mw.max(axis=(0, 1, 3)) @ np.maximum(-green.cost / green.node_factor, 0).max(axis=0)
        self.ceiling = earned * system.blocks.hours.sum(axis=1).max() * len(self.steps)
        """No future is worth more than all exports and the last water: a flat cut that tames the first passes."""
        self.ceiling += (self.terminal.width_hm3 * self.terminal.value).sum()
        self.ceiling += self.terminal.cuts.intercept.max() if self.terminal.cuts else 0.0
        self.shared = pool.share(_Stage(system))

    def future(self, stage: int, wet: int) -> Future:
        if stage == len(self.pools):
            return self.terminal
        none = np.zeros((len(self.start), 1))
        cuts = self.pools[stage].cuts(wet) or Cuts(np.zeros(0), np.zeros((0, len(none))))
        return Future(none, none, Cuts(np.append(cuts.intercept, self.ceiling), np.vstack([cuts.slope, none.T])))

    def forward(self, paths: int, seed: int) -> tuple[list[Floats], Floats]:
        """The [path, lake] volumes after each stage, and each path's discounted cost."""
        random, volume = np.random.default_rng(seed), np.tile(self.start, (paths, 1))
        chances, visited, cost = np.tile(self.classes.probability, (paths, 1)), [], np.zeros(paths)
        for stage, step in enumerate(self.steps):
            wet = np.minimum((chances.cumsum(axis=1) < random.random((paths, 1))).sum(axis=1), self.count - 1)
            inflow = self.inflows[step, wet, random.integers(self.each, size=paths)]
            groups, volume = [np.flatnonzero(wet == k) for k in np.unique(wet)], volume.copy()
            units = [_Unit(step, self.future(stage, wet[rows[0]]), inflow[rows], volume[rows]) for rows in groups]
            for rows, (total, own, _, end) in zip(groups, self.pool.map(_Stage.solve, self.shared, units), strict=True):
                cost[rows] += self.system.calendar.discount**stage * (total if stage == len(self.pools) else own)
                volume[rows] = end
            visited.append(volume)
            chances = self.classes.transition[step, wet]
        return visited, cost

    def expect(self, stage: int, points: Floats, chances: Floats) -> tuple[Floats, Floats]:
        """The [class, point] cost from a stage on and its slope, given each class's chances of the stage's classes."""
        step, units = self.steps[stage], []
        for wet in range(self.count):
            future = self.future(stage, wet)
            for first in range(0, self.each, OUTCOMES_PER_UNIT):
                inflow = self.inflows[step, wet, first : first + OUTCOMES_PER_UNIT]
                units.append(_Unit(step, future, inflow.repeat(len(points), axis=0), np.tile(points, (len(inflow), 1))))
        found = list(self.pool.map(_Stage.solve, self.shared, units))
        costs = np.concatenate([part[0] for part in found]).reshape(-1, len(points)).T
        slopes = np.concatenate([part[2] for part in found]).reshape(costs.shape[1], len(points), -1)
        weights = risk_adjusted(
            chances.repeat(self.each, axis=1) / self.each, costs, self.options.risk_weight, self.options.risk_tail
        )
        return np.einsum("kpo,po->kp", weights, costs), np.einsum("kpo,opl->kpl", weights, slopes)

    def iterate(self, number: int) -> float:
        """One forward and one backward pass. Returns the lower bound."""
        visited, discount = self.forward(self.options.paths, number)[0], self.system.calendar.discount
        for stage in range(len(self.pools), 0, -1):
            costs, slopes = self.expect(stage, visited[stage - 1], self.classes.transition[self.steps[stage - 1]])
            self.pools[stage - 1].add(visited[stage - 1], discount * costs, discount * slopes)
        return float(self.expect(0, self.start[None], self.classes.probability[None])[0][0, 0])


def sddp(
    system: System, pool: Pool, options: OscarOptions, progress: Progress = quiet, checkpoint: Checkpoint | None = None
) -> CutSets:
    training, checkpoint, bounds = _Training(system, pool, options), checkpoint or Checkpoint(), []
    if saved := checkpoint.load():
        bounds = saved["bounds"].tolist()
        for cuts, points, costs, slopes in zip(
            training.pools, saved["points"], saved["costs"], saved["slopes"], strict=True
        ):
            for first in range(0, len(points), options.paths):
                part = slice(first, first + options.paths)
                cuts.add(points[part], costs[:, part], slopes[:, part])

    def stalled() -> bool:
        return len(bounds) > STALL and bounds[-1] - bounds[-1 - STALL] < options.tolerance * abs(bounds[-1])

    while len(bounds) < options.iterations and not stalled():
        bounds.append(training.iterate(len(bounds) + 1))
        state = {
            key: np.array([getattr(cuts, key) for cuts in training.pools]) for key in ("points", "costs", "slopes")
        }
        checkpoint.save(bounds=np.array(bounds), **state)
        progress("SDDP", len(bounds), options.iterations)
    costs, calendar = training.forward(SIMULATED_PATHS, 0)[1], system.calendar
    quality = {
        "method": "sddp",
        "classes": training.count,
        "iterations": len(bounds),
        "stopped_by": "tolerance" if stalled() else "iterations",
        "risk_weight": options.risk_weight,
        "lower_bound": bounds[-1],
        "lower_bounds": bounds,
        "upper_estimate": float(costs.mean()),
        "upper_95_percent_margin": float(1.96 * costs.std(ddof=1) / np.sqrt(len(costs))),
    }
    stages = (max(step - calendar.start, 0) for step in range(calendar.horizon))
    futures = [[training.future(stage, wet) for wet in range(training.count)] for stage in stages]
    return CutSets(training.classes.limits[: calendar.horizon], training.classes.probability, quality, futures)
