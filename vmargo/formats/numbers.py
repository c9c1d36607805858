"""Numbers as people write them: with a decimal point or comma, and with or without marks between thousands."""

from __future__ import annotations

import functools
import math
import re
from typing import Literal

DecimalMark = Literal["point", "comma"]

_EXPONENT = r"(?:[edED][+-]?\d+)?"
_LEADING = r"[1-9]\d{0,2}"
_EITHER = rf"{_LEADING}[.,]\d{{3}}"


def _line(pattern: str) -> re.Pattern[str]:
    """Matches a whole cell, or finds one among cells joined by line ends."""
    return re.compile(rf"^[+-]?(?:{pattern})$", re.ASCII | re.MULTILINE)


def _only_with(decimal: str, thousands: str) -> str:
    bare = rf"(?!{_EITHER}$)\d*[{decimal}]\d+{_EXPONENT}"
    grouped = rf"{_LEADING}(?:[{thousands} ]\d{{3}}){{1,4}}[{decimal}]\d+"
    return rf"{bare}|{grouped}|{_LEADING}(?:[{thousands}]\d{{3}}){{2,4}}"


AMBIGUOUS = _line(_EITHER)
"""`1.200` and `1,200`: one and a fifth, or twelve hundred."""
PROOF: dict[DecimalMark, re.Pattern[str]] = {"point": _line(_only_with(".", ",")), "comma": _line(_only_with(",", "."))}
"""Numbers that can be read with one decimal mark only."""
SPACED = _line(rf"{_LEADING}(?: \d{{3}}){{1,4}}(?:[.,]\d+)?")
_PLAIN = re.compile(rf"[+-]?(\d+\.?\d*|\.\d+){_EXPONENT}", re.ASCII)
_TO_PLAIN = {"point": str.maketrans("", "", ", "), "comma": str.maketrans(",", ".", ". ")}


class Exact(str):
    """A number that a workbook holds as a number. It is plain already, and says nothing of how its author types."""


class Percentage(Exact):
    """One that the workbook shows in percent, a hundred times larger."""


@functools.lru_cache(maxsize=1 << 14)
def number(text: str) -> float | None:
    """A finite number written plainly, Fortran's D exponent included, or None."""
    if len(text) > 64 or not _PLAIN.fullmatch(text):
        return None
    value = float(text.replace("d", "e").replace("D", "e"))
    return value if math.isfinite(value) else None


def whole(text: str) -> int | None:
    value = number(text)
    return int(value) if value is not None and value == int(value) and abs(value) < 1e9 else None


def plain(cell: str, mark: DecimalMark) -> str:
    """A number with a decimal point and nothing between its thousands; any other cell as it is.

    `mark` decides only where the number itself does not.
    """
    if isinstance(cell, Exact) or ("," not in cell and "." not in cell and " " not in cell):
        return cell
    for proved, pattern in PROOF.items():
        if pattern.match(cell):
            return cell.translate(_TO_PLAIN[proved])
    return cell.translate(_TO_PLAIN[mark]) if AMBIGUOUS.match(cell) or SPACED.match(cell) else cell


def is_number(cell: str) -> bool:
    """In either convention."""
    return number(cell) is not None or number(plain(cell, "point")) is not None
