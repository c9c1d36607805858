"""Stochastic dual dynamic programming on the joint state of the optimised lakes.

Its bound is a bound of a convex model: inflows follow the fitted classes, paliers are not committed, head stays
at that of the mean starting volumes, evaporation and seepage are linear about them, flood and gradient
rules are off, and penalties count as cost.
"""

from __future__ import annotations

import numpy as np

from vmargo.engine.pool import Pool, Progress, quiet
from vmargo.oscar.classes import wetness_weights
from vmargo.oscar.common import Checkpoint
from vmargo.oscar.convergence import Gap, allowed_gap, measure_gap
from vmargo.oscar.options import OscarOptions
from vmargo.oscar.policy import CutSets
from vmargo.oscar.training import Paths, Training
from vmargo.system import System

PATIENCE = 1.2
"""After a simulation that finds the gap open, the next waits until there have been this many times the passes."""


def sddp(
    system: System,
    pool: Pool,
    options: OscarOptions,
    progress: Progress = quiet,
    checkpoint: Checkpoint | None = None,
    first_seed: int = 1,
) -> CutSets:
    """Each pass draws its paths from a seed of its own, and those count up from `first_seed`."""
    training, checkpoint = Training(system, pool, options), checkpoint or Checkpoint()
    bounds: list[float] = []
    next_test = 0.0
    if training.restore(saved := checkpoint.load()):
        bounds, next_test = saved["bounds"].tolist(), float(saved.get("next_test", 0.0))

    gap = None
    while len(bounds) < options.iterations and not (gap and gap.closed):
        number, seed = len(bounds) + 1, len(bounds) + first_seed
        visited = training.forward_pass(training.starts_of_pass(len(bounds)), seed)
        training.backward_pass(visited, seed)
        bounds.append(training.lower_bound())
        gap = None
        if options.tolerance and number >= next_test and _gained_little(training, visited, bounds[-1]):
            gap, next_test = measure_gap(training, bounds[-1], seed), PATIENCE * number
        if not (gap and gap.closed):
            checkpoint.save(bounds=np.array(bounds), next_test=next_test, **training.state())
        progress("SDDP", len(bounds), options.iterations)
    return _policy(system, training, bounds, gap or measure_gap(training, bounds[-1], len(bounds)))


def _gained_little(training: Training, visited: Paths, bound: float) -> bool:
    """A simulation takes as long as several passes. It is not worth it while a pass still lifts some stage's cuts."""
    allowed = allowed_gap(float(np.abs(visited.own_costs).mean()), bound, training.options.tolerance)
    return all(training.present_values[stage] * cuts.gain <= allowed for stage, cuts in enumerate(training.cuts))


def _policy(system: System, training: Training, bounds: list[float], gap: Gap) -> CutSets:
    calendar, classes, options = system.calendar, training.inflows.classes, training.options
    quality = {
        "method": "sddp",
        "classes": len(classes.probability),
        "inflows": "synthetic" if training.inflows.is_synthetic else "recorded",
        "staying": training.inflows.staying,
        "iterations": len(bounds),
        "stopped_by": "tolerance" if len(bounds) < options.iterations else "iterations",
        "converged": gap.closed,
        "gap": gap.mean / max(gap.cost, gap.mean, 1.0),
        "risk_weight": options.risk_weight,
        "lower_bound": bounds[-1],
        "lower_bounds": bounds,
        "upper_estimate": bounds[-1] + gap.mean,
        "upper_95_percent_margin": gap.margin,
        "chronicles": options.chronicles,
        "dearest_terminal": training.terminal.dearest,
    }
    stages = (max(step - calendar.start, 0) for step in range(calendar.horizon))
    futures = [[training.future(stage, wet) for wet in range(len(classes.probability))] for stage in stages]
    return CutSets(classes.limits[: calendar.horizon], classes.probability, quality, wetness_weights(system), futures)
