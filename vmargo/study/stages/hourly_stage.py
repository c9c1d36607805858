"""Hourly weeks of a finished run. Each week is a unit in its situation's chain, and is kept as soon as it is solved."""

from __future__ import annotations

import dataclasses
import functools
import io
import json
import re
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from vmargo.dispatch.week import State, UnitStates
from vmargo.engine.lane import Lane
from vmargo.engine.pool import call
from vmargo.formats.parquet import frame_bytes
from vmargo.formats.store import Store
from vmargo.hourly.units.declarations import Declarations
from vmargo.hourly.weeks.job import HourlyJob, Start, situations_at
from vmargo.hourly.weeks.starts import as_declared, state_of_run
from vmargo.problems import refuse
from vmargo.results.stored import MODEL_REVISION, StoredRun
from vmargo.study.output.fingerprints import digest

EXCEEDANCES = (20.0, 50.0, 90.0)
KEPT = ".unfinished-weeks"
"""The folder of OUT that holds the solved weeks until the command has written its results."""
_STATE = "next.json"


def hourly_weeks(
    run: StoredRun,
    steps: range,
    situations: Sequence[int],
    exceedances: Sequence[float],
    rules: Declarations,
    gap: float,
    pool: Lane,
    out: Store,
) -> dict[str, pd.DataFrame]:
    """Tables by name, each with a `hydrology` column. `situations` count from 1."""
    system = run.system
    if not all(1 <= number <= len(run.situations) for number in situations):
        refuse("--situation", f"the run has situations 1 to {len(run.situations)}. Give those.")
    chosen = {f"situation {number}": number - 1 for number in situations}
    percents = exceedances or (() if situations else EXCEEDANCES)
    chosen |= {f"{p:g}%": row for p, row in zip(percents, situations_at(run, steps, percents), strict=True)}
    job, distinct = pool.share(HourlyJob(run.policy, rules, gap, run.solver)), sorted(set(chosen.values()))
    inputs = digest(
        [run.manifest["id"], MODEL_REVISION, steps.start, rules.model_dump(mode="json", exclude_unset=True), gap]
    )

    def chain(situation: int, lane: Lane) -> list[dict[str, pd.DataFrame]]:
        state = as_declared(state_of_run(run, situation, steps.start), system, rules)
        start, weeks = Start(situation, steps.start, state), []
        for step in steps:
            name = f"{KEPT}/{inputs}-{situation}-{step}.zip"
            if not (out.exists(name) and _is_whole(packed := out.read(name))):
                out.write(name, packed := call(lane, _solve_week, job, start))
            tables, start = _unpacked(packed)
            weeks.append(tables)
        return weeks

    chains = {f"situation {situation + 1}": functools.partial(chain, situation) for situation in distinct}
    found = dict(zip(distinct, pool.side_by_side(chains), strict=True))
    return {
        name: pd.concat(
            [week[name].assign(hydrology=label) for label, row in chosen.items() for week in found[row]],
            ignore_index=True,
        )
        for name in found[distinct[0]][0]
    }


def discard_kept_weeks(out: Store) -> None:
    for name in out.names(KEPT):
        if re.fullmatch(r"[0-9a-f]{16}-\d+-\d+\.zip", name):
            out.remove(f"{KEPT}/{name}")
    if not out.remote:
        out.remove_temporaries(KEPT)
        with suppress(OSError):
            Path(out.location, KEPT).rmdir()


def _solve_week(job: HourlyJob, start: Start) -> bytes:
    tables, after = job.run(start)
    state = json.dumps([after.situation, after.step, dataclasses.astuple(after.state)], default=np.ndarray.tolist)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(_STATE, state)
        for name, table in tables.items():
            archive.writestr(name, frame_bytes(table))
    return packed.getvalue()


def _unpacked(packed: bytes) -> tuple[dict[str, pd.DataFrame], Start]:
    archive = zipfile.ZipFile(io.BytesIO(packed))
    situation, step, (*stocks, units) = json.loads(archive.read(_STATE))
    tables = {name: pd.read_parquet(io.BytesIO(archive.read(name))) for name in archive.namelist() if name != _STATE}
    volume, fuel, release = (np.array(part, dtype=float) for part in stocks)
    states = UnitStates(np.array(units[0], dtype=float), np.array(units[1], dtype=int))
    return tables, Start(situation, step, State(volume, fuel, release, states))


def _is_whole(packed: bytes) -> bool:
    try:
        return zipfile.ZipFile(io.BytesIO(packed)).testzip() is None
    except zipfile.BadZipFile:
        return False
