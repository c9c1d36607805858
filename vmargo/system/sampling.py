"""All that decides what a situation draws, besides the case. `vmargo.sample` makes the draws."""

from __future__ import annotations

import io
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from vmargo.arrays import Floats
from vmargo.system.machines import Failures

SCREEN_VERSION = 1
LEAST_YEARS, ENOUGH_YEARS = 3, 20
"""Of a record for synthetic inflows."""


@dataclass(frozen=True, eq=False)
class Screen:
    """The system as one bus with no limit on energy. It ranks draws of outages by the shortage that they threaten.

    It comes from the case before a study changes anything, so that all its variants dispatch the same draws.
    """

    failures: Failures
    machine_mw: Floats
    """[step, machine]"""
    margin_mw: Floats
    """[step, block] the power to spare with every machine working."""
    hours: Floats
    """[step, block]; 0 in the steps that are not dispatched."""
    demand_mwh: float

    def to_bytes(self) -> bytes:
        own = {key: value for key, value in vars(self).items() if key != "failures"}
        np.savez_compressed(file := io.BytesIO(), format_version=SCREEN_VERSION, **vars(self.failures), **own)
        return file.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> Screen:
        kept = np.load(io.BytesIO(data))
        failures = Failures(
            kept["names"], kept["rate"], kept["memory"], int(kept["first_year"]), int(kept["steps_per_year"])
        )
        return cls(failures, kept["machine_mw"], kept["margin_mw"], kept["hours"], float(kept["demand_mwh"]))


@dataclass(frozen=True, eq=False)
class Sampling:
    seed: int = 0
    inflows: Literal["recorded", "synthetic"] | None = None
    """None for the case's own situations, which draw nothing but their outages."""
    recent_m3s: Mapping[str, list[float]] = field(default_factory=dict)
    """By site, the inflows of the steps just before the first one dispatched."""
    stratify: bool = False
    screen: Screen | None = None

    @property
    def is_sample(self) -> bool:
        return self.inflows is not None

    @property
    def is_stratified(self) -> bool:
        """Whether the situations of a batch are chosen to differ from one another."""
        return self.screen is not None or (self.stratify and self.inflows == "synthetic")
