"""Where to draw the areas of a network and the sites of the rivers, for a case that gives no coordinates."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.system import System
from vmargo.system.columns import NONE

_PASSES = 150


def line_ends(system: System) -> tuple[Ints, Ints]:
    """[line] in the first step dispatched."""
    start, end = (ends[system.calendar.start % len(ends)] for ends in (system.lines.start, system.lines.end))
    return start, end


def area_positions(system: System) -> Floats:
    """[area, 2] whose distances are close to the numbers of lines between the areas: stress majorisation."""
    count, (start, end) = len(system.areas), line_ends(system)
    hops = np.full((count, count), np.inf)
    hops[start, end] = hops[end, start] = 1.0
    np.fill_diagonal(hops, 0.0)
    for via in range(count):
        hops = np.minimum(hops, hops[:, [via]] + hops[via])
    # An island is drawn beside the rest, and not far from it.
    hops[np.isinf(hops)] = max(hops[np.isfinite(hops)].max() / 2, 1.5)
    weights = np.divide(1.0, hops**2, out=np.zeros_like(hops), where=hops > 0)
    # It starts from classical scaling, nudged so that no two areas coincide.
    centring, angle = np.eye(count) - 1 / count, 2.4 * np.arange(count)
    sizes, axes = np.linalg.eigh(-0.5 * centring @ hops**2 @ centring)
    main = [-1, -min(count, 2)]
    points = axes[:, main] * np.sqrt(sizes[main].clip(0)) * np.sign(np.cos(angle) @ axes[:, main])
    points += 0.05 * np.column_stack([np.cos(angle), np.sin(angle)])
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(_PASSES):
        pull = weights * hops / np.maximum(np.linalg.norm(points[:, None] - points, axis=2), 1e-9)
        points = inverse @ (np.diag(pull.sum(axis=1)) - pull) @ points
    return np.asarray(points.round(2) + 0.0)


def river_links(system: System) -> list[tuple[int, int, str]]:
    """From a site to another: `turbine`, `pump`, `spill` or `channel`."""
    plants, channels = system.plants, system.channels
    links = [
        *zip(plants.site, plants.flows_to, np.where(plants.pump, "pump", "turbine"), strict=True),
        *((site, below, "spill") for site, below in enumerate(system.sites.spills_to)),
        *((site, below, "channel") for site, below in zip(channels.site, channels.flows_to, strict=True)),
    ]
    return [(int(site), int(below), str(kind)) for site, below, kind in links if below != NONE]


def site_positions(system: System, sites: list[int], per_row: int = 14) -> dict[int, tuple[float, float]]:
    """Each site stands above all that it feeds. Rivers stand side by side, the longest first."""
    reaches = system.rivers.reaches[np.ix_(sites, sites)]
    joined, height = reaches | reaches.T, np.zeros(len(sites), dtype=int)
    for site in np.argsort(reaches.sum(axis=1), kind="stable"):
        height[site] = height[reaches[site]].max() + (reaches[site].sum() > 1)
    for _ in range(len(sites).bit_length()):
        joined = joined @ joined
    rivers = sorted(map(np.flatnonzero, np.unique(joined, axis=0)[::-1]), key=lambda river: -height[river].max())
    place = {site: number for number, site in enumerate(sites)}
    linked = np.eye(len(sites))
    for site, below, _ in river_links(system):
        linked[place[site], place[below]] = linked[place[below], place[site]] = 1.0

    positions, left, top, next_top = dict[int, tuple[float, float]](), 0.0, 0.0, 0.0
    for river in rivers:
        x, y = _across(linked[np.ix_(river, river)], height[river]), height[river] - height[river].max()
        if left and left + x.max() + 1 > per_row:
            left, top = 0.0, next_top
        positions |= {
            sites[site]: (left + a, top + b) for site, a, b in zip(river, x.tolist(), y.tolist(), strict=True)
        }
        left, next_top = left + x.max() + 1, min(next_top, top + y.min() - 1.3)
    return positions


def _across(linked: Floats, height: Ints) -> Floats:
    """[site] from 0. Each moves toward its neighbours, and those of one height keep a step apart."""
    x = np.arange(len(height), dtype=float)
    for level in [*np.unique(height)] * 30:
        wanted = linked[height == level] @ x / linked[height == level].sum(axis=1)
        order, steps = wanted.argsort(kind="stable"), np.arange(len(wanted))
        spread = np.maximum.accumulate(wanted[order] - steps) + steps
        x[np.flatnonzero(height == level)[order]] = spread - spread.mean() + wanted.mean()
    return x - x.min()
