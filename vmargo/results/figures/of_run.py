"""The figures of a finished run."""

from __future__ import annotations

import numpy as np
import plotly.graph_objects as go

from vmargo.arrays import Floats
from vmargo.problems import nearest, refuse
from vmargo.results.estimates import SHORTAGE_MWH
from vmargo.results.fans import fan_labels
from vmargo.results.figures import of_case
from vmargo.results.figures.style import BLUE, COLOURS, band, figure, plain
from vmargo.results.files import FANS
from vmargo.results.groups import result_rows
from vmargo.results.stored import MEAN, StoredRun
from vmargo.results.sums import risk_tables
from vmargo.system.dates import days
from vmargo.wording import Say


def _check_name(name: str, names: tuple[str, ...], kind: str) -> None:
    if name and name not in names:
        refuse("plot", f"{name} is not one of the run's {kind}. {nearest(name, names)}")


def _over_situations(run: StoredRun, label: tuple[str, str, str], say: Say, title: str) -> go.Figure:
    """A site that is no lake holds nothing."""
    fans, labels, weeks = risk_tables(run)[FANS], fan_labels(run.system), len(run.system.calendar.dispatched)
    percentiles = np.zeros((3, weeks))
    if label in labels:
        percentiles = np.array([fans[key].slice(labels.index(label) * weeks, weeks) for key in ("p5", "p50", "p95")])
    return figure(band(days(run.system), percentiles, say), y=title)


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
    _check_name(name, run.system.areas.names, "areas")
    return _over_situations(run, ("price", name, "$/MWh"), say, "$/MWh")


def lakes(run: StoredRun, say: Say, name: str = "") -> go.Figure:
    """Over the situations: a lake's volume, or else the energy stored in all."""
    _check_name(name, run.system.sites.names, "sites")
    unit = "hm3" if name else "GWh"
    return _over_situations(run, ("lake", name, unit), say, say("{unit} when the step ends", unit=unit))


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
