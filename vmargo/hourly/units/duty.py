"""Which of its declared configurations binds a unit in each hour, by Agreement 531's article 1 and annex 2."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.hourly.units.declarations import Configuration, Unit, Warmth
from vmargo.hourly.units.passages import start_passage


@dataclass(frozen=True)
class Offered:
    """What a day's offer says about running a thermal plant."""

    number: int | None = None
    """Of its configuration."""
    fuel: str = ""
    start_prices: Mapping[tuple[int | None, Warmth | None], float] = field(default_factory=dict)
    """By configuration and by warmth, either of which may be unstated."""

    def own_start_price(self, number: int | None, warmth: Warmth) -> float | None:
        """That of a configuration, or of the offered one. Where that warmth's is missing, the coldest that is given."""
        numbers = (number, 1 if self.number is None else self.number, None)
        keys = itertools.product(numbers[number is None :], (warmth, None, "cold", "warm", "hot"))
        return next((self.start_prices[key] for key in keys if key in self.start_prices), None)

    def start_price(self, number: int | None, warmth: Warmth) -> float:
        """The dearest that is offered, if none is that configuration's."""
        own = self.own_start_price(number, warmth)
        return max(self.start_prices.values(), default=0.0) if own is None else own


@dataclass(frozen=True)
class Duty:
    """A declaration, and the hours in which it must be kept."""

    name: str
    unit: Unit
    available_mw: Floats
    offered: Offered = Offered()
    hours_of_notice: int = 10_000
    redispatch: bool = False

    @cached_property
    def _candidates(self) -> list[Configuration]:
        """Those on the day's fuel, with the offered one first."""
        every, number = self.unit.configurations, self.offered.number
        named = [setup for setup in every if number is not None and setup.number == number]
        for fuel in filter(None, (self.unit.fuel, *(setup.fuel for setup in named), self.offered.fuel)):
            if burning := [setup for setup in every if setup.burns(fuel)]:
                return sorted(burning, key=lambda setup: setup not in named)
        return sorted(every, key=lambda setup: setup not in named)

    def _fitting(self, available_mw: float) -> Configuration | None:
        return next((setup for setup in self._candidates if available_mw > 0 and setup.holds(available_mw)), None)

    @cached_property
    def setups(self) -> list[Configuration | None]:
        """[hour] None where no configuration holds the availability."""
        by_mw = {mw: self._fitting(mw) for mw in set(self.available_mw.tolist())}
        return [by_mw[mw] for mw in self.available_mw.tolist()]

    @cached_property
    def setup_before(self) -> Configuration:
        """That of the hour before the first."""
        return self.setups[0] or self._fitting(self.unit.last_mw) or self._candidates[0]

    @property
    def last_mw(self) -> float:
        """A unit that ran in the hour before is taken to have been at its minimum at least."""
        return max(self.unit.last_mw, self.setup_before.minimum_mw) if self.unit.last_mw else 0.0

    @cached_property
    def top_mw(self) -> float:
        """The most that it has in any hour, or had in the one before."""
        return max(float(self.available_mw.max()), self.last_mw)

    @cached_property
    def minimum_mw(self) -> Floats:
        return np.array([setup.minimum_mw if setup else 0.0 for setup in self.setups])

    @cached_property
    def can_run(self) -> Flags:
        """[hour] at its minimum or above."""
        return np.array([setup is not None for setup in self.setups]) & (self.minimum_mw <= self.available_mw)

    @property
    def warmths(self) -> dict[Warmth, tuple[int, float]]:
        """Each kind of start that can occur, with the hours off from which it applies and those from which it ends."""
        warm, cold = self.unit.warm_after_h, self.unit.cold_after_h
        bands: dict[Warmth, tuple[int, float]] = {"hot": (0, warm), "warm": (warm, cold), "cold": (cold, np.inf)}
        return {warmth: band for warmth, band in bands.items() if band[0] < band[1]}

    def start_price(self, setup: Configuration, warmth: Warmth) -> float:
        return self.offered.start_price(setup.number, warmth) if setup.start_price is None else setup.start_price

    def changes_fuel(self, setup: Configuration) -> bool:
        fuels = self.unit.last_fuel.casefold(), (setup.fuel or self.offered.fuel).casefold()
        return all(fuels) and fuels[0] != fuels[1]

    def remarks(self) -> Iterator[str]:
        """What its user may not expect."""
        unit, offered, name = self.unit, self.offered, self.name
        unfit = np.array([setup is None for setup in self.setups]) & (self.available_mw > 0)
        if unfit.any():
            yield (
                f"no configuration of {name} holds its availability of {self.available_mw[unfit][0]:g} MW, so it is "
                f"held at 0 in {hours_text(unfit.nonzero()[0] + 1)}. Add one, or widen its available_mw."
            )
        if (low := ~self.can_run & ~unfit & (self.available_mw > 0)).any():
            hours = hours_text(low.nonzero()[0] + 1)
            yield f"{name} has less available than its minimum_mw, so it cannot run in {hours}."
        several = len(unit.configurations) > 1
        if several and offered.number is not None and all(c.number != offered.number for c in unit.configurations):
            yield (
                f"{name} offers configuration {offered.number}, and none of its own has that name, so fuel and "
                "availability choose. Name them by their numbers."
            )
        elif offered.number is not None and self._candidates[0].number != offered.number and unit.fuel and several:
            yield f"{name} is declared to burn {unit.fuel}, so its offered configuration {offered.number} is not used."
        if offered.fuel and any(c.fuel and not c.burns(offered.fuel) for c in self._candidates):
            fuels = " or ".join(dict.fromkeys(setup.fuel for setup in self._candidates if setup.fuel))
            yield f"{name} offers to burn {offered.fuel}, which has no effect: by its declaration it burns {fuels}."
        if 0 < unit.last_mw < self.last_mw:
            yield f"last_mw of {name} is under its minimum, and is taken as {self.last_mw:g} MW."
        yield from self.remarks_on_starts()

    def remarks_on_starts(self) -> Iterator[str]:
        unit, used = self.unit, [setup for setup in self.unit.configurations if setup in self.setups]
        stated = [*unit.notice_h, *unit.renomination_h, *unit.warm_up_h]
        stated += [warmth for setup in used for warmth in setup.start_blocks]
        if never := sorted(set(stated) - set(self.warmths)):
            yield (
                f"{self.name} has no {' or '.join(never)} starts, so what is declared for them has no effect. "
                "Give warm_after_h and cold_after_h."
            )
        for setup, warmth in itertools.product(used, self.warmths):
            passage = start_passage(setup, warmth)
            if not passage or any(low < mw < high for mw in passage.levels_mw for low, high in unit.forbidden_mw):
                yield f"{self.name} cannot make a {warmth} start: a ramp of 0 or a forbidden zone is in the way."
        blocks = [setup.start_blocks for setup in used if any(setup.start_blocks.values())]
        if bare := [warmth for warmth in self.warmths if not all(given.get(warmth) for given in blocks)]:
            yield (
                f"{self.name} has no start_blocks for a {' or '.join(bare)} start, which therefore goes straight to "
                "the minimum, or follows the ramp from 0 if there is one. Declare those blocks if it is slower."
            )


def hours_text(hours: Iterable[int]) -> str:
    """As in `hours 1 to 3, 7`."""
    runs = [[hour for _, hour in run] for _, run in itertools.groupby(enumerate(hours), lambda pair: pair[1] - pair[0])]
    parts = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return ("hour " if len(runs) == len(runs[0]) == 1 else "hours ") + ", ".join(parts)
