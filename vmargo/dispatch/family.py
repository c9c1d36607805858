"""What every constraint family has in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from vmargo.arrays import Floats
from vmargo.dispatch.week import Week
from vmargo.solver.lp import LinearProgram, Solution, draw
from vmargo.system import System
from vmargo.system.columns import at
from vmargo.system.hydro import HM3_PER_M3S_HOUR

F = TypeVar("F", bound="Family")
T = TypeVar("T")

TOLERANCE = 1e-6
"""MW or hm3 under which a value is solver noise."""

FUEL_RANK, SHORTAGE_RANK = 10.0, 30.0
"""At equal cost, water from several lines away is used before fuel or trade, and those before load is shed."""

Report = dict[str, dict[str, Any]]
"""Table, then column, then the week's values: a number, [asset] or [asset, block]."""


@dataclass(frozen=True)
class Frame:
    """The LP under construction, for the steps that share the matrix of `step`."""

    lp: LinearProgram
    system: System
    step: int

    def at(self, array: NDArray[Any]) -> NDArray[Any]:
        return at(array, self.step)


class Family(ABC):
    """Builds its columns and rows in its constructor, patches them in `update`, and reads them back in `report`."""

    def __init__(self, frame: Frame) -> None:
        self.system = frame.system
        self.block_hours: Floats = frame.at(frame.system.blocks.hours)
        self.blocks = len(self.block_hours)
        self.hours = float(self.block_hours.sum())
        self.weights: Floats = self.block_hours / self.hours
        self.by_block: Floats = self.weights * _tilt(self.blocks)
        """[block] the reluctance of a MW: by its energy, and somewhat more in the blocks of lower load."""
        self.by_step: dict[object, Any] = {}
        self.hm3_per_m3s = HM3_PER_M3S_HOUR * self.hours

    @abstractmethod
    def update(self, week: Week) -> None:
        """Write every bound and cost that a week or a pass can change, so that nothing lingers from the last."""

    def report(self, week: Week, solution: Solution, report: Report) -> None:  # noqa: B027
        """Add this family's columns to the result tables, and its share to the week's cost."""


def once_a_step(method: Callable[[F, Week], T]) -> Callable[[F, Week], T]:
    """For what depends on the step alone, and is only read. A worker's later situations find it worked out."""

    @wraps(method)
    def kept(family: F, week: Week) -> T:
        if (key := (method, week.step)) not in family.by_step:
            family.by_step[key] = method(family, week)
        found: T = family.by_step[key]
        return found

    return kept


@cache
def _tilt(blocks: int) -> Floats:
    """It rises by uneven steps, so that no exchange among blocks ties with another.

    At equal cost, fuel is thus burnt at the peak and water used off it. The base pass then commits fewer paliers for
    the whole week, which makes the national example almost 2% cheaper than the opposite slope does.
    """
    return np.array([1 + (block + draw(f"block {block + 1}") / 2) / blocks for block in range(blocks)])


def or_else(values: Floats, fallback: Floats) -> Floats:
    """The values, with each -1 replaced."""
    return np.where(values < 0, fallback, values)
