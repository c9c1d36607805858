"""How far the prices and costs of price-based hourly weeks are from those of the full MILP.

Each week of the quick study's 50% hydrology is solved twice from the same start: as `vmargo hourly weeks` does, and as
the whole MILP, which knows nothing of the prices. HiGHS solves its relaxation, which bounds it, and then branches
on the hours in which a unit was left partly on. It takes about half an hour.
"""

from __future__ import annotations

import tempfile
import time
from unittest import mock

import numpy as np

import vmargo
from benchmarks.hourly_release import WEEKS
from benchmarks.release import ROOT
from vmargo.hourly import scheduling
from vmargo.hourly.declarations import Declarations
from vmargo.hourly.week_model import HourlyModel, HourlyWeek
from vmargo.hourly.weeks import HourlyJob, situation_at, start_of
from vmargo.results.stored import StoredRun
from vmargo.solver.integers import solve_whole
from vmargo.solver.solver import Solver


def _by_the_whole_milp(given: HourlyWeek, gap: float) -> scheduling.Schedule:
    free = HourlyModel(given, [])
    scale = free.report(given.week, Solver().solve(free.lp))["weeks"]["cost"] / free.thermal.hours
    model = HourlyModel(given, sorted(row for row, duty in given.duties.items() if duty.can_run.any()))
    relaxed = solve_whole(model.lp, model.sketch.integers[:0])
    found = scheduling._round_off(model, relaxed, -np.inf, gap * scale)
    scheduling._hold(model, found)
    return scheduling._finished(model, Solver(), 0.0, (found.objective - relaxed.objective) / scale, "milp")


def main() -> None:
    with tempfile.TemporaryDirectory() as out:
        vmargo.run(ROOT / "configs/quick.yaml", out, workers=0)
        run, distances = StoredRun.finished(out), []
        steps = run.system.calendar.dispatched[:WEEKS]
        start = start_of(run, situation_at(run.system, steps, 50), steps.start)
        for step in steps:
            began = time.process_time()
            with mock.patch("vmargo.hourly.weeks.schedule_week", _by_the_whole_milp):
                exact = HourlyJob(run.policy, Declarations(), 0.001).run(start)[0]
            seconds = time.process_time() - began
            quick, start = HourlyJob(run.policy, Declarations(), 0.01).run(start)
            ours, theirs, demand = quick["prices"].price, exact["prices"].price, exact["prices"].demand_mw
            hourly, mean = demand @ (ours - theirs).abs() / (demand @ theirs), demand @ ours / (demand @ theirs) - 1
            distances.append((hourly, abs(mean)))
            gaps = [f"{each['weeks'].gap[0]:.2%} by {each['weeks'].method[0]}" for each in (quick, exact)]
            print(
                f"week {step + 1}: gap {gaps[0]}, {gaps[1]} in {seconds:.0f} s; prices {hourly:.2%}, mean {mean:+.2%}"
            )
        (hourly, mean), (worst, _) = np.mean(distances, axis=0), np.max(distances, axis=0)
        print(f"Hourly prices differ by {hourly:.2%}, and by {worst:.2%} in the worst week; weekly means by {mean:.2%}")
