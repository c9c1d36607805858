"""The stage that simulates every situation. Each worker writes the parts of the situations that it runs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from vmargo.dispatch.model_cache import ModelCache
from vmargo.dispatch.week import State
from vmargo.engine.pool import Pool, Progress, Shared
from vmargo.formats.store import Store
from vmargo.margo import chain
from vmargo.margo.simulate import Simulation, simulate
from vmargo.oscar.policy import Policy
from vmargo.results.files import part_path
from vmargo.results.parts import result_bytes, result_tables
from vmargo.results.stored import StoredRun
from vmargo.study.output.claim import confirm

Parts = list[tuple[str, bytes]]


@dataclass(frozen=True)
class _Job:
    policy: Policy
    store: Store
    run_id: str
    reachable: bool
    """Whether workers can write to the store. If not, they hand their parts to the driver."""
    models: ModelCache = field(default_factory=ModelCache)

    def simulate(self, unit: tuple[int, State]) -> Parts:
        return self._parts(simulate(self.policy.system, self.policy, *unit, models=self.models))

    def decide(self, unit: tuple[int, State]) -> chain.FirstYear:
        return chain.decide(self.policy, *unit, self.models)

    def describe(self, unit: tuple[int, chain.FirstYear]) -> Parts:
        return self._parts(chain.describe(self.policy, *unit, self.models))

    def _parts(self, simulation: Simulation) -> Parts:
        tables = result_tables(self.policy.system, simulation)
        parts = [(part_path(name, simulation.situation), result_bytes(table)) for name, table in tables]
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
    if system.rules.chained:
        finished = _along_the_chain(run, missing, pool, shared)
    else:
        finished = pool.map(_Job.simulate, shared, [(row, run.first_state(row)) for row in missing])
    for parts in finished:
        job.write(parts)
        progress("MARGO", done := done + 1, total)


def _along_the_chain(run: StoredRun, missing: list[int], pool: Pool, job: Shared[_Job]) -> Iterator[Parts]:
    """While one situation is decided, the one before is described."""
    deciding = pool.map(_Job.decide, job, [(missing[0], run.first_state(missing[0]))])
    describing: Iterator[Parts] = iter(())
    for row, following in zip(missing, [*missing[1:], None], strict=True):
        (first_year,) = deciding
        if following is not None:
            start = first_year.next_start if following == row + 1 else run.first_state(following)
            deciding = pool.map(_Job.decide, job, [(following, start)])
        before, describing = describing, pool.map(_Job.describe, job, [(row, first_year)])
        yield from before
    yield from describing
