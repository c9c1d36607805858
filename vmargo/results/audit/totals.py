"""The yearly totals, against the weeks of the situations that have them, and against the summary."""

from __future__ import annotations

import numpy as np

from vmargo.problems import InputError
from vmargo.results.audit.books import Books
from vmargo.results.audit.findings import Findings
from vmargo.results.files import TOTALS
from vmargo.results.stored import StoredRun

_LAW, _SUMMARY = "A year's totals are those of its weeks", "The summary agrees with the yearly totals"
_IN_SUMMARY = {"cost": ("cost", 1), "shed_mwh": ("shed_gwh", 1000), "shortage_hours": ("shortage_hours", 1)}


class TotalsCheck:
    """A run of an earlier release has no totals, and nothing is checked."""

    def __init__(self, run: StoredRun, findings: Findings) -> None:
        self._findings, self._columns = findings, {}
        if not run.has_own(TOTALS):
            return
        try:
            table, shape = run.derived(TOTALS), (len(run.situations), -1)
            self._columns = {
                key: table[key].to_numpy().astype(float).reshape(shape) for key in ("weight", *_IN_SUMMARY)
            }
        except (InputError, KeyError, ValueError):
            findings.note("Every table can be read", f"{TOTALS} is missing or damaged")
            return
        summary = run.manifest.get("summary", {})
        for column, (key, scale) in _IN_SUMMARY.items():
            total = (self._columns["weight"] * self._columns[column]).sum()
            self._judge(_SUMMARY, key, key not in summary or np.isclose(total, summary[key] * scale, 1e-9, 1e-6))

    def add(self, books: Books) -> None:
        if not (self._columns and books.is_readable):
            return
        by_week = {
            "cost": books["weeks.cost"][:, 0],
            "shed_mwh": books["weeks.shed_mwh"][:, 0],
            "shortage_hours": (books.block_h * (books["subsystems.shed_mw"].sum(axis=1) > 1e-3)).sum(axis=1),
        }
        for column, values in by_week.items():
            stated, lawful = self._columns[column][books.situation], np.bincount(books.years - books.years[0], values)
            holds = stated.shape == lawful.shape and np.allclose(stated, lawful, 1e-9, 1e-6)
            self._judge(_LAW, f"{books.whose}, {column}", holds)

    def _judge(self, law: str, place: str, holds: bool | np.bool_) -> None:
        if holds:
            self._findings.tested[law] += 1
        else:
            self._findings.note(law, place)
