"""Guide levels: how full a lake must be now, for the inflows ahead to bring it up to a later minimum.

A table of water values cannot say this well. Its few levels would smear the penalty on a minimum over a tenth of the
lake, and further at each step back. So the volumes are worked out apart, exactly, for each inflow chronicle.
"""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.dispatch.curves import Hydraulics
from vmargo.dispatch.future import GUIDE_TIERS, guided_lakes
from vmargo.oscar.common import repeated_year
from vmargo.system import System
from vmargo.system.columns import at
from vmargo.system.hydro import HM3_PER_M3S_HOUR


def guide_levels(system: System, to_minimum: Flags, to_final: Flags) -> Floats:
    """[step, lake, tier] at the end of each step. The flags are [site]: which lakes are led to which of their levels.

    A tier is the most that any of an equal share of the chronicles asks for. Tiers that this step's own minimum
    already meets are left out, as minus infinity.
    """
    calendar, sites, guided = system.calendar, system.sites, guided_lakes(system)
    result = np.full((calendar.horizon, len(system.lakes), GUIDE_TIERS), -np.inf)
    guided = guided[(to_minimum | to_final)[guided]]
    if not len(guided):
        return result
    chronicles = sites.inflow_m3s[min(1, len(sites.inflow_m3s) - 1) :]
    tiers = np.arange(GUIDE_TIERS) * len(chronicles) // GUIDE_TIERS
    surfaces = Hydraulics(system, calendar.first_year).surface_km2(system.capacity_hm3)
    steps = [*range(calendar.horizon), *repeated_year(system) * bool(system.rules.extra_years)]
    needed = np.zeros((len(chronicles), len(guided)))
    for place, step in reversed(list(enumerate(steps))):
        final = sites.final_hm3 * to_final * (place == calendar.stop - 1)
        least = np.maximum(at(sites.min_hm3, step) * to_minimum, final)[guided]
        needed = np.minimum(needed, at(sites.max_hm3, step)[guided])
        if place < calendar.horizon:
            guide = -np.sort(-needed, axis=0)[tiers].T
            result[place, system.lakes.searchsorted(guided)] = np.where(guide > least[:, None], guide, -np.inf)
        gained = _gain_hm3(system, chronicles[:, step % chronicles.shape[1]], surfaces, step)[:, guided]
        # A least release outranks a minimum level, so nothing is saved up for it, unless a final volume is asked.
        ends_high = ((sites.final_hm3 * to_final)[guided] > 0) & (place < calendar.stop)
        needed = np.maximum(np.maximum(needed, least) - np.where(ends_high, gained, np.maximum(gained, 0.0)), 0.0)
    return result


def _gain_hm3(system: System, inflow_m3s: Floats, surface_km2: Floats, step: int) -> Floats:
    """[chronicle, site] what it gains if the sites above pass their rivers on, and it releases only what it must."""
    sites, hours = system.sites, at(system.blocks.hours, step).sum()
    base_m3s = np.bincount(system.plants.site, system.plants.base_flow_m3s * ~system.plants.pump, len(sites))
    channels_m3s = np.bincount(system.channels.site, at(system.channels.min_m3s, step), len(sites))
    least_m3s = np.maximum(at(sites.min_release_m3s, step), base_m3s + channels_m3s)
    arriving_m3s = (inflow_m3s - at(sites.diversion_m3s, step)) @ system.rivers.drains
    evaporated_hm3 = surface_km2 * at(sites.evaporation_mm_day, step) * hours / 24_000
    return np.asarray((arriving_m3s - least_m3s) * HM3_PER_M3S_HOUR * hours - evaporated_hm3)
