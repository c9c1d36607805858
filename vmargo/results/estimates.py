"""A run's means over its situations, each with what it takes to state its sampling error and that of a difference."""

from __future__ import annotations

import dataclasses
import math
import sys
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from vmargo.arrays import Floats
from vmargo.sample.strata import HISTORIES_A_SITUATION
from vmargo.sample.streams import BATCH
from vmargo.system import System

SHORTAGE_MWH = 1e-3
"""What a situation must shed to count as short."""
ENERGY = " GWh"
"""Ends the name of each source's energy."""
LEAST_BATCHES = 10
"""Fewer say too little of their spread. The situations then count as independent, which overstates the error."""


@dataclass(frozen=True)
class Dependence:
    """What the situations of a run have in common."""

    share_years: bool = False
    """Whether the second year of each has the chronicles of the next one's first, and so on."""
    reach: int = 0
    """How far apart two can be, and still be tied by the stocks that pass from a year to the next."""
    in_batches: bool = False
    own_luck_lasts: bool = False
    """Whether what a situation draws for itself, as an outage, can pass from one of its years to the next."""

    @classmethod
    def of(cls, system: System) -> Dependence:
        sampling, has_stocks = system.sampling, len(system.lakes) or system.fuels.max_stock.any()
        if sampling.inflows == "synthetic":
            return cls(in_batches=sampling.is_stratified)
        has_own_paths = system.situations.change_by_step
        is_endless = has_own_paths or (has_stocks and system.rules.chained)
        reach = sys.maxsize if is_endless else int(system.dispatched_years[-1]) * bool(has_stocks)
        counts = system.chronicle_counts
        has_chronicles = (counts["inflow"] if sampling.is_sample else max(counts.values())) > 1
        return cls(has_chronicles and not has_own_paths, reach, sampling.is_stratified, system.has_outages)

    def of_whole_paths(self, years: int) -> Dependence:
        """For a figure that is no sum of its years' own luck, as the chance of any shortage."""
        return Dependence(False, max(self.reach, (years - 1) * self.share_years), self.in_batches)

    def __or__(self, other: Dependence) -> Dependence:
        return Dependence(
            self.share_years or other.share_years,
            max(self.reach, other.reach),
            self.in_batches and other.in_batches,
            self.own_luck_lasts or other.own_luck_lasts,
        )


@dataclass(frozen=True)
class Estimate:
    mean: float
    weighted_residuals: Floats
    """[situation, year] its weight times its distance from the year's mean."""
    weights: Floats
    """[situation, year]. Those of a year add up to 1."""
    dependence: Dependence = Dependence(in_batches=True)

    @classmethod
    def of(cls, values: Floats, weights: Floats, dependence: Dependence) -> Estimate:
        """Of a sum over the years of [situation, year] values."""
        means = (weights * values).sum(axis=0)
        return cls(float(means.sum()), weights * (values - means), weights, dependence)

    @classmethod
    def exactly(cls, mean: float) -> Estimate:
        """With no word of its error."""
        return cls(mean, np.zeros((0, 1)), np.zeros((0, 1)))

    @cached_property
    def standard_error(self) -> float | None:
        """Of independent situations of equal weight, the standard deviation over the count's root. None for one."""
        residuals, dependence = self.weighted_residuals, self.dependence
        if (count := int(np.count_nonzero(self.weights.any(axis=1)))) < 2:
            return None
        if dependence.in_batches and len(residuals) >= LEAST_BATCHES * BATCH:
            return math.sqrt(_variance_of_batches(residuals.sum(axis=1)))
        # Luck belongs to a chronicle, so the years that draw the same one are taken together.
        by_row = sum(np.roll(own, year * dependence.share_years) for year, own in enumerate(residuals.T))
        variance = _variance_of_series(np.asarray(by_row), count, dependence.reach)
        if dependence.share_years and dependence.own_luck_lasts:
            variance += max(float((residuals.sum(axis=1) ** 2).sum() - (residuals**2).sum()), 0.0)
        return math.sqrt(variance)

    def __sub__(self, other: Estimate) -> Estimate:
        """Situations with the same number are paired, so the luck that they share cancels."""
        shape = np.maximum(self.weights.shape, other.weights.shape)

        def padded(cells: NDArray[Any]) -> NDArray[Any]:
            return np.pad(cells, [(0, more) for more in shape - cells.shape])

        return Estimate(
            self.mean - other.mean,
            padded(self.weighted_residuals) - padded(other.weighted_residuals),
            np.maximum(padded(self.weights), padded(other.weights)),
            self.dependence | other.dependence,
        )


def _variance_of_series(residuals: Floats, count: int, reach: int) -> float:
    """With the covariances of neighbours, in pairs for as long as a pair is positive (Geyer, 1992)."""
    own = float((residuals**2).sum())
    variance, lags, most = own, 0, min(reach, (count - 1) // 4)

    def covariance(lag: int) -> float:
        return float((residuals * np.roll(residuals, lag)).sum()) if lag <= most else 0.0

    if most:
        variance, lags = own + 2 * covariance(1), 1
    while lags < most and (pair := covariance(lags + 1) + covariance(lags + 2)) > 0:
        variance, lags = variance + 2 * pair, min(lags + 2, most)
    # Each covariance is short by about one part in `count` of the total, being measured from the sample's mean.
    return max(variance * count / (count - 1 - 2 * lags), own * count / (count - 1))


def _variance_of_batches(residuals: Floats) -> float:
    """Widened by Student's t, so that 1.96 standard errors still make a 95% interval.

    A few batches can agree by luck, so it adds what would be left had all the histories of outages been dispatched.
    """
    from scipy import special

    batches = len(residuals) // BATCH
    whole, rest = residuals[: batches * BATCH].reshape(batches, BATCH).sum(axis=1), residuals[batches * BATCH :]
    variance = batches * whole.var(ddof=1) * (special.stdtrit(batches - 1, 0.975) / special.ndtri(0.975)) ** 2
    return float(variance + (rest**2).sum() + (residuals**2).sum() / HISTORIES_A_SITUATION)


def by_year(system: System, totals: pa.Table, column: str) -> Floats:
    """[situation, year] of a column of the yearly totals."""
    return np.asarray(totals[column].to_numpy().reshape(-1, system.dispatched_years[-1] + 1))


def weights_of(system: System, totals: pa.Table) -> Floats:
    """[situation, year], adding up to 1 in each year even if `totals` has only the first situations."""
    weights = by_year(system, totals, "weight")
    return np.asarray(weights / weights.sum(axis=0))


def chance_of_shortage(shed_mwh: Floats, weights: Floats, dependence: Dependence) -> Estimate:
    """A situation has its weight of the first year in which it sheds load."""
    first_short = np.diff(shed_mwh.cumsum(axis=1) > SHORTAGE_MWH, axis=1, prepend=False).astype(float)
    found = Estimate.of(first_short, weights, dependence.of_whole_paths(weights.shape[1]))
    return dataclasses.replace(found, mean=min(found.mean, 1.0))


def estimates_of(system: System, totals: pa.Table) -> dict[str, Estimate]:
    """The headline figures over the dispatched period, from the yearly totals. The mean price is weighted by demand."""
    weights, dependence = weights_of(system, totals), Dependence.of(system)

    def estimate(values: Floats) -> Estimate:
        return Estimate.of(values, weights, dependence)

    def column(name: str) -> Floats:
        return by_year(system, totals, name)

    found = {key: estimate(column(key)) for key in ("cost", "discounted_cost", "demand_gwh")}
    found["shed_gwh"] = estimate(column("shed_mwh") / 1000)
    found["shortage_probability"] = chance_of_shortage(column("shed_mwh"), weights, dependence)
    paid, demand = estimate(column("mean_price") * column("demand_gwh")), found["demand_gwh"]
    price = paid.mean / (gwh := demand.mean or math.inf)
    residuals = (paid.weighted_residuals - price * demand.weighted_residuals) / gwh
    found["mean_price"] = Estimate(price, residuals, weights, dependence)
    found["shortage_hours"] = estimate(column("shortage_hours"))
    sources = {key: estimate(column(key)) for key in totals.column_names if key.endswith(ENERGY)}
    return found | {key: each for key, each in sources.items() if each.mean}
