"""The example's horizon, and the writing of its files."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from vmargo.arrays import Floats

YEARS = range(2026, 2031)
CHRONICLES = 72
FIRST_CHRONICLE_YEAR = 1943
WEEK_HEADERS = " ".join(f"SE{week:02d}" for week in range(1, 53))
WEEK = np.arange(1, 53)
WINTER = (WEEK >= 20) & (WEEK <= 36)


def namelist(group: str, **values: Any) -> str:
    lines = [f"&{group}"]
    for key, value in values.items():
        items = [value] if isinstance(value, str | int | float) else list(value)
        cells = [f"'{item}'" if isinstance(item, str) else f"{item:.10g}" for item in items]
        lines.append(f" {key} =" + ",\n   ".join(",".join(cells[i : i + 18]) for i in range(0, len(cells), 18)) + ",")
    return "\n".join([*lines, "&END", ""])


def table(headers: str, rows: Iterable[Sequence[Any]], digits: int = 4) -> str:
    """Each row is its keys and then an array of values."""
    lines = [headers.replace(" ", "\t")]
    for *keys, values in rows:
        numbers = np.asarray(values, dtype=float).tolist()
        lines.append("\t".join(map(str, keys)) + (f"\t%.{digits}g" * len(numbers)) % tuple(numbers))
    return "\n".join(lines) + "\n"


def by_week(monthly: Sequence[float]) -> Floats:
    """A smooth year through twelve mid-month values."""
    return np.interp(WEEK - 0.5, (np.arange(12) + 0.5) * 52 / 12, monthly, period=52)


def persistent_noise(random: np.random.Generator, *parts: tuple[float, float]) -> Floats:
    """[chronicle, week] with unit variance: a sum of (share of variance, week-to-week correlation) processes.

    It runs on from each chronicle into the next, so that droughts span years.
    """
    total = np.zeros(CHRONICLES * 52)
    for share, correlation in parts:
        memory = correlation ** np.arange(int(-7 / np.log(correlation)) + 1)
        shocks = random.standard_normal(len(total) + len(memory) - 1)
        total += np.convolve(shocks, memory, "valid") * np.sqrt(share * (1 - correlation**2))
    return ((total - total.mean()) / total.std()).reshape(CHRONICLES, 52)
