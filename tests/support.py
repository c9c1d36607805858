"""What many tests share."""

import sys
from pathlib import Path

import pandas as pd
import pytest

from vmargo.cli import main
from vmargo.margo.simulate import simulate
from vmargo.oscar.policy import Policy
from vmargo.results.parts import result_tables
from vmargo.system import Calendar, System, grid, thermal, time

ROOT = Path(__file__).parent.parent
TWO_AREAS = ROOT / "tests" / "data" / "two-areas"
ODD_NAMES = ("</script><script>alert(1)</script>", "=1+1")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs links, signals or modes that Windows lacks")


def small_system(demand_mw=100.0, hours=(168.0,), steps=1, fleet=(), shortage_cost=1000.0, **parts):
    """One area. `fleet` is a list of (MW, $/MWh) on one unlimited fuel; `parts` replace any field of System."""
    names = [f"P{number + 1}" for number in range(len(fleet))]
    fields = {
        "calendar": Calendar(2021, steps, 0, steps, steps, time.even_months(steps)),
        "blocks": time.Blocks.of(
            [str(block + 1) for block in range(len(hours))],
            hours=hours,
            peak=[block < len(hours) // 2 for block in range(len(hours))],
        ),
        "situations": time.Situations.of(["1"]),
        "areas": grid.Areas.of_rows([{"name": "A", "demand_mw": demand_mw}]),
        "shortage_steps": grid.ShortageSteps.of(["all"], share=1.0, cost=shortage_cost),
        "fuels": thermal.Fuels.of(["fuel"]),
        "paliers": thermal.Paliers.of(names, area=0, available_mw=[mw for mw, _ in fleet]),
        "palier_fuels": thermal.PalierFuels.of(names, palier=range(len(names)), fuel=0, cost=[c for _, c in fleet]),
    }
    return System(**(fields | parts))


def dispatch(system, situation=0):
    """The result tables of one situation, as DataFrames by name, under declared and default water values."""
    tables = result_tables(system, simulate(system, Policy(system), situation))
    return {name: pd.DataFrame(table.to_pydict()) for name, table in tables}


def cli(*arguments):
    """Run the command line in this process and return its exit status."""
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def result_files(out):
    """The bytes of everything that a run computed, by path."""
    folders = (Path(out) / name for name in ("chronicles", "expected", "water_values"))
    return {str(path.relative_to(out)): path.read_bytes() for folder in folders for path in folder.rglob("*.parquet")}
