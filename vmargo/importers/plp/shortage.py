"""PLP's shortage units, which are generators, as steps that shed shares of demand."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vmargo.arrays import Floats
from vmargo.importers.plp.files import Files
from vmargo.importers.plp.stages import Stages
from vmargo.importers.plp.stations import Station
from vmargo.system import grid

_SHARE_DECIMALS = 4
_LEAST_DEFAULT_COST = 1000.0


@dataclass(frozen=True)
class _Step:
    name: str
    cost: Floats
    """[stage]"""
    most_mw: Floats
    """[block] over the whole case."""


def shortage_steps(
    files: Files, stages: Stages, stations: Sequence[Station], areas: Sequence[str], demand: Floats
) -> grid.ShortageSteps:
    """Each unit's limit as a share of its bus's demand. Buses that have the same ladder, within rounding, share it."""
    units: dict[int, list[_Step]] = defaultdict(list)
    for unit in (station for station in stations if station.kind == "shortage"):
        if unit.bus is not None:
            units[unit.bus].append(_Step(unit.name, unit.cost, unit.max_mw))
        elif not unit.links.whole(2, low=-1e7):
            unit.links.odd("unknown buses", f"names bus 0, so the shortage unit {unit.name} is left out.")
    ladders = {bus: _ladder(own) for bus, own in units.items()}
    served = np.flatnonzero(demand.any(axis=1)).tolist()
    if not (ladders and served):
        cost = max(_LEAST_DEFAULT_COST, 2 * max((station.cost.max() for station in stations), default=0.0))
        files.note("plpcnfce.dat", f"No shortage unit can serve any demand, so shortage is given {cost:g} $/MWh.")
        return grid.ShortageSteps.of(["step 1"], share=1.0, cost=cost)
    files.note("plpcnfce.dat", "The limits of the shortage units become shares of demand, for each stage.")
    if common := _common_steps(stages, [ladders.get(bus, []) for bus in served], demand[served]):
        return common

    rows: list[dict[str, Any]] = []
    for bus in (bus for bus in served if bus in ladders):
        shares = _shares(stages, [ladders[bus]], demand[[bus]])
        rows += [_row(step.name, bus, share, step) for step, share in zip(ladders[bus], shares, strict=True)]
    if lacking := [bus for bus in served if bus not in ladders]:
        spare = _spare(ladders, demand) or [_dearest(ladders, demand[lacking].sum(axis=0))]
        shares = _shares(stages, [spare], demand[lacking].sum(axis=0, keepdims=True))
        for step, share in zip(spare, shares, strict=True):
            rows += [_row(f"{step.name} at {areas[bus]}", bus, share, step) for bus in lacking]
        names = ", ".join(areas[bus] for bus in lacking)
        told = f"There is demand and no shortage unit at {names}. It is shed at the costs of other buses' units,"
        files.note("plpcnfce.dat", f"{told} which PLP would bring over the lines.")
    return grid.ShortageSteps.of_rows(rows)


def _row(name: str, bus: int, share: Floats, step: _Step) -> dict[str, Any]:
    return {"name": name, "area": bus, "share": share, "cost": step.cost}


def _ladder(steps: Sequence[_Step]) -> list[_Step]:
    """Cheapest first. Steps of one cost become one."""
    alike: dict[bytes, list[_Step]] = defaultdict(list)
    for step in sorted(steps, key=lambda step: step.cost.mean()):
        alike[step.cost.tobytes()].append(step)
    return [_Step(own[0].name, own[0].cost, np.sum([step.most_mw for step in own], axis=0)) for own in alike.values()]


def _tops_mw(ladder: Sequence[_Step]) -> Floats:
    """[step, block] what each step can give together with those below it."""
    return np.cumsum([step.most_mw for step in ladder], axis=0)


def _shares(stages: Stages, ladders: Sequence[Sequence[_Step]], demand: Floats) -> Floats:
    """[step, stage] of some buses together, whose ladders are equally long."""
    reached = np.sum([np.minimum(_tops_mw(own), mw) for own, mw in zip(ladders, demand, strict=True)], axis=0)
    tops, whole = stages.means(reached.T).T, stages.means(demand.sum(axis=0))
    top_shares = np.where(whole > 0, tops / np.maximum(whole, 1e-12), 1.0).round(_SHARE_DECIMALS)
    return np.diff(top_shares, axis=0, prepend=0.0).round(_SHARE_DECIMALS)


def _common_steps(stages: Stages, ladders: Sequence[Sequence[_Step]], demand: Floats) -> grid.ShortageSteps | None:
    """One ladder for every bus, if all have the same costs and shares."""
    costs = [[step.cost.tolist() for step in ladder] for ladder in ladders]
    if not costs[0] or any(own != costs[0] for own in costs):
        return None
    shares = _shares(stages, ladders, demand)
    top_shares = shares.cumsum(axis=0)[:, stages.stage_of]
    for ladder, mw in zip(ladders, demand, strict=True):
        if not np.allclose(np.minimum(_tops_mw(ladder), mw), top_shares * mw, rtol=2e-3, atol=0.05):
            return None
    names = [f"step {step + 1}" for step in range(len(shares))]
    return grid.ShortageSteps.of(names, share=shares.T, cost=np.array(costs[0]).T)


def _spare(ladders: dict[int, list[_Step]], demand: Floats) -> list[_Step]:
    """What the units can give beyond the demand of their own buses."""
    steps = []
    for bus, ladder in ladders.items():
        beyond_mw = np.diff(np.maximum(_tops_mw(ladder) - demand[bus], 0.0), axis=0, prepend=0.0)
        steps += [_Step(step.name, step.cost, mw) for step, mw in zip(ladder, beyond_mw, strict=True) if mw.any()]
    return _ladder(steps)


def _dearest(ladders: dict[int, list[_Step]], demand_mw: Floats) -> _Step:
    step = max((ladder[-1] for ladder in ladders.values()), key=lambda step: step.cost.mean())
    return _Step(step.name, step.cost, demand_mw)
