"""The stage that simulates every situation. Each worker writes the parts of the situations that it runs."""

from __future__ import annotations

from dataclasses import dataclass, field

from vmargo.dispatch.shelf import Shelf
from vmargo.dispatch.week import Stocks
from vmargo.engine.pool import Pool, Progress
from vmargo.formats.store import Store
from vmargo.margo.simulate import simulate
from vmargo.oscar.policy import Policy
from vmargo.results.files import part_path
from vmargo.results.parts import result_bytes, result_tables
from vmargo.results.stored import StoredRun
from vmargo.study.output import confirm

Parts = list[tuple[str, bytes]]


@dataclass(frozen=True)
class _Job:
    policy: Policy
    store: Store
    run_id: str
    reachable: bool
    """Whether workers can write to the store. If not, they hand their parts to the driver."""
    shelf: Shelf = field(default_factory=Shelf)

    def run(self, unit: tuple[int, Stocks]) -> Parts:
        system = self.policy.system
        tables = result_tables(system, simulate(system, self.policy, *unit, shelf=self.shelf))
        parts = [(part_path(name, unit[0]), result_bytes(table)) for name, table in tables]
        return self.write(parts) if self.reachable else parts

    def write(self, parts: Parts) -> Parts:
        if parts:
            confirm(self.store, self.run_id)
        for name, data in parts:
            self.store.write(name, data)
        return []


def simulate_all(run: StoredRun, missing: list[int], pool: Pool, progress: Progress) -> None:
    system, store, total = run.system, run.store, len(run.situations)
    job = _Job(run.policy, store, run.manifest["id"], store.remote or pool.shares_disk)
    shared, done = pool.share(job), total - len(missing)
    progress("MARGO", done, total)
    for batch in [[row] for row in missing] if system.rules.chained else [missing]:
        for parts in pool.map(_Job.run, shared, [(row, run.starting_stocks(row)) for row in batch]):
            job.write(parts)
            progress("MARGO", done := done + 1, total)
