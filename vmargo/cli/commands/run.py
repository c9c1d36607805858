"""`vmargo run`, `oscar` and `margo`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

import typer

from vmargo.cli.display import progress_bars, show_summary, tell
from vmargo.cli.options import Address, AllWarnings, Mark, Out, Overrides, Overwrite, StudyArgument, Workers, open_study

if TYPE_CHECKING:
    from vmargo.study.definition.load import Study


def run(
    study: StudyArgument,
    out: Out,
    workers: Workers = None,
    address: Address = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
    all_warnings: AllWarnings = False,
    mark: Mark = None,
    variant: Annotated[str | None, typer.Option(help="Run this one of the variants of the study's `sweep:`.")] = None,
) -> None:
    """Value the water where needed, simulate every situation, and write the results. Run again, it resumes."""
    loaded = open_study(study, overrides, all_warnings, mark, None if overwrite else out, variant)
    _run(loaded, out, workers, address, stages="all", overwrite=overwrite)


def oscar(
    study: StudyArgument,
    out: Out,
    workers: Workers = None,
    address: Address = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
    all_warnings: AllWarnings = False,
    mark: Mark = None,
) -> None:
    """Compute the water values only."""
    loaded = open_study(study, overrides, all_warnings, mark, None if overwrite else out)
    _run(loaded, out, workers, address, stages="oscar", overwrite=overwrite)


def margo(
    study: StudyArgument,
    out: Out,
    water_values: Annotated[str | None, typer.Option(metavar="OUT", help="Take this run's policy.")] = None,
    workers: Workers = None,
    address: Address = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
    all_warnings: AllWarnings = False,
    mark: Mark = None,
) -> None:
    """Simulate only, with water values that are declared or already computed."""
    loaded = open_study(study, overrides, all_warnings, mark, None if overwrite else out)
    _run(loaded, out, workers, address, stages="margo", overwrite=overwrite, water_values=water_values)


def _run(study: Study, out: str, workers: int | None, address: str | None, **options: Any) -> None:
    from vmargo.study.stages.runner import pool_on_demand, run_study

    with pool_on_demand(workers, address, study.spec.solver) as pool, progress_bars() as progress:
        manifest = run_study(study, out, pool, progress=progress, **options)
    if options["stages"] != "oscar":
        show_summary(manifest, out)
    elif len(study.system.optimised_lakes):
        tell(f"Water values are in {out}/water_values.")
    else:
        tell("The case has no optimised lake, so there is no water to value.")


COMMANDS = {"run": run, "oscar": oscar, "margo": margo}
