"""Forced outages: the seeded chronicles of NZO and NZT, and the rates of OUTAGES."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from vmargo.arrays import Floats
from vmargo.memory import check_fits
from vmargo.prepare.context import Context, Names
from vmargo.prepare.valleys import Valleys
from vmargo.problems import nearest
from vmargo.system import System

_TABLES = {"TYPE": "paliers", "PALIER": "paliers", "UNIT": "units", "HYDRO": "plants", "LINE": "lines"}


def draw_outages(
    context: Context, purpose: str, name: str, mean: Floats, full: float, machines: int, count: int, fleet: int
) -> Floats:
    """[chronicle, step] availability: the stated mean, then `count` chronicles in which each machine is in or out.

    Draws are stratified over the chronicles, so that their mean is the stated one to within one machine-chronicle.
    `fleet` is the number of such draws that the case needs.
    """
    if not count or not machines:
        return mean[None]
    extent = f"{count:,} chronicles of {purpose} outages by {len(mean):,} weeks by {fleet:,} assets"
    check_fits("NZO" if purpose == "thermal" else "NZT", 8 * count * len(mean) * fleet, extent)
    top = np.maximum(mean, full)
    chance = mean / np.where(top > 0, top, 1.0)
    working = np.empty((count, len(mean)))
    for year in context.years:
        random, weeks = context.random(f"{purpose} {year}", name), context.weeks_of(year)
        size = weeks.stop - weeks.start
        slots = random.permuted(np.tile(np.arange(count * machines), (size, 1)), axis=1) + random.random((size, 1))
        working[:, weeks] = (
            (slots < chance[weeks, None] * count * machines).reshape(size, count, machines).mean(axis=2).T
        )
    return np.concatenate([mean[None], working * top])


def with_forced_outages(context: Context, system: System, valleys: Valleys) -> System:
    """A row for a palier rules over one for its type, wherever it stands."""
    problems, columns = context.problems, dict[str, dict[str, Any]]()
    for row in sorted(context.deck.rows("OUTAGES"), key=lambda row: row.keys[0] != "TYPE"):
        (kind, name), rate, repair_hours = row.keys, row.values[0], row.values[1:].sum()
        if kind not in _TABLES:
            problems.error(row.where, f"'{kind}' is not a kind of asset. {nearest(kind, _TABLES)}")
            continue
        if rate > 1:
            problems.error(row.where, f"the outage rate is {rate:g}. Give a share from 0 to 1, such as 0.05 for 5%.")
        table, part = _TABLES[kind], getattr(system, _TABLES[kind])
        names = [each.upper() for each in (system.paliers.kind if kind == "TYPE" else part.names)]
        what = "a type of palier" if kind == "TYPE" else f"one of the {table}"
        if Names(what, dict.fromkeys(names), problems).find(name, row.where) is None:
            continue
        chosen = np.array(names) == name
        own = columns.setdefault(table, {"outage_rate": part.outage_rate[0], "repair_hours": part.repair_hours})
        own["outage_rate"] = np.where(chosen, rate, own["outage_rate"])
        if kind != "UNIT" or len(row.values) > 1:
            own["repair_hours"] = np.where(chosen, repair_hours, own["repair_hours"])
        if table == "plants":
            machines = [max(group.get("NTU"), 1) for group in valleys.plant_groups]
            own["machines"] = np.where(chosen, machines, own.get("machines", 1))
        context.places[table, "outage_rate"] = context.places[table, "repair_hours"] = context.deck.where("OUTAGES")
    parts = {table: getattr(system, table).replace(**values) for table, values in columns.items()}
    return dataclasses.replace(system, **parts)
