"""SDDP's forward and backward passes, over its model of inflows."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.model import has_large_network
from vmargo.dispatch.week import Cuts, Future
from vmargo.engine.pool import Pool, R
from vmargo.oscar.common import repeated_year, terminal_future
from vmargo.oscar.cut_pool import CutPool
from vmargo.oscar.inflow_chain import InflowChain
from vmargo.oscar.options import OscarOptions
from vmargo.oscar.stages import Stages, Unit, distinct
from vmargo.solver.lp import Start
from vmargo.system import System

POINTS_PER_UNIT = 16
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
class Paths:
    """What a forward pass found."""

    volumes_hm3: list[Floats]
    """For each stage, [path, lake] at its end."""
    classes: list[Ints]
    """For each stage, [path] the class of its inflow."""
    own_costs: Floats
    """[path] discounted to the first stage, without the value of the last water."""


def _most_worth(system: System, stages: int, terminal: Future) -> float:
    """No future is worth more than all earnings and the last water: a flat cut that tames the first passes."""
    links, green, burners = system.exchanges, system.renewables, system.palier_fuels
    earnings = [
        (links.export_mw, np.maximum(links.export_contract_price, links.export_spot_price)),
        (links.import_mw, -np.minimum(links.import_contract_price, links.import_spot_price)),
        (green.available_mw.max(axis=3), -green.cost / green.node_factor),
        (
            2 * (system.paliers.available_mw * system.paliers.max_load.max(axis=0))[:, :, burners.palier],
            -burners.cost / system.paliers.node_factor.min(axis=0)[burners.palier],
        ),
    ]
    earned = sum(mw.max(axis=(0, 1)) @ np.maximum(price, 0.0).max(axis=0) for mw, price in earnings)
    last_water = (terminal.width_hm3 * np.maximum(terminal.value, 0.0)).sum()
    worth = earned * system.blocks.hours.sum(axis=1).max() * stages + last_water
    if cuts := terminal.cuts:
        when_full = cuts.intercept + np.maximum(cuts.slope, 0.0) @ system.capacity_hm3[system.optimised_lakes]
        worth += max(cuts.intercept.max(), when_full.min())
    return float(worth)


class Training:
    """A stage is a step of the study, or of a repeat of its last year. Each but the last has a pool of cuts."""

    def __init__(self, system: System, pool: Pool, options: OscarOptions) -> None:
        calendar, self.pool, self.options = system.calendar, pool, options
        self.steps = [*range(calendar.start, calendar.horizon), *repeated_year(system) * system.rules.extra_years]
        self.inflows, self.present_values = InflowChain(system, options), calendar.present_values(self.steps)
        self._discounts = [calendar.discount_after(step) for step in self.steps]
        self._first_repeated = calendar.horizon - calendar.start
        self._repeated = self.inflows if system.as_repeated is system else InflowChain(system.as_repeated, options)
        starts = system.sites.start_hm3[np.arange(len(system.situations)) % len(system.sites.start_hm3)]
        first, start = distinct(starts[:, system.optimised_lakes])
        self.starts_hm3 = starts[first][:, system.optimised_lakes]
        """[start, lake] every set of volumes from which a situation starts."""
        self.start_weights = np.bincount(start, system.situations.probability)
        self._chained_room = system.capacity_hm3[system.optimised_lakes] if system.rules.chained else None
        self.cuts = [CutPool(self.inflows.class_count, len(system.optimised_lakes)) for _ in self.steps[1:]]
        self.is_certain = self.inflows.class_count * self.inflows.outcome_count == 1
        self.terminal = terminal_future(system, options)
        self.most_worth = _most_worth(system, len(self.steps), self.terminal)
        self.shared = pool.share(Stages(system))
        self._bases: dict[int, list[Start]] | None = {} if has_large_network(system) else None
        """By stage, those of its last units. A pass starts without any, so a checkpoint need not keep them."""

    def _run(self, method: Callable[[Stages, Unit], R], stage: int, units: list[Unit]) -> Iterable[R]:
        if (known := self._bases) is None:
            return self.pool.map(method, self.shared, units)
        near = next((known[other] for other in (stage, stage - 1) if other in known), [])
        answers = list(self.pool.map(Stages.with_basis, self.shared, [(method, unit, near) for unit in units]))
        known[stage] = [basis for _, basis in answers]
        return [answer for answer, _ in answers]

    def _inflows_of(self, stage: int) -> InflowChain:
        return self._repeated if stage >= self._first_repeated else self.inflows

    def _chances_after(self, stage: int) -> Floats:
        """[class, class] of the next stage's classes."""
        return self._inflows_of(stage + 1).classes.transition[self.steps[stage]]

    def future(self, stage: int, wet: int) -> Future:
        """The value of the water left at the end of a stage, as the cuts now have it."""
        if stage == len(self.cuts):
            return self.terminal
        none = np.zeros((self.starts_hm3.shape[1], 1))
        cuts = self.cuts[stage].cuts(wet) or Cuts(np.zeros(0), np.zeros((0, len(none))))
        capped = Cuts(np.append(cuts.intercept, self.most_worth), np.vstack([cuts.slope, none.T]))
        return Future(none, none, capped, dearest=self.terminal.dearest)

    def starts_of_pass(self, number: int) -> Floats:
        """[path, lake]. The passes go through every start in turn.

        Chained situations start wherever the one before ended, so then every other path starts at a random level.
        """
        turns = number * self.options.paths + np.arange(self.options.paths)
        if self._chained_room is None:
            return self.starts_hm3[turns % len(self.starts_hm3)]
        anywhere = np.random.default_rng(number).random((len(turns), 1)) * self._chained_room
        return np.where((turns % 2 == 1)[:, None], anywhere, self.starts_hm3[turns // 2 % len(self.starts_hm3)])

    def forward_pass(self, volumes: Floats, seed: int | Sequence[int]) -> Paths:
        """From [path, lake] volumes, sample inflows and follow the present cuts through every stage."""
        random, classes = np.random.default_rng(seed), self.inflows.classes
        chances, paths = np.tile(classes.probability, (len(volumes), 1)), Paths([], [], np.zeros(len(volumes)))
        self._bases = None if self._bases is None else {}
        for stage, step in enumerate(self.steps):
            wet, inflows = self._inflows_of(stage).sample(random, step, chances)
            stage_costs, volumes = self._advance(stage, wet, inflows, volumes)
            paths.own_costs[:] += self.present_values[stage] * stage_costs
            paths.volumes_hm3.append(volumes)
            paths.classes.append(wet)
            chances = self._chances_after(stage)[wet]
        return paths

    def backward_pass(self, visited: Paths, seed: int) -> None:
        """From the last stage to the second, add a cut at each of the volumes with which the stage before ended."""
        for stage in range(len(self.cuts), 0, -1):
            cuts, points = self.cuts[stage - 1], visited.volumes_hm3[stage - 1]
            chances = self._chances_after(stage - 1)
            costs, slopes = self._expected_cost(stage, points, chances, LOOSENESS * cuts.gain, seed)
            cuts.add(points, self._discounts[stage - 1] * costs, self._discounts[stage - 1] * slopes)

    def lower_bound(self) -> float:
        """The expected cost from the first stage on, which more cuts can only raise."""
        costs, _ = self._expected_cost(0, self.starts_hm3, self.inflows.classes.probability[None])
        return float(costs[0] @ self.start_weights)

    def shortfalls(self, visited: Paths) -> Floats:
        """[path] by how much the cuts understate the next stage's expected cost, added up along each path.

        The mean of this is the mean cost of following the cuts, less the lower bound. It is the simulation of that
        cost with the luck of each draw taken out, so it has far less noise, and none once the cuts are right.
        """
        total = np.zeros(len(visited.own_costs))
        for stage, cuts in enumerate(self.cuts):
            points, wet = visited.volumes_hm3[stage], visited.classes[stage]
            costs, _ = self._expected_cost(stage + 1, points, self._chances_after(stage))
            believed = np.maximum(cuts.heights(wet, points), -self.most_worth)
            total += self.present_values[stage] * (self._discounts[stage] * costs[wet, np.arange(len(wet))] - believed)
        return total

    def _advance(self, stage: int, wet: Ints, inflows: Floats, volumes: Floats) -> tuple[Floats, Floats]:
        """Each path's own cost in a stage, and its end volumes."""
        groups = [np.flatnonzero(wet == one) for one in np.unique(wet)]
        units = [self._unit(stage, wet[paths[0]], inflows[paths], volumes[paths]) for paths in groups]
        costs, ends = np.empty(len(wet)), np.empty(volumes.shape)
        for paths, (_, own, end) in zip(groups, self._run(Stages.advance, stage, units), strict=True):
            costs[paths], ends[paths] = own, end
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
        inflows, each = self._inflows_of(stage), self.inflows.outcome_count
        units = [
            self._unit(stage, wet, np.tile(outcomes, (len(some), 1)), some.repeat(each, axis=0), tolerance, seed)
            for wet, outcomes in enumerate(inflows.outcomes_m3s[self.steps[stage]])
            for some in np.array_split(points, math.ceil(len(points) / POINTS_PER_UNIT))
        ]
        costs, slopes = zip(*self._run(Stages.bound, stage, units), strict=True)

        def by_point(by_unit: Sequence[Floats]) -> Floats:
            by_class = np.concatenate(by_unit).reshape(inflows.class_count, len(points), each, -1)
            return np.hstack([*by_class])

        return by_point(costs)[:, :, 0], by_point(slopes)

    def _unit(
        self, stage: int, wet: int, inflows: Floats, volumes: Floats, tolerance: float = -np.inf, seed: int = 0
    ) -> Unit:
        step = self.steps[stage]
        usual = self._inflows_of(stage).classes.inflow_m3s[step, wet]
        return Unit(
            step, self.future(stage, wet), usual, inflows, volumes, tolerance, seed, stage >= self._first_repeated
        )

    def state(self) -> dict[str, Floats]:
        """Every cut found, for a checkpoint."""
        return {key: np.array([getattr(cuts, key) for cuts in self.cuts]) for key in ("points", "costs", "slopes")}

    def restore(self, state: Mapping[str, Floats]) -> bool:
        """Add the cuts pass by pass, as they were found, so that the same ones come out on top.

        False if there are none, or if they are of an earlier release that had other stages or classes.
        """
        if not state or state["costs"].shape[:2] != (len(self.cuts), self.inflows.class_count):
            return False
        for cuts, points, costs, slopes in zip(
            self.cuts, state["points"], state["costs"], state["slopes"], strict=True
        ):
            for first in range(0, len(points), self.options.paths):
                part = slice(first, first + self.options.paths)
                cuts.add(points[part], costs[:, part], slopes[:, part])
        return True
