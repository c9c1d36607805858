"""The balance of power, and the limits of lines, renewables, batteries, trade and shedding."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats
from vmargo.results.audit.books import Books, gathered
from vmargo.results.audit.fuel import palier_mw


def check(books: Books) -> None:
    _balance(books)
    _lines(books)
    _voltage_law(books)
    _renewables(books)
    _trade(books)
    _own_duties(books)
    if len(books.system.batteries):
        _batteries(books)


def _balance(books: Books) -> None:
    system, names = books.system, books.system.areas.names

    def at_buses(mw: Floats, areas: np.ndarray) -> Floats:
        return gathered(mw, books.weekly(areas), len(names))

    demand, shed, surplus = (books[f"subsystems.{key}"] for key in ("demand_mw", "shed_mw", "surplus_mw"))
    books.equal("Hours are the case's", names, books["subsystems.hours"], books.block_h[:, None])
    books.equal("Demand is the case's", names, demand, books.drawn(system.areas.demand_mw, "demand"))
    books.within("No more is shed than is asked for", names, shed, demand)
    books.within("No more is shed than is asked for", names, books["subsystems.voltage_reduction_mw"], shed)
    books.equal("What is dumped is owned up to", names, surplus, books.missed("surplus", names, by_block=True))

    flow, offtakes = books["lines.flow_mw"], books["offtakes.mw"]
    arriving = np.abs(flow) - books["lines.loss_mw"]
    produced = (
        at_buses(palier_mw(books) - system.serves_offtakes("paliers") @ offtakes, system.paliers.area)
        + at_buses(books["hydro.mw"] - system.serves_offtakes("plants") @ offtakes, system.plants.area)
        + at_buses(books["renewables.mw"], system.renewables.area)
        + at_buses(books["exchanges.import_mw"] - books["exchanges.export_mw"], system.exchanges.area)
        + at_buses(np.where(flow > 0, -flow, arriving), system.lines.start)
        + at_buses(np.where(flow < 0, flow, arriving), system.lines.end)
    )
    if len(system.batteries):
        produced += at_buses(books["batteries.discharge_mw"] - books["batteries.charge_mw"], system.batteries.area)
    books.equal(
        "Supply meets demand", names, produced + shed - surplus, demand, at_buses(np.abs(flow), system.lines.start)
    )
    unbending = (
        at_buses(palier_mw(books), system.paliers.area)
        + at_buses(np.maximum(books["hydro.mw"], 0.0), system.plants.area)
        + at_buses(books["exchanges.import_mw"], system.exchanges.area)
    )
    books.within("An area dumps only what its own plants and imports give", names, surplus, unbending)


def _lines(books: Books) -> None:
    lines, terms, flow = books.system.lines, books.system.flow_limits, books["lines.flow_mw"]
    demand, is_second = books["subsystems.demand_mw"], books["weeks.second_dispatch"][:, :, None] > 0
    loss = np.abs(flow) * books.weekly(lines.loss)[:, :, None]
    for sense, sign in (("forward", 1), ("backward", -1)):
        given, limit = getattr(lines, f"{sense}_mw"), books[f"lines.{sense}_limit_mw"]
        line = np.where(books.weekly(terms.active) & (terms.backward == (sign < 0)), terms.line, -1)
        has_terms = gathered(np.ones(line.shape), line, len(lines))[:, :, None] > 0
        by_shares = (
            gathered(books.weekly(share)[:, :, None] * demand[:, terms.area], line, len(lines))
            for share in (terms.share, terms.relaxed_share)
        )
        own_mw = books.weekly(given) * books.working("lines")[:, :, None]
        usual, relaxed = (np.minimum(own_mw, np.where(has_terms, mw, np.inf)) for mw in by_shares)
        lawful = np.where(is_second & (np.abs(limit - relaxed) < np.abs(limit - usual)), relaxed, usual)
        books.equal("A line's limits are the case's", lines.names, limit, lawful)
        sent = np.maximum(sign * flow, 0.0)
        books.at_most("A flow is within its limits", lines.names, sent, limit)
        # The square of the flow, taken on the chord of its segment.
        width = np.maximum(given.max(axis=(0, 2)) / lines.loss_segments, 1e-12)[:, None]
        foot = np.floor(sent / width) * width
        loss += books.weekly(lines.square_loss)[:, :, None] * (foot**2 + (sent - foot) * (2 * foot + width))
    books.equal("Losses follow the flow", lines.names, books["lines.loss_mw"], loss)
    room = np.minimum(books["lines.forward_limit_mw"] - flow, books["lines.backward_limit_mw"] + flow)
    saturated = books["lines.saturated"]
    books.equal("A saturated line is at a limit", lines.names, saturated, (saturated > 0) & (room < 1e-3))


def _voltage_law(books: Books) -> None:
    """The flows on lines with a reactance must be those that some angles at the buses give."""
    system, lines, flow = books.system, books.system.lines, books["lines.flow_mw"]
    if not lines.reactance.any():
        return
    reactance, start, end = map(books.weekly, (lines.reactance, lines.start, lines.end))
    in_service = (books.weekly(lines.forward_mw) + books.weekly(lines.backward_mw)) * books.working("lines")[
        :, :, None
    ] > 0
    closed = np.broadcast_to((reactance > 0)[:, :, None] & in_service, flow.shape)
    networks: dict[bytes, list[tuple[int, int]]] = {}
    for week, block in np.argwhere(books.block_h > 0).tolist():
        parts = closed[week, :, block], reactance[week], start[week], end[week]
        networks.setdefault(b"".join(part.tobytes() for part in parts), []).append((week, block))
    lawful, buses = flow.copy(), np.eye(len(system.areas))
    for cells in networks.values():
        weeks, blocks = np.array(cells).T
        week, chosen = weeks[0], np.flatnonzero(closed[weeks[0], :, blocks[0]])
        incidence, ohms = buses[start[week, chosen]] - buses[end[week, chosen]], reactance[week, chosen, None]
        if len(chosen):
            drops = flow[weeks, chosen[:, None], blocks] * ohms
            weights = ohms**-0.5
            angles = np.linalg.lstsq(incidence * weights, np.nan_to_num(drops * weights), rcond=None)[0]
            lawful[weeks, chosen[:, None], blocks] = incidence @ angles / ohms
    books.equal("Flows obey Kirchhoff's voltage law", lines.names, flow, lawful, 10 * np.abs(flow).max(initial=0.0))


def _renewables(books: Books) -> None:
    plants, offered = books.system.renewables, books["renewables.available_mw"]
    given = np.minimum(books.drawn(plants.available_mw, "renewable"), plants.capacity_mw[:, None])
    books.equal("A renewable plant's offer is the case's", plants.names, offered, given)
    books.within("A renewable plant stays within its offer", plants.names, books["renewables.mw"], offered)


def _trade(books: Books) -> None:
    links, law = books.system.exchanges, "Trade is within its offers, limits and contracts"
    for way in ("import", "export"):
        total, contract, spot = (books[f"exchanges.{way}{part}_mw"] for part in ("", "_contract", "_spot"))
        offered = books.drawn(getattr(links, f"{way}_mw"), "exchange")[:, :, None]
        books.equal("Trade is contract plus spot", links.names, total, contract + spot)
        books.at_most(law, links.names, total, np.minimum(offered, books.weekly(getattr(links, f"{way}_limit_mw"))))
        books.within(law, links.names, contract, books.weekly(getattr(links, f"{way}_contract_mw"))[:, :, None])
        books.at_least(law, links.names, spot, 0.0)
    pledges = books.system.export_backing
    backed = np.where(links.needs_backing, gathered(books.weekly(pledges.mw), pledges.exchange, len(links)), np.inf)
    books.at_most(law, links.names, books["exchanges.export_contract_mw"], backed[:, :, None])


def _own_duties(books: Books) -> None:
    """Outside demand, and the minimums of regions."""
    system, served, thermal_mw, hydro_mw = books.system, books["offtakes.mw"], palier_mw(books), books["hydro.mw"]
    names, asked = system.offtakes.names, books.weekly(system.offtakes.mw)[:, :, None]
    output = system.serves_offtakes("paliers").T @ thermal_mw + system.serves_offtakes("plants").T @ np.abs(hydro_mw)
    books.equal("Outside demand is the case's", names, books["offtakes.asked_mw"], asked)
    books.within("Outside demand gets no more than its generator gives", names, served, np.minimum(asked, output))

    minimums, regions = system.local_minimums, np.array(system.local_minimums.names, dtype=str)[:, None]
    small_mw = ((regions == system.plants.region) & system.plants.fictitious) @ hydro_mw
    own = (regions == system.paliers.region) @ thermal_mw + books.weekly(minimums.hydro_share)[:, :, None] * small_mw
    short = np.maximum(books.drawn(minimums.required_mw, "demand") - own, 0.0)
    owned = books.missed("area minimum", minimums.names, by_block=True)
    books.equal("A region's minimum is met, or owned up to", minimums.names, owned, short)


def _batteries(books: Books) -> None:
    stores, names = books.system.batteries, books.system.batteries.names
    taken, given, stored = (books[f"batteries.{key}"] for key in ("charge_mw", "discharge_mw", "stored_mwh"))
    power_mw, charge_mw, law = (
        books.weekly(stores.power_mw),
        books.weekly(stores.charge_mw),
        "A battery is within its limits",
    )
    books.within(law, names, given, power_mw)
    books.within(law, names, taken, np.where(charge_mw < 0, power_mw, charge_mw))
    books.within(law, names, stored, books.weekly(stores.energy_mwh)[:, :, None])
    books.at_most("A battery does not take and give at once", names, np.minimum(taken, given), 0.0)
    dumped = np.take_along_axis(books["subsystems.surplus_mw"], books.weekly(stores.area)[:, :, None], axis=1)
    books.at_most("A battery gives nothing where power is dumped", names, np.minimum(given, dumped), 0.0)
    hours_a_day = (books.block_h / np.maximum(books.week_h / 24, 1.0))[:, None]
    gained = hours_a_day * (taken * stores.charge_efficiency[:, None] - given / stores.discharge_efficiency[:, None])
    before = np.roll(stored, 1, axis=2)
    before[:, :, 0] = stored[np.arange(len(stored)), :, np.count_nonzero(books.block_h, axis=1) - 1]
    books.equal("A battery's energy balances", names, stored, before + gained)
    plants = books.system.renewables.names
    from_plants = gathered(taken, stores.charges_from, len(plants))
    books.at_most("A battery takes no more than its own plant gives", plants, from_plants, books["renewables.mw"])
