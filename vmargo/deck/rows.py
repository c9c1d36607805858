"""Free-format tables: a few keys, then numbers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from vmargo.deck.cells import lines_of_cells, number, whole
from vmargo.deck.layouts import Layout
from vmargo.problems import Problems, Where, refuse
from vmargo.system.columns import Floats


class Row(NamedTuple):
    where: Where
    keys: tuple[Any, ...]
    """Names, in capitals, and whole numbers."""
    values: Floats


def read_rows(text: str, file: str, layout: Layout, counts: Sequence[int], problems: Problems) -> list[Row]:
    """Rows with `counts` numbers after their keys. Any line that is neither a row nor a heading is an error."""
    labels = layout.keys.split()
    rows: dict[tuple[Any, ...], Row] = {}
    for line, cells in lines_of_cells(text):
        if _is_heading(cells, labels, first=not rows):
            continue
        with problems.section():
            row = _row(Where(file, line), cells, layout, labels, counts)
            if row.keys in rows:
                refuse(row.where, f"repeats the row of line {rows[row.keys].where.line}. Keep one of them.")
            rows[row.keys] = row
    return list(rows.values())


def _is_heading(cells: list[str], labels: list[str], first: bool) -> bool:
    if cells[0][0] in "!#*":
        return True
    tail = cells[len(labels) :] or cells
    if number(cells[-1]) is not None and len(tail) < 3 and (not first or len(cells) > len(labels)):
        return False
    if len(tail) > 11 and tail[:12] == _NUMBERED:
        return not any(number(cell) is not None for cell in cells[: len(labels)])
    if number(tail[-1]) is not None and number(tail[0]) is not None:
        return False
    numbers = sum(number(cell) is not None for cell in cells)
    return numbers == 0 or (
        first and number(cells[0]) is None and 3 * numbers <= len(cells) and len(cells) - len(labels) != 1
    )


_NUMBERED = [str(column) for column in range(1, 13)]


def _row(where: Where, cells: list[str], layout: Layout, labels: list[str], counts: Sequence[int]) -> Row:
    if layout.name == "TEMPHI" and len(cells) == counts[0] + 1:
        cells = [cells[0], "1", *cells[1:]]
    cells = _join_name(cells, labels, counts)
    if len(cells) - len(labels) not in counts:
        expected = f"{', '.join(label[1:] for label in labels)} and {' or '.join(map(str, counts))} numbers"
        refuse(where, f"has {len(cells)} cells. A row of {layout.name} has {expected}.")
    keys: list[Any] = []
    for label, cell in zip(labels, cells, strict=False):
        keys.append(cell.upper() if label[0] == "$" else whole(cell))
        if keys[-1] is None or (label[0] == "#" and keys[-1] < 0):
            refuse(where, f"the {label[1:]} is '{cell}'. Give a whole number of 0 or more.")
        if label == "#week" and not 1 <= keys[-1] <= 52:
            refuse(where, f"the week is {cell}. Give one from 1 to 52.")
    return Row(where, tuple(keys), read_numbers(where, cells[len(labels) :], layout.low, layout.high))


def _join_name(cells: list[str], labels: list[str], counts: Sequence[int]) -> list[str]:
    """Mends a name with blanks in it, which arrives as several cells."""
    extra = len(cells) - len(labels) - max(counts)
    if extra > 0:
        for place in sorted(range(len(labels)), key=lambda index: labels[index] != "$description"):
            if labels[place][0] == "$" and any(number(cell) is None for cell in cells[place + 1 : place + extra + 1]):
                return [*cells[:place], " ".join(cells[place : place + extra + 1]), *cells[place + extra + 1 :]]
    return cells


def read_numbers(where: Where, cells: Sequence[str], low: float = -np.inf, high: float = np.inf) -> Floats:
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        values = np.array([np.nan if (value := number(cell)) is None else value for cell in cells])
    if len(values) and not (max(low, -1e15) <= values.min() and values.max() <= min(high, 1e15)):
        place = int(np.argmin((values >= max(low, -1e15)) & (values <= min(high, 1e15))))
        span = f" from {low:g} to {high:g}" if high < np.inf else f" of {low:g} or more" if low > -np.inf else ""
        refuse(where, f"value {place + 1} is '{cells[place]}'. Give a finite number{span}.")
    return values
