"""The record of a run's work: each unit's time, and what it had to wait for."""

from __future__ import annotations

import csv
import gzip
import io
import threading
import time
from typing import NamedTuple

DRIVER = "driver"
MOST_ROWS = 200_000
"""A long SDDP has more units than are worth keeping."""


class Row(NamedTuple):
    id: int
    lane: str
    """The variant, or the chain of hourly weeks, that it belongs to."""
    kind: str
    """The unit's function, or `driver` for what the driver did between two requests for units."""
    ended_s: float
    """Since the pool was ready."""
    seconds: float
    message_s: float
    """What the trip to a worker and back added, for this unit and any that travelled with it."""
    handling_s: float
    """The driver's own part of that."""
    after: tuple[int, ...]
    """The rows that had to end before it could start."""


class Trace:
    def __init__(self) -> None:
        self.rows: list[Row] = []
        self._began, self._lock = time.perf_counter(), threading.Lock()

    def add(
        self, lane: str, kind: str, after: tuple[int, ...], seconds: float, message_s: float = 0, handling_s: float = 0
    ) -> int:
        """Returns the row's id."""
        with self._lock:
            number, now = len(self.rows), time.perf_counter() - self._began
            if number < MOST_ROWS:
                self.rows.append(Row(number, lane, kind, now, seconds, message_s, handling_s, after))
            return number

    def file(self, lane: str | None = None) -> bytes:
        """As a compressed CSV file: of one lane, or of all."""
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        writer.writerow(Row._fields)
        for row in self.rows[:]:
            if lane in (None, row.lane):
                writer.writerow([*row[:3], *(f"{time_s:.6f}" for time_s in row[3:7]), " ".join(map(str, row.after))])
        return gzip.compress(text.getvalue().encode(), compresslevel=1)
