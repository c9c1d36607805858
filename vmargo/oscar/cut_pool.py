"""The cuts that SDDP has found for one step."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.week import Cuts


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
        self._best = np.where(challenge.max(axis=1) > self._highest, old + challenge.argmax(axis=1), self._best)
        self._highest = np.maximum(challenge.max(axis=1), self._highest)
        self.points = np.concatenate([self.points, points])
        self.costs, self.slopes = np.hstack([self.costs, costs]), np.hstack([self.slopes, slopes])
        self._intercepts = np.hstack([self._intercepts, intercepts])
        at_new = _heights(self._intercepts, self.slopes, points)
        self._best = np.hstack([self._best, at_new.argmax(axis=1)])
        self._highest = np.hstack([self._highest, at_new.max(axis=1)])
        self.gain = float((at_new.max(axis=1) - at_new[:, :old].max(axis=1, initial=-np.inf)).mean())

    def cuts(self, wet: int) -> Cuts | None:
        """As the value of water, which is the cost to go negated."""
        used = np.unique(self._best[wet])
        return Cuts(-self._intercepts[wet, used], -self.slopes[wet, used]) if len(used) else None


def _heights(intercepts: Floats, slopes: Floats, points: Floats) -> Floats:
    """[class, cut, point]"""
    return np.asarray(intercepts[:, :, None] + np.einsum("kcl,pl->kcp", slopes, points))
