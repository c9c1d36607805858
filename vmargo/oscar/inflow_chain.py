"""SDDP's model of inflows: a Markov chain of classes, each with a few equally likely outcomes.

A chain that is fitted from one step to the next forgets too soon. Its years vary far less than real ones, so a policy
that is optimal for it keeps too little water. Synthetic years have the record's long memory, and are enough to give
the rare drought a class. The chain is fitted on those, and made to stay in its classes until it varies as they do.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.oscar.classes import classes_of, turns_of_year, wetness
from vmargo.oscar.options import OscarOptions
from vmargo.system import System
from vmargo.system.sampling import ENOUGH_YEARS, Sampling

SYNTHETIC_PATHS = 1000
DROUGHT_SHARE = 1 / 3
"""Of the driest class, which becomes a class of its own."""
MATCHED_YEARS = 4
"""The most over which the variance of the inflows' sum is matched."""


def takes_synthetic_inflows(system: System, options: OscarOptions) -> bool:
    if options.inflows is not None:
        return options.inflows == "synthetic"
    paths = system.inflow_paths(options.chronicles)
    is_long = len(paths) >= ENOUGH_YEARS and bool(np.ptp(paths, axis=0).any())
    return options.markov and is_long and not system.calendar.first_day


class InflowChain:
    def __init__(self, system: System, options: OscarOptions) -> None:
        paths, turns = system.inflow_paths(options.chronicles), turns_of_year(system, options.chronicles)
        markov = options.markov and len(paths) > 1
        weights = system.rules.class_weights if markov else (1.0,)
        self.is_synthetic = markov and takes_synthetic_inflows(system, options)
        if self.is_synthetic:
            paths, turns = _synthetic_paths(system, options), False
            weights = (DROUGHT_SHARE * weights[0], (1 - DROUGHT_SHARE) * weights[0], *weights[1:])
        self.classes = classes_of(system, paths, markov, weights, turns)
        self.class_count, self.outcome_count = len(weights), options.outcomes if markov else len(paths)
        finer = classes_of(system, paths, False, np.repeat(weights, self.outcome_count).tolist(), turns)
        self.outcomes_m3s = finer.inflow_m3s.reshape(system.calendar.steps, self.class_count, self.outcome_count, -1)
        """[step, class, outcome, site]"""
        self.staying = self._staying_that_matches(system, paths) if self.is_synthetic else 0.0
        """The chance of keeping its class, before the fitted transitions have their say."""
        if self.staying:
            self.classes = dataclasses.replace(self.classes, transition=self._transitions(self.staying))

    def sample(self, random: np.random.Generator, step: int, chances: Floats) -> tuple[Ints, Floats]:
        """Each path's class and its [path, site] inflows, given its [path, class] chances."""
        paths = len(chances)
        wet = np.minimum((chances.cumsum(axis=1) < random.random((paths, 1))).sum(axis=1), self.class_count - 1)
        return wet, self.outcomes_m3s[step, wet, random.integers(self.outcome_count, size=paths)]

    def _transitions(self, staying: float) -> Floats:
        return (1 - staying) * self.classes.transition + staying * np.eye(self.class_count)

    def _staying_that_matches(self, system: System, paths: Floats) -> float:
        calendar, hours, chances = system.calendar, system.blocks.hours.sum(axis=1), self.classes.probability
        steps = np.arange(calendar.start, calendar.horizon)[: MATCHED_YEARS * calendar.steps_per_year]
        energy = wetness(system, paths[:, steps]) * hours[steps % len(hours)]
        outcomes = wetness(system, self.outcomes_m3s[steps]) * hours[steps % len(hours), None, None]
        outcomes -= energy.mean(axis=0)[:, None, None]

        def variance(staying: float) -> float:
            """`before` is the [class] mean of the sum so far, times the chance of the class."""
            total, before = 0.0, np.zeros(self.class_count)
            for own, transition in zip(outcomes, self._transitions(staying)[steps], strict=True):
                total += chances @ (own**2).mean(axis=1) + 2 * before @ own.mean(axis=1)
                before = (before + chances * own.mean(axis=1)) @ transition
            return total

        return min((each / 40 for each in range(38)), key=lambda each: abs(variance(each) - energy.sum(axis=1).var()))


def _synthetic_paths(system: System, options: OscarOptions) -> Floats:
    """[path, step, site]. They owe nothing to a study's seed, so that all its samples can share their water values."""
    from vmargo.sample.synthetic import SyntheticInflows

    synthetic = SyntheticInflows(dataclasses.replace(system, sampling=Sampling(stratify=True)), options.chronicles)
    return np.array([synthetic.of_situation(path, system.calendar.years, "oscar") for path in range(SYNTHETIC_PATHS)])
