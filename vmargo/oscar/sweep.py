"""The backward sweep that fills OSCAR's tables.

At each step and for each class, all optimised lakes start at the same filling level, for each of a few levels, and
every lake's marginal value is read at once from its balance dual. Between levels the value is interpolated.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vmargo.arrays import Floats
from vmargo.engine.pool import Pool, Progress, quiet
from vmargo.oscar.classes import fit_classes, wetness_weights
from vmargo.oscar.common import (
    Checkpoint,
    marginal_values,
    repeated_year,
    terminal_future,
)
from vmargo.oscar.guides import guide_levels
from vmargo.oscar.level_walk import Stage, Unit, level_parts
from vmargo.oscar.levels import Levels
from vmargo.oscar.options import OscarOptions
from vmargo.oscar.policy import Tables
from vmargo.solver.lp import Start
from vmargo.system import System

CHECKPOINT_STEPS = 26
MOST_REPEATS = 50
SETTLED = 1e-3
"""A repeat of the last year that moves values by less than this share ends the search for a steady state."""


class _Sweep:
    """The steps solved so far: first the repeats of the last year, then the study from its horizon backwards."""

    def __init__(self, system: System, pool: Pool, options: OscarOptions, saved: Mapping[str, Any]) -> None:
        self.system, self.pool, self.options = system, pool, options
        self.levels, self.year = Levels(system, options.chained), repeated_year(system)
        self.classes = fit_classes(system, options.markov, options.chronicles)
        self.repeated_classes = self.classes
        if system.as_repeated is not system:
            self.repeated_classes = fit_classes(system.as_repeated, options.markov, options.chronicles)
        self.parts = level_parts(system, self.levels)
        self.terminal = terminal_future(system, options)
        self.guides = guide_levels(system, to_minimum=True, chronicles=options.chronicles)
        self.shared = pool.share(Stage(system, self.levels, self.terminal.dearest))
        self.after: Floats = self._terminal_values()
        """[step, class, chain level, lake, level] the value of the water left at the end of a step."""
        # A checkpoint of format 1 may lack the rest of a first year, and has then repeated the wrong steps.
        saved = saved if saved and saved["after"].shape == self.after.shape else {}
        self.after = saved.get("after", self.after)
        self.done = int(saved.get("done", 0))
        self.repeats = int(saved.get("repeats", MOST_REPEATS if options.steady_state else system.rules.extra_years))
        self.bases: Sequence[Start | None] = [None] * (len(self.classes.probability) * len(self.parts))
        """With which each unit of the last step began."""
        if len(saved.get("statuses", ())) == len(self.bases):
            self.bases = list(map(Start, saved["statuses"], saved["weights"]))

    def _terminal_values(self) -> Floats:
        levels, terminal, calendar = self.levels, self.terminal, self.system.calendar
        last = np.array([marginal_values(terminal, filling * levels.capacity_hm3) for filling in levels.filling]).T
        return np.tile(
            last,
            (max(calendar.horizon, calendar.steps_per_year), len(self.classes.probability), levels.chain_levels, 1, 1),
        )

    @property
    def total(self) -> int:
        calendar = self.system.calendar
        return self.repeats * len(self.year) + calendar.horizon - calendar.start - 1

    def state(self) -> dict[str, Any]:
        """All that the next step depends on, to its last bit."""
        statuses, weights = zip(*(basis for basis in self.bases if basis), strict=True)
        counts = {"done": self.done, "repeats": self.repeats}
        return counts | {"after": self.after, "statuses": np.array(statuses), "weights": np.array(weights)}

    def step_back(self) -> None:
        """Solve the next step in every class, and so value the water with which the step before it ends."""
        step, earlier = self._next_steps()
        repeating = self.done < self.repeats * len(self.year)
        classes = self.repeated_classes if repeating else self.classes
        inflows, later = classes.inflow_m3s[step], self.after[step]
        guide = None if repeating else self.guides[step]
        pieces = zip(itertools.product(range(len(inflows)), self.parts), self.bases, strict=True)
        units = [Unit(step, inflows[wet], later[wet], basis, guide, part) for (wet, part), basis in pieces]
        found, self.bases = zip(*self.pool.map(Stage.solve, self.shared, units), strict=True)
        by_class = [
            np.concatenate(found[first : first + len(self.parts)], axis=-1)
            for first in range(0, len(found), len(self.parts))
        ]
        expected = np.einsum("kj,j...->k...", classes.transition[earlier], np.array(by_class))
        before = self.after[earlier].copy()
        # More water is never worth more: the LP needs concave values.
        self.after[earlier] = -np.sort(-self.system.calendar.discount_after(earlier) * expected, axis=-1)
        self.done += 1
        ends_a_repeat = repeating and self.done % len(self.year) == 0
        if (
            self.options.steady_state
            and ends_a_repeat
            and abs(self.after[earlier] - before).sum() <= SETTLED * abs(before).sum()
        ):
            self.repeats = self.done // len(self.year)

    def _next_steps(self) -> tuple[int, int]:
        """The step to solve and the one before it, which within a repeat of the last year wraps round."""
        past_repeats = self.done - self.repeats * len(self.year)
        if past_repeats >= 0:
            step = self.system.calendar.horizon - 1 - past_repeats
            return step, step - 1
        place = len(self.year) - 1 - self.done % len(self.year)
        return self.year[place], self.year[place - 1]

    def tables(self) -> Tables:
        """Without `markov` every class has the same values, so one is kept."""
        levels, probability = self.levels, self.classes.probability if self.options.markov else np.ones(1)
        kept = len(probability)
        limits = self.classes.limits[: self.system.calendar.horizon, : kept - 1]
        quality = {
            "method": "tables",
            "classes": kept,
            "repeats_of_last_year": self.repeats,
            "dearest_terminal": self.terminal.dearest,
            "chronicles": self.options.chronicles,
        }
        values = levels.slice_values(self.after[: self.system.calendar.horizon, :kept])
        weights = wetness_weights(self.system)
        return Tables(limits, probability, quality, weights, levels.width_hm3, values, levels.chained)


def sweep(
    system: System,
    pool: Pool,
    options: OscarOptions | None = None,
    progress: Progress = quiet,
    checkpoint: Checkpoint | None = None,
) -> Tables:
    """Water values for every step up to the horizon."""
    checkpoint = checkpoint or Checkpoint()
    state = _Sweep(system, pool, options or OscarOptions(), checkpoint.load())
    while state.done < (total := state.total):
        state.step_back()
        if state.done % CHECKPOINT_STEPS == 0:
            checkpoint.save(**state.state())
        progress("OSCAR", state.done, total)
    return state.tables()
