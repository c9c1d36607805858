"""FACT: global factors on demand, fuel costs, gas and thermal availability."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats
from vmargo.prepare.context import Context
from vmargo.problems import Where, nearest

_CLASS_NAMES = {"GA": "GAS", "CA": "CAN", "DO": "DO", "FO": "FON", "UR": "URA"}
"""What FACT calls each cost class."""


class Factors:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._changes: dict[str, tuple[Where, Floats]] = {}
        self._asked: set[str] = set()
        for row in context.deck.rows("FACT"):
            kind, what, year = row.keys
            _, change = self._changes.setdefault(f"{kind} {what}", (row.where, np.zeros(context.calendar.steps)))
            if row.values[0] and row.values[1:].any():
                context.problems.warn(row.where, "the weekly factors have no effect: the yearly one is not zero.")
            if year in context.years:
                change[context.weeks_of(year)] = (
                    row.values[0] if row.values[0] or len(row.values) == 1 else row.values[1:]
                )

    def change(self, label: str) -> Floats:
        """[step] the relative change that a label such as "DEM TOT" asks for."""
        self._asked.add(label)
        return self._changes[label][1] if label in self._changes else np.zeros(self._context.calendar.steps)

    def on_cost(self, fuel: str, cost_class: str) -> Floats:
        """[step] the factor on a fuel's cost: that of its class, times any that names the fuel itself."""
        names = [_CLASS_NAMES.get(cost_class, cost_class), cost_class]
        names += [fuel] if fuel not in (*_CLASS_NAMES, *_CLASS_NAMES.values()) else []
        return np.asarray(np.prod([1 + self.change(f"CVP {name}") for name in dict.fromkeys(names)], axis=0))

    def report_unused(self) -> None:
        for label, (where, change) in self._changes.items():
            if label not in self._asked and change.any():
                hint = nearest(label, sorted(self._asked))
                self._context.problems.warn(where, f"{label} names nothing in this case and has no effect. {hint}")
