"""Builds a real year of Argentina's system as VMargo files, runs it, and compares it with CAMMESA's record.

    python scripts/validation/argentina.py DATA --year 2023 --out DIR
    python scripts/validation/argentina.py DATA --calibrate

DIR gets the case, its study and its run; comparison.csv (month, quantity, model, actual) and comparison.html; and,
where the record allows, fuel-by-unit.csv and price-duration.csv. docs/validation.md explains the method.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from backcast.calibration import calibrate
from backcast.case import case_files, write_study
from backcast.comparison import by_month, by_unit, price_duration
from backcast.hydro import HydroRule
from backcast.page import headline, year_page
from backcast.parameters import Parameters
from backcast.record import Record
from backcast.thermal import GasRule

import vmargo
from vmargo.formats.outputs import write_new_files


def backcast(data: Path, year: int, out: Path, gas: GasRule, hydro: HydroRule, workers: int | None) -> str:
    """Returns the headline figures."""
    record = Record(data)
    files = case_files(record, year, Parameters(), gas, hydro)
    results = vmargo.run(write_study(out, year, files), out / "run", workers=workers)
    months, units = by_month(results, record, year), by_unit(results, files, record, year)
    duration = price_duration(results, record, year)
    tables = {"comparison.csv": months, "fuel-by-unit.csv": units, "price-duration.csv": duration}
    written = {name: table.round(3).to_csv(index=False).encode() for name, table in tables.items() if table is not None}
    write_new_files(out, written | {"comparison.html": year_page(year, months, units, duration).encode()})
    return headline(months)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of Argentina's public data")
    parser.add_argument("--year", type=int)
    parser.add_argument("--out", help="a local folder")
    parser.add_argument(
        "--gas", choices=("recorded", "temperature"), default="recorded", help="what sets the gas on offer"
    )
    parser.add_argument("--hydro", choices=("placed", "recorded"), default="placed", help="what sets hydro's months")
    parser.add_argument("--workers", type=int, help="Ray actors; by default one a core. 0 runs without Ray")
    parser.add_argument("--calibrate", action="store_true", help="search for the parameters again, and print them")
    arguments = parser.parse_args()
    if [arguments.year is None, arguments.out is None] != [arguments.calibrate] * 2:
        parser.error("give either --year and --out, or --calibrate")
    if "://" in (arguments.out or ""):
        parser.error("--out takes a local folder")
    try:
        if arguments.calibrate:
            print(calibrate(arguments.data))
        else:
            print(
                backcast(
                    arguments.data,
                    arguments.year,
                    Path(arguments.out),
                    arguments.gas,
                    arguments.hydro,
                    arguments.workers,
                )
            )
    except vmargo.InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
