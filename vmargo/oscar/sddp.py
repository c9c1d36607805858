"""Stochastic dual dynamic programming on the joint state of the optimised lakes.

Its bound is a bound of a convex model: inflows follow the fitted classes, paliers are not committed, head and
evaporation stay at those of the starting volumes, flood and gradient rules are off, and penalties count as cost.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Floats, Ints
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


@dataclass(frozen=True)
class _Paths:
    """What a forward pass found."""

    volumes_hm3: list[Floats]
    """For each stage, [path, lake] at its end."""
    costs: Floats
    """[path] discounted to the first stage."""


def _most_worth(system: System, stages: int, terminal: Future) -> float:
    """No future is worth more than all exports and the last water: a flat cut that tames the first passes."""
    links, green = system.exchanges, system.renewables
    best_price = np.maximum(links.export_contract_price.max(axis=0), links.export_spot_price.max(axis=0))
    earned = links.export_mw.max(axis=(0, 1)) @ best_price
    earned += green.available_mw.max(axis=(0, 1, 3)) @ np.maximum(-green.cost / green.node_factor, 0).max(axis=0)
    worth = earned * system.blocks.hours.sum(axis=1).max() * stages + (terminal.width_hm3 * terminal.value).sum()
    return float(worth + (terminal.cuts.intercept.max() if terminal.cuts else 0.0))


class _Inflows:
    """SDDP's model of inflows: a Markov chain of classes, each with a few equally likely outcomes."""

    def __init__(self, system: System, options: OscarOptions) -> None:
        weights = system.rules.class_weights if options.markov else (1.0,)
        chronicles = len(options.chronicles) or max(len(system.sites.inflow_m3s) - 1, 1)
        self.classes = fit_classes(system, options.markov, options.chronicles, weights)
        self.class_count, self.outcome_count = len(weights), options.outcomes if options.markov else chronicles
        finer = fit_classes(system, False, options.chronicles, np.repeat(weights, self.outcome_count).tolist())
        self.outcomes_m3s = finer.inflow_m3s.reshape(system.calendar.steps, self.class_count, self.outcome_count, -1)
        """[step, class, outcome, site]"""

    def sample(self, random: np.random.Generator, step: int, chances: Floats) -> tuple[Ints, Floats]:
        """Each path's class and its [path, site] inflows, given its [path, class] chances."""
        paths = len(chances)
        wet = np.minimum((chances.cumsum(axis=1) < random.random((paths, 1))).sum(axis=1), self.class_count - 1)
        return wet, self.outcomes_m3s[step, wet, random.integers(self.outcome_count, size=paths)]


class _Training:
    """A stage is a step of the study, or of a repeat of its last year. Each but the last has a pool of cuts."""

    def __init__(self, system: System, pool: Pool, options: OscarOptions) -> None:
        calendar, self.pool, self.options = system.calendar, pool, options
        self.steps = [*range(calendar.start, calendar.horizon), *list(last_year(system)) * system.rules.extra_years]
        self.discount, self.inflows = calendar.discount, _Inflows(system, options)
        self.start_hm3 = system.sites.start_hm3[0, system.optimised_lakes]
        self.cuts = [CutPool(self.inflows.class_count, len(self.start_hm3)) for _ in self.steps[1:]]
        self.terminal = terminal_future(system, options)
        self.most_worth = _most_worth(system, len(self.steps), self.terminal)
        self.shared = pool.share(Stages(system))

    def future(self, stage: int, wet: int) -> Future:
        """The value of the water left at the end of a stage, as the cuts now have it."""
        if stage == len(self.cuts):
            return self.terminal
        none = np.zeros((len(self.start_hm3), 1))
        cuts = self.cuts[stage].cuts(wet) or Cuts(np.zeros(0), np.zeros((0, len(none))))
        return Future(none, none, Cuts(np.append(cuts.intercept, self.most_worth), np.vstack([cuts.slope, none.T])))

    def forward_pass(self, paths: int, seed: int) -> _Paths:
        """Sample inflows, and follow the present cuts through every stage."""
        random, classes = np.random.default_rng(seed), self.inflows.classes
        volumes, chances = np.tile(self.start_hm3, (paths, 1)), np.tile(classes.probability, (paths, 1))
        visited, costs = [], np.zeros(paths)
        for stage, step in enumerate(self.steps):
            wet, inflows = self.inflows.sample(random, step, chances)
            stage_costs, volumes = self._advance(stage, wet, inflows, volumes)
            costs += self.discount**stage * stage_costs
            visited.append(volumes)
            chances = classes.transition[step, wet]
        return _Paths(visited, costs)

    def backward_pass(self, visited: _Paths, seed: int) -> None:
        """From the last stage to the second, add a cut at each of the volumes with which the stage before ended."""
        for stage in range(len(self.cuts), 0, -1):
            cuts, points = self.cuts[stage - 1], visited.volumes_hm3[stage - 1]
            chances = self.inflows.classes.transition[self.steps[stage - 1]]
            costs, slopes = self._expected_cost(stage, points, chances, LOOSENESS * cuts.gain, seed)
            cuts.add(points, self.discount * costs, self.discount * slopes)

    def lower_bound(self) -> float:
        """The expected cost from the first stage on, which more cuts can only raise."""
        costs, _ = self._expected_cost(0, self.start_hm3[None], self.inflows.classes.probability[None])
        return float(costs[0, 0])

    def _advance(self, stage: int, wet: Ints, inflows: Floats, volumes: Floats) -> tuple[Floats, Floats]:
        """Each path's cost in a stage and its end volumes. The last stage's cost includes the water that it leaves."""
        groups = [np.flatnonzero(wet == one) for one in np.unique(wet)]
        units = [self._unit(stage, wet[paths[0]], inflows[paths], volumes[paths]) for paths in groups]
        costs, ends = np.empty(len(wet)), np.empty(volumes.shape)
        for paths, (to_go, own, end) in zip(groups, self.pool.map(Stages.advance, self.shared, units), strict=True):
            costs[paths], ends[paths] = to_go if stage == len(self.cuts) else own, end
        return costs, ends

    def _expected_cost(
        self, stage: int, points: Floats, chances: Floats, tolerance: float = -np.inf, seed: int = 0
    ) -> tuple[Floats, Floats]:
        """The [class, point] cost from a stage on and its slope, given each class's chances of the stage's classes."""
        costs, slopes = self._solve_outcomes(stage, points, tolerance, seed)
        each, options = self.inflows.outcome_count, self.options
        weights = risk_adjusted(chances.repeat(each, axis=1) / each, costs, options.risk_weight, options.risk_tail)
        return np.einsum("kpo,po->kp", weights, costs), np.einsum("kpo,pol->kpl", weights, slopes)

    def _solve_outcomes(self, stage: int, points: Floats, tolerance: float, seed: int) -> tuple[Floats, Floats]:
        """The [point, outcome] cost to go and its [point, outcome, lake] slope, for the outcomes of every class."""
        inflows, each = self.inflows, self.inflows.outcome_count
        units = [
            self._unit(stage, wet, np.tile(outcomes, (len(some), 1)), some.repeat(each, axis=0), tolerance, seed)
            for wet, outcomes in enumerate(inflows.outcomes_m3s[self.steps[stage]])
            for some in np.array_split(points, math.ceil(len(points) / POINTS_PER_UNIT))
        ]
        costs, slopes = zip(*self.pool.map(Stages.bound, self.shared, units), strict=True)

        def by_point(by_unit: Sequence[Floats]) -> Floats:
            by_class = np.concatenate(by_unit).reshape(inflows.class_count, len(points), each, -1)
            return np.hstack([*by_class])

        return by_point(costs)[:, :, 0], by_point(slopes)

    def _unit(
        self, stage: int, wet: int, inflows: Floats, volumes: Floats, tolerance: float = -np.inf, seed: int = 0
    ) -> Unit:
        step = self.steps[stage]
        usual = self.inflows.classes.inflow_m3s[step, wet]
        return Unit(step, self.future(stage, wet), usual, inflows, volumes, tolerance, seed)

    def state(self) -> dict[str, Floats]:
        """Every cut found, for a checkpoint."""
        return {key: np.array([getattr(cuts, key) for cuts in self.cuts]) for key in ("points", "costs", "slopes")}

    def restore(self, state: Mapping[str, Floats]) -> None:
        """Add the cuts pass by pass, as they were found, so that the same ones come out on top."""
        for cuts, points, costs, slopes in zip(
            self.cuts, state["points"], state["costs"], state["slopes"], strict=True
        ):
            for first in range(0, len(points), self.options.paths):
                part = slice(first, first + self.options.paths)
                cuts.add(points[part], costs[:, part], slopes[:, part])


def _reason_to_stop(bounds: Sequence[float], options: OscarOptions) -> str | None:
    """The option that ends the training after these lower bounds, if one does."""
    if len(bounds) > STALL and bounds[-1] - bounds[-1 - STALL] < options.tolerance * abs(bounds[-1]):
        return "tolerance"
    return "iterations" if len(bounds) >= options.iterations else None


def sddp(
    system: System, pool: Pool, options: OscarOptions, progress: Progress = quiet, checkpoint: Checkpoint | None = None
) -> CutSets:
    training, checkpoint, bounds = _Training(system, pool, options), checkpoint or Checkpoint(), []
    if saved := checkpoint.load():
        training.restore(saved)
        bounds = saved["bounds"].tolist()

    while not (stopped_by := _reason_to_stop(bounds, options)):
        seed = len(bounds) + 1
        visited = training.forward_pass(options.paths, seed)
        training.backward_pass(visited, seed)
        bounds.append(training.lower_bound())
        checkpoint.save(bounds=np.array(bounds), **training.state())
        progress("SDDP", len(bounds), options.iterations)

    costs, classes = training.forward_pass(SIMULATED_PATHS, 0).costs, training.inflows.classes
    quality = {
        "method": "sddp",
        "classes": len(classes.probability),
        "iterations": len(bounds),
        "stopped_by": stopped_by,
        "risk_weight": options.risk_weight,
        "lower_bound": bounds[-1],
        "lower_bounds": bounds,
        "upper_estimate": float(costs.mean()),
        "upper_95_percent_margin": float(1.96 * costs.std(ddof=1) / np.sqrt(len(costs))),
    }
    calendar = system.calendar
    stages = (max(step - calendar.start, 0) for step in range(calendar.horizon))
    futures = [[training.future(stage, wet) for wet in range(len(classes.probability))] for stage in stages]
    return CutSets(classes.limits[: calendar.horizon], classes.probability, quality, futures)
