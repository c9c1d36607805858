"""Warnings about input that is lawful, but is unlikely to do what its author meant."""

from __future__ import annotations

import graphlib

import numpy as np

from vmargo.problems import Locate, Problems
from vmargo.system.columns import NONE, at
from vmargo.system.model import System
from vmargo.system.price_flags import price_flags
from vmargo.system.time import FAMILIES


def warn_of_doubtful_input(system: System, locate: Locate, problems: Problems) -> None:
    """For a case from any source."""
    _warn_of_slips(system, locate, problems)
    _warn_of_free_water(system, locate, problems)
    _warn_of_idle_gas_shares(system, locate, problems)
    _warn_of_unlimited_cycling(system, locate, problems)
    _warn_of_low_orders(system, locate, problems)
    _warn_of_price_flags(system, locate, problems)
    _warn_of_unordered_blocks(system, locate, problems)
    _warn_of_outages(system, locate, problems)


def _warn_of_outages(system: System, locate: Locate, problems: Problems) -> None:
    paliers, units = system.paliers, system.units
    in_force = np.where(units.outage_rate < 0, paliers.outage_rate.max(axis=0)[units.palier], units.outage_rate)
    is_lent = np.bincount(units.palier, (units.outage_rate < 0).any(axis=0), len(paliers)) > 0
    fails = {name: getattr(system, name).outage_rate.any(axis=0) for name in ("paliers", "plants", "lines")}
    for row in np.flatnonzero(fails["paliers"] & np.isin(np.arange(len(paliers)), units.palier) & ~is_lent).tolist():
        told = f"the outage rate of {paliers.names[row]} has no effect, since each of its units has its own."
        problems.warn(locate("paliers", row, "outage_rate"), told)
    fails["units"] = in_force.any(axis=0)
    fails["paliers"] |= np.bincount(units.palier, fails["units"], len(paliers)) > 0
    for name, key, usual in (*((name, "repair_hours", 0) for name in fails), ("plants", "machines", 1)):
        part = getattr(system, name)
        for row in np.flatnonzero((getattr(part, key) > usual) & ~fails[name]).tolist():
            told = f"{key} of {part.names[row]} has no effect, since it has no outage rate. Give it one."
            problems.warn(locate(name, row, key), told)
    for name, key, family in (("paliers", "available_mw", "thermal"), ("plants", "availability", "turbines")):
        if fails[name].any() and len(getattr(getattr(system, name), key)) > 1:
            told = f"the outages come on top of the {family} chronicles (NZO, NZT), which may already hold them."
            problems.warn(locate(name, 0, "outage_rate"), f"{told} Keep one or the other.")


def _warn_of_slips(system: System, locate: Locate, problems: Problems) -> None:
    cost, shortage = system.palier_fuels.cost.max(axis=0), system.shortage_steps.cost.max()
    usual = float(np.median(cost)) if len(cost) else 1.0
    for row in np.flatnonzero((cost > 0) & (cost < 0.5)).tolist():
        message = (
            f"{system.palier_fuels.names[row]} costs {cost[row]:g} $/MWh. Is that in $/kWh? This cost is in $/MWh."
        )
        problems.warn(locate("palier_fuels", row, "cost"), message)
    if shortage < usual or shortage >= max(100_000, 500 * usual):
        message = (
            f"shortage costs {shortage:g} $/MWh and fuel about {usual:g}. Check the unit: KDEA is in $/kWh, "
            f"tables in $/MWh."
        )
        problems.warn(locate("shortage_steps", 0, "cost"), message)
    for row in np.flatnonzero(system.plants.kwh_per_m3 > 6).tolist():
        message = (
            f"{system.plants.names[row]} gives {system.plants.kwh_per_m3[row]:g} kWh/m3, a head of over 2 km. "
            f"Check the unit."
        )
        problems.warn(locate("plants", row, "kwh_per_m3"), message)


def _warn_of_free_water(system: System, locate: Locate, problems: Problems) -> None:
    sites, calendar, declared = system.sites, system.calendar, system.declared_values
    steps, (first, last) = np.array(calendar.dispatched), declared.spans(calendar)
    for site in system.lakes[~sites.optimised[system.lakes] & (sites.default_value[system.lakes] == 0)].tolist():
        valued = np.zeros(len(steps), dtype=bool)
        for start, end in set(zip(first[declared.site == site], last[declared.site == site], strict=True)):
            valued |= (start <= steps) & (steps <= end)
        free = steps[~valued]
        if len(free):
            spells = np.split(free, np.flatnonzero(np.diff(free) > 1) + 1)
            dates = [" to ".join(dict.fromkeys(map(calendar.name, spell[[0, -1]].tolist()))) for spell in spells]
            shown = ", ".join(dates[:4]) + ", ..." * (len(dates) > 4)
            message = (
                f"nothing values the water of {sites.names[site]} in {shown}, "
                "so it will be used up as free. Have OSCAR value the lake (ASLOPT, `optimised`), declare its values "
                "(VAGUA, declared_values) or give it a default one (KSH, `default_value`)."
            )
            problems.warn(locate("sites", site, ""), message)


def _warn_of_idle_gas_shares(system: System, locate: Locate, problems: Problems) -> None:
    paliers = system.paliers
    restricted = paliers.gas_power_share.any(axis=0) | paliers.gas_energy_share.any(axis=0)
    for row in np.flatnonzero(restricted & ~system.dual_fuel).tolist():
        message = f"the share of {paliers.names[row]} that needs gas has no effect: it does not burn gas and a liquid."
        problems.warn(locate("paliers", row, "gas_power_share"), message)


def _warn_of_unlimited_cycling(system: System, locate: Locate, problems: Problems) -> None:
    plants = system.plants
    for row in np.flatnonzero(plants.pump & (plants.flows_to != NONE) & (len(system.blocks) > 1)).tolist():
        if (
            system.pondage_hm3[:, [plants.site[row], plants.flows_to[row]]].min(axis=0) == np.inf
        ).all() and plants.capacity_mw[:, row].any():
            message = (
                f"{plants.names[row]} pumps between two sites that state no volume, so nothing limits the water that "
                "it moves between blocks. Give them their volumes (VSHMAX, `max_hm3`) or a `pondage_hm3`."
            )
            problems.warn(locate("plants", row, ""), message)


def _warn_of_low_orders(system: System, locate: Locate, problems: Problems) -> None:
    paliers = system.paliers
    forced_mw, share, available_mw = map(
        system.when_dispatched, (paliers.forced_mw, paliers.minimum_share, paliers.available_mw[0])
    )
    is_low = (forced_mw > 0) & (forced_mw < share * available_mw * (1 - 1e-6))
    for row in np.flatnonzero(is_low.any(axis=0)).tolist():
        week = int(is_low[:, row].argmax())
        message = (
            f"{paliers.names[row]} is forced to {forced_mw[week, row]:g} MW in "
            f"{system.calendar.name(system.calendar.start + week)}, which is under its minimum of "
            f"{share[week, row] * available_mw[week, row]:g} MW, so it may run there. Force at least the minimum."
        )
        problems.warn(locate("paliers", row, "forced_mw"), message)


def _warn_of_price_flags(system: System, locate: Locate, problems: Problems) -> None:
    lines, names = system.lines, system.areas.names
    steps = np.array(system.calendar.dispatched)
    ends_and_flags = (lines.start, lines.end, lines.start_sets_price, lines.end_sets_price)
    distinct = np.unique(np.hstack([part[steps % len(part)] for part in ends_and_flags]), axis=0, return_index=True)[1]
    for step in steps[distinct].tolist() if lines.start_sets_price.any() or lines.end_sets_price.any() else ():
        flags, where = price_flags(system, step), locate("lines", 0, "start_sets_price")
        for row in np.flatnonzero(at(lines.start_sets_price, step) & at(lines.end_sets_price, step)).tolist():
            told = f"both ends of {lines.names[row]} are to set the other's prices, so its end's flag has no effect."
            problems.warn(locate("lines", row, "end_sets_price"), f"{told} Keep one.")
        for taker, setters in flags.items():
            if len(setters) > 1:
                told = f"{' and '.join(names[area] for area in setters)} are to set the prices of {names[taker]}"
                problems.warn(where, f"{told}, and only {names[setters[0]]} does. Keep one flag.")
        try:
            graphlib.TopologicalSorter({taker: setters[:1] for taker, setters in flags.items()}).prepare()
        except graphlib.CycleError as error:
            ring = ", ".join(sorted({names[area] for area in error.args[1]}))
            problems.warn(where, f"{ring} take their prices from one another in a ring. Remove one flag.")


def _warn_of_unordered_blocks(system: System, locate: Locate, problems: Problems) -> None:
    """A battery goes through the blocks in their order, which is a day's only if they are not sorted by load."""
    demand_mw = system.when_dispatched(system.areas.demand_mw[0]).sum(axis=1)
    falls = np.diff(demand_mw, axis=1)
    has_batteries = len(system.batteries) and any(map(system.has_batteries_at, system.calendar.dispatched))
    if has_batteries and falls.shape[1] > 1 and (falls <= 0).all() and (falls < 0).sum(axis=1).max() > 1:
        message = (
            "the blocks seem to be sorted by load, but a battery takes them for the parts of each day in their order, "
            "so it may move energy between days. Give blocks by time of day, or check it with hourly weeks."
        )
        problems.warn(locate("batteries", 0, ""), message)


def warn_of_rising_values(system: System, locate: Locate, problems: Problems) -> None:
    """For a case of tables. VAGUA's reader gives its own warning, which knows the table's line."""
    rows = system.declared_values
    table = np.column_stack([rows.site, rows.year, rows.step, rows.chained_up_to_hm3])
    order = np.lexsort((rows.up_to_hm3, *table.T))
    rises = order[1:][(table[order[1:]] == table[order[:-1]]).all(axis=1) & (np.diff(rows.value[order]) > 0)]
    for row in rises[np.unique(rows.site[rises], return_index=True)[1]].tolist():
        message = (
            f"a value of {system.sites.names[rows.site[row]]} rises with the volume; the dispatch takes the slices "
            "dearest first, as if they lay at the bottom. Make the values fall as `up_to_hm3` rises."
        )
        problems.warn(locate("declared_values", row, "value"), message)


def warn_of_unused_data(system: System, locate: Locate, problems: Problems) -> None:
    """For a case of tables, in which the switch that gives them effect is easily left out."""
    fuels, situations = system.fuels, system.situations
    supplied = fuels.quota.any(axis=(0, 1)) | fuels.delivery.any(axis=(0, 1)) | fuels.start_stock.any(axis=0)
    for row in np.flatnonzero(supplied & ~fuels.limited).tolist():
        message = f"the quota, deliveries and stock of {fuels.names[row]} have no effect. Set its `limited` to true."
        problems.warn(locate("fuels", row, ""), message)
    draws = any(getattr(situations, family).any() for family in FAMILIES) or (situations.inflow_by_step > 0).any()
    if len(situations) > 1 and len(system.sites.inflow_m3s) > 1 and not draws:
        message = "every situation takes the mean chronicle. Say which each one draws, in the column `inflow`."
        problems.warn(locate("situations", 0, ""), message)
    _warn_of_idle_capacities(system, locate, problems)
    plants, sites = system.plants, system.sites
    for row in np.flatnonzero(
        plants.diversion_m3s * plants.capacity_mw.any(axis=0) > sites.diversion_m3s.max(axis=0)[plants.site] + 1e-9
    ).tolist():
        told = f"diversion_m3s of {plants.names[row]} diverts nothing by itself, and is more than its site's."
        problems.warn(locate("plants", row, "diversion_m3s"), f"{told} Give the flow in the table of sites.")
    for name, key in (("paliers", "station"), ("units", "capacity_mw")):
        if getattr(getattr(system, name), key).astype(bool).any():
            told = f"{key} only describes the {name}, and has no effect."
            problems.warn(locate(name, 0, key), told, idle=f"{name}.{key}")


def _warn_of_idle_capacities(system: System, locate: Locate, problems: Problems) -> None:
    plants = system.renewables
    for row, most_mw in enumerate(plants.available_mw.max(axis=(0, 1, 3)).tolist()):
        name, capacity_mw, where = plants.names[row], plants.capacity_mw[row], locate("renewables", row, "capacity_mw")
        if most_mw > capacity_mw * (1 + 1e-6):
            told = f"{name} offers up to {most_mw:g} MW, and is held to its capacity_mw of {capacity_mw:g}."
            problems.warn(where, f"{told} Raise that, or lower available_mw.")
        elif most_mw < capacity_mw * (1 - 1e-6) < np.inf:
            message = (
                f"capacity_mw of {name} has no effect on the weekly dispatch, which follows available_mw: at most "
                f"{most_mw:g} MW. To enlarge the plant, raise both."
            )
            problems.warn(where, message, idle="" if 0 < 2 * most_mw < capacity_mw else "renewables.capacity_mw")
