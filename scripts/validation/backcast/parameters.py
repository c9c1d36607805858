"""The few numbers that the record does not give. `argentina.py --calibrate` finds them on 2018 and 2019 alone."""

from __future__ import annotations

from dataclasses import dataclass

CALIBRATION_YEARS = (2018, 2019)


@dataclass(frozen=True)
class Parameters:
    availability: float = 0.96
    """Share of the published available power that can be dispatched, after own use and spinning reserve."""
    cycle_availability: float = 0.88
    """The same for combined cycles, which hold most of that reserve."""
    maintenance: float = 0.15
    """By how much that power rises in January and July, and falls in April and October, when units are overhauled."""
    heat_rate: float = 1.03
    """Fuel burnt over that at the declared heat rates, for starts and part load."""
    upkeep_usd_mwh: float = 10.0
    """Variable operation and maintenance."""
    gas_price: float = 0.9
    """The price of gas in the dispatch, over the month's mean price paid for national or for imported gas."""
    liquid_price: float = 0.9
    """The same for gas oil, fuel oil and coal."""
    forced: float = 0.13
    """Share of their power at which steam units, and engines without gas, run all year to hold up local networks."""
    corridor_losses: float = 0.01
    """Share of the recorded supply that the modelled corridors lose, and that is therefore not given as demand."""


SHORT_OF_GAS = 0.05
"""Gas counts as short in a month in which gas oil and fuel oil were more than this share of the fuel burnt."""
GAS_WINTER = (5, 6, 7, 8, 9)
"""The months in which homes take national gas first, and ships bring liquefied gas."""
MOST_GAS_MM3_DAY = 60.0
"""The most gas that the fleet burnt in a month of the calibration years, taken as what the pipelines can bring."""
