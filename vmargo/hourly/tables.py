"""Hourly results as long tables: those of an hourly week, and those of a weekly run spread over its hours."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from vmargo.arrays import Floats
from vmargo.dispatch.family import Report
from vmargo.dispatch.model import WeekModel
from vmargo.dispatch.week import Week
from vmargo.hourly.expand import by_hour, hours_of
from vmargo.results.stored import Tables
from vmargo.system import System
from vmargo.system.columns import names_of

_AREA_COLUMNS = ("demand_mw", "shed_mw", "price")


def plant_names(system: System) -> list[str]:
    """Of paliers, hydro plants, renewables and links. A name that an earlier kind has taken gets its kind after it."""
    kinds = {
        "thermal": system.paliers,
        "hydro": system.plants,
        "renewable": system.renewables,
        "link": system.exchanges,
    }
    names: dict[str, str] = {}
    for kind, part in kinds.items():
        for name in part.names:
            label = f"{name} ({kind})" if name.lower() in names else name
            names[label.lower()] = label
    return list(names.values())


def plant_areas(system: System, step: int) -> list[str]:
    parts = (system.paliers, system.plants, system.renewables, system.exchanges)
    return [name for part in parts for name in names_of(system.areas.names, part.area[step % len(part.area)])]


def _long(time: pd.DatetimeIndex, key: str, names: Sequence[str], **values: Floats) -> pd.DataFrame:
    """One row for each name and hour, from [name, hour] values."""
    keys = {"time": np.tile(time, len(names)), key: pd.Index(names, dtype=str).repeat(len(time))}
    return pd.DataFrame(keys | {column: cells.ravel() for column, cells in values.items()})


def _outside(system: System, offtake_mw: Floats) -> Floats:
    """[name of `plant_names`, hour] the part of its output that serves outside demand, from [offtake, hour]."""
    others = np.zeros((len(system.renewables) + len(system.exchanges), len(system.offtakes)))
    return np.vstack([system.serves_offtakes("paliers"), system.serves_offtakes("plants"), others]) @ offtake_mw


def week_tables(
    model: WeekModel, week: Week, report: Report, thermal_mw: Floats, totals: dict[str, float]
) -> dict[str, pd.DataFrame]:
    """Of a week solved with one block an hour."""
    system, time = model.system, hours_of(model.system, week.step)
    trade = report["exchanges"]["import_mw"] - report["exchanges"]["export_mw"]
    output = np.vstack([thermal_mw, report["hydro"]["mw"], report["renewables"]["mw"], trade])
    date = dict(zip(("year", "week"), system.calendar.date(week.step), strict=True))
    return {
        "generation": _long(
            time, "plant", plant_names(system), mw=output, outside_mw=_outside(system, report["offtakes"]["mw"])
        ),
        "prices": _long(time, "area", system.areas.names, **{key: report["subsystems"][key] for key in _AREA_COLUMNS}),
        "lines": _long(time, "line", system.lines.names, flow_mw=report["lines"]["flow_mw"]),
        "lakes": pd.DataFrame({**date, "site": system.sites.names, "end_hm3": report["reservoirs"]["end_hm3"]}),
        "weeks": pd.DataFrame([date | totals]),
    }


def weekly_run_tables(stored: Tables, steps: range) -> dict[str, pd.DataFrame]:
    """`generation` and `prices` of one situation of a weekly run, with each block's values in each of its hours."""
    system = stored.system
    time = pd.DatetimeIndex(np.concatenate([hours_of(system, step) for step in steps]))

    def spread(by_block: Floats) -> Floats:
        return np.hstack([by_hour(system, step, by_block[step - system.calendar.start]) for step in steps])

    trade = stored.by_block("exchanges", "import_mw") - stored.by_block("exchanges", "export_mw")
    output = np.concatenate(
        [stored.palier_mw(), stored.by_block("hydro", "mw"), stored.by_block("renewables", "mw"), trade], 1
    )
    areas = {key: spread(stored.by_block("subsystems", key)) for key in _AREA_COLUMNS}
    return {
        "generation": _long(
            time,
            "plant",
            plant_names(system),
            mw=spread(output),
            outside_mw=_outside(system, spread(stored.by_block("offtakes", "mw"))),
        ),
        "prices": _long(time, "area", system.areas.names, **areas),
    }
