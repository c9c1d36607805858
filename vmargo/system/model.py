"""`System`: everything that a study knows about a power system, in one set of units and no file format."""

from __future__ import annotations

import dataclasses
import hashlib
import typing
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.system import grid, hydro, thermal, time
from vmargo.system.columns import Component, at
from vmargo.system.machines import Machines
from vmargo.system.rivers import Rivers
from vmargo.system.sampling import Sampling


@dataclass(frozen=True)
class Rules:
    """Switches of the whole study."""

    commitment: bool = False
    """Run the base, TVP and final passes instead of one dispatch."""
    chained: bool = False
    """Start each situation from the stocks with which the one before ended."""
    energy_reserve: bool = False
    peak_reserve: bool = False
    class_weights: tuple[float, ...] = (1.0,) * 5
    """Weights of OSCAR's hydraulicity classes, driest first."""
    extra_years: int = 0
    """Times that OSCAR repeats the last year to settle the final values."""
    export_chronicles: bool = True
    """Whether the wide export lists each situation as well as the mean."""
    case_number: int = 1


@dataclass(frozen=True, eq=False)
class System:
    calendar: time.Calendar
    blocks: time.Blocks
    situations: time.Situations
    areas: grid.Areas
    shortage_steps: grid.ShortageSteps
    name: str = ""
    rules: Rules = Rules()
    reserve_areas: grid.ReserveAreas = field(default_factory=grid.ReserveAreas.of)
    lines: grid.Lines = field(default_factory=grid.Lines.of)
    flow_limits: grid.FlowLimits = field(default_factory=grid.FlowLimits.of)
    thermometers: thermal.Thermometers = field(default_factory=thermal.Thermometers.of)
    fuels: thermal.Fuels = field(default_factory=thermal.Fuels.of)
    paliers: thermal.Paliers = field(default_factory=thermal.Paliers.of)
    palier_fuels: thermal.PalierFuels = field(default_factory=thermal.PalierFuels.of)
    units: thermal.Units = field(default_factory=thermal.Units.of)
    renewables: grid.Renewables = field(default_factory=grid.Renewables.of)
    batteries: grid.Batteries = field(default_factory=grid.Batteries.of)
    sites: hydro.Sites = field(default_factory=hydro.Sites.of)
    plants: hydro.Plants = field(default_factory=hydro.Plants.of)
    small_stations: hydro.SmallStations = field(default_factory=hydro.SmallStations.of)
    channels: hydro.Channels = field(default_factory=hydro.Channels.of)
    level_curves: hydro.LevelCurves = field(default_factory=hydro.LevelCurves.of)
    surface_curves: hydro.SurfaceCurves = field(default_factory=hydro.SurfaceCurves.of)
    seepage_curves: hydro.SeepageCurves = field(default_factory=hydro.SeepageCurves.of)
    power_curves: hydro.PowerCurves = field(default_factory=hydro.PowerCurves.of)
    efficiency_curves: hydro.EfficiencyCurves = field(default_factory=hydro.EfficiencyCurves.of)
    flood_rules: hydro.FloodRules = field(default_factory=hydro.FloodRules.of)
    joint_releases: hydro.JointReleases = field(default_factory=hydro.JointReleases.of)
    declared_values: hydro.DeclaredValues = field(default_factory=hydro.DeclaredValues.of)
    terminal_cuts: hydro.TerminalCuts = field(default_factory=hydro.TerminalCuts.of)
    terminal_slopes: hydro.TerminalSlopes = field(default_factory=hydro.TerminalSlopes.of)
    exchanges: grid.Exchanges = field(default_factory=grid.Exchanges.of)
    export_backing: grid.ExportBacking = field(default_factory=grid.ExportBacking.of)
    offtakes: grid.Offtakes = field(default_factory=grid.Offtakes.of)
    local_minimums: grid.LocalMinimums = field(default_factory=grid.LocalMinimums.of)
    whole_limits_mw: Floats | None = None
    """For a part of a case, such as one step: the `largest_limits_mw` of the whole."""
    sampling: Sampling = Sampling()
    """It belongs to the study, so the tables of a case do not hold it."""

    def components(self) -> Iterator[tuple[str, Component]]:
        return ((key, getattr(self, key)) for key in component_types())

    @cached_property
    def largest_limits_mw(self) -> Floats:
        """[sense] each line forward, and then each backward. The segments of its losses are parts of this."""
        own = np.append(self.lines.forward_mw.max(axis=(0, 2)), self.lines.backward_mw.max(axis=(0, 2)))
        return own if self.whole_limits_mw is None else self.whole_limits_mw

    def when_dispatched(self, by_step: Floats) -> Floats:
        """[step dispatched, ...] of values whose first axis is the step."""
        return by_step[np.array(self.calendar.dispatched) % len(by_step)]

    def has_batteries_at(self, step: int) -> bool:
        """Any that can take, hold and give something."""
        stores = self.batteries
        takes = (at(stores.charge_mw, step) != 0).any(axis=1)
        return bool((takes & at(stores.power_mw, step).any(axis=1) & (at(stores.energy_mwh, step) > 0)).any())

    def outage_shares(self) -> Floats:
        """[step dispatched, line] the expected share of the hours in which both its limits are 0."""
        hours = self.dispatched_hours
        forward, backward = map(self.when_dispatched, (self.lines.forward_mw, self.lines.backward_mw))
        planned = ((forward + backward == 0) * hours[:, None]).sum(axis=2) / hours.sum(axis=1, keepdims=True)
        return np.asarray(planned + (1 - planned) * self.when_dispatched(self.lines.outage_rate))

    @cached_property
    def machines(self) -> Machines:
        return Machines(self.calendar, self.blocks.hours.sum(axis=1), self.paliers, self.units, self.plants, self.lines)

    @cached_property
    def has_outages(self) -> bool:
        parts = self.paliers, self.units, self.plants, self.lines
        return any((part.outage_rate > 0).any() for part in parts) and len(self.machines) > 0

    @cached_property
    def lakes(self) -> Ints:
        """The sites that can store water."""
        return np.flatnonzero(self.sites.max_hm3.max(axis=0) > 0)

    @cached_property
    def optimised_lakes(self) -> Ints:
        return self.lakes[self.sites.optimised[self.lakes]]

    @cached_property
    def capacity_hm3(self) -> Floats:
        """The largest volume of each site over the horizon."""
        return self.sites.max_hm3.max(axis=0)

    @cached_property
    def pondage_hm3(self) -> Floats:
        """[step, site] what it can cycle in a day. A lake at an end of a pump in service cycles at most its volume."""
        plants, sites = self.plants, np.arange(len(self.sites))
        joins = plants.pump[:, None] & ((plants.site[:, None] == sites) | (plants.flows_to[:, None] == sites))
        is_basin = ((plants.capacity_mw > 0) @ joins) & (self.capacity_hm3 > 0)
        return np.where(is_basin, np.minimum(self.sites.pondage_hm3, self.capacity_hm3), self.sites.pondage_hm3)

    @cached_property
    def dispatched_hours(self) -> Floats:
        """[step dispatched, block]"""
        return self.blocks.hours[np.array(self.calendar.dispatched) % len(self.blocks.hours)]

    @cached_property
    def season_hours(self) -> Floats:
        """[step of a year] its length, when it first comes in the study."""
        calendar, hours = self.calendar, self.blocks.hours.sum(axis=1)
        steps = calendar.start + (np.arange(calendar.steps_per_year) - calendar.start) % calendar.steps_per_year
        return np.asarray(hours[steps % calendar.steps % len(hours)])

    @cached_property
    def dispatched_years(self) -> Ints:
        """[step dispatched] its year, from 0."""
        return np.array(self.calendar.dispatched) // self.calendar.steps_per_year

    def weights(self, situation: int) -> Floats:
        """[year dispatched] the probability of one of the case's own situations."""
        years = np.arange(self.dispatched_years[-1] + 1)
        return self.situations.probability[(situation + years) % len(self.situations)]

    def serves_offtakes(self, generators: str) -> Floats:
        """[generator, offtake] 1 where one of the `paliers`, or of the `plants`, serves an offtake."""
        source = self.offtakes.palier if generators == "paliers" else self.offtakes.plant
        return (np.arange(len(getattr(self, generators)))[:, None] == source).astype(float)

    @cached_property
    def dual_fuel(self) -> Flags:
        """[palier] whether it burns both gas and a liquid, which is any fuel but gas, coal and uranium."""
        kind, palier, count = self.fuels.kind[self.palier_fuels.fuel], self.palier_fuels.palier, len(self.paliers)
        gas, liquid = kind == "gas", ~np.isin(kind, ("gas", "coal", "uranium"))
        return (np.bincount(palier, gas, count) > 0) & (np.bincount(palier, liquid, count) > 0)

    @cached_property
    def rivers(self) -> Rivers:
        """With the plants that are in service at some step of the study."""
        steps = np.arange(self.calendar.start, self.calendar.horizon) % len(self.plants.capacity_mw)
        return self._rivers_with(np.asarray(self.plants.capacity_mw[steps].any(axis=0)))

    def rivers_at(self, step: int) -> Rivers:
        """With the plants that are in service then."""
        return self._rivers_with(at(self.plants.capacity_mw, step) > 0)

    def _rivers_with(self, in_service: Flags) -> Rivers:
        if (key := in_service.tobytes()) not in self._rivers:
            self._rivers[key] = Rivers(self.sites, self.plants.take(np.flatnonzero(in_service)), self.channels)
        return self._rivers[key]

    @cached_property
    def _rivers(self) -> dict[bytes, Rivers]:
        return {}

    @cached_property
    def as_repeated(self) -> System:
        """For OSCAR's repeats of the last year, which have the recorded inflows and no forecast."""
        recorded, inflow = self.sites.recorded_inflow_m3s, self.sites.inflow_m3s
        if not np.isfinite(recorded).any():
            return self
        steps = np.arange(self.calendar.steps)
        recorded, inflow = (part[:, steps % part.shape[1]] for part in (recorded, inflow))
        sites = self.sites.replace(
            inflow_m3s=np.where(np.isfinite(recorded), recorded, inflow), recorded_inflow_m3s=-np.inf
        )
        return dataclasses.replace(self, sites=sites)

    @cached_property
    def chronicle_counts(self) -> dict[str, int]:
        """By family, how many every column that has some can give, besides the mean."""
        lengths: dict[str, set[int]] = {family: set() for family in time.FAMILIES}
        for _, component in self.components():
            for key, spec in component.columns().items():
                if spec.chronicles:
                    lengths[spec.chronicles].add(len(getattr(component, key)) - 1)
        return {family: min(counts - {0}, default=0) for family, counts in lengths.items()}

    def inflow_paths(self, chronicles: Sequence[int] = ()) -> Floats:
        """[path, step, site] the record: the chronicles asked for; else the situations' own paths, if they change
        chronicle by step; else every chronicle but the mean.
        """
        inflow, steps = self.sites.inflow_m3s, np.arange(self.calendar.steps)
        if not chronicles and self.situations.change_by_step:
            drawn = self.situations.inflow_chronicles(steps, self.calendar)
        else:
            drawn = np.array(list(chronicles) or range(min(1, len(inflow) - 1), len(inflow)))[:, None]
        return np.asarray(inflow[drawn % len(inflow), steps % inflow.shape[1]])

    @cached_property
    def top_price(self) -> float:
        """The cost or price that is furthest from zero, in $/MWh. Penalties are multiples of it."""
        links = self.exchanges
        prices = (
            *(self.shortage_steps.cost, self.renewables.cost / self.renewables.node_factor),
            np.abs(self.palier_fuels.cost).max(axis=0) / self.paliers.node_factor.min(axis=0)[self.palier_fuels.palier],
            *(links.import_contract_price, links.export_contract_price),
            *(links.import_spot_price, links.export_spot_price),
        )
        return max(float(np.abs(price).max(initial=1.0)) for price in prices)

    @cached_property
    def epochs(self) -> Ints:
        """A number for each step. Steps with the same number share the LP's matrix."""
        steps = np.arange(self.calendar.steps)
        changes = steps % self.calendar.steps_per_year == 0
        structural = [
            getattr(component, key)
            for _, component in self.components()
            for key, spec in component.columns().items()
            if spec.structural
        ]
        for values in (values for values in (*structural, self.pondage_hm3, self.closed_lines) if len(values) > 1):
            differs = values[steps % len(values)] != values[(steps - 1) % len(values)]
            changes |= differs.any(axis=tuple(range(1, values.ndim)))
        return np.cumsum(changes)

    @cached_property
    def closed_lines(self) -> Flags:
        """[step, line, block] where Kirchhoff's voltage law binds a line: it has a reactance, and is in service."""
        lines = self.lines
        if not lines.reactance.any():
            return np.zeros((1, len(lines), 1), dtype=bool)
        parts = lines.reactance[:, :, None], lines.forward_mw, lines.backward_mw
        steps = np.arange(max(map(len, parts)))
        reactance, forward, backward = (part[steps % len(part)] > 0 for part in parts)
        return np.asarray(reactance & (forward | backward))

    def with_blocks_of(self, step: int) -> System:
        """Without the blocks that have no hours in a step."""
        count = int(np.count_nonzero(at(self.blocks.hours, step)))
        if count == len(self.blocks):
            return self
        if count not in self._shorter:
            parts: dict[str, Any] = {name: component.first_blocks(count) for name, component in self.components()}
            parts |= {"blocks": self.blocks.take(np.arange(count)), "whole_limits_mw": self.largest_limits_mw}
            self._shorter[count] = dataclasses.replace(self, **parts)
        return self._shorter[count]

    @cached_property
    def _shorter(self) -> dict[int, System]:
        return {}

    @cached_property
    def fingerprints(self) -> dict[str, str]:
        """A digest of each part, so that a changed input can be named."""
        parts = {"calendar": _digest(repr(self.calendar).encode()), "rules": _digest(repr(self.rules).encode())}
        for name, component in self.components():
            parts[f"{name}.names"] = _digest(repr(component.names).encode())
            for key in component.columns() if len(component) else ():
                values = getattr(component, key)
                content = repr(values.tolist()).encode() if values.dtype.kind == "U" else values.data
                parts[f"{name}.{key}"] = _digest(repr(values.shape).encode(), content)
        return parts | {f"sample.{key}": _digest(repr(value).encode()) for key, value in self._drawn_from().items()}

    def _drawn_from(self) -> dict[str, object]:
        """Nothing, where nothing is drawn. The count is no part of it, so that a sample can be extended."""
        sampling, screen = self.sampling, self.sampling.screen
        if not sampling.is_sample:
            return {"seed": sampling.seed} if self.has_outages else {}
        ranking = screen and (screen.failures.rate, screen.failures.memory, screen.machine_mw, screen.margin_mw)
        return {
            "seed": sampling.seed,
            "inflows": sampling.inflows,
            "recent_inflows": sorted(sampling.recent_m3s.items()),
            "stratify": sampling.stratify,
            "screen": ranking and _digest(*(part.tobytes() for part in ranking)),
        }

    def parts_unlike(self, fingerprints: Mapping[str, str | None]) -> list[str]:
        """Of the parts that it shares with the fingerprints of some release, those that differ.

        A later release adds keys to the calendar and the rules only at their end, each with a default.
        """
        known = {key: [found] for key, found in self.fingerprints.items()}
        for key, settings in (("calendar", self.calendar), ("rules", self.rules)):
            fields = list(dataclasses.fields(settings))
            while fields and getattr(settings, fields[-1].name) == fields.pop().default:
                shown = ", ".join(f"{each.name}={getattr(settings, each.name)!r}" for each in fields)
                known[key].append(_digest(f"{type(settings).__qualname__}({shown})".encode()))
        return [key for key, given in fingerprints.items() if given not in known.get(key, [given])]


@cache
def component_types() -> dict[str, type[Component]]:
    """The components of a System by name, each after those that it refers to, itself aside."""
    hints = typing.get_type_hints(System)
    found = {name: kind for name, kind in hints.items() if isinstance(kind, type) and issubclass(kind, Component)}
    return {"reserve_areas": found.pop("reserve_areas"), **found}


def _digest(*pieces: bytes | memoryview) -> str:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return digest.hexdigest()[:16]
