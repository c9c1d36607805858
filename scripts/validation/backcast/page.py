"""Charts of the model against the record, as one page that works offline."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go
from backcast.comparison import QUANTITIES, monthly_error, yearly_error
from plotly.subplots import make_subplots

_STYLES = {"actual": {"name": "CAMMESA's record", "color": "#222222"}, "model": {"name": "vmargo", "color": "#e8713a"}}
_LAYOUT = {"template": "plotly_white", "legend": {"orientation": "h", "y": -0.08}}


def _add_pair(figure: go.Figure, rows: pd.DataFrame, x: str, row: int, column: int) -> None:
    for side, style in _STYLES.items():
        line = go.Scatter(x=rows[x], y=rows[side], name=style["name"], line_color=style["color"], legendgroup=side)
        figure.add_trace(line.update(showlegend=(row, column) == (1, 1), mode="lines"), row, column)


def headline(months: pd.DataFrame) -> str:
    return (
        f"The monthly marginal cost is off by {monthly_error(months, 'marginal_cost'):.1%} of its mean, and the "
        f"year's liquid fuels by {yearly_error(months, 'liquids'):+.1%}."
    )


def year_page(year: int, months: pd.DataFrame, units: pd.DataFrame | None, duration: pd.DataFrame | None) -> str:
    titles = list(QUANTITIES.values())
    titles += ["Marginal cost exceeded in a share of the hours, US$/MWh against %"] * (duration is not None)
    titles += ["Fuel by unit, thousand Gcal: vmargo against the record"] * (units is not None)
    rows = -(-len(titles) // 2)
    figure, cells = make_subplots(rows, 2, subplot_titles=titles), ((r + 1, c + 1) for r in range(rows) for c in (0, 1))
    for quantity in QUANTITIES:
        _add_pair(figure, months[months.quantity == quantity], "month", *next(cells))
    if duration is not None:
        _add_pair(figure, duration, "percent", *next(cells))
    if units is not None:
        totals, cell = units.groupby("unit")[["model", "actual"]].sum(), next(cells)
        names, top = totals.index.str.replace("<", "&lt;"), [0, totals.max(axis=None)]
        figure.add_trace(go.Scatter(x=top, y=top, mode="lines", line_color="#bbbbbb", showlegend=False), *cell)
        points = go.Scatter(x=totals.actual, y=totals.model, text=names, mode="markers", name="units", showlegend=False)
        figure.add_trace(points.update(marker_color=_STYLES["model"]["color"]), *cell)
    title = {"text": f"Argentina in {year}, by month", "subtitle": {"text": headline(months)}}
    figure.update_layout(_LAYOUT, title=title, height=300 * rows, margin_t=130).update_yaxes(rangemode="tozero")
    return str(figure.to_html(div_id="backcast"))


def overview(months_by_year: Mapping[str, pd.DataFrame]) -> go.Figure:
    """The marginal cost and the liquid fuels of several years, side by side."""
    shown = ("marginal_cost", "gas_oil_km3", "fuel_oil_kt")
    titles = [f"{year}: {QUANTITIES[quantity]}" for quantity in shown for year in months_by_year]
    figure = make_subplots(len(shown), len(months_by_year), subplot_titles=titles, shared_yaxes=True)
    for row, quantity in enumerate(shown, 1):
        for column, months in enumerate(months_by_year.values(), 1):
            _add_pair(figure, months[months.quantity == quantity], "month", row, column)
    figure.update_layout(_LAYOUT, width=1100, height=720, margin={"t": 40, "l": 50, "r": 20, "b": 20})
    return figure.update_yaxes(rangemode="tozero").update_xaxes(dtick=1).update_annotations(font_size=14)
