"""Each shortcut gives the optimum of the plain LP."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog
from scipy.sparse import coo_array, vstack

from tests.dispatch.random_systems import random_system
from vmargo.dispatch.availability import thermal_offer
from vmargo.dispatch.backing import BackingPass
from vmargo.dispatch.model import ThermalModel
from vmargo.dispatch.solver import Solver
from vmargo.dispatch.week import Stocks
from vmargo.margo.simulate import make_week, simulate
from vmargo.oscar.policy import Policy

seeds = st.integers(0, 2**32 - 1)


class Checked(Solver):
    def solve(self, lp):
        matrix = coo_array((lp.entry_values, (lp.entry_rows, lp.entry_columns)), (lp.row_count, lp.column_count))
        sides, rows = np.append(lp.row_upper, -lp.row_lower), vstack([matrix, -matrix]).tocsr()
        cold = linprog(
            lp.cost, rows[sides < np.inf], sides[sides < np.inf], bounds=np.column_stack([lp.lower, lp.upper])
        )
        solution = super().solve(lp)
        assert solution.objective == approx(cold.fun, rel=1e-6, abs=1e-3)
        return solution


@settings(max_examples=25)
@given(seeds)
def test_every_patched_hot_solve_equals_a_cold_one(seed):
    system = random_system(seed)
    assert len(simulate(system, Policy(system), 0, new_solver=Checked).reports) == 3


@settings(max_examples=25)
@given(seeds)
def test_the_small_preliminary_pass_equals_that_of_the_whole_fleet(seed):
    system = random_system(seed, paliers=8)
    week = make_week(system, Policy(system), 0, 0, Stocks.initial(system))
    offer = thermal_offer(system, week, system.blocks.hours.sum())
    small, whole = (BackingPass(system, Solver(), paliers).run(week, offer) for paliers in (None, np.arange(8)))
    assert small == approx(whole, abs=1e-6)


@settings(max_examples=25)
@given(seeds)
def test_lean_columns_equal_a_column_for_each_fuel_and_block(seed):
    system = random_system(seed)
    model, burners, hours = ThermalModel(system, 0), system.palier_fuels, system.blocks.hours[0]
    week = make_week(system, Policy(system), 0, 0, Stocks.initial(system))
    model.update(week)
    offer, price = model.thermal.offer, np.linspace(300, 20, len(hours))
    # The fleet sells into a market with a price for each block.
    model.thermal.bound(0 * offer.max_mw, offer.max_mw)
    model.thermal.output.cost[:] -= price * hours / hours.sum()
    model.balance.rows.lower[:], model.balance.rows.upper[:] = -np.inf, np.inf
    own = burners.palier == np.arange(len(system.paliers))[:, None]
    burns = (burners.fuel == np.arange(2)[:, None]) * 1000 * system.paliers.heat_rate[0, burners.palier]
    supply = (week.start.fuel + system.fuels.quota[0, 0] + system.fuels.delivery[0, 0]) * system.fuels.kcal_per_unit
    plain = linprog(
        ((burners.cost[0][:, None] - price) * hours).ravel(),
        np.vstack([np.kron(own, np.eye(len(hours))), np.kron(own, hours), np.kron(burns / 1e6, hours)]),
        np.concatenate([offer.max_mw.repeat(len(hours)), offer.max_mean_mw * hours.sum(), supply[:2] / 1e6]),
    )
    assert Solver().solve(model.lp).objective * hours.sum() == approx(plain.fun, rel=1e-6, abs=1e-3)
