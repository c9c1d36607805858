"""The stage that values water."""

from __future__ import annotations

from vmargo.oscar.policy import Policy
from vmargo.oscar.storage import DESCRIPTION_FILE, policy_files, read_policy
from vmargo.oscar.sweep import sweep
from vmargo.results.store import Store
from vmargo.study.load import Study
from vmargo.system import System
from vmargo.work import Pool, Progress

FOLDER = "water_values"


def has_policy(store: Store) -> bool:
    return store.exists(f"{FOLDER}/{DESCRIPTION_FILE}")


def load_policy(system: System, store: Store) -> Policy:
    """The policy that a run at `store` simulates: its stored values, if it has any, under the declared ones."""
    return Policy(system, read_policy(system, store.folder(FOLDER)) if has_policy(store) else None)


def value_water(study: Study, store: Store, pool: Pool, progress: Progress) -> None:
    """Run OSCAR and store its policy."""
    tables = sweep(study.system, pool, study.spec.oscar.markov, progress=progress)
    for name, data in policy_files(study.system, tables):
        store.write(f"{FOLDER}/{name}", data)
