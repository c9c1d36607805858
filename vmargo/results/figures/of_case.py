"""The figures of a case."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import plotly.graph_objects as go

from vmargo.arrays import Floats
from vmargo.results.figures.positions import area_positions, line_ends, river_links, site_positions
from vmargo.results.figures.style import BLUE, COLOURS, GREY, RED, diagram, fan, figure, plain, segments
from vmargo.system import System
from vmargo.system.columns import at
from vmargo.system.dates import days
from vmargo.system.hydro import HM3_PER_M3S_HOUR
from vmargo.wording import Say

MOST_LABELS = 40


def demand_mwh(system: System) -> Floats:
    """[step dispatched, area] of the mean chronicle."""
    return np.asarray(
        (system.when_dispatched(system.areas.demand_mw[0]) * system.dispatched_hours[:, None]).sum(axis=2)
    )


def network(system: System, say: Say, prices: Floats | None = None, saturation: Floats | None = None) -> go.Figure:
    """A circle grows with its area's demand. A run adds the areas' prices and the lines' shares of full hours."""
    points, (start, end), lines = area_positions(system), line_ends(system), system.lines
    mw, pairs = demand_mwh(system).sum(axis=0) / system.dispatched_hours.sum(), np.column_stack([start, end])
    limit, is_small = np.maximum(lines.forward_mw, lines.backward_mw).max(axis=(0, 2)), len(mw) <= MOST_LABELS
    share = np.zeros(len(lines)) if saturation is None else saturation
    traces = [segments(points, pairs[share < 0.05].tolist(), line={"color": GREY, "width": 1.5}, showlegend=False)]
    for low, high, colour, name in (
        (0.05, 0.5, "#e8914a", "full in 5% to 50% of hours"),
        (0.5, 2, RED, "full in most hours"),
    ):
        if (own := (share >= low) & (share < high)).any():
            traces.append(segments(points, pairs[own].tolist(), line={"color": colour, "width": 4}, name=say(name)))
    x, y = ((points[start] + points[end]) / 2).T
    texts = [f"{plain(name)}: {most:,.0f} MW" for name, most in zip(lines.names, limit, strict=True)]
    hover = {"hoverinfo": "text", "showlegend": False}
    traces.append(go.Scatter(x=x, y=y, hovertext=texts, mode="markers", marker={"size": 5, "color": GREY}, **hover))
    size = (9 if is_small else 5) + (34 if is_small else 14) * np.sqrt(mw / max(mw.max(), 1e-9))
    marker = {"size": size, "color": BLUE, "opacity": 1, "line": {"color": "white", "width": 1}}
    names = [plain(name) for name in system.areas.names]
    texts = [f"{name}<br>{say('mean demand')}: {own:,.0f} MW" for name, own in zip(names, mw, strict=True)]
    if prices is not None:
        marker |= {"color": prices, "colorscale": "Viridis", "colorbar": {"title": "$/MWh"}}
        texts = [f"{text}<br>{price:,.2f} $/MWh" for text, price in zip(texts, prices, strict=True)]
    labels = {"mode": "markers+text" if is_small else "markers", "text": names, "textposition": "top center"}
    return diagram(
        [*traces, go.Scatter(x=points[:, 0], y=points[:, 1], hovertext=texts, marker=marker, **labels, **hover)]
    )


def rivers(system: System, say: Say) -> go.Figure:
    """Water runs down the page. A lake's triangle grows with its volume."""
    plants, sites, links = system.plants, system.sites, river_links(system)
    merged = set(plants.site[plants.fictitious].tolist()) - {
        *system.lakes,
        *(site for link in links for site in link[:2]),
    }
    shown = [site for site in range(len(sites)) if site not in merged]
    points, traces = site_positions(system, shown), []
    styles = {"spill": (GREY, "dot"), "channel": ("#58b09c", "dash"), "turbine": (BLUE, "solid"), "pump": (RED, "dash")}
    for kind, (colour, dash) in styles.items():
        if pairs := [(site, below) for site, below, own in links if own == kind]:
            traces.append(segments(points, pairs, line={"color": colour, "dash": dash}, name=say(kind)))
    mw, hm3 = np.bincount(plants.site, plants.capacity_mw.max(axis=0), len(sites)), system.capacity_hm3
    for name, symbol, is_lake in (("lake", "triangle-down", True), ("site without storage", "circle", False)):
        own = [site for site in shown if (hm3[site] > 0) == is_lake]
        names = [plain(sites.names[site]) for site in own]
        size = 14 + 22 * np.sqrt(hm3[own] / max(hm3.max(initial=0), 1e-9)) if is_lake else 8
        texts = [f"{name}<br>{hm3[site]:,.0f} hm3, {mw[site]:,.0f} MW" for name, site in zip(names, own, strict=True)]
        labels = {
            "text": names,
            "textposition": "middle right",
            "textfont_size": 11 if len(shown) <= MOST_LABELS else 8,
        }
        x, y = np.reshape([points[site] for site in own], (-1, 2)).T
        marker = {"size": size, "symbol": symbol, "color": "#173f5f", "opacity": 1}
        look = {"mode": "markers+text", "hoverinfo": "text", "cliponaxis": False}
        traces.append(go.Scatter(x=x, y=y, name=say(name), marker=marker, hovertext=texts, **labels, **look))
    depth = -min((y for _, y in points.values()), default=0.0)
    return diagram(traces, height=int(max(520, 34 * depth)))


def merit_order(system: System, say: Say) -> go.Figure:
    """In the first step dispatched, each palier on its cheapest fuel, whatever the limits on that fuel."""
    step, burners, fuels = system.calendar.start, system.palier_fuels, system.fuels
    cost, mw = at(burners.cost, step), at(system.paliers.available_mw[0], step)[burners.palier]
    by_cost = np.argsort(cost, kind="stable")
    order = by_cost[np.sort(np.unique(burners.palier[by_cost], return_index=True)[1])]
    order = order[mw[order] > 0]
    kinds = np.array([fuels.kind[fuel] or fuels.names[fuel] for fuel in burners.fuel[order]], dtype=str)
    middles, traces = mw[order].cumsum() - mw[order] / 2, []
    for kind in dict.fromkeys(kinds.tolist()):
        own = order[kinds == kind]
        texts = [f"{plain(system.paliers.names[burners.palier[row]])}: {mw[row]:,.0f} MW" for row in own]
        bar = {"name": plain(say(kind)), "marker": {"color": COLOURS.get(kind), "line_width": 0}, "hoverinfo": "text+y"}
        traces.append(go.Bar(x=middles[kinds == kind], y=cost[own], width=mw[own], hovertext=texts, **bar))
    return figure(traces, say("Available thermal power, MW"), "$/MWh", barmode="overlay", showlegend=True)


def demand(system: System, say: Say) -> go.Figure:
    """The mean of each step, stacked by area. Beyond the largest twelve, areas are added up."""
    mw, x = demand_mwh(system) / system.dispatched_hours.sum(axis=1, keepdims=True), days(system)
    order = [area for area in np.argsort(-mw.sum(axis=0), kind="stable").tolist() if mw[:, area].any()]
    parts = [(plain(system.areas.names[area]), mw[:, area]) for area in order[:12]]
    parts += [(say("other areas"), mw[:, order[12:]].sum(axis=1))] * (len(order) > 12)
    traces = [go.Scatter(x=x, y=y, name=name, stackgroup="all", line_width=0.5) for name, y in parts]
    peak = system.when_dispatched(system.areas.demand_mw[0]).sum(axis=1).max(axis=1)
    return figure(
        [*traces, go.Scatter(x=x, y=peak, name=say("highest block"), line={"color": "#111", "dash": "dot"})], y="MW"
    )


def inflows(system: System, say: Say) -> go.Figure:
    """Over the chronicles: the power that all inflows would give on their way to the sea."""
    chronicles = system.sites.inflow_m3s[min(1, len(system.sites.inflow_m3s) - 1) :]
    mw = np.array(
        [system.when_dispatched(inflow @ system.rivers.mwh_per_hm3 * HM3_PER_M3S_HOUR) for inflow in chronicles]
    )
    return figure(fan(days(system), mw, say), y="MW")


FIGURES: dict[str, Callable[[System, Say], go.Figure]] = {
    "network": network,
    "rivers": rivers,
    "merit order": merit_order,
    "demand": demand,
    "inflows": inflows,
}
