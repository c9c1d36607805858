"""Guide levels: how full a lake must be now, for the inflows ahead to bring it up to a later minimum.

A table of water values cannot say this well. Its few levels would smear the penalty on a minimum over a tenth of the
lake, and further at each step back. So the volumes are worked out apart, for each inflow chronicle. A guide
asks only for what cannot be made up later, by the lakes above or by a pump.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.constraints.guides import GUIDE_SHARES, guided_lakes
from vmargo.dispatch.curves import Hydraulics
from vmargo.dispatch.family import TOLERANCE
from vmargo.oscar.classes import turns_of_year
from vmargo.oscar.common import repeated_year
from vmargo.system import System
from vmargo.system.columns import NONE, at
from vmargo.system.hydro import HM3_PER_M3S_HOUR


def guide_levels(system: System, to_minimum: bool, chronicles: Sequence[int] = ()) -> Floats:
    """[step, lake, tier] what a lake and those above it must hold together at the end of each step.

    They lead to the final levels, and if so asked to the minimum ones too. A tier is the mean of what its share of the
    chronicles asks for. Tiers that this step's own minimums already meet are left out, as minus infinity.
    """
    calendar, sites, guided = system.calendar, system.sites, guided_lakes(system)
    result = np.full((calendar.horizon, len(system.lakes), len(GUIDE_SHARES)), -np.inf)
    if not len(guided):
        return result
    inflow, above = system.inflow_paths(chronicles), system.rivers.reaches[:, guided]
    in_tiers, needed = _in_tiers(len(inflow)), np.zeros((len(inflow), len(guided)))
    repeated = system.as_repeated.inflow_paths(chronicles)
    curves = Hydraulics(system, calendar.first_year)
    surface_km2, seepage_m3s = curves.surface_km2(system.capacity_hm3), curves.seepage_m3s(system.capacity_hm3)
    seepage_m3s -= np.bincount(sites.seeps_to + 1, seepage_m3s, len(sites) + 1)[1:]
    steps = [*range(calendar.horizon), *repeated_year(system) * bool(system.rules.extra_years)]
    for place, step in reversed(list(enumerate(steps))):
        final = sites.final_hm3 * (place == calendar.stop - 1)
        least = np.maximum(at(sites.min_hm3, step), final)
        asked = (least @ above) * ((least if to_minimum else final)[guided] > 0)
        needed = np.minimum(needed, at(sites.max_hm3, step) @ above)
        if place < calendar.horizon:
            guide = (in_tiers @ -np.sort(-needed, axis=0)).T
            is_more = guide > (least @ above)[:, None] + TOLERANCE
            result[place, system.lakes.searchsorted(guided)] = np.where(is_more, guide, -np.inf)
        needed = np.maximum(needed, asked)
        paths = inflow if place < calendar.horizon else repeated
        gained = _gain_hm3(system, guided, paths[:, step % paths.shape[1]] - seepage_m3s, surface_km2, step)
        needed = np.maximum(needed - gained, 0.0) * (needed > 0)
        if place % calendar.steps_per_year == 0 and turns_of_year(system, chronicles):
            needed = np.roll(needed, -1, axis=0)
    return result


def _in_tiers(count: int) -> Floats:
    """[tier, chronicle] the weights of each tier's mean, over chronicles in order of need."""
    edges, rank = count * np.append(0.0, GUIDE_SHARES.cumsum())[:, None], np.arange(count)
    overlap = np.maximum(np.minimum(rank + 1, edges[1:]) - np.maximum(rank, edges[:-1]), 0.0)
    return np.asarray(overlap / overlap.sum(axis=1, keepdims=True))


def _gain_hm3(system: System, lakes: Ints, inflow_m3s: Floats, surface_km2: Floats, step: int) -> Floats:
    """[chronicle, lake] the most that it and the sites above it can gain, if it releases only what it must."""
    sites, plants, hours = system.sites, system.plants, at(system.blocks.hours, step).sum()
    imposed_m3s = np.maximum(plants.base_flow_m3s, at(plants.min_mw, step) / (3.6 * plants.kwh_per_m3))
    base_m3s = np.bincount(plants.site, imposed_m3s * ~plants.pump * (at(plants.capacity_mw, step) > 0), len(sites))
    channels_m3s = np.bincount(system.channels.site, at(system.channels.min_m3s, step), len(sites))
    least_m3s = np.maximum(at(sites.min_release_m3s, step), base_m3s + channels_m3s)[lakes]
    net_m3s, above = inflow_m3s - at(sites.diversion_m3s, step), system.rivers.reaches[:, lakes]
    arriving_m3s = net_m3s @ above
    for pump in np.flatnonzero(plants.pump & (plants.flows_to != NONE)):
        source, power_m3s = plants.site[pump], at(plants.capacity_mw, step)[pump] / (3.6 * plants.kwh_per_m3[pump])
        feeders = system.rivers.reaches[:, source, None] & ~above
        # A pump lifts what a lake may hold for it, or else what its own river brings.
        at_hand_m3s = np.where(feeders[system.lakes].any(axis=0), np.inf, np.maximum(net_m3s @ feeders, 0.0))
        arriving_m3s += above[plants.flows_to[pump]] * np.minimum(
            at_hand_m3s, min(power_m3s, plants.max_flow_m3s[pump])
        )
    evaporated_hm3 = (surface_km2 * at(sites.evaporation_mm_day, step) * hours / 24_000) @ above
    return np.asarray((arriving_m3s - least_m3s) * HM3_PER_M3S_HOUR * hours - evaporated_hm3)
