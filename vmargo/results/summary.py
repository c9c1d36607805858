"""The headline figures of a run, kept in run.json."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from vmargo.results.estimates import ENERGY, Estimate


def summarise(found: Mapping[str, Estimate], violations: pa.Table) -> dict[str, Any]:
    return _nested({key: figure.mean for key, figure in found.items()}) | {
        "standard_errors": _nested({key: figure.standard_error for key, figure in found.items()}),
        "violated_rules": sorted(set(violations["rule"].to_pylist())),
    }


def _nested(figures: Mapping[str, float | None]) -> dict[str, Any]:
    energy = {key.removesuffix(ENERGY): value for key, value in figures.items() if key.endswith(ENERGY)}
    return {key: value for key, value in figures.items() if not key.endswith(ENERGY)} | {"energy_gwh": energy}
