"""Numbers as a page carries them."""

from __future__ import annotations

from typing import Any

import numpy as np


def short(values: Any, digits: int = 5) -> Any:
    """Nested lists of a few significant digits, with None for NaN."""
    values = np.asarray(values, dtype=float)
    if values.ndim > 1:
        return [short(part, digits) for part in values]
    return [float(f"{value:.{digits}g}") or 0 if abs(value) < 1e300 else None for value in values.round(9).tolist()]
