"""Situation n of a study, made from its number alone."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.sample.outages import Outages
from vmargo.sample.strata import Strata
from vmargo.sample.streams import stream
from vmargo.system import System
from vmargo.system.machines import Working

if TYPE_CHECKING:
    from vmargo.sample.synthetic import SyntheticInflows

WEATHER = ("demand", "gas", "deliveries", "exchange", "renewable")
_TOGETHER = (("demand", "gas", "deliveries"), ("exchange",), ("renewable",), ("thermal",), ("turbines",))
"""Families that share a chronicle's number, where the case's situations say nothing of them."""


@dataclass(frozen=True)
class Drawn:
    """Over the steps from 0 to the end of the last year dispatched."""

    chronicles: dict[str, Ints]
    """By family, [step]. Synthetic inflows have chronicle 0."""
    inflow_m3s: Floats
    """[step, site]"""
    working: Working | None
    """[step, asset]; None in a case without outages."""
    weights: Floats
    """[year dispatched]. Those of the case's own situations add up to 1, and those of a sample have a mean of 1."""


class Draws:
    def __init__(self, system: System) -> None:
        self.system, self._sampling = system, system.sampling
        self._years = int(system.dispatched_years[-1]) + 1
        self._steps = np.arange(self._years * system.calendar.steps_per_year)
        self._last: tuple[int, Drawn] | None = None

    def of(self, situation: int) -> Drawn:
        """`situation` counts from 0."""
        last = self._last
        if last is None or last[0] != situation:
            last = self._last = situation, self._drawn(situation)
        return last[1]

    def inflow_m3s(self, situation: int) -> Floats:
        """[step, site], without the cost of drawing the rest."""
        if self._sampling.inflows == "synthetic":
            return self._synthetic.of_situation(situation, self._years)
        inflow = self.system.sites.inflow_m3s
        return np.asarray(inflow[self._inflow_chronicles(situation) % len(inflow), self._steps % inflow.shape[1]])

    def _drawn(self, situation: int) -> Drawn:
        system, working = self.system, None
        history, weight = self._strata.pick(situation) if self._strata else (situation, 1.0)
        if system.has_outages:
            working = system.machines.working(self._outages.of_history(history, len(self._steps)))
        if self._sampling.is_sample:
            chronicles = self._weather(situation) | {"inflow": self._inflow_chronicles(situation)}
            weights = np.full(self._years, weight)
        else:
            chronicles = system.situations.chronicles(situation, self._steps, system.calendar)
            weights = system.weights(situation)
        return Drawn(chronicles, self.inflow_m3s(situation), working, weights)

    def _inflow_chronicles(self, situation: int) -> Ints:
        rows, calendar, recorded = self.system.situations, self.system.calendar, len(self.system.sites.inflow_m3s) - 1
        if self._sampling.inflows == "synthetic":
            return np.zeros(len(self._steps), dtype=int)
        if not self._sampling.is_sample or rows.change_by_step:
            return rows.chronicles(situation % len(rows), self._steps, calendar)["inflow"]
        return (situation + self._steps // calendar.steps_per_year) % max(recorded, 1) + bool(recorded)

    def _weather(self, situation: int) -> dict[str, Ints]:
        """Each year takes its weather from one of the case's situations, and its availability from another."""
        rows, drawn = self.system.situations, {}
        luck = stream(self._sampling.seed, "chronicles", situation).random((self._years, 2 + len(_TOGETHER)))
        weather, availability = rows.probability.cumsum().searchsorted(luck[:, :2].T, "right").clip(max=len(rows) - 1)
        for families, own_luck in zip(_TOGETHER, luck[:, 2:].T, strict=True):
            is_listed = any(getattr(rows, family).any() for family in families)
            for family in families:
                count = self.system.chronicle_counts[family]
                by_year = getattr(rows, family)[weather if family in WEATHER else availability]
                by_year = by_year if is_listed else (own_luck * count).astype(int) + bool(count)
                drawn[family] = by_year.repeat(self.system.calendar.steps_per_year)
        return drawn

    @cached_property
    def _strata(self) -> Strata | None:
        return Strata(self._sampling.screen, self._sampling.seed) if self._sampling.screen else None

    @cached_property
    def _outages(self) -> Outages:
        return Outages(self.system.machines.failures, self._sampling.seed)

    @cached_property
    def _synthetic(self) -> SyntheticInflows:
        from vmargo.sample.synthetic import SyntheticInflows

        return SyntheticInflows(self.system)
