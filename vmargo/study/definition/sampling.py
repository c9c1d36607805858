"""Gives a prepared case the draws that its study asks for, and says what has no effect on them."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from vmargo.problems import Problem, Problems, Where, nearest, refuse
from vmargo.sample.strata import screen_of
from vmargo.sample.streams import BATCH
from vmargo.study.definition.spec import SampleOptions, StudySpec
from vmargo.system import System
from vmargo.system.sampling import ENOUGH_YEARS, LEAST_YEARS, Sampling

UNSAMPLED, COUNT = Where("outage_rate"), Where("sample.situations")


def with_sampling(system: System, spec: StudySpec, unchanged: Callable[[], System], problems: Problems) -> System:
    """`unchanged` gives the case before the study set anything in it."""
    if spec.oscar.inflows == "synthetic":
        check_record(system, "oscar.inflows", problems, spec.oscar.chronicles)
    if not (sample := spec.sample):
        if system.has_outages:
            told = f"the case's {len(system.situations)} situations draw one history of outages each."
            problems.warn(
                UNSAMPLED, f"{told} To measure their risk, add `sample:` to the study, or --set sample.situations=1000."
            )
        return dataclasses.replace(system, sampling=Sampling(spec.seed))
    if sample.inflows == "synthetic":
        check_record(system, "sample.inflows", problems)
    recent_m3s = _recent_inflows(system, sample, problems)
    _warn_of_idle_input(system, problems)
    screen = screen_of(unchanged()) if sample.stratify and system.has_outages else None
    sampling = Sampling(spec.seed, sample.inflows, recent_m3s, sample.stratify, screen)
    system = dataclasses.replace(system, sampling=sampling, rules=dataclasses.replace(system.rules, chained=False))
    for doubt in doubts_of_count(system, sample.situations):
        problems.warn(doubt.where, doubt.message)
    return system


def doubts_of_count(system: System, count: int) -> Iterator[Problem]:
    """They change when a sample is extended."""
    years = len(system.inflow_paths())
    if system.sampling.screen and count % BATCH and count < 5 * BATCH:
        told = f"the weights are free of bias only in whole batches of {BATCH} situations."
        yield Problem(COUNT, f"{told} Ask for a multiple of that, or set `stratify: false`.")
    if system.sampling.inflows != "recorded":
        return
    if count < years:
        told = f"{count} situations start only in the first of the record's {years} years."
        yield Problem(COUNT, f"{told} Ask for at least {years}, or for `inflows: synthetic`.")
    others = max(each for family, each in system.chronicle_counts.items() if family != "inflow")
    if count > years and others < 2 and not system.has_outages:
        told = f"the case has nothing to draw but its {years} inflow chronicles, so further situations repeat those."
        yield Problem(COUNT, f"{told} Ask for `inflows: synthetic`, or give it outage rates.")


def check_record(system: System, key: str, problems: Problems, chronicles: Sequence[int] = ()) -> None:
    """That synthetic inflows can be fitted on it."""
    paths = system.as_repeated.inflow_paths(chronicles)
    if not len(system.sites):
        refuse(key, "the case has no sites, so there are no inflows to draw. Leave the inflows as `recorded`.")
    if len(paths) < LEAST_YEARS or not np.ptp(paths, axis=0).any():
        told = f"synthetic inflows need at least {LEAST_YEARS} recorded years that differ"
        refuse(key, f"{told}, and the case has {len(np.unique(paths, axis=0))}. Give it more inflow chronicles.")
    if len(paths) < ENOUGH_YEARS:
        told = f"the record has only {len(paths)} years, and synthetic inflows know no more of droughts than it does."
        problems.warn(Where(key), f"{told} Give it {ENOUGH_YEARS} or more if you can.")
    studied = np.arange(system.calendar.start, system.calendar.horizon)
    if len(studied) < system.calendar.steps_per_year:
        is_a_copy = (paths[:, :, None] == paths[:, None, studied[[0, -1]]]).all(axis=(0, 3)).any(axis=1)
        if np.delete(is_a_copy, studied).all():
            told = "the case gives inflows only for its own steps. The rest of a synthetic year copies the nearest."
            problems.warn(Where(key), f"{told} Give it whole years, so that wet and dry ones are the record's.")
    if system.calendar.first_day:
        told = "the case's steps do not make up equal years, so each of its paths of inflows counts as one long year."
        problems.warn(Where(key), told)


def _recent_inflows(system: System, sample: SampleOptions, problems: Problems) -> dict[str, list[float]]:
    names, seasons = {name.lower(): name for name in system.sites.names}, system.calendar.steps_per_year
    found: dict[str, list[float]] = {}
    for given, flows in sample.recent_inflows.items():
        key = f"sample.recent_inflows.{given}"
        if (name := names.get(given.lower())) is None:
            refuse(key, f"{given} is not a site. {nearest(given, system.sites.names)}")
        if name.lower() in map(str.lower, found):
            refuse(key, f"{name} is given twice. Keep one.")
        record = system.as_repeated.inflow_paths()[:, :, system.sites.names.index(name)]
        if min(flows) < 0 <= record.min():
            refuse(key, f"has {min(flows):g} m3/s, and the site's record is never negative. Give its own inflows.")
        if not np.ptp(record, axis=0).any():
            problems.warn(Where(key), f"has no effect, since every chronicle gives {name} the same inflows.")
        elif max(flows) > 2 * record.max() > 0:
            told = f"has {max(flows):g} m3/s, and the site's record at most {record.max():,.0f}."
            problems.warn(Where(key), f"{told} Give the flow that the site adds, and not the whole river's.")
        if len(flows) > seasons:
            problems.warn(Where(key), f"only the last {seasons} values, which are a year, have an effect.")
        found[given] = flows
    return found


def _warn_of_idle_input(system: System, problems: Problems) -> None:
    where = Where("sample")
    if system.rules.chained:
        told = "its situations are independent, so chaining (BCORTE=1, `chained`) has no effect."
        problems.warn(where, f"{told} Each starts from the case's own stocks.")
    if np.ptp(system.situations.weight) > 0:
        told = "every year of inflows is as likely as any other. The case's weights (FZZ, `weight`)"
        problems.warn(where, f"{told} act only on the drawing of its other chronicles.")
