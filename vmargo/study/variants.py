"""The variants of a study, and what tells whether two of them can share their water values."""

from __future__ import annotations

import dataclasses
import itertools
import math

from vmargo.problems import nearest, refuse
from vmargo.study.fingerprints import digest
from vmargo.study.load import Study
from vmargo.study.spec import StudySpec, Value

MOST_VARIANTS = 1000
BASE_FOLDER = "variants/000-base"
"""Within the folder of a sweep."""


def variants(spec: StudySpec) -> dict[str, dict[str, Value]]:
    """The base, then each listed variant, then each point of the grid."""
    sweep = spec.sweep or refuse("sweep", "the study has no `sweep:` section. Add `variants:` or `grid:` under it.")
    size = len(sweep.variants) + (math.prod(map(len, sweep.grid.values())) if sweep.grid else 0)
    if size > MOST_VARIANTS:
        refuse("sweep", f"has {size:,} variants, and the limit is {MOST_VARIANTS:,}. Split it.")
    points = [
        dict(zip(sweep.grid, values, strict=True)) for values in itertools.product(*sweep.grid.values()) if values
    ]
    return {"base": {}, **sweep.variants, **{" ".join(f"{k}={v}" for k, v in point.items()): point for point in points}}


def changes_of(spec: StudySpec, name: str) -> dict[str, Value]:
    planned = variants(spec)
    if name not in planned:
        refuse("--variant", f"{name} is not a variant of the study. {nearest(name, planned)}")
    return planned[name]


def policy_inputs(study: Study) -> str:
    """A digest of what OSCAR reads: not the situations, the dispatched period, commitment or declared values."""
    system, rules = study.system, study.system.rules
    unread = ("situations.", "declared_values.", "calendar", "rules")
    parts = {key: value for key, value in system.fingerprints.items() if not key.startswith(unread)}
    usual = [chronicle for family, chronicle in system.situations.common_draw.items() if family != "inflow"]
    calendar, options = (
        repr(dataclasses.replace(system.calendar, stop=0)),
        study.spec.oscar.model_dump(exclude={"foresight"}),
    )
    declared = float(abs(system.declared_values.value).max(initial=0))
    last_step = system.calendar.stop if system.sites.final_hm3.any() else None
    # SDDP trains from the level at which each situation starts.
    starts = (
        (min(len(system.situations), len(system.sites.start_hm3)), rules.chained)
        if options["method"] == "sddp"
        else None
    )
    return digest(
        [parts, usual, calendar, rules.class_weights, rules.extra_years, options, declared, last_step, starts]
    )
