"""Free-format tables: a few keys, then numbers."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from vmargo.arrays import Floats
from vmargo.deck.layouts import Layout
from vmargo.formats.cells import Cells
from vmargo.formats.free_format import EmptyCell, fully_split
from vmargo.formats.numbers import is_number, number, whole
from vmargo.problems import Problems, Where, refuse

_NUMBERED = [str(column) for column in range(1, 13)]


class Row(NamedTuple):
    where: Where
    keys: tuple[Any, ...]
    """Names, in capitals, and whole numbers."""
    values: Floats


def read_rows(table: Cells, layout: Layout, counts: Sequence[int], problems: Problems) -> list[Row]:
    """Rows with `counts` numbers after their keys. Any line that is neither a row nor a heading is an error."""
    labels = layout.keys.split()
    has_columns = table.separator != " " and 2 * sum(len(cells) > 1 for _, cells in table.lines) > len(table.lines)
    placed: list[tuple[Where, list[str]]] = []
    for line, cells in table.lines:
        where = Where(table.file, line)
        if _is_heading(cells, labels, counts, first=not placed, has_columns=has_columns):
            if (placed or len(labels) > 1) and "#" not in layout.keys and _has_only_keys(cells, labels):
                problems.warn(where, "has no numbers, so it has no effect. Give its values, or put ! first.")
            continue
        own = row_cells(cells, layout, counts)
        if own is not cells and all(own) and "" in (split := fully_split(cells)):
            EmptyCell(where, split.index("") + 1).settle(True, problems)
        placed.append((where, own))
    if layout.name == "TEMPHI" and all(len(cells) <= counts[0] + 1 for _, cells in placed):
        labels = labels[:1]
    if layout.neutral is None and len(counts) > 1:
        _warn_of_empty_ends(placed, table, problems)
    rows: dict[tuple[Any, ...], Row] = {}
    for where, cells in _with_neutral_values(placed, table, layout, problems):
        with problems.section():
            row = _row(where, cells, layout, labels, counts)
            if row.keys in rows:
                refuse(row.where, f"repeats the row of line {rows[row.keys].where.line}. Keep one of them.")
            rows[row.keys] = row
    return list(rows.values())


def _warn_of_empty_ends(placed: list[tuple[Where, list[str]]], table: Cells, problems: Problems) -> None:
    """Of the first row that leaves empty the optional cells which other rows fill."""
    widest = max((len(cells) for _, cells in placed), default=0)
    for where, cells in placed:
        if len(cells) < widest and where.line in table.ending_empty:
            told = f"cell {len(cells) + 1} is empty, though other rows have it, and is read as if the row ended there."
            return problems.warn(where, f"{told} So are others like it.")


def row_cells(cells: list[str], layout: Layout, counts: Sequence[int]) -> list[str]:
    """A row's keys and values, from the cells that its separator gives. The workbench's grid shows the same.

    An empty cell keeps its column, unless the row is too wide with it and whole without it.
    """
    labels = layout.keys.split()
    cells = _with_part_joined(cells, layout, counts)
    if len(cells) - len(labels) in counts and is_number(cells[-1]):
        return cells
    split = fully_split(cells)
    filled = join_name(_with_part_joined([cell for cell in split if cell], layout, counts), labels, counts)
    if all(split) or (len(filled) == len(labels) + max(counts) and not _is_in_columns(cells, labels, counts)):
        return filled
    return cells if _is_in_columns(cells, labels, counts) else split


def _is_in_columns(cells: list[str], labels: list[str], counts: Sequence[int]) -> bool:
    """Whether each key has a cell of its own, and the row is no wider than it may be."""
    years = (cell for cell, label in zip(cells, labels, strict=False) if label[0] == "#")
    values = cells[len(labels) :]
    return 0 < len(values) <= max(counts) and all(not cell or is_number(cell) for cell in (*years, *values))


def _with_part_joined(cells: list[str], layout: Layout, counts: Sequence[int]) -> list[str]:
    is_one_wider = layout.subdivided and len(cells) == len(layout.keys.split()) + 1 + counts[0]
    if is_one_wider and cells[1] and (whole(cells[2]) or 0) > layout.high:
        return [" ".join(cells[:2]), *cells[2:]]
    return cells


def _with_neutral_values(
    placed: list[tuple[Where, list[str]]], table: Cells, layout: Layout, problems: Problems
) -> Iterator[tuple[Where, list[str]]]:
    """In a file that has a value for no change, that value fills the empty cells. The first of them is told of."""
    keys, is_told = len(layout.keys.split()), False
    for where, cells in placed:
        values = cells[keys:]
        if layout.neutral is not None and len(values) not in layout.values[:-1]:
            if "" in values or where.line in table.ending_empty:
                values += [""] * (layout.values[-1] - len(values))
            if "" in values and not is_told:
                told = f"cell {keys + values.index('') + 1} is empty. It is read as {layout.neutral:g}"
                problems.warn(where, f"{told}, which changes nothing, and so are the file's other empty values.")
                is_told = True
            values = [value or str(layout.neutral) for value in values]
        yield where, [*cells[:keys], *values]


def _is_heading(cells: list[str], labels: list[str], counts: Sequence[int], first: bool, has_columns: bool) -> bool:
    """A comment, a header or, above the first row, a title. A line that could be a damaged row is none of these."""
    is_plain = len(cells) > 12 and all(cells) and number(cells[-1]) is not None
    words = cells if is_plain else [word for word in fully_split(cells) if word]
    if not words or words[0][0] in "!#*":
        return True
    if words[len(labels) : len(labels) + 12] == _NUMBERED:
        return all(number(word) is None for word in words[: len(labels)])
    if number(words[-1]) is not None and len(words) >= len(labels) + min(counts) and not first:
        return False
    if len(words) > len(labels) and re.fullmatch(r"[\d.,]+%", words[len(labels)]):
        return False
    if not (numbers := sum(number(word) is not None for word in words)):
        return True
    ends_in_values = len(words) >= len(labels) + 3 and all(number(word) is not None for word in words[len(labels) :])
    lacks_values = has_columns and len(cells) >= len(labels) and _is_in_columns([*cells, ""], labels, [len(cells)])
    if not first or ends_in_values or lacks_values or number(words[0]) is not None:
        return False
    least = sum(label[0] == "#" for label in labels) + min(counts)
    return 2 * numbers <= least and len(words) - len(labels) not in counts


def _has_only_keys(cells: list[str], labels: list[str]) -> bool:
    return len(fully_split(cells)) == len(labels) and cells[0][:1] not in ("!", "#", "*")


def _row(where: Where, cells: list[str], layout: Layout, labels: list[str], counts: Sequence[int]) -> Row:
    if "" in cells:
        EmptyCell(where, cells.index("") + 1).refuse()
    if len(cells) - len(labels) not in counts:
        expected = f"{', '.join(label[1:] for label in labels)} and {' or '.join(map(str, counts))} numbers"
        cure = "Give each a value. Between commas, decimals take a point."
        refuse(where, f"has {len(cells)} cells. A row of {layout.name} has {expected}. {cure}")
    keys: list[Any] = []
    for label, cell in zip(labels, cells, strict=False):
        keys.append(cell.upper() if label[0] == "$" else whole(cell))
        if keys[-1] is None or (label[0] == "#" and keys[-1] < 0):
            refuse(where, f"the {label[1:]} is '{cell}'. Give a whole number of 0 or more.")
        if label == "#week" and not 1 <= keys[-1] <= 52:
            refuse(where, f"the week is {cell}. Give one from 1 to 52.")
    # TEMPHI without its column of series has series 1 alone.
    keys += [1] * (len(layout.keys.split()) - len(labels))
    return Row(where, tuple(keys), read_numbers(where, cells[len(labels) :], layout.low, layout.high))


def join_name(cells: list[str], labels: list[str], counts: Sequence[int]) -> list[str]:
    """Mends a name with blanks in it, which arrives as several cells."""
    extra = len(cells) - len(labels) - max(counts)
    if extra > 0:
        for place in sorted(range(len(labels)), key=lambda index: labels[index] != "$description"):
            if labels[place][0] == "$" and not all(map(is_number, cells[place + 1 : place + extra + 1])):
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
