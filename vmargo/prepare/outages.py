"""Seeded chronicles of forced outages."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats
from vmargo.memory import check_fits
from vmargo.prepare.context import Context


def draw_outages(
    context: Context, purpose: str, name: str, mean: Floats, full: float, machines: int, count: int, fleet: int
) -> Floats:
    """[chronicle, step] availability: the stated mean, then `count` chronicles in which each machine is in or out.

    Draws are stratified over the chronicles, so that their mean is the stated one to within one machine-chronicle.
    `fleet` is the number of such draws that the case needs.
    """
    if not count or not machines:
        return mean[None]
    extent = f"{count:,} chronicles of {purpose} outages by {len(mean):,} weeks by {fleet:,} assets"
    check_fits("NZO" if purpose == "thermal" else "NZT", 8 * count * len(mean) * fleet, extent)
    top = np.maximum(mean, full)
    chance = mean / np.where(top > 0, top, 1.0)
    working = np.empty((count, len(mean)))
    for year in context.years:
        random, weeks = context.random(f"{purpose} {year}", name), context.weeks_of(year)
        size = weeks.stop - weeks.start
        slots = random.permuted(np.tile(np.arange(count * machines), (size, 1)), axis=1) + random.random((size, 1))
        working[:, weeks] = (
            (slots < chance[weeks, None] * count * machines).reshape(size, count, machines).mean(axis=2).T
        )
    return np.concatenate([mean[None], working * top])
