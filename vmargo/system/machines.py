"""The things that can fail, and how much of each asset is working."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vmargo.arrays import Flags, Floats, Ints, Texts
from vmargo.system.grid import Lines
from vmargo.system.hydro import Plants
from vmargo.system.thermal import Paliers, Units
from vmargo.system.time import Calendar


class Working(NamedTuple):
    """The share of each asset that is not on forced outage. The asset is the last axis."""

    paliers: Floats
    plants: Floats
    lines: Floats

    def at(self, step: int) -> Working:
        return Working(*(shares[step] for shares in self))


@dataclass(frozen=True, eq=False)
class Failures:
    """Each machine is in or out for a whole step:  P(out) = rate + memory x (out in the step before - rate)."""

    names: Texts
    """[machine] from which its draws are seeded, so that other machines do not move them."""
    rate: Floats
    """[step, machine]"""
    memory: Floats
    """[step, machine]"""
    first_year: int
    steps_per_year: int


class _Machine(NamedTuple):
    name: str
    asset: int
    share: Floats
    rate: Floats
    repair_hours: float


class Machines:
    """Units, the paliers that have none, the machines of hydro plants, and lines: those with an outage rate.

    Assets are numbered through the paliers, the plants and the lines.
    """

    def __init__(
        self, calendar: Calendar, step_hours: Floats, paliers: Paliers, units: Units, plants: Plants, lines: Lines
    ) -> None:
        self._steps, self._ends = np.arange(calendar.steps), np.cumsum([len(paliers), len(plants), len(lines)])
        found = self._thermal(paliers, units)
        for first, table, part, counts in (
            (self._ends[0], "plants", plants, plants.machines),
            (self._ends[1], "lines", lines, np.ones(len(lines), dtype=int)),
        ):
            found += [
                _Machine(
                    f"{table}/{part.names[row]}/{number + 1}",
                    first + row,
                    np.array([1 / counts[row]]),
                    part.outage_rate[:, row],
                    part.repair_hours[row],
                )
                for row in np.flatnonzero(part.outage_rate.any(axis=0)).tolist()
                for number in range(counts[row])
            ]
        self.asset: Ints = np.array([machine.asset for machine in found], dtype=int)
        self.share = self._by_step([machine.share for machine in found])
        """[step, machine] of its asset's power."""
        rate, repair_hours = self._by_step([each.rate for each in found]), [each.repair_hours for each in found]
        hours = step_hours[self._steps % len(step_hours)]
        # A machine that fails and is mended at constant rates forgets its state in this time.
        forgetting_h = np.maximum(repair_hours * (1 - rate), 1e-9)
        memory = np.exp(-(hours + np.roll(hours, 1))[:, None] / 2 / forgetting_h) * (self._steps > 0)[:, None]
        names = np.array([machine.name for machine in found], dtype=str)
        self.failures = Failures(names, rate, memory, calendar.first_year, calendar.steps_per_year)
        self.mean = self.working(rate)
        """What is working on average, which is what OSCAR plans with."""

    def __len__(self) -> int:
        return len(self.asset)

    def working(self, out: Floats | Flags) -> Working:
        """Each [step, asset], from the [step, machine] that are out."""
        lost = np.zeros((self._ends[-1], len(out)))
        np.add.at(lost, self.asset, (self.share[: len(out)] * out).T)
        return Working(*np.split(np.where(lost > 1 - 1e-9, 0.0, 1 - lost).T, self._ends[:-1], axis=1))

    def _by_step(self, by_machine: list[Floats]) -> Floats:
        return np.array([each[self._steps % len(each)] for each in by_machine]).reshape(-1, len(self._steps)).T

    def _thermal(self, paliers: Paliers, units: Units) -> list[_Machine]:
        found, unit_rates = [], units.outage_rate[self._steps % len(units.outage_rate)]
        own_rates = paliers.outage_rate[self._steps % len(paliers.outage_rate)]
        fails = own_rates.max(axis=0) > 0
        fails[units.palier[(unit_rates > 0).any(axis=0)]] = True
        for palier in np.flatnonzero(fails).tolist():
            members, rate = np.flatnonzero(units.palier == palier), own_rates[:, palier]
            repair_hours = paliers.repair_hours[palier]
            if not len(members):
                found.append(_Machine(f"paliers/{paliers.names[palier]}", palier, np.ones(1), rate, repair_hours))
            mw = units.available_mw[:, members]
            mw = np.where(mw.any(axis=1, keepdims=True), mw, 1.0)
            for place, unit in enumerate(members.tolist()):
                own = np.where(unit_rates[:, unit] < 0, rate, unit_rates[:, unit])
                own_hours = repair_hours if units.repair_hours[unit] < 0 else units.repair_hours[unit]
                if own.any():
                    share = mw[:, place] / mw.sum(axis=1)
                    found.append(_Machine(f"units/{units.names[unit]}", palier, share, own, own_hours))
        return found
