"""Runs every part of the preparation, as far as each can go, and puts the System together."""

from __future__ import annotations

import graphlib
from typing import Any

import numpy as np

from vmargo.deck.deck import Deck
from vmargo.deck.lakes import Curve, read_curves
from vmargo.deck.layouts import WEEKS
from vmargo.prepare import exchanges, network
from vmargo.prepare.context import Context
from vmargo.prepare.demand import prepare_demand
from vmargo.prepare.factors import Factors
from vmargo.prepare.fuels import FuelList, prepare_fuels
from vmargo.prepare.hydro import prepare_hydro
from vmargo.prepare.loads import MONTH_STARTS, season_starts
from vmargo.prepare.outages import with_forced_outages
from vmargo.prepare.renewables import prepare_renewables
from vmargo.prepare.thermal import Fleet, prepare_thermal
from vmargo.prepare.valleys import Valleys
from vmargo.prepare.values import prepare_values
from vmargo.problems import refuse
from vmargo.system import Calendar, Rules, System
from vmargo.system.hydro import Channels
from vmargo.system.rivers import Rivers
from vmargo.system.time import Situations
from vmargo.system.validate import validate

MOST_YEARS = 100

_CHRONICLE_LISTS = {
    "inflow": "JZZAP", "demand": "JZZDM", "thermal": "JZZTH", "turbines": "JZZHY",
    "gas": "JZZGA", "deliveries": "JZZCN", "exchange": "JZZCX", "renewable": "JZZVI",
}  # fmt: skip


def prepare(deck: Deck, seed: int = 0) -> System:
    """Raises `InputError` with every problem found. Warnings stay in `deck.problems`."""
    problems, system = deck.problems, None
    with problems.section():
        system = _assemble(deck, seed)
    problems.raise_errors()
    assert system
    deck.report_unused()
    return system


def _assemble(deck: Deck, seed: int) -> System | None:
    problems, run = deck.problems, deck.group("PMARGO", "every study")
    curves = deck.parse("CALQHY", read_curves)
    context = Context(deck, _calendar(deck, curves), seed)
    factors, geography = Factors(context), network.Geography(context)
    parts: dict[str, Any] = {}
    demand = fuels = fleet = valleys = None
    with problems.section():
        parts |= {"situations": _situations(context), "rules": _rules(context)}
        parts["name"] = f"{run.get('AMARGO')} {run.get('AMARG1')}".strip()
    with problems.section():
        parts |= network.prepare_shortage(context)
    with problems.section():
        parts |= network.prepare_lines(context, geography)
    with problems.section():
        demand = prepare_demand(context, geography.regions, factors)
        parts |= {"blocks": demand.blocks} | network.prepare_areas(context, geography, demand)
        parts |= network.prepare_local_minimums(context, geography, demand)
    with problems.section():
        parts |= prepare_renewables(context, geography, demand) if demand else {}
    with problems.section():
        fuels = FuelList.read(context)
        parts["fuels"] = prepare_fuels(context, fuels, factors)
    with problems.section():
        fleet = Fleet(context)
        parts |= prepare_thermal(context, geography, fuels, fleet, factors) if fuels else {}
    with problems.section():
        valleys = Valleys(context, curves)
        parts |= prepare_hydro(context, geography, valleys)
        if "sites" in parts and (rivers := _rivers(parts)):
            parts["declared_values"] = prepare_values(context, valleys, parts["sites"], rivers)
    with problems.section():
        if fleet and demand:
            parts |= exchanges.prepare_exchanges(context, geography, fleet, len(demand.blocks))
    with problems.section():
        if fleet and valleys:
            parts |= exchanges.prepare_offtakes(context, fleet, valleys.plants)
    if problems.errors or not valleys:
        return None
    factors.report_unused()
    valleys.report_unused()
    system = with_forced_outages(context, System(calendar=context.calendar, **parts), valleys)
    if problems.errors:
        return None
    places = context.places
    places["shortage_steps", "cost"] = network.shortage_groups(context)[0].where("KDEA")
    places["palier_fuels", "cost"], places["areas", ""] = deck.where("CVPD"), geography.groups[0].where("ASS")
    validate(system, lambda name, row, key: places.get((name, key)) or places.get((name, row)) or run.place, problems)
    _report_idle_chronicles(context, system)
    return system


def _rivers(parts: dict[str, Any]) -> Rivers | None:
    """None when the river has a loop, which validation reports."""
    try:
        return Rivers(parts["sites"], parts["plants"], Channels.of())
    except graphlib.CycleError:
        return None


def _calendar(deck: Deck, curves: list[Curve]) -> Calendar:
    run = deck.group("PMARGO")
    first, last = run.get("JANDEB"), run.get("JANFIN")
    optimised = max(run.get("JANFOP", last), last)
    start, stop = run.get("JTEDEB") - 1, (last - first) * WEEKS + run.get("JTEFIN")
    if stop <= start:
        refuse(run.where("JANFIN"), "the study ends before it starts. Put JANFIN and JTEFIN after JANDEB and JTEDEB.")
    if optimised - first >= MOST_YEARS:
        refuse(run.where("JANFOP"), f"the study spans more than {MOST_YEARS} years. Check JANDEB, JANFIN and JANFOP.")
    if run.get("JANFOP", last) < last:
        deck.problems.warn(run.where("JANFOP"), f"JANFOP is before JANFIN and has no effect: OSCAR runs to {last}.")
    starts = season_starts(deck.group("PGENDM", "demand"))
    months = np.searchsorted(starts if len(starts) == 12 else MONTH_STARTS, np.arange(1, WEEKS + 1), side="right")
    for curve in curves:
        if (curve.kind, curve.name) == ("VAR", "IMOTE") and curve.first_year <= first <= curve.last_year:
            if len(curve.values) != WEEKS or not np.isin(curve.values, np.arange(1, 13)).all():
                refuse(curve.where, "IMOTE gives each of the 52 weeks a month from 1 to 12. Mend the list.")
            months = curve.values.astype(int)
    return Calendar(first, WEEKS, start, stop, (optimised - first + 1) * WEEKS, tuple(months.tolist()))


def _situations(context: Context) -> Situations:
    run, count = context.run, context.run.get("NZZ")
    columns: dict[str, Any] = {"inflow": np.arange(1, count + 1)}
    for column, key in (("weight", "FZZ"), *_CHRONICLE_LISTS.items()):
        context.places["situations", column] = run.where(key if run.has(key) else "NZZ")
        if run.has(key):
            columns[column] = run.values(key, count, "NZZ", cut=True)
    return Situations.of([str(number + 1) for number in range(count)], **columns)


def _rules(context: Context) -> Rules:
    run = context.run
    weights = run.counted("NCL", "FCL") or [1.0] * (not run.has("NCL"))
    if not 1 <= len(weights) <= 1000:
        refuse(run.where("NCL"), "there must be from 1 to 1000 classes. Change NCL.")
    return Rules(
        commitment=bool(run.get("TVOBLI")),
        chained=bool(run.get("BCORTE")),
        energy_reserve=bool(run.get("KHRESE")),
        peak_reserve=bool(run.get("KHRES")),
        class_weights=tuple(weights),
        extra_years=run.get("NIT"),
        export_chronicles=bool(run.get("BZZECR")),
        case_number=run.get("ICASO"),
    )


def _report_idle_chronicles(context: Context, system: System) -> None:
    for family, key in _CHRONICLE_LISTS.items():
        if (
            not system.chronicle_counts[family]
            and context.run.has(key)
            and getattr(system.situations, family).max() > 1
        ):
            where = context.run.where(key)
            context.problems.warn(where, f"{key} has no effect: the case has only one {family} chronicle.")
