"""`vmargo hourly day`, `weeks`, `check` and `fit`."""

from __future__ import annotations

import json
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vmargo.cli.display import show_violations, tell
from vmargo.cli.options import (
    Address,
    DeclarationFile,
    Mark,
    Out,
    RunArgument,
    Workers,
    open_declarations,
    open_run,
    shown_problems,
)
from vmargo.formats.files import Folder
from vmargo.problems import Problems, refuse

if TYPE_CHECKING:
    import pandas as pd

    from vmargo.formats.numbers import DecimalMark
    from vmargo.formats.outputs import Outputs
    from vmargo.formats.settings import Places
    from vmargo.hourly.colombia.fleet import Plant
    from vmargo.hourly.units.declarations import Declarations

hourly = typer.Typer(help="Hourly commitment under Colombia's thermal declarations.", no_args_is_help=True)
OfferFile = Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="An offer file.")]
PlantMap = Annotated[
    Path | None,
    typer.Option(
        "--plants", exists=True, dir_okay=False, help="A table of plant, units: which units take whose price."
    ),
]


def _plants(
    offers: Path, declared: tuple[Declarations, Places], plant_map: Path | None, mark: DecimalMark | None
) -> list[Plant]:
    from vmargo.hourly.colombia.fleet import offered_plants
    from vmargo.hourly.colombia.offers import read_offers
    from vmargo.hourly.colombia.plant_map import read_plant_map

    with shown_problems() as problems:
        reading = Problems()
        try:
            records = read_offers(Folder.around(offers).with_mark(mark), offers.name, reading)
            own_map = read_plant_map(Folder.around(plant_map), plant_map.name, reading) if plant_map else []
            reading.raise_errors()
            return offered_plants(records, *declared, own_map, problems)
        finally:
            # These come after the warnings about units and prices, which matter most.
            problems.warnings |= reading.warnings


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
    demand: Annotated[
        Path, typer.Option(exists=True, dir_okay=False, help="XM's weekly forecast, or a table of hour and MW by area.")
    ],
    out: Out,
    declarations: DeclarationFile = None,
    plant_map: PlantMap = None,
    date: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], help="The forecast's day; by default that of the offers.")
    ] = None,
    gap: Annotated[float, typer.Option(min=0, max=1, help="Relative gap at which the MILP stops.")] = 1e-4,
    mark: Mark = None,
) -> None:
    """Commit and dispatch one day."""
    from vmargo.hourly.colombia.day import check_areas, dispatch_day
    from vmargo.hourly.colombia.forecast import read_demand
    from vmargo.hourly.colombia.offers import offer_day

    outputs = _outputs(out, ("generation", "prices", "reserve", "lines", "violations"))
    rules, places = open_declarations(declarations)
    plants = _plants(offers, (rules, places), plant_map, mark)
    with shown_problems() as problems:
        offered_for = offer_day(Folder.around(offers), offers.name)
        stated = date.date() if date else None
        loads = read_demand(Folder.around(demand).with_mark(mark), demand.name, offered_for, stated, problems)
        check_areas(rules, places, loads, demand.name, problems)
    tables, cost, reached = dispatch_day(plants, loads, rules, gap)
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
    from vmargo.hourly.weeks.declared import check_declarations, warn_of_lakes_without_levels, warn_of_unplaced_blocks
    from vmargo.study.stages.hourly_stage import discard_kept_weeks, hourly_weeks
    from vmargo.study.stages.runner import pool_on_demand
    from vmargo.study.stages.short_term import chosen_steps

    stored, (rules, places) = open_run(run), open_declarations(declarations)
    outputs = _outputs(out, ("generation", "prices", "lines", "lakes", "weeks", "reserve", "violations"))
    steps = chosen_steps(stored.system, year, week, count)
    with shown_problems() as problems:
        check_declarations(stored.system, rules, places, problems)
        warn_of_unplaced_blocks(stored.system, steps, problems)
        warn_of_lakes_without_levels(stored.system, steps, problems)
    with pool_on_demand(workers, address, stored.solver) as pool:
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
    from vmargo.hourly.colombia.day import FORMAT_VERSION

    lines = [
        go.Scatter(x=rows[time], y=rows.price, name=" ".join(map(str, key)).replace("<", "&lt;"), line_shape="hvh")
        for key, rows in tables["prices"].groupby(keys)
    ]
    page = go.Figure(lines, {"yaxis_title": "Price, $/MWh", "showlegend": True}).to_html(div_id="prices")
    record = json.dumps({"format_version": FORMAT_VERSION, "cost": cost, "gap": gap}, indent=1)
    files = {f"{name}.parquet": frame_bytes(table) for name, table in tables.items()}
    outputs.write(files | {"hourly.json": record.encode(), "prices.html": page.encode()})
    show_violations(tables["violations"])
    shed = f"{tables['prices'].shed_mw.sum():,.1f} MWh shed"
    tell(f"Cost {cost:,.0f}, within {gap:.3%} of the optimum; {shed}. See {outputs.store.location}.")


@hourly.command()
def check(
    offers: OfferFile,
    schedule: Annotated[Path, typer.Option(exists=True, dir_okay=False, help="A table: name, hour, mw.")],
    declarations: DeclarationFile = None,
    plant_map: PlantMap = None,
    mark: Mark = None,
) -> None:
    """List every breach of an availability or a declaration in a schedule. Exits with 1 if there is any."""
    from vmargo.hourly.colombia.schedule import read_schedule, schedule_breaches

    plants = _plants(offers, open_declarations(declarations), plant_map, mark)
    with shown_problems() as problems:
        given = read_schedule(Folder.around(schedule).with_mark(mark), schedule.name, plants, problems)
        found = schedule_breaches(plants, given, schedule.name, problems)
    for name, hour, rule in found:
        print(f"{name}, hour {hour}: {rule}")
    tell(f"{len(found)} breaches.")
    raise typer.Exit(min(len(found), 1))


@hourly.command()
def fit(
    energies: Annotated[list[float], typer.Argument(help="MWh of each hour of the fastest loading or unloading.")],
) -> None:
    """Fit ramp model 3 to a loading curve."""
    from vmargo.hourly.units.declarations import fit_line

    if len(set(energies)) < max(len(energies), 3) or energies not in (sorted(energies), sorted(energies, reverse=True)):
        refuse("ENERGIES", "give three or more values that all rise or all fall.")
    line = fit_line(energies)
    print(
        f"{'up' if energies[-1] > energies[0] else 'down'}: "
        f"{{a: {line.a:.4f}, b: {line.b:.4f}, limit: {line.limit:.4f}}}"
    )


COMMANDS = {"hourly": hourly}
