"""A dispatched week, results written, against the same passes from cold and against PyPSA. All in CPU time."""

from __future__ import annotations

import dataclasses
import itertools
import tempfile
import time
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks.national import national
from benchmarks.plain_lp import plain
from vmargo.dispatch.model_cache import ModelCache
from vmargo.dispatch.week import State
from vmargo.engine.lane import InProcess
from vmargo.margo.simulate import Simulation, walk
from vmargo.oscar.policy import Policy
from vmargo.oscar.sweep import sweep
from vmargo.results.parts import result_bytes, result_tables
from vmargo.solver.choice import choosing
from vmargo.solver.highs import new_highs, pass_program, run_to_optimum
from vmargo.solver.lp import LinearProgram, Solution
from vmargo.solver.solver import Solver

SITUATIONS = (3, 39)
WINTER_WEEK = 27


@dataclasses.dataclass
class Tally:
    outside_s: float = 0.0
    """Time that belongs to the measurement and not to the week."""
    worst_difference: float = 0.0


class Cold(Solver):
    """Times each pass on a new HiGHS with its default settings. The walk goes on with our own answer, untimed."""

    def __init__(self, tally: Tally, form: Callable[[LinearProgram], LinearProgram] = lambda lp: lp) -> None:
        super().__init__()
        self._tally, self._form = tally, form

    def solve(self, lp: LinearProgram) -> Solution:
        began, tally = time.thread_time(), self._tally
        solution, program = super().solve(lp), self._form(lp)
        tally.outside_s += time.thread_time() - began
        pass_program(highs := new_highs(), program)
        run_to_optimum(highs)
        found = highs.getSolution()
        np.array(found.col_value), np.array(found.row_dual)
        difference = abs(highs.getObjectiveValue() - solution.objective) / max(abs(solution.objective), 1.0)
        tally.worst_difference = max(tally.worst_difference, difference)
        return solution


def highs_alone(_: Tally) -> Solver:
    with choosing("highs"):
        return Solver()


WAYS: dict[str, Callable[[Tally], Solver]] = {
    "ours": lambda _: Solver(),
    "solver: highs": highs_alone,
    "plain LP from cold": lambda tally: Cold(tally, plain),
    "lean LP from cold": Cold,
}


def seconds(
    policy: Policy, situation: int, way: Callable[[Tally], Solver], tally: Tally, models: ModelCache
) -> np.ndarray:
    """Of each week of a situation, and last of writing its results."""
    system, reports, violations = policy.system, [], []
    marks, start = [time.thread_time() - tally.outside_s], State.initial(system, situation)
    for done, report, _ in walk(system, policy, situation, start, lambda: way(tally), models):
        reports.append(report)
        violations.append(done.model.violations(done.solution))
        marks.append(time.thread_time() - tally.outside_s)
    with tempfile.TemporaryDirectory() as folder:
        for name, table in result_tables(system, Simulation(situation, reports, violations)):
            Path(folder, name).write_bytes(result_bytes(table))
    return np.diff([*marks, time.thread_time() - tally.outside_s])


def compare(policy: Policy, situations: Sequence[int], rounds: int) -> float:
    """Prints each way's time, and returns ours in seconds a week.

    The ways take turns. Each week counts with its best round, which leaves out most of a shared machine's other load.
    """
    tallies, times = {name: Tally() for name in WAYS}, {name: [] for name in WAYS}
    models = ModelCache()
    for _, situation, name in itertools.product(range(rounds), situations, WAYS):
        times[name].append(seconds(policy, situation, WAYS[name], tallies[name], models))
    weeks = len(situations) * len(policy.system.calendar.dispatched)
    best = {name: np.reshape(taken, (rounds, -1)).min(axis=0).sum() / weeks for name, taken in times.items()}
    ours, in_all = best.pop("ours"), np.sum(times["ours"])
    print(f"{len(policy.system.paliers)} paliers: {1000 * ours:.1f} ms a week")
    for name, taken in best.items():
        worst = tallies[name].worst_difference
        print(
            f"  {name}: {1000 * taken:.1f} ms, {taken / ours:.2f} times ours ({np.sum(times[name]) / in_all:.2f} over "
            "all rounds)" + (f"; objectives within {worst:.0e}" if worst else "")
        )
    return ours


def against_pypsa(policy: Policy, our_seconds: float) -> None:
    if not find_spec("pypsa"):
        print("  PyPSA is not installed: pip install '.[benchmark]'")
        return
    from benchmarks.pypsa_week import solve_in_pypsa

    weeks = walk(policy.system, policy, SITUATIONS[0], State.initial(policy.system))
    done = next(itertools.islice(weeks, WINTER_WEEK, None))[0]
    theirs, difference = min(solve_in_pypsa(done) for _ in range(3))
    print(
        f"  one pass in PyPSA: {1000 * theirs:.0f} ms, {theirs / our_seconds:.0f} times our whole week; "
        f"objectives within {abs(difference):.0e}"
    )


def main() -> None:
    system = national().system
    policy = Policy(system, sweep(system, InProcess()))
    against_pypsa(policy, compare(policy, SITUATIONS, rounds=3))
    larger = national(paliers=10).system
    one_year = dataclasses.replace(larger.calendar, stop=larger.calendar.steps_per_year)
    compare(Policy(dataclasses.replace(larger, calendar=one_year), policy.values), SITUATIONS[:1], rounds=1)
