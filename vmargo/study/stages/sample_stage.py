"""The stage that draws a sample, until it has its count or its precision.

The driver adds the workers' packs in their order, and stores the sums only after a whole batch. So a run that was
interrupted, or is extended, goes on to the same bits as one that was made at a stroke.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from vmargo.engine.pool import Pool, Progress
from vmargo.problems import refuse
from vmargo.results.estimates import SHORTAGE_MWH, by_year, estimates_of
from vmargo.results.files import RECORD, SUMS
from vmargo.results.stored import StoredRun
from vmargo.results.sums import Sums
from vmargo.sample.streams import BATCH
from vmargo.study.definition.spec import SampleOptions
from vmargo.study.output.claim import confirm
from vmargo.study.output.damage import lacking_situations
from vmargo.study.stages.margo_stage import Pack, add_up_packs, simulate_all
from vmargo.system import System

LEAST_SITUATIONS = 100
LEAST_SHORT = 10
"""An error that rests on fewer situations, or on fewer that are short, is itself too uncertain to stop by."""
SAVE_EVERY_S = 10.0
_PACK_SIZE = 20_000
"""In weeks times areas, lines and sites. It makes a pack of the national example about a second's work."""
_OF_SHORTAGE = ("shed_gwh", "shortage_hours", "shortage_probability")
_EXTENT = {"situations", "until", "keep"}


def is_drawn_as_asked(run: StoredRun, options: SampleOptions, least: int) -> bool:
    """Of a finished run."""
    has_enough = len(run.situations) >= min(least, options.situations)
    return has_enough and run.manifest["sample"].get("asked") == options.model_dump(include=_EXTENT)


def check_has_no_more(run: StoredRun, options: SampleOptions, added_up: int = 0) -> None:
    if (done := max(added_up, run.manifest["sample"].get("drawn", 0))) > options.situations:
        told = f"already holds {done:,} situations, and the study asks for {options.situations:,}."
        refuse(run.store.location, f"{told} Ask for at least as many, or use another --out, or --overwrite.")


def draw_sample(
    run: StoredRun, options: SampleOptions, least: int, pool: Callable[[], Pool], progress: Progress
) -> Sums:
    """It goes on from the stored sums, and does not stop before `least` situations. run.json is left to the caller."""
    system, store, manifest = run.system, run.store, run.manifest
    sums = (store.exists(SUMS) and Sums.from_bytes(system, manifest["id"], store.read(SUMS))) or Sums(system)
    check_has_no_more(run, options, sums.count)
    # Recorded years come in their order, so a part of them would be no fair sample of the record.
    recorded = len(system.inflow_paths()) * (options.inflows == "recorded")
    least, before = max(least, manifest["sample"].get("drawn", 0), recorded, LEAST_SITUATIONS), sums.count
    kept = manifest["sample"]["kept"] = max(manifest["sample"]["kept"], min(options.keep, options.situations))
    store.write_json(RECORD, manifest)
    if lacking := lacking_situations(run, range(min(kept, sums.count))):
        simulate_all(run, lacking, pool(), progress)

    def is_enough() -> bool:
        return sums.count >= least and _is_measured_at(sums.count) and not _imprecise(system, sums, options)

    if sums.count < options.situations and not (options.until and is_enough()):
        packs, saved_at = _packs(system, sums.count, options, kept, least), time.monotonic()
        progress("MARGO", sums.count, options.situations)
        for pack in add_up_packs(run, packs, pool()):
            sums.merge(pack)
            stops = bool(options.until) and is_enough()
            progress("MARGO", sums.count, sums.count if stops else options.situations)
            is_due = stops or options.situations - sums.count < BATCH or time.monotonic() > saved_at + SAVE_EVERY_S
            if sums.count % BATCH == 0 and is_due:
                began = time.monotonic()
                confirm(store, manifest["id"])
                store.write(SUMS, sums.to_bytes(manifest["id"]))
                # The sums grow with the count, and saving them must stay a small part of the time.
                saved_at = began + 20 * (time.monotonic() - began)
            if stops:
                break
    manifest["timings"]["dispatched_weeks"] += (len(lacking) + sums.count - before) * len(system.calendar.dispatched)
    return sums


def record_of_sample(run: StoredRun, options: SampleOptions, sums: Sums) -> dict[str, Any]:
    """For run.json."""
    return run.manifest["sample"] | {
        "drawn": sums.count,
        "kept": min(run.manifest["sample"]["kept"], sums.count),
        "asked": options.model_dump(include=_EXTENT),
        "imprecise": _imprecise(run.system, sums, options),
    }


def _imprecise(system: System, sums: Sums, options: SampleOptions) -> list[str]:
    """The figures of `until` that have not reached their precision."""
    if not options.until:
        return []
    found = estimates_of(system, sums.totals)
    short = int(np.count_nonzero(by_year(system, sums.totals, "shed_mwh").sum(axis=1) > SHORTAGE_MWH))

    def is_precise(key: str, share: float) -> bool:
        error, size = found[key].standard_error, abs(found[key].mean)
        if error is None or sums.count < LEAST_SITUATIONS:
            return False
        # A figure that has not varied at all may only have met no outage that matters.
        has_varied = error > 1e-12 * size or not system.has_outages
        return (short >= LEAST_SHORT if key in _OF_SHORTAGE else has_varied) and error <= share * size

    return [key for key, share in options.until.items() if not is_precise(key, share)]


def _is_measured_at(count: int) -> bool:
    """The precision is measured after every batch at first, and later after every 2 or 3% more situations."""
    return count % (BATCH << max((count // BATCH).bit_length() - 6, 0)) == 0


def _packs(system: System, first: int, options: SampleOptions, kept: int, least: int) -> Iterator[Pack]:
    """Their size divides a batch, and follows from the case alone."""
    work = len(system.calendar.dispatched) * (len(system.areas) + len(system.lines) + len(system.sites) + 10)
    size = max(each for each in range(1, BATCH + 1) if BATCH % each == 0 and (each == 1 or each * work <= _PACK_SIZE))
    for start in range(first, options.situations, size):
        yield Pack(range(start, min(start + size, options.situations)), kept, not options.until or start < least)
