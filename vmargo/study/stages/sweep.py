"""Runs the variants of a study side by side on one pool, and compares them."""

from __future__ import annotations

import dataclasses
import functools
import math
import re
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import pandas as pd

from vmargo.analysis.compare import differences, mismatches
from vmargo.analysis.water_left import water_left
from vmargo.engine.lane import Lane
from vmargo.engine.pool import NOTHING, Progress, call, quiet
from vmargo.engine.trace import DRIVER
from vmargo.formats.outputs import Outputs
from vmargo.formats.parquet import frame_bytes
from vmargo.formats.recognisers import sweep_files
from vmargo.formats.spreadsheets import csv_bytes
from vmargo.formats.store import Store
from vmargo.problems import InputError, refuse
from vmargo.results.estimates import Estimate
from vmargo.results.files import COMPARISON, RECORD, REPORT, UNITS
from vmargo.results.report import sweep_report
from vmargo.results.stored import StoredRun, has_policy, read_manifest
from vmargo.results.yearly import estimates
from vmargo.study.definition.load import Study, vary, with_overrides
from vmargo.study.definition.spec import Value
from vmargo.study.definition.variants import BASE_FOLDER, variants
from vmargo.study.output.fingerprints import BORROWED, borrowed_by, check_same_input, policy_inputs
from vmargo.study.output.resuming import as_resumed, despite, stored_run
from vmargo.study.stages.runner import keep_record, lent_files, near, policy_digest, run_study
from vmargo.study.stages.sample_stage import check_has_no_more
from vmargo.wording import in_english

MOST_CASE_BYTES = 200 << 20
"""A larger folder is not sent to the workers. The driver prepares its variants."""
MOST_WARNINGS = 3
"""That a variant's note repeats, of those that the base does not have. Its run.json has them all."""
FIGURES = ("cost", "mean_price", "shortage_probability", "shed_gwh", "demand_gwh")
_COST_CHANGES = ("cost_change_standard_error", "net_cost_change", "net_cost_change_standard_error")
_MIXED = (
    "This variant and the base were run by different versions of the model, which is part of the change. "
    "Run the sweep with --overwrite."
)
_RESTATED = (
    "An earlier version of the model ran it. Its means are worked out again here, and differ from those of its own "
    "report. Run the sweep with --overwrite."
)


def run_sweep(
    study: Study,
    out: str | Path,
    pool: Callable[[], Lane],
    overwrite: bool = False,
    progress: Progress = quiet,
    semicolons: bool = False,
) -> pd.DataFrame:
    """One row a variant. A variant that fails has its cause under `error`, and the others go on."""
    store, planned = Store(out), variants(study.spec)
    outputs = Outputs(store, "sweep", sweep_files)
    if store.exists(RECORD):
        refuse(store.location, "holds a run, whose report a sweep would replace. Use another --out.")
    outputs.check(("comparison.csv", COMPARISON, REPORT, UNITS))
    if base := stored_run(None if overwrite else store.within(BASE_FOLDER)):
        check_same_input(study, base, borrowed_by(base))
        if study.spec.sample:
            check_has_no_more(base, study.spec.sample)
    lane = pool()
    sweep = _Sweep(study, planned, store, lane, overwrite, progress, 0)
    rows = sweep.rows(lane)
    # Variants that stopped by `until` are brought to one count, so that every situation has its pair.
    while (most := max(sweep.counts.values(), default=0)) > sweep.least and min(sweep.counts.values()) < most:
        sweep = _Sweep(study, planned, store, lane, False, progress, most)
        rows = sweep.rows(lane)
    table = pd.DataFrame(rows)
    # The columns of the first release keep their places.
    levels = [name for name in table.columns if name != "note" and not name.endswith(("_change", "_standard_error"))]
    order = ["variant", "cost", "cost_change", *FIGURES, *levels, *_COST_CHANGES, *table, "note"]
    order.sort(key=lambda name: name.startswith("shortage_hours"))
    table = table.reindex(columns=list(dict.fromkeys(order)))
    table["note"] = table["note"].astype(object).fillna("").astype(str)
    files = {"comparison.csv": csv_bytes(table, semicolons), COMPARISON: frame_bytes(table)}
    files[REPORT] = sweep_report(table, study.spec.name or study.system.name)
    outputs.write(files)
    if {row.kind for row in lane.trace.rows} - {DRIVER, *(unit.__name__ for unit in (_prepare, _measure, _changes))}:
        keep_record(outputs, lane, whole=True)
    return table


_Measured = tuple[StoredRun, dict[str, Estimate]]


class _Variant:
    """With what it makes known to later variants, as it goes. If it fails, they learn that there is nothing."""

    def __init__(self, number: int, name: str, changes: dict[str, Value]) -> None:
        self.number, self.name, self.changes = number, name, changes
        self.folder = f"variants/{number:03d}-" + re.sub(r"[^A-Za-z0-9=.]+", "-", name)[:60].strip("-.")
        self.policy_inputs = Future[str | None]()
        self.valued = Future[int | None]()
        """The mark of the trace at which its water values were stored."""
        self.measured = Future[tuple[_Measured, int] | None]()
        """Only the base's is used."""

    def give_up(self) -> None:
        for news in (self.policy_inputs, self.valued, self.measured):
            if not news.done():
                news.set_result(None)


class _Sweep:
    """Each variant runs in a lane of its own, and waits only for the water values that it borrows."""

    def __init__(
        self,
        study: Study,
        planned: Mapping[str, dict[str, Value]],
        store: Store,
        lane: Lane,
        overwrite: bool,
        progress: Progress,
        least: int,
    ) -> None:
        self.least = least
        """The situations before which no sample stops."""
        self.counts: dict[int, int] = {}
        """By variant with an `until`, the situations that it has."""
        self._study, self._store, self._overwrite, self._progress = study, store, overwrite, progress
        self.variants = [_Variant(number, *item) for number, item in enumerate(planned.items())]
        folder = study.folder.in_memory(MOST_CASE_BYTES)
        self._shared = lane.share(dataclasses.replace(study, folder=folder)) if folder else None
        self._progress_by_stage: dict[tuple[str, int], tuple[int, int]] = {}
        self._lock = threading.Lock()

    def rows(self, lane: Lane) -> list[dict[str, Any]]:
        rows = []
        for row in lane.side_by_side({one.folder: functools.partial(self.run, one) for one in self.variants}):
            rows.append(row)
            self._progress("Variants", len(rows), len(self.variants))
        return rows

    def run(self, variant: _Variant, lane: Lane) -> dict[str, Any]:
        row: dict[str, Any] = {"variant": variant.name, "folder": variant.folder, "error": ""}
        try:
            return row | self._figures(variant, lane)
        except (InputError, RuntimeError, OSError) as error:
            return row | {"error": str(error)}
        except Exception as error:
            error.add_note(f"In the variant {variant.name}.")
            raise
        finally:
            variant.give_up()

    def _figures(self, variant: _Variant, lane: Lane) -> dict[str, Any]:
        place = self._store.within(variant.folder)
        study = self._prepared(variant, None if self._overwrite else place, lane)
        variant.policy_inputs.set_result(policy_inputs(study))
        lender = self._lender(variant, place, lane)

        def when_valued() -> None:
            variant.valued.set_result(lane.mark() if has_policy(place) else None)

        progress = functools.partial(self._add_progress, variant.number)
        manifest = run_study(
            study, place.location, lambda: lane, "all", lender, self._overwrite, progress, when_valued, self.least
        )
        if study.spec.sample and study.spec.sample.until:
            self.counts[variant.number] = manifest["situations"]
        run, readers = StoredRun(place, manifest, study.system), near(lane, place)
        figures = call(readers, _measure, NOTHING, run)
        if variant.number == 0:
            variant.measured.set_result(((run, figures), lane.mark()))
        row: dict[str, Any] = {"reused_water_values": lender is not None} | {
            key: found.mean for key, found in figures.items() if key != "discounted_cost"
        }
        if base := lane.wait(self.variants[0].measured):
            lane.waited_for(base[1])
            row |= call(readers, _changes, NOTHING, (base[0], (run, figures)))
        own = [str(each) for each in study.warnings if each not in self._study.warnings and not each.idle]
        is_restated = not math.isclose(figures["cost"].mean, manifest["summary"]["cost"], rel_tol=1e-9, abs_tol=1e-6)
        row["note"] = " ".join([*own[:MOST_WARNINGS], *[_RESTATED] * is_restated, row.get("note", "")]).strip()
        return row

    def _prepared(self, variant: _Variant, resumed: Store | None, lane: Lane) -> Study:
        base, changes = self._study, variant.changes
        try:
            study = call(lane, _prepare, self._shared, changes) if self._shared and changes else vary(base, changes)
        except InputError as error:
            return despite(error, with_overrides(base.spec, changes), base.folder, resumed)
        return as_resumed(study, resumed)

    def _lender(self, variant: _Variant, place: Store, lane: Lane) -> str | None:
        """The first earlier variant for which OSCAR reads the same, once it has its water values.

        A variant that has begun keeps to the values that it began with, even if the choice would now be another.
        """
        inputs = variant.policy_inputs.result()
        is_new = self._overwrite or not place.exists(RECORD)
        kept = None if is_new else read_manifest(place)["fingerprint"].get(BORROWED, "")
        for earlier in self.variants[: variant.number] if is_new or kept else ():
            if (kept or lane.wait(earlier.policy_inputs) == inputs) and (mark := lane.wait(earlier.valued)) is not None:
                folder = self._store.within(earlier.folder)
                if is_new or policy_digest(lent_files(folder)) == kept:
                    lane.waited_for(mark)
                    return folder.location
        return None

    def _add_progress(self, number: int, stage: str, done: int, total: int) -> None:
        """Each stage's bar covers the variants that have reached it."""
        with self._lock:
            self._progress_by_stage[stage, number] = done, total
            counts = [count for (other, _), count in self._progress_by_stage.items() if other == stage]
            self._progress(stage, sum(done for done, _ in counts), sum(total for _, total in counts))


def _prepare(base: Study, changes: dict[str, Value]) -> Study:
    """With all that the driver will ask of it worked out, and without the files, which it has."""
    study = vary(base, changes)
    study = dataclasses.replace(study, folder=study.folder.only(lambda _: False))
    _ = study.case_files, study.system.fingerprints
    return study


def _measure(_: None, run: StoredRun) -> dict[str, Estimate]:
    return estimates(run)


def _changes(_: None, pair: tuple[_Measured, _Measured]) -> dict[str, Any]:
    """Each figure's change from the base, the standard error of that change, and what a reader must know of them."""
    (base, base_figures), (run, figures) = pair
    changes = differences(base_figures, figures)
    del changes["discounted_cost"]
    notes = [_MIXED] * (base.manifest.get("model_revision") != run.manifest.get("model_revision"))
    notes += mismatches(base, run, in_english)
    if left := water_left(base, run):
        notes += left.notes * (run.store.location != base.store.location)
        changes |= {
            "net_cost": changes["cost"] - left.worth,
            "water_left_value": left.worth,
            "water_left_gwh": left.gwh,
        }
    columns: dict[str, Any] = {"note": " ".join(notes)}
    for key, change in changes.items():
        error = change.standard_error
        columns |= {f"{key}_change": change.mean, f"{key}_change_standard_error": math.nan if error is None else error}
    return columns
