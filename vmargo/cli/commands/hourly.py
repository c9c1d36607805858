"""`vmargo hourly day`, `weeks`, `check` and `fit`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vmargo.cli.display import show_problems, tell
from vmargo.cli.options import Address, Out, RunArgument, Workers, open_run
from vmargo.formats.files import Folder
from vmargo.problems import Problems, refuse

if TYPE_CHECKING:
    import pandas as pd

    from vmargo.hourly.day import Resource
    from vmargo.hourly.declarations import Declarations

hourly = typer.Typer(help="Hourly commitment under Colombia's thermal declarations.", no_args_is_help=True)
OfferFile = Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="An offer file.")]
DeclarationFile = Annotated[Path | None, typer.Option(exists=True, dir_okay=False, help="Declarations, in YAML.")]


def _declared(file: Path | None) -> Declarations:
    from vmargo.formats.settings import read_settings
    from vmargo.hourly.declarations import Declarations

    return read_settings(Declarations, Folder.open(file.parent).text(file.name), str(file)) if file else Declarations()


def _open(offers: Path, declarations: Path | None) -> tuple[list[Resource], Declarations]:
    from vmargo.hourly.day import offered_resources
    from vmargo.hourly.offers import read_offers

    problems, rules = Problems(), _declared(declarations)
    records = read_offers(Folder.open(offers.parent).text(offers.name), offers.name, problems)
    problems.raise_errors()
    resources = offered_resources(records, rules, problems)
    problems.raise_errors()
    show_problems(tuple(problems.warnings))
    return resources, rules


@hourly.command()
def day(
    offers: OfferFile,
    demand: Annotated[Path, typer.Option(exists=True, dir_okay=False, help="A table: hour, then MW for each area.")],
    out: Out,
    declarations: DeclarationFile = None,
    gap: Annotated[float, typer.Option(min=0, max=1, help="Relative gap at which the MILP stops.")] = 1e-3,
) -> None:
    """Commit and dispatch one day."""
    from vmargo.formats.sheets import read_sheet
    from vmargo.hourly.day import dispatch_day

    sheet = read_sheet(Folder.open(demand.parent), demand.name)
    loads = {header: sheet.numbers(header) for header in sheet.headers if header.lower() != "hour"}
    if (
        sheet.numbers("hour").tolist() != list(range(1, 25))
        or not loads
        or not all((mw >= 0).all() for mw in loads.values())
    ):
        refuse(demand.name, "needs the hours 1 to 24 in order, and a demand of 0 or more for each area in each.")
    resources, rules = _open(offers, declarations)
    tables, cost, reached = dispatch_day(resources, loads, rules, gap)
    _write(out, tables, "hour", ["area"], cost, reached)


@hourly.command()
def weeks(
    run: RunArgument,
    out: Out,
    year: Annotated[int | None, typer.Option(help="First year; by default the run's.")] = None,
    week: Annotated[int | None, typer.Option(min=1, help="First week.")] = None,
    count: Annotated[int, typer.Option("--weeks", min=1, help="How many weeks.")] = 1,
    situation: Annotated[list[int] | None, typer.Option(help="A situation, from 1; may be repeated.")] = None,
    exceedance: Annotated[
        list[float] | None, typer.Option(min=0, max=100, help="In %; by default 20, 50 and 90.")
    ] = None,
    declarations: DeclarationFile = None,
    gap: Annotated[float, typer.Option(min=0, max=1, help="Gap, as a share of each week's cost.")] = 0.01,
    workers: Workers = None,
    address: Address = None,
) -> None:
    """Commit and dispatch weeks of a finished run, hour by hour."""
    from vmargo.study.runner import pool_on_demand
    from vmargo.study.short_term import chosen_steps, hourly_weeks

    stored, rules = open_run(run), _declared(declarations)
    steps = chosen_steps(stored.system, year, week, count)
    with pool_on_demand(workers, address) as pool:
        tables = hourly_weeks(stored, steps, situation or (), exceedance or (), rules, gap, pool())
    _write(
        out,
        tables,
        "time",
        ["hydrology", "area"],
        tables["weeks"].groupby("hydrology").cost.sum().mean(),
        tables["weeks"].gap.max(),
    )


def _write(out: str, tables: dict[str, pd.DataFrame], time: str, keys: list[str], cost: float, gap: float) -> None:
    import plotly.graph_objects as go

    from vmargo.formats.store import Store
    from vmargo.hourly.day import FORMAT_VERSION

    store = Store(out)
    for name, table in tables.items():
        store.write(f"{name}.parquet", table.to_parquet())
    store.write_json("hourly.json", {"format_version": FORMAT_VERSION, "cost": cost, "gap": gap})
    lines = [
        go.Scatter(x=rows[time], y=rows.price, name=" ".join(map(str, key)).replace("<", "&lt;"), line_shape="hvh")
        for key, rows in tables["prices"].groupby(keys)
    ]
    store.write(
        "prices.html",
        go.Figure(lines, {"yaxis_title": "Price, $/MWh", "showlegend": True}).to_html(div_id="prices").encode(),
    )
    tell(
        f"Cost {cost:,.0f}, within {gap:.3%} of the optimum; {tables['prices'].shed_mw.sum():,.1f} MWh shed. See {out}."
    )


@hourly.command()
def check(
    offers: OfferFile,
    schedule: Annotated[Path, typer.Option(exists=True, dir_okay=False, help="A table: name, hour, mw.")],
    declarations: DeclarationFile,
) -> None:
    """List every breach of a declaration in a schedule. Exits with 1 if there is any."""
    from vmargo.formats.sheets import read_sheet
    from vmargo.hourly.checker import breaches

    (resources, rules), sheet, count = (
        _open(offers, declarations),
        read_sheet(Folder.open(schedule.parent), schedule.name),
        0,
    )
    for unit in (unit for unit in resources if unit.name in rules.units):
        rows = sheet.texts("name") == unit.name
        hours, mw = sheet.numbers("hour")[rows], sheet.numbers("mw")[rows]
        if sorted(hours) != list(range(1, 25)):
            refuse(schedule.name, f"needs each hour from 1 to 24 of {unit.name} once. Mend its rows.")
        for hour, rule in breaches(
            rules.units[unit.name], rules, unit.available_mw.tolist(), mw[hours.argsort()].tolist()
        ):
            print(f"{unit.name}, hour {hour}: {rule}")
            count += 1
    tell(f"{count} breaches.")
    raise typer.Exit(min(count, 1))


@hourly.command()
def fit(
    energies: Annotated[list[float], typer.Argument(help="MWh of each hour of the fastest loading or unloading.")],
) -> None:
    """Fit ramp model 3 to a loading curve."""
    from vmargo.hourly.declarations import fit_line

    if len(set(energies)) < max(len(energies), 3) or energies not in (sorted(energies), sorted(energies, reverse=True)):
        refuse("ENERGIES", "give three or more values that all rise or all fall.")
    line = fit_line(energies)
    print(
        f"{'up' if energies[-1] > energies[0] else 'down'}: "
        f"{{a: {line.a:.4f}, b: {line.b:.4f}, limit: {line.limit:.4f}}}"
    )


COMMANDS = {"hourly": hourly}
