"""What all the figures share. Users' names reach Plotly only through `plain`."""

from __future__ import annotations

import html
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import plotly.graph_objects as go

from vmargo.arrays import Floats
from vmargo.problems import nearest, refuse
from vmargo.wording import Say

T = TypeVar("T")
BLUE, RED, GREY = "#2f7fc1", "#b5443a", "#9aa7b1"
COLOURS = {
    "hydro": BLUE, "wind": "#58b09c", "solar": "#f2c14e", "uranium": "#8064a2", "gas": "#e8914a", "gas oil": RED,
    "fuel oil": "#7a3b2e", "coal": "#444444", "imports": GREY, "shortage": "#ff0040",
}  # fmt: skip


def plain(name: object) -> str:
    return html.escape(str(name), quote=False)


def chosen(kind: str, kinds: Mapping[str, T]) -> T:
    return kinds[kind] if kind in kinds else refuse("plot", f"there is no figure '{kind}'. {nearest(kind, kinds)}")


def figure(traces: list[Any], x: str = "", y: str = "", **layout: Any) -> go.Figure:
    common = {"template": "plotly_white", "margin": {"t": 24, "r": 16, "b": 44, "l": 70}, "height": 420}
    made = go.Figure(traces, common | {"xaxis_title": x, "yaxis_title": y}).update_layout(**layout)
    made.update_xaxes(ticklabelstandoff=6).update_yaxes(ticklabelstandoff=4, tickformat=",~r", hoverformat=",.2f")
    return (
        made.update_xaxes(tickformat=",~r") if x else made.update_xaxes(tickformat="%Y-%m-%d", hoverformat="%Y-%m-%d")
    )


def diagram(traces: list[Any], height: int = 520) -> go.Figure:
    hidden, legend = {"visible": False}, {"orientation": "h"}
    return figure(traces, " ", xaxis=hidden, yaxis=hidden, height=height, hovermode="closest", legend=legend)


def segments(points: Mapping[int, Any] | Floats, pairs: list[tuple[int, int]], **more: Any) -> go.Scatter:
    x, y = ([value for a, b in pairs for value in (points[a][axis], points[b][axis], None)] for axis in (0, 1))
    return go.Scatter(x=x, y=y, mode="lines", hoverinfo="skip", **more)


def fan(x: list[str], values: Floats, say: Say) -> list[go.Scatter]:
    """Of [path, step] values."""
    return band(x, np.quantile(values, (0.05, 0.5, 0.95), axis=0, method="inverted_cdf"), say)


def band(x: list[str], percentiles: Floats, say: Say) -> list[go.Scatter]:
    """Of the 5th, the 50th and the 95th in each step."""
    low, median, high = percentiles
    edge = {"x": x, "mode": "lines", "line_width": 0, "name": say("5% to 95%")}
    return [
        go.Scatter(y=low, showlegend=False, **edge),
        go.Scatter(y=high, fill="tonexty", fillcolor="rgba(47,127,193,0.2)", **edge),
        go.Scatter(x=x, y=median, name=say("median"), mode="lines", line_color="#173f5f"),
    ]
