"""The figures of a finished run."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import plotly.graph_objects as go

from vmargo.arrays import Floats
from vmargo.problems import nearest, refuse
from vmargo.results.estimates import SHORTAGE_MWH
from vmargo.results.figures import of_case
from vmargo.results.figures.style import BLUE, COLOURS, fan, figure, plain
from vmargo.results.groups import result_rows
from vmargo.results.stored import MEAN, StoredRun, Tables
from vmargo.system.dates import days
from vmargo.wording import Say


def _place(name: str, names: tuple[str, ...] | list[str], kind: str) -> int:
    if name not in names:
        refuse("plot", f"{name} is not one of the run's {kind}. {nearest(name, names)}")
    return names.index(name)


def _over_situations(run: StoredRun, of: Callable[[Tables], Floats], say: Say, unit: str) -> go.Figure:
    values = np.array([of(run.tables(situation)) for situation in run.situations])
    return figure(fan(days(run.system), values, say, run.system.situations.probability), y=unit)


def generation(run: StoredRun, say: Say, name: str = "") -> go.Figure:
    """Expected, by source."""
    if name:
        refuse("plot", "generation is drawn for the whole system. Give no name.")
    rows, x = result_rows(run.tables(MEAN)), days(run.system)
    sources, sums = {"HID": "hydro", "BAT": "batteries", "IMP": "imports", "FAL": "shortage"}, dict[str, Floats]()
    for (group, kind, _, variable, _, own), values in zip(rows.labels.to_numpy(), rows.values, strict=True):
        is_energy = variable == "ENERGIA" or (group, variable) == ("HID", "INT")
        if is_energy and group in (*sources, "EOL", "SOL", "CBT") and values.any():
            source = sources.get(group, own if kind == "---" else kind)
            sums[source] = sums.get(source, 0.0) + values
    stacked = {"x": x, "stackgroup": "all", "line_width": 0.5}
    traces = [go.Scatter(y=y, name=plain(say(key)), line_color=COLOURS.get(key), **stacked) for key, y in sums.items()]
    return figure(traces, y="GWh")


def prices(run: StoredRun, say: Say, name: str = "") -> go.Figure:
    """Over the situations: of an area, or else of the whole demand."""
    if not name:
        return _over_situations(run, Tables.mean_price, say, "$/MWh")
    area, hours = _place(name, run.system.areas.names, "areas"), run.system.dispatched_hours.sum(axis=1)
    return _over_situations(run, lambda tables: tables.mwh("subsystems", "price")[:, area] / hours, say, "$/MWh")


def lakes(run: StoredRun, say: Say, name: str = "") -> go.Figure:
    """Over the situations: a lake's volume, or else the energy stored in all."""
    system = run.system
    share = np.eye(len(system.sites))[_place(name, system.sites.names, "sites")] if name else None
    weights, unit = (system.rivers.mwh_per_hm3 / 1000, "GWh") if share is None else (share, "hm3")
    title = say("{unit} when the step ends", unit=unit)
    return _over_situations(run, lambda tables: tables.by_week("reservoirs", "end_hm3") @ weights, say, title)


def network(run: StoredRun, say: Say, name: str = "") -> go.Figure:
    """With expected prices and congestion, over all the hours."""
    if name:
        refuse("plot", "the network is drawn whole. Give no name.")
    mean, hours = run.tables(MEAN), run.system.dispatched_hours.sum()
    price, saturated = (
        mean.mwh(*column).sum(axis=0) / hours for column in (("subsystems", "price"), ("lines", "saturated"))
    )
    out_of_service = run.system.dispatched_hours.sum(axis=1) @ run.system.outage_shares() / hours
    return of_case.network(run.system, say, price, saturated - out_of_service)


def weeks(run: StoredRun, say: Say, situation: int, picked: int | None = None) -> go.Figure:
    """A bar for each week's mean price in one situation, which counts from 0. It is red where load was shed.

    The bar at the place `picked` has an outline.
    """
    tables = run.tables(situation)
    colours = np.where(tables.by_week("weeks", "shed_mwh")[:, 0] > SHORTAGE_MWH, COLOURS["shortage"], BLUE)
    outline = {"color": "#111", "width": [3 * (place == picked) for place in range(len(colours))]}
    marker = {"color": colours.tolist(), "line": outline}
    bars = go.Bar(x=days(run.system), y=tables.mean_price().tolist(), marker=marker, name="")
    return figure([bars], y=say("Mean price, $/MWh"), height=280, hovermode="x", uirevision="kept")


FIGURES = {"generation": generation, "prices": prices, "lakes": lakes, "network": network}
