"""Water values and Monte-Carlo dispatch of hydrothermal power systems.

The names in `__all__` are the public surface. Everything in the subpackages may change between releases.
"""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from vmargo.problems import InputError, refuse

if TYPE_CHECKING:
    import pandas as pd

    from vmargo.results.reader import Results
    from vmargo.study.case.frames import Case
    from vmargo.study.definition.load import Study

__all__ = ["Case", "InputError", "open_case", "open_results", "run", "sweep"]


def __getattr__(name: str) -> Any:
    """`Case` is loaded when it is first asked for, so that importing vmargo stays quick."""
    if name != "Case":
        raise AttributeError(f"module 'vmargo' has no attribute '{name}'")
    from vmargo.study.case.frames import Case

    return Case


def open_case(
    study: str | Path, *, set: Mapping[str, Any] | None = None, decimal_mark: Literal["point", "comma"] | None = None
) -> Case:
    """Open a study or a case folder as DataFrames. VMargo's files come as the tables that `vmargo build` writes."""
    from vmargo.study.case.opening import opened

    return opened(_place(study), _changes(set), decimal_mark)


def run(
    study: str | Path | Case,
    out: str | Path,
    *,
    workers: int | None = None,
    address: str | None = None,
    set: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    decimal_mark: Literal["point", "comma"] | None = None,
) -> Results:
    """Do what `vmargo run` does, and open the results. Raises `InputError` for bad input.

    `study` is a YAML study, a case folder or a `Case`. `workers` is the number of actors on a private local Ray, by
    default one a core; 0 works in this process.
    `set` replaces values of the case, as in `{"PMARGO.NZZ": 4}`.
    `address` joins a Ray cluster, and `overwrite` replaces an earlier run in `out`.
    `decimal_mark` says how to read `1.200` in a file whose own numbers do not show it.
    Warnings about the input go to the logger `vmargo`, and stay in the results' `info`.
    """
    from vmargo.study.stages.runner import pool_on_demand, run_study

    loaded = _load(study, set, decimal_mark, None if overwrite else out)
    with pool_on_demand(workers, address, loaded.spec.solver) as pool:
        run_study(loaded, out, pool, overwrite=overwrite)
    return open_results(out)


def sweep(
    study: str | Path | Case,
    out: str | Path,
    *,
    variants: Mapping[str, Mapping[str, Any]] | None = None,
    grid: Mapping[str, list[Any]] | None = None,
    workers: int | None = None,
    address: str | None = None,
    set: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    decimal_mark: Literal["point", "comma"] | None = None,
) -> pd.DataFrame:
    """Do what `vmargo sweep` does, and return its comparison, with a row for each variant.

    `variants` and `grid` take the place of the study's own `sweep:`. The other arguments are those of `run`.
    A variant's results are in its `folder` within `out`. One that fails has the cause under `error`.
    """
    import dataclasses

    from vmargo.formats.settings import read_settings
    from vmargo.study.definition.spec import SweepOptions
    from vmargo.study.definition.variants import BASE_FOLDER
    from vmargo.study.stages.runner import pool_on_demand
    from vmargo.study.stages.sweep import run_sweep

    loaded = _load(study, set, decimal_mark, None if overwrite else f"{out}/{BASE_FOLDER}")
    if variants or grid:
        options = read_settings(SweepOptions, "{}", "sweep", {"variants": variants or {}, "grid": grid or {}})
        loaded = dataclasses.replace(loaded, spec=loaded.spec.model_copy(update={"sweep": options}))
    with pool_on_demand(workers, address, loaded.spec.solver) as pool:
        table = run_sweep(loaded, out, pool, overwrite)
    for variant, error, note in zip(table.variant, table.error, table.note, strict=True):
        if error or note:
            logging.getLogger(__name__).warning("variant %s%s: %s", variant, " failed" * bool(error), error or note)
    return table


def open_results(out: str | Path) -> Results:
    """Open a finished run, whose `table` and `expected` methods give DataFrames."""
    from vmargo.results.reader import Results

    return Results(out)


def _load(
    study: str | Path | Case,
    changes: Mapping[str, Any] | None,
    mark: Literal["point", "comma"] | None,
    resumed: str | Path | None,
) -> Study:
    from vmargo.formats.store import Store
    from vmargo.study.case.frames import Case, as_study
    from vmargo.study.definition.load import log_warnings, vary
    from vmargo.study.output.resuming import as_resumed, load_for_run

    store = None if resumed is None else Store(resumed)
    if isinstance(study, Case):
        loaded = as_resumed(vary(as_study(study, mark), _changes(changes)), store)
    else:
        loaded = load_for_run(_place(study), _changes(changes), mark, store)
    log_warnings(loaded.warnings)
    return loaded


def _place(study: object) -> str:
    if not isinstance(study, str | os.PathLike):
        refuse("study", f"is a {type(study).__name__}. Give a path. Tables are run as vmargo.Case(tables, ...).")
    return str(os.fspath(study))


def _changes(changes: object) -> Mapping[str, Any]:
    if changes and not isinstance(changes, Mapping):
        refuse("set", 'takes a dictionary, such as {"factor.demand": 1.05}.')
    return changes if isinstance(changes, Mapping) else {}
