"""The variants of a study."""

from __future__ import annotations

import itertools
import math

from vmargo.problems import nearest, refuse
from vmargo.study.definition.spec import StudySpec, Value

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
