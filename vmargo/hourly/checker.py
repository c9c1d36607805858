"""Lists every breach of a declaration in an hourly schedule. It shares no constraint code with the optimiser."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from vmargo.hourly.declarations import Configuration, Declarations, Line, Unit, Warmth

SLACK = 1e-4
Breach = tuple[int, str]
"""The hour, from 1, and the rule."""


def breaches(unit: Unit, rules: Declarations, available: Sequence[float], mw: Sequence[float]) -> list[Breach]:
    found = [(t + 1, "availability") for t, p in enumerate(mw) if not -SLACK <= p <= available[t] + SLACK]
    setup = unit.configuration(max(available))
    if setup is None:
        return found + [(t + 1, "no configuration") for t, p in enumerate(mw) if p > SLACK]
    found += [
        (t + 1, "forbidden zone") for t, p in enumerate(mw) for a, b in unit.forbidden_mw if a + SLACK < p < b - SLACK
    ]
    # From here on, index t is hour t, and index 0 the hour before the day.
    power, tops = [unit.last_mw, *mw], [available[0], *available]
    off_since, starts = 1 - unit.last_state_h, 0
    for running, hours in itertools.groupby(range(len(power)), key=lambda t: power[t] > SLACK):
        run = list(hours)
        if not running:
            off_since = run[0] or off_since
            continue
        steady = run
        if run[0]:
            idle, starts = run[0] - off_since, starts + 1
            warmth: Warmth = "cold" if idle >= unit.cold_after_h else "warm" if idle >= unit.warm_after_h else "hot"
            levels = list(itertools.accumulate(setup.start_blocks.get(warmth, [])))
            steady = run[max(len(levels) - 1, 0) :]
            wait = max(unit.notice_h.get(warmth, 0), unit.renomination_h.get(warmth, 0) if rules.redispatch else 0)
            warming = unit.warm_up_h.get(warmth, 0)
            failed = {
                "minimum down time": idle < unit.min_down_h,
                "starts a day": starts > unit.starts_a_day,
                "start blocks": not steady or any(abs(power[t] - p) > SLACK for t, p in zip(run, levels, strict=False)),
                "notice": run[0] - 1 + rules.hours_of_notice < wait,
                "warm-up": idle < warming or min(tops[max(run[0] - warming, 0) : run[0] + 1]) <= 0,
            }
            found += [(run[0], rule) for rule, broken in failed.items() if broken]
        if unit.last_fuel not in ("", setup.fuel):
            found += [(t, "fuel changeover") for t in run if 1 <= t <= unit.fuel_change_h]
        tail = list(itertools.takewhile(lambda t: t > 0 and power[t] < setup.minimum_mw - SLACK, reversed(steady)))[
            ::-1
        ]
        steady = steady[: len(steady) - len(tail)]
        found += [(t, "technical minimum") for t in steady if t and power[t] < setup.minimum_mw - SLACK]
        if not steady:
            found.append((run[0], "technical minimum"))
        elif tail or run[-1] < len(mw):
            found += _stop(unit, setup, power, steady, tail, run[-1] < len(mw))
        found += _ramps(unit, setup, power, tops, steady)
    return sorted(set(found))


def _stop(
    unit: Unit, setup: Configuration, power: list[float], steady: list[int], tail: list[int], ends: bool
) -> Iterator[Breach]:
    last = steady[-1]
    if len(steady) + (unit.last_state_h - 1 if steady[0] == 0 else 0) < unit.min_up_h:
        yield last + 1, "minimum up time"
    levels = [setup.minimum_mw - done for done in itertools.accumulate([0.0, *setup.stop_blocks[:-1]])]
    given = [power[t] for t in (last, *tail)]
    follows = all(abs(a - b) <= SLACK for a, b in zip(given, levels, strict=False))
    by_blocks = follows and (len(given) == len(levels) if ends else len(given) <= len(levels))
    if not (by_blocks or (not tail and (not setup.stop_blocks or power[last] <= setup.drop_from_mw + SLACK))):
        yield last + 1, "stop blocks"


def _ramps(
    unit: Unit, setup: Configuration, power: list[float], tops: list[float], steady: list[int]
) -> Iterator[Breach]:
    for before, now in itertools.pairwise(steady):
        old, new = power[before], power[now]
        trend = old - power[before - 1] if before - 1 in steady else 0.0
        for rule, ramp, sign in (("ramp up", setup.up, 1), ("ramp down", setup.down, -1)):
            if isinstance(ramp, Line):
                broken = (ramp.a * new - ramp.b * old if sign > 0 else ramp.a * old - ramp.b * new) > ramp.limit + SLACK
            else:
                reversal = sign * trend < -SLACK and abs(old - (setup.minimum_mw if sign > 0 else tops[before])) > SLACK
                inside = [part for part in ramp if part.low - SLACK <= old < part.high + 1 + SLACK]
                allowed = [p.after_reversal if reversal and p.after_reversal is not None else p.change for p in inside]
                broken = bool(ramp) and sign * (new - old) > max(allowed, default=0.0) + SLACK
            if broken:
                yield now, rule
        if abs(new - old) > unit.stable_after_mw + SLACK:
            held = (t for t in range(now + 1, now + 1 + unit.stable_h) if t in steady)
            yield from ((t, "stable load") for t in held if abs(power[t] - power[t - 1]) > SLACK)
