"""The stage that simulates every situation. Each worker writes the parts of the situations that it runs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from vmargo.dispatch.model_cache import ModelCache
from vmargo.dispatch.week import State
from vmargo.engine.pool import Pool, Progress, Shared
from vmargo.formats.store import Store
from vmargo.margo import chain
from vmargo.margo.simulate import MOST_ABREAST, simulate_several, walks_abreast
from vmargo.oscar.policy import Policy
from vmargo.results.files import part_path, sums_path
from vmargo.results.parts import PartWriter, result_bytes, result_tables
from vmargo.results.stored import StoredRun
from vmargo.results.sums import Sums
from vmargo.results.tables import Tables
from vmargo.study.output.claim import confirm

Files = list[tuple[str, bytes]]


@dataclass(frozen=True)
class Pack:
    """Some situations that one worker draws and dispatches."""

    situations: range
    written: tuple[int, ...] = ()
    """Those whose parts it writes."""
    is_added_up: bool = False


@dataclass(frozen=True)
class Job:
    """What the units of a run share. Each returns the files that it could not write."""

    policy: Policy
    store: Store
    run_id: str
    pack: int
    reachable: bool
    """Whether workers can write to the store."""
    models: ModelCache = field(default_factory=ModelCache)

    @classmethod
    def of(cls, run: StoredRun, pool: Pool) -> Job:
        return cls(run.policy, run.store, run.manifest["id"], run.pack, run.store.remote or pool.shares_disk)

    def simulate(self, pack: Pack) -> Files:
        system = self.policy.system
        sums = Sums(system) if pack.is_added_up else None
        starts = {situation: State.initial(system, situation) for situation in pack.situations}
        writers: dict[int, PartWriter] = {}
        for simulation in simulate_several(self.policy, starts, self.models, max(pack.written, default=-1) + 1):
            situation, tables = simulation.situation, dict(result_tables(system, simulation))
            if sums:
                sums.add(Tables(system, tables.__getitem__), situation, self.policy.draws.of(situation).weights)
            if situation in pack.written:
                writers.setdefault(situation - situation % self.pack, PartWriter()).add(tables)
        files = [
            (part_path(name, first, self.pack), data)
            for first, writer in writers.items()
            for name, data in writer.parts()
        ]
        if sums:
            files.append((sums_path(pack.situations), sums.to_bytes(self.run_id)))
        return self.write(files) if self.reachable else files

    def decide(self, unit: tuple[int, State]) -> chain.FirstYear:
        return chain.decide(self.policy, *unit, self.models)

    def describe(self, unit: tuple[int, chain.FirstYear]) -> Files:
        tables = result_tables(self.policy.system, chain.describe(self.policy, *unit, self.models))
        files = [(part_path(name, unit[0]), result_bytes(table)) for name, table in tables]
        return self.write(files) if self.reachable else files

    def write(self, files: Files) -> Files:
        if files:
            confirm(self.store, self.run_id)
        for name, data in files:
            self.store.write(name, data)
        return []


def to_write(run: StoredRun, missing: Iterable[int], size: int) -> dict[int, tuple[int, ...]]:
    """By the first of so many situations, those of them that share a part with one that is missing."""
    written: dict[int, tuple[int, ...]] = {}
    for first in sorted({situation - situation % run.pack for situation in missing}):
        start = first - first % size
        written[start] = (*written.get(start, ()), *run.kept[first : first + run.pack])
    return written


def simulate_all(run: StoredRun, missing: list[int], pool: Pool, progress: Progress) -> None:
    """Of the case's own situations."""
    job, total, size = Job.of(run, pool), len(run.situations), run.pack
    if size == 1 and walks_abreast(run.system):
        size = math.ceil(total / math.ceil(total / MOST_ABREAST))
    packs = [Pack(range(first, own[-1] + 1), own) for first, own in to_write(run, missing, size).items()]
    shared, done = pool.share(job), total - sum(len(pack.written) for pack in packs)
    progress("MARGO", done, total)
    is_chained = run.system.rules.chained
    finished = _along_the_chain(run, missing, pool, shared) if is_chained else pool.map(Job.simulate, shared, packs)
    for pack, files in zip(packs, finished, strict=True):
        job.write(files)
        progress("MARGO", done := done + len(pack.written), total)


def _along_the_chain(run: StoredRun, missing: list[int], pool: Pool, job: Shared[Job]) -> Iterator[Files]:
    """While one situation is decided, the one before is described."""
    deciding = pool.map(Job.decide, job, [(missing[0], run.first_state(missing[0]))])
    describing: Iterator[Files] = iter(())
    for row, following in zip(missing, [*missing[1:], None], strict=True):
        (first_year,) = deciding
        if following is not None:
            start = first_year.next_start if following == row + 1 else run.first_state(following)
            deciding = pool.map(Job.decide, job, [(following, start)])
        before, describing = describing, pool.map(Job.describe, job, [(row, first_year)])
        yield from before
    yield from describing
