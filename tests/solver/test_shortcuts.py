"""Each shortcut gives the optimum of the plain LP."""

import dataclasses

import numpy as np
import pytest
from benchmarks.plain_lp import plain
from benchmarks.week import Cold, Tally
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog
from scipy.sparse import coo_array, vstack

from tests.random_systems import random_system
from tests.support import ROOT
from vmargo.dispatch.availability import thermal_offer
from vmargo.dispatch.model import ThermalModel, WeekModel
from vmargo.dispatch.passes.backing import BackingPass
from vmargo.dispatch.week import State
from vmargo.engine.lane import InProcess
from vmargo.margo.simulate import make_week, simulate
from vmargo.oscar import level_walk, sweep
from vmargo.oscar.policy import Policy
from vmargo.solver.choice import choosing
from vmargo.solver.solver import Solver
from vmargo.study.definition.load import load_study

seeds = st.integers(0, 2**32 - 1)


class Checked(Solver):
    """Holds each answer against SciPy's optimum of the whole LP, and against the conditions that make duals prices."""

    def solve(self, lp):
        matrix = coo_array((lp.entry_values, (lp.entry_rows, lp.entry_columns)), (lp.row_count, lp.column_count))
        sides, rows = np.append(lp.row_upper, -lp.row_lower), vstack([matrix, -matrix]).tocsr()
        cold = linprog(
            lp.cost, rows[sides < np.inf], sides[sides < np.inf], bounds=np.column_stack([lp.lower, lp.upper])
        )
        solution = super().solve(lp)
        assert [solution.objective, lp.cost @ solution.values] == approx([cold.fun] * 2, rel=1e-6, abs=1e-3)
        for level, lower, upper, dual in (
            (solution.values, lp.lower, lp.upper, lp.cost - matrix.T @ solution.duals),
            (matrix @ solution.values, lp.row_lower, lp.row_upper, solution.duals),
        ):
            assert (level >= lower - 1e-5).all() and (level <= upper + 1e-5).all()
            assert (dual[level > lower + 1e-5] < 1e-5).all() and (dual[level < upper - 1e-5] > -1e-5).all()
        assert self.basis.duals_at(lp.cost) == approx(solution.duals, abs=1e-5)
        return solution


@pytest.mark.parametrize("solver", ["auto", "highs"])
@settings(max_examples=20)
@given(seeds)
def test_every_hot_solve_equals_a_cold_one(solver, seed):
    system = random_system(seed)
    with choosing(solver):
        assert len(simulate(system, Policy(system), 0, new_solver=Checked).reports) == 3


def test_so_do_those_of_the_national_example_as_winter_comes(monkeypatch):
    dates = {"JTEDEB": 19, "JTEFIN": 24, "JANFIN": 2026, "JANFOP": 2026, "NIT": 0}
    system = load_study(ROOT / "configs" / "full.yaml", {f"PMARGO.{key}": value for key, value in dates.items()}).system
    policy = Policy(system, sweep.sweep(system, InProcess()))
    calendar = dataclasses.replace(system.calendar, stop=system.calendar.start + 2, horizon=system.calendar.start + 2)
    monkeypatch.setattr(level_walk, "Solver", Checked)
    with choosing("auto") as solves:
        simulate(system, policy, 0, new_solver=Checked)
        sweep.sweep(dataclasses.replace(system, calendar=calendar), InProcess())
    assert solves["fast"] > 50 and not solves["highs"]


@settings(max_examples=20)
@given(seeds)
def test_a_basis_of_the_fast_path_is_optimal_at_once_for_highs(seed):
    system = random_system(seed)
    model, first = WeekModel(system, 0, 1), Solver()
    for step in range(2):
        model.update(make_week(system, Policy(system), 0, step, State.initial(system)))
        objective = first.solve(model.lp).objective
    with choosing("highs"):
        second = Solver(first.last_basis())
    assert second.solve(model.lp).objective == approx(objective)
    assert second.basis.highs.getInfo().simplex_iteration_count == 0


@settings(max_examples=25)
@given(seeds)
def test_the_small_preliminary_pass_equals_that_of_the_whole_fleet(seed):
    system = random_system(seed, paliers=8)
    week = make_week(system, Policy(system), 0, 0, State.initial(system))
    offer = thermal_offer(system, week, system.blocks.hours.sum())
    small, whole = (BackingPass(system, Solver(), paliers).run(week, offer) for paliers in (None, np.arange(8)))
    assert small == approx(whole, abs=1e-6)


@settings(max_examples=25)
@given(seeds)
def test_lean_columns_equal_a_column_for_each_fuel_and_block(seed):
    system = random_system(seed)
    model, burners, hours = ThermalModel(system, 0), system.palier_fuels, system.blocks.hours[0]
    week = make_week(system, Policy(system), 0, 0, State.initial(system))
    model.update(week)
    offer, price = model.thermal.offer, np.linspace(300, 20, len(hours))
    # The fleet sells into a market with a price for each block.
    model.thermal.bound(0 * offer.max_mw, offer.max_mw)
    model.thermal.output.cost[:] -= price * hours / hours.sum()
    model.balance.rows.lower[:], model.balance.rows.upper[:] = -np.inf, np.inf
    own = burners.palier == np.arange(len(system.paliers))[:, None]
    burns = (burners.fuel == np.arange(2)[:, None]) * 1000 * system.paliers.heat_rate[0, burners.palier]
    supply = (week.start.fuel + system.fuels.quota[0, 0] + system.fuels.delivery[0, 0]) * system.fuels.kcal_per_unit
    by_block = linprog(
        ((burners.cost[0][:, None] - price) * hours).ravel(),
        np.vstack([np.kron(own, np.eye(len(hours))), np.kron(own, hours), np.kron(burns / 1e6, hours)]),
        np.concatenate([offer.max_mw.repeat(len(hours)), offer.max_mean_mw * hours.sum(), supply[:2] / 1e6]),
    )
    assert Solver().solve(model.lp).objective * hours.sum() == approx(by_block.fun, rel=1e-6, abs=1e-3)


@settings(max_examples=15)
@given(seeds)
def test_every_pass_has_the_optimum_of_the_plain_lp(seed):
    system, tally = random_system(seed), Tally()
    simulate(system, Policy(system), 0, new_solver=lambda: Cold(tally, plain))
    assert tally.worst_difference < 1e-6
