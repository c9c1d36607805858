"""`vmargo report`, `export`, `compare`, `explain`, `audit` and `charges`, which work on finished runs."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

import typer

from vmargo.cli.display import tell, tell_if
from vmargo.cli.options import Mark, RunArgument, Semicolons, open_run, shown_problems
from vmargo.problems import refuse

Target = Annotated[str | None, typer.Option("--out", help="Where the files go; by default a folder within the run.")]


def report(run: RunArgument) -> None:
    """Write the run's report.html again."""
    from vmargo.results.files import REPORT, run_outputs
    from vmargo.results.report import run_report

    stored = open_run(run)
    run_outputs(stored.store).write({REPORT: run_report(stored)})
    tell(f"Wrote {run}/report.html.")


def export(
    run: RunArgument,
    out: Target = None,
    form: Annotated[Literal["csv", "xlsx"], typer.Option("--format", help="Kind of file.")] = "csv",
    period: Annotated[Literal["weekly", "monthly", "yearly"] | None, typer.Option(help="Only this one.")] = None,
    semicolons: Semicolons = False,
) -> None:
    """Write VMargo's wide tables, percentiles, exceedance curves, VSL, SCN and SGAAP."""
    from vmargo.formats.outputs import Outputs
    from vmargo.formats.recognisers import export_files
    from vmargo.formats.store import Store
    from vmargo.results.export import PERIODS, Export

    if semicolons and form != "csv":
        refuse("--semicolons", "has no effect on a workbook. Drop it, or use --format csv.")
    stored = open_run(run)
    tell_if(
        stored.only_listed(
            "The means cover the whole sample. The percentiles, the listings, the reserves and prices B and G cover"
        )
    )
    outputs = Outputs(Store(out) if out else stored.store.within("export"), "export", export_files)
    for name in Export(stored, (period,) if period else PERIODS).write(outputs, form, semicolons):
        tell(f"Wrote {outputs.store.location}/{name}")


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
    area: Annotated[list[str] | None, typer.Option(help="Show this area's prices alone; may be repeated.")] = None,
    lp: Annotated[str | None, typer.Option(help="Also write the final pass's LP to this .lp or .mps file.")] = None,
) -> None:
    """Replay one week: what sets each price, what binds, what was committed, and why load was shed."""
    from vmargo.analysis import explain
    from vmargo.analysis.replay import replay
    from vmargo.formats.outputs import write_file
    from vmargo.solver.highs import program_bytes

    if lp and Path(lp).suffix not in (".lp", ".mps"):
        refuse("--lp", "give a file that ends in .lp or .mps.")
    done, caveat = replay(open_run(run), situation, year, week)
    if caveat:
        tell(caveat)
    print(explain.explain(done, area or ()))
    if lp:
        write_file(lp, program_bytes(done.model.lp, Path(lp).suffix))


def audit(
    run: RunArgument, laws: Annotated[bool, typer.Option("--laws", help="Also list the laws that hold.")] = False
) -> None:
    """Check a run's balances, limits, stocks and costs against its case. Exits with 1 if any law is broken."""
    from vmargo.results.audit import audit_run

    stored = open_run(run)
    tell_if(stored.only_listed("The weekly laws are checked in"))
    found = audit_run(stored)
    for law, count in found.tested.items():
        if found.failed[law]:
            print(f"BROKEN: {law} ({found.failed[law]:,} of {count:,} figures)")
            for breach in [breach for breach in found.breaches if breach.law == law][:5]:
                print(f"  {breach}")
        elif laws and count:
            print(f"holds: {law} ({count:,} figures)")
    tested = f"{sum(map(bool, found.tested.values()))} laws, on {found.tested.total():,} figures"
    print(f"The audit {'failed' if found.failed else 'passed'}: {len(found.failed) or 'none'} broken of {tested}.")
    raise typer.Exit(int(bool(found.failed)))


def charges(
    run: RunArgument,
    out: Target = None,
    case: Annotated[str | None, typer.Option(help="Folder of the sctd files; by default the run's case.")] = None,
    mark: Mark = None,
    semicolons: Semicolons = False,
) -> None:
    """Compute each machine's monthly fixed and variable charges."""
    from vmargo.charges.compute import Charges
    from vmargo.charges.inputs import ChargeFiles
    from vmargo.formats.outputs import Outputs
    from vmargo.formats.recognisers import charge_files
    from vmargo.formats.store import Store
    from vmargo.study.definition.load import open_case
    from vmargo.study.definition.spec import StudySpec

    stored = open_run(run)
    tell_if(stored.only_listed("The variable charges cover"))
    outputs = Outputs(Store(out) if out else stored.store.within("charges"), "charges", charge_files)
    spec = StudySpec(case=case) if case else StudySpec.model_validate(stored.manifest["settings"])
    with shown_problems() as problems:
        found = Charges(stored, ChargeFiles(open_case(spec).with_mark(mark or spec.decimal_mark), problems))
    tell(f"Wrote {' and '.join(found.write(outputs, semicolons))} to {outputs.store.location}.")


COMMANDS = {
    "report": report,
    "export": export,
    "compare": compare,
    "explain": explain,
    "audit": audit,
    "charges": charges,
}
