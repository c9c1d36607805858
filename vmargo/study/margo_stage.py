"""The stage that simulates every situation. Each worker writes the parts of the situations that it runs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vmargo.dispatch.week import Stocks
from vmargo.margo.simulate import simulate
from vmargo.oscar.policy import Policy
from vmargo.results.parts import parquet_bytes, part_path, read_parquet, result_tables
from vmargo.results.store import Store
from vmargo.system import System
from vmargo.work import Pool, Progress


@dataclass(frozen=True)
class _Job:
    policy: Policy
    store: Store

    def run(self, unit: tuple[int, Stocks | None]) -> None:
        """The `weeks` part is written last, and so marks a situation as done."""
        system = self.policy.system
        tables = dict(result_tables(system, simulate(system, self.policy, *unit)))
        for name in sorted(tables, key=lambda name: name == "weeks"):
            self.store.write(part_path(name, unit[0]), parquet_bytes(tables[name]))


def final_stocks(system: System, store: Store, situation: int) -> Stocks:
    """The stocks with which a stored situation ended."""

    def last(table: str, column: str, count: int) -> np.ndarray:
        values = read_parquet(store.read(part_path(table, situation)))[column].to_numpy()
        return np.array(values[len(values) - count :])

    return Stocks(last("reservoirs", "end_hm3", len(system.sites)), last("fuels", "end_stock", len(system.fuels)))


def simulate_all(policy: Policy, store: Store, pool: Pool, progress: Progress) -> int:
    """Run the situations that the store lacks. Returns how many that was."""
    system, present = policy.system, set(store.names("chronicles/weeks"))
    total = len(system.situations)
    missing = [row for row in range(total) if part_path("weeks", row).rsplit("/", 1)[1] not in present]
    shared, done = pool.share(_Job(policy, store)), total - len(missing)
    progress("MARGO", done, total)
    for batch in [[row] for row in missing] if system.rules.chained else [missing]:
        units = [(row, final_stocks(system, store, row - 1) if system.rules.chained and row else None) for row in batch]
        for _ in pool.map(_Job.run, shared, units):
            progress("MARGO", done := done + 1, total)
    return len(missing)
