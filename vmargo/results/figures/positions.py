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
    """Each river is a tree that runs down the page to its mouth. Rivers stand side by side, the longest first."""
    drains = system.rivers.drains
    height = drains.sum(axis=1).astype(int) - 1
    above = {site: [up for up in sites if drains[up, site] and height[up] == height[site] + 1] for site in sites}

    def tree(site: int, left: float) -> tuple[dict[int, tuple[float, float]], float]:
        points, right = dict[int, tuple[float, float]](), left
        for up in above[site]:
            branch, right = tree(up, right)
            points |= branch
        right = max(right, left + 1)
        return points | {site: ((left + right - 1) / 2, float(height[site]))}, right

    rivers = [tree(site, 0.0) for site in sites if not height[site]]
    positions, left, top, next_top = dict[int, tuple[float, float]](), 0.0, 0.0, 0.0
    for points, width in sorted(rivers, key=lambda river: -max(y for _, y in river[0].values())):
        if left and left + width > per_row:
            left, top = 0.0, next_top
        tallest = max(y for _, y in points.values())
        positions |= {site: (left + x, top - tallest + y) for site, (x, y) in points.items()}
        left, next_top = left + width, min(next_top, top - tallest - 1.3)
    return positions
