"""`vmargo offers` and `guarantees`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

import typer

from vmargo.cli.display import show_problems, tell
from vmargo.cli.options import Out
from vmargo.files import Folder
from vmargo.problems import Problems, refuse


def offers(
    file: Annotated[Path, typer.Argument(help="A Colombian offer file.")],
    out: Annotated[Path, typer.Option(help="The file to write.")],
    form: Annotated[
        Literal["csv", "1999"], typer.Option("--format", help="A table, or Agreement 45's format.")
    ] = "csv",
) -> None:
    """Check an offer file and write it as name, type, hour, value."""
    from vmargo.hourly.offers import format_1999, offer_table, read_offers
    from vmargo.results.spreadsheets import csv_bytes

    if not file.is_file() or out.resolve() == file.resolve():
        refuse(str(file), "must be an existing file, and --out another.")
    problems = Problems()
    records = read_offers(Folder(str(file), {file.name: file.read_bytes}).text(file.name), file.name, problems)
    problems.raise_errors()
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_bytes(csv_bytes(offer_table(records)) if form == "csv" else format_1999(records, problems).encode())
    show_problems(tuple(problems.warnings))
    tell(f"Read {len(records)} records and wrote {out}.")


def guarantees(
    folder: Annotated[Path, typer.Argument(help="Tables of plants, generation, prices, withdrawals and contracts.")],
    out: Out,
    exchange_rate: Annotated[float, typer.Option(help="Multiplies the guarantees.")] = 1.0,
    day_first: Annotated[bool, typer.Option("--day-first/--month-first", help="How to read 01/02/2021.")] = True,
) -> None:
    """Compute what each company must guarantee: its deficit in its worst hydrology."""
    from vmargo.guarantees import balances
    from vmargo.results.spreadsheets import csv_bytes, xlsx_bytes
    from vmargo.results.store import Store

    if not 0 < exchange_rate < 1e15:
        refuse("--exchange-rate", "must be a number above zero.")
    problems, store = Problems(), Store(out)
    monthly = balances.monthly_balances(Folder.open(folder), problems, day_first)
    tables = {"guarantees": balances.guarantees(monthly, exchange_rate), "monthly_balances": monthly}
    for name, table in tables.items():
        store.write(f"{name}.csv", csv_bytes(table))
    store.write("guarantees.xlsx", xlsx_bytes(tables))
    show_problems(tuple(problems.warnings))
    owed = tables["guarantees"].guarantee
    tell(
        f"{(owed > 0).sum()} of {len(owed)} companies must guarantee {owed.sum():,.0f} in all. See "
        f"{out}/guarantees.csv."
    )


COMMANDS = {"offers": offers, "guarantees": guarantees}
