"""A day's offers and declarations, put together as plants, their units and their duties."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.formats.settings import Places
from vmargo.hourly.colombia.offers import KNOWN, Offer
from vmargo.hourly.colombia.plant_map import Membership, plants_of
from vmargo.hourly.units.declarations import Declarations, Warmth
from vmargo.hourly.units.duty import Duty, Offered
from vmargo.problems import Problems, Where, nearest, refuse

HOURS = 24
LARGE_MW = 20.0
"""In Colombia, a plant with this much or more must offer a price. Smaller ones may take the market's."""
_WARMTHS: dict[str, Warmth | None] = {"PAP": None, "PAPC": "hot", "PAPT": "warm", "PAPF": "cold"}


@dataclass(frozen=True)
class Machine:
    """A unit as it is offered. Arrays are [hour]."""

    name: str
    available_mw: Floats
    agc_mw: Floats | None = None
    area: str = ""
    """Blank for the first."""
    duty: Duty | None = None


@dataclass(frozen=True)
class Plant:
    """Units under one price. One that has no price is a plant of its own, at zero."""

    name: str
    price: Floats
    units: list[Machine]
    available_mw: Floats
    agc_mw: Floats | None = None
    offered: Offered = Offered()
    duty: Duty | None = None

    @property
    def is_capped(self) -> Flags:
        """[hour] whether it has less available than its units together."""
        return np.asarray(self.available_mw < np.sum([unit.available_mw for unit in self.units], axis=0))

    @property
    def offers_agc(self) -> bool:
        return self.agc_mw is not None or any(unit.agc_mw is not None for unit in self.units)


class _Records:
    """The offers by name, in capitals, and by type. It remembers which were never asked for."""

    def __init__(self, offers: Sequence[Offer]) -> None:
        self._by_name: dict[str, dict[tuple[str, int | None], Offer]] = defaultdict(dict)
        self.spelt: dict[str, str] = {}
        for offer in (offer for offer in offers if offer.family in KNOWN):
            self.spelt.setdefault(offer.name.upper(), offer.name)
            self._by_name[offer.name.upper()][offer.family, offer.configuration] = offer
        self.unused = {id(offer): offer for own in self._by_name.values() for offer in own.values()}

    def of(self, name: str, *families: str) -> list[Offer]:
        return [offer for offer in self._by_name.get(name, {}).values() if offer.family in families]

    def names_with(self, family: str) -> list[str]:
        return [name for name in self._by_name if self.of(name, family)]

    def take(self, name: str, *families: str) -> list[Offer]:
        for offer in (found := self.of(name, *families)):
            self.unused.pop(id(offer), None)
        return found

    def hourly(self, name: str, *families: str, number: int | None = None) -> Floats | None:
        """The record of that configuration, or else the one of none."""
        records = self._by_name.get(name, {})
        keys = [(family, each) for each in (number, None) for family in families]
        if (offer := next((records[key] for key in keys if key in records), None)) is None:
            return None
        self.unused.pop(id(offer), None)
        return np.resize(np.array(offer.numbers), HOURS)

    def offered(self, name: str) -> Offered:
        numbers, fuels = self.hourly(name, "CONF"), self.take(name, "C")
        prices = {(o.configuration, _WARMTHS[o.family]): o.numbers[0] for o in self.take(name, *_WARMTHS)}
        return Offered(None if numbers is None else int(numbers[0]), fuels[0].values[0] if fuels else "", prices)


def offered_plants(
    offers: Sequence[Offer], rules: Declarations, places: Places, own_map: Sequence[Membership], problems: Problems
) -> list[Plant]:
    """`places` are those of the declarations. The first warnings are of prices and large units that lack a match."""
    records, file = _Records(offers), Where(offers[0].where.file)
    if not (priced := records.names_with("P")):
        refuse(file, "has no P record, so nothing has a price. Use a day's file with prices.")
    listed = [
        Membership(places.of("plants", plant), plant, unit)
        for plant, members in rules.plants.items()
        for unit in members
    ]
    units = records.names_with("D")
    plant_of = plants_of(units, priced, [*listed, *own_map])
    # A plant may state its availability by configuration alone.
    plant_of |= {
        name: name for name in records.names_with("DISCONF") if name in priced and name not in plant_of.values()
    }
    if not plant_of:
        refuse(file, "has no D record, so nothing is available. Give each unit's availability.")
    _check_map(listed, own_map, list(plant_of), priced, problems)
    _check_names(rules, places, [*plant_of, *priced], problems)
    problems.raise_errors()
    _warn_of_strays(records, plant_of, priced, problems)

    members: dict[tuple[str, bool], list[str]] = defaultdict(list)
    for unit, plant in plant_of.items():
        members[plant or unit, bool(plant)].append(unit)
    builder = _Builder(records, rules, places, problems)
    plants = [builder.plant(name, own, has_price) for (name, has_price), own in members.items()]
    for name in (name for name in rules.units if name.upper() not in builder.bound):
        problems.warn(places.of("units", name), f"{name} has no unit, so its declaration has no effect.")
    for told in _idle(records, plants, rules):
        problems.warn(file, told)
    return plants


class _Builder:
    def __init__(self, records: _Records, rules: Declarations, places: Places, problems: Problems) -> None:
        self._records, self._rules, self._places, self._problems = records, rules, places, problems
        self._declared = {name.upper(): name for name in rules.units}
        self._areas = {name.upper(): area for area, names in rules.areas.items() for name in names}
        self._agc = {name.upper(): np.full(HOURS, mw) for name, mw in rules.agc_offers_mw.items()}
        self.bound: set[str] = set()
        """The names whose declarations act."""

    def plant(self, name: str, units: list[str], has_price: bool) -> Plant:
        records, offered = self._records, self._records.offered(name)
        price, most_mw = np.zeros(HOURS), None
        if has_price:
            number = self._priced_configuration(name, offered.number)
            offered = dataclasses.replace(offered, number=number)
            price, most_mw = self._price(name, number), records.hourly(name, "DISCONF", number=number)
        machines = [self._machine(unit, name, offered, most_mw) for unit in units]
        available = np.sum([machine.available_mw for machine in machines], axis=0)
        if len(units) > 1 and name in units and has_price:
            told = f"{name} has a D record, and so have other units of it: all are added. Remove it if it is their sum."
            self._problems.warn(records.of(name, "D")[0].where, told)
        available = available if most_mw is None else np.minimum(available, most_mw)
        duty = self._duty(name, available, offered)
        if duty is None and len(units) == 1 and machines[0].duty:
            own = machines[0].duty.offered
            offered = dataclasses.replace(own, start_prices=own.start_prices or offered.start_prices)
            duty, machines = self._duty(units[0], available, offered), [dataclasses.replace(machines[0], duty=None)]
        self._warn_of_start_price(name, offered, duty)
        agc = self._agc.get(name, records.hourly(name, "A", "AGCP"))
        return Plant(records.spelt[name], price, machines, available, agc, offered, duty)

    def _warn_of_start_price(self, name: str, offered: Offered, duty: Duty | None) -> None:
        numbers = [setup.number for setup in duty.setups if setup and setup.start_price is None] if duty else [None]
        records = self._records.of(name, *_WARMTHS)
        if records and any(offered.own_start_price(number, "cold") is None for number in numbers):
            told = f"{records[0].name} has no start price for its configuration {offered.number or 1}"
            self._problems.warn(records[0].where, f"{told}, so it pays the dearest. Add that record, or mend CONF.")

    def _priced_configuration(self, name: str, number: int | None) -> int | None:
        """The offered one. Failing that, of those that have a price of their own, the one with most to give."""
        numbers = [offer.configuration for offer in self._records.of(name, "P")]
        if number is not None or None in numbers:
            return number
        energy = {o.configuration: sum(o.numbers) for o in self._records.of(name, "DISCONF")}
        return max(numbers, key=lambda each: energy.get(each, 0.0))

    def _price(self, name: str, number: int | None) -> Floats:
        if (price := self._records.hourly(name, "P", number=number)) is None:
            where = self._records.of(name, "P")[0].where
            refuse(where, f"{name} offers configuration {number}, which has no price. Add a record P{number}, or P.")
        return price

    def _machine(self, name: str, plant: str, offered: Offered, most_mw: Floats | None) -> Machine:
        records = self._records
        available = records.hourly(name, "D")
        if available is None and (available := most_mw) is None:
            refuse(
                records.of(name, "DISCONF")[0].where, f"{name} lacks DISCONF{offered.number}. Add it, or a D record."
            )
        duty = None
        if name != plant and name in self._declared:
            own = records.offered(name)
            duty = self._duty(
                name, available, Offered(own.number or offered.number, own.fuel or offered.fuel, own.start_prices)
            )
        agc = records.hourly(name, "AGCU") if name == plant else records.hourly(name, "A", "AGCU")
        agc = None if plant in self._agc else agc
        area = self._areas.get(name, self._areas.get(plant, ""))
        return Machine(records.spelt[name], available, self._agc.get(name, agc), area, duty)

    def _duty(self, name: str, available_mw: Floats, offered: Offered) -> Duty | None:
        if (declared := self._declared.get(name)) is None:
            return None
        rules = self._rules
        self.bound.add(name)
        duty = Duty(
            self._records.spelt[name],
            rules.units[declared],
            available_mw,
            offered,
            rules.hours_of_notice,
            rules.redispatch,
        )
        for remark in duty.remarks():
            self._problems.warn(self._places.of("units", declared), remark)
        return duty


def _check_map(
    listed: Sequence[Membership], own_map: Sequence[Membership], units: list[str], priced: list[str], problems: Problems
) -> None:
    """A map in a file of its own serves for many days, so it may name what a day lacks."""
    for row in (*listed, *own_map):
        tell, taken = problems.error if row in listed else problems.warn, any(map(row.takes, units))
        if not taken:
            tell(row.where, f"{row.units} is not a unit of the offer file. {nearest(row.units, units)}")
        if row.plant and row.plant.upper() not in priced:
            tell = problems.error if taken else tell
            tell(row.where, f"{row.plant} has no price in the offer file. {nearest(row.plant, priced)}")


def _check_names(rules: Declarations, places: Places, known: list[str], problems: Problems) -> None:
    named = [
        *((places.of(key, name), name) for key in ("units", "agc_offers_mw") for name in getattr(rules, key)),
        *((places.of("areas", area), name) for area, names in rules.areas.items() for name in names),
    ]
    for where, name in named:
        if name.upper() not in known:
            problems.error(where, f"{name} is not in the offer file. {nearest(name, known)}")


def _warn_of_strays(records: _Records, plant_of: dict[str, str], priced: list[str], problems: Problems) -> None:
    cure = "Say which units are whose in --plants, or under `plants` in the declarations."
    for plant in (plant for plant in priced if plant not in plant_of.values()):
        offer = records.take(plant, *KNOWN)[0]
        problems.warn(offer.where, f"{offer.name} has a price but no unit, so it gives nothing. {cure}")
    free = {unit: records.of(unit, "D")[0] for unit, plant in plant_of.items() if not plant}
    tops = {unit: max(offer.numbers) for unit, offer in free.items()}
    large = sorted((unit for unit in free if tops[unit] >= LARGE_MW), key=tops.__getitem__, reverse=True)
    if large:
        names = ", ".join(f"{free[unit].name} ({tops[unit]:g} MW)" for unit in large)
        problems.warn(free[large[0]].where, f"these large units have no price, so they run first: {names}. {cure}")
    if small := [unit for unit in free if 0 < tops[unit] < LARGE_MW]:
        told = f"{len(small)} units of under {LARGE_MW:g} MW have no price, and run first as minor plants do"
        if alike := [free[unit].name for unit in small if unit.startswith(tuple(priced))]:
            told += f". Among them are {', '.join(alike)}, though their names start like a priced plant's"
        problems.warn(Where(free[small[0]].where.file), f"{told}.")


def _idle(records: _Records, plants: list[Plant], rules: Declarations) -> Iterator[str]:
    never = {"MO", "PRU", "INVD", "PINT", *(family for family in KNOWN if family.endswith("USD"))}
    unused = list(records.unused.values())
    if kinds := sorted({offer.family for offer in unused} & never):
        yield f"records of type {', '.join(kinds)} have no effect on the dispatch."
    if others := [f"{offer.name} {offer.kind}" for offer in unused if offer.family not in never]:
        shown = ", ".join(others[:12]) + ", ..." * (len(others) > 12)
        yield f"these records are of no unit in the dispatch, or of another configuration, and have no effect: {shown}."
    if not rules.agc_mw and any(plant.offers_agc for plant in plants):
        yield "the offers of AGC reserve have no effect, since none is asked for. Give agc_mw in the declarations."
