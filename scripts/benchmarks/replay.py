"""Replays the record of a run or a sweep on other numbers of cores.

    python scripts/benchmarks/replay.py OUT [--cores N ...] [--copies N] [--one-machine] [--drivers N]

Each unit takes the time that it took, and starts once those that it waited for have ended and a core is free. The
driver does one thing at a time. Units travel in messages by the engine's own rule, and each message costs the median
of those recorded. It is a projection: it knows nothing of a network, of S3, or of cores that slow each other.
"""

from __future__ import annotations

import argparse
import heapq
import itertools
from collections import defaultdict, deque
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from vmargo.engine.batches import FEW_UNITS, units_per_message
from vmargo.engine.trace import DRIVER, MOST_ROWS
from vmargo.results.files import UNITS


@dataclass(frozen=True)
class Projection:
    seconds: float
    busy: float
    """The share of the cores' time that went to units."""


def read_record(out: str | Path) -> pd.DataFrame:
    record = pd.read_csv(Path(out, UNITS), dtype={"after": str}, keep_default_na=False)
    if len(record) >= MOST_ROWS:
        raise SystemExit(f"The record stops at {MOST_ROWS:,} rows, so it cannot be replayed.")
    return record


class Replay:
    """`copies` runs the record several times side by side, as a sweep of as many unrelated variants would."""

    def __init__(
        self, record: pd.DataFrame, cores: int, copies: int = 1, one_machine: bool = False, drivers: int = 1
    ) -> None:
        units, known = record[record.kind != DRIVER], set(record.id)
        self._message_s, self._handling_s = float(units.message_s.median()), float(units.handling_s.median())
        self._seconds, self._is_unit, self._waits, self._next = {}, {}, {}, defaultdict(list)
        for row in record.itertuples():
            after = [number for number in map(int, row.after.split()) if number in known]
            for copy in range(copies):
                key = copy, row.id
                self._seconds[key], self._is_unit[key], self._waits[key] = row.seconds, row.kind != DRIVER, len(after)
                for number in after:
                    self._next[copy, number].append(key)
        self._cores, self._free, self._one_machine = cores, cores, one_machine
        self._driver_free_at = [0.0] * drivers
        self._now, self._events, self._order = 0.0, [], itertools.count()
        self._short, self._long = deque(), deque()

    def run(self) -> Projection:
        self._release([key for key, waits in self._waits.items() if not waits])
        self._hand_out()
        while self._events:
            self._now, _, keys, frees_a_core = heapq.heappop(self._events)
            self._free += frees_a_core
            for key in keys:
                for later in self._next[key]:
                    self._waits[later] -= 1
                self._release([later for later in self._next[key] if not self._waits[later]])
            self._hand_out()
        work_s = sum(seconds for key, seconds in self._seconds.items() if self._is_unit[key])
        return Projection(self._now, work_s / (self._cores * self._now))

    def _release(self, keys: list[tuple[int, int]]) -> None:
        """The units that one row lets start are a batch. On one machine, the driver needs a core too."""
        if batch := deque(key for key in keys if self._is_unit[key]):
            (self._long if len(batch) > FEW_UNITS else self._short).append(batch)
        for key in (key for key in keys if not self._is_unit[key]):
            takes_a_core = self._one_machine and self._free > 0
            self._free -= takes_a_core
            self._end_at(self._through_driver(key, self._seconds[key]), [key], takes_a_core)

    def _hand_out(self) -> None:
        while self._free > 0 and (queue := self._short or self._long):
            batch = queue[0]
            keys = [batch.popleft() for _ in range(units_per_message(len(batch), self._free, self._seconds[batch[0]]))]
            if not batch:
                queue.popleft()
            self._free -= 1
            sent = self._through_driver(keys[0], self._handling_s) - self._handling_s
            self._end_at(sent + self._message_s + sum(map(self._seconds.get, keys)), keys, True)

    def _through_driver(self, key: tuple[int, int], seconds: float) -> float:
        driver = key[0] % len(self._driver_free_at)
        self._driver_free_at[driver] = max(self._driver_free_at[driver], self._now) + seconds
        return self._driver_free_at[driver]

    def _end_at(self, time_s: float, keys: list[tuple[int, int]], frees_a_core: bool) -> None:
        heapq.heappush(self._events, (time_s, next(self._order), keys, frees_a_core))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", help="a run or a sweep that was made in one go, on Ray")
    parser.add_argument("--cores", type=int, nargs="+", default=[10, 30, 100, 300, 1000])
    parser.add_argument("--copies", type=int, default=1, help="so many of it side by side")
    parser.add_argument("--one-machine", action="store_true", help="the driver has no core of its own")
    parser.add_argument("--drivers", type=int, default=1, help="the copies are split among so many commands")
    arguments = parser.parse_args()
    record = read_record(arguments.out)
    print(f"As recorded: {record.ended_s.max():.1f} s\n| cores | seconds | busy |\n| --- | --- | --- |")
    for cores in arguments.cores:
        found = Replay(record, cores, arguments.copies, arguments.one_machine, arguments.drivers).run()
        print(f"| {cores:,} | {found.seconds:.1f} | {found.busy:.0%} |", flush=True)


if __name__ == "__main__":
    main()
