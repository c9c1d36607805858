"""Says in words why a week came out as it did."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vmargo.dispatch.family import TOLERANCE
from vmargo.dispatch.passes import Dispatch
from vmargo.dispatch.prices import report_margins
from vmargo.solver.margins import response
from vmargo.system.columns import names_of

_SETTERS = {
    "thermal output": "palier {}", "hydro power": "the water of plant {}", "renewable output": "renewable plant {}",
    "shortage": "shortage step {}", "trade": "trade {}", "unserved demand": "unserved demand in {}",
    "surplus": "surplus in {}",
}  # fmt: skip


def _price_setters(done: Dispatch, area: int, block: int) -> str:
    """The columns that one more MW of demand would move, largest first."""
    model, found = done.model, []
    moves = response(done.solver, model.lp, done.solution, model.balance.rows.index[area, block])
    for span in (span for span in model.lp.column_spans if span.rule in _SETTERS):
        part = span.within(moves)[:, block]
        found += [
            (-abs(part[row]), _SETTERS[span.rule].format(span.assets[row]))
            for row in np.flatnonzero(abs(part) > 0.02).tolist()
        ]
    return " and ".join(text for _, text in sorted(found)[:2]) or "no single unit"


def explain(done: Dispatch) -> Iterator[str]:
    model, solution, system = done.model, done.solution, done.model.system
    report, areas = model.report(done.week, solution), system.areas.names
    report_margins(done, report)
    year, week = system.calendar.date(done.week.step)
    yield (
        f"Week {week} of {year}, inflow chronicle {done.week.chronicles['inflow']}: cost "
        f"{report['weeks']['cost']:,.0f} $"
    )
    yield "\nPrices"
    for block, name in enumerate(system.blocks.names):
        grouped: dict[str, list[str]] = {}
        for area, price in enumerate(report["subsystems"]["price"][:, block]):
            grouped.setdefault(_price_setters(done, area, block), []).append(f"{areas[area]} {price:.2f}")
        yield from (f"  block {name}: set by {setter}: {', '.join(prices)} $/MWh" for setter, prices in grouped.items())
    yield "\nWater"
    lakes = report["reservoirs"]
    for site in system.lakes:
        yield (
            f"  {system.sites.names[site]}: {lakes['start_hm3'][site]:,.1f} -> {lakes['end_hm3'][site]:,.1f} "
            f"hm3, worth {lakes['water_value'][site]:,.0f} $/hm3"
        )
    yield "\nWhat binds"
    for line, full in enumerate(model.network.saturated(solution)):
        if full.any():
            yield (
                f"  line {system.lines.names[line]} is at its limit in block "
                f"{', '.join(names_of(system.blocks.names, np.flatnonzero(full)))}"
            )
    scarcity = report["fuels"]["scarcity_value"]
    for fuel in np.flatnonzero(scarcity > TOLERANCE):
        yield (
            f"  fuel {system.fuels.names[fuel]} is used up: one more {system.fuels.unit[fuel]} would save "
            f"{scarcity[fuel]:,.2f} $"
        )
    if done.relaxed is not None:
        yield (
            f"  a second dispatch relaxed the flow limit of "
            f"{', '.join(names_of(model.network.flow.assets, np.flatnonzero(done.relaxed)))}"
        )
    if model.thermal.committed.any():
        yield "\nCommitment"
        stopped = model.thermal.committed & (model.thermal.output.upper[:, 0] == 0) & (model.thermal.offer.max_mw > 0)
        for label, chosen in (
            ("by the base pass", done.base),
            ("by the TVP pass", done.peakers),
            ("left off", stopped),
        ):
            yield f"  {label}: {', '.join(names_of(system.paliers.names, np.flatnonzero(chosen))) or 'none'}"
    yield "\nShortage"
    yield from list(_shortages(done)) or ["  no load was shed"]
    for rule, asset, _, amount, unit in model.violations(solution):
        yield f"  rule missed: {rule} at {asset}, by {amount:,.2f} {unit}"


def _shortages(done: Dispatch) -> Iterator[str]:
    model, solution, system = done.model, done.solution, done.model.system
    shed, network, thermal = model.shortage.shed_mw(solution), model.network, model.thermal
    for area, block in np.argwhere(shed > TOLERANCE):
        here = thermal.area == area
        idle = (thermal.offer.max_mw - thermal.output_mw(solution)[:, block])[here].sum()
        plants = done.week.at(system.plants.area) == area
        dry = (model.hydro.available_mw - model.hydro.power.value(solution))[plants & ~system.plants.pump, block].sum()
        full = network.saturated(solution)[:, block] & ((network.start == area) | (network.end == area))
        causes = [
            f"{idle:,.0f} MW of its paliers lack fuel, hours or commitment, or cost more"
            if idle > 0.5
            else "its paliers are at full power"
        ]
        causes += [f"{dry:,.0f} MW of its turbines lack water, or it is worth more later"] * bool(dry > 0.5)
        causes += [f"line {name} is full" for name in names_of(system.lines.names, np.flatnonzero(full))]
        yield (
            f"  {system.areas.names[area]} sheds {shed[area, block]:,.1f} MW in block "
            f"{system.blocks.names[block]}: {'; '.join(causes)}"
        )
