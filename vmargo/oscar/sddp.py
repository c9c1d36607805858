"""Stochastic dual dynamic programming on the joint state of the optimised lakes.

Its bound is a bound of a convex model: inflows follow the fitted classes, paliers are not committed, head and
evaporation stay at those of the starting volumes, flood and gradient rules are off, and penalties count as cost.
"""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.week import Cuts, Future
from vmargo.engine.pool import Pool, Progress, quiet
from vmargo.oscar.classes import fit_classes
from vmargo.oscar.common import Checkpoint, last_year, terminal_future
from vmargo.oscar.cut_pool import CutPool
from vmargo.oscar.options import OscarOptions
from vmargo.oscar.policy import CutSets
from vmargo.oscar.stages import Stages, Unit
from vmargo.system import System

POINTS_PER_UNIT = 16
SIMULATED_PATHS = 100
STALL = 5
LOOSENESS = 0.2
"""A cut may fall short by this share of what its step's last cuts gained, so cuts tighten as the gains die out."""


def risk_adjusted(probability: Floats, costs: Floats, weight: float, tail: float) -> Floats:
    """[class, point, outcome] weights under (1 - weight) x mean + weight x CVaR.

    `probability` is [class, outcome] and `costs` is [point, outcome].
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
        self.pools = [CutPool(self.count, lakes) for _ in self.steps[1:]]
        self.terminal, self.start = terminal_future(system, options), system.sites.start_hm3[0, system.optimised_lakes]
        links, green = system.exchanges, system.renewables
        best_price = np.maximum(links.export_contract_price.max(axis=0), links.export_spot_price.max(axis=0))
        earned = links.export_mw.max(axis=(0, 1)) @ best_price
        earned += green.available_mw.max(axis=(0, 1, 3)) @ np.maximum(-green.cost / green.node_factor, 0).max(axis=0)
        self.ceiling = earned * system.blocks.hours.sum(axis=1).max() * len(self.steps)
        """No future is worth more than all exports and the last water: a flat cut that tames the first passes."""
        self.ceiling += (self.terminal.width_hm3 * self.terminal.value).sum()
        self.ceiling += self.terminal.cuts.intercept.max() if self.terminal.cuts else 0.0
        self.shared = pool.share(Stages(system))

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
            units = [self._unit(stage, wet[rows[0]], inflow[rows], volume[rows]) for rows in groups]
            for rows, (total, own, end) in zip(groups, self.pool.map(Stages.advance, self.shared, units), strict=True):
                cost[rows] += self.system.calendar.discount**stage * (total if stage == len(self.pools) else own)
                volume[rows] = end
            visited.append(volume)
            chances = self.classes.transition[step, wet]
        return visited, cost

    def _unit(
        self, stage: int, wet: int, inflow: Floats, volume: Floats, tolerance: float = -np.inf, seed: int = 0
    ) -> Unit:
        step = self.steps[stage]
        return Unit(step, self.future(stage, wet), self.classes.inflow_m3s[step, wet], inflow, volume, tolerance, seed)

    def expect(
        self, stage: int, points: Floats, chances: Floats, tolerance: float = -np.inf, seed: int = 0
    ) -> tuple[Floats, Floats]:
        """The [class, point] cost from a stage on and its slope, given each class's chances of the stage's classes."""
        units = [
            self._unit(stage, wet, np.tile(inflow, (len(part), 1)), part.repeat(self.each, axis=0), tolerance, seed)
            for wet, inflow in enumerate(self.inflows[self.steps[stage]])
            for part in np.array_split(points, -(-len(points) // POINTS_PER_UNIT))
        ]
        costs, slopes = (
            np.hstack([*np.concatenate(part).reshape(self.count, len(points), self.each, -1)])
            for part in zip(*self.pool.map(Stages.bound, self.shared, units), strict=True)
        )
        costs = costs[:, :, 0]
        weights = risk_adjusted(
            chances.repeat(self.each, axis=1) / self.each, costs, self.options.risk_weight, self.options.risk_tail
        )
        return np.einsum("kpo,po->kp", weights, costs), np.einsum("kpo,pol->kpl", weights, slopes)

    def iterate(self, number: int) -> float:
        """One forward and one backward pass. Returns the lower bound."""
        visited, discount = self.forward(self.options.paths, number)[0], self.system.calendar.discount
        for stage in range(len(self.pools), 0, -1):
            cuts, points = self.pools[stage - 1], visited[stage - 1]
            chances = self.classes.transition[self.steps[stage - 1]]
            costs, slopes = self.expect(stage, points, chances, LOOSENESS * cuts.gain, number)
            cuts.add(points, discount * costs, discount * slopes)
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
