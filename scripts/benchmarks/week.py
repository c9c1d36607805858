"""A dispatched week, results written, against the same passes from cold and against PyPSA. All in CPU time."""

from __future__ import annotations

import itertools
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.national import national
from benchmarks.plain_lp import plain
from vmargo.dispatch.lp import LinearProgram, Solution
from vmargo.dispatch.solver import Solver, new_highs, pass_program, run_to_optimum
from vmargo.dispatch.week import Stocks
from vmargo.dispatch.working_set import NEVER
from vmargo.margo.simulate import simulate, walk
from vmargo.oscar.policy import Policy
from vmargo.oscar.sweep import sweep
from vmargo.results.parts import parquet_bytes, result_tables
from vmargo.work import InProcess

SITUATIONS = (3, 27, 51)
WINTER_WEEK = 27


@dataclass
class Tally:
    outside_s: float = 0.0
    """Time that belongs to the measurement and not to the week."""
    in_highs_s: float = 0.0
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
        difference = abs(highs.getObjectiveValue() - solution.objective) / max(abs(solution.objective), 1.0)
        tally.worst_difference = max(tally.worst_difference, difference)
        return solution


def clocked(tally: Tally) -> Solver:
    """Our solver, with a clock on HiGHS's `run` alone."""
    solver = Solver()
    run = solver.highs.run

    def timed_run() -> Any:
        began, status = time.thread_time(), run()
        tally.in_highs_s += time.thread_time() - began
        return status

    solver.highs.run = timed_run
    return solver


WAYS: dict[str, Callable[[Tally], Solver]] = {
    "ours": clocked,
    "plain LP from cold": lambda tally: Cold(tally, plain),
    "lean LP from cold": Cold,
    "no column resting": lambda _: Solver(resting=NEVER),
}


def seconds(policy: Policy, situation: int, way: Callable[[Tally], Solver], tally: Tally) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began = time.thread_time() - tally.outside_s
        simulation = simulate(policy.system, policy, situation, new_solver=lambda: way(tally))
        for name, table in result_tables(policy.system, simulation):
            Path(folder, name).write_bytes(parquet_bytes(table))
        return time.thread_time() - tally.outside_s - began


def compare(policy: Policy, situations: Sequence[int], rounds: int) -> float:
    """Prints each way's time, and returns ours in seconds a week.

    The ways take turns, so that all meet the same load, and each situation counts with its best round.
    """
    tallies, times = {name: Tally() for name in WAYS}, {name: np.zeros((rounds, len(situations))) for name in WAYS}
    for cell in np.ndindex(rounds, len(situations)):
        for name, way in WAYS.items():
            times[name][cell] = seconds(policy, situations[cell[1]], way, tallies[name])
    weeks = len(situations) * len(policy.system.calendar.dispatched)
    best = {name: taken.min(axis=0).sum() / weeks for name, taken in times.items()}
    ours, inside = best.pop("ours"), tallies["ours"].in_highs_s / times["ours"].sum()
    print(f"{len(policy.system.paliers)} paliers: {1000 * ours:.1f} ms a week, {inside:.0%} of it inside HiGHS")
    for name, taken in best.items():
        ratios, worst = times[name].sum(axis=1) / times["ours"].sum(axis=1), tallies[name].worst_difference
        agreement = f"; objectives within {worst:.0e}" if worst else ""
        print(f"  {name}: {1000 * taken:.1f} ms, {taken / ours:.2f} times ours (rounds: {ratios.round(1)}){agreement}")
    return ours


def against_pypsa(policy: Policy, our_seconds: float) -> None:
    if not find_spec("pypsa"):
        print("  PyPSA is not installed: pip install '.[benchmark]'")
        return
    from benchmarks.pypsa_week import solve_in_pypsa

    weeks = walk(policy.system, policy, SITUATIONS[0], Stocks.initial(policy.system))
    done = next(itertools.islice(weeks, WINTER_WEEK, None))[0]
    theirs, difference = min(solve_in_pypsa(done) for _ in range(3))
    print(
        f"  one pass in PyPSA: {1000 * theirs:.0f} ms, {theirs / our_seconds:.0f} times our whole week; "
        f"objectives within {abs(difference):.0e}"
    )


def main() -> None:
    system = national().system
    policy = Policy(system, sweep(system, InProcess()))
    seconds(policy, 0, clocked, Tally())  # The first table written imports libraries.
    against_pypsa(policy, compare(policy, SITUATIONS, rounds=4))
    compare(Policy(national(paliers=10).system, policy.values), SITUATIONS[:1], rounds=1)
