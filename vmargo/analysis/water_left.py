"""The water that one run leaves beyond another's, and its worth: a variant can look cheap by emptying the lakes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Floats
from vmargo.dispatch.week import Future, Stocks
from vmargo.margo.simulate import make_week
from vmargo.results.estimates import Estimate
from vmargo.results.stored import StoredRun


@dataclass(frozen=True)
class WaterLeft:
    """B's less A's, when their last week ends."""

    gwh: Estimate
    worth: Estimate
    """In $."""
    valued_by: str
    """A, or B if A's last water is worth nothing; empty if that of both is."""


def water_left(a: StoredRun, b: StoredRun) -> WaterLeft | None:
    """Over the lakes that both have, and by one policy for both. None if the runs end in different weeks."""
    ends = [run.system.calendar.date(run.system.calendar.stop - 1) for run in (a, b)]
    if ends[0] != ends[1] or a.system.calendar.steps_per_year != b.system.calendar.steps_per_year:
        return None
    gwh, worth, has_value = _gain(a, b)
    if has_value:
        return WaterLeft(gwh, worth, "A")
    _, loss, has_value = _gain(b, a)
    return WaterLeft(gwh, Estimate(-loss.mean + 0.0, -loss.pulls), "B" if has_value else "")


def _gain(judge: StoredRun, other: StoredRun) -> tuple[Estimate, Estimate, bool]:
    """The other run's stored GWh and $ less the judge's, by the judge's water values; and whether it has any."""
    system, step = judge.system, judge.system.calendar.stop - 1
    lakes, their_sites = system.lakes, {name: row for row, name in enumerate(other.system.sites.names)}
    places = np.array([their_sites.get(system.sites.names[site], -1) for site in lakes], dtype=int)
    top_hm3 = system.sites.valued_up_to_hm3[step % len(system.sites.valued_up_to_hm3), lakes]
    futures, left_hm3 = [], []
    for situation in judge.situations:
        tables = judge.tables(situation)
        start = Stocks(tables.by_week("reservoirs", "start_hm3")[-1], np.zeros(0))
        futures.append(make_week(system, judge.policy, situation, step, start).future)
        left_hm3.append(tables.by_week("reservoirs", "end_hm3")[-1, lakes])
    theirs_hm3 = [
        np.where(
            places < 0,
            left_hm3[row % len(left_hm3)],
            np.append(other.tables(row).by_week("reservoirs", "end_hm3")[-1], 0.0)[places],
        )
        for row in other.situations
    ]

    def stored(run: StoredRun, volumes: list[Floats]) -> tuple[Estimate, Estimate]:
        probability = np.array([run.system.weights(row)[-1] for row in run.situations])
        gwh = np.array(volumes) @ system.rivers.mwh_per_hm3[lakes] / 1000
        # Each situation's cuts have a level of their own, so worth counts from the judge's volumes.
        worth = [
            _worth(futures[pair := row % len(futures)], np.minimum(volume, top_hm3))
            - _worth(futures[pair], np.minimum(left_hm3[pair], top_hm3))
            for row, volume in enumerate(volumes)
        ]
        return Estimate.of(gwh, probability), Estimate.of(np.array(worth), probability)

    gwh, worth = stored(other, theirs_hm3)
    has_value = any((future.value > 0).any() or (future.cuts and future.cuts.slope.any()) for future in futures)
    return gwh - stored(judge, left_hm3)[0], worth, has_value


def _worth(future: Future, volume_hm3: Floats) -> float:
    """A slice that is worth less than nothing counts as nothing: that is a penalty ahead, and no cost."""
    order = np.argsort(-future.value, axis=1, kind="stable")
    width, value = (np.take_along_axis(part, order, axis=1) for part in (future.width_hm3, future.value))
    filled = np.clip(volume_hm3[:, None] - (width.cumsum(axis=1) - width), 0.0, width)
    by_cuts = (future.cuts.intercept + future.cuts.slope @ volume_hm3).min() if future.cuts else 0.0
    return float((filled * np.maximum(value, 0.0)).sum() + by_cuts)
