"""Synthetic inflows: a Gaussian process with the record's own covariance, between all sites and at every lag.

The normal scores of a synthetic year are a blend of those of all the recorded years, with independent normal weights.
So they covary as the record's do, with no regression to fit. In the next year each weight passes to the next recorded
year, which carries a drought on, and all along the weights drift, so that the record is never repeated.

Scores alone make floods as lasting as droughts, which rivers do not. So each site's yearly volume has a score of its
own, from the same blend, and the year's flows are scaled to it.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from vmargo.arrays import Floats
from vmargo.sample.marginals import Marginals, normal_scores

MEMORY_YEARS = 10.0
"""The weights' drift fades the record's covariance at a lag by exp(-lag / this)."""
_SCALING = (-0.9, 9.0)
"""The least and the most that is added to a year's flows, as a share of them."""


class InflowModel:
    def __init__(self, record_m3s: Floats, hours: Floats, drains: Floats) -> None:
        """Of a [year, season, site] record, the [season] hours, and `Rivers.drains`."""
        self.record_m3s, self._shares = record_m3s, hours / hours.sum()
        yearly_m3s = self.yearly(record_m3s)
        self.scores, self._yearly_scores = normal_scores(record_m3s), normal_scores(yearly_m3s)
        self.marginals, self._yearly_marginals = Marginals(record_m3s), Marginals(yearly_m3s)
        self._varies = np.ptp(record_m3s, axis=0) > 0
        wetness = np.einsum("ys,s->y", self._yearly_scores, yearly_m3s.std(axis=0))
        self._wetter = wetness / max(np.sqrt((wetness**2).sum()), 1e-300)
        """[recorded year] the direction of the weights that makes a year wet."""
        self._drains, self._least_natural_m3s = drains, np.minimum((record_m3s @ drains).min(axis=0), 0.0)
        downstream = drains.sum(axis=0).argsort(kind="stable")
        self._losing = downstream[record_m3s.min(axis=(0, 1))[downstream] < 0]

    def yearly(self, flows_m3s: Floats) -> Floats:
        """The mean flow of [..., season, site] ones."""
        return np.asarray(np.einsum("...ws,w->...s", flows_m3s, self._shares))

    def years(self, random: np.random.Generator, pinned: tuple[int, float] | None = None) -> Iterator[Floats]:
        """[season, site] inflows, year after year without end.

        `pinned` is one of those years and the normal score of its wetness. Given a score that is itself a standard
        normal draw, the inflows have the same distribution as without.
        """
        weights = self._pinned(self._weights(random), *pinned) if pinned else self._weights(random)
        more = np.zeros(self.record_m3s.shape[2])
        for year, own in enumerate(weights):
            flows, more = self._flows(np.roll(own, year, axis=1), more)
            yield flows

    def _weights(self, random: np.random.Generator) -> Iterator[Floats]:
        """[season, weight] for each year. Each weight is a stationary autoregression of variance 1."""
        count, seasons = self.record_m3s.shape[:2]
        kept = np.exp(-np.arange(1, seasons + 1) / (seasons * MEMORY_YEARS))[:, None]
        last = random.standard_normal(count)
        while True:
            news = np.sqrt(1 - kept[0] ** 2) * random.standard_normal((seasons, count))
            weights = kept * (last + (news / kept).cumsum(axis=0))
            last = weights[-1]
            yield weights

    def _pinned(self, weights: Iterator[Floats], year: int, score: float) -> Iterator[Floats]:
        """The weights, given that their part along `_wetter` has that score in the middle of that year."""
        seasons, direction = len(self._shares), np.roll(self._wetter, -year)
        first = list(itertools.islice(weights, year + 1))
        change = direction * (score - (first[year][seasons // 2] * direction).sum())
        for number, own in enumerate(itertools.chain(first, weights)):
            lag_years = np.abs(number - year + (np.arange(seasons) - seasons // 2) / seasons)
            yield own + np.exp(-lag_years / MEMORY_YEARS)[:, None] * change

    def _flows(self, weights: Floats, more_before: Floats) -> tuple[Floats, Floats]:
        """A year, and the [site] share that was added to its flows. That of the year before gives way to it over the
        first quarter, so that no river jumps at the turn of the year.
        """
        weights = weights / np.sqrt(len(self.record_m3s))
        flows = self.marginals.flows(np.einsum("wy,yws->ws", weights, self.scores))
        wanted = self._yearly_marginals.flows(np.einsum("y,ys->s", weights[len(weights) // 2], self._yearly_scores))
        scalable = np.maximum(flows, 0.0) * self._varies
        early = scalable * np.maximum(1 - 4 * self._shares.cumsum(), 0.0)[:, None]
        # Were much of a year's water ruled by the year before, the shares would swing ever wider.
        early *= np.minimum(self.yearly(scalable) / np.maximum(4 * self.yearly(early), 1e-12), 1.0)
        flows = flows + more_before * early
        own, lacking = self.yearly(scalable - early), wanted - self.yearly(flows)
        more = np.divide(lacking, own, out=np.zeros(own.shape), where=own > 0).clip(*_SCALING)
        return self.lawful(flows + more * (scalable - early)), more

    def lawful(self, flows_m3s: Floats) -> Floats:
        """A [season, site] year in which no reach loses more than the river brings it, unless the record's does."""
        for site in self._losing:
            natural_m3s = (flows_m3s * self._drains[:, site]).sum(axis=1)
            flows_m3s[:, site] += np.maximum(self._least_natural_m3s[:, site] - natural_m3s, 0.0)
        return flows_m3s
