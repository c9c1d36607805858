"""Runs every variant of a study on one pool, and compares them."""

from __future__ import annotations

import dataclasses
import itertools
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from vmargo.analysis.compare import differences
from vmargo.analysis.water_left import water_left
from vmargo.engine.pool import Pool, Progress, quiet
from vmargo.formats.outputs import Outputs
from vmargo.formats.parquet import frame_bytes
from vmargo.formats.recognisers import sweep_files
from vmargo.formats.spreadsheets import csv_bytes
from vmargo.formats.store import Store
from vmargo.problems import InputError, refuse
from vmargo.results.estimates import Estimate, estimates
from vmargo.results.files import RECORD, REPORT
from vmargo.results.report import sweep_report
from vmargo.results.stored import StoredRun, has_policy
from vmargo.study.load import Study, vary
from vmargo.study.output import digest
from vmargo.study.runner import run_study
from vmargo.study.spec import Value

MOST_VARIANTS = 1000
FIGURES = ("cost", "mean_price", "shortage_probability", "shed_gwh", "demand_gwh")
_COST_CHANGES = ("cost_change_standard_error", "net_cost_change", "net_cost_change_standard_error")
_MIXED = (
    "This variant and the base were run by different versions of the model, which is part of the change. "
    "Run the sweep with --overwrite."
)


def variants(study: Study) -> dict[str, dict[str, Value]]:
    """The base, then each listed variant, then each point of the grid."""
    sweep = study.spec.sweep or refuse(
        "sweep", "the study has no `sweep:` section. Add `variants:` or `grid:` under it."
    )
    size = len(sweep.variants) + (math.prod(map(len, sweep.grid.values())) if sweep.grid else 0)
    if size > MOST_VARIANTS:
        refuse("sweep", f"has {size:,} variants, and the limit is {MOST_VARIANTS:,}. Split it.")
    points = [
        dict(zip(sweep.grid, values, strict=True)) for values in itertools.product(*sweep.grid.values()) if values
    ]
    return {"base": {}, **sweep.variants, **{" ".join(f"{k}={v}" for k, v in point.items()): point for point in points}}


def policy_inputs(study: Study) -> str:
    """A digest of what OSCAR reads: not the situations, the dispatched period, commitment or declared values."""
    system, rules = study.system, study.system.rules
    unread = ("situations.", "declared_values.", "calendar", "rules")
    parts = {key: value for key, value in system.fingerprints.items() if not key.startswith(unread)}
    usual = [chronicle for family, chronicle in system.situations.common_draw.items() if family != "inflow"]
    calendar, options = (
        repr(dataclasses.replace(system.calendar, stop=0)),
        study.spec.oscar.model_dump(exclude={"foresight"}),
    )
    declared = float(abs(system.declared_values.value).max(initial=0))
    last_step = system.calendar.stop if system.sites.final_hm3.any() else None
    # SDDP trains from the level at which each situation starts.
    starts = (
        (min(len(system.situations), len(system.sites.start_hm3)), rules.chained)
        if options["method"] == "sddp"
        else None
    )
    return digest(
        [parts, usual, calendar, rules.class_weights, rules.extra_years, options, declared, last_step, starts]
    )


def _changes(
    base: StoredRun, base_figures: dict[str, Estimate], run: StoredRun, figures: dict[str, Estimate]
) -> dict[str, Any]:
    """Each figure's change from the base, the standard error of that change, and what a reader must know of them."""
    changes = differences(base_figures, figures)
    del changes["discounted_cost"]
    notes = [_MIXED] * (base.manifest.get("model_revision") != run.manifest.get("model_revision"))
    if left := water_left(base, run):
        notes += left.notes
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


def run_sweep(
    study: Study,
    out: str | Path,
    pool: Callable[[], Pool],
    overwrite: bool = False,
    progress: Progress = quiet,
    semicolons: bool = False,
) -> pd.DataFrame:
    """One row a variant. A variant that fails has its cause under `error`, and the others go on."""
    store, valued, rows, planned = Store(out), dict[str, str](), [], variants(study)
    outputs = Outputs(store, "sweep", sweep_files)
    if store.exists(RECORD):
        refuse(store.location, "holds a run, whose report a sweep would replace. Use another --out.")
    outputs.check(("comparison.csv", "comparison.parquet", REPORT))
    base = None
    for number, (name, changes) in enumerate(planned.items()):
        folder = f"variants/{number:03d}-" + re.sub(r"[^A-Za-z0-9=.]+", "-", name)[:60].strip("-.")
        row: dict[str, Any] = {"variant": name, "folder": folder, "error": ""}
        try:
            variant, place = vary(study, changes), store.within(folder)
            key = policy_inputs(variant)
            manifest = run_study(variant, place.location, pool, "all", valued.get(key), overwrite, progress)
            run = StoredRun(place, manifest, variant.system)
            figures = estimates(run)
            base = base if number else (run, figures)
            row |= {"reused_water_values": key in valued}
            row |= {figure: found.mean for figure, found in figures.items() if figure != "discounted_cost"}
            row |= _changes(*base, run, figures) if base else {}
            if has_policy(place):
                valued.setdefault(key, place.location)
        except (InputError, RuntimeError, OSError) as error:
            row["error"] = str(error)
        rows.append(row)
        progress("Variants", number + 1, len(planned))
    table = pd.DataFrame(rows)
    # The columns of the first release keep their places.
    levels = [
        column for column in table.columns if column != "note" and not column.endswith(("_change", "_standard_error"))
    ]
    order = ["variant", "cost", "cost_change", *FIGURES, *levels, *_COST_CHANGES, *table, "note"]
    table = table.reindex(columns=list(dict.fromkeys(order)))
    table["note"] = table["note"].astype(object).fillna("").astype(str)
    files = {"comparison.csv": csv_bytes(table, semicolons), "comparison.parquet": frame_bytes(table)}
    outputs.write(files | {REPORT: sweep_report(table, study.spec.name or study.system.name)})
    return table
