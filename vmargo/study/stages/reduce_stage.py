"""The stage that reduces the situations to expectations, a summary and what the report needs.

Workers each read a group of situations and add it up, and the driver adds the groups in their order. That tree depends
only on the number of situations, and the driver's share grows with its square root.
"""

from __future__ import annotations

from typing import Any

from vmargo.arrays import Floats
from vmargo.engine.pool import Pool, Shared
from vmargo.results.parts import result_bytes
from vmargo.results.report import run_report
from vmargo.results.stored import StoredRun
from vmargo.results.summary import summarise
from vmargo.results.sums import Sums, add_up
from vmargo.study.stages.sum_tree import merged, roots


def added_up(pool: Pool, run: Shared[StoredRun]) -> Sums:
    """The case's own situations."""
    sums = Sums(run.value.system)
    for group in pool.map(add_up, run, run.value.groups):
        sums.merge(group)
    return sums


def expected_files(run: StoredRun, sums: Sums | None) -> tuple[dict[str, bytes], dict[str, Any]]:
    """Those that cover every situation, and the summary. A sample has its sums in its folder."""
    tables = (sums or merged(run.system, run.store, roots(len(run.situations)))).tables(run)
    return {path: result_bytes(table) for path, table in tables.items()}, summarise(run.system, tables)


def report(run: StoredRun, unit: tuple[dict[str, Any], dict[int, Floats]]) -> bytes:
    """`unit` has the run's record as it now stands, and the paths of `Sums`."""
    run.manifest, paths = unit
    return run_report(run, paths)
