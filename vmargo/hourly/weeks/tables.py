"""Hourly results as long tables: those of an hourly week, and those of a weekly run spread over its hours."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from vmargo.arrays import Floats
from vmargo.dispatch.family import Report
from vmargo.hourly.units.violations import breach_rows, violations_table
from vmargo.hourly.weeks.expand import by_hour, hours_of, plant_names
from vmargo.hourly.weeks.scheduling import Schedule
from vmargo.results.tables import Tables
from vmargo.system import System
from vmargo.system.columns import names_of

_AREA_COLUMNS = ("demand_mw", "shed_mw", "price")


def plant_areas(system: System, step: int) -> list[str]:
    parts = (system.paliers, system.plants, system.renewables, system.exchanges, system.batteries)
    return [name for part in parts for name in names_of(system.areas.names, part.area[step % len(part.area)])]


def _long(time: pd.DatetimeIndex, key: str, names: Sequence[str], **values: Floats) -> pd.DataFrame:
    """One row for each name and hour, from [name, hour] values."""
    keys = {"time": np.tile(time, len(names)), key: pd.Index(names, dtype=str).repeat(len(time))}
    return pd.DataFrame(keys | {column: cells.ravel() for column, cells in values.items()})


def _outside(system: System, offtake_mw: Floats) -> Floats:
    """[name of `plant_names`, hour] the part of its output that serves outside demand, from [offtake, hour]."""
    others = np.zeros((len(system.renewables) + len(system.exchanges) + len(system.batteries), len(system.offtakes)))
    return np.vstack([system.serves_offtakes("paliers"), system.serves_offtakes("plants"), others]) @ offtake_mw


def week_tables(done: Schedule, report: Report) -> dict[str, pd.DataFrame]:
    model, step, values = done.model, done.model.given.week.step, done.solution.values
    system, time, names = model.system, hours_of(model.given.weekly.whole_system, step), plant_names(model.system)

    def hourly(key: str, names: Sequence[str], **by_period: Floats) -> pd.DataFrame:
        return _long(
            time, key, names, **{column: cells[:, model.period_of_hour] for column, cells in by_period.items()}
        )

    output = [model.thermal.output_mw(done.solution), report["hydro"]["mw"], report["renewables"]["mw"]]
    output.append(report["exchanges"]["import_mw"] - report["exchanges"]["export_mw"])
    if model.batteries:
        output.append(report["batteries"]["discharge_mw"] - report["batteries"]["charge_mw"])
    outside_mw = _outside(system, report["offtakes"]["mw"])
    agc_mw = np.array([model.reserve.band_mw(name, values) for name in names]).reshape(outside_mw.shape)
    areas = {key: report["subsystems"][key] for key in ("demand_mw", "shed_mw")}
    date = dict(zip(("year", "week"), system.calendar.date(step), strict=True))
    cost = {"cost": report["weeks"]["cost"] + done.start_cost, "start_cost": done.start_cost}
    reserve = model.reserve.table(values).iloc[model.period_of_hour].set_axis(time.rename("time"))
    return {
        "generation": hourly("plant", names, mw=np.vstack(output), outside_mw=outside_mw, agc_mw=agc_mw),
        "prices": hourly("area", system.areas.names, **areas, price=done.prices),
        "lines": hourly("line", system.lines.names, flow_mw=report["lines"]["flow_mw"]),
        "lakes": pd.DataFrame({**date, "site": system.sites.names, "end_hm3": report["reservoirs"]["end_hm3"]}),
        "weeks": pd.DataFrame([date | cost | {"gap": done.gap, "method": done.method}]),
        "reserve": reserve.reset_index(),
        "violations": _week_violations(done).assign(**date),
    }


def _week_violations(done: Schedule) -> pd.DataFrame:
    """Those of the week's own rules, and whatever the checker finds in any palier's schedule."""
    rows, output = [], done.model.thermal.output_mw(done.solution)
    for rule, asset, period, amount, unit in done.model.violations(done.solution):
        hours = (np.flatnonzero(done.model.period_of_hour == period - 1) + 1).tolist() if period else [0]
        rows += [(rule, asset, hour, amount, unit) for hour in hours]
    for row, duty in done.model.given.duties.items():
        rows += breach_rows(duty, output[row].tolist())
        if duty.available_mw[0] > 0 and not duty.can_run[0]:
            rows.append(("a configuration for its availability", duty.name, 0, float(duty.available_mw[0]), "MW"))
    return violations_table(rows)


def weekly_run_tables(stored: Tables, steps: range) -> dict[str, pd.DataFrame]:
    """`generation` and `prices` of one situation of a weekly run, with each block's values in each of its hours."""
    system = stored.system
    time = pd.DatetimeIndex(np.concatenate([hours_of(system, step) for step in steps]))

    def spread(by_block: Floats) -> Floats:
        return np.hstack([by_hour(system, step, by_block[step - system.calendar.start]) for step in steps])

    trade = stored.by_block("exchanges", "import_mw") - stored.by_block("exchanges", "export_mw")
    parts = [stored.palier_mw(), stored.by_block("hydro", "mw"), stored.by_block("renewables", "mw"), trade]
    if len(system.batteries):
        parts.append(stored.by_block("batteries", "discharge_mw") - stored.by_block("batteries", "charge_mw"))
    output = np.concatenate(parts, 1)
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
