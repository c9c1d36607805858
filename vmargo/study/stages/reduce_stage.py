"""The stage that reduces the situations to expectations, a summary and what the report needs.

Workers each read a group of situations and add it up, and the driver adds the groups in their order. That tree depends
only on the number of situations, and the driver's share grows with its square root.
"""

from __future__ import annotations

from typing import Any

from vmargo.engine.pool import NOTHING, Pool, Shared, call
from vmargo.results.estimates import Figures
from vmargo.results.expected import Means
from vmargo.results.files import expected_path
from vmargo.results.parts import result_bytes
from vmargo.results.report import run_report
from vmargo.results.report.data import Spread
from vmargo.results.stored import StoredRun
from vmargo.results.summary import summarise


class Sums:
    def __init__(self, run: StoredRun) -> None:
        self.means, self.figures, self.spread = Means(run.system), Figures(), Spread()

    def merge(self, later: Sums) -> None:
        self.means.merge(later.means)
        self.figures.merge(later.figures)
        self.spread.merge(later.spread)


def add_up(run: StoredRun, group: range) -> Sums:
    sums = Sums(run)
    for situation in group:
        tables, weights = run.tables(situation, coded=True), run.system.weights(situation)
        sums.means.add(tables, weights)
        sums.figures.add(tables, weights)
        sums.spread.add(tables, situation)
    return sums


def expectations(pool: Pool, aside: Pool, run: Shared[StoredRun]) -> tuple[dict[str, bytes], dict[str, Any], Spread]:
    """The files of the expected tables, the summary, and the report's share. `aside` encodes the files."""
    sums = Sums(run.value)
    for group in pool.map(add_up, run, run.value.groups):
        sums.merge(group)
    system = run.value.system
    summary = summarise(system, sums.figures.estimates(system), sums.means.table("violations"))
    return call(aside, expected_files, NOTHING, sums.means), summary, sums.spread


def expected_files(_: None, means: Means) -> dict[str, bytes]:
    return {expected_path(name): result_bytes(means.table(name)) for name in means.names}


def report(run: StoredRun, unit: tuple[dict[str, Any], Spread]) -> bytes:
    """`unit` has the run's record as it now stands."""
    run.manifest, spread = unit
    return run_report(run, spread)
