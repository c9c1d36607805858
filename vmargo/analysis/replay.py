"""Dispatches a stored run's weeks again."""

from __future__ import annotations

import math

from vmargo.dispatch.passes.dispatcher import Dispatch, dispatch_once
from vmargo.margo.simulate import make_week
from vmargo.problems import refuse
from vmargo.results.stored import StoredRun
from vmargo.wording import Say, in_english


def replay(run: StoredRun, situation: int, year: int, week: int, say: Say = in_english) -> tuple[Dispatch, str]:
    """A stored week, solved again from its stocks, and a caveat if its cost differs. `situation` counts from 1."""
    system, calendar = run.system, run.system.calendar
    if not 1 <= situation <= len(run.situations):
        refuse("--situation", f"the run has situations 1 to {len(run.situations)}. Give one of them.")
    if not 1 <= week <= calendar.steps_per_year or calendar.index(year, week) not in calendar.dispatched:
        refuse(
            "--year, --week",
            f"the run goes from {calendar.date(calendar.start)} to {calendar.date(calendar.stop - 1)}. "
            f"Give a week within it.",
        )
    row, step = situation - 1, calendar.index(year, week)
    stored, place = run.tables(row), step - calendar.start
    start = stored.state_before(place)
    done = dispatch_once(system, run.policy.slices, make_week(system, run.policy, row, step, start))
    cost = stored.by_week("weeks", "cost")[place, 0]
    if math.isclose(done.model.report(done.week, done.solution)["weeks"]["cost"], cost, rel_tol=1e-7, abs_tol=1e-3):
        return done, ""
    cause = (
        say("An earlier model made this run.")
        if run.is_outdated
        else say("This is not the week that the run has stored.")
    )
    told = say(
        "The week is solved from the run's own stocks, and differs from the run's, which cost {cost:,.0f} $.", cost=cost
    )
    return done, f"{cause} {told}"
