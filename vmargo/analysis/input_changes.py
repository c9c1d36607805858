"""How the inputs of two runs differ."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vmargo.oscar.options import OscarOptions
from vmargo.results.stored import StoredRun
from vmargo.system import System
from vmargo.system.columns import Component
from vmargo.system.time import Calendar
from vmargo.wording import Say

MOST_NAMES = 6
_ONLY_RECORDS = ("quota_factor",)
"""Columns that say how another was made, whose own change is then listed."""


def input_changes(a: StoredRun, b: StoredRun, say: Say) -> Iterator[str]:
    """A line for each rule, table, column or option, which it names as a case of tables does."""
    for key, value in vars(b.system.rules).items():
        if getattr(a.system.rules, key) != value:
            yield f"{key}: {getattr(a.system.rules, key)} -> {value}"
    if a.system.calendar != b.system.calendar:
        yield from _of_calendar(a.system.calendar, b.system.calendar, say)
    yield from _of_tables(a.system, b.system, say)
    before, after = _options(a), _options(b)
    keys = [*after, *(key for key in before if key not in after and key.startswith("sample."))]
    yield from (f"{key}: {before.get(key)} -> {after.get(key)}" for key in keys if before.get(key) != after.get(key))


def _options(run: StoredRun) -> dict[str, object]:
    """A key that a release did not have is at its default."""
    settings = run.manifest["settings"]
    sections = {
        "oscar": OscarOptions().model_dump(mode="json") | settings["oscar"],
        "sample": settings.get("sample") or {},
    }
    options = {f"{name}.{key}": value for name, section in sections.items() for key, value in section.items()}
    return options | {"seed": settings.get("seed", 0)}


def _of_calendar(a: Calendar, b: Calendar, say: Say) -> Iterator[str]:
    before, after = a.span(say), b.span(say)
    others = [
        key for key in ("months", "discount", "step_discounts", "first_day") if getattr(a, key) != getattr(b, key)
    ]
    if before != after or not others:
        yield f"{say('calendar')}: {before} -> {after}"
    yield from (f"{key}: {say('changed')}" for key in others)


def _of_tables(a: System, b: System, say: Say) -> Iterator[str]:
    for (name, one), (_, other) in zip(a.components(), b.components(), strict=True):
        if one.names == other.names:
            for key in (key for key in one.columns() if key not in _ONLY_RECORDS):
                if a.fingerprints.get(f"{name}.{key}") != b.fingerprints.get(f"{name}.{key}"):
                    yield f"{name}.{key}: {_of_column(one, other, key, say)}"
        elif one.NAMED and sorted(one.names) == sorted(other.names):
            yield f"{name}: {say('the same names in another order')}"
        else:
            rows = say("{before} -> {after} rows", before=len(one), after=len(other))
            moved = sorted(set(one.names) ^ set(other.names))
            yield f"{name}: {rows}" + (f" ({', '.join(moved[:MOST_NAMES])})" if one.NAMED else "")


def _of_column(one: Component, other: Component, key: str, say: Say) -> str:
    spec = one.columns()[key]
    old, new = (np.moveaxis(getattr(part, key), spec.axes.index("asset"), 0) for part in (one, other))
    told = say("changed")
    if spec.kind is float and not np.isclose(old.mean(), new.mean(), rtol=1e-7, atol=0):
        told = say("mean {before:.6g} -> {after:.6g} {unit}", before=old.mean(), after=new.mean(), unit=say(spec.unit))
    rows = [row for row in range(len(one)) if set(old[row].flat) != set(new[row].flat)] if old.size < 1e5 else []
    which = ", ".join(one.names[row] for row in rows[:MOST_NAMES]) + ", ..." * (len(rows) > MOST_NAMES)
    return told + (f" ({which})" if which else "")
