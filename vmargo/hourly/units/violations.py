"""The table of the rules that an hourly schedule misses."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from vmargo.dispatch.model import Violation
from vmargo.hourly.units.checker import SLACK, breaches
from vmargo.hourly.units.duty import Duty


def breach_rows(duty: Duty, mw: list[float]) -> list[Violation]:
    """The amount is the output in that hour or, if it has stopped, in the hour before."""
    power = [duty.last_mw, *mw]
    return [
        (rule, duty.name, t, power[t] if power[t] > SLACK else power[t - 1], "MW") for t, rule in breaches(duty, mw)
    ]


def violations_table(rows: Sequence[Violation]) -> pd.DataFrame:
    """Hours count from 1, and 0 stands for all of them."""
    kinds = {"rule": str, "asset": str, "hour": int, "amount": float, "unit": str}
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
