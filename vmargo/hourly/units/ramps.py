"""Ramp models 2 and 3 and the time of stable load, as rows of a MILP. They bind between two hours that are both on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.hourly.units.declarations import Interval, Line
from vmargo.hourly.units.duty import Duty
from vmargo.hourly.units.passages import bridged, change_after_reversal
from vmargo.solver.terms import Sketch, Terms

_NOISE = 1e-9


@dataclass(frozen=True)
class Running:
    """A unit's part of the MILP, as `Commitment` defines it."""

    on: Terms
    level: Terms
    output: Terms
    arrives: Terms
    leaves: Terms
    arriving_mw: Terms
    leaving_mw: Terms


@dataclass(frozen=True)
class _Choice:
    """The binaries of one ramp of model 2."""

    hours: Flags
    change: Terms
    picks: list[tuple[Interval, Terms]]
    reversal: list[Terms]
    """Whether each hour turned, is at the minimum, and is at the availability. Empty if no limit follows a turn."""


class Ramps:
    """Model 3:  a x higher level - b x lower level <= limit.
    Model 2:  change <= that of a picked interval, which holds the level of the hour before.

    A unit that is running at first may fall by an `excess` more, as far as an `Allowance` lets it.
    """

    def __init__(self, sketch: Sketch, duty: Duty, running: Running) -> None:
        self._sketch, self._duty, self._running = sketch, duty, running
        self._top_mw = duty.top_mw
        self._before = running.level.earlier(1, duty.last_mw)
        self._stays = running.on - running.arrives
        self._choices: list[_Choice] = []
        self._jumped: Terms | None = None
        is_slowed = duty.last_mw > 0 and any(setup and setup.down for setup in duty.setups)
        self.excess = sketch.variable("fall", duty.name) if is_slowed else sketch.zero
        for setup in duty.unit.configurations:
            hours = np.array([each is setup for each in duty.setups])
            for ramp, sign in ((setup.up, 1), (setup.down, -1)) if hours.any() else ():
                if isinstance(ramp, Line):
                    self._add_line(ramp, sign, hours)
                elif ramp:
                    self._add_intervals(bridged(ramp), sign, hours)
        if duty.unit.stable_h:
            self._add_stable_load()

    def _at_most(self, rule: str, left: Terms, right: Terms | Floats | float, where: Flags | bool = True) -> None:
        self._sketch.at_most(rule, self._duty.name, left, right, where)

    def _exempt_mw(self, sign: int) -> Terms:
        return self._running.arriving_mw if sign > 0 else self._running.leaving_mw + self.excess

    def _add_line(self, line: Line, sign: int, hours: Flags) -> None:
        higher, lower = (self._running.level, self._before)[::sign]
        allowed = line.limit * self._stays + line.a * self._exempt_mw(sign)
        self._at_most("ramp", line.a * higher - line.b * lower, allowed, hours)

    def _add_intervals(self, parts: list[Interval], sign: int, hours: Flags) -> None:
        sketch, name, total = self._sketch, self._duty.name, self._sketch.total
        if len(parts) == 1 and parts[0].low <= self._lowest_mw() and parts[0].high >= self._top_mw:
            picks = [(parts[0], self._stays)]
        else:
            picks = [(part, sketch.binary("ramp interval", name, hours)) for part in parts]
            self._at_most("ramp", total(pick for _, pick in picks), self._stays, hours)
            self._at_most("ramp", total(part.low * pick for part, pick in picks), self._before, hours)
            under_top = total(max(self._top_mw - part.high, 0.0) * pick for part, pick in picks)
            self._at_most("ramp", self._before + under_top, self._top_mw, hours)
        change = sign * (self._running.level - self._before) - self._exempt_mw(sign)
        self._at_most("ramp", change, total(part.change * pick for part, pick in picks), hours)
        reversal = self._reversal(sign) if any(change_after_reversal(part) < part.change for part in parts) else []
        if reversal:
            allowed = total(change_after_reversal(part) * pick for part, pick in picks)
            self._at_most("ramp", change, allowed + self._top_mw * (1 - reversal[0].earlier(1)), hours)
        self._choices.append(_Choice(hours, change, picks, reversal))

    def _lowest_mw(self) -> float:
        return min(setup.minimum_mw for setup in (self._duty.setup_before, *self._duty.setups) if setup)

    def _reversal(self, sign: int) -> list[Terms]:
        """A move the other way is a turn, unless it ends at the minimum or at the availability."""
        duty, output, top = self._duty, self._running.output, self._top_mw
        turned, at_least, at_most = (self._sketch.binary(rule, duty.name) for rule in ("turn", "at least", "at most"))
        self._at_most(
            "reversal", sign * (output.earlier(1, duty.last_mw) - output), top * (turned + at_least + at_most)
        )
        self._at_most("reversal", output, duty.minimum_mw + top * (1 - at_least))
        self._at_most("reversal", duty.available_mw * at_most, output)
        return [turned, at_least, at_most]

    def _add_stable_load(self) -> None:
        running, unit, top = self._running, self._duty.unit, self._top_mw
        jumped = self._jumped = self._sketch.binary("jump", self._duty.name)
        for sign, edge in ((1, running.arriving_mw), (-1, running.leaving_mw)):
            change = sign * (running.level - self._before) - edge
            self._at_most("stable load", change, unit.stable_after_mw + top * jumped)
            for lag in range(1, min(unit.stable_h + 1, self._sketch.periods)):
                stopped = running.leaves.summed(0, lag - 1)
                self._at_most("stable load", change, top * (1 - jumped.earlier(lag) + stopped))

    def ease(self, values: Floats) -> None:
        """Where a solution could have other binaries, give it those that leave the unit most free.

        Prices are found with every binary held, and one that the solver set for no reason would pin the unit.
        """
        before, stays = self._before.value(values), self._stays.value(values) > 0.5
        for choice in self._choices:
            change = choice.change.value(values)
            after_turn = choice.reversal[0].earlier(1).value(values) > 0.5 if choice.reversal else np.zeros_like(stays)
            # The highest interval that will do comes last, so that the output has room to rise.
            for part, pick in choice.picks if choice.picks[0][1] is not self._stays else ():
                allowed = np.where(after_turn, min(change_after_reversal(part), part.change), part.change)
                holds = (part.low - _NOISE <= before) & (before <= part.high + _NOISE) & (change <= allowed + _NOISE)
                for _, other in choice.picks:
                    values[other.columns[0, holds & stays & choice.hours]] = other is pick
            if choice.reversal:
                allowed = self._sketch.total(change_after_reversal(part) * pick for part, pick in choice.picks).value(
                    values
                )
                is_harmless = np.append(((change < allowed - 1e-6) | ~stays | ~choice.hours)[1:], True)
                for binary, value in zip(choice.reversal, (1.0, 0.0, 0.0), strict=True):
                    values[binary.columns[0, is_harmless]] = value
        if self._jumped:
            moved = np.abs(self._running.level.value(values) - before) * stays
            values[self._jumped.columns[0, moved < self._duty.unit.stable_after_mw - 1e-6]] = 0.0
