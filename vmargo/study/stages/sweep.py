"""Runs the variants of a study on one pool, and writes their comparison."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from vmargo.engine.lane import Lane
from vmargo.engine.pool import Progress, quiet
from vmargo.formats.outputs import Outputs
from vmargo.formats.parquet import frame_bytes
from vmargo.formats.recognisers import sweep_files
from vmargo.formats.spreadsheets import csv_bytes
from vmargo.formats.store import Store
from vmargo.problems import refuse
from vmargo.results.files import COMPARISON, RECORD, REPORT, UNITS
from vmargo.results.report import sweep_report
from vmargo.study.definition.load import Study
from vmargo.study.definition.variants import BASE_FOLDER, variants
from vmargo.study.output.fingerprints import borrowed_by, check_same_input
from vmargo.study.output.resuming import stored_run
from vmargo.study.stages.runner import keep_record
from vmargo.study.stages.sample_stage import check_has_no_more
from vmargo.study.stages.variant_plan import Plan

FIGURES = ("cost", "mean_price", "shortage_probability", "shed_gwh", "demand_gwh")
_COST_CHANGES = ("cost_change_standard_error", "net_cost_change", "net_cost_change_standard_error")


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
    lane, least, has_worked = pool(), 0, False
    while True:
        plan = Plan(study, planned, store, lane, overwrite and not least, progress, least)
        plan.run()
        has_worked |= plan.has_worked
        # Variants that stopped by `until` are brought to one count, so that every situation has its pair.
        counts = {each.outcome.stopped_at for each in plan.variants if each.outcome and each.outcome.stopped_at}
        if len(counts) < 2 or max(counts) <= least:
            break
        least = max(counts)
    table = pd.DataFrame(plan.rows())
    # The columns of the first release keep their places.
    levels = [name for name in table.columns if name != "note" and not name.endswith(("_change", "_standard_error"))]
    order = ["variant", "cost", "cost_change", *FIGURES, *levels, *_COST_CHANGES, *table, "note"]
    order.sort(key=lambda name: name.startswith("shortage_hours"))
    table = table.reindex(columns=list(dict.fromkeys(order)))
    table["note"] = table["note"].astype(object).fillna("").astype(str)
    files = {"comparison.csv": csv_bytes(table, semicolons), COMPARISON: frame_bytes(table)}
    files[REPORT] = sweep_report(table, study.spec.name or study.system.name)
    outputs.write(files)
    if has_worked:
        keep_record(outputs, lane, whole=True)
    return table
