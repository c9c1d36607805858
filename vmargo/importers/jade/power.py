"""JADE's nodes, lines, lost load, fixed stations and thermal stations."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.formats.sheets import Sheet
from vmargo.importers.jade.files import (
    WEEKS,
    Files,
    Names,
    amounts,
    filled_texts,
    rows_of_weeks,
    series_columns,
    week_number,
    whole_numbers,
)
from vmargo.importers.jade.run import Run
from vmargo.problems import Where, refuse
from vmargo.system import grid, thermal, time


class Outages:
    """A file of MW out of service, with a column for each asset that has any."""

    def __init__(self, files: Files, run: Run, name: str) -> None:
        self._sheet, self._problems = files.sheet(name, ("year", "week"), None), files.problems
        self._rows, self._unused = rows_of_weeks(self._sheet, run.weeks), Names("", series_columns(self._sheet)).names

    def out_mw(self, asset: str) -> Floats:
        """[step]"""
        self._unused = [name for name in self._unused if name.lower() != asset.lower()]
        return amounts(self._sheet, asset)[self._rows] if self._sheet.has(asset) else np.zeros(len(self._rows))

    def left_mw(self, asset: str, capacity_mw: float) -> Floats:
        return np.maximum(capacity_mw - self.out_mw(asset), 0.0)

    def warn_of_unused(self) -> None:
        for name in self._unused:
            idle = "" if amounts(self._sheet, name)[self._rows].any() else name
            self._problems.warn(self._sheet.header_place, f"{name} is not in the case, so it has no effect.", idle)


class Power:
    def __init__(self, files: Files, run: Run) -> None:
        self._files, self._run = files, run
        hours = files.sheet("hours_per_block", ("year", "week"), None)
        self._blocks, rows = series_columns(hours), rows_of_weeks(hours, run.weeks)
        if not self._blocks:
            refuse(hours.header_place, "has no load block. Add a column for each.")
        # A block of no length weighs nothing.
        self.blocks = time.Blocks.of(self._blocks, hours=np.maximum(self._by_block(hours)[rows], 1e-6))
        self._demand = self._with_blocks("demand", ("node", "year", "week"))
        if not len(self._demand):
            refuse(self._demand.header_place, "has no rows. Add one for each node and week.")
        self.nodes = Names("a node of demand.csv", filled_texts(self._demand, "node"))
        self.outages = Outages(files, run, "station_outages")

    def _with_blocks(self, name: str, keys: tuple[str, ...]) -> Sheet:
        return self._files.sheet(name, (*keys, *map(str.lower, self._blocks)))

    def _by_block(self, sheet: Sheet, low: float = 0.0) -> Floats:
        """[row, block]"""
        return np.column_stack([amounts(sheet, block, low=low) for block in self._blocks])

    def demand_and_fixed(self) -> dict[str, Any]:
        """JADE lets supply exceed demand, so a fixed station is a free offer, and a negative demand is one too."""
        node, by_row = self.nodes.find_all(self._demand, "node"), self._by_block(self._demand, -np.inf)
        rows = [
            rows_of_weeks(self._demand, self._run.weeks, np.flatnonzero(node == area), f" at {name}")
            for area, name in enumerate(self.nodes.names)
        ]
        demand_mw = by_row[np.transpose(rows)]
        offers = [
            {"name": f"negative demand at {name}", "area": area, "available_mw": np.maximum(-demand_mw[:, area], 0.0)}
            for area, name in enumerate(self.nodes.names)
            if (demand_mw[:, area] < 0).any()
        ]
        demand_mw = np.maximum(demand_mw, 0.0)
        for name, area, mw in self._fixed_stations():
            demand_mw[:, area] += np.maximum(-mw, 0.0)
            offers.append({"name": name, "area": area, "available_mw": np.maximum(mw, 0.0)})
        return {
            "areas": grid.Areas.of(self.nodes.names, demand_mw=demand_mw),
            "renewables": grid.Renewables.of_rows([offer | {"kind": "fixed"} for offer in offers]),
        }

    def _fixed_stations(self) -> list[tuple[str, int, Floats]]:
        """Each with its node and its [step, block] MW. Rows that cover the same week add up, and outages come off."""
        sheet = self._with_blocks("fixed_stations", ("station", "node", "year", "week"))
        stations, node = Names("", filled_texts(sheet, "station")), self.nodes.find_all(sheet, "node")
        station, by_row, weeks = stations.find_all(sheet, "station"), self._by_block(sheet, -np.inf), self._run.weeks
        mw, area = np.zeros((len(stations), len(weeks), len(self._blocks))), dict[int, int]()
        for row in range(len(sheet)):
            if area.setdefault(station[row], node[row]) != node[row]:
                refuse(sheet.where(row), f"{stations.names[station[row]]} is at another node above. Give it one.")
            dated = _chosen(sheet, row, "year", weeks // WEEKS) & _chosen(sheet, row, "week", weeks % WEEKS + 1)
            mw[station[row], dated] += by_row[row]
        return [
            (name, area[place], mw[place] - self.outages.out_mw(name)[:, None])
            for place, name in enumerate(stations.names)
        ]

    def shortage_steps(self) -> grid.ShortageSteps:
        sheet = self._files.sheet("lost_load", ("node", "sector", "segment", "proportion", "bound", "cost"), ["island"])
        if not len(sheet):
            refuse(sheet.header_place, "has no rows. Add the cost of lost load at each node.")
        names = list(
            map(" ".join, zip(*(filled_texts(sheet, key) for key in ("node", "sector", "segment")), strict=True))
        )
        for row, name in enumerate(names):
            if name.lower() in map(str.lower, names[:row]):
                refuse(sheet.where(row), f"{name} is listed twice. Keep one.")
        share = amounts(sheet, "proportion") * amounts(sheet, "bound")
        for row in np.flatnonzero(share > 1).tolist():
            told = f"PROPORTION times BOUND is {share[row]:g} times the demand, and is taken as 1. Give fractions."
            self._files.problems.warn(sheet.where(row), told)
        return grid.ShortageSteps.of(
            names, area=self.nodes.find_all(sheet, "node"), share=np.minimum(share, 1.0), cost=amounts(sheet, "cost")
        )

    def lines(self) -> grid.Lines:
        """A line for each tranche of losses. A sense that is not listed is like the other."""
        sheet = self._files.sheet("transmission", ("from_node", "to_node", "capacity"), None)
        outages, names = Outages(self._files, self._run, "transmission_outages"), self.nodes.names
        ends = zip(
            self.nodes.find_all(sheet, "from_node").tolist(),
            self.nodes.find_all(sheet, "to_node").tolist(),
            strict=True,
        )
        senses: dict[tuple[int, int], list[tuple[float, Floats]]] = {}
        for row, (start, end) in enumerate(ends):
            if (start, end) in senses or start == end:
                refuse(
                    sheet.where(row),
                    f"the line from {names[start]} to {names[end]} is listed twice, or goes nowhere. Remove it.",
                )
            left_mw = outages.left_mw(f"{names[start]}_to_{names[end]}", amounts(sheet, "capacity")[row])
            senses[start, end] = self._tranches(sheet, row, left_mw)
        outages.warn_of_unused()

        lines = []
        for start, end in sorted({tuple(sorted(pair, key=names.__getitem__)) for pair in senses}):
            forward = senses.get((start, end)) or senses.get((end, start), [])
            backward = senses.get((end, start)) or forward
            losses = sorted({loss for loss, _ in (*forward, *backward)})
            for place, loss in enumerate(losses):
                limits = (
                    sum((mw for its, mw in sense if its == loss), np.zeros((1, 1))) for sense in (forward, backward)
                )
                name = f"{names[start]}-{names[end]}" + f" tranche {place + 1}" * (len(losses) > 1)
                line = {"name": name, "start": start, "end": end, "loss": loss}
                lines.append(line | dict(zip(("forward_mw", "backward_mw"), limits, strict=True)))
        return grid.Lines.of_rows(lines)

    def _tranches(self, sheet: Sheet, row: int, left_mw: Floats) -> list[tuple[float, Floats]]:
        """Each one's loss and [step, 1] limit at the sending end.

        JADE measures a flow f in the middle of the line: with a loss L, it takes f (1 + L/2) and gives f (1 - L/2).
        """
        count = sum(1 for _ in itertools.takewhile(lambda n: sheet.has(f"loss_tranche_{n}"), itertools.count(1)))
        known = {f"loss_{part}_{n + 1}" for part in ("tranche", "fraction") for n in range(count)}
        for column in set(map(str.lower, sheet.headers)) - {"from_node", "to_node", "capacity", *known}:
            refuse(
                sheet.header_place,
                f"{column.upper()} cannot be imported. Give losses as LOSS_TRANCHE_n and LOSS_FRACTION_n.",
            )
        given = [
            (top, amounts(sheet, f"loss_fraction_{n + 1}", np.nan)[row])
            for n in range(count)
            if not np.isnan(top := amounts(sheet, f"loss_tranche_{n + 1}", np.nan)[row])
        ]
        tops, fractions = np.array(given if given and self._run.loss_model.lower() != "none" else [(np.inf, 0.0)]).T
        if (np.diff(tops) < 0).any() or not (fractions < 1).all():
            refuse(sheet.where(row), "its tranches must rise, and each needs a LOSS_FRACTION under 1. Mend them.")
        if tops[-1] < left_mw.max():
            self._files.problems.warn(
                sheet.where(row), f"its last tranche limits the line to {tops[-1]:g} MW, as in JADE."
            )
        widths = np.diff(np.minimum(np.append(0.0, tops)[:, None], left_mw), axis=0)
        return [
            (loss / (1 + loss / 2), (mw * (1 + loss / 2))[:, None]) for loss, mw in zip(fractions, widths, strict=True)
        ]

    def thermal_fleet(self) -> dict[str, Any]:
        dates = ("start_year", "start_week", "end_year", "end_week")
        sheet = self._files.sheet(
            "thermal_stations", ("generator", "node", "fuel", "heat_rate", "capacity", *dates), ["omcost"]
        )
        names, (fuels, per_gj) = Names.of_column("", sheet, "generator").names, self._fuel_costs()
        fuel, heat_rate, weeks = fuels.find_all(sheet, "fuel"), amounts(sheet, "heat_rate"), self._run.weeks[:, None]
        first_year, first_week, last_year, last_week = (whole_numbers(sheet, key) for key in dates)
        for row, name in enumerate(names):
            start, end = (first_year[row], first_week[row]), (last_year[row], last_week[row])
            if any(year and not 1 <= week <= WEEKS for year, week in (start, end)):
                refuse(sheet.where(row), f"{name} has a year with no week from 1 to {WEEKS}. Give one, or 0 for both.")
            if end[0] and end < start:
                refuse(sheet.where(row), f"{name} ends before it starts. Mend its dates.")
        serving = (weeks >= week_number(first_year, first_week)) & (
            (weeks <= week_number(last_year, last_week)) | (last_year == 0)
        )
        left_mw = (
            np.array(list(map(self.outages.left_mw, names, amounts(sheet, "capacity"))))
            .reshape(len(names), len(weeks))
            .T
        )
        return {
            "fuels": thermal.Fuels.of(fuels.names, unit="GJ", kcal_per_unit=_KCAL_PER_GJ),
            "paliers": thermal.Paliers.of(
                names,
                area=self.nodes.find_all(sheet, "node"),
                available_mw=left_mw * serving,
                heat_rate=heat_rate * _KCAL_PER_GJ / 1000,
            ),
            "palier_fuels": thermal.PalierFuels.of(
                names,
                palier=range(len(names)),
                fuel=fuel,
                cost=amounts(sheet, "omcost", 0.0, -np.inf) + heat_rate * per_gj[:, fuel],
            ),
        }

    def _fuel_costs(self) -> tuple[Names, Floats]:
        """The fuels, and their [step, fuel] cost in $/GJ, carbon included."""
        cells = self._files.cells("thermal_fuel_costs")
        (line, header), *rows = cells.lines
        heading = (line, ["year", "week", *header[2:]])
        carbon_rows = [(place, ["", *row[1:]]) for place, row in rows if row[0].lower() == "co2_content"]
        dated = [(place, row) for place, row in rows if row[0].lower() not in ("co2_content", "year")]
        if len(carbon_rows) != 1:
            refuse(Where(cells.file, line), "needs one row CO2_CONTENT under its header. Add it.")
        carbon, prices = (self._files.sheet_of(cells, heading, part, ["co2"], None) for part in (carbon_rows, dated))
        fuels, at = (
            [name for name in series_columns(prices) if name.lower() != "co2"],
            rows_of_weeks(prices, self._run.weeks),
        )
        costs = [amounts(prices, name, low=-np.inf) + amounts(carbon, name) * amounts(prices, "co2") for name in fuels]
        return Names("a fuel of thermal_fuel_costs.csv", fuels), np.array(costs).reshape(len(fuels), len(prices)).T[at]


_KCAL_PER_GJ = 1e6 / 4.1868


def _chosen(sheet: Sheet, row: int, header: str, values: Ints) -> Flags:
    """Which values a cell names: `all`, a number, or a range as in `10-20`. `;` joins them, and `!` excludes."""
    text, chosen = str(sheet.texts(header)[row]), np.zeros(len(values), dtype=bool)
    for place, item in enumerate(text.lower().replace(" ", "").split(";")):
        ends = ["0", "9999"] if item == "all" else item.removeprefix("!").split("-")
        if len(ends) > 2 or not all(end.isdecimal() for end in ends):
            refuse(sheet.where(row), f"{header.upper()} is '{text}'. Give all, a number, or a range such as 10-20.")
        if item != "all" and not 1 <= int(ends[0]) <= int(ends[-1]) <= (WEEKS if header == "week" else 9999):
            refuse(sheet.where(row), f"{header.upper()} is '{text}'. Give {header}s that exist, the earlier one first.")
        if place == 0 and item.startswith("!"):
            refuse(sheet.where(row), f"{header.upper()} is '{text}', which excludes from nothing. Put all; before it.")
        chosen[(int(ends[0]) <= values) & (values <= int(ends[-1]))] = not item.startswith("!")
    return chosen
