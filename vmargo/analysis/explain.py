"""Says in words why a week came out as it did."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from vmargo.analysis.price_parts import PriceSplit
from vmargo.arrays import Floats
from vmargo.dispatch.family import TOLERANCE, Report
from vmargo.dispatch.passes import Dispatch
from vmargo.dispatch.prices import report_margins
from vmargo.problems import nearest, refuse
from vmargo.solver.margins import response
from vmargo.system.columns import names_of
from vmargo.system.dates import step_starts

_SETTERS = {
    "thermal output": "palier {}", "hydro power": "the water of plant {}", "renewable output": "renewable plant {}",
    "shortage": "shortage step {}", "trade": "trade {}", "unserved demand": "unserved demand in {}",
    "surplus": "surplus in {}", "battery charge": "battery {}", "battery discharge": "battery {}",
}  # fmt: skip
MOST_AREAS = 30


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


def _number(value: float, decimals: int = 2, sign: str = "") -> str:
    return f"{value:{sign}z,.{decimals}f}"


def explain(done: Dispatch, areas: Sequence[str] = ()) -> Iterator[str]:
    """First what went wrong and what binds, then the prices of `areas`, or of those that say most."""
    model, solution, system = done.model, done.solution, done.model.system
    for name in (name for name in areas if name not in system.areas.names):
        refuse("--area", f"{name} is not an area of the run. {nearest(name, system.areas.names)}")
    report = model.report(done.week, solution)
    report_margins(done, report)
    year, week = system.calendar.date(done.week.step)
    day, cost = step_starts(model.whole_system)[done.week.step].astype("datetime64[D]"), report["weeks"]["cost"]
    chronicle = done.week.chronicles["inflow"]
    yield f"Week {week} of {year}, from {day}, inflow chronicle {chronicle}: cost {_number(cost, 0)} $"
    price, mwh = report["subsystems"]["price"], model.balance.demand_mw * model.balance.block_hours
    if (served := mwh > 0).any():
        span = f"from {_number(price[served].min())} to {_number(price[served].max())}"
        yield f"Demand pays {_number((price * mwh).sum() / mwh.sum())} $/MWh on average, and {span} by area and block."
    sections = {
        "Shortage": [*(list(_shortages(done)) or ["  no load was shed"]), *_missed_rules(done)],
        "What binds": list(_limits(done, report)) or ["  no line or fuel is at its limit"],
        "Water": list(_water(done, report)),
        "Prices": list(_prices(done, price, [system.areas.names.index(name) for name in areas])),
        "Commitment": list(_commitment(done)),
    }
    for title, lines in (section for section in sections.items() if section[1]):
        yield from (f"\n{title}", *lines)


def _missed_rules(done: Dispatch) -> Iterator[str]:
    for rule, asset, block, amount, unit in done.model.violations(done.solution):
        where = f" in block {done.model.system.blocks.names[block - 1]}" if block else ""
        yield f"  rule missed: {rule} at {asset}{where}, by {_number(amount)} {unit}"


def _limits(done: Dispatch, report: Report) -> Iterator[str]:
    network, system = done.model.network, done.model.system
    in_service = network.in_service
    for name, full in zip(system.lines.names, network.saturated(done.solution) & in_service, strict=True):
        if full.any():
            blocks = names_of(system.blocks.names, np.flatnonzero(full))
            yield f"  line {name} is at its limit in block {', '.join(blocks)}"
    price, count = report["subsystems"]["price"], len(network.senses)
    receiver, sender = network.receiver[:count], network.sender[:count]
    would_pay = price[receiver] * (1 - network.piece_loss[:count, None]) > price[sender] + 0.005
    is_barred = (network.limit_mw == 0) & np.tile(in_service, (2, 1)) & (done.model.balance.demand_mw[receiver] > 0)
    for sense in np.flatnonzero((would_pay & is_barred).any(axis=1)).tolist():
        yield f"  line {network.senses[sense]} has a limit of 0, though power is worth more at its far end"
    if len(out := np.flatnonzero(~in_service.all(axis=1))):
        yield f"  out of service: {', '.join(names_of(system.lines.names, out))}"
    scarcity = report["fuels"]["scarcity_value"]
    for fuel in np.flatnonzero(scarcity > TOLERANCE):
        saving = f"one more {system.fuels.unit[fuel]} would save {_number(scarcity[fuel])} $"
        yield f"  fuel {system.fuels.names[fuel]} is used up: {saving}"
    if done.relaxed is not None:
        senses = names_of(network.senses, np.flatnonzero(done.relaxed))
        yield f"  a second dispatch relaxed the flow limit of {', '.join(senses)}"


def _water(done: Dispatch, report: Report) -> Iterator[str]:
    system, lakes = done.model.system, report["reservoirs"]
    for site in system.lakes:
        volumes = f"{_number(lakes['start_hm3'][site], 1)} -> {_number(lakes['end_hm3'][site], 1)} hm3"
        yield f"  {system.sites.names[site]}: {volumes}, worth {_number(lakes['water_value'][site], 0)} $/hm3"


def _prices(done: Dispatch, price: Floats, chosen: list[int]) -> Iterator[str]:
    """Of a large network, by default the main reference and the dearest and cheapest buses that have demand."""
    system, split = done.model.system, PriceSplit(done)
    names, has_demand = system.areas.names, done.model.balance.demand_mw.sum(axis=1) > 0
    is_large = len(names) > MOST_AREAS and not chosen
    if is_large:
        yield f"  {len(names)} buses, of which the reference and the extremes are shown. --area names others."
    for block, name in enumerate(system.blocks.names):
        shown = chosen or list(range(len(names)))
        if is_large:
            order = [area for area in np.argsort(-price[:, block], kind="stable").tolist() if has_demand[area]]
            shown = list(dict.fromkeys([int(np.bincount(split.reference[:, block]).argmax()), *order[:2], *order[-2:]]))
        grouped: dict[str, list[str]] = {}
        for area in shown:
            grouped.setdefault(_price_setters(done, area, block), []).append(
                f"{names[area]} {_number(price[area, block])}"
            )
        yield from (f"  block {name}: set by {setter}: {', '.join(prices)} $/MWh" for setter, prices in grouped.items())
        for area in shown:
            loss, congestion = (parts := split.of(area, block)).loss, parts.congestion
            if system.lines.reactance.any() or chosen or abs(congestion) >= 0.005:
                energy = f"energy {_number(parts.energy)} at {names[split.reference[area, block]]}"
                rest = f"loss {_number(loss, sign='+')}, congestion {_number(congestion, sign='+')}"
                yield f"    {names[area]}: {energy}, {rest}"


def _commitment(done: Dispatch) -> Iterator[str]:
    thermal, names = done.model.thermal, done.model.system.paliers.names
    stopped = thermal.committed & (thermal.output.upper[:, 0] == 0) & (thermal.offer.max_mw > 0)
    groups = {"by the base pass": done.base, "by the TVP pass": done.peakers, "left off": stopped}
    for label, chosen in groups.items() if thermal.committed.any() else ():
        yield f"  {label}: {', '.join(names_of(names, np.flatnonzero(chosen))) or 'none'}"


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
            f"{idle:z,.0f} MW of its paliers lack fuel, hours or commitment, or cost more"
            if idle > 0.5
            else "its paliers are at full power"
        ]
        causes += [f"{dry:,.0f} MW of its turbines lack water, or it is worth more later"] * bool(dry > 0.5)
        causes += [f"line {name} is full" for name in names_of(system.lines.names, np.flatnonzero(full))]
        yield (
            f"  {system.areas.names[area]} sheds {shed[area, block]:,.1f} MW in block "
            f"{system.blocks.names[block]}: {'; '.join(causes)}"
        )
