"""Chronicles cut from a historical record, as QHYAP, HYFIC and VEOSEM hold them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from vmargo.arrays import Floats
from vmargo.deck.groups import Group
from vmargo.deck.layouts import WEEKS
from vmargo.deck.rows import Row
from vmargo.prepare.context import Context, Names


def historical(
    context: Context,
    file: str,
    names: Names,
    rows: Iterable[tuple[Row, str, int, int]],
    head: Group,
    count_key: str,
    required: bool = False,
) -> list[Floats]:
    """For each name, [chronicle, week], from rows with their name, the record's first year and their number in it.

    Chronicle 1 is the year JANDZH. A record whose first year is 0 is a mean that serves every chronicle.
    A name without rows has zeros, unless rows are `required`.
    """
    found: list[dict[int, Floats]] = [{} for _ in names.names]
    for row, name, first_year, number in rows:
        if (position := names.find(name, row.where)) is None:
            continue
        chronicle = number + first_year - head.get("JANDZH", first_year) if first_year and number else 0
        if chronicle in found[position] and (chronicle or not (first_year and number)):
            context.problems.error(row.where, f"{name} already has this chronicle. Number its rows 1, 2, 3 and so on.")
        if chronicle > 0 or not (first_year and number):
            found[position][chronicle] = row.values
    count = head.get(count_key, max((max(part, default=0) for part in found), default=0))
    result = []
    for name, part in zip(names.names, found, strict=True):
        result.append(np.zeros((1, WEEKS)))
        with context.problems.section():
            if part or required:
                result[-1] = context.chronicles(file, part, name, count)
    return [np.array(part) for part in context.aligned(file, result)]
