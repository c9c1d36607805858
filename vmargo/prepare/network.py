"""&SYSTEM, &PARDEF, XLIN, XTRMAX and FDMIMP: areas, lines, shortage and local minimums, year by year."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.deck.groups import Group
from vmargo.deck.layouts import WEEKS
from vmargo.prepare.context import Context, Names
from vmargo.prepare.demand import Demand
from vmargo.problems import refuse
from vmargo.system.columns import NONE
from vmargo.system.grid import Areas, FlowLimits, Lines, LocalMinimums, ReserveAreas, ShortageSteps


def union(context: Context, what: str, lists: list[list[str]]) -> Names:
    return Names(what, dict.fromkeys(name for names in lists for name in names), context.problems)


class Geography:
    """Regions, and the subsystem that each belongs to in each year."""

    def __init__(self, context: Context) -> None:
        self.context = context
        given = context.deck.groups("SYSTEM")
        yearly = context.yearly_groups("SYSTEM", "JANSSD", "JANSSF", "the network" if given else "")
        self.groups: list[Group] = [group or context.deck.group("SYSTEM") for group in yearly]
        with_demand = context.deck.group("PGENDM", "demand").names("NRG", "ARG")
        self.listed_areas = [group.names("NSS", "ASS") if group.has("ASS") else ["SYS"] for group in self.groups]
        listed = [group.names("NRGLU", "ARGLU") if group.has("ARGLU") else with_demand for group in self.groups]
        self.regions = union(context, "a region of ARG or ARGLU", [with_demand, *listed])
        self.areas = union(context, "a subsystem of ASS", self.listed_areas)
        self.listed_regions = [[self.regions.index[name] for name in names] for names in listed]
        self._area = np.full((len(self.groups), len(self.regions)), NONE)
        for year, (group, regions, areas) in enumerate(
            zip(self.groups, self.listed_regions, self.listed_areas, strict=True)
        ):
            homes = (
                group.values("ASSRG", len(regions), "ARGLU")
                if group.has("ASSRG") or len(areas) > 1
                else areas * len(regions)
            )
            self._area[year, regions] = [self.areas.need(name, group.where("ASSRG")) for name in homes]
        for region, name in enumerate(self.regions.names):
            known = np.flatnonzero(self._area[:, region] != NONE)
            if name in with_demand and len(known) < len(self.groups):
                group = self.groups[int(self._area[:, region].argmin())]
                refuse(group.where("ARGLU"), f"region {name} has demand but no subsystem. Add it to ARGLU and ASSRG.")
            self._area[self._area[:, region] == NONE, region] = self._area[known[0], region]

    def area_of(self, region: int) -> Ints:
        """[step]"""
        return self._area[:, region].repeat(WEEKS)

    def gather(self, by_region: Floats) -> Floats:
        """From [..., step, region, x] to [..., step, area, x]."""
        inside = (self._area[:, None, :] == np.arange(len(self.areas))[:, None]).astype(float)
        return self.context.by_step(inside) @ by_region


def prepare_areas(context: Context, geography: Geography, demand: Demand) -> dict[str, Any]:
    areas, groups = geography.areas, geography.groups
    measured = context.run.get("KHRES") | context.run.get("KHRESE")
    listed = [group.names("NRES", "ARES") if measured else [] for group in groups]
    zones = union(context, "a reserve area of ARES", listed)
    if measured and not len(zones):
        refuse(groups[0].place, "KHRES and KHRESE need reserve areas. Give ARES, FRES and ASSRES, or set both to 0.")
    shape = (len(groups), len(areas))
    market, floor, zone = np.zeros(shape, dtype=bool), np.ones(shape, dtype=bool), np.full(shape, NONE)
    factor, off_peak = np.ones((len(groups), len(zones))), np.full((len(groups), WEEKS), -1.0)
    ratios = np.tile([1.15, 3.8], (len(groups), 1))
    for year, (group, names) in enumerate(zip(groups, geography.listed_areas, strict=True)):
        here = [areas.index[name] for name in names]
        if listed[year]:
            factor[year, [zones.index[name] for name in listed[year]]] = group.values("FRES", len(listed[year]), "ARES")
            homes = group.values("ASSRES", len(here), "ASS")
            zone[year, here] = [zones.need(name, group.where("ASSRES")) if name else NONE for name in homes]
        if context.run.get("TVOBLI"):
            if group.get("MERCADO"):
                market[year, areas.need(group.get("MERCADO"), group.where("MERCADO"))] = True
            floor[year, here] = group.values("PMINPIASS", len(here), "ASS")
            ratios[year] = group.get("FCMCMT"), group.get("FHRVP")
            if group.has("FORPI"):
                ends = group.values("ITEFPI") or [WEEKS]
                for end, price in sorted(
                    zip(ends, group.values("FORPI", len(ends), "ITEFPI"), strict=True), reverse=True
                ):
                    off_peak[year, :end] = 1000 * price
    caps = [1000 * group.get("KLIM") for group in shortage_groups(context)]
    by_step = context.by_step
    return {
        "reserve_areas": ReserveAreas.of(zones.names, demand_factor=by_step(factor)),
        "areas": Areas.of(
            areas.names,
            demand_mw=geography.gather(demand.by_block),
            hourly_demand_mw=geography.gather(demand.by_hour),
            market=by_step(market),
            takes_peak_floor=by_step(floor),
            reserve_area=by_step(zone),
            price_cap=by_step(caps)[:, None],
            off_peak_price=off_peak.reshape(-1, 1),
            minimum_cost_ratio=by_step(ratios[:, :1]),
            off_peak_ratio=by_step(ratios[:, 1:]),
        ),
    }


def shortage_groups(context: Context) -> list[Group]:
    return [group for group in context.yearly_groups("PARDEF", "JANDED", "JANDEF", "the cost of shortage") if group]


def prepare_shortage(context: Context) -> dict[str, Any]:
    steps: dict[tuple[str, bool], Floats] = defaultdict(lambda: np.zeros((3, len(context.years))))
    for year, group in enumerate(shortage_groups(context)):
        whole_demand = 1.0 if group.counted("NDE", "XDE")[-1:] == [1] else 100.0
        reached = 0.0
        for voltage, count, name_key, depth_key, cost_key, cost_b_key in (
            (True, "NTS", "ATS", "XTSMAX", "KTSA", "KTSB"),
            (False, "NDE", "ADE", "XDE", "KDEA", "KDEB"),
        ):
            if voltage and not group.get("NTS", int(group.has(depth_key))):
                continue
            depths = np.array(group.counted(count, depth_key))
            if not len(depths) or (np.diff(depths) < 0).any():
                refuse(group.where(depth_key), f"{depth_key} is cumulative and must rise, as in 1.6, 5, 10, 100.")
            if voltage and depths[-1] >= whole_demand:
                told = f"XTSMAX is in the unit of XDE, where {whole_demand:g} is all demand, so no load is ever shed"
                context.problems.warn(
                    group.where(depth_key), f"{told} at KDEA. Give both in percent, or both as fractions."
                )
            names = group.names(count, name_key) if group.has(name_key) else []
            names += [f"{name_key}{index + 1}" for index in range(len(names), len(depths))]
            costs = group.values(cost_key, len(depths), depth_key)
            costs_b = group.values(cost_b_key, len(depths), depth_key) if group.has(cost_b_key) else costs
            for name, depth, cost, cost_b in zip(names, depths, costs, costs_b, strict=False):
                # Voltage reduction and shortage are one ladder: each step starts where the one before it ends.
                width = max(min(depth, whole_demand) - reached, 0.0)
                steps[name, voltage][:, year] = width / whole_demand, 1000 * cost, 1000 * cost_b
                reached += width
                if not width:
                    message = f"the step {name} has no effect: the steps before it already reach {reached:g}."
                    context.problems.warn(group.where(depth_key), message, idle=f"a step of {depth_key}")
    rows = [
        {
            "name": name,
            "voltage": voltage,
            **dict(zip(("share", "cost", "cost_b"), values.repeat(WEEKS, axis=1), strict=True)),
        }
        for (name, voltage), values in steps.items()
    ]
    return {"shortage_steps": ShortageSteps.of_rows(rows)}


def prepare_lines(context: Context, geography: Geography) -> dict[str, Any]:
    listed = [group.names("NLI", "ALI") for group in geography.groups]
    lines = union(context, "a line of ALI", listed)
    start, end, capacity, loss = np.zeros((4, len(listed), len(lines)))
    for year, (group, names) in enumerate(zip(geography.groups, listed, strict=True)):
        here = [lines.index[name] for name in names]
        for array, key in ((start, "ASSDLI"), (end, "ASSFLI")):
            array[year, here] = [
                geography.areas.need(name, group.where(key)) for name in group.values(key, len(here), "ALI")
            ]
        capacity[year, here], loss[year, here] = (group.values(key, len(here), "ALI") for key in ("PLIMAX", "XPELI"))
        for line in (line for line in here if start[year, line] == end[year, line]):
            context.problems.error(
                group.where("ASSFLI"), f"{lines.names[line]} ends where it starts. Join two subsystems."
            )
    for line, name in enumerate(lines.names):
        present = np.array([name in names for names in listed])
        start[~present, line], end[~present, line] = start[present, line][0], end[present, line][0]

    dated = defaultdict(list)
    for row in context.deck.rows("XLIN"):
        dated[context.find_dated(lines, row.keys[0], row.where, row.keys[1])].append(
            (*row.keys[1:], [*row.values, 0, 0][:4])
        )
    limits = np.empty((context.calendar.steps, len(lines), 4))
    for line in range(len(lines)):
        held = context.held(dated[line], 4)
        limits[:, line] = np.where(np.isnan(held), [100, 100, 0, 0], held)
    capacity = context.by_step(capacity)
    return {
        "lines": Lines.of(
            lines.names,
            start=context.by_step(start),
            end=context.by_step(end),
            forward_mw=(capacity * limits[:, :, 0] / 100)[:, :, None],
            backward_mw=(capacity * limits[:, :, 1] / 100)[:, :, None],
            loss=context.by_step(loss),
            start_sets_price=limits[:, :, 2] > 0,
            end_sets_price=limits[:, :, 3] > 0,
        ),
        "flow_limits": _flow_limits(context, lines, geography.areas) if context.run.get("JTRMAX") else FlowLimits.of(),
    }


def _flow_limits(context: Context, lines: Names, areas: Names) -> FlowLimits:
    dated = defaultdict(list)
    for row in context.deck.rows("XTRMAX", "JTRMAX=1"):
        sense, year = row.keys[1], row.keys[3]
        line = context.find_dated(lines, row.keys[0], row.where, year)
        area = context.find_dated(areas, row.keys[2], row.where, year)
        if sense not in (1, 2):
            context.problems.error(row.where, f"the sense is {sense}. Give 1 (start to end) or 2 (end to start).")
        elif line is not None and area is not None:
            dated[line, sense, area].append((*row.keys[3:], [*row.values, 0, 0, row.values[0]][:4]))
    terms = []
    for (line, sense, area), rows in dated.items():
        held = context.held(rows, 4)
        share, gap, percent, relaxed = np.nan_to_num(held).T
        terms.append(
            {"line": line, "backward": sense == 2, "area": area, "active": ~np.isnan(held[:, 0]), "share": share}
            | {"price_gap": gap, "price_gap_share": percent / 100, "relaxed_share": relaxed}
        )
    return FlowLimits.of_rows(terms)


def prepare_local_minimums(context: Context, geography: Geography, demand: Demand) -> dict[str, Any]:
    regions = geography.regions
    share, hydro = np.zeros((2, len(geography.groups), len(regions)))
    for year, (group, here) in enumerate(zip(geography.groups, geography.listed_regions, strict=True)):
        share[year, here], hydro[year, here] = (group.values(key, len(here), "ARGLU") for key in ("XDMIMP", "XDHIMP"))
    dated = defaultdict(list)
    for row in context.deck.rows("FDMIMP"):
        dated[context.find_dated(regions, row.keys[0], row.where, row.keys[1])].append((*row.keys[1:], row.values))
    rows = []
    for region, name in enumerate(regions.names):
        required = context.by_step(share[:, [region]]) * demand.by_block[:, :, region] + context.held(
            dated[region], fill=0.0
        )
        if (required > 0).any():
            rows.append({"name": name, "required_mw": required, "hydro_share": context.by_step(hydro[:, region])})
    return {"local_minimums": LocalMinimums.of_rows(rows)}
