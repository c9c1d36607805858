"""A sample's sums, as a tree of files that the workers write and merge. None of them passes through the driver.

Each pack of ten situations stores its sums, and ten neighbouring files are merged into one. The tree depends on the
count alone, so a run that was interrupted, or is extended, goes on to the same bits as one that was made at a stroke.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

from vmargo.engine.pool import Pool, Task
from vmargo.formats.store import Store
from vmargo.results.files import present_sums, sums_path
from vmargo.results.stored import READERS, StoredRun
from vmargo.results.sums import Sums, are_sums_of
from vmargo.study.output.claim import SAMPLE_PACK
from vmargo.study.output.damage import lacking_situations
from vmargo.study.stages.margo_stage import Files, Job, Pack, to_write
from vmargo.system import System

BRANCHES = 10


def roots(count: int) -> Iterator[range]:
    """The situations of each file that is left in the end. No file has them all, since it would only be read again."""
    start = 0
    while start < count:
        size = SAMPLE_PACK
        while start % (size * BRANCHES) == 0 and start + size * BRANCHES <= count and size * BRANCHES < count:
            size *= BRANCHES
        yield range(start, min(start + size, count))
        start += size


def merged(system: System, store: Store, nodes: Iterable[range]) -> Sums:
    sums = Sums(system)
    for node in nodes:
        sums.merge(Sums.from_bytes(system, store.read(sums_path(node))))
    return sums


class SumTree:
    def __init__(self, run: StoredRun) -> None:
        """Takes up the files that the run has, if they are whole."""
        self._run, found = run, present_sums(run.store)
        with ThreadPoolExecutor(READERS) as readers:
            are_whole = readers.map(
                lambda node: are_sums_of(run.manifest["id"], run.store.read(sums_path(node))), found
            )
            self._stored = {node for node, is_whole in zip(found, are_whole, strict=True) if is_whole}
        for node in set(found) - self._stored:
            run.store.remove(sums_path(node))

    def tasks(self, run: StoredRun) -> list[Task]:
        """Those that give a run the sums of all its situations, and the parts that it lacks of those that it keeps."""
        tasks, written = list[Task](), to_write(run, lacking_situations(run, run.kept), SAMPLE_PACK)

        def plan(node: range) -> list[int]:
            if node in self._stored:
                return []
            if len(node) <= SAMPLE_PACK:
                tasks.append(Task(Job.simulate, Pack(node, written.pop(node.start, ()), is_added_up=True)))
            else:
                needs = [place for branch in _branches(node) for place in plan(branch)]
                tasks.append(Task(_merge, node, needs))
            return [len(tasks) - 1]

        for root in roots(len(run.situations)):
            plan(root)
        return tasks + [Task(Job.simulate, Pack(range(first, own[-1] + 1), own)) for first, own in written.items()]

    def grow(self, tasks: list[Task], pool: Pool, tell: Callable[[int], None]) -> None:
        """`tell` is given the size of each pack that is done."""
        job = Job.of(self._run, pool)
        shared = pool.share(job)
        if job.reachable:
            for place, _ in pool.graph(shared, tasks):
                if isinstance(unit := tasks[place].unit, Pack):
                    tell(len(unit.situations))
            return
        answers = pool.map(Job.simulate, shared, [task.unit for task in tasks if isinstance(task.unit, Pack)])
        for task in tasks:
            job.write(next(answers) if isinstance(task.unit, Pack) else _merge(job, task.unit))
            if isinstance(task.unit, Pack):
                tell(len(task.unit.situations))

    def prune(self, count: int) -> None:
        """Once it has so many. What lies beyond them is kept, for a later extension."""
        wanted, found = set(roots(count)), set(present_sums(self._run.store))
        self._stored = wanted | {node for node in found if node.stop > count}
        for node in found - self._stored:
            self._run.store.remove(sums_path(node))


def _branches(node: range) -> list[range]:
    size = len(node) // BRANCHES
    return [range(start, start + size) for start in node[::size]]


def _merge(job: Job, node: range) -> Files:
    """It may be tried again after it has removed some of its branches."""
    if not job.store.exists(sums_path(node)):
        job.write([(sums_path(node), merged(job.policy.system, job.store, _branches(node)).to_bytes(job.run_id))])
    for branch in _branches(node):
        job.store.remove(sums_path(branch))
    return []
