"""What one dispatch is given: a step, its chronicles, the state at its start and the value of water left at its end.

The code says "week" for a step of any length.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from vmargo.arrays import Floats, Ints
from vmargo.system import System
from vmargo.system.machines import Working

LONG_AGO_H = 10_000


@dataclass(frozen=True)
class UnitStates:
    """Both [palier], in the last hour before a step."""

    output_mw: Floats
    hours_so: Ints
    """For which it has been on, or else off; at most `LONG_AGO_H`."""


@dataclass(frozen=True)
class State:
    """All that one step hands to the next, in a weekly run and in its hourly weeks alike."""

    volume_hm3: Floats
    """[site]"""
    fuel: Floats
    """[fuel], in each fuel's unit."""
    release_m3s: Floats | None = None
    """[site] turbined and spilled in the step before; None at the start of a situation."""
    units: UnitStates | None = None
    """Only hours need them, so a weekly run leaves them to be read from its tables."""

    @classmethod
    def initial(cls, system: System, situation: int = 0) -> State:
        volume, fuel = system.sites.start_hm3, system.fuels.start_stock
        return cls(volume[situation % len(volume)], fuel[situation % len(fuel)])


@dataclass(frozen=True)
class Cuts:
    """A joint value of the water in `System.lakes`: the least of intercept + slope . volume."""

    intercept: Floats
    """[cut] in $."""
    slope: Floats
    """[cut, lake] in $/hm3."""


@dataclass(frozen=True)
class Future:
    """The value of the water left in each of `System.lakes`, as slices from the bottom, dearest first."""

    width_hm3: Floats
    """[lake, slice]; unused slices have no width."""
    value: Floats
    """[lake, slice], in $/hm3."""
    cuts: Cuts | None = None
    """A value on top of that of the slices."""
    guide_hm3: Floats | None = None
    """[lake, tier] what it and the lakes above must hold to meet a later minimum level, in some share of the cases."""
    dearest: float = 0.0
    """In $/hm3: the most that the study has said water is worth. The penalties on water stay above it."""


@dataclass(frozen=True)
class Week:
    step: int
    chronicles: Mapping[str, int]
    """By family."""
    inflow_m3s: Floats
    """[site]"""
    start: State
    future: Future
    repeated: bool = False
    """Whether it only stands for a step after the horizon."""
    working: Working | None = None
    """[asset]; None in a case without forced outages."""

    def at(self, array: NDArray[Any]) -> NDArray[Any]:
        """This week's values of an array whose first axis is the step."""
        return array[self.step % len(array)]

    def drawn(self, array: NDArray[Any], family: str) -> NDArray[Any]:
        """This week's values of an array whose first axes are the chronicle and the step."""
        return array[self.chronicles[family] % len(array), self.step % array.shape[1]]
