"""Dispatches a stored run's weeks again."""

from __future__ import annotations

import dataclasses
import math
from functools import partial

from vmargo.dispatch.passes import Dispatch, Dispatcher
from vmargo.dispatch.week import Stocks
from vmargo.margo.simulate import make_week, walk
from vmargo.problems import refuse
from vmargo.results.stored import StoredRun, Tables
from vmargo.solver.hot_start import Solver
from vmargo.solver.working_set import NEVER, USUAL
from vmargo.system.hydro import HM3_PER_M3S_HOUR


def replay(run: StoredRun, situation: int, year: int, week: int) -> tuple[Dispatch, str]:
    """A stored week, solved again, and a caveat if it may not be the very same solution. `situation` counts from 1.

    Which of equal optima comes back depends on the solves before, so those are repeated too.
    """
    system, calendar = run.system, run.system.calendar
    if not 1 <= situation <= len(system.situations):
        refuse("--situation", f"the run has situations 1 to {len(system.situations)}. Give one of them.")
    if not 1 <= week <= calendar.steps_per_year or calendar.index(year, week) not in calendar.dispatched:
        refuse(
            "--year, --week",
            f"the run goes from {calendar.date(calendar.start)} to {calendar.date(calendar.stop - 1)}. "
            f"Give a week within it.",
        )
    row, step = situation - 1, calendar.index(year, week)
    stored, start = run.tables(row), run.starting_stocks(row)
    costs = stored.by_week("weeks", "cost")[: step - calendar.start + 1, 0]
    # Runs of format 1 were solved either way, and do not say which.
    for resting in (USUAL, NEVER):
        weeks = walk(system, run.policy, row, start, partial(Solver, resting=resting))
        for cost, (done, report, _) in zip(costs, weeks, strict=False):
            if not math.isclose(report["weeks"]["cost"], cost, rel_tol=1e-9, abs_tol=1e-6):
                break
            if done.week.step == step:
                return done, ""

    if step > calendar.start:
        start = _stocks_and_releases_after(stored, step - calendar.start - 1)
    cause = "has a newer model than" if run.is_outdated else "chooses among equal optima differently from"
    caveat = (
        f"This installation {cause} the one that made the run. The week is solved "
        f"from the run's own stocks, and may differ from the run's, which cost {costs[-1]:,.0f} $."
    )
    return Dispatcher(system, run.policy.slices).dispatch(make_week(system, run.policy, row, step, start)), caveat


def _stocks_and_releases_after(stored: Tables, week: int) -> Stocks:
    released_hm3 = stored.by_week("reservoirs", "turbined_hm3") + stored.by_week("reservoirs", "spilled_hm3")
    hm3_per_m3s = HM3_PER_M3S_HOUR * stored.system.dispatched_hours[week].sum()
    return dataclasses.replace(stored.stocks_after(week), release_m3s=released_hm3[week] / hm3_per_m3s)
