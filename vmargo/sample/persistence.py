"""How inflows go on from those that are known: by kriging their normal scores, with the record's covariance."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Flags, Floats, Ints

YEARS_AHEAD = 2
"""Over which what is known fades to nothing."""
_RIDGE = 0.05
"""Keeps the regression steady, since its terms are much alike."""


class Persistence:
    """A score moves by its regression on how far the known scores lie from the path's own.

    The terms are the site's last known score, its means over the last quarter and year that are known, and the mean
    quarter of all the sites. The path keeps what those terms do not explain, so its spread is the conditional one.
    """

    def __init__(self, scores: Floats, known: Flags) -> None:
        """Of the record's [year, season, site] scores, and the [step, site] that are known, in whole years."""
        (count, seasons), steps = scores.shape[:2], np.arange(len(known))
        last = np.where(known.any(axis=0), (known * steps[:, None]).max(axis=0), int(np.median(known.nonzero()[0])))
        lead = steps[:, None] - last
        windows = [known & (lead > -length) for length in (1, max(seasons // 4, 1), seasons)]
        self._windows = np.array([window / np.maximum(window.sum(axis=0), 1) for window in windows])
        """[term, step, site]"""
        self._known_sites = known.any(axis=0).sum()
        # The record as paths over the same steps, one from each of its years.
        paths = np.hstack([np.roll(scores, -year, axis=0) for year in range(len(known) // seasons)])
        terms = self._terms(paths)
        among = np.einsum("yks,yjs->skj", terms, terms) / count + _RIDGE * np.eye(terms.shape[1])
        slopes = np.linalg.solve(among, np.einsum("yks,yts->skt", terms, paths) / count).transpose(2, 1, 0)
        fading = np.clip(2 * (1 - lead / (YEARS_AHEAD * seasons)), 0.0, 1.0) * (lead > 0)
        self._slopes = _smoothed(slopes, lead) * fading[:, None]
        """[step, term, site]"""

    def shifts(self, surprise: Floats) -> Floats:
        """[step, site] for the scores to come, from the [step, site] known scores less the path's own."""
        return np.asarray(np.einsum("tks,ks->ts", self._slopes, self._terms(surprise)))

    def _terms(self, scores: Floats) -> Floats:
        own = np.einsum("kts,...ts->...ks", self._windows, scores)
        common = own[..., 1:2, :].sum(axis=-1, keepdims=True) / self._known_sites
        return np.concatenate([own, np.broadcast_to(common, own[..., :1, :].shape)], axis=-2)


def _smoothed(slopes: Floats, lead: Ints) -> Floats:
    """Over the leads within a quarter of each one's own, since far ahead the record's slopes are mostly noise."""
    steps, reach = np.arange(len(slopes))[:, None], np.maximum(lead, 0) // 4
    low, high = steps - reach, np.minimum(steps + reach + 1, len(slopes))
    sums = np.concatenate([np.zeros_like(slopes[:1]), slopes.cumsum(axis=0)])
    upper, lower = (np.take_along_axis(sums, end[:, None], axis=0) for end in (high, low))
    return np.asarray((upper - lower) / (high - low)[:, None])
