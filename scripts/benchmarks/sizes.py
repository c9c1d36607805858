"""The fast path against HiGHS on a step of Chile's case, with ever more blocks. It sets `MOST_FAST_ROWS`."""

from __future__ import annotations

import dataclasses
import os
import time
from pathlib import Path

import numpy as np

from vmargo.dispatch.model import WeekModel
from vmargo.dispatch.week import State
from vmargo.formats.files import Folder
from vmargo.importers.plp import read_plp
from vmargo.margo.simulate import make_week
from vmargo.oscar.policy import Policy
from vmargo.problems import Problems
from vmargo.solver.fast.engine import FastEngine
from vmargo.solver.hot_start import HighsEngine
from vmargo.solver.readiness import has_fast_path
from vmargo.system import System

STEP, SITUATIONS, TIMES = 30, 4, (1, 3, 6)


def _split_blocks(system: System, times: int) -> System:
    """Each part has a demand of its own, within 3%."""
    order, parts = np.arange(len(system.blocks)).repeat(times), {}
    for name, component in system.components():
        by_block = {key: getattr(component, key) for key, spec in component.columns().items() if "block" in spec.axes}
        parts[name] = dataclasses.replace(
            component, **{key: each[..., order % each.shape[-1]] for key, each in by_block.items()}
        )
    blocks, areas = system.blocks.take(order), parts["areas"]
    parts["blocks"] = dataclasses.replace(blocks, names=tuple(map(str, range(len(order)))), hours=blocks.hours / times)
    parts["areas"] = areas.replace(demand_mw=areas.demand_mw * np.random.default_rng(0).uniform(0.97, 1.03, len(order)))
    return dataclasses.replace(system, **parts)


def _seconds(system: System, kind: type[FastEngine | HighsEngine]) -> tuple[int, list[float]]:
    """The rows, and each situation's solve from the one before. Water is worth 50 to 65 $/MWh."""
    policy, seconds, engine = Policy(system), [], None
    model = WeekModel(system, STEP, policy.slices)
    for situation in range(SITUATIONS):
        week = make_week(system, policy, situation, STEP, State.initial(system))
        week.future.value[:, 0] = (50 + 5 * situation) * system.rivers.mwh_per_hm3[system.lakes]
        model.update(week)
        began, engine = time.process_time(), engine or kind(model.lp, None)
        assert engine.solve()
        seconds.append(time.process_time() - began)
    return model.lp.row_count, seconds


def main() -> None:
    has_fast_path()
    chile = read_plp(Folder.open(Path(os.environ["VMARGO_REFERENCE_DATA"], "chile", "plp")), Problems()).system
    for times in TIMES:
        for kind in (FastEngine, HighsEngine):
            rows, (cold, *warm) = _seconds(_split_blocks(chile.with_blocks_of(STEP), times), kind)
            print(
                f"{rows:,} rows, {kind.__name__}: {cold:.1f} s from cold, then {np.mean(warm):.2f} s each", flush=True
            )
