"""`vmargo offers` and `guarantees`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

import typer

from vmargo.cli.display import progress_bars, tell, tell_if
from vmargo.cli.options import (
    Address,
    AllWarnings,
    DeclarationFile,
    Mark,
    Out,
    Overrides,
    Semicolons,
    Workers,
    open_declarations,
    open_run,
    open_study,
    shown_problems,
)
from vmargo.formats.files import Folder
from vmargo.problems import refuse


def offers(
    file: Annotated[Path, typer.Argument(help="A Colombian offer file.")],
    out: Annotated[str, typer.Option(help="The file to write.")],
    form: Annotated[
        Literal["csv", "1999"], typer.Option("--format", help="A table, or Agreement 45's format.")
    ] = "csv",
    mark: Mark = None,
    semicolons: Semicolons = False,
) -> None:
    """Check an offer file and write it as name, type, hour, value."""
    from vmargo.formats import recognisers
    from vmargo.formats.outputs import write_file
    from vmargo.formats.spreadsheets import csv_bytes
    from vmargo.hourly.colombia.offers import format_1999, offer_table, read_offers

    if not file.is_file() or Path(out).resolve() == file.resolve():
        refuse(str(file), "must be an existing file, and --out another.")
    if semicolons and form != "csv":
        refuse("--semicolons", "has no effect on the 1999 format. Drop it, or use --format csv.")
    with shown_problems() as problems:
        records = read_offers(Folder.around(file).with_mark(mark), file.name, problems)
        problems.raise_errors()
        if form == "csv":
            data = csv_bytes(offer_table(records, decimal_commas=semicolons), semicolons)
        else:
            data = format_1999(records, problems).encode()
    write_file(out, data, recognisers.offer_table)
    tell(f"Read {len(records)} records and wrote {out}.")


def guarantees(
    folder: Annotated[str, typer.Argument(help="Tables of plants, generation, prices and the rest; or a study.")],
    out: Out,
    exchange_rate: Annotated[float, typer.Option(help="Multiplies the guarantees.")] = 1.0,
    day_first: Annotated[bool, typer.Option("--day-first/--month-first", help="How to read 01/02/2021.")] = True,
    time_zone: Annotated[
        str | None, typer.Option(help="Of times without a UTC offset, as in America/Santiago.")
    ] = None,
    declarations: DeclarationFile = None,
    year: Annotated[int | None, typer.Option(help="A study: the first year; by default the run's.")] = None,
    week: Annotated[int | None, typer.Option(min=1, help="A study: the first week.")] = None,
    weeks: Annotated[int, typer.Option(min=1, help="A study: how many weeks.")] = 13,
    every_chronicle: Annotated[
        bool, typer.Option("--every-chronicle", help="A study: also show the risk that three hydrologies miss.")
    ] = False,
    workers: Workers = None,
    address: Address = None,
    overrides: Overrides = None,
    all_warnings: AllWarnings = False,
    mark: Mark = None,
    semicolons: Semicolons = False,
) -> None:
    """Compute what each company must guarantee: its deficit in its worst hydrology."""
    from vmargo.formats.outputs import Outputs
    from vmargo.formats.recognisers import guarantee_files
    from vmargo.formats.spreadsheets import csv_bytes, xlsx_bytes
    from vmargo.formats.store import Store
    from vmargo.guarantees import balances
    from vmargo.guarantees.clock import Clock
    from vmargo.study.stages.hourly_stage import discard_kept_weeks, hourly_weeks

    if not 0 < exchange_rate < 1e15:
        refuse("--exchange-rate", "must be a number above zero.")
    outputs = Outputs(Store(out), "guarantees", guarantee_files)
    outputs.check(
        ["guarantees.csv", "monthly_balances.csv", "guarantees.xlsx", *["every_chronicle.csv"] * every_chronicle]
    )
    if Path(folder).is_dir() and not any(map(Folder.open(folder).find, ("pmargo", "case"))):
        if year or week or every_chronicle or overrides or address or declarations or weeks != 13:
            refuse(folder, "is a folder of results, on which the options of a study have no effect. Drop them.")
        with shown_problems() as problems:
            clock = Clock(day_first, time_zone)
            monthly, more = balances.monthly_balances(Folder.open(folder).with_mark(mark), problems, clock), {}
    else:
        from vmargo.hourly.weeks.declared import check_declarations, warn_of_unplaced_blocks
        from vmargo.study.stages import runner, short_term

        if time_zone:
            refuse("--time-zone", "has no effect on a study, whose hours know no change of clocks. Drop it.")
        rules, places = open_declarations(declarations)
        place = outputs.store.within("run").location
        study = open_study(folder, overrides, all_warnings, mark, place)
        steps = short_term.chosen_steps(study.system, year, week, weeks)
        with shown_problems() as problems:
            owners = short_term.Ownership(study.system, study.folder, steps.start, problems)
            check_declarations(study.system, rules, places, problems)
            warn_of_unplaced_blocks(study.system, steps, problems)
        with runner.pool_on_demand(workers, address, study.spec.solver) as pool, progress_bars() as progress:
            runner.run_study(study, place, pool, progress=progress)
            tell(f"Committing {len(steps)} weeks hour by hour under three hydrologies ...")
            run = open_run(place)
            hours = hourly_weeks(run, steps, (), (), rules, 0.01, pool(), outputs.store)
        monthly = owners.balances(hours)
        if every_chronicle:
            tell_if(run.only_listed("--every-chronicle covers"))
        more = {"every_chronicle": short_term.missed_risk(run, steps, owners, exchange_rate)} if every_chronicle else {}
    tables = {"guarantees": balances.guarantees(monthly, exchange_rate), "monthly_balances": monthly, **more}
    files = {f"{name}.csv": csv_bytes(table, semicolons) for name, table in tables.items()}
    outputs.write(files | {"guarantees.xlsx": xlsx_bytes(tables)})
    discard_kept_weeks(outputs.store)
    owed = tables["guarantees"].guarantee
    tell(
        f"{(owed > 0).sum()} of {len(owed)} companies must guarantee {owed.sum():,.0f} in all. See "
        f"{out}/guarantees.csv."
    )


COMMANDS = {"offers": offers, "guarantees": guarantees}
