"""The filling levels at which the sweep values each optimised lake, and the slices that its tables are made of."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.system import System
from vmargo.system.columns import NONE

SLICES_PER_LEVEL = 2
CHAIN_LEVELS = 3


@dataclass(frozen=True)
class Walk:
    """One pass up the levels, from empty to full."""

    reads: Flags
    """[lake] whose values it finds."""
    chain_level: int | None
    """At which it holds the lakes above them. None when those lakes' values depend on no other."""


class Levels:
    """A lake is chained when its table varies with the nearest optimised lake above it."""

    def __init__(self, system: System, chained: bool) -> None:
        self.lakes = lakes = system.optimised_lakes
        self.capacity_hm3 = system.capacity_hm3[lakes]
        counts = system.sites.levels[lakes]
        self.filling = np.linspace(0.0, 1.0, counts.max() + 1)
        """[level] as a share of capacity."""
        self.slices = SLICES_PER_LEVEL * int(counts.max())
        used = SLICES_PER_LEVEL * counts[:, None]
        self.width_hm3 = np.where(np.arange(self.slices) < used, self.capacity_hm3[:, None] / used, 0.0)
        """[lake, slice]; a lake with fewer levels than the others has slices of no width."""
        above = [system.rivers.nearest_upstream(site, lakes) if chained else NONE for site in lakes]
        self.chained: Ints = np.array([NONE if site == NONE else lakes.searchsorted(site) for site in above])
        """[lake] the lake above it, or NONE."""
        self.chain_levels = CHAIN_LEVELS if (self.chained != NONE).any() else 1

    def walks(self) -> list[Walk]:
        """A lake cannot be walked and held at once, so a chain's odd and even members take turns."""
        depth = np.zeros(len(self.lakes), dtype=int)
        for _ in self.lakes:
            depth = np.where(self.chained == NONE, 0, depth[self.chained] + 1)
        turns = [reads for parity in (0, 1) if (reads := (depth > 0) & (depth % 2 == parity)).any()]
        return [Walk(depth == 0, None), *(Walk(reads, level) for reads in turns for level in range(self.chain_levels))]

    def start_fillings(self, walk: Walk) -> Floats:
        """[level, lake] all at that level, but for those that the walk holds."""
        fillings = np.tile(self.filling[:, None], len(self.lakes))
        if walk.chain_level is not None:
            fillings[:, self.chained[walk.reads]] = (walk.chain_level + 0.5) / self.chain_levels
        return fillings

    def choose(self, by_chain_level: Floats, fillings: Floats) -> Floats:
        """From [chain level, lake, ...] to [level, lake, ...]: each lake's table for the filling of the lake above."""
        chain_level = np.minimum((fillings[:, self.chained] * self.chain_levels).astype(int), self.chain_levels - 1)
        return by_chain_level[chain_level, np.arange(len(self.lakes))]

    def between(self, filling: Floats) -> tuple[Ints, Floats]:
        """The level below each filling, and the share of the way to the next."""
        position = np.minimum(np.maximum(filling, 0.0), 1.0) * (len(self.filling) - 1)
        below = np.minimum(position.astype(int), len(self.filling) - 2)
        return below, position - below

    def slice_values(self, marginal: Floats) -> Floats:
        """From values [..., lake, level] to [..., lake, slice], each read at the slice's middle."""
        middle_hm3 = self.width_hm3.cumsum(axis=1) - self.width_hm3 / 2
        lake, (below, part) = np.arange(len(self.lakes))[:, None], self.between(middle_hm3 / self.capacity_hm3[:, None])
        return marginal[..., lake, below] * (1 - part) + marginal[..., lake, below + 1] * part

    def slice_at(self, volume_hm3: Floats) -> Ints:
        """[..., lake] the slice in which each volume falls."""
        last = (self.width_hm3 > 0).sum(axis=1) - 1
        return np.asarray(np.minimum((volume_hm3 / self.width_hm3[:, 0]).astype(int), last))
