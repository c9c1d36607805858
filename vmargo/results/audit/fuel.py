"""The limits of the thermal fleet, and the balance of each fuel."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats
from vmargo.results.audit.books import ABSOLUTE, Books, gathered


def palier_mw(books: Books) -> Floats:
    """[week, palier, block] on all its fuels."""
    return gathered(books["thermal.mw"], books.system.palier_fuels.palier, len(books.system.paliers))


def check(books: Books, before: Books | None) -> None:
    fuels = books.system.fuels
    supply = books.drawn(fuels.quota, "gas") + books.drawn(fuels.delivery, "deliveries")
    _fleet(books, supply)
    _stocks(books, supply, before)


def _fleet(books: Books, supply: Floats) -> None:
    system, paliers, names = books.system, books.system.paliers, books.system.paliers.names
    available = books.drawn(paliers.available_mw, "thermal") * _weather(books) * books.working("paliers")
    lack, minimum_share = _lack_of_gas(books, supply, available), books.weekly(paliers.minimum_share)
    most = available * books.weekly(paliers.max_load) * (1 - lack * books.weekly(paliers.gas_power_share))
    use = books.weekly(paliers.max_use) * np.maximum(1 - lack * books.weekly(paliers.gas_energy_share), minimum_share)
    ordered = books.weekly(paliers.forced_mw)
    forced, is_committed = np.minimum(ordered, most), paliers.committed & system.rules.commitment
    minimum = np.minimum(minimum_share * available, most) * is_committed

    mw, relief = palier_mw(books), books.missed("minimum output", names)
    books.at_least("A palier is within its power", system.palier_fuels.names, books["thermal.mw"], 0.0)
    books.at_most("A palier is within its power", names, mw, most[:, :, None])
    mean_limit = np.maximum(use * most, np.maximum(forced, minimum))
    books.at_most("A palier is within its utilisation", names, books.energy(mw) / books.week_h, mean_limit)
    law = "Forced output is given, or owned up to"
    books.equal(law, names, books.missed("forced output", names), ordered - forced)
    books.at_least(law, names, mw, (forced - relief)[:, :, None])
    runs = (mw.max(axis=2) > ABSOLUTE) & (forced == 0)
    books.at_least("A committed palier is off, or at its minimum", names, mw, (minimum * runs - relief)[:, :, None])


def _weather(books: Books) -> Floats:
    """[week, palier] the share of its power that the temperature leaves."""
    paliers, share = books.system.paliers, np.ones((len(books.steps), len(books.system.paliers)))
    readings = books.drawn(books.system.thermometers.temperature_c, "demand")
    hot_c, hot_loss, cold_c, cold_loss = map(
        books.weekly, (paliers.heat_risk_c, paliers.heat_risk_loss, paliers.cold_risk_c, paliers.cold_risk_loss)
    )
    for row in np.flatnonzero(paliers.thermometer >= 0):
        degrees = readings[:, paliers.thermometer[row]]
        share[:, row] -= paliers.hot_loss[row] * (degrees - paliers.hot_c[row]).clip(0)
        share[:, row] += paliers.cold_gain[row] * (paliers.cold_c[row] - degrees).clip(0)
        share[:, row] *= np.where(degrees > hot_c[:, row], 1 - hot_loss[:, row], 1.0)
        share[:, row] *= np.where(degrees < cold_c[:, row], 1 - cold_loss[:, row], 1.0)
    return share.clip(0)


def _lack_of_gas(books: Books, supply: Floats, available: Floats) -> Floats:
    """[week, palier] the share of what a dual-fuel palier needs flat out that its part of the gas does not cover."""
    system, fuels = books.system, books.system.fuels
    kcal_per_mw = np.zeros(available.shape)
    for gas in np.flatnonzero(fuels.kind == "gas"):
        users = system.palier_fuels.palier[system.palier_fuels.fuel == gas]
        kcal = supply[:, gas] * fuels.kcal_per_unit[gas] if fuels.limited[gas] else np.inf
        kcal_per_mw[:, users] += (kcal / available[:, users].sum(axis=1).clip(1e-9))[:, None]
    needed = (1000 * books.week_h * books.weekly(system.paliers.heat_rate)).clip(1e-9)
    return np.asarray((1 - kcal_per_mw / needed).clip(0) * system.dual_fuel)


def _stocks(books: Books, supply: Floats, before: Books | None) -> None:
    system, fuels, burners, names = (
        books.system,
        books.system.fuels,
        books.system.palier_fuels,
        books.system.fuels.names,
    )
    mwh, (start, burnt) = books.energy(books["thermal.mw"]), (books["fuels.start_stock"], books["fuels.burnt"])
    kcal = gathered(1000 * mwh * books.weekly(system.paliers.heat_rate)[:, burners.palier], burners.fuel, len(fuels))
    books.equal(
        "A fuel's energy is its paliers'", names, books["fuels.energy_mwh"], gathered(mwh, burners.fuel, len(fuels))
    )
    books.equal("Fuel is burnt at the heat rates", names, burnt, kcal / fuels.kcal_per_unit)
    books.equal("A fuel's supply is the case's", names, books["fuels.supply"], np.where(fuels.limited, supply, np.nan))
    books.at_most("No more fuel is burnt than there is", names, burnt, np.where(fuels.limited, start + supply, np.inf))
    kept = np.minimum(start + supply - burnt, books.weekly(fuels.max_stock)) * fuels.limited
    books.equal("Fuel stocks balance", names, books["fuels.end_stock"], kept, burnt)
    books.equal(
        "A week starts with the fuel that was left",
        names,
        start,
        books.starts(fuels.start_stock, "fuels.end_stock", before),
    )
