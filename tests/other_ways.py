"""Ways to state or solve the same problem that must not change its answer."""

import dataclasses
from contextlib import contextmanager, nullcontext
from unittest import mock

import numpy as np
import pandas as pd

from vmargo.engine.lane import InProcess
from vmargo.margo.simulate import simulate
from vmargo.oscar import sweep
from vmargo.oscar.policy import Policy
from vmargo.oscar.sddp import sddp
from vmargo.results.parts import result_tables
from vmargo.solver import hot_start
from vmargo.solver.choice import choosing
from vmargo.solver.highs import new_highs
from vmargo.solver.solver import Solver


def shuffled(system, seed):
    """With the rows of every table in another order, but for blocks and situations, whose order has a meaning."""
    random = np.random.default_rng(seed)
    parts = {name: part for name, part in system.components() if name not in ("blocks", "situations")}
    orders = {name: random.permutation(len(part)) for name, part in parts.items()}
    for name, part in parts.items():
        moved = part.take(orders[name])
        references = {key: spec.refers for key, spec in part.columns().items() if spec.refers}
        places = {key: np.append(orders[target].argsort(), -1) for key, target in references.items()}
        parts[name] = moved.replace(**{key: place[getattr(moved, key)] for key, place in places.items()})
    return dataclasses.replace(system, **parts)


@contextmanager
def reseeded():
    """HiGHS alone, with another seed."""

    def seeded():
        (solver := new_highs()).setOptionValue("random_seed", 12345)
        return solver

    with choosing("highs"), mock.patch.object(hot_start, "new_highs", seeded):
        yield


@contextmanager
def cold(solver="highs"):
    """Every solve starts from nothing."""
    solve = Solver.solve

    def afresh(self, lp):
        self._lp = self._start = None
        return solve(self, lp)

    with choosing(solver), mock.patch.object(Solver, "solve", afresh):
        yield


def solved(system, options, way=None):
    """Every result table, indexed by its keys. Without options, OSCAR does not run."""
    values, parts = None, {}
    with way or nullcontext():
        if options and len(system.optimised_lakes):
            values = (sddp if options.method == "sddp" else sweep.sweep)(system, InProcess(), options)
        policy = Policy(system, values)
        found = [simulate(system, policy, situation) for situation in range(len(system.situations))]
    for simulation in found:
        for name, table in result_tables(system, simulation):
            frame = table.to_pandas()
            keys = [column for column in frame if frame[column].dtype != float]
            parts.setdefault(name, []).append(frame.astype(dict.fromkeys(keys, str)).set_index(keys))
    return {name: pd.concat(frames).sort_index() for name, frames in parts.items()}


def differences(one, other):
    """The columns in which two sets of tables differ by more than a millionth, with their largest differences."""
    found = {}
    for name, table in one.items():
        gaps = table.sub(other[name], fill_value=0).abs().max()
        found |= {
            f"{name}.{key}": gap
            for key, gap in gaps.items()
            if gap > 1e-4 + 1e-6 * np.abs(table[key].fillna(0).to_numpy()).max(initial=0)
        }
    return found
