"""Finds the `Parameters` on the calibration years, by a search along one parameter at a time."""

from __future__ import annotations

import dataclasses
import math
import tempfile
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

from backcast.case import case_files, write_study
from backcast.comparison import by_month, by_unit, monthly_error, yearly_error
from backcast.parameters import CALIBRATION_YEARS, Parameters
from backcast.record import Record

import vmargo

START = Parameters(
    availability=0.95, cycle_availability=0.88, maintenance=0.05, heat_rate=1.03, upkeep_usd_mwh=8.0,
    gas_price=0.99, liquid_price=1.0, forced=0.15, corridor_losses=0.012,
)  # fmt: skip
STEPS = Parameters(
    availability=0.04, cycle_availability=0.04, maintenance=0.04, heat_rate=0.02, upkeep_usd_mwh=2.0,
    gas_price=0.09, liquid_price=0.1, forced=0.04, corridor_losses=0.004,
)  # fmt: skip
MOST = {"availability": 1.0, "cycle_availability": 1.0, "maintenance": 0.15}
"""Beyond these, units would offer more than their installed power."""
HALVINGS = 1

_record = cache(Record)


def misfit(data: Path, parameters: Parameters, year: int) -> float:
    """The marginal cost's monthly error, plus weighted errors in the year's totals and in fuel by kind of unit."""
    record = _record(data)
    with tempfile.TemporaryDirectory() as folder:
        files = case_files(record, year, parameters)
        study = write_study(Path(folder), year, files)
        results = vmargo.run(study, Path(folder, "run"), workers=0)
        months, units = by_month(results, record, year), by_unit(results, files, record, year)
    totals = {"liquids": 0.5, "gas_mm3_day": 2.0, "thermal_gwh": 2.0}
    assert units is not None
    kinds = units.groupby(units.unit.map(record.fuel_by_unit.groupby("unit").kind.last()))[["model", "actual"]].sum()
    misplaced = (kinds.model - kinds.actual).abs().sum() / kinds.actual.sum()
    of_totals = sum(weight * abs(yearly_error(months, quantity)) for quantity, weight in totals.items())
    return monthly_error(months, "marginal_cost") + of_totals + 0.5 * misplaced


def calibrate(data: Path) -> Parameters:
    """Keeps every step that lowers the misfit, and halves the steps when none does."""
    with ProcessPoolExecutor(len(CALIBRATION_YEARS)) as pool:
        score = cache(partial(_mean_misfit, pool, data))
        best = START
        for halvings in range(HALVINGS + 1):
            while (better := _pass_over_all(score, best, 0.5**halvings)) != best:
                best = better
    return best


def _mean_misfit(pool: Executor, data: Path, parameters: Parameters) -> float:
    found = sum(pool.map(partial(misfit, data, parameters), CALIBRATION_YEARS)) / len(CALIBRATION_YEARS)
    print(f"{found:.4f} {dataclasses.astuple(parameters)}", flush=True)
    return found


def _pass_over_all(score: Callable[[Parameters], float], best: Parameters, scale: float) -> Parameters:
    for name, step in dataclasses.asdict(STEPS).items():
        for signed in (scale * step, -scale * step):
            value = min(max(round(getattr(best, name) + signed, 4), 0.0), MOST.get(name, math.inf))
            trial = dataclasses.replace(best, **{name: value})
            if score(trial) < score(best):
                best = trial
                break
    return best
