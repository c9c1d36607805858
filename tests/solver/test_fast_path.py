"""The fast path ends with HiGHS's optimum, or hands over to HiGHS for its verdict."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import vmargo
from tests.support import ROOT, TWO_AREAS, cli
from vmargo.solver import solver as solver_module
from vmargo.solver.choice import choosing
from vmargo.solver.fast import entries
from vmargo.solver.fast.compiling import entry_point
from vmargo.solver.fast.proof import Original, is_optimal
from vmargo.solver.highs import SolverError, new_highs, pass_program
from vmargo.solver.lp import BASIC, LinearProgram, Start
from vmargo.solver.solver import Solver

KINDS = ("plain", "degenerate", "badly scaled", "often unbounded", "often infeasible")


def random_programs(kind, seed, count=4):
    """One LP, whose costs, bounds and some entries are drawn anew several times."""
    random = np.random.default_rng(seed)
    rows, columns = random.integers(1, 25), random.integers(1, 40)
    whole = kind != "plain"

    def numbers(low, high, size):
        return random.integers(low, high + 1, size).astype(float) if whole else random.uniform(low, high, size)

    spread = 4 if kind == "badly scaled" else 0
    row_scale, column_scale = (
        10 ** random.uniform(-spread, spread, rows),
        10 ** random.uniform(-spread / 2, spread / 2, columns),
    )
    matrix = numbers(-2, 2, (rows, columns)) * (random.random((rows, columns)) < random.uniform(0.1, 0.6))
    if kind == "degenerate":
        matrix[rows // 2 :], matrix[:, columns // 2 :] = matrix[: rows - rows // 2], matrix[:, : columns - columns // 2]
    lp, is_free = LinearProgram(), random.random(columns) < 0.15
    for column in range(columns):
        lp.columns("x", [str(column)], reluctance=0.0 if is_free[column] else 1.0)
    lp.rows("r", [""] * rows)
    at, scale = np.nonzero(matrix), np.outer(row_scale, column_scale)
    varying = lp.add(*at, (matrix * scale)[at], varying=True)
    lp.close()
    for _ in range(count):
        matrix[at] = np.where(random.random(len(at[0])) < 0.05, numbers(-2, 2, len(at[0])), matrix[at])
        lp.entry_values[varying] = (matrix * scale)[at]
        point, open_share = numbers(0, 3, columns), 0.5 if kind == "often unbounded" else 0.05
        lp.cost[:] = numbers(-3, 3, columns) * column_scale
        lp.lower[:] = np.where(is_free, -np.inf, point - numbers(0, 2, columns)) / column_scale
        lp.upper[:] = (
            np.where(random.random(columns) < open_share, np.inf, point + numbers(0, 2, columns)) / column_scale
        )
        level = matrix @ point + (kind == "often infeasible") * numbers(-3, 3, rows)
        lp.row_lower[:] = np.where(random.random(rows) < 0.3, -np.inf, level - numbers(0, 1, rows)) * row_scale
        lp.row_upper[:] = np.where(random.random(rows) < 0.3, np.inf, level + numbers(0, 1, rows)) * row_scale
        yield lp


def by_plain_highs(lp):
    """Its optimum from cold, or None if it finds none."""
    pass_program(highs := new_highs(), lp)
    highs.run()
    return highs.getObjectiveValue() if highs.modelStatusToString(highs.getModelStatus()) == "Optimal" else None


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=60)
@given(st.integers(0, 2**32 - 1))
def test_it_ends_with_the_optimum_or_the_verdict_of_highs(kind, seed):
    solver = Solver()
    for lp in random_programs(kind, seed):
        if (optimum := by_plain_highs(lp)) is None:
            with pytest.raises(SolverError, match=r"(?i)infeasible|unbounded"):
                solver.solve(lp)
        else:
            assert solver.solve(lp).objective == approx(optimum, rel=1e-6, abs=1e-5)


@pytest.mark.parametrize("kind", ["plain", "degenerate"])
def test_it_proves_most_optima_by_itself(kind):
    with choosing("auto") as solves:
        for seed in range(40):
            solver = Solver()
            for lp in random_programs(kind, seed):
                if by_plain_highs(lp) is not None:
                    solver.solve(lp)
    assert solves["fast"] > 20 * solves["highs"] and solves["fast"] > 50


def two_plants(demand=150.0):
    """100 MW at 20 $ and any amount at 50 $."""
    lp = LinearProgram()
    plants, balance = lp.columns("plant", ["cheap", "dear"], reluctance=0.0), lp.rows("balance", ["all"])
    lp.add(balance.index, plants.index)
    lp.close()
    lp.cost[:], lp.upper[0], lp.row_data[:] = [20, 50], 100, demand
    return lp


@entry_point
def proves(original, values, duals, activities, reduced):
    return is_optimal(original, values, duals, activities, reduced)


@pytest.mark.parametrize(
    ("values", "dual", "holds"),
    [
        ([100, 50], 50, True),
        ([100, 49], 50, False),
        ([110, 40], 50, False),
        ([90, 60], 50, False),
        ([100, 50], 51, False),
        ([100, 50], 20, False),
        ([100, np.nan], 50, False),
        ([100, 50], np.nan, False),
    ],
)
def test_the_proof_takes_only_the_optimum(values, dual, holds):
    lp = two_plants()
    original = Original(lp.column_data, lp.row_data, lp.reluctance, lp.entry_rows, lp.entry_columns, lp.entry_values)
    assert proves(original, np.array(values, float), np.array([dual], float), np.empty(1), np.empty(2)) == holds


@pytest.mark.parametrize("demand", [1e3, 1e8, 1e13])
def test_an_optimum_far_outside_the_box_is_found(demand):
    lp = two_plants(demand)
    lp.cost[1], lp.row_lower[:] = -50, 0.0
    assert Solver().solve(lp).objective == approx(-50 * demand)


def test_highs_takes_what_is_not_proved_and_the_fast_path_goes_on_from_its_basis(monkeypatch):
    lp = two_plants()
    with choosing("auto") as solves:
        solver = Solver()
        with monkeypatch.context() as patched:
            patched.setattr(entries, "solve", lambda *_: np.nan)
            assert solver.solve(lp).objective == 4500 and solver.basis.duals_at(lp.cost) == [50]
        lp.row_data[:] = 60
        assert solver.solve(lp).objective == 1200
    assert solves == {"highs": 1, "fast": 1}


def start(*statuses):
    return Start(np.array(statuses, np.uint8), np.ones(statuses.count(BASIC), np.float32))


def test_a_singular_start_does_no_harm():
    lp = LinearProgram()
    lp.add(lp.rows("r", ["a", "b"]).index[:, None], lp.columns("x", ["a", "b"]).index)
    lp.close()
    lp.cost[:], lp.row_lower[:] = [1, 2], [3, 4]
    assert Solver(start(BASIC, BASIC, 0, 0)).solve(lp).objective == 4


def test_a_failed_factorisation_leaves_nothing_behind():
    """After a singular start, x + y >= 4, x - y >= 0 and x + 2 y <= 9 at the costs 3 and 1 meet at (2, 2)."""
    lp = LinearProgram()
    rows, columns = lp.rows("r", ["a", "b", "c"]), lp.columns("x", ["x", "y", "twin"])
    lp.add(rows.index[:, None], columns.index, [[1, 1, 1], [1, -1, 1], [1, 2, 1]])
    lp.close()
    lp.cost[:], lp.row_lower[:2], lp.row_upper[2] = [3, 1, 5], [4, 0], 9
    solver = Solver(start(BASIC, 0, BASIC, 0, 0, BASIC))
    assert solver.solve(lp).values == approx([2, 2, 0])
    assert solver.basis.duals_at(lp.cost) == approx([2, 1, 0])


@pytest.mark.parametrize("top", [1000, np.inf, 1e30])
def test_the_edge_of_the_box_is_never_taken_for_an_optimum(top):
    lp = LinearProgram()
    lp.add(lp.rows("r", ["steep", "top"]).index, lp.columns("x", ["x"], reluctance=0.0).index, [1e6, 1])
    lp.close()
    lp.cost[:], lp.row_lower[0], lp.row_upper[1] = 0.005, 1e6, top
    (solver := Solver()).solve(lp)
    lp.cost[:] = -0.005
    if top == 1000:
        assert solver.solve(lp).objective == approx(-5)
    else:
        with pytest.raises(SolverError):
            solver.solve(lp)


def test_highs_takes_a_large_lp(monkeypatch):
    monkeypatch.setattr(solver_module, "MOST_FAST_ROWS", 0)
    with choosing("auto") as solves:
        assert Solver().solve(two_plants()).objective == 4500
    assert solves == {"highs": 1}


def test_the_study_chooses_the_solver_and_the_run_counts_its_solves(two_areas_run, tmp_path, capsys):
    usual, slow = (
        vmargo.open_results(two_areas_run),
        vmargo.run(TWO_AREAS, tmp_path, workers=0, set={"solver": "highs"}),
    )
    count = usual.info["solves"]["fast"]
    assert count >= usual.info["timings"]["dispatched_weeks"] and usual.info["solves"]["highs"] == 0
    assert slow.info["solves"] == {"fast": 0, "highs": count} and slow.info["settings"]["solver"] == "highs"
    pd.testing.assert_frame_equal(slow["subsystems"], usual["subsystems"], atol=1e-7)
    assert cli("check", TWO_AREAS, "--set", "solver=gurobi") == 2 and "'highs'" in capsys.readouterr().err


def test_without_numba_highs_does_the_work(two_areas_run, tmp_path):
    program = (
        f"import sys, vmargo; sys.modules['numba'] = None; vmargo.run({str(TWO_AREAS)!r}, {str(tmp_path)!r}, workers=0)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True, cwd=ROOT)
    info, usual = vmargo.open_results(tmp_path).info, vmargo.open_results(two_areas_run).info
    assert done.stderr.count("the fast path cannot be used") == 1 and info["solves"]["fast"] == 0
    assert info["summary"]["cost"] == approx(usual["summary"]["cost"])


def test_a_cache_that_a_power_cut_left_empty_is_compiled_again(tmp_path):
    """With a stand-in for the simplex, which takes long to compile."""
    (tmp_path / "stand_in.py").write_text(
        "from vmargo.solver.fast import engine\n"
        "from vmargo.solver.fast.compiling import entry_point\n"
        "from vmargo.solver.readiness import has_fast_path\n"
        "@entry_point\n"
        "def twice(x): return 2 * x\n"
        "engine.FastEngine.try_out = lambda _: twice(1.0)\n"
        "print(has_fast_path(), sum(twice.stats.cache_hits.values()))\n"
    )

    def probe():
        settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, tmp_path / "stand_in.py"], env=settings, text=True).split()

    assert probe() == ["True", "0"]
    next(tmp_path.rglob("stand_in.twice*.nbc")).write_bytes(b"")
    assert [probe(), probe()] == [["True", "0"], ["True", "1"]]


@pytest.mark.parametrize("seed", range(4))
def test_a_grid_whose_factors_are_renewed_many_times_needs_no_help(seed):
    """Lossy flows on a 20 x 20 mesh with a voltage law round each cell: a large bump, and some thousand pivots."""
    random, side, lp = np.random.default_rng(seed), 20, LinearProgram()
    buses, cells = (
        lp.rows(rule, [""] * size**2).index.reshape(size, size) for rule, size in (("bus", side), ("cell", 19))
    )
    lp.add(buses.ravel(), lp.columns("plant", list(map(str, range(side**2)))).index)
    for way, (bus, cell) in enumerate([(buses, cells), (buses.T, cells.T)]):
        reactance = random.uniform(0.1, 1, (side, side - 1)) * (-1) ** way
        for sign, sender, receiver in ((1, bus[:, :-1], bus[:, 1:]), (-1, bus[:, 1:], bus[:, :-1])):
            flow = lp.columns(f"flow {way} {sign}", list(map(str, range(sender.size)))).index.reshape(sender.shape)
            lp.add(sender, flow, -1.0)
            lp.add(receiver, flow, 0.98)
            lp.add(cell, flow[:-1], sign * reactance[:-1])
            lp.add(cell, flow[1:], -sign * reactance[1:])
    lp.close()
    lp.upper[side**2 :], lp.row_data[:] = 30, 0.0
    with choosing("auto") as solves:
        solver, neighbours = Solver(), []
        for _ in range(3):
            lp.cost[: side**2], lp.row_data[:, : side**2] = (
                random.uniform(1, 100, side**2),
                random.uniform(0, 20, side**2),
            )
            solver.start_near(neighbours)
            assert solver.solve(lp).objective == approx(by_plain_highs(lp), rel=1e-9)
    assert solves == {"fast": 3} and len(neighbours) == 3
