"""What each palier can offer in a week, after weather and gas have had their say."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.week import Week
from vmargo.system import System
from vmargo.system.columns import NONE


@dataclass(frozen=True)
class Offer:
    """All [palier], in MW."""

    max_mw: Floats
    minimum_mw: Floats
    """The technical minimum, scaled by availability."""
    max_mean_mw: Floats
    with_free_gas_mw: Floats
    """The most power, were gas never short."""


def fuel_supply(system: System, week: Week) -> Floats:
    """[fuel] what arrives in the week, in each fuel's unit."""
    return week.drawn(system.fuels.quota, "gas") + week.drawn(system.fuels.delivery, "deliveries")


def thermal_offer(system: System, week: Week, hours: float) -> Offer:
    paliers = system.paliers
    available = week.drawn(paliers.available_mw, "thermal")
    if week.working:
        available = available * week.working.paliers
    if len(system.thermometers):
        available = available * _weather_factor(system, week)
    power, use = available * week.at(paliers.max_load), week.at(paliers.max_use)
    power_share, energy_share = week.at(paliers.gas_power_share), week.at(paliers.gas_energy_share)
    minimum_share, with_free_gas_mw = week.at(paliers.minimum_share), power
    if np.count_nonzero(power_share) or np.count_nonzero(energy_share):
        lack = (1 - _gas_cover(system, week, available, hours)) * system.dual_fuel
        power = power * (1 - power_share * lack)
        use = use * np.maximum(1 - energy_share * lack, minimum_share)
    return Offer(power, np.minimum(minimum_share * available, power), use * power, with_free_gas_mw)


def _weather_factor(system: System, week: Week) -> Floats:
    paliers = system.paliers
    degrees = week.drawn(system.thermometers.temperature_c, "demand")[paliers.thermometer]
    factor = (
        1
        - paliers.hot_loss * np.maximum(degrees - paliers.hot_c, 0)
        + paliers.cold_gain * np.maximum(paliers.cold_c - degrees, 0)
    )
    factor *= 1 - week.at(paliers.heat_risk_loss) * (degrees > week.at(paliers.heat_risk_c))
    factor *= 1 - week.at(paliers.cold_risk_loss) * (degrees < week.at(paliers.cold_risk_c))
    return np.where(paliers.thermometer == NONE, 1.0, np.maximum(factor, 0))


def _gas_cover(system: System, week: Week, available: Floats, hours: float) -> Floats:
    """[palier] its share of each gas, in proportion to available power, over what it needs to run flat out."""
    fuels, burners = system.fuels, system.palier_fuels
    gas = (fuels.kind == "gas")[burners.fuel]
    palier, fuel = burners.palier[gas], burners.fuel[gas]
    kcal = np.where(fuels.limited, fuel_supply(system, week) * fuels.kcal_per_unit, np.inf)
    kcal_per_mw = kcal / np.maximum(np.bincount(fuel, available[palier], len(fuels)), 1e-9)
    need_per_mw = np.maximum(1000 * hours * week.at(system.paliers.heat_rate), 1e-9)
    cover = np.bincount(palier, kcal_per_mw[fuel], len(available)) / need_per_mw
    return np.asarray(np.minimum(cover, 1.0))
