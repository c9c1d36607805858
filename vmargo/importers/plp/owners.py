"""Synthetic owners, since a PLP case names none and the guarantees need some."""

from __future__ import annotations

import numpy as np
import pandas as pd

from vmargo.solver.lp import draw
from vmargo.system import System

COMPANIES = tuple(f"Synthetic {letter}" for letter in "ABCDEF")


def company_of(name: str) -> str:
    """By chance, but always the same for one name."""
    return COMPANIES[int(draw(name) * len(COMPANIES))]


def withdrawals(system: System) -> pd.DataFrame:
    """Each bus's demand falls to one company."""
    buses = [system.areas.names[row] for row in np.flatnonzero(system.areas.demand_mw.any(axis=(0, 1, 3)))]
    return pd.DataFrame({"company": [company_of(bus) for bus in buses], "bus": buses, "share": 1})
