"""Ways to state or solve the same problem that must not change its answer."""

import dataclasses

import numpy as np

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
