"""What a valid case is understood to say."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vmargo.system import System


def describe(system: System) -> Iterator[str]:
    calendar, paliers, sites = system.calendar, system.paliers, system.sites
    steps = np.array(calendar.dispatched)
    dates = [
        "week {1} of {0}".format(*calendar.date(step))
        for step in (calendar.start, calendar.stop - 1, calendar.horizon - 1)
    ]
    yield "Horizon     {} to {}, optimised to {}".format(*dates)
    yield (
        f"Situations  {len(system.situations)}, from {max(len(sites.inflow_m3s) - 1, 1)} inflow chronicles; "
        f"{len(system.blocks)} blocks"
    )
    hours = system.dispatched_hours
    demand = system.areas.demand_mw[0, steps % system.areas.demand_mw.shape[1]].sum(axis=1)
    yield (
        f"Demand      {(demand * hours).sum() / 1000:,.0f} GWh, peak {demand.max():,.0f} MW; "
        f"{len(system.areas)} areas, {len(system.lines)} lines"
    )
    available = paliers.available_mw[0].max(axis=0)
    for kind in np.unique(paliers.kind):
        yield (
            f"Thermal     {(paliers.kind == kind).sum()} paliers {kind}, "
            f"{available[paliers.kind == kind].sum():,.0f} MW available"
        )
    yield f"Hydro       {len(system.plants)} plants, {system.plants.capacity_mw.max(axis=0).sum():,.0f} MW"
    yield f"Renewables  {len(system.renewables)} plants; {len(system.exchanges)} links to neighbours"
    for site in system.lakes:
        valued = "optimised" if sites.optimised[site] else "not optimised"
        yield (
            f"Lake        {sites.names[site]}: {sites.start_hm3[0, site]:,.0f} of "
            f"{system.capacity_hm3[site]:,.0f} hm3, {valued}"
        )
