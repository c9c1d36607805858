"""Prints the errors of several backcasts as a table, and draws the chart of docs/validation.md.

    python scripts/validation/argentina_summary.py DIR [DIR ...] [--chart FILE.png]

Each DIR is an --out of argentina.py, and gives its name to a column. The chart needs Chromium on the path.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import pandas as pd
from backcast.comparison import QUANTITIES, monthly_error, yearly_error
from backcast.page import overview
from pictures import save_picture


def _errors(months: pd.DataFrame, quantity: str) -> str:
    if months[months.quantity == quantity].actual.isna().any():
        return "no record"
    return f"{monthly_error(months, quantity):.0%}, {yearly_error(months, quantity):+.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--chart", type=Path, help="a new file for the chart")
    arguments = parser.parse_args()
    by_name = {folder.name: pd.read_csv(folder / "comparison.csv") for folder in arguments.folders}
    rows = [["monthly error, yearly error", *by_name], ["---"] * (len(by_name) + 1)]
    rows += [[title, *(_errors(months, name) for months in by_name.values())] for name, title in QUANTITIES.items()]
    rows.append(["Both liquid fuels, the year", *(f"{yearly_error(m, 'liquids'):+.0%}" for m in by_name.values())])
    print("\n".join(f"| {' | '.join(row)} |" for row in rows))
    if arguments.chart:
        save_picture(overview(by_name), arguments.chart)


if __name__ == "__main__":
    main()
