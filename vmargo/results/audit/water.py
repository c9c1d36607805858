"""The balance of water at each site and down each river, the plants' yields, and the rules of the lakes."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.results.audit.books import ABSOLUTE, Books, gathered

HM3_PER_M3S_H = 3600 / 1e6


def check(books: Books, before: Books | None) -> None:
    through_hm3 = books.energy(books["hydro.flow_m3s"]) * HM3_PER_M3S_H
    mw_per_m3s = _plants(books)
    _sites(books, before)
    _rivers(books, through_hm3, mw_per_m3s)
    _rules(books, through_hm3)


def _read(x: Floats, y: Floats, rows: Flags, at: Floats) -> Floats:
    """The curve that some rows of a table make, which is flat beyond its ends."""
    order = np.argsort(x[rows], kind="stable")
    return np.asarray(np.interp(at, x[rows][order], y[rows][order]))


def _by_site(books: Books, sites: np.ndarray, x: Floats, y: Floats) -> Floats:
    """[week, site] curves read at the starting volumes; 0 without one."""
    start, result = books["reservoirs.start_hm3"], np.zeros(books["reservoirs.start_hm3"].shape)
    for site in np.unique(sites):
        result[:, site] = _read(x, y, sites == site, start[:, site])
    return result


def _yields(books: Books) -> Floats:
    """[week, plant] in kWh/m3."""
    system, points, start = books.system, books.system.efficiency_curves, books["reservoirs.start_hm3"]
    result = np.tile(system.plants.kwh_per_m3, (len(start), 1))
    natural_m3s = books.inflow_m3s @ system.rivers.drains
    for plant, year in ((plant, year) for plant in np.unique(points.plant) for year in np.unique(books.years)):
        own = (points.plant == plant) & (points.first_year <= year) & (year <= points.last_year)
        site, open_weeks, tops = (
            system.plants.site[plant],
            books.years == year,
            np.unique(points.neighbour_up_to_hm3[own]),
        )
        for top in tops:
            rows = own & (points.neighbour_up_to_hm3 == top)
            is_last = top == tops[-1]
            weeks = open_weeks & (is_last or start[:, points.neighbour[own].max()] <= top + 1e-6)
            at = (natural_m3s if points.by_flow[rows].any() else start)[weeks, site]
            result[weeks, plant], open_weeks = _read(points.x, points.kwh_per_m3, rows, at), open_weeks & ~weeks
    return result


def _plants(books: Books) -> Floats:
    """Returns [week, plant] MW at the grid for each m3/s."""
    system, plants, curves, names = (
        books.system,
        books.system.plants,
        books.system.power_curves,
        books.system.plants.names,
    )
    share, capacity_mw = (
        books.drawn(plants.availability, "turbines") * books.working("plants"),
        books.weekly(plants.capacity_mw),
    )
    own_mw_per_m3s, machines_mw = 3.6 * _yields(books), share * capacity_mw
    for plant in np.unique(curves.plant):
        by_head = _read(
            curves.volume_hm3, curves.mw, curves.plant == plant, books["reservoirs.start_hm3"][:, plants.site[plant]]
        )
        machines_mw[:, plant] = np.minimum(machines_mw[:, plant], by_head)
    most_m3s = np.minimum(plants.max_flow_m3s, plants.machines_m3s * share.clip(1e-12))
    at_grid = plants.own_share * np.where(plants.pump, 1 / (1 - plants.loss), 1 - plants.loss)
    most_mw = at_grid * np.minimum(machines_mw, np.where(own_mw_per_m3s > 0, most_m3s, 0.0) * own_mw_per_m3s)
    mw, mw_per_m3s = books["hydro.mw"] * np.where(plants.pump, -1, 1)[:, None], own_mw_per_m3s * at_grid
    books.equal("A hydro plant's power is the case's", names, books["hydro.available_mw"], most_mw[:, :, None])
    books.within("A hydro plant is within its power", names, mw, most_mw[:, :, None])
    books.equal("Power follows the flow and the yield", names, mw, books["hydro.flow_m3s"] * mw_per_m3s[:, :, None])
    mean_mw = books.energy(mw) / books.week_h
    books.at_least("A plant peaks no more than it may", names, mw, ((1 - plants.peaking) * mean_mw)[:, :, None])
    base_mw = np.maximum(
        plants.base_flow_m3s * mw_per_m3s * (capacity_mw > 0), np.minimum(books.weekly(plants.min_mw), most_mw)
    )
    books.at_least(
        "A base flow is met, or owned up to", names, mw, (base_mw - books.missed("base flow", names))[:, :, None]
    )

    stations = system.small_stations
    weight = books.drawn(stations.weight, "inflow") + 1e-12
    parts = weight / gathered(weight, stations.plant, len(plants))[:, stations.plant]
    law = "Small stations share their plant's output"
    books.equal(law, stations.names, books["small_stations.share"], parts)
    books.equal(law, stations.names, books["small_stations.mwh"], parts * books.energy(mw)[:, stations.plant])
    return np.asarray(mw_per_m3s)


def _sites(books: Books, before: Books | None) -> None:
    system, sites, names = books.system, books.system.sites, books.system.sites.names
    start, inflow, natural, turbined, spilled, evaporated, end = (
        books[f"reservoirs.{key}_hm3"]
        for key in ("start", "inflow", "natural_inflow", "turbined", "spilled", "evaporated", "end")
    )
    hm3_per_m3s = HM3_PER_M3S_H * books.week_h
    books.equal("Inflows are the case's", names, natural, books.inflow_m3s * hm3_per_m3s)
    books.equal(
        "Water balances at each site", names, end, start + inflow - turbined - spilled - evaporated, start + inflow
    )
    books.equal(
        "A week starts with the water that was left",
        names,
        start,
        books.starts(sites.start_hm3, "reservoirs.end_hm3", before),
    )
    books.within("A lake is within its volume", names, end, books.weekly(sites.max_hm3))
    books.at_least("Water runs downhill", names, np.minimum(turbined, spilled), 0.0)

    surfaces, leaks, held = system.surface_curves, system.seepage_curves, start + natural.clip(0)
    km2 = _by_site(books, surfaces.site, surfaces.volume_hm3, surfaces.surface_km2)
    metres = books.weekly(sites.evaporation_mm_day) / 1000 * books.week_h / 24
    books.equal("Evaporation follows the surface", names, evaporated, np.minimum(km2 * metres, held))
    if len(leaks):
        by_curve = _by_site(books, leaks.site, leaks.volume_hm3, leaks.flow_m3s) * hm3_per_m3s
        books.equal("Seepage follows its curve", names, _seeped_hm3(books), np.minimum(by_curve, held - evaporated))
    levels, level_m = system.level_curves, np.full(end.shape, np.nan)
    for site, year in ((site, year) for site in np.unique(levels.site) for year in np.unique(books.years)):
        if (rows := (levels.site == site) & (levels.first_year <= year) & (year <= levels.last_year)).any():
            level_m[books.years == year, site] = _read(
                levels.volume_hm3, levels.level_m, rows, end[books.years == year, site]
            )
    books.equal("A level follows its curve", names, books["reservoirs.level_m"], level_m)


def _seeped_hm3(books: Books) -> Floats:
    """[week, site]"""
    system = books.system
    if not len(system.seepage_curves):
        return np.zeros((len(books.steps), len(system.sites)))
    return gathered(books["seepage.seeped_hm3"], system.lakes, len(system.sites))


def _rivers(books: Books, through_hm3: Floats, mw_per_m3s: Floats) -> None:
    """The tables do not say how a site shares its spill among several ways, so that water is followed by groups."""
    sites, plants, channels = books.system.sites, books.system.plants, books.system.channels
    names, count, hm3_per_m3s, seeped = sites.names, len(sites), HM3_PER_M3S_H * books.week_h, _seeped_hm3(books)
    turbined, spilled, natural = (books[f"reservoirs.{key}_hm3"] for key in ("turbined", "spilled", "natural_inflow"))
    # The table of plants shows no flow where water gives the system no power.
    gives_nothing = (mw_per_m3s <= 0) & (books.weekly(plants.capacity_mw) > 0)
    unshown = (turbined - gathered(through_hm3, plants.site, count)) * (
        gathered(gives_nothing.astype(float), plants.site, count) > 0
    )
    books.equal(
        "A site's turbined water is its plants'", names, turbined, gathered(through_hm3, plants.site, count) + unshown
    )

    diverted, missing = books.weekly(sites.diversion_m3s) * hm3_per_m3s, books.missed("withdrawal", names)
    books.at_most("Only water that is taken out can be missing", names, missing, diverted - natural.clip(None, 0))
    known = natural - diverted + missing - seeped + gathered(seeped, sites.seeps_to, count)
    from_spills = books["reservoirs.inflow_hm3"] - known - gathered(through_hm3, plants.flows_to, count)
    leads = np.zeros((count, count + 1), dtype=bool)
    idle = gives_nothing.any(axis=0)
    for source, target in (
        (np.arange(count), sites.spills_to),
        (channels.site, channels.flows_to),
        (plants.site[idle], plants.flows_to[idle]),
    ):
        leads[source, target] = True
    law, leaving, size = "What leaves a site arrives below", spilled + unshown, books["reservoirs.inflow_hm3"]
    joined = np.eye(count, dtype=bool) | (leads.T @ leads)[:count, :count]
    for _ in range(count.bit_length()):
        joined = joined @ joined
    for groups in (np.eye(count, dtype=bool), joined):
        may_reach, must_reach = leads[:, :count] @ groups, ~(leads @ np.vstack([~groups, np.ones(count, dtype=bool)]))
        books.at_most(law, names, from_spills @ groups, leaving @ may_reach, np.abs(size) @ groups)
        books.at_least(law, names, from_spills @ groups, leaving @ must_reach, np.abs(size) @ groups)

    least, most = (
        books.weekly(channels.min_m3s),
        np.maximum(books.weekly(channels.max_m3s), books.weekly(channels.min_m3s)),
    )
    least_hm3 = (least * hm3_per_m3s - books.missed("channel minimum", channels.names)).clip(0)
    most_hm3 = gathered(most * hm3_per_m3s + books.missed("channel maximum", channels.names), channels.site, count)
    law = "Spillways and channels are within their limits, or own up"
    books.at_least(law, names, spilled, gathered(least_hm3, channels.site, count))
    books.at_most(
        law, names, spilled, most_hm3 + sites.max_spill_m3s * hm3_per_m3s + books.missed("spillway capacity", names)
    )


def _rules(books: Books, through_hm3: Floats) -> None:
    system, sites, joints, names = (
        books.system,
        books.system.sites,
        books.system.joint_releases,
        books.system.sites.names,
    )
    hm3_per_m3s, end = HM3_PER_M3S_H * books.week_h, books["reservoirs.end_hm3"]
    pumped = gathered(through_hm3 * system.plants.pump, system.plants.site, len(sites))
    released = books["reservoirs.turbined_hm3"] + books["reservoirs.spilled_hm3"] - pumped
    least, most, ratio = (
        np.array(books.weekly(each)) for each in (sites.min_release_m3s, sites.max_release_m3s, sites.release_ratio)
    )
    last = (released / hm3_per_m3s)[:-1]
    least[1:] = np.maximum(least[1:], np.minimum(last / ratio[1:], most[1:]))
    most[1:] = np.minimum(most[1:], np.where(last > 1.1e-3, last, np.inf) * ratio[1:])
    asked, largest = _floods(books, end + released)
    law = "Releases keep their limits, or own up"
    books.at_least(
        law, names, released + books.missed("minimum release", names), np.maximum(least * hm3_per_m3s, asked)
    )
    books.at_most(
        law,
        names,
        released - books.missed("maximum release", names),
        np.maximum(np.maximum(most, least) * hm3_per_m3s, largest),
    )
    under, over = books.missed("minimum release", names), books.missed("maximum release", names)
    books.at_most(law, names, under, (np.maximum(least * hm3_per_m3s, largest) - released).clip(0), released)
    books.at_most(law, names, over, np.where(np.isfinite(ratio), released, (released - most * hm3_per_m3s).clip(0)))
    short = books.weekly(joints.min_m3s) * hm3_per_m3s - released[:, joints.site] - released[:, joints.other_site]
    books.equal(law, joints.names, books.missed("joint release", joints.names), short.clip(0))

    law, is_lake = "A lake keeps its least volume, or owns up", sites.max_hm3.any(axis=0)
    books.equal(
        law, names, books.missed("minimum level", names), (books.weekly(sites.min_hm3) - end).clip(0) * is_lake, end
    )
    final = sites.final_hm3 * (books.steps == books.steps[-1])[:, None]
    books.equal(law, names, books.missed("final level", names), (final - end).clip(0), end)


def _floods(books: Books, reached_hm3: Floats) -> tuple[Floats, Floats]:
    """[week, site] what the flood rules ask of the volume that it would reach, and the most that they can ask."""
    rules, asked, largest = books.system.flood_rules, np.zeros(reached_hm3.shape), np.zeros(reached_hm3.shape)
    flow_hm3 = books.weekly(rules.release_m3s) * HM3_PER_M3S_H * books.week_h
    for row, (site, neighbour) in enumerate(zip(rules.site, rules.neighbour, strict=True)):
        acts = reached_hm3[:, site] > books.weekly(rules.above_hm3)[:, row] + ABSOLUTE
        if neighbour >= 0:
            acts &= books["reservoirs.start_hm3"][:, neighbour] >= books.weekly(rules.neighbour_above_hm3)[:, row]
        wanted = np.minimum(reached_hm3[:, site] - books.weekly(rules.down_to_hm3)[:, row], flow_hm3[:, row])
        asked[:, site] = np.maximum(asked[:, site], (wanted - ABSOLUTE) * acts)
        largest[:, site] = np.maximum(largest[:, site], flow_hm3[:, row])
    return asked, largest
