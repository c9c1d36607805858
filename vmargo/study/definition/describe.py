"""What a valid case is understood to say."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.curves import Hydraulics
from vmargo.study.definition.load import Study
from vmargo.study.definition.spec import SampleOptions
from vmargo.system import System
from vmargo.wording import Say, in_english

Fact = tuple[str, str]
"""A label and its text. A heading has no label."""


def describe(study: Study) -> Iterator[str]:
    yield from (f"{label:12}{text}" if label else text for label, text in facts(study, in_english))


def facts(study: Study, say: Say) -> Iterator[Fact]:
    yield from _scope(study.system, study.spec.sample, say)
    yield from _fleet(study.system, say)
    yield from _lakes(study.system, say)
    yield from ((say("Reading"), reading) for reading in study.readings)
    yield from _sites(study.system, say)
    yield from _plants(study.system, say)


def _scope(system: System, sample: SampleOptions | None, say: Say) -> Iterator[Fact]:
    yield say("Horizon"), system.calendar.span(say)
    situations = say(
        "{count}, from {chronicles} inflow chronicles; {blocks} blocks",
        count=sample.situations if sample else len(system.situations),
        chronicles=max(len(system.sites.inflow_m3s) - 1, 1),
        blocks=len(system.blocks),
    )
    yield say("Situations"), situations
    if sample:
        inflows = say("synthetic inflows") if sample.inflows == "synthetic" else say("recorded inflows")
        yield say("Sample"), say("drawn from seed {seed}, with {inflows}", seed=system.sampling.seed, inflows=inflows)
    if system.has_outages:
        yield say("Outages"), say("{count} machines and lines can fail", count=len(system.machines))
    mw = system.when_dispatched(system.areas.demand_mw[0]).sum(axis=1)
    demand = say(
        "{gwh:,.0f} GWh, peak {mw:,.0f} MW; {areas} areas, {lines} lines",
        gwh=(mw * system.dispatched_hours).sum() / 1000,
        mw=mw.max(),
        areas=len(system.areas),
        lines=len(system.lines),
    )
    yield say("Demand"), demand


def _fleet(system: System, say: Say) -> Iterator[Fact]:
    available = system.paliers.available_mw[0].max(axis=0)
    for kind in np.unique(system.paliers.kind):
        own = available[system.paliers.kind == kind]
        paliers = f"{len(own)} {say('paliers')} {kind}".strip()
        yield say("Thermal"), say("{paliers}, {mw:,.0f} MW available", paliers=paliers, mw=own.sum())
    hydro_mw = system.plants.capacity_mw.max(axis=0)
    yield say("Hydro"), say("{count} plants, {mw:,.0f} MW", count=len(hydro_mw), mw=hydro_mw.sum())
    count, links = len(system.renewables), len(system.exchanges)
    yield say("Renewables"), say("{count} plants; {links} links to neighbours", count=count, links=links)
    if count := len(batteries := system.batteries):
        mw, mwh = batteries.power_mw.max(axis=(0, 2)).sum(), batteries.energy_mwh.max(axis=0).sum()
        yield say("Batteries"), say("{count}, with {mw:,.0f} MW and {mwh:,.0f} MWh", count=count, mw=mw, mwh=mwh)


def _lakes(system: System, say: Say) -> Iterator[Fact]:
    for site in system.lakes:
        lake = say(
            "{name}: {start:,.0f} of {capacity:,.0f} hm3, {valued}",
            name=system.sites.names[site],
            start=system.sites.start_hm3[0, site],
            capacity=system.capacity_hm3[site],
            valued=say("optimised") if system.sites.optimised[site] else say("not optimised"),
        )
        yield say("Lake"), lake


def _mean(system: System, by_step: Floats) -> Floats:
    """Over the hours dispatched, of values whose first axis is the step dispatched."""
    return np.asarray(np.average(by_step, axis=0, weights=system.dispatched_hours.sum(axis=1)))


def _sites(system: System, say: Say) -> Iterator[Fact]:
    plants, own = system.plants, _mean(system, system.when_dispatched(system.sites.inflow_m3s[0]))
    if len(own):
        yield "", say("Mean inflows over the weeks dispatched")
    for site, (name, whole) in enumerate(zip(system.sites.names, own @ system.rivers.drains, strict=True)):
        if len(fictitious := plants.kwh_per_m3[plants.fictitious & (plants.site == site)]):
            inflow = say("{gwh:,.1f} GWh a week", gwh=own[site] * 3.6 * fictitious[0] * 168 / 1000)
        else:
            inflow = say("{whole:,.1f} m3/s in the river, {own:,.1f} of them its own", whole=whole, own=own[site])
        yield say("Site"), f"{name}: {inflow}"


def _plants(system: System, say: Say) -> Iterator[Fact]:
    hours = system.dispatched_hours
    gwh_a_year = 8.76 if system.calendar.first_day else hours.sum(axis=1).mean() * system.calendar.steps_per_year / 1000
    if len(system.plants) or len(system.renewables):
        heading = say(
            "Mean energy on offer: each river's natural flow at the starting levels, as far as its turbines take it"
        )
        yield "", heading
    for name, pump, mw in zip(system.plants.names, system.plants.pump, _natural_mw(system), strict=True):
        yield say("Plant"), f"{name}: " + (say("a pump") if pump else say("{gwh:,.0f} GWh a year", gwh=mw * gwh_a_year))
    offered_mwh = (system.when_dispatched(system.renewables.available_mw[0]) * hours[:, None]).sum(axis=(0, 2))
    for name, mw in zip(system.renewables.names, offered_mwh / hours.sum(), strict=True):
        yield say("Renewable"), f"{name}: " + say("{gwh:,.0f} GWh a year", gwh=mw * gwh_a_year)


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
