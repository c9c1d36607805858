"""One situation's results beside its inputs, as arrays whose first axis is the week dispatched."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from vmargo.arrays import Floats, Ints
from vmargo.results.audit.findings import Breach, Findings
from vmargo.results.schema import TABLES
from vmargo.sample.draws import Draws
from vmargo.system import System

ABSOLUTE, RELATIVE = 1e-4, 1e-7
"""A figure may miss by the first, in its own unit, plus the second times its size. Solvers leave less."""
_LAYOUT = "Every table has the rows of its case"


class Books:
    """`situation` counts from 0, and is None for the expected tables."""

    def __init__(
        self, system: System, situation: int | None, tables: Mapping[str, pa.Table], findings: Findings, draws: Draws
    ) -> None:
        self._draws = draws
        self.system, self.situation, self.findings = system, situation, findings
        self.steps = np.arange(system.calendar.start, system.calendar.stop)
        self.years, self.weeks = system.calendar.date(self.steps)
        self.block_h: Floats = self.weekly(system.blocks.hours)
        """[week, block]"""
        self.week_h: Floats = self.block_h.sum(axis=1, keepdims=True)
        """[week, 1]"""
        self.columns: dict[tuple[str, str], Floats] = {}
        """By table and column, [week, asset] or [week, asset, block]."""
        self.violations: dict[tuple[str, str], Floats] = {}
        """By rule and asset, [week, block], where block 0 stands for the whole week."""
        self._asked: dict[tuple[str, str], bool] = {}
        """The violations that some law has read, and whether by block."""
        read = [
            self._read_violations(table) if name == "violations" else self._read(name, table)
            for name, table in tables.items()
        ]
        self.is_readable = all(read)

    def __getitem__(self, key: str) -> Floats:
        """A column, as in `hydro.mw`. Blocks that a week lacks hold zeros."""
        table, column = key.split(".")
        return self.columns[table, column]

    def weekly(self, by_step: NDArray[Any]) -> NDArray[Any]:
        return by_step[self.steps % len(by_step)]

    def chronicles(self, family: str) -> Ints:
        """[week] in its year n, a situation draws the chronicles of the row n further on."""
        assert self.situation is not None
        if self.system.sampling.is_sample:
            return np.asarray(self._draws.of(self.situation).chronicles[family][self.steps])
        rows = self.system.situations
        drawn = getattr(rows, family)[(self.situation + self.years - self.system.calendar.first_year) % len(rows)]
        own = self.weekly(rows.inflow_by_step)[:, self.situation] if family == "inflow" else -1
        return np.where(own < 0, drawn, own)

    def drawn(self, by_chronicle: Floats, family: str) -> Floats:
        return by_chronicle[self.chronicles(family) % len(by_chronicle), self.steps % by_chronicle.shape[1]]

    @property
    def inflow_m3s(self) -> Floats:
        """[week, site]"""
        if self.system.sampling.inflows == "synthetic":
            return np.asarray(self._draws.of(self.situation or 0).inflow_m3s[self.steps])
        return self.drawn(self.system.sites.inflow_m3s, "inflow")

    def working(self, part: str) -> Floats:
        """[week, asset] the share of each of the `paliers`, `plants` or `lines` that is not on forced outage."""
        drawn = self._draws.of(self.situation or 0).working
        return np.asarray(getattr(drawn, part)[self.steps]) if drawn else np.ones((len(self.steps), 1))

    @property
    def weight(self) -> Floats:
        """[week]. Those of a sample have a mean of 1."""
        if self.system.sampling.is_sample:
            return np.full(len(self.steps), self._draws.of(self.situation or 0).weights[0])
        weights, years = self.system.situations.weight, self.years - self.system.calendar.first_year
        return np.asarray(weights[((self.situation or 0) + years) % len(weights)] / weights.sum())

    def starts(self, given: Floats, ends: str, before: Books | None) -> Floats:
        """[week, asset] the stocks with which each week must start, from [situation, asset] and a column of ends."""
        assert self.situation is not None
        first = given[self.situation % len(given)]
        if self.system.rules.chained and self.situation:
            is_known = before is not None and before.is_readable
            first = (
                before[ends][self.years == self.years[0]][-1]
                if before and is_known
                else self[ends.replace("end", "start")][0]
            )
        return np.vstack([first, self[ends][:-1]])

    def energy(self, mw: Floats) -> Floats:
        """[week, asset] in MWh."""
        return np.asarray((mw * self.block_h[:, None]).sum(axis=2))

    def missed(self, rule: str, names: Sequence[str], by_block: bool = False) -> Floats:
        """[week, asset], or by block: what the table of violations owns up to."""
        amounts = np.zeros((len(self.steps), len(names), self.block_h.shape[1] + 1))
        for asset, name in enumerate(names):
            amounts[:, asset] = self.violations.get((rule, name), 0.0)
        self._asked.update(((rule, name), by_block) for name in names)
        return amounts[:, :, 1:] if by_block else amounts[:, :, 0]

    def check_violations(self) -> None:
        """Once every law has asked for those that concern it."""
        for key, amounts in self.violations.items():
            unread = amounts if key not in self._asked else amounts[:, :1] if self._asked[key] else amounts[:, 1:]
            if unread.any() or not (amounts >= 0).all():
                self.findings.note("A violation is of a rule of the case", f"{self.whose}: {key[0]} of {key[1]}")

    def equal(self, law: str, names: Sequence[str], found: Any, lawful: Any, size: Any = 0.0) -> None:
        """`size` is that of the terms from which a small difference was made."""
        both_empty = np.isnan(found) & np.isnan(lawful)
        self.judge(law, names, found, lawful, both_empty | (np.abs(found - lawful) <= _allowance(lawful, size)))

    def at_most(self, law: str, names: Sequence[str], found: Any, limit: Any, size: Any = 0.0) -> None:
        self.judge(law, names, found, limit, found - _allowance(found, size) <= limit)

    def at_least(self, law: str, names: Sequence[str], found: Any, limit: Any, size: Any = 0.0) -> None:
        self.judge(law, names, found, limit, found + _allowance(found, size) >= limit)

    def within(self, law: str, names: Sequence[str], found: Any, limit: Any) -> None:
        """From 0 up to a limit."""
        self.at_least(law, names, found, 0.0)
        self.at_most(law, names, found, limit)

    def judge(self, law: str, names: Sequence[str], found: Any, lawful: Any, holds: Any) -> None:
        """Of [week, asset] or [week, asset, block] figures."""
        found, lawful, fails = np.broadcast_arrays(found, lawful, ~holds)
        if fails.ndim == 3 and fails.shape[2] == self.block_h.shape[1]:
            fails = fails & (self.block_h[:, None] > 0)
        findings = self.findings
        for cell in np.argwhere(fails)[: findings.room_for(law)].tolist() if fails.any() else ():
            parts = [self.whose, self.system.calendar.name(int(self.steps[cell[0]])), names[cell[1]]]
            place = ", ".join(filter(None, parts + [f"block {block + 1}" for block in cell[2:]]))
            findings.breaches.append(Breach(law, place, float(found[*cell]), float(lawful[*cell])))
        findings.tested[law] += fails.size
        if fails.any():
            findings.failed[law] += int(fails.sum())

    @property
    def whose(self) -> str:
        return "expected values" if self.situation is None else f"situation {self.situation + 1}"

    def _cells(self, table: pa.Table) -> tuple[Ints, Ints]:
        """[row] its week and its block; -1 for a date that was not dispatched."""
        calendar, (year, week) = self.system.calendar, (table[key].to_numpy() for key in ("year", "week"))
        row = calendar.index(year, week) - calendar.start
        is_known = (row >= 0) & (row < len(self.steps)) & (week >= 1) & (week <= calendar.steps_per_year)
        block = table["block"].to_numpy() if "block" in table.column_names else np.ones(len(table))
        return np.where(is_known & (row % 1 == 0) & (block % 1 == 0), row, -1).astype(int), np.nan_to_num(block).astype(
            int
        )

    def _read(self, name: str, table: pa.Table) -> bool:
        spec = TABLES[name]
        labels, values = (
            spec.labels(self.system),
            [key for key in spec.values if key != "chronicle" or self.situation is not None],
        )
        present = self.block_h > 0 if spec.by_block else np.ones((len(self.steps), 1), dtype=bool)
        shape = len(self.steps), len(labels[0]) if labels else 1, present.shape[1]
        if lacking := {"year", "week", *spec.keys, *values} - set(table.column_names):
            return self._refuse(name, f"lacks the column {min(lacking)}")
        if worded := [key for key in ("year", "week", *values) if not _holds_numbers(table, key)]:
            return self._refuse(name, f"has no numbers under {worded[0]}")
        (week, block), asset = self._cells(table), np.zeros(len(table), dtype=int)
        if labels and len(table):
            known = pd.MultiIndex.from_arrays([list(each) for each in labels])
            asset = known.get_indexer(pd.MultiIndex.from_arrays([table[key].to_pandas() for key in spec.keys]))
        if (stray := (week < 0) | (asset < 0) | (block < 1) | (block > shape[2])).any():
            return self._refuse(name, f"has a date, a name or a block that the case lacks, in row {stray.argmax() + 1}")
        count = np.zeros(shape, dtype=int)
        np.add.at(count, (week, asset, block - 1), 1)
        if (count > present[:, None]).any() or not (spec.sparse or (count == present[:, None]).all()):
            return self._refuse(name, "lacks a row, or repeats one")
        for column in values:
            cells = np.zeros(shape)
            cells[week, asset, block - 1] = table[column].to_numpy()
            self.columns[name, column] = cells if spec.by_block else cells[:, :, 0]
        self.findings.tested[_LAYOUT] += 1
        return True

    def _read_violations(self, table: pa.Table) -> bool:
        if lacking := {"year", "week", "block", "rule", "asset", "amount"} - set(table.column_names):
            return self._refuse("violations", f"lacks the column {min(lacking)}")
        if not all(_holds_numbers(table, key) for key in ("year", "week", "block", "amount")):
            return self._refuse("violations", "has text in a column of numbers")
        (week, block), blocks = self._cells(table), self.block_h.shape[1]
        if ((week < 0) | (block < 0) | (block > blocks)).any():
            return self._refuse("violations", "has a date or a block that the case lacks")
        rows = zip(*(table[key].to_pylist() for key in ("rule", "asset", "amount")), week, block, strict=True)
        for rule, asset, amount, *cell in rows:
            if (rule, asset) not in self.violations:
                self.violations[rule, asset] = np.zeros((len(self.steps), blocks + 1))
            self.violations[rule, asset][*cell] += np.nan if amount is None else amount
        return True

    def _refuse(self, table: str, fault: str) -> bool:
        self.findings.note(_LAYOUT, f"{self.whose}: the table {table} {fault}")
        return False


def _holds_numbers(table: pa.Table, column: str) -> bool:
    return bool(pa.types.is_floating(table[column].type) or pa.types.is_integer(table[column].type))


def _allowance(figure: Any, size: Any) -> Any:
    return ABSOLUTE + RELATIVE * np.nan_to_num(np.maximum(np.abs(figure), np.abs(size)), posinf=0.0)


def gathered(values: Floats, groups: Ints, count: int) -> Floats:
    """[week, group, ...] sums of [week, asset, ...]. `groups` is [asset] or [week, asset], with -1 for none."""
    total = np.zeros((len(values), count + 1, *values.shape[2:]))
    np.add.at(total, (np.arange(len(values))[:, None], groups), values)
    return total[:, :count]
