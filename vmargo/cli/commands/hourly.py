"""`vmargo hourly day`, `weeks`, `check` and `fit`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vmargo.cli.display import tell
from vmargo.cli.options import Address, Mark, Out, RunArgument, Workers, open_run, shown_problems
from vmargo.formats.files import Folder
from vmargo.problems import refuse

if TYPE_CHECKING:
    import pandas as pd

    from vmargo.formats.numbers import DecimalMark
    from vmargo.formats.outputs import Outputs
    from vmargo.formats.sheets import Sheet
    from vmargo.hourly.day import Resource
    from vmargo.hourly.declarations import Declarations

hourly = typer.Typer(help="Hourly commitment under Colombia's thermal declarations.", no_args_is_help=True)
OfferFile = Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="An offer file.")]
DeclarationFile = Annotated[Path | None, typer.Option(exists=True, dir_okay=False, help="Declarations, in YAML.")]


def _declared(file: Path | None) -> Declarations:
    from vmargo.formats.settings import read_settings
    from vmargo.hourly.declarations import Declarations

    return read_settings(Declarations, Folder.around(file).text(file.name), str(file)) if file else Declarations()


def _open(offers: Path, declarations: Path | None, mark: DecimalMark | None) -> tuple[list[Resource], Declarations]:
    from vmargo.hourly.day import offered_resources
    from vmargo.hourly.offers import read_offers

    rules = _declared(declarations)
    with shown_problems() as problems:
        records = read_offers(Folder.around(offers).with_mark(mark), offers.name, problems)
        problems.raise_errors()
        return offered_resources(records, rules, problems), rules


def _sheet(file: Path, mark: DecimalMark | None) -> Sheet:
    from vmargo.formats.sheets import read_sheet

    with shown_problems() as problems:
        return read_sheet(Folder.around(file).with_mark(mark), file.name, problems)


def _outputs(out: str, tables: tuple[str, ...]) -> Outputs:
    """Checked now, before the solver's time is spent."""
    from vmargo.formats.outputs import Outputs
    from vmargo.formats.recognisers import hourly_files
    from vmargo.formats.store import Store

    outputs = Outputs(Store(out), "hourly", hourly_files)
    outputs.check(["hourly.json", "prices.html", *(f"{name}.parquet" for name in tables)])
    return outputs


@hourly.command()
def day(
    offers: OfferFile,
    demand: Annotated[Path, typer.Option(exists=True, dir_okay=False, help="A table: hour, then MW for each area.")],
    out: Out,
    declarations: DeclarationFile = None,
    gap: Annotated[float, typer.Option(min=0, max=1, help="Relative gap at which the MILP stops.")] = 1e-3,
    mark: Mark = None,
) -> None:
    """Commit and dispatch one day."""
    from vmargo.hourly.day import dispatch_day

    outputs, sheet = _outputs(out, ("generation", "prices", "reserve")), _sheet(demand, mark)
    loads = {header: sheet.filled_numbers(header) for header in sheet.headers if header.lower() != "hour"}
    if (
        sheet.numbers("hour").tolist() != list(range(1, 25))
        or not loads
        or not all((mw >= 0).all() for mw in loads.values())
    ):
        refuse(demand.name, "needs the hours 1 to 24 in order, and a demand of 0 or more for each area in each.")
    resources, rules = _open(offers, declarations, mark)
    tables, cost, reached = dispatch_day(resources, loads, rules, gap)
    _write(outputs, tables, "hour", ["area"], cost, reached)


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
    """Commit and dispatch weeks of a finished run, hour by hour. Run again after an interruption, it resumes."""
    from vmargo.study.hourly_stage import discard_kept_weeks, hourly_weeks
    from vmargo.study.runner import pool_on_demand
    from vmargo.study.short_term import chosen_steps

    stored, rules = open_run(run), _declared(declarations)
    outputs = _outputs(out, ("generation", "prices", "lines", "lakes", "weeks"))
    steps = chosen_steps(stored.system, year, week, count)
    with pool_on_demand(workers, address, "highs") as pool:
        tables = hourly_weeks(stored, steps, situation or (), exceedance or (), rules, gap, pool(), outputs.store)
    _write(
        outputs,
        tables,
        "time",
        ["hydrology", "area"],
        tables["weeks"].groupby("hydrology").cost.sum().mean(),
        tables["weeks"].gap.max(),
    )
    discard_kept_weeks(outputs.store)


def _write(
    outputs: Outputs, tables: dict[str, pd.DataFrame], time: str, keys: list[str], cost: float, gap: float
) -> None:
    import plotly.graph_objects as go

    from vmargo.formats.parquet import frame_bytes
    from vmargo.hourly.day import FORMAT_VERSION

    lines = [
        go.Scatter(x=rows[time], y=rows.price, name=" ".join(map(str, key)).replace("<", "&lt;"), line_shape="hvh")
        for key, rows in tables["prices"].groupby(keys)
    ]
    page = go.Figure(lines, {"yaxis_title": "Price, $/MWh", "showlegend": True}).to_html(div_id="prices")
    record = json.dumps({"format_version": FORMAT_VERSION, "cost": cost, "gap": gap}, indent=1)
    files = {f"{name}.parquet": frame_bytes(table) for name, table in tables.items()}
    outputs.write(files | {"hourly.json": record.encode(), "prices.html": page.encode()})
    shed = f"{tables['prices'].shed_mw.sum():,.1f} MWh shed"
    tell(f"Cost {cost:,.0f}, within {gap:.3%} of the optimum; {shed}. See {outputs.store.location}.")


@hourly.command()
def check(
    offers: OfferFile,
    schedule: Annotated[Path, typer.Option(exists=True, dir_okay=False, help="A table: name, hour, mw.")],
    declarations: DeclarationFile,
    mark: Mark = None,
) -> None:
    """List every breach of a declaration in a schedule. Exits with 1 if there is any."""
    from vmargo.hourly.checker import breaches

    (resources, rules), sheet, count = _open(offers, declarations, mark), _sheet(schedule, mark), 0
    for unit in (unit for unit in resources if unit.name in rules.units):
        rows = sheet.texts("name") == unit.name
        hours, mw = sheet.filled_numbers("hour")[rows], sheet.filled_numbers("mw")[rows]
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
