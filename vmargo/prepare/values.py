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
        tables = deck.parse(file, read_value_tables)
        until = (
            calendar.index(context.run.get("ANOAYU"), context.run.get("SEMAYU"))
            if tables and file == "VAGUA"
            else calendar.steps
        )
        acted: dict[str, bool] = {}
        for table in sorted(tables, key=lambda table: (table.year, table.week)):
            if valleys.lakes.find(table.site, table.where) is None:
                continue
            first = max(calendar.index(table.year, table.week), calendar.index(table.first_year, 1), 0)
            steps = range(first, min(calendar.index(table.last_year + 1, 1), until + 1, calendar.steps))
            steps = range(0) if file == "VAGUA" and table.site in excepted else steps
            ruling[table.site][steps.start : max(steps.stop, steps.start)] = [table] * len(steps)
            acted[table.site] = acted.get(table.site, False) or bool(steps)
        for name in (name for name, acts in acted.items() if not acts):
            context.problems.warn(
                deck.where(file), f"the values of {name} have no effect: see their years, SEMAYU, ANOAYU and ASLAYU."
            )

    parts = []
    for name, by_step in ruling.items():
        changes = [step for step in range(calendar.steps) if step == 0 or by_step[step] is not by_step[step - 1]]
        for first, stop in zip(changes, [*changes[1:], calendar.steps], strict=True):
            if found := by_step[first]:
                dates = dict(
                    zip(
                        ("year", "step", "last_year", "last_step"),
                        (*calendar.date(first), *calendar.date(stop - 1)),
                        strict=True,
                    )
                )
                part = _slices(context, valleys, sites, rivers, valleys.sites.index[name], found) | dates
                parts.append({key: np.broadcast_to(value, found.values.shape).T.ravel() for key, value in part.items()})
    columns = {key: np.concatenate([part[key] for part in parts]) for key in (parts[0] if parts else ())}
    return DeclaredValues.of([str(row + 1) for row in range(len(columns.get("site", ())))], **columns)


def _slices(
    context: Context, valleys: Valleys, sites: Sites, rivers: Rivers, site: int, table: ValueTable
) -> dict[str, Any]:
    per_hm3 = 1e6
    if table.per_mwh:
        plants = valleys.turbines_at(site) or [
            g for g, at in zip(valleys.plant_groups, valleys.site_of, strict=True) if at == site
        ]
        if not plants:
            refuse(table.where, f"values in $/MWh need a plant at {table.site}. Give them in $/m3, with unit 0.")
        per_hm3 = 1000 * plants[0].get("ZHY")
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
