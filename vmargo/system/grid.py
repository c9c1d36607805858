"""Areas and their demand, the lines between them, shortage, renewables, batteries and trade with neighbours."""

from __future__ import annotations

from dataclasses import dataclass

from numpy import inf

from vmargo.arrays import Flags, Floats, Ints, Texts
from vmargo.system.columns import BY_BLOCK, BY_HOUR, BY_STEP, NONE, Component, column


@dataclass(frozen=True, eq=False)
class Areas(Component):
    """Subsystems: inside each, supply meets demand with no network limit."""

    demand_mw: Floats = column("Demand.", "MW", 0.0, BY_BLOCK, chronicles="demand", blank_is_doubtful=True)
    hourly_demand_mw: Floats = column("Hourly shape of demand, for the hourly model.", "MW", 0.0, BY_HOUR)
    market: Flags = column("Whether this is the market's reference area.", default=False, axes=BY_STEP)
    takes_peak_floor: Flags = column("Whether the minimum peak price applies.", default=True, axes=BY_STEP)
    reserve_area: Ints = column("Reserve area it belongs to.", default=NONE, axes=BY_STEP, refers="reserve_areas")
    price_cap: Floats = column("Cap on prices B and G while no load is shed.", "$/MWh", inf, BY_STEP)
    off_peak_price: Floats = column(
        "Off-peak price behind the TVP price; -1 takes the base pass's.", "$/MWh", -1.0, BY_STEP, low=-1
    )
    minimum_cost_ratio: Floats = column("Heat rate at minimum over that at full load.", "", 1.15, BY_STEP)
    off_peak_ratio: Floats = column("Off-peak hours over peak hours, in the TVP price.", "", 3.8, BY_STEP)


@dataclass(frozen=True, eq=False)
class ReserveAreas(Component):
    """Groups of areas whose thermal reserve is measured together."""

    demand_factor: Floats = column("Multiplies demand in the reserve dispatch.", "", 2.0, BY_STEP)


@dataclass(frozen=True, eq=False)
class Lines(Component):
    """Links between areas. A limit applies at the sending end. With both limits at 0, a line is out of service."""

    start: Ints = column("Area at which forward flow starts.", axes=BY_STEP, refers="areas", structural=True)
    end: Ints = column("Area at which forward flow ends.", axes=BY_STEP, refers="areas", structural=True)
    forward_mw: Floats = column("Limit from start to end.", "MW", axes=BY_BLOCK)
    backward_mw: Floats = column("Limit from end to start.", "MW", axes=BY_BLOCK)
    loss: Floats = column("Share of the flow that is lost.", "", 0.0, BY_STEP, high=0.99, structural=True)
    reactance: Floats = column(
        "Kirchhoff's laws share the flow among the lines that have one; 0 for a link whose flow can be chosen.",
        "any one unit",
        0.0,
        BY_STEP,
        structural=True,
    )
    square_loss: Floats = column(
        "A further loss, of this times the square of the flow: ohms over kV squared.",
        "1/MW",
        0.0,
        BY_STEP,
        structural=True,
    )
    loss_segments: Ints = column(
        "Equal parts of its largest limit, in which that loss is linear.", default=3, kind=int, low=1, high=50
    )
    cost: Floats = column("Cost of a flow in either sense.", "$/MWh", 0.0, BY_STEP)
    flow_penalty: Floats = column("Acts as `cost` does, but is not a reported cost.", "$/MWh", 0.0, BY_STEP)
    start_sets_price: Flags = column("The end takes the start's prices A, B and G.", default=False, axes=BY_STEP)
    end_sets_price: Flags = column("The start takes the end's prices A, B and G.", default=False, axes=BY_STEP)
    outage_rate: Floats = column("Share of the time that it is on forced outage.", "", 0.0, BY_STEP, high=1)
    repair_hours: Floats = column("Mean time to repair; with 0, each step draws anew.", "h", 0.0)


@dataclass(frozen=True, eq=False)
class FlowLimits(Component):
    """Terms of a limit on one sense of a line: the flow stays under the sum of their shares of area demand."""

    NAMED = False

    line: Ints = column("Line limited.", refers="lines")
    backward: Flags = column("Whether the backward sense is meant.", default=False)
    area: Ints = column("Area whose demand counts.", refers="areas")
    active: Flags = column("Whether the term is in force.", default=True, axes=BY_STEP)
    share: Floats = column("Share of that demand.", axes=BY_STEP)
    relaxed_share: Floats = column("Share in the second dispatch.", "", 0.0, BY_STEP)
    price_gap: Floats = column("Price gap that calls the second dispatch; 0 for none.", "$/MWh", 0.0, BY_STEP)
    price_gap_share: Floats = column("The same, as a share of the sending price.", "", 0.0, BY_STEP)


@dataclass(frozen=True, eq=False)
class ShortageSteps(Component):
    """Slices of demand that may be shed, each at its cost."""

    area: Ints = column("Area it applies to; empty for every area.", default=NONE, refers="areas")
    share: Floats = column("Share of demand in this slice alone.", axes=BY_STEP, high=1)
    cost: Floats = column("Cost in the dispatch.", "$/MWh", axes=BY_STEP)
    cost_b: Floats = column("Cost in prices B and G; -1 takes `cost`.", "$/MWh", -1.0, BY_STEP, low=-1)
    voltage: Flags = column("Whether it is a voltage reduction.", default=False)


@dataclass(frozen=True, eq=False)
class Renewables(Component):
    """Wind, solar and other plants whose output can be curtailed but not stored."""

    area: Ints = column("Area it feeds.", axes=BY_STEP, refers="areas", structural=True)
    kind: Texts = column("Technology: wind, solar or any other word.", default="wind")
    company: Texts = column("Owner.", default="")
    capacity_mw: Floats = column("Installed power. It only caps `available_mw`.", "MW", inf)
    available_mw: Floats = column("Output on offer.", "MW", axes=BY_BLOCK, chronicles="renewable")
    hourly_shape: Floats = column("Hourly shape of output, for the hourly model.", "", 1.0, BY_HOUR)
    cost: Floats = column("Variable cost.", "$/MWh", 0.0, BY_STEP, low=-inf)
    cost_g: Floats = column("Cost in price G.", "$/MWh", 0.0, low=-inf)
    node_factor: Floats = column("Divides the cost in the merit order.", "", 1.0, low=1e-3)
    uncertainty: Floats = column("Share of the offer withheld until the final pass.", "", 0.0, high=1)


@dataclass(frozen=True, eq=False)
class Batteries(Component):
    """Stores that cycle within a day, over the blocks in their order."""

    area: Ints = column("Area it is in.", axes=BY_STEP, refers="areas", structural=True)
    company: Texts = column("Owner.", default="")
    power_mw: Floats = column("Most that it gives to the grid.", "MW", axes=BY_BLOCK)
    charge_mw: Floats = column("Most that it takes; -1 takes `power_mw`.", "MW", -1.0, BY_BLOCK, low=-1)
    energy_mwh: Floats = column("Most that it stores.", "MWh", axes=BY_STEP)
    charge_efficiency: Floats = column("Share of what it takes that is stored.", "", 1.0, low=0.01, high=1)
    discharge_efficiency: Floats = column(
        "Share of what leaves the store that reaches the grid.", "", 1.0, low=0.01, high=1
    )
    charges_from: Ints = column("Renewable plant whose output alone may charge it.", default=NONE, refers="renewables")


@dataclass(frozen=True, eq=False)
class Exchanges(Component):
    """Links with neighbouring systems. Contracts fill a limit first; the rest of it is spot."""

    area: Ints = column("Area it connects to.", axes=BY_STEP, refers="areas", structural=True)
    import_mw: Floats = column("What the neighbour offers.", "MW", 0.0, BY_STEP, chronicles="exchange")
    export_mw: Floats = column("What the neighbour asks for.", "MW", 0.0, BY_STEP, chronicles="exchange")
    import_limit_mw: Floats = column("Limit on imports.", "MW", inf, BY_BLOCK)
    export_limit_mw: Floats = column("Limit on exports.", "MW", inf, BY_BLOCK)
    import_contract_mw: Floats = column("Imports under contract.", "MW", 0.0, BY_STEP)
    export_contract_mw: Floats = column("Exports under contract.", "MW", 0.0, BY_STEP)
    import_contract_price: Floats = column(
        "Price of contract imports.", "$/MWh", 0.0, BY_STEP, low=-inf, blank_is_doubtful="import_contract_mw"
    )
    export_contract_price: Floats = column(
        "Price of contract exports.", "$/MWh", 0.0, BY_STEP, low=-inf, blank_is_doubtful="export_contract_mw"
    )
    import_spot_price: Floats = column(
        "Price of spot imports.", "$/MWh", 0.0, BY_STEP, low=-inf, blank_is_doubtful="import_mw"
    )
    export_spot_price: Floats = column(
        "Price of spot exports.", "$/MWh", 0.0, BY_STEP, low=-inf, blank_is_doubtful="export_mw"
    )
    flat_spot: Flags = column("Whether spot trade is the same in every block.", default=False, axes=BY_STEP)
    needs_backing: Flags = column("Whether contract exports are limited to their thermal backing.", default=False)


@dataclass(frozen=True, eq=False)
class ExportBacking(Component):
    """Thermal power pledged to export contracts."""

    NAMED = False

    palier: Ints = column("Palier that gives it.", refers="paliers")
    exchange: Ints = column("Link that it backs.", refers="exchanges")
    mw: Floats = column("Power pledged.", "MW", axes=BY_STEP)


@dataclass(frozen=True, eq=False)
class Offtakes(Component):
    """Demand outside the system that one palier or one hydro plant serves, as far as it is dispatched."""

    palier: Ints = column("Palier that serves it.", default=NONE, refers="paliers")
    plant: Ints = column("Hydro plant that serves it.", default=NONE, refers="plants")
    mw: Floats = column("Demand.", "MW", axes=BY_STEP)


@dataclass(frozen=True, eq=False)
class LocalMinimums(Component):
    """Thermal output that a region must have. The name is the `region` of its paliers and plants."""

    required_mw: Floats = column("Output required.", "MW", axes=BY_BLOCK, chronicles="demand", low=-inf)
    hydro_share: Floats = column("Share of fictitious hydro output that counts.", "", 0.0, BY_STEP, structural=True)
