"""The expected tables and the summary, against the situations from which they were made.

This reaches every column, and so also the prices, the values and the reserves, which no balance tests.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vmargo.arrays import Floats
from vmargo.results.audit.books import Books
from vmargo.results.audit.findings import Breach
from vmargo.results.schema import TABLES
from vmargo.system import System

_LAW, _SUMMARY = "An expected value is the mean of the situations", "The summary agrees with the tables"
_ROUNDING = 1e-11


class MeanCheck:
    def __init__(self, system: System, tables: Sequence[str], has_all: bool) -> None:
        """Unless it `has_all` the situations, it can only check the summary against the expected tables."""
        self.system, self.is_whole, self._has_all, self._weight = system, True, has_all, 0.0
        self._labels = {
            name: [" ".join(each) for each in zip(*TABLES[name].labels(system), strict=True)] for name in tables
        }
        self._columns: dict[tuple[str, str], Floats] = {}
        self._sizes: dict[tuple[str, str], Floats] = {}
        self._violations: dict[tuple[str, str], Floats] = {}
        self._paid = self._chance = 0.0

    def add(self, books: Books) -> None:
        self.is_whole &= books.is_readable
        if not self.is_whole:
            return
        weight = books.weight
        self._weight += weight[0]
        for key, values in books.columns.items():
            term = (values.T * weight).T
            self._columns[key] = self._columns.get(key, 0.0) + term
            self._sizes[key] = self._sizes.get(key, 0.0) + np.abs(term)
        for key, amounts in books.violations.items():
            self._violations[key] = self._violations.get(key, 0.0) + amounts * weight[:, None]
        is_short = books["weeks.shed_mwh"][:, 0].cumsum() > 1e-3
        self._chance += weight[is_short.argmax()] * is_short.any()
        self._paid += weight @ books.energy(books["subsystems.price"] * books["subsystems.demand_mw"]).sum(axis=1)

    def compare(self, expected: Books, summary: Mapping[str, Any]) -> None:
        """Nothing is compared once a table has been found unreadable, which is a breach in itself."""
        if not (self.is_whole and expected.is_readable):
            return
        if self._has_all:
            self._compare_tables(expected)
        self._compare_summary(expected, summary)

    def _compare_tables(self, expected: Books) -> None:
        for (table, column), stated in expected.columns.items():
            mean, size = (each[table, column] / self._weight for each in (self._columns, self._sizes))
            holds = (np.abs(stated - mean) <= _ROUNDING * (1 + size)) | (np.isnan(stated) & np.isnan(mean))
            names = [f"{table}.{column} {label}".strip() for label in self._labels[table] or [""]]
            expected.judge(_LAW, names, stated, mean, holds)
        nothing = np.zeros((len(expected.steps), len(self.system.blocks) + 1))
        for key in sorted({*self._violations, *expected.violations}, key=str):
            stated, mean = expected.violations.get(key, nothing), self._violations.get(key, nothing) / self._weight
            names = [
                f"violations of {key[0]} by {key[1]}" + f", block {block}" * (block > 0)
                for block in range(nothing.shape[1])
            ]
            expected.judge(_LAW, names, stated, mean, np.abs(stated - mean) <= _ROUNDING * (1 + np.abs(mean)))

    def _compare_summary(self, expected: Books, summary: Mapping[str, Any]) -> None:
        """A summary of an earlier release may lack a figure."""
        demand_mwh, findings, areas = (
            expected.energy(expected["subsystems.demand_mw"]).sum(),
            expected.findings,
            self.system.areas.names,
        )
        figures = {
            "cost": expected["weeks.cost"].sum(),
            "discounted_cost": expected["weeks.discounted_cost"].sum(),
            "shed_gwh": expected["weeks.shed_mwh"].sum() / 1000,
            "demand_gwh": demand_mwh / 1000,
            "unserved_gwh": expected.energy(expected.missed("unserved demand", areas, by_block=True)).sum() / 1000,
            "dumped_gwh": expected.energy(expected.missed("surplus", areas, by_block=True)).sum() / 1000,
            "energy_gwh": _net_mwh(expected) / 1000,
        }
        if self._has_all:
            figures["mean_price"] = self._paid / self._weight / (demand_mwh or np.inf)
            figures["shortage_probability"] = min(self._chance / self._weight, 1.0)
        stated = {**summary, "energy_gwh": sum(summary["energy_gwh"].values())} if "energy_gwh" in summary else summary
        for key in (key for key in figures if key in stated):
            findings.tested[_SUMMARY] += 1
            if not np.isclose(stated[key], figures[key], rtol=1e-9, atol=1e-6):
                findings.breaches.append(Breach(_SUMMARY, key, stated[key], float(figures[key])))
                findings.failed[_SUMMARY] += 1
        if set(summary.get("violated_rules", ())) != {rule for rule, _ in expected.violations}:
            findings.note(_SUMMARY, "violated_rules")


def _net_mwh(books: Books) -> float:
    """Of all sources, less what pumps, batteries, exports and outside demand take."""
    signs = {
        "thermal.mw": 1,
        "hydro.mw": 1,
        "renewables.mw": 1,
        "exchanges.import_mw": 1,
        "exchanges.export_mw": -1,
        "offtakes.mw": -1,
    }
    signs |= {"batteries.discharge_mw": 1, "batteries.charge_mw": -1} if len(books.system.batteries) else {}
    return float(sum(sign * books.energy(books[column]).sum() for column, sign in signs.items()))
