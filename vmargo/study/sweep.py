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

from vmargo.engine.pool import Pool, Progress, quiet
from vmargo.formats.outputs import Outputs
from vmargo.formats.parquet import frame_bytes
from vmargo.formats.recognisers import sweep_files
from vmargo.formats.spreadsheets import csv_bytes
from vmargo.formats.store import Store
from vmargo.problems import InputError, refuse
from vmargo.results.files import RECORD, REPORT
from vmargo.results.report import sweep_report
from vmargo.results.stored import has_policy
from vmargo.study.load import Study, vary
from vmargo.study.output import digest
from vmargo.study.runner import run_study
from vmargo.study.spec import Value

MOST_VARIANTS = 1000
FIGURES = ("cost", "mean_price", "shortage_probability", "shed_gwh", "demand_gwh")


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
    drawn = [getattr(system.situations, key) for key in system.situations.columns() if key not in ("weight", "inflow")]
    usual = [int(chronicles[0]) if (chronicles == chronicles[0]).all() else 0 for chronicles in drawn]
    calendar, options = (
        repr(dataclasses.replace(system.calendar, stop=0)),
        study.spec.oscar.model_dump(exclude={"foresight"}),
    )
    declared = float(system.declared_values.value.max(initial=0))
    return digest([parts, usual, calendar, rules.class_weights, rules.extra_years, options, declared])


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
    for number, (name, changes) in enumerate(planned.items()):
        folder = f"variants/{number:03d}-" + re.sub(r"[^A-Za-z0-9=.]+", "-", name)[:60].strip("-.")
        row: dict[str, Any] = {"variant": name, "folder": folder, "error": ""}
        try:
            variant, place = vary(study, changes), store.within(folder)
            key = policy_inputs(variant)
            summary = run_study(variant, place.location, pool, "all", valued.get(key), overwrite, progress)["summary"]
            row |= {figure: summary[figure] for figure in FIGURES} | {"reused_water_values": key in valued}
            row |= {f"{source} GWh": gwh for source, gwh in summary["energy_gwh"].items()}
            if has_policy(place):
                valued.setdefault(key, place.location)
        except (InputError, RuntimeError, OSError) as error:
            row["error"] = str(error)
        rows.append(row)
        progress("Variants", number + 1, len(planned))
    table = pd.DataFrame(rows)
    table = table.reindex(columns=list(dict.fromkeys(["variant", *FIGURES, *table])))
    table.insert(2, "cost_change", table.cost - table.cost[0])
    files = {"comparison.csv": csv_bytes(table, semicolons), "comparison.parquet": frame_bytes(table)}
    outputs.write(files | {REPORT: sweep_report(table, study.spec.name or study.system.name)})
    return table
