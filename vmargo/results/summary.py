"""The headline figures of a run, kept in run.json."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from vmargo.results.adequacy import FIGURES
from vmargo.results.estimates import ENERGY, estimates_of
from vmargo.results.files import ADEQUACY, TOTALS, expected_path
from vmargo.system import System

_IMBALANCES = {"unserved demand": "unserved_gwh", "surplus": "dumped_gwh"}


def summarise(system: System, tables: Mapping[str, pa.Table]) -> dict[str, Any]:
    """From the tables that `Sums` gives."""
    found, violations = estimates_of(system, tables[TOTALS]), tables[expected_path("violations")]
    return _nested({key: figure.mean for key, figure in found.items()}) | {
        "standard_errors": _nested({key: figure.standard_error for key, figure in found.items()}),
        "intervals": _intervals(tables[ADEQUACY].slice(0, 1).to_pylist()[0]),
        "violated_rules": sorted(set(violations["rule"].to_pylist())),
        **_imbalances(system, violations),
    }


def _intervals(whole: Mapping[str, Any]) -> dict[str, list[float]]:
    """From the row of the adequacy table for all areas and the whole period. A lone situation has none."""
    if whole["shortage_hours_low"] is None:
        return {}
    hours, mwh, chance = ([whole[f"{figure}_{end}"] for end in ("low", "high")] for figure in FIGURES)
    return {"shortage_hours": hours, "shed_gwh": [each / 1000 for each in mwh], "shortage_probability": chance}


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
