"""Water values and Monte-Carlo dispatch of hydrothermal power systems.

The names in `__all__` are the public surface. Everything in the subpackages may change between releases.
"""

from __future__ import annotations

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from vmargo.problems import InputError

if TYPE_CHECKING:
    from vmargo.results.reader import Results

__all__ = ["InputError", "open_results", "run"]


def run(
    study: str | Path,
    out: str | Path,
    *,
    workers: int | None = None,
    address: str | None = None,
    set: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    decimal_mark: Literal["point", "comma"] | None = None,
) -> Results:
    """Do what `vmargo run` does, and open the results. Raises `InputError` for bad input.

    `study` is a YAML study or a case folder. `workers` is the number of actors on a private local Ray, by default one
    a core; 0 works in this process. `set` replaces values of the case, as in `{"PMARGO.NZZ": 4}`.
    `address` joins a Ray cluster, and `overwrite` replaces an earlier run in `out`.
    `decimal_mark` says how to read `1.200` in a file whose own numbers do not show it.
    Warnings about the input go to the logger `vmargo`, and stay in the results' `info`.
    """
    from vmargo.problems import folded
    from vmargo.study.load import load_study
    from vmargo.study.runner import pool_on_demand, run_study

    loaded = load_study(study, set, decimal_mark)
    logger = logging.getLogger(__name__)
    for warning in loaded.warnings:
        logger.log(logging.INFO if warning.idle else logging.WARNING, "%s", warning)
    if line := folded(loaded.warnings):
        logger.warning("%s", line)
    with pool_on_demand(workers, address, loaded.spec.solver) as pool:
        run_study(loaded, out, pool, overwrite=overwrite)
    return open_results(out)


def open_results(out: str | Path) -> Results:
    """Open a finished run, whose `table` and `expected` methods give DataFrames."""
    from vmargo.results.reader import Results

    return Results(out)
