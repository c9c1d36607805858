"""The stage that draws a sample, until it has its count or its precision."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from vmargo.engine.pool import Pool, Progress, call
from vmargo.problems import refuse
from vmargo.results.estimates import SHORTAGE_MWH, by_year, estimates_of
from vmargo.results.files import sums_path
from vmargo.results.stored import StoredRun
from vmargo.results.sums import totals_in
from vmargo.sample.streams import BATCH
from vmargo.study.definition.spec import SampleOptions
from vmargo.study.output.claim import save_record
from vmargo.study.stages.margo_stage import Pack
from vmargo.study.stages.sum_tree import SumTree, roots
from vmargo.system import System

LEAST_SITUATIONS = 100
LEAST_SHORT = 10
"""An error that rests on fewer situations, or on fewer that are short, is itself too uncertain to stop by."""
LEAST_GROWTH, MOST_GROWTH = 0.03, 1.0
"""Of the count, from one measuring of the precision to the next."""
_OF_SHORTAGE = ("shed_gwh", "shortage_hours", "shortage_probability")
_EXTENT = {"situations", "until", "keep"}


def is_drawn_as_asked(run: StoredRun, options: SampleOptions, least: int) -> bool:
    """Of a finished run."""
    has_enough = len(run.situations) >= min(least, options.situations)
    return has_enough and run.manifest["sample"].get("asked") == options.model_dump(include=_EXTENT)


def check_has_no_more(run: StoredRun, options: SampleOptions) -> None:
    if (done := run.manifest["sample"].get("drawn", 0)) > options.situations:
        told = f"already holds {done:,} situations, and the study asks for {options.situations:,}."
        refuse(run.store.location, f"{told} Ask for at least as many, or use another --out, or --overwrite.")


def draw_sample(
    run: StoredRun,
    options: SampleOptions,
    least: int,
    solving: Callable[[], Pool],
    reading: Callable[[], Pool],
    progress: Progress,
) -> dict[str, Any]:
    """It goes on from the stored sums, and does not stop before `least` situations. Returns `sample` of run.json."""
    check_has_no_more(run, options)
    record, tree, count, imprecise = run.manifest["sample"], SumTree(run), options.situations, list[str]()
    if options.until:
        # Recorded years come in their order, so a part of them would be no fair sample of the record.
        recorded = len(run.system.inflow_paths()) * (options.inflows == "recorded")
        first = BATCH * math.ceil(max(recorded, LEAST_SITUATIONS) / BATCH)
        count = min(max(first, least, record.get("drawn", 0), record.get("drawing", 0)), count)
    while True:
        _draw(run, tree, count, options, solving, progress)
        if not options.until:
            break
        readers = reading()
        imprecise, following = call(readers, _precision, readers.share(run), (options.until, first, count))
        if not imprecise or count == options.situations:
            break
        count = min(following, options.situations)
    progress("MARGO", count, count)
    asked, kept = options.model_dump(include=_EXTENT), record["writing"]
    earlier = {key: value for key, value in record.items() if key not in ("drawing", "writing")}
    return earlier | {"drawn": count, "kept": kept, "asked": asked, "imprecise": imprecise}


def _draw(
    run: StoredRun, tree: SumTree, count: int, options: SampleOptions, pool: Callable[[], Pool], progress: Progress
) -> None:
    """A finished run that is being extended can be read as it was meanwhile.

    So run.json has two keys of its own for this work: the count at which `until` looks next, and how many are kept.
    """
    record = run.manifest["sample"]
    kept = min(max(record["kept"], record.get("writing", 0), options.keep), count)
    record |= {"drawing": count if options.until else 0, "writing": kept}
    save_record(run)
    ahead = StoredRun(run.store, run.manifest | {"situations": count, "sample": record | {"kept": kept}}, run.system)
    tasks = tree.tasks(ahead)
    left = sum(len(task.unit.situations) for task in tasks if isinstance(task.unit, Pack))
    run.manifest["timings"]["dispatched_weeks"] += left * len(run.system.calendar.dispatched)

    def tell(more: int) -> None:
        nonlocal left
        progress("MARGO", count - (left := left - more), options.situations)

    if tasks:
        tell(0)
        tree.grow(tasks, pool(), tell)
    tree.prune(count)


def _precision(run: StoredRun, unit: tuple[Mapping[Any, float], int, int]) -> tuple[list[str], int]:
    """The figures of `until` that lack their precision at a count, and the count at which to look again.

    Each count goes half the way to the one that the errors foretell. They are worked out again from the first, so
    that they do not depend on where a run was stopped.
    """
    (until, following, count), system = unit, run.system
    totals = pa.concat_tables(totals_in(run.store.read(sums_path(root))) for root in roots(count))
    while following <= count:
        most = max(_lacking(system, totals.slice(0, following * len(totals) // count), until).values())
        following += BATCH * math.ceil(following * min(max((most - 1) / 2, LEAST_GROWTH), MOST_GROWTH) / BATCH)
    return [key for key, times in _lacking(system, totals, until).items() if times > 1], following


def _lacking(system: System, totals: pa.Table, until: Mapping[Any, float]) -> dict[str, float]:
    """For each figure, how many times the count its precision would take."""
    found, shed_mwh = estimates_of(system, totals), by_year(system, totals, "shed_mwh").sum(axis=1)
    short = int(np.count_nonzero(shed_mwh > SHORTAGE_MWH))

    def times(key: str, share: float) -> float:
        error, size = found[key].standard_error, abs(found[key].mean)
        if error is None or len(shed_mwh) < LEAST_SITUATIONS:
            return math.inf
        # A figure that has not varied at all may only have met no outage that matters.
        has_varied = error > 1e-12 * size or not system.has_outages
        if not (short >= LEAST_SHORT if key in _OF_SHORTAGE else has_varied):
            return math.inf
        return (error / (share * size)) ** 2 if size else math.inf if error else 0.0

    return {key: times(key, share) for key, share in until.items()}
