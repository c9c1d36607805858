"""A week of a System, hour by hour."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.week import Week
from vmargo.problems import refuse
from vmargo.system import System
from vmargo.system.columns import at
from vmargo.system.dates import step_starts
from vmargo.system.time import Blocks


def block_of_hour(system: System, step: int) -> Ints:
    """A case that does not place its blocks in time has them one after another. While a battery is in service they do
    so within each day, as the weekly model takes them.
    """
    hours, holds = at(system.blocks.hours, step), at(system.blocks.holds_hour, step)
    if (hours != hours.round()).any():
        refuse("blocks", "the hourly model needs blocks of whole hours. Round them.")
    if system.blocks.are_placed(step):
        return np.asarray(holds[:, np.arange(int(hours.sum())) % holds.shape[1]].argmax(axis=0))
    # Where a block's hours do not divide among the days, some days have one more than others.
    count = max(round(hours.sum() / 24), 1) if system.has_batteries_at(step) else 1
    by_day = np.diff(np.arange(count + 1)[:, None] * hours.astype(int) // count, axis=0)
    return np.tile(np.arange(len(hours)), count).repeat(by_day.ravel())


def by_hour(system: System, step: int, by_block: Floats) -> Floats:
    """[asset, hour] from [asset, block]: each hour takes its block's value."""
    return by_block[:, block_of_hour(system, step) % by_block.shape[1]]


def hours_of(system: System, step: int) -> pd.DatetimeIndex:
    start = pd.Timestamp(step_starts(system)[step]).as_unit("us")
    return pd.date_range(start, periods=int(at(system.blocks.hours, step).sum()), freq="h")


def _shaped(flat: Floats, shape: Floats, block: Ints) -> Floats:
    """[asset, hour] values, flat within each block, given an hourly shape with the same block means."""
    shape, inside = shape[:, np.arange(len(block)) % shape.shape[1]], block[:, None] == np.arange(block.max() + 1)
    means = (shape @ inside / inside.sum(axis=0))[:, block]
    return flat * np.where(means > 0, shape / np.where(means > 0, means, 1.0), 1.0)


def hourly_system(system: System, week: Week) -> System:
    """With one block an hour, for this week's chronicles only."""
    block, parts = block_of_hour(system, week.step), {}
    for name, component in system.components():
        values = {}
        for key, spec in component.columns().items():
            if "block" in spec.axes:
                now = (
                    week.drawn(getattr(component, key), spec.chronicles)
                    if spec.chronicles
                    else week.at(getattr(component, key))
                )
                values[key] = by_hour(system, week.step, now)
        if name == "areas":
            values["demand_mw"] = _shaped(values["demand_mw"], week.at(system.areas.hourly_demand_mw), block)
        elif name == "renewables":
            capacity_mw = system.renewables.capacity_mw[:, None]
            shaped = _shaped(
                np.minimum(values["available_mw"], capacity_mw), week.at(system.renewables.hourly_shape), block
            )
            values["available_mw"] = np.minimum(shaped, capacity_mw)
        parts[name] = component.replace(**values)
    parts["blocks"] = Blocks.of([str(hour + 1) for hour in range(len(block))], hours=1.0)
    rules = dataclasses.replace(system.rules, commitment=False)
    return dataclasses.replace(system, rules=rules, whole_limits_mw=system.largest_limits_mw, **parts)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Periods:
    """The hours of a step, in groups that have the same solution."""

    of_hour: Ints
    are_successive: bool
    """Whether they follow one another through the step. Otherwise a battery sees them as the parts of each day."""


def like_hours(hourly: System, step: int) -> Periods:
    """For a week in which nothing is committed. Its LP is convex, so it has an optimum that is the same in hours whose
    data are the same. With ponds or basins, those hours must also be neighbours. With batteries they must be that, or
    at one time of days that are all alike.
    """
    count, arrays = len(hourly.blocks), [np.zeros((1, len(hourly.blocks)))]
    for _, component in hourly.components():
        by_block = (getattr(component, key) for key, spec in component.columns().items() if "block" in spec.axes)
        arrays += [values.reshape(-1, count) for values in by_block if values.shape[-1] == count]
    kind = pd.factorize(np.array([hour.tobytes() for hour in np.vstack(arrays).T], dtype=object))[0]
    pondage_hm3 = at(hourly.pondage_hm3, step)
    has_ponds = ((pondage_hm3 > 0) & (pondage_hm3 < np.inf)).any()
    if not (has_ponds or hourly.has_batteries_at(step)):
        return Periods(kind, False)
    days = count // 24 if count % 24 == 0 and not has_ponds and (kind.reshape(-1, 24) == kind[:24]).all() else 1
    runs = np.append(0, (np.diff(kind[: count // days]) != 0).cumsum())
    return Periods(np.tile(runs, days), days == 1)


def with_periods(hourly: System, periods: Periods) -> System:
    """With one block for each."""
    _, first, hours = np.unique(periods.of_hour, return_index=True, return_counts=True)
    parts: dict[str, Any] = {"blocks": Blocks.of([str(hour + 1) for hour in first], hours=hours)}
    for name, component in hourly.components():
        by_block = {key: getattr(component, key) for key, spec in component.columns().items() if "block" in spec.axes}
        if by_block:
            parts[name] = component.replace(
                **{key: cells[..., first % cells.shape[-1]] for key, cells in by_block.items()}
            )
    return dataclasses.replace(hourly, **parts)


def plant_names(system: System) -> list[str]:
    """Of paliers, hydro plants, renewables, links and batteries. A name that is taken gets its kind after it."""
    kinds = {
        "thermal": system.paliers,
        "hydro": system.plants,
        "renewable": system.renewables,
        "link": system.exchanges,
        "battery": system.batteries,
    }
    names: dict[str, str] = {}
    for kind, part in kinds.items():
        for name in part.names:
            label = f"{name} ({kind})" if name.lower() in names else name
            names[label.lower()] = label
    return list(names.values())
