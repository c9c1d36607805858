"""The lines of a day's dispatch, which may not burn power by sending it round in a circle."""

from __future__ import annotations

import graphlib
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from vmargo.arrays import Flags, Floats
from vmargo.hourly.units.declarations import DayLine
from vmargo.solver.terms import Sketch, Terms

_NO_FLOW_MW = 1e-6


class DayLines:
    """0 <= flow <= mw in each sense, and the far end gets (1 - loss) x flow.

    In the `guarded` hours each line takes one sense, and the areas a rank that rises along every sense taken.
    """

    def __init__(self, sketch: Sketch, lines: Mapping[str, DayLine], guarded: Flags) -> None:
        self._sketch, self._lines = sketch, lines
        self._flows = {
            name: (sketch.variable("forward", name, line.mw), sketch.variable("backward", name, line.mw))
            for name, line in lines.items()
        }
        if guarded.any():
            self._guard(guarded)

    def _guard(self, hours: Flags) -> None:
        sketch = self._sketch
        areas = dict.fromkeys(area for line in self._lines.values() for area in (line.start, line.end))
        rank = {area: sketch.variable("rank", area, len(areas) - 1) for area in areas}
        for name, line in self._lines.items():
            forward, rise = sketch.binary("sense", name, hours), rank[line.end] - rank[line.start]
            for flow, taken, sign in zip(self._flows[name], (forward, 1 - forward), (1, -1), strict=True):
                sketch.at_most("sense", name, flow, line.mw * taken, hours)
                sketch.at_most("rank", name, 1 - len(areas) * (1 - taken), sign * rise, hours)

    def _senses(self) -> list[tuple[str, str, float, Terms]]:
        """Sender, receiver, loss and flow."""
        return [
            (sender, receiver, line.loss, flow)
            for name, line in self._lines.items()
            for flow, sender, receiver in zip(
                self._flows[name], (line.start, line.end), (line.end, line.start), strict=True
            )
        ]

    def net_import(self, area: str) -> Terms:
        return self._sketch.total(
            ((1 - loss) * (receiver == area) - (sender == area)) * flow
            for sender, receiver, loss, flow in self._senses()
        )

    def circling(self, values: Floats) -> Flags:
        """[hour] whether some power comes back to where it left."""
        found = np.zeros(self._sketch.periods, dtype=bool)
        flows = [(sender, receiver, flow.value(values)) for sender, receiver, _, flow in self._senses()]
        for hour in range(len(found)):
            senders: dict[str, list[str]] = defaultdict(list)
            for sender, receiver, mw in flows:
                senders[receiver] += [sender] * int(mw[hour] > _NO_FLOW_MW)
            try:
                graphlib.TopologicalSorter(senders).prepare()
            except graphlib.CycleError:
                found[hour] = True
        return found

    def table(self, values: Floats) -> pd.DataFrame:
        """Flows are at the sending end, and positive from start to end."""
        rows = [
            (name, hour + 1, mw, abs(mw) * self._lines[name].loss, self._lines[name].mw)
            for name, (forward, backward) in self._flows.items()
            for hour, mw in enumerate((forward - backward).value(values) + 0.0)
        ]
        kinds = {"line": str, "hour": int, "flow_mw": float, "loss_mw": float, "limit_mw": float}
        return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
