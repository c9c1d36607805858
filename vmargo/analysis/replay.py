"""Dispatches a stored run's weeks again."""

from __future__ import annotations

import dataclasses
import math
from functools import partial

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.passes import Dispatch, Dispatcher
from vmargo.dispatch.week import Stocks
from vmargo.formats.parquet import read_parquet
from vmargo.formats.store import Store
from vmargo.margo.simulate import make_week, walk
from vmargo.oscar.policy import Policy
from vmargo.oscar.storage import DESCRIPTION_FILE, read_policy
from vmargo.problems import refuse
from vmargo.results.parts import part_path
from vmargo.solver.hot_start import Solver
from vmargo.solver.working_set import NEVER, USUAL
from vmargo.system import System
from vmargo.system.columns import at
from vmargo.system.hydro import HM3_PER_M3S_HOUR

POLICY_FOLDER = "water_values"


def has_policy(store: Store) -> bool:
    return store.exists(f"{POLICY_FOLDER}/{DESCRIPTION_FILE}")


def load_policy(system: System, store: Store) -> Policy:
    """The policy that a run simulates: its stored values, if it has any, under the declared ones."""
    return Policy(system, read_policy(system, store.folder(POLICY_FOLDER)) if has_policy(store) else None)


def starting_stocks(system: System, store: Store, situation: int) -> Stocks:
    """The case's own or, when situations are chained, those with which the one before ended."""
    if not (system.rules.chained and situation):
        return Stocks.initial(system, situation)
    return _stocks_after(system, store, situation - 1, len(system.calendar.dispatched) - 1)


def replay(system: System, store: Store, situation: int, year: int, week: int) -> tuple[Dispatch, str]:
    """A stored week, solved again, and a caveat if it may not be the very same solution. `situation` counts from 1.

    Which of equal optima comes back depends on the solves before, so those are repeated too.
    """
    calendar = system.calendar
    if not 1 <= situation <= len(system.situations):
        refuse("--situation", f"the run has situations 1 to {len(system.situations)}. Give one of them.")
    if not 1 <= week <= calendar.steps_per_year or calendar.index(year, week) not in calendar.dispatched:
        refuse(
            "--year, --week",
            f"the run goes from {calendar.date(calendar.start)} to {calendar.date(calendar.stop - 1)}. "
            f"Give a week within it.",
        )
    row, step, policy = situation - 1, calendar.index(year, week), load_policy(system, store)
    start = starting_stocks(system, store, row)
    costs = _by_week(system, store, row, "weeks", "cost")[: step - calendar.start + 1, 0]
    # Runs of format 1 were solved either way, and do not say which.
    for resting in (USUAL, NEVER):
        weeks = walk(system, policy, row, start, partial(Solver, resting=resting))
        for cost, (done, report, _) in zip(costs, weeks, strict=False):
            if not math.isclose(report["weeks"]["cost"], cost, rel_tol=1e-9, abs_tol=1e-6):
                break
            if done.week.step == step:
                return done, ""
    if step > calendar.start:
        last, hm3_per_m3s = step - calendar.start - 1, HM3_PER_M3S_HOUR * at(system.blocks.hours, step - 1).sum()
        turbined, spilled = (
            _by_week(system, store, row, "reservoirs", f"{way}_hm3") for way in ("turbined", "spilled")
        )
        release_m3s = (turbined[last] + spilled[last]) / hm3_per_m3s
        start = dataclasses.replace(_stocks_after(system, store, row, last), release_m3s=release_m3s)
    caveat = (
        "This installation chooses among equal optima differently from the one that made the run. The week is solved "
        f"from the run's own stocks, and may differ from the run's, which cost {costs[-1]:,.0f} $."
    )
    return Dispatcher(system, policy.slices).dispatch(make_week(system, policy, row, step, start)), caveat


def _by_week(system: System, store: Store, situation: int, table: str, column: str) -> Floats:
    """[week, asset]"""
    values = read_parquet(store.read(part_path(table, situation)))[column].to_numpy()
    return np.array(values).reshape(len(system.calendar.dispatched), -1)


def _stocks_after(system: System, store: Store, situation: int, week: int) -> Stocks:
    """`week` counts the dispatched ones, from 0."""
    return Stocks(
        _by_week(system, store, situation, "reservoirs", "end_hm3")[week],
        _by_week(system, store, situation, "fuels", "end_stock")[week],
    )
