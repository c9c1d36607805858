"""run.csv: the dates, the inflow years, the penalties and the method's settings."""

from __future__ import annotations

import math

import numpy as np

from vmargo.arrays import Ints
from vmargo.formats.marks import settle_mark
from vmargo.formats.numbers import is_number, number, plain
from vmargo.importers.jade.files import WEEKS, Files, week_number
from vmargo.problems import Where, refuse
from vmargo.system import Calendar, time

_MOST_WEEKS = 5200
_IDLE = (
    "simulation name", "simulation type", "simulation sample size", "random seed", "cut selection frequency",
    "scale reservoirs", "scale objective",
)  # fmt: skip
"""vmargo simulates each sample year once, and has its own draws, scaling and selection of cuts."""
_NEUTRAL = {
    "inflow correlation length": ("0", "1"),
    "risk lambda": ("1", "1.0"),
    "risk beta": ("1", "1.0"),
    "steady state": ("0", "0.0"),
    "fraction of forward passes using monte carlo inflow sequences": ("1", "1.0"),
}
"""Settings that vmargo cannot express, with the values at which they do nothing in JADE either."""


class Run:
    def __init__(self, files: Files) -> None:
        cells, self._problems = files.cells("run"), files.problems
        self._file = cells.file
        numeric = [(line, row[1:2]) for line, row in cells.lines if row[1:] and is_number(row[1])]
        self._mark = settle_mark(cells, numeric, files.folder, files.problems)
        self._left: dict[str, tuple[Where, str, str]] = {}
        for line, (key, *values) in cells.lines:
            if key.lower() in self._left:
                refuse(Where(cells.file, line), f"{key} is given twice. Keep one.")
            self._left[key.lower()] = Where(cells.file, line), key, "".join(values[:1])
            if any(values[1:]):
                refuse(Where(cells.file, line), f"{key} has more than one value. Give one, with a decimal point.")

        self.name = self._left.pop("policy name", (None, "", ""))[2]
        year, week = self._whole("Problem start year", 1, 9000), self._whole("Problem start week", 1, WEEKS)
        stop = week - 1 + self._whole("Number of weeks", 1, _MOST_WEEKS)
        self.calendar = Calendar(year, WEEKS, week - 1, stop, stop, time.even_months(WEEKS))
        steps = np.arange(self.calendar.steps).clip(week - 1, stop - 1)
        self.weeks: Ints = week_number(year, 1) + steps
        """[step] the week whose data it takes. Steps outside the study, which nothing uses, take the nearest."""
        first = self._whole("Sample start year", 1, 9000)
        self.sample_years = np.arange(first, self._whole("Sample end year", first, first + 999) + 1)
        self.under_penalty, self.over_penalty = self._number("LB flow penalty"), self._number("UB flow penalty")
        self.iterations = self._whole("Maximum iterations", 0, 10_000, default=0)
        where, _, self.loss_model = self._left.pop("loss model", (Where(cells.file), "", ""))
        if self.loss_model.lower() not in ("", "none", "default", "piecewise", "piecewise linear"):
            refuse(where, f"the loss model '{self.loss_model}' cannot be imported. Give piecewise losses, or none.")
        self._warn_of_the_rest()

    def _number(self, key: str, low: float = 0.0, high: float = math.inf, default: float | None = None) -> float:
        if key.lower() not in self._left:
            return refuse(self._file, f"has no '{key}'. Add it.") if default is None else default
        where, _, text = self._left.pop(key.lower())
        value = number(plain(text, self._mark))
        if value is None or not low <= value <= high or math.isinf(value):
            limits = f"from {low:g} to {high:g}" if high < math.inf else f"of {low:g} or more"
            refuse(where, f"{key} is '{text}'. Give a number {limits}.")
        return value

    def _whole(self, key: str, low: int, high: int, default: int | None = None) -> int:
        where = self._left.get(key.lower(), (self._file,))[0]
        if (value := self._number(key, low, high, default)) % 1:
            refuse(where, f"{key} is {value:g}. Give a whole number.")
        return int(value)

    def _warn_of_the_rest(self) -> None:
        if idle := [key for name, (_, key, _) in self._left.items() if name in _IDLE]:
            message = "these settings of JADE's own method have no effect; vmargo simulates each sample year once"
            self._problems.warn(Where(self._file), f"{message}: {', '.join(idle)}.")
        for name, (where, key, value) in self._left.items():
            if value and name not in _IDLE and value not in _NEUTRAL.get(name, ()):
                self._problems.warn(where, f"{key} cannot be imported, and has no effect.")
