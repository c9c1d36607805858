"""The headline figures of a run, kept in run.json."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from vmargo.results.estimates import ENERGY, Estimate
from vmargo.system import System

_IMBALANCES = {"unserved demand": "unserved_gwh", "surplus": "dumped_gwh"}


def summarise(system: System, found: Mapping[str, Estimate], violations: pa.Table) -> dict[str, Any]:
    """`violations` is the expected table."""
    return _nested({key: figure.mean for key, figure in found.items()}) | {
        "standard_errors": _nested({key: figure.standard_error for key, figure in found.items()}),
        "violated_rules": sorted(set(violations["rule"].to_pylist())),
        **_imbalances(system, violations),
    }


def _imbalances(system: System, violations: pa.Table) -> dict[str, float]:
    """What is shed beyond the shortage steps, and what is dumped, each only if there is any."""
    found = {}
    for rule, key in _IMBALANCES.items():
        rows = violations.filter(pc.equal(violations["rule"], rule))
        if len(rows):
            year, week, block, mw = (rows[column].to_numpy() for column in ("year", "week", "block", "amount"))
            hours = system.dispatched_hours[system.calendar.index(year, week) - system.calendar.start, block - 1]
            found[key] = float(mw @ hours) / 1000
    return found


def _nested(figures: Mapping[str, float | None]) -> dict[str, Any]:
    energy = {key.removesuffix(ENERGY): value for key, value in figures.items() if key.endswith(ENERGY)}
    return {key: value for key, value in figures.items() if not key.endswith(ENERGY)} | {"energy_gwh": energy}
