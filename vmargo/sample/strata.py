"""Chooses the histories of outages that are worth a dispatch, by double sampling for stratification (Neyman, 1938).

A history takes microseconds to draw and to rank, and a year takes a good part of a second to dispatch. So each batch
draws many, sorts them by the shortage that they threaten, cuts them into strata, and dispatches one of each at random.
Its weight is its stratum's size. The weighted mean of any result then has no bias, however poor the ranking is.
"""

from __future__ import annotations

import dataclasses
import itertools
from functools import cached_property

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.sample.outages import Outages
from vmargo.sample.streams import BATCH, stream
from vmargo.system import System
from vmargo.system.sampling import Screen

HISTORIES_A_SITUATION = 64
EVEN_SHARE = 0.5
"""Of the strata, this share is spread evenly and the rest by the threat. So few weights pass 2, and none 4."""
NEGLIGIBLE = 1e-7
"""A threat to less than this share of the demand is not worth uneven weights."""
_MOST_CELLS = 1 << 18
_LEVELS = 200


def screen_of(system: System) -> Screen | None:
    """None if no generator can fail. Its figures are rounded, so that every processor makes the same one."""
    if not system.has_outages:
        return None
    machines, steps = system.machines, np.arange(system.calendar.stop)

    def by_step(values: Floats) -> Floats:
        return np.asarray(values[steps % len(values)])

    paliers, plants, green, links = system.paliers, system.plants, system.renewables, system.exchanges
    thermal_mw = by_step(paliers.available_mw[0]) * by_step(paliers.max_load)
    hydro_mw = by_step(plants.capacity_mw) * by_step(plants.availability[0]) * plants.own_share * ~plants.pump
    generators_mw = np.hstack([thermal_mw, hydro_mw])
    if not len(own := np.flatnonzero(machines.asset < generators_mw.shape[1])):
        return None
    others_mw = (
        np.minimum(by_step(green.available_mw[0]), green.capacity_mw[:, None]),
        np.minimum(by_step(links.import_mw[0])[:, :, None], by_step(links.import_limit_mw)),
        by_step(system.batteries.power_mw),
    )
    hours = by_step(system.blocks.hours) * (steps >= system.calendar.start)[:, None]
    demand_mw = np.broadcast_to(by_step(system.areas.demand_mw[0]).sum(axis=1), hours.shape)
    margin_mw = generators_mw.sum(axis=1, keepdims=True) + sum(mw.sum(axis=1) for mw in others_mw) - demand_mw
    every = machines.failures
    failures = dataclasses.replace(
        every, names=every.names[own], rate=every.rate[steps][:, own], memory=every.memory[steps][:, own].round(9)
    )
    machine_mw = machines.share[steps][:, own] * generators_mw[:, machines.asset[own]]
    return Screen(failures, machine_mw.round(3), margin_mw.round(3), hours, round(float((demand_mw * hours).sum()), 3))


def _edges(concern: Floats) -> Ints:
    """Of the strata, from 0 to the count, over histories in falling order of concern."""
    count, inner = len(concern), np.arange(1, BATCH)
    reached = np.cumsum(EVEN_SHARE / count + (1 - EVEN_SHARE) * concern / concern.sum())
    # No stratum is left empty, even where one history holds most of the threat.
    edges = np.maximum.accumulate(reached.searchsorted(inner / BATCH - 1e-9) + 1 - inner) + inner
    middles = np.append(0, (edges + np.append(edges[1:], count)) // 2).clip(max=count - 1)
    # A stratum that is nearly all on one side of a cliff would seldom show the other, so an edge moves to the cliff.
    for place, (first, last) in enumerate(itertools.pairwise(middles.tolist())):
        drops = -np.diff(concern[first : last + 1])
        if 2 * drops.max() > drops.sum() > 1e-3 * concern[first]:
            edges[place] = first + 1 + drops.argmax()
    return np.concatenate([[0], edges, [count]])


class Strata:
    def __init__(self, screen: Screen, seed: int) -> None:
        self._screen, self._seed, self._outages = screen, seed, Outages(screen.failures, seed)
        self._last: tuple[int, Ints, Floats] | None = None

    def pick(self, situation: int) -> tuple[int, float]:
        """Its history, and its weight. The weights of a batch have a mean of 1."""
        batch, place = divmod(situation, BATCH)
        last = self._last
        if last is None or last[0] != batch:
            last = self._last = (batch, *self._batch(batch))
        return int(last[1][place]), float(last[2][place])

    def _batch(self, batch: int) -> tuple[Ints, Floats]:
        count, random = BATCH * HISTORIES_A_SITUATION, stream(self._seed, "strata", batch)
        histories, size = range(batch * count, (batch + 1) * count), max(_MOST_CELLS // len(self._screen.hours), 1)
        threat = np.concatenate([self._threat_mwh(histories[first : first + size]) for first in range(0, count, size)])
        order = np.argsort(-threat, kind="stable")
        concern = threat[order] + NEGLIGIBLE * max(self._screen.demand_mwh, 1.0)
        sizes = np.diff(_edges(concern))
        chosen, shuffled = order[sizes.cumsum() - sizes + random.integers(sizes)], random.permutation(BATCH)
        return histories.start + chosen[shuffled], sizes[shuffled] / HISTORIES_A_SITUATION

    def _threat_mwh(self, histories: range) -> Floats:
        """[history]. Where nothing is near to being short, the energy that the outages take sets the order."""
        screen, (levels_mw, shortage_mwh) = self._screen, self._shortage_by_loss
        lost_mw = np.zeros((len(screen.hours), len(histories)))
        for machine, mw in enumerate(screen.machine_mw.T):
            lost_mw += mw[:, None] * self._outages.of_machine(machine, histories, len(mw))
        threat = NEGLIGIBLE * 1e-3 * np.einsum("th,t->h", lost_mw, screen.hours.sum(axis=1))
        for step in np.flatnonzero(screen.hours.any(axis=1)):
            threat += np.interp(lost_mw[step], levels_mw, shortage_mwh[step])
        return np.asarray(threat)

    @cached_property
    def _shortage_by_loss(self) -> tuple[Floats, Floats]:
        """Some amounts of power lost, and the [step, amount] shortage. It is blurred, so that near misses count too."""
        screen, rate = self._screen, self._screen.failures.rate
        spread_mw = max(float(np.sqrt((screen.machine_mw**2 * rate * (1 - rate)).sum(axis=1).max())), 1e-3)
        all_mw, usual_mw = screen.machine_mw.sum(axis=1).max(), (screen.machine_mw * rate).sum(axis=1).max()
        levels_mw = np.append(np.linspace(0, min(all_mw, usual_mw + 12 * spread_mw), _LEVELS), all_mw + 1)
        blur_mw = spread_mw / 8
        short_mw = (blur_mw * np.logaddexp(0, (level - screen.margin_mw) / blur_mw) for level in levels_mw)
        return levels_mw, np.array([(mw * screen.hours).sum(axis=1) for mw in short_mw]).T
