"""Turns the four-subsystem Brazilian benchmark into a case of tables.

The data is that of Shapiro, Tekaya, da Costa and Soares (EJOR 224, 2013), as published in Lingquan Ding's `msppy`.
Its energies are MW-months and its costs are not multiplied by hours, so a step here lasts one hour, and water gives
0.001 kWh/m3: one hm3 stands for one MW-month.

    python scripts/validation/brazil_case.py DATA_FOLDER CASE_FOLDER
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from vmargo import InputError
from vmargo.formats.outputs import write_new_files
from vmargo.system import Calendar, Rules, System, grid, hydro, thermal, time
from vmargo.system.columns import with_mean
from vmargo.system.table_writer import table_files

AREAS = ["SE", "S", "NE", "N", "hub"]
KWH_PER_M3 = 0.001


def brazil(folder: Path, months: int = 48) -> System:
    def read(name: str, separator: str = ",") -> pd.DataFrame:
        return pd.read_csv(folder / f"{name}.csv", sep=separator, index_col=0)

    history = np.stack([read(f"hist_{area}", ";").to_numpy() for area in range(4)], axis=2)
    history = history[~np.isnan(history).any(axis=(1, 2))]
    water, deficit, limit, toll = read("hydro"), read("deficit"), read("exchange").values, read("exchange_cost").values
    fleet = pd.concat([read(f"thermal_{area}").assign(area=area) for area in range(4)])
    paliers = [f"{AREAS[area]} {number}" for number, area in zip(fleet.index, fleet.area, strict=True)]
    start, end = np.nonzero(np.triu(limit + limit.T))
    lakes, rows = AREAS[:4], np.arange(len(fleet))
    return System(
        name="Brazil, four subsystems",
        calendar=Calendar(2014, 12, 0, months, months, tuple(range(1, 13)), discount=0.9906),
        rules=Rules(extra_years=0),
        blocks=time.Blocks.of(["month"], hours=1.0),
        situations=time.Situations.of_rows([{"inflow": number + 1} for number in range(len(history))]),
        areas=grid.Areas.of(AREAS, demand_mw=np.pad(read("demand").to_numpy(), ((0, 0), (0, 1)))[:, :, None]),
        shortage_steps=grid.ShortageSteps.of(
            [f"tier {n}" for n in deficit.index], share=deficit.DEPTH, cost=deficit.OBJ
        ),
        lines=grid.Lines.of(
            [f"{AREAS[a]}-{AREAS[b]}" for a, b in zip(start, end, strict=True)],
            start=start,
            end=end,
            forward_mw=limit[start, end],
            backward_mw=limit[end, start],
            cost=toll[start, end],
        ),
        fuels=thermal.Fuels.of(["thermal"]),
        paliers=thermal.Paliers.of(paliers, area=fleet.area, available_mw=fleet.UB, forced_mw=fleet.LB),
        palier_fuels=thermal.PalierFuels.of(paliers, palier=rows, fuel=0, cost=fleet.OBJ),
        sites=hydro.Sites.of(
            lakes,
            inflow_m3s=with_mean(history) / hydro.HM3_PER_M3S_HOUR,
            max_hm3=water.UB.iloc[:4],
            start_hm3=water.INITIAL.iloc[:4],
            spill_cost=0.001,
        ),
        plants=hydro.Plants.of(
            lakes, area=range(4), site=range(4), capacity_mw=water.UB.iloc[8:], kwh_per_m3=KWH_PER_M3
        ),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("case", type=Path)
    parser.add_argument("--months", type=int, default=48)
    arguments = parser.parse_args()
    try:
        write_new_files(arguments.case, dict(table_files(brazil(arguments.data, arguments.months))))
    except InputError as error:
        parser.error(str(error))
