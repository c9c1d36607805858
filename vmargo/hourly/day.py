"""The dispatch of one day from offers, declarations and a demand forecast."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import highspy
import numpy as np
import pandas as pd

from vmargo.arrays import Floats
from vmargo.hourly.commitment import Commitment
from vmargo.hourly.declarations import Declarations
from vmargo.hourly.offers import Offer
from vmargo.problems import Problems, Where, nearest, refuse
from vmargo.solver.highs import new_highs

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Resource:
    """A unit as it is offered. Arrays are [hour]."""

    name: str
    available_mw: Floats
    price: Floats
    agc_mw: Floats
    start_price: float = 0.0


def offered_resources(offers: list[Offer], rules: Declarations, problems: Problems) -> list[Resource]:
    """Each unit with its plant's price: by `plants`, else the price whose name is the longest start of its own."""
    records = {(o.name, o.kind): np.resize(np.array(o.values, dtype=float), 24) for o in offers if o.kind != "C"}
    units, plants = ([name for name, kind in records if kind == wanted] for wanted in ("D", "P"))
    file, plant_of = (
        Where(offers[0].where.file),
        {unit: plant for plant, members in rules.plants.items() for unit in members},
    )
    if not plants:
        refuse(file, "has no P record, so nothing has a price. Use a day's file with prices.")
    named = [(name, units) for name in (*rules.units, *plant_of, *(u for area in rules.areas.values() for u in area))]
    for name, known in [*named, *((name, plants) for name in rules.plants)]:
        if name not in known:
            problems.error(Where("declarations"), f"{name} is not in the offer file. {nearest(name, known)}")
    resources, takers, none = [], [], np.zeros(24)
    for name in units:
        plant = plant_of.get(name) or max((p for p in plants if name.startswith(p)), key=len, default="")
        takers += [name] * bool(not plant and records[name, "D"].any())
        configuration = int(records.get((name, "CONF"), [1])[0])
        start_price = float(records.get((name, f"PAP{configuration}"), none)[0])
        agc = records.get((name, "A"), records.get((name, "AGCU"), none))
        resources.append(Resource(name, records[name, "D"], records.get((plant, "P"), none), agc, start_price))
    if takers:
        problems.warn(
            file,
            f"{len(takers)} units have no price and are dispatched first: {', '.join(takers)}. Map them in `plants`.",
        )
    if idle := sorted({o.kind for o in offers} & {"AGCP", "MO", "PRU", "INVD", "PINT", "C"}):
        problems.warn(file, f"records of type {', '.join(idle)} have no effect on the dispatch.")
    return resources


def dispatch_day(
    resources: Sequence[Resource], demand: Mapping[str, Floats], rules: Declarations, gap: float
) -> tuple[dict[str, pd.DataFrame], float, float]:
    """The result tables, the cost and the gap reached. Prices come from the LP with every integer fixed."""
    highs, hours = new_highs(), range(len(next(iter(demand.values()))))
    area_of = {unit: area for area, members in rules.areas.items() for unit in members}
    for area in (*rules.areas, *(end for line in rules.lines.values() for end in (line.start, line.end))):
        if area not in demand:
            refuse("declarations", f"area {area} has no demand column. {nearest(area, demand)}")
    shortage = rules.shortage_price or 10 * max(1.0, *(resource.price.max() for resource in resources))
    shed = {area: [highs.addVariable(obj=shortage) for _ in hours] for area in demand}
    supply = {area: [1 * column for column in columns] for area, columns in shed.items()}
    missed = [highs.addVariable(obj=0.9 * shortage) for _ in hours]
    reserve, output = [1 * column for column in missed], {}
    for unit in resources:
        mw = output[unit.name] = [highs.addVariable(0, unit.available_mw[t], unit.price[t]) for t in hours]
        declared = rules.units.get(unit.name)
        tied = declared and Commitment(highs, declared, rules, unit.available_mw.tolist(), mw, unit.start_price)
        for t in hours:
            supply[area_of.get(unit.name, next(iter(demand)))][t] += mw[t]
            if rules.agc_mw and unit.agc_mw[t]:
                # The band is the same up and down, and lies between the minimum and the availability.
                band = highs.addVariable(0, unit.agc_mw[t])
                floor = tied.level[t] - tied.setup.minimum_mw * tied.on[t] if tied and hasattr(tied, "on") else mw[t]
                highs.addConstrs([mw[t] + band <= unit.available_mw[t], band - floor <= 0])
                reserve[t] += band
    for line in rules.lines.values():
        for sender, receiver in ((line.start, line.end), (line.end, line.start)):
            for t in hours:
                flow = highs.addVariable(0, line.mw)
                supply[sender][t] -= flow
                supply[receiver][t] += (1 - line.loss) * flow
    balances = {area: [highs.addConstr(supply[area][t] == demand[area][t]) for t in hours] for area in demand}
    highs.addConstrs([reserve[t] >= rules.agc_mw for t in hours])
    highs.setOptionValue("mip_rel_gap", gap)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        refuse(
            "declarations",
            "no schedule meets them all. Check each unit's last state against its availability and the demand.",
        )
    integers = np.flatnonzero([kind == highspy.HighsVarType.kInteger for kind in highs.getLp().integrality_]).astype(
        np.int32
    )
    reached, fixed = (
        highs.getInfo().mip_gap if len(integers) else 0.0,
        np.round(highs.getSolution().col_value)[integers],
    )
    highs.changeColsIntegrality(len(integers), integers, np.zeros(len(integers), np.uint8))
    highs.changeColsBounds(len(integers), integers, fixed, fixed)
    highs.run()
    x, y = highs.getSolution().col_value, highs.getSolution().row_dual
    areas = [
        (a, t + 1, demand[a][t], x[shed[a][t].index], y[balances[a][t].index] + 0.0) for a in demand for t in hours
    ]
    tables = {
        "generation": pd.DataFrame(
            [(n, t + 1, x[mw[t].index] + 0.0) for n, mw in output.items() for t in hours],
            columns=["name", "hour", "mw"],
        ),
        "prices": pd.DataFrame(areas, columns=["area", "hour", "demand_mw", "shed_mw", "price"]),
        "reserve": pd.DataFrame({"hour": [t + 1 for t in hours], "missed_mw": [x[column.index] for column in missed]}),
    }
    return tables, highs.getObjectiveValue(), reached
