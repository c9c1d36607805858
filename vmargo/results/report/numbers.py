"""Numbers as a page carries them."""

from __future__ import annotations

from typing import Any

import numpy as np


def short(values: Any, digits: int = 5) -> Any:
    """Nested lists of a few significant digits, with None for NaN."""
    values = np.asarray(values, dtype=float)
    is_known = np.abs(values) < 1e300
    known = np.where(is_known, values, 0.0).round(9)
    decimals = digits - 1 - np.floor(np.log10(np.where(known == 0, 1.0, np.abs(known))))
    # Only the positive powers of ten are exact.
    up, down = 10.0 ** np.maximum(decimals, 0), 10.0 ** np.maximum(-decimals, 0)
    cells = (np.rint(known * up / down) * down / up).astype(object)
    cells[known == 0], cells[~is_known] = 0, None
    return cells.tolist()
