"""Policies: what the water left at the end of a step is worth."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.family import TOLERANCE
from vmargo.dispatch.week import Cuts, Future
from vmargo.oscar.classes import wetness
from vmargo.oscar.guides import guide_levels
from vmargo.sample.draws import Draws
from vmargo.system import System
from vmargo.system.columns import NONE


@dataclass(frozen=True)
class _ByClass:
    """OSCAR's values for `System.optimised_lakes`, by step from 0 and by the class of the step's inflow."""

    class_limits: Floats
    """[step, class - 1]"""
    class_probability: Floats
    quality: dict[str, Any]
    """What the method knows about itself, for run.json."""
    wetness_weights: dict[str, float]
    """By site, the MWh a hm3 with which `class_limits` were measured."""


@dataclass(frozen=True)
class Tables(_ByClass):
    width_hm3: Floats
    """[lake, slice]"""
    value: Floats
    """[step, class, chain level, lake, slice] in $/hm3. Chain levels are equal slices of the lake above."""
    chained: Ints
    """[lake] the lake above it, or NONE."""

    @property
    def slices(self) -> int:
        return int(self.width_hm3.shape[1])

    def future(self, step: int, wet: int, volume_hm3: Floats) -> Future:
        count = self.value.shape[2]
        filling = (volume_hm3 + TOLERANCE) / self.width_hm3.sum(axis=1)
        level = np.minimum((count * filling).astype(int), count - 1)[self.chained]
        return Future(self.width_hm3, self.value[step, wet, level, np.arange(len(level))])


@dataclass(frozen=True)
class CutSets(_ByClass):
    futures: list[list[Future]]
    """[step][class]"""

    @property
    def slices(self) -> int:
        return max(row[0].value.shape[1] for row in self.futures)

    def future(self, step: int, wet: int, volume_hm3: Floats) -> Future:
        return self.futures[step][wet]


@dataclass(frozen=True)
class _Declared:
    """One lake's declared tables, one for each level of its chained lake."""

    lake: int
    chained: int
    chained_tops: Floats
    slices: list[tuple[Floats, Floats]]


class Policy:
    """Declared values where they hold, else OSCAR's, else the site's default value."""

    def __init__(self, system: System, values: Tables | CutSets | None = None) -> None:
        self.system, self.values = system, values
        self._declared = _declared_by_step(system)
        sizes = [len(width) for step in self._declared for table in step for width, _ in table.slices]
        self.slices = max([1, values.slices if values else 1, *sizes])
        self._optimised = np.searchsorted(system.lakes, system.optimised_lakes)
        self._default = default_future(system, self.slices)
        chronicles = values.quality.get("chronicles", ()) if values else ()
        self._guides = guide_levels(system, to_minimum=False, chronicles=chronicles)
        """[step, lake, tier]. Declared and default values are followed as they are, but for a final level."""
        if values:
            # Cuts see minimum and final levels ahead by themselves.
            own = (
                guide_levels(system, True, chronicles)
                if isinstance(values, Tables)
                else np.full_like(self._guides, -np.inf)
            )
            for step, tables in enumerate(self._declared[: len(own)]):
                valued = np.setdiff1d(self._optimised, [table.lake for table in tables])
                self._guides[step, valued] = own[step, valued]
        by_site = values.wetness_weights if values else {}
        self._weights = np.array([by_site.get(name, 0.0) for name in system.sites.names])
        self._dearest = float(values.quality.get("dearest_terminal", 0.0)) if values else 0.0

    @cached_property
    def draws(self) -> Draws:
        """Of the situations that follow it."""
        return Draws(self.system)

    def needs_oscar(self) -> bool:
        """Whether an optimised lake lacks declared values at a dispatched step."""
        optimised = set(self._optimised.tolist())
        return any(optimised - {table.lake for table in self._declared[t]} for t in self.system.calendar.dispatched)

    def future(self, step: int, volume_hm3: Floats, inflow_m3s: Floats) -> Future:
        """From the [site] volumes at the step's start and its inflows."""
        width, value = self._default.width_hm3.copy(), self._default.value.copy()
        cuts, declared = None, [table.lake for table in self._declared[step]]
        if values := self.values:
            wet = int(values.class_limits[step].searchsorted(wetness(self.system, inflow_m3s, self._weights)))
            found = values.future(step, wet, volume_hm3[self.system.optimised_lakes])
            count = found.value.shape[1]
            width[self._optimised, :count], value[self._optimised, :count] = found.width_hm3, found.value
            if found.cuts:
                # The cuts see a lake on declared values as staying where it starts.
                slope = np.zeros((len(found.cuts.intercept), len(width)))
                slope[:, self._optimised] = found.cuts.slope
                cuts = Cuts(found.cuts.intercept + slope[:, declared] @ volume_hm3[self.system.lakes[declared]], slope)
                slope[:, declared] = 0.0
        for table in self._declared[step]:
            level = (
                0 if table.chained == NONE else table.chained_tops.searchsorted(volume_hm3[table.chained] - TOLERANCE)
            )
            widths, prices = table.slices[min(level, len(table.slices) - 1)]
            width[table.lake], value[table.lake] = 0.0, 0.0
            width[table.lake, : len(widths)], value[table.lake, : len(widths)] = widths, prices
        return Future(width, value, cuts, self._guides[step], self._dearest)


def default_future(system: System, slices: int) -> Future:
    """Each lake as one slice at its default value."""
    width, value = np.zeros((2, len(system.lakes), slices))
    width[:, 0], value[:, 0] = system.capacity_hm3[system.lakes], system.sites.default_value[system.lakes]
    return Future(width, value)


def _declared_by_step(system: System) -> list[list[_Declared]]:
    rows, calendar = system.declared_values, system.calendar
    first, last = rows.spans(calendar)
    by_step: list[dict[int, _Declared]] = [{} for _ in range(calendar.steps)]
    order = np.lexsort((rows.up_to_hm3, rows.chained_up_to_hm3, first, rows.site))
    starts = np.flatnonzero(np.diff(rows.site[order]) | np.diff(first[order])) + 1
    # In order of date, so that a later table replaces an earlier one.
    for group in np.split(order, starts) if len(order) else ():
        tops, row = np.unique(rows.chained_up_to_hm3[group]), group[0]
        parts = (group[rows.chained_up_to_hm3[group] == top] for top in tops)
        slices = [(np.diff(rows.up_to_hm3[part], prepend=0.0), rows.value[part]) for part in parts]
        table = _Declared(int(system.lakes.searchsorted(rows.site[row])), int(rows.chained[row]), tops, slices)
        for step in range(max(first[row], 0), min(last[row] + 1, calendar.steps)):
            by_step[step][table.lake] = table
    return [list(tables.values()) for tables in by_step]
