"""Speed and memory on the national example, as ratios within one run. Linux or macOS.

python scripts/benchmark.py week      a dispatched week against cold HiGHS and, if it is installed, PyPSA
python scripts/benchmark.py run       the whole run by stage on 1 and 2 workers, with peak memory
python scripts/benchmark.py paliers   a week with ten times the paliers
python scripts/benchmark.py situations   the driver with 72 and 720 situations of four weeks
"""

from __future__ import annotations

import dataclasses
import itertools
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from vmargo.dispatch.lp import LinearProgram
from vmargo.dispatch.solver import Solver, new_highs
from vmargo.dispatch.week import Stocks
from vmargo.margo.simulate import simulate, walk
from vmargo.oscar.policy import Policy
from vmargo.oscar.sweep import sweep
from vmargo.results.parts import parquet_bytes, result_tables
from vmargo.study.load import load_study
from vmargo.study.runner import pool_on_demand, run_study
from vmargo.work import InProcess

FULL = Path(__file__).resolve().parent.parent / "configs" / "full.yaml"
ONE_YEAR = {"PMARGO.JANFIN": 2026, "PMARGO.JANFOP": 2026, "PMARGO.NIT": 0}


class Cold(Solver):
    """Every pass goes to a new HiGHS object with its default settings."""

    def solve(self, lp: LinearProgram):
        self.highs, self._lp = new_highs(), None
        return super().solve(lp)


def peak_mb(*_: object) -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1 << (20 if sys.platform == "darwin" else 10))


def ms_a_week(policy: Policy, solver: type[Solver], folder: str) -> float:
    began = time.process_time()
    for name, table in result_tables(policy.system, simulate(policy.system, policy, 3, new_solver=solver)):
        Path(folder, name).write_bytes(parquet_bytes(table))
    return 1000 * (time.process_time() - began) / len(policy.system.calendar.dispatched)


def pypsa_ms(policy: Policy) -> tuple[float, float]:
    """One pass of a winter week, with hydro and trade held at our answer; and how far its objective is from ours."""
    import pypsa

    system = policy.system
    done = next(itertools.islice(walk(system, policy, 3, Stocks.initial(system)), 27, None))[0]
    model, x, thermal, network = done.model, done.solution, done.model.thermal, done.model.network
    burners, areas, began = system.palier_fuels, np.array(system.areas.names), time.process_time()
    inside = np.arange(len(areas))[:, None]
    arriving = (inside == network.receiver) * (1 - np.tile(network.loss, 2)) - (inside == network.sender)
    load = (inside == thermal.area) @ thermal.output_mw(x) + arriving @ network.flow.value(x)
    grid = pypsa.Network(snapshots=range(thermal.blocks))
    grid.snapshot_weightings["objective"] = thermal.weights
    grid.add("Bus", areas)
    grid.add("Load", areas, bus=areas, p_set=load.T)
    grid.add(
        "Link",
        network.flow.assets,
        bus0=areas[network.sender],
        bus1=areas[network.receiver],
        p_nom=1e5,
        p_max_pu=network.flow.upper.T / 1e5,
        efficiency=1 - np.tile(network.loss, 2),
    )
    grid.add(
        "Generator",
        burners.names,
        bus=areas[thermal.area[burners.palier]],
        p_nom=thermal.output.upper[burners.palier, 0],
        marginal_cost=thermal.merit,
    )
    problem = grid.optimize.create_model()
    import xarray

    power = problem["Generator-p"]

    def by(keys: np.ndarray, name: str, expression):
        return expression.groupby(xarray.DataArray(keys, coords={"name": list(burners.names)}, name=name)).sum()

    def along(values: np.ndarray, name: str):
        return xarray.DataArray(values, dims=name)

    total, weights = by(burners.palier, "palier", 1 * power), along(thermal.weights, "snapshot")
    most = thermal.output.upper[:, 0].copy()
    most[thermal.capped] = np.minimum(most[thermal.capped], thermal.use.upper)
    problem.add_constraints(total <= along(thermal.output.upper[:, 0], "palier"))
    problem.add_constraints(total >= along(thermal.output.lower[:, 0], "palier"))
    problem.add_constraints((total * weights).sum("snapshot") <= along(most, "palier"))
    supply = np.full(len(system.fuels), 1e9)
    supply[model.fuels.limited] = model.fuels.rows.upper
    heat = (power * weights * along(model.fuels.gcal_per_mwh, "name")).sum("snapshot")
    problem.add_constraints(by(burners.fuel, "fuel", heat) <= along(supply[np.unique(burners.fuel)], "fuel"))
    grid.optimize.solve_model(threads=1, output_flag=False)
    return 1000 * (time.process_time() - began), grid.objective / (thermal.burner_mw(x) @ thermal.merit) - 1


def week(copies: int = 1) -> None:
    system = load_study(FULL, ONE_YEAR).system
    values = sweep(system, InProcess())
    if copies > 1:
        count, burners = len(system.paliers), system.palier_fuels
        paliers, many = (
            system.paliers.take(np.tile(np.arange(count), copies)),
            burners.take(np.tile(np.arange(len(burners)), copies)),
        )
        spread = np.random.default_rng(0).uniform(0.97, 1.03, len(many))
        system = dataclasses.replace(
            system,
            paliers=paliers.replace(available_mw=paliers.available_mw / copies, forced_mw=paliers.forced_mw / copies),
            palier_fuels=many.replace(
                palier=many.palier + count * np.arange(copies).repeat(len(burners)), cost=many.cost * spread
            ),
        )
    policy = Policy(system, values)
    with tempfile.TemporaryDirectory() as folder:
        ours, cold = min(ms_a_week(policy, Solver, folder) for _ in range(2)), ms_a_week(policy, Cold, folder)
    print(
        f"{len(system.paliers)} paliers: {ours:.1f} ms a week, cold HiGHS {cold:.1f} ms, "
        f"{cold / ours:.1f} x; {peak_mb():.0f} MB"
    )
    sys.stdout.flush()
    if copies == 1:
        try:
            theirs, difference = min(pypsa_ms(policy) for _ in range(2))
            print(
                f"PyPSA, one pass: {theirs:.0f} ms, {theirs / ours:.0f} x our whole week; objectives "
                f"differ by {difference:.1e}"
            )
        except ImportError:
            print("PyPSA is not installed: pip install '.[benchmark]'")


def one_run(workers: str, settings: str) -> None:
    began = time.perf_counter()
    study = load_study(FULL, json.loads(settings))
    with tempfile.TemporaryDirectory() as out, pool_on_demand(int(workers), None) as pool:
        manifest = run_study(study, out, pool)
        worker = max(pool().map(peak_mb, pool().share(None), range(8)))
    timings = {key: round(value, 1) for key, value in manifest["timings"].items()}
    print(
        f"{workers} workers: {time.perf_counter() - began:.1f} s, {timings}, driver {peak_mb():.0f} MB, "
        f"worker {worker:.0f} MB"
    )
    print(json.dumps(manifest["summary"]))


def apart(workers: int, settings: dict) -> None:
    """In a process of its own, so that peak memory is that run's."""
    subprocess.run([sys.executable, __file__, "one", str(workers), json.dumps(settings)], check=True)


def situations() -> None:
    for count in (72, 720):
        lists = {
            f"PMARGO.{key}": [*range(1, 73)] * (count // 72) for key in ("JZZAP", "JZZDM", "JZZGA", "JZZVI", "JZZCX")
        }
        apart(2, ONE_YEAR | lists | {"PMARGO.NZZ": count, "PMARGO.JTEDEB": 49})


if __name__ == "__main__":
    modes = {
        "week": week,
        "paliers": lambda: week(10),
        "run": lambda: [apart(n, {}) for n in (2, 1)],
        "situations": situations,
        "one": one_run,
    }
    modes.get("".join(sys.argv[1:2]), lambda: sys.exit(__doc__))(*sys.argv[2:])
