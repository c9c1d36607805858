"""Splits free-format text into cells and reads numbers."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([edED][+-]?\d+)?", re.ASCII)


def number(text: str) -> float | None:
    """A finite number, Fortran's D exponent included, or None."""
    if not _NUMBER.fullmatch(text):
        return None
    value = float(text.replace("d", "e").replace("D", "e"))
    return value if math.isfinite(value) else None


def whole(text: str) -> int | None:
    value = number(text)
    return int(value) if value is not None and value == int(value) and abs(value) < 1e9 else None


def lines_of_cells(text: str) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each line that has any. Tabs, blanks and commas separate cells."""
    for line, content in enumerate(text.split("\n"), 1):
        if cells := content.replace(",", " ").split():
            yield line, cells
