"""The numbers by which a hydrologist judges synthetic inflows against the record."""

from __future__ import annotations

from typing import Any

import numpy as np

from vmargo.arrays import Floats
from vmargo.results.report.numbers import short
from vmargo.system import System
from vmargo.system.hydro import HM3_PER_M3S_HOUR

LEAST_SAMPLES = 10
"""Of the record's length, for their spread to be shown."""
MOST_POINTS, MOST_PAIRED_SITES = 300, 40


def inflows_data(system: System, record_m3s: Floats, synthetic_m3s: Floats) -> dict[str, Any]:
    """Sites whose inflows are the same in every year are left out."""
    shares, mw_per_m3s = system.season_hours / system.season_hours.sum(), system.rivers.mwh_per_hm3 * HM3_PER_M3S_HOUR
    sites = np.flatnonzero(np.ptp(record_m3s, axis=0).any(axis=0))
    series = [(None, "MW", record_m3s @ mw_per_m3s, synthetic_m3s @ mw_per_m3s)] if mw_per_m3s[sites].any() else []
    by_site = [(system.sites.names[site], "m3/s", record_m3s[..., site], synthetic_m3s[..., site]) for site in sites]
    largest = np.sort(sites[np.argsort(-record_m3s.std(axis=0).mean(axis=0)[sites])[:MOST_PAIRED_SITES]])
    one, other = np.triu_indices(len(largest), 1)
    counts = {"record": len(record_m3s), "synthetic": len(synthetic_m3s)}
    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "counts": counts | {"samples": max(len(synthetic_m3s) // len(record_m3s), 1)},
            "series": [
                {"name": name, "unit": unit, **_compared(record, synthetic, shares)}
                for name, unit, record, synthetic in (*series, *by_site)
            ],
            "pairs": {
                "names": [
                    f"{system.sites.names[a]}, {system.sites.names[b]}"
                    for a, b in zip(largest[one], largest[other], strict=True)
                ],
                "record": short(_correlations(record_m3s[..., largest])[one, other], 3),
                "synthetic": short(_correlations(synthetic_m3s[..., largest])[one, other], 3),
            },
        }


def statistics(flows: Floats, shares: Floats) -> dict[str, Floats]:
    """Each [sample], of [sample, year, season] flows and the seasons' shares of a year."""
    years = flows @ shares
    apart, sums = years - years.mean(axis=1, keepdims=True), np.pad(years.cumsum(axis=1), ((0, 0), (1, 0)))
    variance, count = (apart**2).mean(axis=1), years.shape[1]
    return {
        "mean": years.mean(axis=1),
        "deviation": np.sqrt(variance * count / max(count - 1, 1)),
        "skew": (apart**3).mean(axis=1) / variance**1.5,
        "correlation": (apart[:, 1:] * apart[:, :-1]).sum(axis=1) / (count * variance),
        **{
            f"driest{run}": (sums[:, run:] - sums[:, :-run]).min(axis=1) / run if run <= count else np.nan * variance
            for run in (1, 2, 5)
        },
        "wettest": years.max(axis=1),
        "least": flows.min(axis=(1, 2)),
        "most": flows.max(axis=(1, 2)),
    }


def _compared(record: Floats, synthetic: Floats, shares: Floats) -> dict[str, Any]:
    """Of [year, season] flows."""
    length = min(len(record), len(synthetic))
    samples = synthetic[: len(synthetic) // length * length].reshape(-1, length, len(shares))
    recorded, figures = statistics(record[None], shares), []
    for key, values in statistics(samples, shares).items():
        spread = [*np.percentile(values, (1, 99)), 100 * (values < recorded[key]).mean()]
        shown = spread if len(samples) >= LEAST_SAMPLES else [np.nan] * 3
        figures.append([key, short([recorded[key][0], values.mean(), *shown], 4)])
    both = {"record": record, "synthetic": synthetic}
    return {
        "figures": figures,
        "seasons": {key: short(np.percentile(flows, (5, 50, 95), axis=0), 4) for key, flows in both.items()},
        "years": {key: short(_ranked(flows @ shares), 4) for key, flows in both.items()},
        "memory": {key: short(_memory(flows), 3) for key, flows in both.items()},
        "sequence": {key: short(flows[: len(record)] @ shares, 4) for key, flows in both.items()},
    }


def _ranked(values: Floats) -> Floats:
    """From the highest down, at equal steps of chance."""
    count = min(len(values), MOST_POINTS)
    return np.asarray(np.quantile(values, 1 - (np.arange(count) + 0.5) / count, method="hazen"))


def _anomalies(flows: Floats) -> Floats:
    """[step, ...] of [year, season, ...] flows, in each season's standard deviations."""
    apart = (flows - flows.mean(axis=0)) / np.maximum(flows.std(axis=0), 1e-9)
    return np.asarray(apart.reshape(-1, *flows.shape[2:]))


def _memory(flows: Floats) -> Floats:
    """The correlation at each lag, up to two years."""
    anomalies = _anomalies(flows)
    products = np.fft.irfft(np.abs(np.fft.rfft(anomalies, 2 * len(anomalies))) ** 2)
    return np.asarray(products[1 : min(2 * flows.shape[1] + 1, len(anomalies))] / products[0])


def _correlations(flows: Floats) -> Floats:
    anomalies = _anomalies(flows)
    products = anomalies.T @ anomalies
    return np.asarray(products / np.sqrt(np.outer(products.diagonal(), products.diagonal())))
