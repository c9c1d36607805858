"""Synthetic inflows on a case's own calendar, with its forecast and any recent flows."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from vmargo.arrays import Flags, Floats
from vmargo.sample.inflow_model import InflowModel
from vmargo.sample.marginals import along
from vmargo.sample.persistence import YEARS_AHEAD, Persistence
from vmargo.sample.streams import BATCH, stream
from vmargo.system import System


def record_of(system: System, chronicles: Sequence[int] = ()) -> Floats:
    """[year, season, site]. A season is read in the last year in which it is no forecast, by preference one studied."""
    calendar, paths = system.calendar, system.as_repeated.inflow_paths(chronicles)
    steps, shape = np.arange(calendar.steps), (calendar.years, calendar.steps_per_year, len(system.sites))
    is_studied = (calendar.start <= steps) & (steps < calendar.horizon)
    merit = (2 * (np.ptp(paths, axis=0) > 0) + is_studied[:, None]).reshape(shape)
    year = calendar.years - 1 - merit[::-1].argmax(axis=0)
    # A chronicle keeps its number in every year of the study, but a path goes on into the next recorded year.
    later = (year.max() - year) * (not chronicles and system.situations.change_by_step)
    path = (np.arange(len(paths))[:, None, None] + later) % len(paths)
    return np.asarray(paths.reshape(len(paths), *shape)[path, year, *np.indices(year.shape)])


class SyntheticInflows:
    """Where the case's chronicles are not the record's, as in a forecast, a flow takes its own rank among them.

    A path begins a year before the calendar does, so that recent flows have a place in it.
    """

    def __init__(self, system: System, chronicles: Sequence[int] = ()) -> None:
        calendar = system.calendar
        self._sampling = system.sampling
        self.model = InflowModel(record_of(system, chronicles), system.season_hours, system.rivers.drains)
        self._seasons = seasons = calendar.steps_per_year
        self._first_whole_year = 1 + (calendar.start + seasons // 2) // seasons
        self._usual = np.sort(self.model.record_m3s, axis=0)
        own = np.sort(system.inflow_paths(chronicles), axis=0)
        self._own = own.reshape(len(own), calendar.years, seasons, -1).swapaxes(0, 1)
        """[year, rank, season, site]"""
        differs = ~np.isclose(self._own, self._usual, rtol=1e-9, atol=0).all(axis=1)
        steps = np.arange(calendar.steps).reshape(-1, seasons, 1)
        self._differs: Flags = differs & (calendar.start <= steps) & (steps < calendar.horizon)
        """[year, season, site]"""
        self._recent_m3s, self._known = self._what_is_known(system)
        self._persistence = Persistence(self.model.scores, self._known) if self._known.any() else None

    def _what_is_known(self, system: System) -> tuple[Floats, Flags]:
        """[step of a path, site] the recent flows, NaN elsewhere; and where they, or a forecast, stand."""
        seasons, start, sites = self._seasons, system.calendar.start, [name.lower() for name in system.sites.names]
        recent_m3s = np.full(((3 + YEARS_AHEAD) * seasons, len(system.sites)), np.nan)
        for name, flows in self._sampling.recent_m3s.items():
            given = flows[-seasons:]
            recent_m3s[seasons + start - len(given) : seasons + start, sites.index(name.lower())] = given
        # A site whose chronicles are only scaled in some year has no forecast there.
        scale = self._own.sum(axis=1, keepdims=True), self._usual.sum(axis=0)
        is_scaled = np.isclose(self._own[:2] * scale[1], self._usual * scale[0][:2], rtol=1e-6, atol=0).all(axis=1)
        forecast = (self._differs[:2] & ~is_scaled).reshape(-1, len(system.sites))[start : start + seasons]
        known = ~np.isnan(recent_m3s)
        has_ended = np.logical_or.accumulate(np.logical_or.accumulate(forecast) & ~forecast)
        known[seasons + start : seasons + start + len(forecast)] = forecast & ~has_ended
        return recent_m3s, known & np.tile(np.ptp(self._usual, axis=0) > 0, (3 + YEARS_AHEAD, 1))

    def of_situation(self, situation: int, years: int, purpose: str = "inflows") -> Floats:
        """[step, site]. In a stratified sample, the first year of each of a batch is in a twentile of its own."""
        seed, pinned = self._sampling.seed, None
        if self._sampling.stratify:
            batch, place = divmod(situation, BATCH)
            random = stream(seed, f"strata of {purpose}", batch)
            share = (random.permutation(BATCH) + random.random(BATCH))[place] / BATCH
            pinned = self._first_whole_year, float(special.ndtri(np.clip(share, 1e-12, 1 - 1e-12)))
        return np.vstack(list(itertools.islice(self.years(stream(seed, purpose, situation), pinned), years)))

    def sequence(self, years: int) -> Floats:
        """[year, season, site] without a break, from the calendar's first year."""
        return np.array(list(itertools.islice(self.years(stream(self._sampling.seed, "sequence", 0)), years)))

    def years(self, random: np.random.Generator, pinned: tuple[int, float] | None = None) -> Iterator[Floats]:
        """[season, site] from the calendar's first year on, without end."""
        free = self.model.years(random, pinned)
        if self._persistence:
            free = itertools.chain(self._going_on(list(itertools.islice(free, 3 + YEARS_AHEAD))), free)
        return itertools.starmap(self._as_the_case_has_it, enumerate(itertools.islice(free, 1, None)))

    def _going_on(self, years: list[Floats]) -> list[Floats]:
        assert self._persistence
        marginals, given = self.model.marginals, self._recent_m3s.reshape(len(years), self._seasons, -1)
        scores = np.array([marginals.scores(flows) for flows in years])
        seen = [
            marginals.scores(np.where(np.isnan(recent), self._as_the_case_has_it(year, flows), recent))
            for year, (flows, recent) in enumerate(zip(years, given, strict=True), start=-1)
        ]
        shifts = self._persistence.shifts((seen - scores).reshape(self._known.shape)).reshape(scores.shape)
        moved = (
            np.where(shift != 0, marginals.flows(own + shift), flows)
            for flows, own, shift in zip(years, scores, shifts, strict=True)
        )
        return [
            np.where(np.isnan(recent), self.model.lawful(flows), recent)
            for flows, recent in zip(moved, given, strict=True)
        ]

    def _as_the_case_has_it(self, year: int, flows: Floats) -> Floats:
        if not (0 <= year < len(self._own) and self._differs[year].any()):
            return flows
        usual, own = self._usual, self._own[year]
        spread = np.ptp(usual, axis=0)
        beyond = (flows - flows.clip(usual[0], usual[-1])) * np.ptp(own, axis=0) / np.where(spread > 0, spread, 1.0)
        ranked = np.maximum(along(flows, usual, own) + beyond, np.where(own[0] < 0, -np.inf, 0.0))
        return np.where(self._differs[year], ranked, flows)
