"""Sets a run of the imported PLP case beside PLP's own output: each lake's volumes and water values.

    python scripts/validation/chile.py PLP_FOLDER RUN [--charts FOLDER]

RUN is the result of `vmargo import plp` and `vmargo run`. The charts need Chromium on the path.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from pictures import save_picture
from plotly.subplots import make_subplots

import vmargo
from vmargo.formats.files import Folder
from vmargo.importers.plp import Imported, read_plp
from vmargo.problems import Problems
from vmargo.system.dates import step_starts

KEYS = ["site", "situation", "week"]
QUANTITIES = {"volume": "hm3", "value": "US$ per 1,000 m3"}


def plp_output(folder: Path, case: Imported) -> pd.DataFrame:
    """By lake, simulation and stage: the volume at its end and the value of water."""
    rows = pd.read_parquet(folder / "plpemb.parquet").query("Hidro != 'MEDIA'")
    hours = case.system.dispatched_hours
    stage, block_hours = np.nonzero(hours)[0][rows.Bloque - 1], hours[hours > 0][rows.Bloque - 1]
    share = block_hours / hours.sum(axis=1)[stage]
    keys = [rows.EmbNom.str.strip(), rows.Hidro.str.removeprefix("Sim").astype(int), stage + 1]
    values = {"volume": rows.EmbVfin * rows.EmbFac / 1e6, "value": rows.EmbPsom2}
    return pd.DataFrame(values).mul(share, axis=0).groupby(keys).sum().rename_axis(KEYS)


def side_by_side(folder: Path, run: Path, case: Imported) -> pd.DataFrame:
    ours = vmargo.open_results(run).table("reservoirs", site=list(case.dead_hm3))
    ours = ours.assign(volume=ours.end_hm3 + ours.site.map(case.dead_hm3), value=ours.water_value / 1000)
    both = ours.set_index(KEYS)[list(QUANTITIES)].join(plp_output(folder, case).add_suffix("_plp")).reset_index()
    starts, hours = step_starts(case.system), case.system.dispatched_hours.sum(axis=1)
    return both.assign(hours=hours[both.week - 1], end=(starts + hours.astype("timedelta64[h]"))[both.week - 1])


def table(both: pd.DataFrame, case: Imported) -> pd.DataFrame:
    """Means over the simulations and the hours. Capacity is the useful volume."""
    columns = ["volume", "volume_plp", "value", "value_plp"]
    means = both[columns].mul(both.hours, axis=0).groupby(both.site).sum().div(both.groupby("site").hours.sum(), axis=0)
    capacity = pd.Series(case.system.capacity_hm3, case.system.sites.names)[means.index]
    by_stage = both.assign(apart=both.volume - both.volume_plp).groupby(["site", "week"])[["apart", "hours"]].mean()
    apart = (by_stage.apart.abs() * by_stage.hours).groupby("site").sum() / by_stage.hours.groupby("site").sum()
    return means.assign(
        capacity=capacity,
        volume_error=(means.volume - means.volume_plp) / capacity,
        stage_error=apart / capacity,
        value_error=means.value / means.value_plp - 1,
    )


def chart(both: pd.DataFrame, quantity: str) -> go.Figure:
    lakes = dict(list(both.groupby("site")))
    figure = make_subplots(-(-len(lakes) // 4), 4, subplot_titles=list(lakes), y_title=QUANTITIES[quantity])
    for place, rows in enumerate(lakes.values()):
        cell = place // 4 + 1, place % 4 + 1
        for column, name, color in ((f"{quantity}_plp", "PLP", "60,60,60"), (quantity, "vmargo", "232,113,58")):
            by_end = rows.groupby("end")[column]
            low, high, mean = by_end.quantile(0.1), by_end.quantile(0.9), by_end.mean()
            band = {"mode": "lines", "line_width": 0, "showlegend": False, "fillcolor": f"rgba({color},0.15)"}
            figure.add_trace(go.Scatter(x=low.index, y=low, **band), *cell)
            figure.add_trace(go.Scatter(x=high.index, y=high, fill="tonexty", **band), *cell)
            line = go.Scatter(x=mean.index, y=mean, name=name, line_color=f"rgb({color})", showlegend=not place)
            figure.add_trace(line, *cell)
    figure.update_xaxes(dtick="M12", tickformat="%Y")
    layout = {"legend": {"x": 0.6, "y": 0.12}, "margin": {"t": 40, "r": 10, "b": 30}}
    return figure.update_layout(template="plotly_white", width=1100, height=680, **layout)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("run", type=Path)
    parser.add_argument("--charts", type=Path, help="a folder for two new files, chile-volume.png and chile-value.png")
    arguments = parser.parse_args()
    imported = read_plp(Folder.open(arguments.folder), Problems())
    compared = side_by_side(arguments.folder, arguments.run, imported)
    for lake, row in table(compared, imported).iterrows():
        volumes = f"{row.volume:,.0f} | {row.volume_plp:,.0f} | {row.volume_error:+.0%} | {row.stage_error:.0%}"
        values = f"{row.value:.1f} | {row.value_plp:.1f} | {row.value_error:+.0%}"
        print(f"| {lake} | {row.capacity:,.0f} | {volumes} | {values} |")
    for each in QUANTITIES if arguments.charts else ():
        save_picture(chart(compared, each), arguments.charts / f"chile-{each}.png")
