"""What a valid case is understood to say."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.curves import Hydraulics
from vmargo.study.load import Study
from vmargo.system import System


def describe(study: Study) -> Iterator[str]:
    yield from _totals(study.system)
    yield from (f"Reading     {reading}" for reading in study.readings)
    yield from _sites(study.system)
    yield from _plants(study.system)


def _totals(system: System) -> Iterator[str]:
    calendar, paliers, sites = system.calendar, system.paliers, system.sites
    dates = map(calendar.name, (calendar.start, calendar.stop - 1, calendar.horizon - 1))
    yield "Horizon     {} to {}, optimised to {}".format(*dates)
    yield (
        f"Situations  {len(system.situations)}, from {max(len(sites.inflow_m3s) - 1, 1)} inflow chronicles; "
        f"{len(system.blocks)} blocks"
    )
    demand = system.when_dispatched(system.areas.demand_mw[0]).sum(axis=1)
    yield (
        f"Demand      {(demand * system.dispatched_hours).sum() / 1000:,.0f} GWh, peak {demand.max():,.0f} MW; "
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
    if len(batteries := system.batteries):
        power, energy = batteries.power_mw.max(axis=(0, 2)).sum(), batteries.energy_mwh.max(axis=0).sum()
        yield f"Batteries   {len(batteries)}, with {power:,.0f} MW and {energy:,.0f} MWh"
    for site in system.lakes:
        valued = "optimised" if sites.optimised[site] else "not optimised"
        yield (
            f"Lake        {sites.names[site]}: {sites.start_hm3[0, site]:,.0f} of "
            f"{system.capacity_hm3[site]:,.0f} hm3, {valued}"
        )


def _mean(system: System, by_step: Floats) -> Floats:
    """Over the hours dispatched, of values whose first axis is the step dispatched."""
    return np.asarray(np.average(by_step, axis=0, weights=system.dispatched_hours.sum(axis=1)))


def _sites(system: System) -> Iterator[str]:
    plants, own = system.plants, _mean(system, system.when_dispatched(system.sites.inflow_m3s[0]))
    if len(own):
        yield "Mean inflows over the weeks dispatched"
    for site, (name, whole) in enumerate(zip(system.sites.names, own @ system.rivers.drains, strict=True)):
        if len(fictitious := plants.kwh_per_m3[plants.fictitious & (plants.site == site)]):
            yield f"Site        {name}: {own[site] * 3.6 * fictitious[0] * 168 / 1000:,.1f} GWh a week"
        else:
            yield f"Site        {name}: {whole:,.1f} m3/s in the river, {own[site]:,.1f} of them its own"


def _plants(system: System) -> Iterator[str]:
    hours = system.dispatched_hours
    gwh_a_year = 8.76 if system.calendar.first_day else hours.sum(axis=1).mean() * system.calendar.steps_per_year / 1000
    if len(system.plants) or len(system.renewables):
        yield "Mean energy on offer: each river's natural flow at the starting levels, as far as its turbines take it"
    for name, pump, mw in zip(system.plants.names, system.plants.pump, _natural_mw(system), strict=True):
        yield f"Plant       {name}: " + ("a pump" if pump else f"{mw * gwh_a_year:,.0f} GWh a year")
    offered = (system.when_dispatched(system.renewables.available_mw[0]) * hours[:, None]).sum(
        axis=(0, 2)
    ) / hours.sum()
    for name, mw in zip(system.renewables.names, offered, strict=True):
        yield f"Renewable   {name}: {mw * gwh_a_year:,.0f} GWh a year"


def _natural_mw(system: System) -> Floats:
    """[plant] mean output. A lake at or above a plant evens its floods out; without one, they are spilled."""
    plants, sites, calendar = system.plants, system.sites, system.calendar
    own = system.when_dispatched(sites.inflow_m3s[0])
    curves = Hydraulics(system, calendar.date(calendar.start)[0])
    mw_per_m3s = 3.6 * np.array([curves.kwh_per_m3(sites.start_hm3[0], inflow) for inflow in own])
    capacity, availability = system.when_dispatched(plants.capacity_mw), system.when_dispatched(plants.availability[0])
    most_m3s = np.minimum(plants.max_flow_m3s, plants.machines_m3s * np.maximum(availability, 1e-12))
    most_mw = np.minimum(capacity * availability, most_m3s * np.maximum(mw_per_m3s, 1e-12)) * ~plants.pump
    # Plants at one site share its water by their size.
    share = most_mw / np.maximum(most_mw @ (plants.site[:, None] == plants.site), 1e-12)

    def natural_mw(inflow_m3s: Floats) -> Floats:
        river = system.when_dispatched(inflow_m3s) @ system.rivers.drains - system.when_dispatched(sites.diversion_m3s)
        return np.asarray(np.maximum(river, 0.0)[:, plants.site] * share * mw_per_m3s)

    chronicles = sites.inflow_m3s[min(1, len(sites.inflow_m3s) - 1) :]
    unregulated = np.mean([_mean(system, np.minimum(natural_mw(inflow), most_mw)) for inflow in chronicles], axis=0)
    regulated = np.minimum(_mean(system, natural_mw(sites.inflow_m3s[0])), _mean(system, most_mw))
    below_a_lake = system.rivers.reaches[system.lakes][:, plants.site].any(axis=0)
    return np.asarray(np.where(below_a_lake, regulated, unregulated) * plants.own_share * (1 - plants.loss))
