"""When each step starts, on the real calendar."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from vmargo.arrays import Ints
from vmargo.system.model import System

_LEAST_YEAR_H = 360 * 24
Moments = NDArray[np.datetime64]


def step_starts(system: System) -> Moments:
    """[step], to the minute.

    Unless the case has a `first_day`, a year starts on the first day of its first step's month, and its steps follow
    one another. Steps too short to fill the year stand for their months, so those of each month start on its first day.
    So do steps that are as long as their months, and those of a first year whose earlier steps' hours are not known.
    """
    calendar, steps = system.calendar, np.arange(system.calendar.steps)
    hours = system.blocks.hours.sum(axis=1)[steps % len(system.blocks.hours)]
    elapsed = np.round(60 * (hours.cumsum() - hours)).astype("timedelta64[m]")
    if calendar.first_day:
        return np.asarray(np.datetime64(calendar.first_day, "m") + elapsed - elapsed[calendar.start])
    months, (year, week) = np.array(calendar.months), np.divmod(steps, calendar.steps_per_year)
    first_of_month = np.array([(months == month).argmax() for month in range(13)])

    def month_of(first: Ints) -> Moments:
        since_1970 = 12 * (calendar.first_year - 1970 + year + (months[first] < months[0])) + months[first] - 1
        return np.asarray(since_1970.astype("datetime64[M]"))

    own_month, studied = month_of(week), (calendar.start <= steps) & (steps < calendar.horizon)
    month_h = ((own_month + 1).astype("datetime64[h]") - own_month.astype("datetime64[h]")).astype(float)
    first = np.where(np.bincount(year, hours)[year] >= _LEAST_YEAR_H, 0, first_of_month[months[week]])
    if len(set(calendar.months)) == calendar.steps_per_year == 12 and (hours == month_h)[studied].all():
        first = week
    elif np.ptp(hours[studied]) and calendar.start > 1 and not np.ptp(hours[: calendar.start + 1]):
        # Steps before the study need no hours, and then have those of its first step.
        first = np.where((year == 0) & (first == 0), first_of_month[months[calendar.start]], first)
    return np.asarray(month_of(first).astype("datetime64[m]") + elapsed - elapsed[steps - week + first])


def shown_starts(system: System) -> Moments:
    """[step] the dates that label the steps. Those of twelve steps a year are the first days of their months."""
    calendar, steps = system.calendar, np.arange(system.calendar.steps)
    if calendar.first_day or not calendar.steps_per_year == len(set(calendar.months)) == 12:
        return step_starts(system)
    first = step_starts(system)[0].astype("datetime64[M]")
    return np.asarray((first + steps).astype("datetime64[m]"))


def days(system: System) -> list[str]:
    """[step dispatched] those dates, as text."""
    return [str(moment) for moment in shown_starts(system)[np.array(system.calendar.dispatched)]]


def years_and_months(system: System) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """[step dispatched] the year and the month, from 1, under which each is summed up."""
    calendar, steps = system.calendar, np.array(system.calendar.dispatched)
    if not calendar.first_day:
        return calendar.date(steps)[0], np.array(calendar.months)[steps % calendar.steps_per_year]
    half = np.round(30 * system.dispatched_hours.sum(axis=1)).astype("timedelta64[m]")
    year, month = np.divmod((step_starts(system)[steps] + half).astype("datetime64[M]").astype(np.int64), 12)
    return 1970 + year, month + 1
