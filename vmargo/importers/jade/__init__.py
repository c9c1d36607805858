"""Cases of JADE, the hydrothermal model of the Electric Power Optimization Centre, University of Auckland."""

from __future__ import annotations

from typing import Any

import numpy as np

from vmargo.formats.files import Folder
from vmargo.importers.jade.files import Files, amounts
from vmargo.importers.jade.power import Power
from vmargo.importers.jade.rivers import Waterways
from vmargo.importers.jade.run import Run
from vmargo.problems import Problems, Where, refuse
from vmargo.system import System, time
from vmargo.system.validate import validate

KNOWN_INFLOWS = {"paths": 1, "tolerance": 1e-6}
LEAST_PASSES_WITH_KNOWN_INFLOWS = 500
"""With one sample year a pass is quick, and the training stops by itself at the optimum."""


def read_jade(folder: Folder, problems: Problems) -> tuple[System, dict[str, Any]]:
    """The case, and the `oscar:` section of a study that solves it as JADE does."""
    files = Files(folder, problems)
    run = Run(files)
    power, parts = Power(files, run), dict[str, Any]()
    for read in (
        power.demand_and_fixed,
        power.thermal_fleet,
        lambda: {"shortage_steps": power.shortage_steps()},
        lambda: {"lines": power.lines()},
        lambda: Waterways(files, run, power).parts(),
        lambda: {"oscar": _oscar(files, run)},
    ):
        with problems.section():
            parts |= read()
    problems.raise_errors()
    power.outages.warn_of_unused()
    files.warn_of_unread()

    oscar, years = parts.pop("oscar"), len(run.sample_years)
    situations = time.Situations.of_rows([{"inflow": number + 1} for number in range(years)])
    system = System(name=run.name, calendar=run.calendar, blocks=power.blocks, situations=situations, **parts)
    validate(system, lambda *_: Where(folder.label), problems)
    problems.raise_errors()
    return system, oscar if len(system.optimised_lakes) else {}


def _oscar(files: Files, run: Run) -> dict[str, Any]:
    """Each week draws a sample year of its own, so there are no classes."""
    options: dict[str, Any] = {"method": "sddp", "markov": False}
    if len(run.sample_years) == 1:
        options |= KNOWN_INFLOWS | {"iterations": max(run.iterations, LEAST_PASSES_WITH_KNOWN_INFLOWS)}
    elif run.iterations:
        options["iterations"] = run.iterations
    sheet = files.sheet("terminal_water_value", ("stored_energy", "value"))
    gwh, value = amounts(sheet, "stored_energy", low=1e-9), amounts(sheet, "value")
    for row in np.flatnonzero((np.diff(gwh) <= 0) | (np.diff(value) > 0)).tolist():
        refuse(sheet.where(row + 1), "STORED_ENERGY must rise from row to row, and VALUE must not. Mend the order.")
    return options | {"terminal_energy": np.column_stack([gwh, value]).tolist()}
