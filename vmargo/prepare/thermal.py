"""GENTH: units, their availability and costs, gathered into paliers."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from vmargo.arrays import Floats
from vmargo.deck.fleet import RATES, PalierRecord, read_forced, read_paliers, read_units
from vmargo.formats.numbers import number
from vmargo.prepare.context import Context, Names
from vmargo.prepare.factors import Factors
from vmargo.prepare.fuels import FuelList
from vmargo.prepare.network import Geography
from vmargo.prepare.outages import draw_outages
from vmargo.prepare.weather import temperatures
from vmargo.problems import InputError, Where, nearest, refuse
from vmargo.system.columns import NONE
from vmargo.system.thermal import PalierFuels, Paliers, Thermometers, Units


class Fleet:
    """The records of TERGRO and TERPAL, matched to each other."""

    def __init__(self, context: Context) -> None:
        deck, problems, before = context.deck, context.problems, len(context.problems.errors)
        needed_for = "PGENTH" if deck.has("PGENTH") else ""
        self.units = deck.parse("TERGRO", read_units, needed_for)
        self.records = deck.parse("TERPAL", read_paliers, needed_for)
        if len(problems.errors) > before:
            raise InputError([])
        self.unit_names = context.named("a unit of TERGRO", ((unit.name, unit.where) for unit in self.units))
        self.names = context.named("a palier of TERPAL", ((r.name or r.code, r.where) for r in self.records), "paliers")
        self.palier_of = np.full(len(self.units), NONE)
        for palier, record in enumerate(self.records):
            if not record.members:
                problems.error(
                    record.where, "this palier has no unit. List at least one, on a line that starts with /."
                )
            for member in record.members:
                if (unit := self.unit_names.find(member.unit, member.where)) is None:
                    continue
                if self.palier_of[unit] != NONE:
                    problems.error(
                        member.where, f"{member.unit} is already in {self.names.names[self.palier_of[unit]]}. Keep one."
                    )
                self.palier_of[unit] = palier
        for unit in np.flatnonzero(self.palier_of == NONE).tolist():
            problems.warn(
                self.units[unit].where, f"{self.units[unit].name} is in no palier of TERPAL and has no effect."
            )

    def palier(self, name: str, where: Where) -> int | None:
        """The palier with this name, or else the one that holds the unit with this name."""
        unit = self.unit_names.index.get(name)
        if name not in self.names.index and unit is not None and self.palier_of[unit] != NONE:
            return int(self.palier_of[unit])
        return self.names.find(name, where)


def prepare_thermal(
    context: Context, geography: Geography, fuels: FuelList, fleet: Fleet, factors: Factors
) -> dict[str, Any]:
    deck, group, steps = context.deck, context.deck.group("PGENTH"), context.calendar.steps
    context.check_span(group)
    kinds = Names("a type of ATT in PGENTH", group.names("NTT", "ATT"), context.problems)
    flags = dict(zip(kinds.names, group.values("TVPVAL", len(kinds), "ATT"), strict=True))
    if set(flags.values()) - {"11", "10", "00", "01", "0"}:
        context.problems.error(group.where("TVPVAL"), "TVPVAL takes '11', '10' or '00' for each type.")
    if not fleet.records:
        return {}
    if not fleet.units:
        refuse(deck.where("TERGRO"), "lists no unit. Add a line that starts with / for each.")

    capacity = np.stack([unit.mw * context.in_service(unit.first_year, unit.last_year) for unit in fleet.units], axis=1)
    used = (fleet.palier_of != NONE) & (capacity > 0)
    available = capacity
    if group.get("JPAM") or deck.has("TDISPAM"):
        given = context.weekly(deck.rows("TDISPAM", "JPAM=1"), fleet.unit_names, 0, 1)
        available = context.complete("TDISPAM", given, fleet.unit_names.names, used) * (capacity > 0)
    costs, draws = _unit_costs(context, fleet), group.get("NZO")
    paliers, burners = [], []
    for palier, record in enumerate(fleet.records):
        members = np.flatnonzero(fleet.palier_of == palier)
        region = geography.regions.find(record.region, record.where)
        if region is None or kinds.find(record.kind, record.where) is None or not len(members):
            continue
        units, installed = [fleet.units[unit] for unit in members], capacity[:, members]
        drawn = [
            draw_outages(
                context,
                "thermal",
                fleet.units[u].name,
                available[:, u],
                fleet.units[u].mw,
                1,
                draws,
                len(fleet.records),
            )
            for u in members
        ]
        # Heat rates are in the LP's matrix, so they follow installed power, which changes only by the year.
        by_size = _shares(installed)
        hot_c, hot_loss, cold_c, cold_gain = record.derating
        paliers.append(
            {"name": fleet.names.names[palier], "area": geography.area_of(region), "region": record.region}
            | {"kind": record.kind, "station": record.station, "company": record.company, "available_mw": sum(drawn)}
            | {"max_load": record.max_load * np.maximum(1 - factors.change(f"TER P{record.kind}"), 0)}
            | {"max_use": record.max_use * np.maximum(1 - factors.change(f"TER E{record.kind}"), 0)}
            | {"minimum_share": np.minimum(record.minimum_mw / max(sum(unit.mw for unit in units), 1e-9), 1.0)}
            | {"forced_mw": record.imposed_mw * installed.any(axis=1), "in_price_g": record.in_price_g}
            | {"committed": flags[record.kind][0] == "1", "sets_peak_floor": flags[record.kind] == "11"}
            | {"heat_rate": by_size @ [unit.heat_rate for unit in units]}
            | {"node_factor": by_size @ [unit.node_factor for unit in units]}
            | {"hot_c": hot_c, "hot_loss": hot_loss, "cold_c": cold_c, "cold_gain": cold_gain}
            | {"gas_power_share": np.zeros(steps), "gas_energy_share": np.zeros(steps)}
        )
        weights = _shares(available[:, members] + 1e-9 * installed)
        _report_idle_codes(context, record)
        for written in record.fuels:
            index, name = (
                (1, written)
                if written in fuels.names.index or written[0] not in "123"
                else (int(written[0]), written[1:])
            )
            if (fuel := fuels.names.find(name, record.where)) is None:
                continue
            cost_class = fuels.classes[fuel]
            by_unit = np.stack([context.held(costs[unit, cost_class], 3) for unit in members], axis=1)
            for unit in members[(np.isnan(by_unit[:, :, 0]) & used[:, members])[context.calendar.start :].any(axis=0)]:
                year, week = context.calendar.date(max(int(used[:, unit].argmax()), context.calendar.start))
                message = (
                    f"has no cost of class {cost_class} for {fleet.units[unit].name} "
                    f"from week {week} of {year}. Add a row."
                )
                context.problems.error(deck.where("CVPD"), message)
            cost = np.einsum("tu,tuc->ct", weights, np.nan_to_num(by_unit))
            cost *= factors.on_cost(name, "GA" if fuels.types[fuel] == "GAS" else cost_class)
            burners.append(
                {"name": f"{fleet.names.names[palier]}/{name}", "palier": palier, "fuel": fuel, "recognised": index}
                | {"cost": cost[0], "cost_b": cost[1], "cost_g": cost[2]}
            )
    if len(paliers) < len(fleet.records):
        raise InputError([])
    _force(context, fleet, paliers)
    _restrict_by_gas(context, fleet, paliers)
    if context.run.get("KFRIESGO"):
        _add_risk(context, geography, kinds, paliers)
    thermometers, kept = _thermometers(context, fleet.records, paliers), np.flatnonzero(fleet.palier_of != NONE)
    return {
        "thermometers": thermometers,
        "paliers": Paliers.of_rows(paliers),
        "palier_fuels": PalierFuels.of_rows(burners),
        "units": Units.of(
            [fleet.units[unit].name for unit in kept],
            palier=fleet.palier_of[kept],
            capacity_mw=capacity[:, kept],
            available_mw=available[:, kept],
        ),
    }


def _report_idle_codes(context: Context, record: PalierRecord) -> None:
    """After a unit's fuel TERPAL has the rate that pays it or, in older files, a surcharge for transport."""
    burnt = {*record.fuels, *(written[1:] for written in record.fuels if written[0] in "123")}
    for member in record.members:
        for fuel, code in member.charge_codes.items():
            told = f"{fuel}={code} has no effect"
            if (surcharge := number(code)) is not None:
                why = "vmargo adds no surcharge for transport. Include it in the costs of CVPD"
                context.problems.warn(member.where, f"{told}: {why}.", idle=f"{fuel}={code}" * (surcharge in (0, 1)))
            elif code not in RATES:
                context.problems.warn(member.where, f"{told}: it is not a rate of sctdClasif. {nearest(code, RATES)}")
            elif fuel not in burnt:
                context.problems.warn(member.where, f"{told}: its palier does not burn {fuel}.")


def _shares(weights: Floats) -> Floats:
    """[step, unit] adding up to 1 at each step; equal where all are zero."""
    weights = np.where(weights.any(axis=1, keepdims=True), weights, 1.0)
    return weights / weights.sum(axis=1, keepdims=True)


def _unit_costs(context: Context, fleet: Fleet) -> dict[tuple[Any, str], list[tuple[int, int, list[float]]]]:
    costs, unequal = defaultdict(list), set[str]()
    stated_g: dict[tuple[str, int, int], tuple[str, float]] = {}
    for row in context.deck.rows("CVPD", "thermal costs"):
        year, week, name, cost_class = row.keys
        values = [*row.values, row.values[0], row.values[0]][:3]
        costs[context.find_dated(fleet.unit_names, name, row.where, year), cost_class].append((year, week, values))
        if len(row.values) > 2 and year in context.years:
            other_class, cost_g = stated_g.setdefault((name, year, week), (cost_class, values[2]))
            if other_class != cost_class and cost_g != values[2] and name not in unequal:
                unequal.add(name)
                told = f"{name} has a cost G of {values[2]:g} with {cost_class} and of {cost_g:g} with {other_class}"
                context.problems.warn(row.where, f"{told}; price G takes the lower. Give one for all its fuels.")
    return costs


def _force(context: Context, fleet: Fleet, paliers: list[dict[str, Any]]) -> None:
    codes = Names("the code of a palier", (record.code for record in fleet.records), context.problems)
    for record in context.deck.parse("RPALIER", read_forced):
        if record.year not in context.years:
            continue
        palier = fleet.palier(record.name, record.where) if record.name else codes.find(record.code, record.where)
        if record.band != 1:
            context.problems.warn(
                record.where, f"band {record.band} has no effect: the output is forced in every block."
            )
        if palier is not None:
            weeks = paliers[palier]["forced_mw"][context.weeks_of(record.year)][
                record.first_week - 1 : record.last_week
            ]
            np.maximum(weeks, record.mw, out=weeks)


def _restrict_by_gas(context: Context, fleet: Fleet, paliers: list[dict[str, Any]]) -> None:
    context.places["paliers", "gas_power_share"] = context.deck.where("CCRESTRI")
    for row in context.rows_in_study("CCRESTRI"):
        name, year, what = row.keys
        if what not in ("P", "E"):
            context.problems.error(row.where, f"the restriction is '{what}'. Give p (power) or e (energy).")
        elif (palier := fleet.palier(name, row.where)) is not None:
            paliers[palier]["gas_power_share" if what == "P" else "gas_energy_share"][context.weeks_of(year)] = (
                row.values
            )


def _add_risk(context: Context, geography: Geography, kinds: Names, paliers: list[dict[str, Any]]) -> None:
    dated = defaultdict(list)
    for row in context.deck.rows("FTRIESGO", "KFRIESGO=1"):
        region, kind, year = row.keys
        if not (0 <= row.values[1] <= 1 and 0 <= row.values[3] <= 1):
            context.problems.error(row.where, "FMX and FMN are shares of power. Give each from 0 to 1.")
        elif None not in (
            context.find_dated(geography.regions, region, row.where, year),
            context.find_dated(kinds, kind, row.where, year),
        ):
            dated[region, kind].append((year, 1, row.values))
    for palier in paliers:
        if rows := dated.get((palier["region"], palier["kind"])):
            keys = ("heat_risk_c", "heat_risk_loss", "cold_risk_c", "cold_risk_loss")
            palier.update(zip(keys, context.held(rows, 4, 0.0).T, strict=True))


def _thermometers(context: Context, records: list[PalierRecord], paliers: list[dict[str, Any]]) -> Thermometers:
    """The TEMPHI series that some palier feels, by its region's RGTEMPHI."""
    group = context.deck.group("PGENDM")
    felt = [index for index, row in enumerate(paliers) if row["hot_loss"] or row["cold_gain"] or "heat_risk_c" in row]
    if not felt:
        return Thermometers.of()
    if not context.deck.has("TEMPHI") and not context.run.get("KFRIESGO"):
        context.problems.warn(records[felt[0]].where, "derating by temperature has no effect: the case has no TEMPHI.")
        return Thermometers.of()
    regions = group.names("NRG", "ARG")
    series_of = dict(zip(regions, group.values("RGTEMPHI", len(regions), "ARG"), strict=True))
    series = sorted({series_of.get(paliers[index]["region"], 1) for index in felt})
    for index in felt:
        paliers[index]["thermometer"] = series.index(series_of.get(paliers[index]["region"], 1))
    found = [temperatures(context, number, group.where("RGTEMPHI"), "KFRIESGO=1") for number in series]
    degrees = np.stack(context.aligned("TEMPHI", found), axis=2)
    return Thermometers.of([str(number) for number in series], temperature_c=degrees)
