"""Ways to state or solve the same problem that must not change its answer."""

import dataclasses
from unittest import mock

import numpy as np
import pandas as pd

from vmargo.engine.pool import InProcess
from vmargo.margo.simulate import simulate
from vmargo.oscar import stages, sweep
from vmargo.oscar.policy import Policy
from vmargo.oscar.sddp import sddp
from vmargo.results.parts import result_tables
from vmargo.solver.hot_start import Solver
from vmargo.solver.working_set import NEVER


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


class Reseeded(Solver):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.highs.setOptionValue("random_seed", 12345)


class Cold(Solver):
    """Every solve starts from nothing, with every column."""

    def __init__(self, *_, **__):
        super().__init__(resting=NEVER)

    def solve(self, lp):
        self._lp = None
        return super().solve(lp)

    def solve_for_duals(self, lp):
        self._lp = None
        return super().solve_for_duals(lp)


def solved(system, options, solver=Solver):
    """Every result table, indexed by its keys. Without options, OSCAR does not run."""
    values, parts = None, {}
    if options and len(system.optimised_lakes):
        with mock.patch.object(sweep, "Solver", solver), mock.patch.object(stages, "Solver", solver):
            values = (sddp if options.method == "sddp" else sweep.sweep)(system, InProcess(), options)
    policy = Policy(system, values)
    for situation in range(len(system.situations)):
        for name, table in result_tables(system, simulate(system, policy, situation, new_solver=solver)):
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
