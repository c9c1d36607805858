"""Says in words why a week came out as it did."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vmargo.analysis.price_parts import PriceSplit
from vmargo.dispatch.family import TOLERANCE
from vmargo.dispatch.passes.dispatcher import Dispatch
from vmargo.dispatch.prices.market import further_prices, report_margins
from vmargo.problems import nearest, refuse
from vmargo.solver.margins import response
from vmargo.system.columns import names_of
from vmargo.system.dates import shown_starts
from vmargo.wording import Say, in_english

SETTERS = {
    "thermal output": "palier {name}", "hydro power": "the water of plant {name}",
    "renewable output": "renewable plant {name}", "shortage": "shortage step {name}", "trade": "trade {name}",
    "unserved demand": "unserved demand in {name}", "surplus": "surplus in {name}",
    "battery charge": "battery {name}", "battery discharge": "battery {name}",
}  # fmt: skip
MOST_OUTAGES = 12
MOST_AREAS, MOST_FUELS = 30, 5
NOTABLE_SHARE = 0.01
"""Of a price: the congestion from which its parts are shown unasked."""


@dataclass(frozen=True)
class Explanation:
    lead: list[str]
    sections: dict[str, list[str]]
    """By title. A line that is indented belongs to the one above it."""

    def __str__(self) -> str:
        parts = ("\n  ".join([title, *lines]) for title, lines in self.sections.items())
        return "\n\n".join(["\n".join(self.lead), *parts])


def explain(done: Dispatch, areas: Sequence[str] = (), say: Say = in_english) -> Explanation:
    """First what went wrong and what binds, then the prices of `areas`, or of those that say most."""
    names = done.model.system.areas.names
    for name in (name for name in areas if name not in names):
        refuse("--area", f"{name} is not an area of the run. {nearest(name, names)}")
    week = _Week(done, say)
    sections = {
        say("Shortage"): list(week.shortages()) or [say("no load was shed")],
        say("Forced outages"): list(week.outages()),
        say("Rules missed"): list(week.missed_rules()),
        say("What binds"): [*week.lines(), *week.fuels(), *week.relaxed()] or [say("no line or fuel is at its limit")],
        say("Water"): list(week.water()),
        say("Prices"): list(week.prices([names.index(name) for name in areas])),
        say("Commitment"): list(week.commitment()),
    }
    return Explanation(list(week.lead()), {title: lines for title, lines in sections.items() if lines})


class _Week:
    """Each method gives the lines of one subject."""

    def __init__(self, done: Dispatch, say: Say) -> None:
        self.done, self.say = done, say
        self.model, self.solution, self.system = done.model, done.solution, done.model.system
        self.report = done.model.report(done.week, done.solution)
        report_margins(done, self.report)
        self.report["subsystems"].update(further_prices(done))
        self.price = self.report["subsystems"]["price"]

    def lead(self) -> Iterator[str]:
        step, balance, price = self.done.week.step, self.model.balance, self.price
        year, week = self.system.calendar.date(step)
        yield self.say(
            "Week {week} of {year}, from {day}, {inflows}: cost {cost:z,.0f} $",
            week=week,
            year=year,
            day=str(shown_starts(self.model.whole_system)[step].astype("datetime64[D]")),
            inflows=self.say("synthetic inflows")
            if self.system.sampling.inflows == "synthetic"
            else self.say("inflow chronicle {chronicle}", chronicle=self.done.week.chronicles["inflow"]),
            cost=self.report["weeks"]["cost"],
        )
        mwh = balance.demand_mw * balance.block_hours
        if (served := mwh > 0).any():
            yield self.say(
                "Demand pays {mean:z,.2f} $/MWh on average, and from {low:z,.2f} to {high:z,.2f} by area and block.",
                mean=(price * mwh).sum() / mwh.sum(),
                low=price[served].min(),
                high=price[served].max(),
            )

    def shortages(self) -> Iterator[str]:
        shed = self.model.shortage.shed_mw(self.solution)
        for area, block in np.argwhere(shed > TOLERANCE):
            yield self.say(
                "{area} sheds {mw:,.1f} MW in block {block}: {causes}",
                area=self.system.areas.names[area],
                mw=shed[area, block],
                block=self.system.blocks.names[block],
                causes="; ".join(self._causes_of_shortage(area, block)),
            )

    def _causes_of_shortage(self, area: int, block: int) -> Iterator[str]:
        thermal, hydro, network, plants = self.model.thermal, self.model.hydro, self.model.network, self.system.plants
        idle = (thermal.offer.max_mw - thermal.output_mw(self.solution)[:, block])[thermal.area == area].sum()
        if idle > 0.5:
            yield self.say("{mw:,.0f} MW of its paliers lack fuel, hours or commitment, or cost more", mw=idle)
        else:
            yield self.say("its paliers are at full power")
        turbines = (self.done.week.at(plants.area) == area) & ~plants.pump
        if (dry := (hydro.available_mw - hydro.power.value(self.solution))[turbines, block].sum()) > 0.5:
            yield self.say("{mw:,.0f} MW of its turbines lack water, or it is worth more later", mw=dry)
        if (sent := -network.net_import(self.solution)[area, block]) > 0.5:
            yield self.say("it sends {mw:,.0f} MW to other areas, on balance", mw=sent)
        full = network.saturated(self.solution)[:, block] & ((network.start == area) | (network.end == area))
        for name in names_of(self.system.lines.names, np.flatnonzero(full)):
            yield self.say("line {name} is full", name=name)

    def outages(self) -> Iterator[str]:
        """The largest first."""
        week, system = self.done.week, self.system
        if not week.working:
            return
        whole_mw = np.append(
            week.drawn(system.paliers.available_mw, "thermal"),
            week.at(system.plants.capacity_mw) * week.drawn(system.plants.availability, "turbines"),
        )
        names = (*system.paliers.names, *system.plants.names)
        lost_mw = whole_mw * (1 - np.append(week.working.paliers, week.working.plants))
        if len(out := np.argsort(-lost_mw, kind="stable")[: np.count_nonzero(lost_mw > TOLERANCE)]):
            shown = ", ".join(f"{names[row]} {lost_mw[row]:,.0f}" for row in out[:MOST_OUTAGES])
            yield self.say(
                "{mw:,.0f} MW are out: {names}", mw=lost_mw.sum(), names=shown + ", ..." * (len(out) > MOST_OUTAGES)
            )
        for name in names_of(system.lines.names, np.flatnonzero(week.working.lines == 0)):
            yield self.say("line {name} has failed", name=name)

    def missed_rules(self) -> Iterator[str]:
        for rule, asset, block, amount, unit in self.model.violations(self.solution):
            if block:
                asset = self.say("{asset} in block {block}", asset=asset, block=self.system.blocks.names[block - 1])
            yield self.say(
                "{rule} at {asset}, by {amount:z,.2f} {unit}",
                rule=self.say(rule),
                asset=asset,
                amount=amount,
                unit=unit,
            )

    def lines(self) -> Iterator[str]:
        network, system, price = self.model.network, self.system, self.price
        in_service = network.in_service
        for name, full in zip(system.lines.names, network.saturated(self.solution) & in_service, strict=True):
            if full.any():
                blocks = ", ".join(names_of(system.blocks.names, np.flatnonzero(full)))
                yield self.say("line {name} is at its limit in block {blocks}", name=name, blocks=blocks)
        count = len(network.senses)
        receiver, sender = network.receiver[:count], network.sender[:count]
        would_pay = price[receiver] * (1 - network.piece_loss[:count, None]) > price[sender] + 0.005
        has_demand = self.model.balance.demand_mw[receiver] > 0
        is_barred = (network.limit_mw == 0) & np.tile(in_service, (2, 1)) & has_demand
        for name in names_of(network.senses, np.flatnonzero((would_pay & is_barred).any(axis=1))):
            yield self.say("line {name} has a limit of 0, though power is worth more at its far end", name=name)
        if len(out := np.flatnonzero(~in_service.all(axis=1))):
            yield self.say("out of service: {names}", names=", ".join(names_of(system.lines.names, out)))

    def fuels(self) -> Iterator[str]:
        fuels, scarcity = self.system.fuels, self.report["fuels"]["scarcity_value"]
        scarce = np.argsort(-scarcity, kind="stable")[: np.count_nonzero(scarcity > TOLERANCE)]
        for fuel in scarce[:MOST_FUELS]:
            yield self.say(
                "fuel {name} is used up: one more {unit} would save {saving:z,.2f} $",
                name=fuels.names[fuel],
                unit=fuels.unit[fuel],
                saving=scarcity[fuel],
            )
        if len(scarce) > MOST_FUELS:
            yield self.say("also used up: {names}", names=", ".join(names_of(fuels.names, scarce[MOST_FUELS:])))

    def relaxed(self) -> Iterator[str]:
        if self.done.relaxed is not None:
            senses = names_of(self.model.network.senses, np.flatnonzero(self.done.relaxed))
            yield self.say("a second dispatch relaxed the flow limit of {names}", names=", ".join(senses))

    def water(self) -> Iterator[str]:
        lakes = self.report["reservoirs"]
        for site in self.system.lakes:
            yield self.say(
                "{name}: {start:z,.1f} -> {end:z,.1f} hm3, worth {value:z,.0f} $/hm3",
                name=self.system.sites.names[site],
                start=lakes["start_hm3"][site],
                end=lakes["end_hm3"][site],
                value=lakes["water_value"][site],
            )
        if (lakes["water_value"][self.system.lakes] < -0.5).any():
            yield self.say("Water is worth less than nothing where a flood ahead may break a limit on its release.")

    def prices(self, chosen: list[int]) -> Iterator[str]:
        """Of a large network, by default the main reference and the dearest and cheapest buses that have demand."""
        split, count = PriceSplit(self.done), len(self.system.areas)
        has_demand = self.model.balance.demand_mw.sum(axis=1) > 0
        if is_large := count > MOST_AREAS and not chosen:
            yield self.say(
                "{count} buses, of which the reference and the extremes are shown. --area names others.", count=count
            )
        for block in range(len(self.system.blocks)):
            shown = chosen or list(range(count))
            if is_large:
                order = [a for a in np.argsort(-self.price[:, block], kind="stable").tolist() if has_demand[a]]
                reference = int(np.bincount(split.reference[:, block]).argmax())
                shown = list(dict.fromkeys([reference, *order[:2], *order[-2:]]))
            yield from self._prices_by_setter(shown, block)
            for area in shown:
                parts = split.of(area, block)
                is_congested = abs(parts.congestion) >= max(0.005, NOTABLE_SHARE * abs(self.price[area, block]))
                if self.system.lines.reactance.any() or chosen or is_congested:
                    yield "  " + self.say(
                        "{area}: energy {energy:z,.2f} at {reference}, loss {loss:+z,.2f}, congestion {rest:+z,.2f}",
                        area=self.system.areas.names[area],
                        energy=parts.energy,
                        reference=self.system.areas.names[split.reference[area, block]],
                        loss=parts.loss,
                        rest=parts.congestion,
                    )

    def _prices_by_setter(self, areas: list[int], block: int) -> Iterator[str]:
        grouped: dict[str, list[str]] = {}
        for area in areas:
            price = self.say("{area} {price:z,.2f}", area=self.system.areas.names[area], price=self.price[area, block])
            grouped.setdefault(self._setter(area, block), []).append(price)
        for setter, prices in grouped.items():
            yield self.say(
                "block {block}: set by {setter}: {prices} $/MWh",
                block=self.system.blocks.names[block],
                setter=setter,
                prices=", ".join(prices),
            )

    def _setter(self, area: int, block: int) -> str:
        """The two columns that one more MW of demand would move most."""
        lp, found = self.model.lp, []
        moves = response(self.done.solver, lp, self.solution, self.model.balance.rows.index[area, block])
        for span in (span for span in lp.column_spans if span.rule in SETTERS):
            part = abs(span.within(moves)[:, block])
            found += [
                (-part[row], SETTERS[span.rule], span.assets[row]) for row in np.flatnonzero(part > 0.02).tolist()
            ]
        setters = [self.say(text, name=name) for _, text, name in sorted(found)[:2]]
        if len(setters) == 2:
            return self.say("{first} and {second}", first=setters[0], second=setters[1])
        return setters[0] if setters else self.say("no single unit")

    def commitment(self) -> Iterator[str]:
        thermal, names = self.model.thermal, self.system.paliers.names
        stopped = thermal.committed & (thermal.output.upper[:, 0] == 0) & (thermal.offer.max_mw > 0)
        groups = {
            self.say("by the base pass"): self.done.base,
            self.say("by the TVP pass"): self.done.peakers,
            self.say("left off"): stopped,
        }
        for label, chosen in groups.items() if thermal.committed.any() else ():
            yield f"{label}: {', '.join(names_of(names, np.flatnonzero(chosen))) or self.say('none')}"
