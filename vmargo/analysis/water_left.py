"""The water that one run leaves beyond another's, and its worth: a variant can look cheap by emptying the lakes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.family import TOLERANCE
from vmargo.dispatch.week import Cuts, Future
from vmargo.results.estimates import Dependence, Estimate
from vmargo.results.stored import StoredRun
from vmargo.results.yearly import lakes_of
from vmargo.system.columns import at, names_of
from vmargo.wording import Say, in_english


@dataclass(frozen=True)
class WaterLeft:
    """B's less A's, when their last week ends."""

    gwh: Estimate
    worth: Estimate
    """In $."""
    valued_by: str
    """A, or B if A's last water is worth nothing; empty if that of both is."""
    notes: tuple[str, ...] = ()


def water_left(a: StoredRun, b: StoredRun, say: Say = in_english) -> WaterLeft | None:
    """Over the lakes that both have, and by one policy for both. None if the runs end in different weeks."""
    ends = [run.system.calendar.date(run.system.calendar.stop - 1) for run in (a, b)]
    if ends[0] != ends[1] or a.system.calendar.steps_per_year != b.system.calendar.steps_per_year:
        return None
    ours, theirs = (set(names_of(run.system.sites.names, run.system.lakes)) for run in (a, b))
    lakes, lone = sorted(ours & theirs), ", ".join(sorted(ours ^ theirs))
    uncounted = say(
        "The water in {lakes} is not counted, since only one of the runs has a lake of that name.", lakes=lone
    )
    notes = [uncounted] * bool(lone)
    judge, valued_by = _Judge(a, lakes), "A"
    mwh_per_hm3 = a.system.rivers.mwh_per_hm3[a.system.lakes[judge.places]]
    if not judge.has_values:
        judge = _Judge(b, lakes)
        valued_by = "B" if judge.has_values else ""
    if judge.has_penalties:
        notes.append(say("Some values hold a penalty that lies ahead. They count only up to the cost of shortage."))

    def stored(run: StoredRun) -> tuple[Estimate, Estimate]:
        volumes_hm3 = _last_volumes(run, "end_hm3")[:, _places(run, lakes)]
        worth = np.array([judge.worth(situation, volumes) for situation, volumes in enumerate(volumes_hm3)])
        is_last, dependence = np.eye(run.weights.shape[1])[-1], Dependence.of(run.system)
        gwh, value = (np.outer(each, is_last) for each in (volumes_hm3 @ mwh_per_hm3 / 1000, worth))
        return Estimate.of(gwh, run.weights, dependence), Estimate.of(value, run.weights, dependence)

    (gwh_a, worth_a), (gwh_b, worth_b) = stored(a), stored(b)
    return WaterLeft(gwh_b - gwh_a, worth_b - worth_a, valued_by, tuple(notes))


def _places(run: StoredRun, names: list[str]) -> Ints:
    """Among its lakes."""
    return run.system.lakes.searchsorted([run.system.sites.names.index(name) for name in names])


def _last_volumes(run: StoredRun, column: str) -> Floats:
    """[situation, lake] of the last week."""
    shape = len(run.situations), run.system.dispatched_years[-1] + 1, len(run.system.lakes)
    return np.asarray(lakes_of(run)[column].to_numpy().reshape(shape)[:, -1])


def _highest_values(future: Future) -> Floats:
    """[lake]"""
    return np.asarray(np.vstack([future.value.T, *([future.cuts.slope] if future.cuts else [])]).max(axis=0))


class _Judge:
    """One run's last water values, for each of its situations, over some of its lakes."""

    def __init__(self, run: StoredRun, names: list[str]) -> None:
        system, self._policy, self._step = run.system, run.policy, run.system.calendar.stop - 1
        self.places, self._own_hm3 = _places(run, names), _last_volumes(run, "end_hm3")
        self._start_hm3 = np.zeros((len(self._own_hm3), len(system.sites)))
        self._start_hm3[:, system.lakes] = _last_volumes(run, "last_step_start_hm3")
        self._inflow_m3s = np.array([run.policy.draws.inflow_m3s(row)[self._step] for row in run.situations])
        self._capacity_hm3 = system.capacity_hm3[system.lakes]
        self._top_hm3 = at(system.sites.valued_up_to_hm3, self._step)[system.lakes]
        stated = np.abs(np.append(system.declared_values.value, system.sites.default_value)).max(initial=0.0)
        by_shortage = system.top_price * system.rivers.mwh_per_hm3[system.lakes]
        self._most = np.maximum(by_shortage, max(stated, self._future(0).dearest))
        """[lake] in $/hm3. Only a penalty, which is no cost, makes water worth more than this or less than nothing."""
        highest = np.max([_highest_values(self._future(row)) for row in run.situations], axis=0)
        self.has_values, self.has_penalties = bool((highest > 0).any()), bool((highest > 1.001 * self._most).any())

    def _future(self, row: int) -> Future:
        return self._policy.future(self._step, self._start_hm3[row], self._inflow_m3s[row])

    def worth(self, situation: int, volumes_hm3: Floats) -> float:
        """From empty lakes, so that two runs of other weights are measured from the same point."""
        row = situation % len(self._own_hm3)
        future, empty_hm3, full_hm3 = self._future(row), self._own_hm3[row].copy(), self._own_hm3[row].copy()
        empty_hm3[self.places], full_hm3[self.places] = 0.0, volumes_hm3
        empty_hm3, full_hm3 = np.minimum(empty_hm3, self._top_hm3), np.minimum(full_hm3, self._top_hm3)
        by_slices = self._by_slices(future, full_hm3) - self._by_slices(future, empty_hm3)
        return by_slices + (self._by_cuts(future.cuts, empty_hm3, full_hm3) if future.cuts else 0.0)

    def _by_slices(self, future: Future, volume_hm3: Floats) -> float:
        """Water above the judge's own capacity is worth what the last that fits is."""
        order = np.argsort(-future.value, axis=1, kind="stable")
        width, value = (np.take_along_axis(part, order, axis=1) for part in (future.width_hm3, future.value))
        value, bottom = np.clip(value, 0.0, self._most[:, None]), width.cumsum(axis=1) - width
        holds_the_last = (bottom < (brim := self._capacity_hm3[:, None] - TOLERANCE)) & (brim <= bottom + width)
        filled = np.clip(np.minimum(volume_hm3, self._capacity_hm3)[:, None] - bottom, 0.0, width)
        above = np.maximum(volume_hm3 - self._capacity_hm3, 0.0)[:, None] * holds_the_last
        return float(((filled + above) * value).sum())

    def _by_cuts(self, cuts: Cuts, start_hm3: Floats, end_hm3: Floats) -> float:
        """Along the straight way from some volumes to others, cut by cut."""
        way = end_hm3 - start_hm3
        heights, rises = cuts.intercept + cuts.slope @ start_hm3, cuts.slope @ way
        counted = np.clip(cuts.slope, 0.0, self._most) @ way
        total, done, cut = 0.0, 0.0, int(np.lexsort((rises, heights))[0])
        while done < 1:
            flatter = np.flatnonzero(rises < rises[cut])
            meets = np.append((heights[flatter] - heights[cut]) / (rises[cut] - rises[flatter]), 1.0)
            until = max(meets.min(), done)
            total, done = total + counted[cut] * (until - done), until
            cut = int(np.append(flatter, cut)[meets.argmin()])
        return float(total)
