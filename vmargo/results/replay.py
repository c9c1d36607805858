"""What it takes to dispatch a stored run's weeks again."""

from __future__ import annotations

import numpy as np

from vmargo.dispatch.week import Stocks
from vmargo.oscar.policy import Policy
from vmargo.oscar.storage import DESCRIPTION_FILE, read_policy
from vmargo.results.parts import part_path, read_parquet
from vmargo.results.store import Store
from vmargo.system import System

POLICY_FOLDER = "water_values"


def has_policy(store: Store) -> bool:
    return store.exists(f"{POLICY_FOLDER}/{DESCRIPTION_FILE}")


def load_policy(system: System, store: Store) -> Policy:
    """The policy that a run simulates: its stored values, if it has any, under the declared ones."""
    return Policy(system, read_policy(system, store.folder(POLICY_FOLDER)) if has_policy(store) else None)


def starting_stocks(system: System, store: Store, situation: int) -> Stocks:
    """The case's own or, when situations are chained, those with which the one before ended."""
    if not (system.rules.chained and situation):
        return Stocks.initial(system, situation)

    def last(table: str, column: str, count: int) -> np.ndarray:
        values = read_parquet(store.read(part_path(table, situation - 1)))[column].to_numpy()
        return np.array(values[len(values) - count :])

    return Stocks(last("reservoirs", "end_hm3", len(system.sites)), last("fuels", "end_stock", len(system.fuels)))
