"""Thermal paliers, the units in them, their fuels, and the weather that derates them."""

from __future__ import annotations

from dataclasses import dataclass

from numpy import inf

from vmargo.arrays import Flags, Floats, Ints, Texts
from vmargo.system.columns import BY_SITUATION, BY_STEP, NONE, Component, column


@dataclass(frozen=True, eq=False)
class Thermometers(Component):
    """Series of mean temperature."""

    temperature_c: Floats = column("Mean temperature.", "°C", axes=BY_STEP, chronicles="demand", low=-inf)


@dataclass(frozen=True, eq=False)
class Fuels(Component):
    """A limited fuel burns no more than its quota, its delivery and its stock."""

    unit: Texts = column("Physical unit.", default="MWh")
    kind: Texts = column("Class: gas, fuel oil, gas oil, coal, uranium or any other word.", default="")
    kcal_per_unit: Floats = column("Heating value.", "kcal/unit", 860_000.0, low=1e-9)
    limited: Flags = column("Whether supply is limited.", default=False)
    quota: Floats = column("Supply in a step.", "unit", 0.0, BY_STEP, chronicles="gas", blank_is_doubtful="limited")
    quota_factor: Floats = column(
        "A factor that `quota` already holds. The exported SGAAP is without it.", "", 1.0, BY_STEP
    )
    delivery: Floats = column("More supply, with chronicles of its own.", "unit", 0.0, BY_STEP, chronicles="deliveries")
    max_stock: Floats = column("What can be kept for the next step.", "unit", 0.0, BY_STEP)
    start_stock: Floats = column("Stock at the start.", "unit", 0.0, BY_SITUATION)


@dataclass(frozen=True, eq=False)
class Paliers(Component):
    """Thermal units, or groups of like units, dispatched as one."""

    area: Ints = column("Area it feeds.", axes=BY_STEP, refers="areas", structural=True)
    region: Texts = column("Region, for local minimums.", default="")
    kind: Texts = column("Technology, such as CC, TV, TG or NU.", default="")
    station: Texts = column("Power station. No result depends on it.", default="")
    company: Texts = column("Owner.", default="")
    available_mw: Floats = column("Available power.", "MW", axes=BY_STEP, chronicles="thermal")
    max_load: Floats = column("Share of the available power that can be dispatched.", "", 1.0, BY_STEP)
    max_use: Floats = column("Limit on mean output, as a share of that power.", "", 1.0, BY_STEP)
    minimum_share: Floats = column("Technical minimum over available power.", "", 0.0, BY_STEP, high=1)
    forced_mw: Floats = column("Output imposed in every block.", "MW", 0.0, BY_STEP)
    committed: Flags = column("Whether it is either off or above its minimum for a whole step.", default=False)
    sets_peak_floor: Flags = column("Whether its TVP price sets the minimum peak price.", default=False)
    in_price_g: Flags = column("Whether it takes part in price G.", default=True)
    heat_rate: Floats = column(
        "Fuel for each kWh.", "kcal/kWh", 860.0, BY_STEP, structural=True, blank_is_doubtful=True
    )
    node_factor: Floats = column("Divides the cost in the merit order.", "", 1.0, BY_STEP, low=1e-3)
    thermometer: Ints = column("Temperature that derates it.", default=NONE, refers="thermometers")
    hot_c: Floats = column("Temperature above which it loses power.", "°C", 20.0, low=-inf)
    hot_loss: Floats = column("Share lost for each degree above.", "1/°C", 0.0, low=-1, high=1)
    cold_c: Floats = column("Temperature below which it gains power.", "°C", 13.5, low=-inf)
    cold_gain: Floats = column("Share gained for each degree below.", "1/°C", 0.0, low=-1, high=1)
    heat_risk_c: Floats = column("Temperature above which failures rise.", "°C", inf, BY_STEP, low=-inf)
    heat_risk_loss: Floats = column("Share of power then lost.", "", 0.0, BY_STEP, high=1)
    cold_risk_c: Floats = column("Temperature below which failures rise.", "°C", -inf, BY_STEP, low=-inf)
    cold_risk_loss: Floats = column("Share of power then lost.", "", 0.0, BY_STEP, high=1)
    gas_power_share: Floats = column("Share of a dual-fuel palier's power that needs gas.", "", 0.0, BY_STEP, high=1)
    gas_energy_share: Floats = column("The same for its energy.", "", 0.0, BY_STEP, high=1)
    outage_rate: Floats = column(
        "Share of the time that it, or each of its units, is on forced outage.", "", 0.0, BY_STEP, high=1
    )
    repair_hours: Floats = column("Mean time to repair; with 0, each step draws anew.", "h", 0.0)


@dataclass(frozen=True, eq=False)
class PalierFuels(Component):
    """The fuels that each palier can burn: at least one row a palier."""

    NAMED = False

    palier: Ints = column("Palier.", refers="paliers")
    fuel: Ints = column("Fuel.", refers="fuels")
    cost: Floats = column('Variable cost "A", which drives the dispatch.', "$/MWh", axes=BY_STEP, low=-inf)
    cost_b: Floats = column("Cost in price B; -1 takes `cost`.", "$/MWh", -1.0, BY_STEP, low=-1)
    cost_g: Floats = column("Cost in price G; -1 takes `cost`.", "$/MWh", -1.0, BY_STEP, low=-1)
    recognised: Ints = column("Cost recognised to the owner: 1 A, 2 B, 3 G.", default=1, kind=int, low=1, high=3)


@dataclass(frozen=True, eq=False)
class Units(Component):
    """The machines within paliers. They share a palier's output in proportion to their available power."""

    palier: Ints = column("Palier it belongs to.", refers="paliers")
    capacity_mw: Floats = column("Installed power. No result depends on it.", "MW", axes=BY_STEP)
    available_mw: Floats = column("Mean available power.", "MW", axes=BY_STEP)
    outage_rate: Floats = column(
        "Share of the time that it is on forced outage; -1 takes its palier's.", "", -1.0, BY_STEP, low=-1, high=1
    )
    repair_hours: Floats = column("Mean time to repair; -1 takes its palier's.", "h", -1.0, low=-1)
