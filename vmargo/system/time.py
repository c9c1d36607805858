"""The calendar, its blocks, and the situations that are simulated over it."""

from __future__ import annotations

import datetime
import itertools
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.system.columns import BY_HOUR, BY_STEP, Component, at, column
from vmargo.wording import Say, in_english

Step = TypeVar("Step", int, Ints)
"""One number or many."""

FAMILIES = ("inflow", "demand", "thermal", "turbines", "gas", "deliveries", "exchange", "renewable")
"""The kinds of chronicle that a situation draws."""


@dataclass(frozen=True)
class Calendar:
    """Steps are counted from 0 at the first step of `first_year`."""

    first_year: int
    steps_per_year: int
    start: int
    """The first step dispatched."""
    stop: int
    """One past the last step dispatched."""
    horizon: int
    """One past the last step that OSCAR optimises."""
    months: tuple[int, ...]
    """The month, 1 to 12, of each step of a year."""
    discount: float = 1.0
    """What a cost one step later is worth now."""
    step_discounts: tuple[float, ...] = ()
    """For each step of a year, a further factor on the costs that come after it."""
    first_day: datetime.date | None = None
    """On which the first step dispatched starts. The others follow without a break."""

    def discount_after(self, step: int) -> float:
        """What a cost of the next step is worth in this one."""
        return self.discount * (self.step_discounts[step % self.steps_per_year] if self.step_discounts else 1.0)

    def present_value(self, step: int) -> float:
        """What a cost of a step is worth in the first one dispatched."""
        return self._present_values[step - self.start]

    @cached_property
    def _present_values(self) -> list[float]:
        return self.present_values(self.dispatched)

    def present_values(self, steps: Sequence[int]) -> list[float]:
        """What a cost of each of some successive steps is worth in the first of them."""
        further = (self.step_discounts[step % self.steps_per_year] if self.step_discounts else 1.0 for step in steps)
        products = itertools.accumulate(further, operator.mul, initial=1.0)
        return [self.discount**place * product for place, product in zip(range(len(steps)), products, strict=False)]

    @property
    def years(self) -> int:
        return -(-self.horizon // self.steps_per_year)

    @property
    def steps(self) -> int:
        """The full length of a step axis: whole years."""
        return self.years * self.steps_per_year

    @property
    def dispatched(self) -> range:
        return range(self.start, self.stop)

    @property
    def dispatched_in_first_year(self) -> range:
        return range(self.start, min(self.stop, self.steps_per_year))

    def index(self, year: Step, week: Step) -> Step:
        return (year - self.first_year) * self.steps_per_year + week - 1

    def date(self, step: Step) -> tuple[Step, Step]:
        """The year of a step, and its number within the year, from 1."""
        year, week = divmod(step, self.steps_per_year)
        return self.first_year + year, week + 1

    def name(self, step: int, say: Say = in_english) -> str:
        year, week = self.date(step)
        return say("week {week} of {year}", week=week, year=year)

    def span(self, say: Say) -> str:
        start, end, horizon = (self.name(step, say) for step in (self.start, self.stop - 1, self.horizon - 1))
        return say("{start} to {end}, optimised to {horizon}", start=start, end=end, horizon=horizon)


def even_months(steps_per_year: int) -> tuple[int, ...]:
    """The month in which the middle of each of a year's equal steps falls."""
    return tuple(int((step + 0.5) * 12 / steps_per_year) + 1 for step in range(steps_per_year))


@dataclass(frozen=True, eq=False)
class Blocks(Component):
    """The parts of a step: load blocks, highest load first, or the parts of a day in their order."""

    hours: Floats = column(
        "Length of the block; 0 for the last blocks in a step that has fewer.", "h", axes=BY_STEP, structural=True
    )
    peak: Flags = column("Whether commitment counts it as a peak block.", default=False)
    holds_hour: Flags = column("Whether an hour of the step falls in the block.", default=False, axes=BY_HOUR)

    def are_placed(self, step: int) -> bool:
        """Whether `holds_hour` puts each hour of a step in one block, as `hours` counts them."""
        hours, holds = at(self.hours, step), at(self.holds_hour, step)
        holds = holds[:, np.arange(int(hours.sum())) % holds.shape[1]]
        return bool((holds.sum(axis=1) == hours).all() and (holds.sum(axis=0) == 1).all())


@dataclass(frozen=True, eq=False)
class Situations(Component):
    """The paths simulated. In its year n, counted from 0, situation z takes the chronicles and weight of row z + n."""

    NAMED = False

    weight: Floats = column("Weight in expectations; need not add up to 1.", default=1.0, blank_is_doubtful=True)
    inflow: Ints = column("Chronicle of inflows; 0 is the mean.", default=0, kind=int)
    inflow_by_step: Ints = column(
        "Chronicle of inflows in each step, for this row's own situation; -1 takes `inflow`.",
        "",
        -1,
        BY_STEP,
        kind=int,
        low=-1,
    )
    demand: Ints = column("Chronicle of demand and temperature.", default=0, kind=int)
    thermal: Ints = column("Chronicle of thermal availability.", default=0, kind=int)
    turbines: Ints = column("Chronicle of hydro availability.", default=0, kind=int)
    gas: Ints = column("Chronicle of fuel quotas.", default=0, kind=int)
    deliveries: Ints = column("Chronicle of deliveries of stocked fuels.", default=0, kind=int)
    exchange: Ints = column("Chronicle of import and export limits.", default=0, kind=int)
    renewable: Ints = column("Chronicle of wind and sun.", default=0, kind=int)

    @property
    def probability(self) -> Floats:
        """[situation] in the first year, which also weighs totals over several years."""
        return self.weight / self.weight.sum()

    @cached_property
    def common_draw(self) -> dict[str, int]:
        """Of each family, the chronicle that all situations draw, or else the mean."""
        drawn = {family: getattr(self, family) for family in FAMILIES}
        return {family: int(each[0]) * bool((each == each[0]).all()) for family, each in drawn.items()}

    @property
    def change_by_step(self) -> bool:
        """Whether any takes its inflows from different chronicles within a year."""
        return bool((self.inflow_by_step >= 0).any())

    def chronicles(self, situation: int, steps: Ints, calendar: Calendar) -> dict[str, Ints]:
        """The [step] chronicles of each family for a situation, which counts from 0."""
        rows = (situation + steps // calendar.steps_per_year) % len(self)
        drawn = {family: getattr(self, family)[rows] for family in FAMILIES}
        own = self.inflow_by_step[steps % len(self.inflow_by_step), situation]
        return drawn | {"inflow": np.where(own < 0, drawn["inflow"], own)}

    def inflow_chronicles(self, steps: Ints, calendar: Calendar) -> Ints:
        """[situation, step] those that `chronicles` gives."""
        by_year = self.inflow[(np.arange(len(self))[:, None] + steps // calendar.steps_per_year) % len(self)]
        own = self.inflow_by_step[steps % len(self.inflow_by_step)].T
        return np.where(own < 0, by_year, own)
