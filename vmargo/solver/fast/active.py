"""The part of a basis that is still to be eliminated, as lines that can grow and can be found by their length."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.solver.cells import Places
from vmargo.solver.fast.compiling import compiled
from vmargo.solver.fast.sparse import Index

SPARE = 2


class Lines(NamedTuple):
    """Columns or rows. Line i has the entries from start[i] up to end[i], and may grow up to limit[i]."""

    start: Places
    end: Places
    limit: Places
    place: Places
    value: Floats
    used: Ints
    """Its one number is how much of `place` has been given out."""
    following: Places
    preceding: Places
    """A ring for each length. Its head has the number `len(start)` plus that length."""


def no_lines(count: int, entries: int) -> Lines:
    (start, end, limit), rings = np.empty((3, count), np.uint32), np.empty((2, 2 * count + 2), np.uint32)
    room = entries + SPARE * count
    return Lines(start, end, limit, np.empty(room, np.uint32), np.empty(room), np.zeros(1, np.int64), *rings)


@compiled
def reset(lines: Lines) -> None:
    lines.used[0] = 0
    for head in range(len(lines.start), len(lines.following)):
        lines.following[head] = lines.preceding[head] = head


@compiled
def reserve(lines: Lines, line: np.uint32, entries: Index) -> None:
    """It starts empty."""
    lines.start[line] = lines.end[line] = lines.used[0]
    lines.used[0] += entries + SPARE
    lines.limit[line] = lines.used[0]


@compiled
def length(lines: Lines, line: np.uint32) -> np.int64:
    return np.int64(lines.end[line]) - np.int64(lines.start[line])


@compiled
def link(lines: Lines, line: np.uint32) -> None:
    head = np.uint32(len(lines.start) + length(lines, line))
    lines.following[line], lines.preceding[line] = lines.following[head], head
    lines.preceding[lines.following[head]] = line
    lines.following[head] = line


@compiled
def unlink(lines: Lines, line: np.uint32) -> None:
    before, after = lines.preceding[line], lines.following[line]
    lines.following[before], lines.preceding[after] = after, before


@compiled
def find(lines: Lines, line: np.uint32, place: np.uint32) -> np.uint32:
    """The entry, which must be there."""
    entry = lines.start[line]
    while lines.place[entry] != place:
        entry = np.uint32(entry + 1)
    return entry


@compiled
def remove(lines: Lines, line: np.uint32, place: np.uint32) -> float:
    """Returns its value."""
    entry, last = find(lines, line, place), np.uint32(lines.end[line] - 1)
    value = lines.value[entry]
    lines.place[entry], lines.value[entry], lines.end[line] = lines.place[last], lines.value[last], last
    return value


@compiled
def put(lines: Lines, line: np.uint32, place: np.uint32, value: float) -> None:
    """Where there is room."""
    lines.place[lines.end[line]], lines.value[lines.end[line]] = place, value
    lines.end[line] += 1


@compiled
def make_room(lines: Lines, line: np.uint32) -> bool:
    """For one more entry. False if there is none left."""
    start, end = lines.start[line], lines.end[line]
    if end < lines.limit[line]:
        return True
    if lines.used[0] + 2 * length(lines, line) + SPARE > len(lines.place):
        return False
    reserve(lines, line, 2 * length(lines, line))
    for entry in range(start, end):
        put(lines, line, lines.place[entry], lines.value[entry])
    return True
