"""GENDM, second half: blocks, and the demand chronicles of each region."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.deck.groups import Group
from vmargo.deck.layouts import WEEKS
from vmargo.formats.names import warn_of_lookalikes
from vmargo.prepare.context import Context, Names
from vmargo.prepare.factors import Factors
from vmargo.prepare.loads import Loads
from vmargo.prepare.weather import temperatures
from vmargo.problems import refuse
from vmargo.system.columns import with_mean
from vmargo.system.time import Blocks

_BANDS = "PRV"
_USUAL_BANDS = "V" * 5 + "R" * 13 + "P" * 5 + "V"
"""Those that VMargo has built in, by hour of the day."""


@dataclass(frozen=True)
class Demand:
    blocks: Blocks
    block_share: Floats
    """[step, hour, block]: multiplies hourly values into block means."""
    by_block: Floats
    """[chronicle, step, region, block] in MW."""
    by_hour: Floats
    """[step, region, hour] in MW, before weather."""


def prepare_demand(context: Context, regions: Names, factors: Factors) -> Demand:
    group = context.deck.group("PGENDM")
    group.get("NTE")
    sectors = Names("a sector of ASR in PGENDM", group.names("NSR", "ASR"), context.problems)
    if not len(sectors):
        refuse(group.where("ASR"), "there is no sector. List at least one in ASR.")
    warn_of_lookalikes(((name, group.where("ASR")) for name in sectors.names), "sectors", context.problems)
    region_of = np.array(
        [regions.need(name, group.where("ARGSR")) for name in group.values("ARGSR", len(sectors), "ASR")]
    )
    hours = np.array(group.counted("NPO", "NHE"))
    if hours.sum() != 168:
        refuse(group.where("NHE"), f"the blocks of NHE add up to {hours.sum():g} h. Make them add up to 168.")

    hourly = Loads(context, sectors).hourly() * (1 + factors.change("DEM TOT"))[:, None, None]
    holds = _block_of_hour(group, hourly.sum(axis=1), hours)[:, :, None] == np.arange(len(hours))
    share = holds / hours
    weather = _weather(context, sectors, regions, region_of, len(hours))
    by_sector = np.tile(weather, (1, len(context.years), 1, 1)) * (hourly @ share)
    in_region = (region_of == np.arange(len(regions))[:, None]).astype(float)
    # The peak is the first half of the blocks: with the usual four, "pico" and "semipico".
    peak = np.arange(len(hours)) < max(len(hours) // 2, 1)
    blocks = Blocks.of(
        [str(block + 1) for block in range(len(hours))], hours=hours, peak=peak, holds_hour=holds.transpose(0, 2, 1)
    )
    return Demand(blocks, share, in_region @ by_sector, in_region @ hourly)


def _block_of_hour(group: Group, total_mw: Floats, hours: Ints) -> Ints:
    """[step, hour]"""
    band = np.zeros(168, dtype=int)
    if not group.get("BMONOT"):
        given = group.values("BLOHOR", 24, "a day") if group.has("BLOHOR") else _USUAL_BANDS
        letters = [letter.upper() for letter in given]
        if set(letters) - set(_BANDS):
            refuse(group.where("BLOHOR"), "BLOHOR takes only P, R and V. Give one of them for each hour.")
        band = np.tile([_BANDS.index(letter) for letter in letters], 7)
        sizes = np.bincount(band, minlength=3)
        if not set(sizes.cumsum()) <= {0, *hours.cumsum()}:
            found = ", ".join(f"{size} h of {letter}" for size, letter in zip(sizes, _BANDS, strict=True))
            refuse(
                group.where("BLOHOR"),
                f"BLOHOR gives a week {found}, which the blocks of NHE cut across. Make them agree.",
            )
    # Rounded, so that hours of equal demand keep their order in time whatever the arithmetic's last bit.
    order = np.lexsort((-total_mw.round(6), np.broadcast_to(band, total_mw.shape)))
    return np.repeat(np.arange(len(hours)), hours)[order.argsort(axis=1)]


def _weather(context: Context, sectors: Names, regions: Names, region_of: Ints, blocks: int) -> Floats:
    """[chronicle, week, sector, block] factors on demand."""
    group, method = context.deck.group("PGENDM"), context.deck.group("PGENDM").get("BADETE")
    if method == 0:
        return _random(context, sectors, regions, region_of)[..., None]
    factors = _linear(context, regions)[:, :, region_of, None] if method == 1 else _quadratic(context, sectors, blocks)
    count = group.get("NZD", len(factors))
    if count > len(factors):
        file = "DELTAT" if method == 1 else "TEMPHI"
        refuse(group.where("NZD"), f"NZD is {count}, but {file} has {len(factors)} chronicles. Lower it or add some.")
    return with_mean(np.maximum(factors[: count or len(factors)], 0.0))


def _random(context: Context, sectors: Names, regions: Names, region_of: Ints) -> Floats:
    group = context.deck.group("PGENDM")
    deviation = group.values("XDMSIG")
    if not any(deviation):
        group.get("NZD", 0)
        return np.ones((1, WEEKS, 1))
    by_region = len(deviation) != len(sectors) and len(deviation) == len(group.values("ARG"))
    by_sector = np.array(deviation)[region_of] if by_region else np.array(group.values("XDMSIG", len(sectors), "ASR"))
    draws = np.stack(
        [context.random("demand", name).standard_normal((group.get("NZD", 1), WEEKS)) for name in sectors.names], axis=2
    )
    return np.maximum(1 + by_sector * np.concatenate([np.zeros((1, *draws.shape[1:])), draws]), 0.0)


def _linear(context: Context, regions: Names) -> Floats:
    deck, percent = context.deck, np.full((WEEKS, len(regions)), np.nan)
    for row in deck.rows("AJUSDE", "BADETE=1"):
        if (region := regions.find(row.keys[0], row.where)) is not None:
            percent[:, region] = row.values
    for name in deck.group("PGENDM").values("ARG"):
        if np.isnan(percent[0, regions.index[name.upper()]]):
            context.problems.error(deck.where("AJUSDE"), f"has no row for {name}. Add one, of zeros if need be.")
    degrees = context.chronicles(
        "DELTAT", {row.keys[0]: row.values for row in deck.rows("DELTAT", "BADETE=1")}, "temperature"
    )
    return 1 + degrees[min(1, len(degrees) - 1) :, :, None] * np.nan_to_num(percent) / 100


def _quadratic(context: Context, sectors: Names, blocks: int) -> Floats:
    deck, months = context.deck, np.array(context.calendar.months)
    rows = deck.rows("COFCUA", "BADETE=2")
    asked = {row.keys[1]: row.where for row in rows} or {1: deck.where("COFCUA")}
    found = [temperatures(context, series, where, "BADETE=2") for series, where in asked.items()]
    degrees = {
        series: part[min(1, len(part) - 1) :]
        for series, part in zip(asked, context.aligned("TEMPHI", found), strict=True)
    }
    factors = np.ones((len(next(iter(degrees.values()))), WEEKS, len(sectors), blocks))
    seen = np.zeros((len(sectors), 12), dtype=bool)
    for row in rows:
        name, series, month = row.keys
        a, b, usual, usual_demand, threshold, boost = [*row.values, np.inf, 0.0][:6]
        if (sector := sectors.find(name, row.where)) is None:
            continue
        if not 1 <= month <= 12 or seen[sector, month - 1] or (usual_demand <= 0 and (a or b)):
            context.problems.error(
                row.where, "give each sector one row for each month from 1 to 12, with D above zero."
            )
            continue
        seen[sector, month - 1] = True
        t = degrees[series][:, months == month]
        factor = 1 + (a * (t**2 - usual**2) + b * (t - usual)) / (usual_demand or 1.0)
        factors[:, months == month, sector] = factor[:, :, None]
        factors[:, months == month, sector, 0] *= 1 + boost * (t > threshold)
    if unmoved := [name for name, given in zip(sectors.names, seen, strict=True) if not given.all()]:
        context.problems.warn(
            deck.where("COFCUA"), f"lacks months of {', '.join(unmoved)}: temperature does not move their demand there."
        )
    return factors
