"""VAGUA and CVB: water values that come with the case."""

from __future__ import annotations

from typing import Any

import numpy as np

from vmargo.deck.lakes import ValueTable, read_value_tables
from vmargo.prepare.context import Context
from vmargo.prepare.valleys import Valleys
from vmargo.problems import refuse
from vmargo.system.columns import NONE
from vmargo.system.hydro import DeclaredValues, Sites
from vmargo.system.rivers import Rivers


def prepare_values(context: Context, valleys: Valleys, sites: Sites, rivers: Rivers) -> DeclaredValues:
    """VAGUA's tables up to SEMAYU of ANOAYU, except for the lakes of ASLAYU; CVB's wherever those do not rule."""
    deck, calendar = context.deck, context.calendar
    excepted = valleys.head.names("NSLVAL", "ASLAYU")
    for name in excepted:
        valleys.lakes.find(name, valleys.head.where("ASLAYU"))
    ruling: dict[str, list[ValueTable | None]] = {name: [None] * calendar.steps for name in valleys.lakes.names}
    for file in ("CVB", "VAGUA") if len(valleys.lakes) else ():
        tables, stop = deck.parse(file, read_value_tables), calendar.steps
        if tables and file == "VAGUA":
            stop = calendar.index(context.run.get("ANOAYU"), context.run.get("SEMAYU")) + 1
        for name, of_lake in _by_lake(context, valleys, tables).items():
            by_step = _in_force(context, of_lake)[: 0 if file == "VAGUA" and name in excepted else max(stop, 0)]
            _report_idle(context, of_lake, by_step, each=file == "VAGUA")
            for step, table in enumerate(by_step):
                ruling[name][step] = table or ruling[name][step]

    parts = []
    for name, by_step in ruling.items():
        site = valleys.sites.index[name]
        per_hm3 = [_units_per_hm3(valleys, site, table, calendar.date(step)[0]) for step, table in enumerate(by_step)]
        changes = [
            step
            for step in range(calendar.steps)
            if step == 0 or by_step[step] is not by_step[step - 1] or per_hm3[step] != per_hm3[step - 1]
        ]
        for first, stop in zip(changes, [*changes[1:], calendar.steps], strict=True):
            if found := by_step[first]:
                dates = dict(
                    zip(
                        ("year", "step", "last_year", "last_step"),
                        (*calendar.date(first), *calendar.date(stop - 1)),
                        strict=True,
                    )
                )
                part = _slices(context, sites, rivers, site, found, per_hm3[first]) | dates
                parts.append({key: np.broadcast_to(value, found.values.shape).T.ravel() for key, value in part.items()})
    columns = {key: np.concatenate([part[key] for part in parts]) for key in (parts[0] if parts else ())}
    return DeclaredValues.of([str(row + 1) for row in range(len(columns.get("site", ())))], **columns)


def _by_lake(context: Context, valleys: Valleys, tables: list[ValueTable]) -> dict[str, list[ValueTable]]:
    """In order of date. A declaration for other years may name a lake that is gone."""
    found: dict[str, list[ValueTable]] = {}
    for table in sorted(tables, key=lambda table: (table.year, table.week)):
        current = table.first_year <= context.years[-1] and table.last_year >= context.years[0]
        if (current or table.site in valleys.lakes.index) and valleys.lakes.find(table.site, table.where) is not None:
            found.setdefault(table.site, []).append(table)
    return found


def _in_force(context: Context, tables: list[ValueTable]) -> list[ValueTable | None]:
    """[step] from one lake's tables, in order of date. Each holds until the next, within its heading's years.

    Tables dated before those years describe a typical year: they apply by week number in each of them.
    """
    calendar = context.calendar
    by_step: list[ValueTable | None] = [None] * calendar.steps
    typical = sorted((table for table in tables if table.year < table.first_year), key=lambda table: table.week)
    for step in range(calendar.steps) if typical else ():
        year, week = calendar.date(step)
        declared = [table for table in typical if table.first_year <= year <= table.last_year]
        # Before the first of them, the last holds on from the year before.
        if candidates := [table for table in declared if table.week <= week] or declared:
            by_step[step] = candidates[-1]
    for table in tables:
        if table.year >= table.first_year:
            first, stop = max(calendar.index(table.year, table.week), 0), calendar.index(table.last_year + 1, 1)
            for step in range(first, min(stop, calendar.steps)):
                by_step[step] = table
    return by_step


def _report_idle(context: Context, tables: list[ValueTable], by_step: list[ValueTable | None], each: bool) -> None:
    """One warning for a lake's tables that never rule: if `each` is false, only when none does."""
    ruling = set(map(id, by_step))
    idle = [table for table in tables if id(table) not in ruling]
    if not idle or (len(idle) < len(tables) and not each):
        return
    first, more = idle[0], f", and {len(idle) - 1} more," if len(idle) > 1 else ""
    which = f"the table of {first.site} for week {first.week} of {first.year}{more} has"
    subject = f"the values of {first.site} have" if len(idle) == len(tables) else which
    context.problems.warn(
        first.where, f"{subject} no effect: see the dates, the heading's years, SEMAYU, ANOAYU and ASLAYU."
    )


def _units_per_hm3(valleys: Valleys, site: int, table: ValueTable | None, year: int) -> float:
    """A table is in $/m3, or in $/MWh of the plant that is in service."""
    if table is None or not table.per_mwh:
        return 1e6
    pumps = [group for group, here in zip(valleys.plant_groups, valleys.site_of, strict=True) if here == site]
    plant = valleys.first_in_service(valleys.turbines_at(site) or pumps, year) or refuse(
        table.where, f"values in $/MWh need a plant at {table.site}. Give them in $/m3, with unit 0."
    )
    return 1000 * valleys.kwh_per_m3(plant)


def _slices(
    context: Context, sites: Sites, rivers: Rivers, site: int, table: ValueTable, per_hm3: float
) -> dict[str, Any]:
    if (np.diff(table.values, axis=0) > 0).any():
        context.problems.warn(
            table.where, "a value rises with the volume; the dispatch takes the slices dearest first."
        )
    chained, tops = NONE, np.array([np.inf])
    if len(table.chained_widths) > 1:
        chained, tops = rivers.nearest_upstream(site, np.flatnonzero(sites.optimised)), table.chained_widths.cumsum()
        if chained == NONE or table.chained_widths.min() <= 0:
            refuse(
                table.where, f"a chained table needs levels wider than 0 and a lake of ASLOPT upstream of {table.site}."
            )
    slices = {"up_to_hm3": table.widths.cumsum()[:, None], "value": table.values * per_hm3}
    return {"site": site, "chained": chained, "chained_up_to_hm3": tops} | slices
