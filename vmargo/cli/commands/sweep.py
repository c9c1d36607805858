"""`vmargo sweep`."""

from __future__ import annotations

import typer

from vmargo.cli.display import progress_bars, tell, with_error
from vmargo.cli.options import (
    Address,
    AllWarnings,
    Mark,
    Out,
    Overrides,
    Overwrite,
    Semicolons,
    StudyArgument,
    Workers,
    open_study,
)
from vmargo.wording import legible


def sweep(
    study: StudyArgument,
    out: Out,
    workers: Workers = None,
    address: Address = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
    all_warnings: AllWarnings = False,
    mark: Mark = None,
    semicolons: Semicolons = False,
) -> None:
    """Run every variant of the study's `sweep:` and compare them. Run again, it resumes."""
    from vmargo.study.definition.variants import BASE_FOLDER
    from vmargo.study.stages.runner import pool_on_demand
    from vmargo.study.stages.sweep import run_sweep

    base = open_study(study, overrides, all_warnings, mark, None if overwrite else f"{out}/{BASE_FOLDER}")
    with pool_on_demand(workers, address, base.spec.solver) as pool, progress_bars() as progress:
        table = run_sweep(base, out, pool, overwrite, progress, semicolons)
    shown = table[["variant", "cost", "mean_price", "shortage_probability"]].copy()
    for place, column in enumerate(("cost_change", "net_cost_change"), 2):
        errors = table[f"{column}_standard_error"]
        shown.insert(place, column, [with_error(*pair, "+,.0f") for pair in zip(table[column], errors, strict=True)])
    tell(shown.to_string(index=False, float_format=lambda value: legible(value, ",.2f"), na_rep=""))
    tell("+/- is one standard error, paired by situation. The net change takes off the value of the water left.")
    for note, noted in table[table.note != ""].groupby("note", sort=False):
        tell(f"warning: {', '.join(noted.variant)}: {note}")
    failed = table[table.error != ""]
    for name, error in zip(failed.variant, failed.error, strict=True):
        tell(f"error: variant {name} failed: {error}")
    tell(f"The comparison is in {out}/comparison.csv and {out}/report.html.")
    if len(failed):
        raise typer.Exit(1)


COMMANDS = {"sweep": sweep}
