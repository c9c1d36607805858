"""The dispatch of one day from offers, declarations and a demand forecast."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from vmargo.arrays import Flags, Floats
from vmargo.dispatch.family import TOLERANCE
from vmargo.formats.settings import Places
from vmargo.hourly.colombia.day_lines import DayLines
from vmargo.hourly.colombia.fleet import Machine, Plant
from vmargo.hourly.units.agc import Reserve, missed_price
from vmargo.hourly.units.commitment import Commitment, allowances
from vmargo.hourly.units.declarations import Configuration, Declarations, Unit
from vmargo.hourly.units.duty import Duty
from vmargo.hourly.units.violations import breach_rows, violations_table
from vmargo.problems import Problems, Where, nearest
from vmargo.solver.choice import choosing
from vmargo.solver.highs import SolverError
from vmargo.solver.integers import Allowance, Found, allow_the_least, solve_whole
from vmargo.solver.lp import LinearProgram
from vmargo.solver.margins import one_more
from vmargo.solver.solver import Solver
from vmargo.solver.terms import Sketch, Terms

FORMAT_VERSION = 1
_WITHOUT_RULES = Unit(configurations=[Configuration.model_construct(minimum_mw=0.0)])
"""For a plant that has a start price and no declaration: it is off at first, and has no minimum."""


def check_areas(
    rules: Declarations, places: Places, demand: Mapping[str, Floats], file: str, problems: Problems
) -> None:
    """`file` is that of the demand."""
    if "start" in rules.model_fields_set:
        problems.warn(
            places.of("start"), "start has no effect on a day, which has no stores, but on the weeks of a run."
        )
    named = [(places.of("areas", area), area) for area in rules.areas]
    named += [(places.of("lines", name), end) for name, line in rules.lines.items() for end in (line.start, line.end)]
    for where, area in named:
        if area not in demand:
            problems.error(where, f"area {area} has no demand column. {nearest(area, demand)}")
    for name in (name for name, line in rules.lines.items() if line.start == line.end):
        problems.error(places.of("lines", name), f"{name} ends where it starts. Give it two areas.")
    if stranded := [area for area in list(demand)[1:] if area not in {area for _, area in named}]:
        told = f"each column is an area, and no plant or line supplies {', '.join(stranded)}, whose demand is shed."
        problems.warn(Where(file, 1), f"{told} Remove those columns, or give `areas` or `lines` in the declarations.")
    area_of: dict[str, str] = {}
    for area, name in ((area, name) for area, names in rules.areas.items() for name in names):
        if area_of.setdefault(name.upper(), area) != area:
            problems.warn(places.of("areas", area), f"{name} is in {area_of[name.upper()]} too, which has no effect.")


def dispatch_day(
    plants: Sequence[Plant], demand: Mapping[str, Floats], rules: Declarations, gap: float
) -> tuple[dict[str, pd.DataFrame], float, float]:
    """The result tables, the cost and the gap reached. A price is that of one more MWh, with the commitment held."""
    guarded = np.zeros(len(next(iter(demand.values()))), dtype=bool)
    while True:
        day = _Day(plants, demand, rules, guarded)
        found, solver, lp = day.commit(gap), _solver(), day.lp
        lp.lower[day.sketch.integers] = lp.upper[day.sketch.integers] = found.values[day.sketch.integers]
        solution = solver.solve(lp)
        if not (circling := day.lines.circling(solution.values) & ~guarded).any():
            break
        guarded = guarded | circling
    prices = one_more(solver, lp, solution, day.balances)[0].reshape(len(demand), -1).round(7) + 0.0
    reached = max(solution.objective - found.bound, 0.0) / max(abs(solution.objective), 1e-9)
    return day.tables(solution.values + 0.0, prices), solution.objective, round(reached, 9)


def _solver() -> Solver:
    with choosing("highs"):
        return Solver()


class _Day:
    """In each area and hour:  output + net import + shed - surplus = demand."""

    def __init__(
        self, plants: Sequence[Plant], demand: Mapping[str, Floats], rules: Declarations, guarded: Flags
    ) -> None:
        self._plants, self._demand, self.lp = plants, demand, LinearProgram()
        self.sketch = sketch = Sketch(self.lp, len(guarded))
        self._reserve, self.lines = Reserve(sketch, rules.agc_mw), DayLines(sketch, rules.lines, guarded)
        self._outputs: dict[str, Terms] = {}
        self._commitments: list[tuple[Commitment, Terms]] = []
        for plant in plants:
            self._add_plant(plant)
        shortage_price = _default_shortage_price(plants) if rules.shortage_price is None else rules.shortage_price
        saved_price = max((float(plant.price.max()) for plant in plants if plant.offers_agc), default=0.0)
        self._reserve.close(missed_price(shortage_price, saved_price))
        self._shed = {area: sketch.variable("shed", area, cost=shortage_price) for area in demand}
        self._surplus = {area: sketch.variable("surplus", area) for area in demand}
        self.balances = np.concatenate([self._add_balance(area) for area in demand])
        surplus = Allowance(self.lp, "surplus", sketch.total(self._surplus.values()).columns.ravel())
        self._allowances = [*allowances(sketch, [commitment for commitment, _ in self._commitments]), surplus]
        self.lp.close()
        sketch.write()

    def _add_plant(self, plant: Plant) -> None:
        sketch, bands = self.sketch, []
        for unit in plant.units:
            output = self._outputs[unit.name] = sketch.variable("output", unit.name, unit.available_mw, plant.price)
            offered_mw = plant.agc_mw if unit.agc_mw is None else unit.agc_mw
            bands.append(
                self._reserve.band(unit.name, output, unit.available_mw, 0.0 if offered_mw is None else offered_mw)
            )
            if unit.duty:
                self._commit(unit.duty, output, bands[-1])
        output, band = sketch.total(self._outputs[unit.name] for unit in plant.units), sketch.total(bands)
        sketch.at_most("availability", plant.name, output + band, plant.available_mw, plant.is_capped)
        if plant.agc_mw is not None and len(band.columns):
            sketch.at_most("AGC offer", plant.name, band, plant.agc_mw)
        if plant.duty:
            self._commit(plant.duty, output, band)
        elif units := _started_as_a_plant(plant):
            output = sketch.total(self._outputs[unit.name] for unit in units)
            self._commit(_duty_of_starts(plant, units), output, sketch.zero)

    def _commit(self, duty: Duty, output: Terms, band: Terms) -> None:
        self._commitments.append((commitment := Commitment(self.sketch, duty, output), output))
        if len(band.columns):
            commitment.hold(band)

    def _add_balance(self, area: str) -> np.ndarray:
        first = next(iter(self._demand))
        units = [unit.name for plant in self._plants for unit in plant.units if (unit.area or first) == area]
        supply = self.sketch.total(self._outputs[unit] for unit in units) + self.lines.net_import(area)
        supply += self._shed[area] - self._surplus[area]
        return self.sketch.at_most("balance", area, supply, self._demand[area], equal=True)

    def commit(self, gap: float) -> Found:
        for allowance in self._allowances:
            allowance.allow(0.0)
        if (found := solve_whole(self.lp, self.sketch.integers, gap)) is None:
            allow_the_least(self.lp, self.sketch.integers, self._allowances)
            found = solve_whole(self.lp, self.sketch.integers, gap)
        if found is None:
            raise SolverError("HiGHS lost the schedule that it had found")
        for commitment, _ in self._commitments:
            commitment.ramps.ease(found.values)
        return found

    def tables(self, values: Floats, prices: Floats) -> dict[str, pd.DataFrame]:
        hour = np.arange(1, self.sketch.periods + 1)
        units = [(plant.name, unit.name) for plant in self._plants for unit in plant.units]
        generation = {
            "name": np.repeat([unit for _, unit in units], len(hour)),
            "hour": np.tile(hour, len(units)),
            "mw": np.concatenate([self._outputs[unit].value(values) for _, unit in units]),
            "plant": np.repeat([plant for plant, _ in units], len(hour)),
            "agc_mw": np.concatenate([self._reserve.band_mw(unit, values) for _, unit in units]),
        }
        areas = {
            "area": np.repeat(list(self._demand), len(hour)),
            "hour": np.tile(hour, len(self._demand)),
            "demand_mw": np.concatenate(list(self._demand.values())),
            "shed_mw": np.concatenate([shed.value(values) for shed in self._shed.values()]),
            "price": prices.ravel(),
        }
        return {
            "generation": pd.DataFrame(generation),
            "prices": pd.DataFrame(areas),
            "reserve": pd.concat([pd.DataFrame({"hour": hour}), self._reserve.table(values)], axis=1),
            "lines": self.lines.table(values),
            "violations": self._violations(values),
        }

    def _violations(self, values: Floats) -> pd.DataFrame:
        """The checker names what a unit could not keep to."""
        rows = []
        for commitment, output in self._commitments:
            duty, mw = commitment.duty, output.value(values).tolist()
            if duty.setup_before.minimum_mw:
                rows += breach_rows(duty, mw)
        slacks = [("surplus", area, surplus) for area, surplus in self._surplus.items()]
        for rule, asset, slack in (*slacks, ("AGC reserve", "system", self._reserve.missed)):
            rows += [(rule, asset, hour, mw, "MW") for hour, mw in enumerate(slack.value(values), 1) if mw > TOLERANCE]
        return violations_table(rows)


def _started_as_a_plant(plant: Plant) -> list[Machine]:
    """The units that share the plant's start price, if it has one: those without one of their own."""

    def has_its_own(duty: Duty | None) -> bool:
        return bool(
            duty and (duty.offered.start_prices or any(c.start_price is not None for c in duty.unit.configurations))
        )

    return [unit for unit in plant.units if any(plant.offered.start_prices.values()) and not has_its_own(unit.duty)]


def _duty_of_starts(plant: Plant, units: Sequence[Machine]) -> Duty:
    was_on = _WITHOUT_RULES.model_copy(update={"last_mw": sum(unit.duty.last_mw for unit in units if unit.duty)})
    available_mw = np.minimum(plant.available_mw, np.sum([unit.available_mw for unit in units], axis=0))
    return Duty(plant.name, was_on, available_mw, plant.offered)


def _default_shortage_price(plants: Sequence[Plant]) -> float:
    """So high that a start is cheaper than one MWh shed."""
    starts = [plant.offered.start_price(None, "cold") for plant in plants]
    return max(10.0, *(10 * float(plant.price.max()) for plant in plants), *starts)
