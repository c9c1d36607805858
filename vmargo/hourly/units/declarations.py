"""Thermal declarations, after annexes 4 and 5 of Agreement 531 of Colombia's CNO, and the system of a day."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

Amount = Annotated[float, Field(ge=0)]
Hours = Annotated[int, Field(ge=0, le=10_000)]
Steps = Annotated[list[Annotated[float, Field(gt=0)]], Field(max_length=5)]
Warmth = Literal["hot", "warm", "cold"]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


class Interval(_Strict):
    """Ramp model 2: the most change after an hour whose output is from `low` to `high`."""

    low: Amount
    high: Amount
    change: Amount
    after_reversal: Amount | None = None


class Line(_Strict):
    """Ramp model 3. Up: a P(t) - b P(t-1) <= limit. Down: a P(t-1) - b P(t) <= limit, the agreement's c and d."""

    a: Amount = 1.0
    b: Amount = 1.0
    limit: float


class Configuration(_Strict):
    name: str = ""
    fuel: str = ""
    available_mw: tuple[Amount, Amount] = (0.0, 1e9)
    minimum_mw: Annotated[float, Field(gt=0)]
    start_price: Amount | None = None
    start_blocks: dict[Warmth, Steps] = {}
    stop_blocks: Steps = []
    drop_from_mw: Amount = 0.0
    up: Annotated[list[Interval], Field(max_length=5)] | Line = []
    down: Annotated[list[Interval], Field(max_length=5)] | Line = []

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if any(
            blocks and abs(sum(blocks) - self.minimum_mw) > 1e-6
            for blocks in (*self.start_blocks.values(), self.stop_blocks)
        ):
            raise ValueError("start and stop blocks are increments, and must add up to minimum_mw")
        for ramp in (ramp for ramp in (self.up, self.down) if isinstance(ramp, list)):
            edges = [edge for part in sorted(ramp, key=lambda part: part.low) for edge in (part.low, part.high)]
            if edges != sorted(edges):
                raise ValueError("the intervals of a ramp must run from low to high and not overlap")
        return self

    @property
    def number(self) -> int | None:
        """By which an offer names it."""
        return int(self.name) if self.name.isascii() and self.name.isdigit() and len(self.name) < 9 else None

    def burns(self, fuel: str) -> bool:
        return self.fuel.casefold() == fuel.casefold()

    def holds(self, available_mw: float) -> bool:
        return self.available_mw[0] <= available_mw <= self.available_mw[1]


class Unit(_Strict):
    configurations: Annotated[list[Configuration], Field(min_length=1)]
    warm_after_h: Hours = 0
    cold_after_h: Hours = 0
    min_up_h: Hours = 1
    min_down_h: Hours = 1
    stable_h: Hours = 0
    stable_after_mw: Amount = 0.0
    notice_h: dict[Warmth, Hours] = {}
    renomination_h: dict[Warmth, Hours] = {}
    warm_up_h: dict[Warmth, Hours] = {}
    starts_a_day: Hours = 24
    fuel_change_h: Hours = 0
    forbidden_mw: list[tuple[Amount, Amount]] = []
    fuel: str = ""
    """The fuel of the day; any, if blank."""
    last_fuel: str = ""
    last_mw: Amount = 0.0
    last_state_h: Annotated[int, Field(ge=1)] = 1000
    """Hours that it has been off, or at its minimum or above, when the day starts."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.cold_after_h < self.warm_after_h or any(low >= high for low, high in self.forbidden_mw):
            raise ValueError("cold_after_h must not be under warm_after_h, and a forbidden zone runs from low to high")
        if self.fuel and not any(configuration.burns(self.fuel) for configuration in self.configurations):
            raise ValueError(f"no configuration burns {self.fuel}")
        return self


class DayLine(_Strict):
    start: str
    end: str
    mw: Amount
    loss: Annotated[float, Field(ge=0, lt=1)] = 0.0


class Start(_Strict):
    """For the weeks of a run: by name, what takes the place of the run's own state before the first."""

    volumes_hm3: dict[str, Amount] = {}
    fuel_stocks: dict[str, Amount] = {}
    releases_m3s: dict[str, Amount] = {}


class Declarations(_Strict):
    """A declarations file: the units, and what else a day's dispatch needs besides offers and demand."""

    format_version: Literal[1] = 1
    units: dict[str, Unit] = {}
    plants: dict[str, list[str]] = {}
    areas: dict[str, list[str]] = {}
    lines: dict[str, DayLine] = {}
    agc_mw: Amount = 0.0
    agc_offers_mw: dict[str, Amount] = {}
    shortage_price: Amount | None = None
    hours_of_notice: Hours = 9
    redispatch: bool = False
    start: Start = Start()


def fit_line(energies: Sequence[float]) -> Line:
    """Model 3 by least squares, from the hourly energies of the fastest loading, or unloading, that a unit can do."""
    before, after = np.array(list(itertools.pairwise(energies))).T
    slope, intercept = np.polyfit(before, after, 1)
    return Line(a=1, b=slope, limit=intercept) if after[-1] > before[0] else Line(a=slope, b=1, limit=-intercept)
