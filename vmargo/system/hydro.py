"""Rivers: sites, the plants and channels between them, their curves, operating rules and declared water values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy import inf

from vmargo.arrays import Flags, Floats, Ints, Texts
from vmargo.system.columns import BY_SITUATION, BY_STEP, NONE, Component, column
from vmargo.system.time import Calendar

HM3_PER_M3S_HOUR = 0.0036


@dataclass(frozen=True, eq=False)
class Sites(Component):
    """Points of a river where water balances in each step. A site that can store water is a lake."""

    inflow_m3s: Floats = column(
        "Incremental inflow.", "m3/s", 0.0, BY_STEP, chronicles="inflow", low=-inf, blank_is_doubtful="max_hm3"
    )
    recorded_inflow_m3s: Floats = column(
        "Where `inflow_m3s` holds a forecast, the inflow of OSCAR's repeats of the last year; -inf takes `inflow_m3s`.",
        "m3/s",
        -inf,
        BY_STEP,
        chronicles="inflow",
        low=-inf,
    )
    max_hm3: Floats = column("Useful volume.", "hm3", 0.0, BY_STEP)
    start_hm3: Floats = column("Volume at the start.", "hm3", 0.0, BY_SITUATION, blank_is_doubtful="max_hm3")
    final_hm3: Floats = column("Volume that it must hold when the last step dispatched ends.", "hm3", 0.0)
    pondage_hm3: Floats = column(
        "What it can fill and draw once a day, to move water between blocks; 0 balances each block.", "hm3", inf
    )
    spills_to: Ints = column("Site that receives its spill; empty for the sea.", default=NONE, refers="sites")
    max_spill_m3s: Floats = column("Capacity of the spillway.", "m3/s", inf)
    spill_cost: Floats = column("Makes a lake keep water of no value; not a reported cost.", "$/hm3", 0.01)
    optimised: Flags = column("Whether OSCAR values its water.", default=True)
    levels: Ints = column("Slices in OSCAR's table.", default=10, kind=int, low=1, high=1000)
    default_value: Floats = column("Value of water that nothing else values.", "$/hm3", 0.0, low=-inf)
    valued_up_to_hm3: Floats = column("Volume above which water is worth nothing.", "hm3", inf, BY_STEP)
    min_hm3: Floats = column("Volume below which only the minimum release leaves.", "hm3", 0.0, BY_STEP)
    target_hm3: Floats = column("Volume below which each step's end is charged `target_cost`.", "hm3", 0.0, BY_STEP)
    target_cost: Floats = column(
        "It steers the dispatch, and is not a reported cost.", "$/hm3", 0.0, BY_STEP, blank_is_doubtful="target_hm3"
    )
    seeps_to: Ints = column("Site that receives its seepage; empty for the sea.", default=NONE, refers="sites")
    evaporation_mm_day: Floats = column("Evaporation from its surface.", "mm/day", 0.0, BY_STEP)
    diversion_m3s: Floats = column("Flow taken out of the river.", "m3/s", 0.0, BY_STEP)
    min_release_m3s: Floats = column("Least mean flow turbined and spilled.", "m3/s", 0.0, BY_STEP)
    max_release_m3s: Floats = column("Most mean flow turbined and spilled.", "m3/s", inf, BY_STEP)
    release_ratio: Floats = column("Most that a release may grow or shrink in a step.", "", inf, BY_STEP, low=1)


@dataclass(frozen=True, eq=False)
class Plants(Component):
    """Turbines and pumps. MW = 3.6 x `kwh_per_m3` x m3/s."""

    area: Ints = column("Area it feeds.", axes=BY_STEP, refers="areas", structural=True)
    region: Texts = column("Region, for local minimums.", default="")
    station: Texts = column("Power station.", default="")
    company: Texts = column("Owner.", default="")
    site: Ints = column("Site that it takes water from.", refers="sites")
    flows_to: Ints = column("Site that receives the water; empty for the sea.", default=NONE, refers="sites")
    pump: Flags = column("Whether it consumes power to lift water.", default=False)
    fictitious: Flags = column("Whether it stands for many small plants.", default=False)
    capacity_mw: Floats = column("Installed power; 0 while out of service.", "MW", axes=BY_STEP)
    availability: Floats = column("Share of machines available.", "", 1.0, BY_STEP, chronicles="turbines", high=1)
    machines_m3s: Floats = column("Flow through all its machines; scales with availability.", "m3/s", inf)
    max_flow_m3s: Floats = column("Most flow, whatever the availability.", "m3/s", inf)
    base_flow_m3s: Floats = column("Flow imposed in every block.", "m3/s", 0.0)
    min_mw: Floats = column("Output imposed in every block, as far as it has the power.", "MW", 0.0, BY_STEP)
    kwh_per_m3: Floats = column("Energy of its water where no curve applies.", "kWh/m3", low=1e-9)
    peaking: Floats = column("Share of its energy that may move between blocks.", "", 1.0, high=1)
    loss: Floats = column("Share of its output that is lost.", "", 0.0, high=0.99)
    own_share: Floats = column("Share of its output that belongs to this system.", "", 1.0, high=1)
    diversion_m3s: Floats = column(
        "Its part of its site's diversion, which `entry` and `remove` take away with it.", "m3/s", 0.0
    )
    has_site_rules: Flags = column(
        "Whether they take away its site's rules of release, level and flood too.", default=False
    )
    machines: Ints = column("Equal machines, each of which fails by itself.", default=1, kind=int, low=1, high=1000)
    outage_rate: Floats = column("Share of the time that each machine is on forced outage.", "", 0.0, BY_STEP, high=1)
    repair_hours: Floats = column("Mean time to repair; with 0, each step draws anew.", "h", 0.0)


@dataclass(frozen=True, eq=False)
class SmallStations(Component):
    """The stations that a fictitious plant stands for. They share its output in proportion to their weights."""

    plant: Ints = column("Plant that it is part of.", refers="plants")
    weight: Floats = column("Its natural energy.", "GWh", axes=BY_STEP, chronicles="inflow")


@dataclass(frozen=True, eq=False)
class Channels(Component):
    """Further ways for water between sites: canals, second spillways, reaches with limits."""

    site: Ints = column("Site that it takes water from.", refers="sites")
    flows_to: Ints = column("Site that receives the water; empty for the sea.", default=NONE, refers="sites")
    min_m3s: Floats = column("Least mean flow.", "m3/s", 0.0, BY_STEP)
    max_m3s: Floats = column("Most mean flow.", "m3/s", inf, BY_STEP)
    min_penalty: Floats = column("Penalty under the least; -1 for the river's.", "$/hm3", -1.0, low=-1)
    max_penalty: Floats = column("Penalty over the most; -1 for the river's.", "$/hm3", -1.0, low=-1)


@dataclass(frozen=True, eq=False)
class LevelCurves(Component):
    """Points of each lake's level against its volume."""

    NAMED = False

    site: Ints = column("Lake.", refers="sites")
    first_year: Ints = column("First year in force.", default=0, kind=int)
    last_year: Ints = column("Last year in force.", default=9999, kind=int)
    volume_hm3: Floats = column("Volume.", "hm3")
    level_m: Floats = column("Level.", "m", low=-inf)


@dataclass(frozen=True, eq=False)
class SurfaceCurves(Component):
    """Points of each lake's surface against its volume."""

    NAMED = False

    site: Ints = column("Lake.", refers="sites")
    volume_hm3: Floats = column("Volume.", "hm3")
    surface_km2: Floats = column("Surface.", "km2")


@dataclass(frozen=True, eq=False)
class SeepageCurves(Component):
    """Points of the flow that filters out of a lake, against the volume with which it starts a step."""

    NAMED = False

    site: Ints = column("Lake.", refers="sites")
    volume_hm3: Floats = column("Volume.", "hm3")
    flow_m3s: Floats = column("Seepage.", "m3/s")


@dataclass(frozen=True, eq=False)
class PowerCurves(Component):
    """Points of the most that a plant can give, against the volume with which its lake starts a step."""

    NAMED = False

    plant: Ints = column("Plant.", refers="plants")
    volume_hm3: Floats = column("Volume.", "hm3")
    mw: Floats = column("Power.", "MW")


@dataclass(frozen=True, eq=False)
class EfficiencyCurves(Component):
    """Points of a plant's energy per m3 against its lake's starting volume or its river's natural flow."""

    NAMED = False

    plant: Ints = column("Plant.", refers="plants")
    first_year: Ints = column("First year in force.", default=0, kind=int)
    last_year: Ints = column("Last year in force.", default=9999, kind=int)
    by_flow: Flags = column("Whether `x` is a flow.", default=False)
    x: Floats = column("Volume or flow.", "hm3 or m3/s")
    kwh_per_m3: Floats = column("Energy of the water.", "kWh/m3")
    neighbour: Ints = column("Lake whose volume picks the curve.", default=NONE, refers="sites")
    neighbour_up_to_hm3: Floats = column("Its volume up to which this curve holds.", "hm3", inf)


@dataclass(frozen=True, eq=False)
class FloodRules(Component):
    """A lake that, with all that reaches it, would end above a volume must release up to a flow; the largest rules."""

    NAMED = False

    site: Ints = column("Lake.", refers="sites")
    above_hm3: Floats = column("Volume above which the rule acts.", "hm3", axes=BY_STEP)
    down_to_hm3: Floats = column("Volume that the release aims at.", "hm3", axes=BY_STEP)
    release_m3s: Floats = column("Most that it must release.", "m3/s", axes=BY_STEP)
    neighbour: Ints = column("Lake that must be high too.", default=NONE, refers="sites")
    neighbour_above_hm3: Floats = column("Starting volume from which it counts as high.", "hm3", 0.0, BY_STEP)


@dataclass(frozen=True, eq=False)
class JointReleases(Component):
    """A minimum on what two sites release together."""

    site: Ints = column("One site.", refers="sites")
    other_site: Ints = column("The other.", refers="sites")
    min_m3s: Floats = column("Least mean flow.", "m3/s", axes=BY_STEP)


@dataclass(frozen=True, eq=False)
class DeclaredValues(Component):
    """Slices of the water left at a step's end, with a value given by the user that overrides OSCAR's."""

    NAMED = False

    site: Ints = column("Lake.", refers="sites")
    year: Ints = column("Year from which the slice holds.", kind=int)
    step: Ints = column("Step of that year.", default=1, kind=int, low=1)
    last_year: Ints = column("Year up to which it holds.", default=9999, kind=int)
    last_step: Ints = column("Step of that year.", default=9999, kind=int, low=1)
    up_to_hm3: Floats = column("Top of the slice.", "hm3")
    value: Floats = column("Value of the water in it.", "$/hm3", low=-inf)
    chained: Ints = column("Lake whose starting volume picks among tables.", default=NONE, refers="sites")
    chained_up_to_hm3: Floats = column("Its volume up to which this table holds.", "hm3", inf)

    def spans(self, calendar: Calendar) -> tuple[Ints, Ints]:
        """[row] the first and the last step at which each slice holds."""
        last_step = np.minimum(self.last_step, calendar.steps_per_year)
        return calendar.index(self.year, self.step), calendar.index(self.last_year, last_step)


@dataclass(frozen=True, eq=False)
class TerminalCuts(Component):
    """Planes over the lakes' volumes. The water left after the last step optimised is worth the lowest of them."""

    worth: Floats = column("Its height where every lake is empty.", "$", low=-inf)


@dataclass(frozen=True, eq=False)
class TerminalSlopes(Component):
    """How each terminal cut rises with the volume of each lake. A pair without a row has none."""

    NAMED = False

    cut: Ints = column("Cut.", refers="terminal_cuts")
    site: Ints = column("Optimised lake.", refers="sites")
    value: Floats = column("Worth of one more hm3.", "$/hm3", low=-inf)
