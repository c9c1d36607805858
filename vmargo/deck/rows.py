"""Free-format tables: a few keys, then numbers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from vmargo.arrays import Floats
from vmargo.deck.layouts import Layout
from vmargo.formats.cells import Cells, loose
from vmargo.formats.numbers import number, whole
from vmargo.problems import Problems, Where, refuse


class Row(NamedTuple):
    where: Where
    keys: tuple[Any, ...]
    """Names, in capitals, and whole numbers."""
    values: Floats


def read_rows(table: Cells, layout: Layout, counts: Sequence[int], problems: Problems) -> list[Row]:
    """Rows with `counts` numbers after their keys. Any line that is neither a row nor a heading is an error."""
    labels = layout.keys.split()
    rows: dict[tuple[Any, ...], Row] = {}
    for line, cells in table.lines:
        words = cells if len(cells) > 12 and all(cells) and number(cells[-1]) is not None else loose(cells)
        if not words or _is_heading(words, labels, counts, first=not rows):
            continue
        with problems.section():
            where, kept = Where(table.file, line), cells[next(place for place, cell in enumerate(cells) if cell) :]
            fits = len(kept) - len(labels) in counts
            if fits and not all(kept) and len(loose(kept)) != len(labels) + max(counts):
                refuse(where, f"cell {kept.index('') + 1} is empty. Give it a value.")
            tidy = fits and all(kept) and number(kept[-1]) is not None
            row = _row(where, kept if tidy else loose(kept), layout, labels, counts)
            if row.keys in rows:
                refuse(row.where, f"repeats the row of line {rows[row.keys].where.line}. Keep one of them.")
            rows[row.keys] = row
    return list(rows.values())


def _is_heading(cells: list[str], labels: list[str], counts: Sequence[int], first: bool) -> bool:
    """A comment, a header or, above the first row, a title. A line that could be a damaged row is none of these."""
    if cells[0][0] in "!#*":
        return True
    if cells[len(labels) : len(labels) + 12] == _NUMBERED:
        return all(number(cell) is None for cell in cells[: len(labels)])
    if number(cells[-1]) is not None and len(cells) >= len(labels) + min(counts) and not first:
        return False
    numbers = sum(number(cell) is not None for cell in cells)
    least = sum(label[0] == "#" for label in labels) + min(counts)
    return numbers == 0 or (
        first and number(cells[0]) is None and 2 * numbers <= least and len(cells) - len(labels) not in counts
    )


_NUMBERED = [str(column) for column in range(1, 13)]


def _row(where: Where, cells: list[str], layout: Layout, labels: list[str], counts: Sequence[int]) -> Row:
    if layout.name == "TEMPHI" and len(cells) == counts[0] + 1:
        cells = [cells[0], "1", *cells[1:]]
    if layout.subdivided and len(cells) == len(labels) + 1 + counts[0] and (whole(cells[2]) or 0) > layout.high:
        cells = [" ".join(cells[:2]), *cells[2:]]
    cells = join_name(cells, labels, counts)
    if len(cells) - len(labels) not in counts:
        expected = f"{', '.join(label[1:] for label in labels)} and {' or '.join(map(str, counts))} numbers"
        cure = "Between commas, decimals take a point."
        refuse(where, f"has {len(cells)} cells. A row of {layout.name} has {expected}. {cure}")
    keys: list[Any] = []
    for label, cell in zip(labels, cells, strict=False):
        keys.append(cell.upper() if label[0] == "$" else whole(cell))
        if keys[-1] is None or (label[0] == "#" and keys[-1] < 0):
            refuse(where, f"the {label[1:]} is '{cell}'. Give a whole number of 0 or more.")
        if label == "#week" and not 1 <= keys[-1] <= 52:
            refuse(where, f"the week is {cell}. Give one from 1 to 52.")
    return Row(where, tuple(keys), read_numbers(where, cells[len(labels) :], layout.low, layout.high))


def join_name(cells: list[str], labels: list[str], counts: Sequence[int]) -> list[str]:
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
