"""Which area takes its prices from which, by the flags of the lines."""

from __future__ import annotations

import numpy as np

from vmargo.system.columns import at
from vmargo.system.model import System


def price_flags(system: System, step: int) -> dict[int, list[int]]:
    """By area, those that set its prices, in order of name. On a line with both flags, the start sets them."""
    lines, setters = system.lines, dict[int, set[int]]()
    start, end, by_start = at(lines.start, step), at(lines.end, step), at(lines.start_sets_price, step)
    for line in np.flatnonzero((by_start | at(lines.end_sets_price, step)) & (start != end)).tolist():
        setter, taker = (start[line], end[line]) if by_start[line] else (end[line], start[line])
        setters.setdefault(int(taker), set()).add(int(setter))
    return {taker: sorted(found, key=system.areas.names.__getitem__) for taker, found in setters.items()}
