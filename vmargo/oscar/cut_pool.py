"""The cuts that SDDP has found for one step."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.dispatch.week import Cuts

ROUNDING = 1e-11
"""Heights that differ by less than this share are equal. Cuts meet at the very states that paths visit."""


def clearly_above(height: Floats, other: Floats) -> Flags:
    return height - ROUNDING * np.abs(height) - 1e-5 > other


def first_highest(heights: Floats, axis: int) -> Ints:
    """Like argmax, but rounding does not decide among equals."""
    return np.asarray((~clearly_above(heights.max(axis=axis, keepdims=True), heights)).argmax(axis=axis))


class CutPool:
    """Cuts on the cost to go, for each class. Only those highest at some visited state are used."""

    def __init__(self, classes: int, lakes: int) -> None:
        self.points = np.zeros((0, lakes))
        self.costs, self.slopes = np.zeros((classes, 0)), np.zeros((classes, 0, lakes))
        self.gain = np.inf
        """In $: by how much the latest cuts raised the cost to go at their points, on average."""
        self._intercepts, self._highest = np.zeros((2, classes, 0))
        self._best = np.zeros((classes, 0), dtype=int)

    def add(self, points: Floats, costs: Floats, slopes: Floats) -> None:
        """[point, lake] states, with each class's [class, point] cost and [class, point, lake] slope there."""
        old, intercepts = len(self.points), costs - (slopes * points).sum(axis=2)
        challenge = _heights(intercepts, slopes, self.points)
        self._best = np.where(
            clearly_above(challenge.max(axis=1), self._highest), old + first_highest(challenge, 1), self._best
        )
        self._highest = np.maximum(challenge.max(axis=1), self._highest)
        self.points = np.concatenate([self.points, points])
        self.costs, self.slopes = np.hstack([self.costs, costs]), np.hstack([self.slopes, slopes])
        self._intercepts = np.hstack([self._intercepts, intercepts])
        at_new = _heights(self._intercepts, self.slopes, points)
        self._best = np.hstack([self._best, first_highest(at_new, 1)])
        self._highest = np.hstack([self._highest, at_new.max(axis=1)])
        self.gain = float((at_new.max(axis=1) - at_new[:, :old].max(axis=1, initial=-np.inf)).mean())

    def heights(self, wet: Ints, points: Floats) -> Floats:
        """[point] the cost to go that the cuts in use give, each point in its own class."""
        result = np.empty(len(points))
        for one in np.unique(wet).tolist():
            cuts = self.cuts(one)
            assert cuts
            result[wet == one] = -(cuts.intercept + np.einsum("pl,cl->pc", points[wet == one], cuts.slope)).min(axis=1)
        return result

    def cuts(self, wet: int) -> Cuts | None:
        """As the value of water, which is the cost to go negated."""
        used = np.bincount(self._best[wet]).nonzero()[0]
        return Cuts(-self._intercepts[wet, used], -self.slopes[wet, used]) if len(used) else None


def _heights(intercepts: Floats, slopes: Floats, points: Floats) -> Floats:
    """[class, cut, point]"""
    return np.asarray(intercepts[:, :, None] + np.einsum("kcl,pl->kcp", slopes, points))
