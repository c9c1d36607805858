"""TEMPHI: the temperature chronicles that move demand, gas and thermal power."""

from __future__ import annotations

from vmargo.arrays import Floats
from vmargo.prepare.context import Context
from vmargo.problems import Where, refuse


def temperatures(context: Context, series: int, asked_at: Where, needed_for: str) -> Floats:
    """[chronicle, week] of one series, in °C."""
    rows = context.deck.rows("TEMPHI", needed_for)
    found = {row.keys[0]: row.values for row in rows if row.keys[1] == series}
    if not found:
        known = ", ".join(map(str, sorted({row.keys[1] for row in rows}))) or "none"
        refuse(asked_at, f"TEMPHI has no series {series}; it has {known}. Add the series or name one of those.")
    return context.chronicles("TEMPHI", found, f"series {series}")
