"""Dispatches each day that has XM's offers, forecast and MPO, and sets our hourly prices beside the MPO.

python scripts/validation/colombia.py DATA_FOLDER [--chart docs/colombia.png]
"""

from __future__ import annotations

import argparse
import contextlib
import io
import tempfile
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import plotly.graph_objects as go
from pictures import save_picture
from plotly.subplots import make_subplots

from vmargo.cli import main as vmargo


def prices_by_hour(folder: Path) -> pd.DataFrame:
    """Columns day, hour, ours and mpo. Ours come from `vmargo hourly day`, with no option but the files."""
    days = []
    for published in sorted(folder.glob("MPO_*.txt")):
        day = date.fromisoformat(published.stem.removeprefix("MPO_"))
        offers = folder / f"oferta_{day}.txt"
        forecast = folder / f"pronostico_dem_{day - timedelta(day.weekday())}.txt"
        if not (offers.exists() and forecast.exists()):
            continue
        with tempfile.TemporaryDirectory() as out:
            with contextlib.suppress(SystemExit), contextlib.redirect_stderr(io.StringIO()):
                vmargo(["hourly", "day", str(offers), "--demand", str(forecast), "--out", out])
            ours = pd.read_parquet(Path(out, "prices.parquet"))
        # The older files have one row, the marginal cost. The newer ones end in the MPO.
        mpo = pd.read_csv(published, header=None, index_col=0).iloc[-1].to_numpy()
        days.append(pd.DataFrame({"day": str(day), "hour": ours.hour, "ours": ours.price, "mpo": mpo}))
    return pd.concat(days, ignore_index=True)


def errors_by_day(prices: pd.DataFrame) -> pd.DataFrame:
    """The error is the mean, over the hours, of the absolute difference as a share of that hour's MPO."""
    difference = (prices.ours - prices.mpo).abs()
    by_day = prices.assign(share=difference / prices.mpo, same=difference < 0.5).groupby("day")
    return by_day.agg(
        ours=("ours", "mean"),
        mpo=("mpo", "mean"),
        error=("share", "mean"),
        worst=("share", "max"),
        same=("same", "sum"),
    )


def chart(prices: pd.DataFrame) -> go.Figure:
    days = dict(list(prices.groupby("day")))
    figure = make_subplots(-(-len(days) // 4), 4, subplot_titles=list(days), x_title="Hour", y_title="COP/kWh")
    styles = {"mpo": ("XM's MPO", "#bbbbbb", 6), "ours": ("vmargo", "#e8713a", 2)}
    for place, rows in enumerate(days.values()):
        for column, (name, color, width) in styles.items():
            line = {"color": color, "width": width, "shape": "hvh"}
            trace = go.Scatter(x=rows.hour, y=rows[column] / 1000, name=name, line=line, showlegend=not place)
            figure.add_trace(trace, place // 4 + 1, place % 4 + 1)
    figure.update_yaxes(rangemode="tozero")
    layout = {"legend": {"x": 0.82, "y": 0.15}, "margin": {"t": 40, "r": 10}}
    return figure.update_layout(template="plotly_white", width=1000, height=480, **layout)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--chart", type=Path, help="a new file for the chart")
    arguments = parser.parse_args()
    hourly = prices_by_hour(arguments.folder)
    for day, row in (errors := errors_by_day(hourly)).iterrows():
        print(f"| {day} | {row.ours:,.0f} | {row.mpo:,.0f} | {row.error:.2%} | {row.worst:.1%} | {row.same:.0f} |")
    print(f"Mean error {errors.error.mean():.2%}; equal in {errors.same.sum()} of {len(hourly)} hours.")
    if arguments.chart:
        save_picture(chart(hourly), arguments.chart)
