"""Between flows and their normal scores, by the record's own distribution."""

from __future__ import annotations

import numpy as np
from scipy import special

from vmargo.arrays import Floats

_BEYOND = np.array([0.5, 1.0, 2.0, 4.0])
"""Scores past the record's extremes, at which the tails have a point."""


def normal_scores(record: Floats) -> Floats:
    """Of [year, ...] values, by their ranks, with a mean of 0 and a variance of 1 over the years unless all tie."""
    from scipy.stats import rankdata

    scores = special.ndtri((rankdata(record, axis=0) - 0.5) / len(record))
    scores -= scores.mean(axis=0)
    return np.asarray(scores / np.maximum(scores.std(axis=0), 1e-9) * (np.ptp(record, axis=0) > 0))


def along(x: Floats, xs: Floats, ys: Floats) -> Floats:
    """Reads [point, ...] curves at [...] values. They are flat beyond their ends, and a tie gives its middle."""
    last = len(xs) - 1
    below, up_to = (xs < x).sum(axis=0, keepdims=True), (xs <= x).sum(axis=0, keepdims=True)
    low, high = np.minimum(below, up_to - 1).clip(0, last), np.maximum(below, up_to - 1).clip(0, last)
    x0, x1, y0, y1 = (np.take_along_axis(part, end, axis=0)[0] for part in (xs, ys) for end in (low, high))
    return np.asarray(y0 + (y1 - y0) * np.divide(x - x0, x1 - x0, out=np.full(x.shape, 0.5), where=x1 > x0))


class Marginals:
    """The distribution of each cell of a [year, ...] record, as a curve of flow against score.

    It passes through the recorded flows, and goes on past the extremes with the slope of the outer quarter: in a
    straight line, or towards zero where the least flow is not negative. It is then scaled to keep the record's mean.
    """

    def __init__(self, record: Floats) -> None:
        count, flows = len(record), np.sort(record, axis=0)
        scores, quarter = special.ndtri((np.arange(count) + 0.5) / count), max(count // 4, 1)
        reach = (_BEYOND / (scores[quarter] - scores[0])).reshape(-1, *[1] * (record.ndim - 1))
        least, most = flows[0], flows[-1]
        shrinking = np.divide(least, flows[quarter], out=np.ones(least.shape), where=least > 0)
        lows = np.where(least < 0, least - reach * (flows[quarter] - least), least * shrinking**reach)
        flows = np.concatenate([lows[::-1], flows, most + reach * (most - flows[-1 - quarter])])
        scores = np.concatenate([scores[0] - _BEYOND[::-1], scores, scores[-1] + _BEYOND])
        mean, wanted = np.einsum("p,p...->...", _chances(scores), flows), record.mean(axis=0)
        scale = np.divide(wanted, mean, out=np.ones(mean.shape), where=(least >= 0) & (mean > 0))
        self._flows = np.where(least < most, flows * scale + (wanted - mean) * (least < 0), least)
        self._scores = np.broadcast_to(scores.reshape(-1, *[1] * (record.ndim - 1)), flows.shape)

    def flows(self, scores: Floats) -> Floats:
        return along(scores, self._scores, self._flows)

    def scores(self, flows: Floats) -> Floats:
        return along(flows, self._flows, self._scores)


def _chances(scores: Floats) -> Floats:
    """[point] its weight in the mean of a curve through the points, under a standard normal score."""
    mass, moment = np.diff(special.ndtr(scores)), -np.diff(np.exp(-(scores**2) / 2)) / np.sqrt(2 * np.pi)
    upper = (moment - scores[:-1] * mass) / np.diff(scores)
    chances = np.append(mass - upper, 0.0) + np.append(0.0, upper)
    return np.asarray(chances / chances.sum())
