"""The stage that simulates every situation. Each worker writes the parts of the situations that it runs."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import pyarrow as pa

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
from vmargo.results.sums import Sums
from vmargo.results.tables import Tables
from vmargo.study.output.claim import confirm

Parts = list[tuple[str, bytes]]
MOST_PACKS = 4096
"""That are asked for at once."""


@dataclass(frozen=True)
class Pack:
    """Some situations of a sample, which one worker draws, dispatches and adds up."""

    situations: range
    kept: int
    """Those before this one have their parts stored."""
    is_certain: bool
    """False if the sample may stop before it. Its parts then wait for the driver."""


def _encoded(situation: int, tables: Iterable[tuple[str, pa.Table]]) -> Parts:
    return [(part_path(name, situation), result_bytes(table)) for name, table in tables]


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

    def add_up(self, pack: Pack) -> tuple[Sums, Parts]:
        system, sums, parts = self.policy.system, Sums(self.policy.system), []
        for situation in pack.situations:
            tables = dict(result_tables(system, simulate(system, self.policy, situation, models=self.models)))
            sums.add(Tables(system, tables.__getitem__), situation, self.policy.draws.of(situation).weights)
            if situation < pack.kept:
                own = _encoded(situation, tables.items())
                parts += self.write(own) if self.reachable and pack.is_certain else own
        return sums, parts

    def _parts(self, simulation: Simulation) -> Parts:
        parts = _encoded(simulation.situation, result_tables(self.policy.system, simulation))
        return self.write(parts) if self.reachable else parts

    def write(self, parts: Parts) -> Parts:
        if parts:
            confirm(self.store, self.run_id)
        for name, data in parts:
            self.store.write(name, data)
        return []


def _job(run: StoredRun, pool: Pool) -> _Job:
    return _Job(run.policy, run.store, run.manifest["id"], run.store.remote or pool.shares_disk)


def add_up_packs(run: StoredRun, packs: Iterator[Pack], pool: Pool) -> Iterator[Sums]:
    """In their order. Workers run ahead of the caller, and leave off when it does."""
    job = _job(run, pool)
    shared = pool.share(job)
    while wave := list(itertools.islice(packs, MOST_PACKS)):
        for sums, parts in pool.map(_Job.add_up, shared, wave):
            job.write(parts)
            yield sums


def simulate_all(run: StoredRun, missing: list[int], pool: Pool, progress: Progress) -> None:
    system, job, total = run.system, _job(run, pool), len(run.kept)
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
