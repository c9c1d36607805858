"""A finished variant's row in the comparison of a sweep."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

from vmargo.analysis.compare import differences, mismatches
from vmargo.analysis.water_left import water_left
from vmargo.formats.store import Store
from vmargo.results.estimates import Estimate
from vmargo.results.stored import StoredRun, read_manifest
from vmargo.results.yearly import estimates
from vmargo.wording import in_english

_MIXED = (
    "This variant and the base were run by different versions of the model, which is part of the change. "
    "Run the sweep with --overwrite."
)
_RESTATED = (
    "An earlier version of the model ran it. Its means are worked out again here, and differ from those of its own "
    "report. Run the sweep with --overwrite."
)


class _Measured(NamedTuple):
    run: StoredRun
    figures: dict[str, Estimate]


class Comparison:
    """What the units share. A worker reads the base once."""

    def __init__(self, base: Store | None) -> None:
        """None if the base has failed."""
        self._place = base

    @cached_property
    def _base(self) -> _Measured | None:
        return _measured(self._place) if self._place else None

    def row(self, place: Store) -> dict[str, Any]:
        base = self._base
        run, figures = base if base and base.run.store.location == place.location else _measured(place)
        row: dict[str, Any] = {key: found.mean for key, found in figures.items() if key != "discounted_cost"}
        row |= _changes(base.run, run, differences(base.figures, figures)) if base else {}
        is_restated = not math.isclose(row["cost"], run.manifest["summary"]["cost"], rel_tol=1e-9, abs_tol=1e-6)
        return row | {"note": " ".join([*[_RESTATED] * is_restated, row.get("note", "")])}


def _measured(place: Store) -> _Measured:
    run = StoredRun(place, read_manifest(place))
    return _Measured(run, estimates(run))


def _changes(base: StoredRun, run: StoredRun, changes: dict[str, Estimate]) -> dict[str, Any]:
    """Each figure's change from the base, the standard error of that change, and what a reader must know of them."""
    del changes["discounted_cost"]
    notes = [_MIXED] * (base.manifest.get("model_revision") != run.manifest.get("model_revision"))
    notes += mismatches(base, run, in_english)
    if left := water_left(base, run):
        notes += left.notes * (run.store.location != base.store.location)
        changes |= {
            "net_cost": changes["cost"] - left.worth,
            "water_left_value": left.worth,
            "water_left_gwh": left.gwh,
        }
    columns: dict[str, Any] = {"note": " ".join(notes)}
    for key, change in changes.items():
        error = change.standard_error
        columns |= {f"{key}_change": change.mean, f"{key}_change_standard_error": math.nan if error is None else error}
    return columns
