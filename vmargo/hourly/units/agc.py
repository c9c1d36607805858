"""Reserve for automatic generation control (AGC): bands that plants can follow both up and down."""

from __future__ import annotations

import numpy as np
import pandas as pd

from vmargo.arrays import Floats
from vmargo.solver.terms import Sketch, Terms

MISSED_SHARE = 0.9
"""Of the price of shortage: the most that a missing MW of reserve costs."""


def missed_price(shortage_price: float, saved_price: float) -> float:
    """Low enough that no load is shed to keep the reserve, though a MWh shed also saves up to `saved_price`."""
    return max(min(MISSED_SHARE * shortage_price, 0.999999 * shortage_price - saved_price), 1e-3 * shortage_price)


class Reserve:
    """band <= offer;   band <= output <= availability - band;   sum of bands + missed = the reserve asked for."""

    def __init__(self, sketch: Sketch, asked_mw: float) -> None:
        self._sketch, self._asked_mw, self.missed = sketch, asked_mw, sketch.zero
        self.bands: dict[str, Terms] = {}

    def band(self, name: str, output: Terms, available_mw: Floats | float, offered_mw: Floats | float) -> Terms:
        if not (self._asked_mw and np.minimum(offered_mw, available_mw).any()):
            return self._sketch.zero
        band = self.bands[name] = self._sketch.variable("AGC band", name, offered_mw)
        self._sketch.at_most("AGC room above", name, output + band, available_mw)
        self._sketch.at_most("AGC room below", name, band, output)
        return band

    def close(self, missed_cost: Floats | float) -> None:
        """After the last band."""
        if self._asked_mw:
            sketch = self._sketch
            self.missed = sketch.variable("AGC reserve", "system", cost=missed_cost, slack_unit="MW")
            held = sketch.total(self.bands.values()) + self.missed
            sketch.at_most("AGC reserve", "system", held, self._asked_mw, equal=True)

    def band_mw(self, name: str, values: Floats) -> Floats:
        return self.bands.get(name, self._sketch.zero).value(values)

    def table(self, values: Floats) -> pd.DataFrame:
        missed = self.missed.value(values)
        return pd.DataFrame({"missed_mw": missed, "held_mw": self._asked_mw - missed})
