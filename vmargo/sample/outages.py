"""Histories of forced outages. They are numbered, and any of them can be made without those before it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.sample.streams import stream
from vmargo.system.machines import Failures


class Outages:
    """Each machine has a stream of uniform numbers for each year, of which history h takes the h-th run."""

    def __init__(self, failures: Failures, seed: int) -> None:
        self._failures, self._seed = failures, seed
        self._starts: dict[tuple[int, int], Mapping[str, Any]] = {}

    def of_history(self, history: int, steps: int) -> Flags:
        """[step, machine] whether it is out."""
        failures, bits = self._failures, np.random.PCG64(0)
        luck = np.hstack([self._luck(bits, machine, history, 1, steps) for machine in range(len(failures.names))])
        return _out(luck, failures.rate[:steps], failures.memory[:steps])

    def of_machine(self, machine: int, histories: range, steps: int) -> Flags:
        """[step, history] whether it is out."""
        failures, luck = self._failures, self._luck(np.random.PCG64(0), machine, histories.start, len(histories), steps)
        return _out(luck, failures.rate[:steps, machine, None], failures.memory[:steps, machine, None])

    def _luck(self, bits: np.random.PCG64, machine: int, first: int, count: int, steps: int) -> Floats:
        """[step, history]"""
        failures, random, years = self._failures, np.random.Generator(bits), []
        for year in range(-(-steps // failures.steps_per_year)):
            if (machine, year) not in self._starts:
                own = stream(self._seed, f"outages of {failures.names[machine]}", failures.first_year + year)
                self._starts[machine, year] = own.bit_generator.state
            bits.state = self._starts[machine, year]  # type: ignore[assignment]
            bits.advance(first * failures.steps_per_year)
            years.append(random.random((count, failures.steps_per_year)).T)
        return np.vstack(years)[:steps]


def _out(luck: Floats, rate: Floats, memory: Floats) -> Flags:
    """Under the same luck, a higher rate only adds outages."""
    fails = luck < rate * (1 - memory)
    if not memory.any():
        return fails
    stays_out = luck < rate + memory * (1 - rate)
    # It is out if it has failed since the last step that would have mended it.
    step = np.arange(1, len(luck) + 1, dtype=np.int32)[:, None]
    return np.asarray(np.maximum.accumulate(step * fails) > np.maximum.accumulate(step * ~stays_out))
