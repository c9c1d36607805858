"""`vmargo report`, `export`, `compare`, `explain` and `charges`, which work on finished runs."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

import typer

from vmargo.cli.display import tell
from vmargo.cli.options import RunArgument, open_run
from vmargo.problems import refuse

Target = Annotated[str | None, typer.Option("--out", help="Where the files go; by default a folder within the run.")]


def report(run: RunArgument) -> None:
    """Write the run's report.html again."""
    from vmargo.results.report import write_report

    write_report(open_run(run))
    tell(f"Wrote {run}/report.html.")


def export(
    run: RunArgument,
    out: Target = None,
    form: Annotated[Literal["csv", "xlsx"], typer.Option("--format", help="Kind of file.")] = "csv",
    period: Annotated[Literal["weekly", "monthly", "yearly"] | None, typer.Option(help="Only this one.")] = None,
) -> None:
    """Write VMargo's wide tables, percentiles, exceedance curves, VSL, SCN and SGAAP."""
    from vmargo.formats.store import Store
    from vmargo.results.export import PERIODS, export_files

    stored, target = open_run(run), Store(out or f"{run}/export")
    for name, data in export_files(stored, form, (period,) if period else PERIODS):
        target.write(name, data)
        tell(f"Wrote {target.location}/{name}")


def compare(
    a: Annotated[str, typer.Argument(help="A finished run.")], b: Annotated[str, typer.Argument(help="Another.")]
) -> None:
    """Say what changed between two runs, in inputs and in results."""
    from vmargo.analysis import compare

    print(compare.compare(open_run(a), open_run(b)))


def explain(
    run: RunArgument,
    situation: Annotated[int, typer.Option(help="From 1.")],
    year: Annotated[int, typer.Option()],
    week: Annotated[int, typer.Option(help="From 1.")],
    lp: Annotated[Path | None, typer.Option(help="Also write the final pass's LP to this .lp or .mps file.")] = None,
) -> None:
    """Replay one week: what sets each price, what binds, what was committed, and why load was shed."""
    from vmargo.analysis import explain
    from vmargo.analysis.replay import replay
    from vmargo.solver.highs import write_program

    if lp and (lp.suffix not in (".lp", ".mps") or not lp.parent.is_dir()):
        refuse("--lp", "give a file that ends in .lp or .mps, in a folder that exists.")
    done, caveat = replay(open_run(run), situation, year, week)
    if caveat:
        tell(caveat)
    print("\n".join(explain.explain(done)))
    if lp:
        write_program(done.model.lp, lp)


def charges(
    run: RunArgument,
    out: Target = None,
    case: Annotated[str | None, typer.Option(help="Folder of the sctd files; by default the run's case.")] = None,
) -> None:
    """Compute each machine's monthly fixed and variable charges."""
    import pandas as pd

    from vmargo.charges.compute import Charges
    from vmargo.charges.inputs import ChargeFiles
    from vmargo.formats.spreadsheets import csv_bytes
    from vmargo.formats.store import Store
    from vmargo.study.load import open_case
    from vmargo.study.spec import StudySpec

    stored, target = open_run(run), Store(out or f"{run}/charges")
    folder = open_case(StudySpec(case=case) if case else StudySpec.model_validate(stored.manifest["settings"]))
    table = pd.concat(Charges(stored, ChargeFiles(folder)).tables(), ignore_index=True)
    name = f"C{stored.system.rules.case_number:03d}scRes.csv"
    target.write("charges.parquet", table.to_parquet())
    target.write(name, csv_bytes(table.round(4)))
    tell(f"Wrote charges.parquet and {name} to {target.location}.")


COMMANDS = {"report": report, "export": export, "compare": compare, "explain": explain, "charges": charges}
