"""Synthetic owners, since a PLP case names none and the guarantees need some."""

from __future__ import annotations

import dataclasses

import numpy as np
import pandas as pd

from vmargo.solver.lp import draw
from vmargo.system import System

COMPANIES = tuple(f"Synthetic {letter}" for letter in "ABCDEF")


def company_of(name: str) -> str:
    """By chance, but always the same for one name."""
    return COMPANIES[int(draw(name) * len(COMPANIES))]


def with_owners(system: System) -> System:
    parts = {key: getattr(system, key) for key in ("paliers", "plants", "renewables", "batteries")}
    owned = {key: part.replace(company=[company_of(name) for name in part.names]) for key, part in parts.items()}
    return dataclasses.replace(system, **owned)


def withdrawals(system: System) -> pd.DataFrame:
    """Each bus's demand falls to one company."""
    buses = [system.areas.names[row] for row in np.flatnonzero(system.areas.demand_mw.any(axis=(0, 1, 3)))]
    return pd.DataFrame({"company": [company_of(bus) for bus in buses], "bus": buses, "share": 1})
