"""Turns the New Zealand test case of JADE (Electric Power Optimization Centre, University of Auckland) into tables.

Writes CASE_FOLDER, with 52 weeks from week 1 of 2008 under 40 chronicles, or with --published the 20 weeks from week 45
of 2008 under that year's inflows; and beside it a study, CASE_FOLDER.yaml, with JADE's value of the last stored energy.

    python scripts/validation/new_zealand_case.py DATA_FOLDER CASE_FOLDER [--published]
"""

from __future__ import annotations

import argparse
import io
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from vmargo import InputError
from vmargo.formats.outputs import write_new_files
from vmargo.system import Calendar, System, grid, hydro, thermal, time
from vmargo.system.columns import with_mean
from vmargo.system.table_writer import table_files

AREAS, BLOCKS, YEARS = ["ni", "hay", "si"], ["peak", "shoulder", "offpeak"], (2008, 2009)


def read(folder: Path, name: str, **options: object) -> pd.DataFrame:
    lines = (
        line.split("%")[0].lower().replace(", ", ",").strip()
        for line in (folder / f"{name}.csv").read_text().splitlines()
    )
    return pd.read_csv(io.StringIO("\n".join(line for line in lines if line.strip(","))), na_values="na", **options)


def dated(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.year.isin(YEARS)].sort_values(["year", "week"]).reset_index(drop=True)


def new_zealand(folder: Path, published: bool) -> System:
    stations, arcs, lakes, units = (
        read(folder, n) for n in ("hydro_stations", "hydro_arcs", "reservoirs", "thermal_stations")
    )
    outages, limits, cuts = (
        dated(read(folder, n)) for n in ("station_outages", "reservoir_limits", "transmission_outages")
    )
    demand, fixed, shed = dated(read(folder, "demand")), read(folder, "fixed_stations"), read(folder, "lost_load")
    flows = read(folder, "inflows", skiprows=[1, 2]).rename(columns={"catchment": "year"})
    prices = read(folder, "thermal_fuel_costs", skiprows=[2])
    carbon, prices = (
        prices.iloc[0],
        dated(prices.iloc[1:].set_axis(["year", "week", *prices.columns[2:]], axis=1).astype(float)),
    )

    sites = sorted({*stations.head_water_from, *stations.tail_water_to, *arcs.orig, *arcs.dest} - {"sea"})
    site = {name: row for row, name in enumerate(sites)} | {"sea": -1}
    history = flows.reindex(columns=sites).fillna(0.0).to_numpy().reshape(-1, 52, len(sites))
    inflow = history[[2008 - 1970]] if published else history
    spill_to, most_spill = np.full(len(sites), -1), np.zeros(len(sites))
    for row in stations.itertuples():
        spill_to[site[row.head_water_from]] = site[row.tail_water_to]
        most_spill[site[row.head_water_from]] = np.nan_to_num(row.spillway_max_flow, nan=np.inf, posinf=np.inf)
    # A site without a station has only its channels. Its overflow, which is penalised, follows the first of them.
    for row in arcs[~arcs.orig.isin(stations.head_water_from)].iloc[::-1].itertuples():
        spill_to[site[row.orig]] = site[row.dest]
    volume, start = np.zeros((104, len(sites))), np.zeros(len(sites))
    for row in lakes.itertuples():
        volume[:, site[row.reservoir]], start[site[row.reservoir]] = limits[f"{row.reservoir} max_level"], row.ini_state

    date = (outages.year * 100 + outages.week).to_numpy()[:, None]
    first, last = (units[f"{key}_year"].to_numpy() * 100 + units[f"{key}_week"].to_numpy() for key in ("start", "end"))
    serving = (date >= first) & ((date <= last) | (last == 0))

    def left(table: pd.DataFrame) -> np.ndarray:
        return np.maximum(
            table.capacity.to_numpy() - outages.reindex(columns=table.generator).fillna(0.0).to_numpy(), 0.0
        )

    fuels = ["coal", "diesel", "gas"]
    per_gj = prices[fuels].to_numpy() + prices[["co2"]].to_numpy() * carbon[fuels].to_numpy(dtype=float)
    fuel = [fuels.index(name) for name in units.fuel]
    load = np.stack(
        [
            demand[demand.node == area][BLOCKS].to_numpy() - fixed[fixed.node == area][BLOCKS].sum().to_numpy()
            for area in AREAS
        ],
        axis=1,
    )
    capacity = read(folder, "transmission").set_index(["from_node", "to_node"]).capacity
    links = [("ni", "hay"), ("hay", "si")]

    def line_mw(pairs: list[tuple[str, str]]) -> np.ndarray:
        return np.stack([np.maximum(capacity[a, b] - cuts[f"{a}_to_{b}"], 0) for a, b in pairs], axis=1)[:, :, None]

    # JADE prices a missed flow limit in $/MWh, at the energy of the best water in the system.
    best_mwh_per_hm3 = stations.specific_power.max() / 0.0036
    begin, end = (44, 64) if published else (0, 52)
    return System(
        name="New Zealand",
        calendar=Calendar(2008, 52, begin, end, end if published else 104, time.even_months(52)),
        blocks=time.Blocks.of(BLOCKS, hours=dated(read(folder, "hours_per_block"))[BLOCKS].to_numpy()),
        situations=time.Situations.of_rows([{"inflow": number + 1} for number in range(len(inflow))]),
        areas=grid.Areas.of(AREAS, demand_mw=load),
        shortage_steps=grid.ShortageSteps.of(
            list(shed.node + " " + shed.sector + " " + shed.segment),
            area=shed.node.map(AREAS.index),
            share=shed.proportion * shed.bound,
            cost=shed.cost,
        ),
        lines=grid.Lines.of(
            ["ni-hay", "hay-si"],
            start=[0, 1],
            end=[1, 2],
            forward_mw=line_mw(links),
            backward_mw=line_mw([(b, a) for a, b in links]),
        ),
        fuels=thermal.Fuels.of(fuels),
        paliers=thermal.Paliers.of(
            list(units.generator), area=units.node.map(AREAS.index), available_mw=left(units) * serving
        ),
        palier_fuels=thermal.PalierFuels.of(
            list(units.generator),
            palier=range(len(units)),
            fuel=fuel,
            cost=units.omcost.to_numpy() + units.heat_rate.to_numpy() * per_gj[:, fuel],
        ),
        sites=hydro.Sites.of(
            sites,
            inflow_m3s=with_mean(inflow),
            max_hm3=volume,
            start_hm3=start,
            spills_to=spill_to,
            max_spill_m3s=most_spill,
        ),
        plants=hydro.Plants.of(
            list(stations.generator),
            area=stations.power_system_node.map(AREAS.index),
            site=stations.head_water_from.map(site),
            flows_to=stations.tail_water_to.map(site),
            capacity_mw=left(stations),
            kwh_per_m3=stations.specific_power / 3.6,
        ),
        channels=hydro.Channels.of(
            list(arcs.orig + " to " + arcs.dest),
            site=arcs.orig.map(site),
            flows_to=arcs.dest.map(site),
            min_m3s=arcs.min_flow.fillna(0.0),
            max_m3s=arcs.max_flow.fillna(np.inf),
            min_penalty=500 * best_mwh_per_hm3,
            max_penalty=50 * best_mwh_per_hm3,
        ),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("case", type=Path)
    parser.add_argument("--published", action="store_true")
    arguments = parser.parse_args()
    oscar = {"terminal_energy": read(arguments.data, "terminal_water_value").to_numpy().tolist()}
    if arguments.published:
        oscar |= {"method": "sddp", "markov": False, "paths": 1, "iterations": 200, "tolerance": 1e-9}
    study = yaml.safe_dump({"case": arguments.case.name, "oscar": oscar}, default_flow_style=None)
    tables = table_files(new_zealand(arguments.data, arguments.published))
    files = {f"{arguments.case.name}/{name}": data for name, data in tables}
    try:
        write_new_files(arguments.case.parent, files | {arguments.case.with_suffix(".yaml").name: study.encode()})
    except InputError as error:
        parser.error(str(error))
