"""&COMBUS, stocks and AJUGAS: the fuels and what limits them."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Floats
from vmargo.deck.groups import Group
from vmargo.deck.layouts import WEEKS
from vmargo.prepare.context import Context, Names
from vmargo.prepare.factors import Factors
from vmargo.prepare.starts import earlier_ends
from vmargo.prepare.weather import temperatures
from vmargo.problems import refuse
from vmargo.system.columns import with_mean
from vmargo.system.thermal import Fuels

KINDS = {"GA": "gas", "FO": "fuel oil", "DO": "gas oil", "CA": "coal", "UR": "uranium"}
DAM3_A_WEEK = 7000.0
"""In one million m3 a day."""


@dataclass(frozen=True)
class FuelList:
    names: Names
    groups: list[Group]
    types: list[str]
    """GAS, CN or blank."""
    classes: list[str]

    @classmethod
    def read(cls, context: Context) -> FuelList:
        groups = context.deck.groups("COMBUS")
        names = context.named("a fuel of PGENTH", ((group.get("ACB"), group.where("ACB")) for group in groups), "fuels")
        types = [group.get("ACBTYP").upper().rstrip(".") for group in groups]
        for group, kind in zip(groups, types, strict=True):
            if kind not in ("GAS", "CN", ""):
                refuse(group.where("ACBTYP"), f"ACBTYP is '{kind}'. Give 'GAS', 'CN.' or a blank.")
        return cls(names, groups, types, [group.get("CLASE").upper() for group in groups])

    def of_type(self, kind: str, context: Context) -> Names:
        chosen = [name for name, other in zip(self.names.names, self.types, strict=True) if other == kind]
        return Names(f"a fuel of type {kind} in PGENTH", chosen, context.problems)


def prepare_fuels(context: Context, fuels: FuelList, factors: Factors) -> Fuels:
    gases, stocked = fuels.of_type("GAS", context), fuels.of_type("CN", context)
    quotas, deliveries, starts = {}, {}, {}
    more = 1 + factors.change("GAS TOT") if len(gases) else np.ones(1)
    with context.problems.section():
        if len(gases):
            quotas = {name: quota * more for name, quota in zip(gases.names, _quotas(context, gases), strict=True)}
    if len(stocked):
        context.deck.rows("SCNAP", "a fuel of type CN")
        always = np.ones((context.calendar.steps, len(stocked)))
        deliveries = dict(
            zip(stocked.names, context.yearly_chronicles("SCNAP", stocked, (0, 1, 2), always), strict=True)
        )
    listed = context.run.names("NCN", "ACN")
    if context.run.get("BSKINI") and len(stocked):
        starts = earlier_ends(context, "SCN", stocked)
    for name, stock in zip(listed, context.run.values("SCNDEB", len(listed), "ACN"), strict=True):
        if stocked.find(name, context.run.where("ACN")) is not None:
            if name in starts and stock:
                told = f"SCNDEB of {name} has no effect: with BSKINI=1, SCN gives its stock."
                context.problems.warn(context.run.where("SCNDEB"), told, idle="SCNDEB")
            starts.setdefault(name, np.array([stock]))
    rows = []
    for name, group, kind, cost_class in zip(fuels.names.names, fuels.groups, fuels.types, fuels.classes, strict=True):
        rows.append(
            {"name": name, "unit": group.get("UCB"), "kcal_per_unit": group.get("WPCI"), "limited": bool(kind)}
            | {"kind": "gas" if kind == "GAS" else KINDS.get(cost_class, cost_class.lower())}
            | {
                "quota": quotas.get(name, 0.0),
                "quota_factor": more if name in quotas else 1.0,
                "delivery": deliveries.get(name, 0.0),
                "start_stock": starts.get(name, 0.0),
            }
            | {"max_stock": _storage(context, group) if kind == "CN" else 0.0}
        )
    return Fuels.of_rows(rows)


def _storage(context: Context, group: Group) -> Floats:
    sizes = group.values("SCBMAX") or [1e12]
    if len(first := group.values("JANSCB")) == 1:
        years = list(range(first[0], first[0] + len(sizes)))
    else:
        years = group.values("JANSCB", len(sizes), "SCBMAX") if first or len(sizes) > 1 else [0]
    if min(years) > context.years[0]:
        told = f"JANSCB starts in {min(years)}, so the first SCBMAX of {group.get('ACB')} is taken before that too."
        context.problems.warn(group.where("JANSCB"), f"{told} Give one from {context.years[0]} on.")
    return context.held(((year, 1, size) for year, size in zip(years, sizes, strict=True)), fill=sizes[0])[:, 0]


def _quotas(context: Context, gases: Names) -> list[Floats]:
    """For each gas, [chronicle, step] in dam3 a week."""
    deck = context.deck
    group, always = deck.group("AGAS"), np.ones((context.calendar.steps, len(gases)))
    method, listed = group.get("KAJUS"), group.names("NGA", "RGAS")
    for name in listed:
        gases.find(name, group.where("RGAS"))
    if method == 0:
        return [np.zeros((1, 1))] * len(gases)
    if deck.has("SGAAP") and (method == 1 or not deck.has("SGAAPB")):
        return context.yearly_chronicles("SGAAP", gases, (2, 0, 1), always)

    rows = context.rows_in_study("SGAAPB", "a fuel of type GAS")
    for row in rows:
        if row.values[7:].min() < 0:
            context.problems.error(row.where, "a weekly quota is negative. Give 0 or more.")
    base = context.complete("SGAAPB", context.weekly(rows, gases, 1, 0), gases.names)
    floor = context.weekly(deck.rows("SGAAPM"), gases, 1, 0, fill=-1.0)
    if method == 1:
        return list(DAM3_A_WEEK * np.maximum(base, floor).T[:, None])

    terms = np.zeros((context.calendar.steps, len(gases), 7))
    for row in rows:
        if row.keys[1] in gases.index:
            terms[context.weeks_of(row.keys[0]), gases.index[row.keys[1]]] = row.values[:7]
    if method == 3:
        dated = defaultdict(list)
        for row in deck.rows("SGAAPCOEF", "KAJUS=3"):
            dated[context.find_dated(gases, row.keys[2], row.where, row.keys[0])].append((*row.keys[:2], row.values))
        terms[:, :, :4] = np.stack([context.held(dated[gas], 4, 0.0) for gas in range(len(gases))], axis=1)
        most = context.weekly(deck.rows("SGAAPMAX", "KAJUS=3"), gases, 1, 0)
        terms[:, :, 4] = context.complete("SGAAPMAX", most, gases.names, terms[:, :, :4].any(axis=2))
    series = dict(zip(listed, group.values("IDTEMP", len(listed), "RGAS"), strict=True))
    result = []
    for gas, name in enumerate(gases.names):
        quota = base[None, :, gas]
        if terms[:, gas, :4].any():
            if name not in series:
                refuse(group.where("RGAS"), f"{name} varies with temperature but is not in RGAS. Add it.")
            degrees = temperatures(context, series[name], group.where("IDTEMP"), f"KAJUS={method}")
            quota = _by_temperature(
                np.tile(degrees[min(1, len(degrees) - 1) :], len(context.years)), base[:, gas], terms[:, gas]
            )
        quota = DAM3_A_WEEK * np.maximum(quota, floor[:, gas])
        result.append(with_mean(quota) if len(quota) > 1 else quota)
    return context.aligned("TEMPHI", result)


def _by_temperature(degrees: Floats, base: Floats, terms: Floats) -> Floats:
    """Zero under T1, rising to the base at T2, flat to T3, rising to GMX at T4; only from week SINI to SFIN."""
    t1, t2, t3, t4, most, first, last = terms.T

    def ramp(low: Floats, high: Floats) -> Floats:
        return np.where(
            high > low, np.clip((degrees - low) / np.where(high > low, high - low, 1), 0, 1), degrees >= low
        )

    week = np.arange(len(base)) % WEEKS + 1
    inside = np.where(first <= last, (first <= week) & (week <= last), (first <= week) | (week <= last))
    quota = base * ramp(t1, t2) + np.maximum(most - base, 0) * ramp(t3, t4) * (degrees > t3)
    return np.where(inside & terms[:, :4].any(axis=1), quota, base)
