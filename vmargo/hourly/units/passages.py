"""The ways by which the optimiser takes a unit between zero and its minimum, and its reading of ramp model 2."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from vmargo.hourly.units.declarations import Configuration, Interval, Line, Warmth

_MOST_HOURS = 1000
_NOISE = 1e-9


@dataclass(frozen=True)
class Passage:
    levels_mw: tuple[float, ...]
    """The output of each hour under the minimum."""
    edge_mw: float
    """The most output in the hour at the minimum or above that ends a start, or that begins a stop."""


def start_passage(setup: Configuration, warmth: Warmth) -> Passage | None:
    """By its blocks; else at the full rate of model 2, where that reaches down to zero; else in one step.

    None if it cannot start.
    """
    if blocks := setup.start_blocks.get(warmth):
        return Passage(tuple(itertools.accumulate(blocks[:-1])), setup.minimum_mw)
    if not setup.up and not any(setup.start_blocks.values()):
        return Passage((), np.inf)
    levels = [0.0]
    while (change := _change_from(setup.up, levels[-1])) is not None:
        if not change or len(levels) > _MOST_HOURS:
            return None
        if levels[-1] + change >= setup.minimum_mw - _NOISE:
            return Passage(tuple(levels[1:]), max(levels[-1] + change, setup.minimum_mw))
        levels.append(levels[-1] + change)
    return Passage(tuple(levels[1:]), setup.minimum_mw)


def stop_passages(setup: Configuration) -> list[Passage]:
    """The like of a start, the fastest fall that model 2 allows, and the declared drop from above the minimum."""
    found = [passage for passage in (_usual_stop(setup), _fastest_fall(setup)) if passage]
    if setup.drop_from_mw and all(passage.levels_mw or passage.edge_mw < setup.drop_from_mw for passage in found):
        found.append(Passage((), setup.drop_from_mw))
    return list(dict.fromkeys(found))


def _fastest_fall(setup: Configuration) -> Passage | None:
    """Worked out backwards from zero: each level is the highest from which the next can be reached."""
    if setup.stop_blocks or isinstance(setup.down, Line) or all(part.low > 0 for part in setup.down):
        return None
    levels = [0.0]
    while (above := _highest_before(setup.down, levels[0], levels[0])) < setup.minimum_mw - _NOISE:
        if above <= levels[0] or len(levels) > _MOST_HOURS:
            return None
        levels.insert(0, above)
    return Passage(tuple(levels[:-1]), max(above, setup.minimum_mw))


def _highest_before(ramp: list[Interval], after_mw: float, least_mw: float) -> float:
    """Up to which every output from `least_mw` can fall to `after_mw` in an hour."""
    for part in bridged(ramp):
        if part.low <= least_mw <= part.high:
            least_mw = max(least_mw, min(part.high, after_mw + part.change))
    return least_mw


def _usual_stop(setup: Configuration) -> Passage | None:
    least = setup.minimum_mw
    if setup.stop_blocks:
        return Passage(tuple(least - done for done in itertools.accumulate(setup.stop_blocks[:-1])), least)
    if isinstance(setup.down, Line) or not setup.down:
        return Passage((), least if setup.down else np.inf)
    levels, goes_under = [least], any(part.low < least for part in setup.down)
    while goes_under and (change := _change_from(setup.down, levels[-1])) is not None and levels[-1] > change + _NOISE:
        if not change or len(levels) > _MOST_HOURS:
            return None
        levels.append(levels[-1] - change)
    return Passage(tuple(levels[1:]), _highest_before(setup.down, [*levels, 0.0][1], least))


def bridged(ramp: list[Interval]) -> list[Interval]:
    """In order. Intervals are declared in whole MW, so the MW between two of them takes the stricter one's change."""
    parts = sorted(ramp, key=lambda part: part.low)
    bridges = [
        Interval(
            low=below.high,
            high=above.low,
            change=min(below.change, above.change),
            after_reversal=min(change_after_reversal(below), change_after_reversal(above)),
        )
        for below, above in itertools.pairwise(parts)
        if 0 < above.low - below.high <= 1
    ]
    return sorted(parts + bridges, key=lambda part: (part.low, part.high))


def change_after_reversal(part: Interval) -> float:
    return part.change if part.after_reversal is None else part.after_reversal


def _change_from(ramp: list[Interval] | Line, mw: float) -> float | None:
    parts = [] if isinstance(ramp, Line) else bridged(ramp)
    return max((part.change for part in parts if part.low - _NOISE <= mw <= part.high + _NOISE), default=None)
