"""Three real records of inflows, each as a case of tables."""

from __future__ import annotations

import dataclasses
import re
from pathlib import Path

import numpy as np
from brazil_case import brazil

from vmargo.formats.files import Folder
from vmargo.importers.jade import read_jade
from vmargo.problems import Problems
from vmargo.system import Calendar, System, grid, hydro, time
from vmargo.system.columns import with_mean


def new_zealand(data: Path) -> tuple[System, dict]:
    """The 52 weeks of 2008 under the inflows of 1970 to 2009, with JADE's value of the last water."""
    texts = {file.name: file.read_text(encoding="utf-8") for file in (data / "new-zealand").glob("*.csv")}
    dates = {"Problem start week": 1, "Number of weeks": 52, "Sample start year": 1970, "Sample end year": 2009}
    for key, value in dates.items():
        texts["run.csv"] = re.sub(rf"{key},.*", f"{key}, {value}", texts["run.csv"])
    system, oscar = read_jade(Folder.of_texts("new-zealand", texts), Problems())
    return dataclasses.replace(system, name="New Zealand"), {"terminal_energy": oscar["terminal_energy"]}


def uruguay_river(data: Path) -> System:
    """Salto Grande's weekly inflows of 1909 to 2024, through a plant that only gives them an energy."""
    lines = (data / "argentina" / "salto-grande-weekly-inflows.txt").read_text(encoding="latin-1").splitlines()
    record = np.array([line.split()[4] for line in lines if line[:4].isdigit()], dtype=float).reshape(-1, 52, 1)
    return System(
        name="The Uruguay river at Salto Grande",
        calendar=Calendar(2025, 52, 0, 52, 52, time.even_months(52)),
        blocks=time.Blocks.of(["week"], hours=168.0),
        situations=time.Situations.of(["1"], inflow=1),
        areas=grid.Areas.of(["A"], demand_mw=1000.0),
        shortage_steps=grid.ShortageSteps.of(["all"], share=1.0, cost=1000.0),
        sites=hydro.Sites.of(["SALTO"], inflow_m3s=with_mean(record)),
        plants=hydro.Plants.of(["SALTO"], area=0, site=0, capacity_mw=1890.0, kwh_per_m3=0.06),
    )


RECORDS = {
    "Brazil": lambda data: brazil(data / "brazil"),
    "New Zealand": lambda data: new_zealand(data)[0],
    "Uruguay river": uruguay_river,
}
