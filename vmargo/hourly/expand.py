"""A week of a System, hour by hour."""

from __future__ import annotations

import dataclasses

import numpy as np
import pandas as pd

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.week import Week
from vmargo.problems import refuse
from vmargo.system import System
from vmargo.system.columns import at
from vmargo.system.time import Blocks

_LEAST_YEAR_H = 360 * 24


def block_of_hour(system: System, step: int) -> Ints:
    """A case that does not place its blocks in time has them one after another."""
    hours, holds = at(system.blocks.hours, step), at(system.blocks.holds_hour, step)
    if (hours != hours.round()).any():
        refuse("blocks", "the hourly model needs blocks of whole hours. Round them.")
    placed = holds.shape[1] == hours.sum() and (holds.sum(axis=1) == hours).all()
    return np.asarray(holds.argmax(axis=0) if placed else np.arange(len(hours)).repeat(hours.astype(int)))


def by_hour(system: System, step: int, by_block: Floats) -> Floats:
    """[asset, hour] from [asset, block]: each hour takes its block's value."""
    return by_block[:, block_of_hour(system, step) % by_block.shape[1]]


def hours_of(system: System, step: int) -> pd.DatetimeIndex:
    """A year starts on the first day of its first step's month, and its steps follow one another.

    Steps too short to fill the year stand for their months, so those of each month start on its first day.
    """
    calendar = system.calendar
    year, week = calendar.date(step)
    lengths = np.array([at(system.blocks.hours, step - week + 1 + one).sum() for one in range(calendar.steps_per_year)])
    months = np.array(calendar.months)
    first = 0 if lengths.sum() >= _LEAST_YEAR_H else int((months == months[week - 1]).argmax())
    start = pd.Timestamp(year + int(months[first] < months[0]), int(months[first]), 1)
    return pd.date_range(
        start + pd.Timedelta(hours=lengths[first : week - 1].sum()), periods=int(lengths[week - 1]), freq="h"
    )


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
            shaped = _shaped(values["available_mw"], week.at(system.renewables.hourly_shape), block)
            values["available_mw"] = np.minimum(shaped, system.renewables.capacity_mw[:, None])
        parts[name] = component.replace(**values)
    parts["blocks"] = Blocks.of([str(hour + 1) for hour in range(len(block))], hours=1.0)
    return dataclasses.replace(system, rules=dataclasses.replace(system.rules, commitment=False), **parts)  # type: ignore[arg-type]


def plant_names(system: System) -> list[str]:
    """Of paliers, hydro plants, renewables and links. A name that an earlier kind has taken gets its kind after it."""
    kinds = {
        "thermal": system.paliers,
        "hydro": system.plants,
        "renewable": system.renewables,
        "link": system.exchanges,
    }
    names: dict[str, str] = {}
    for kind, part in kinds.items():
        for name in part.names:
            label = f"{name} ({kind})" if name.lower() in names else name
            names[label.lower()] = label
    return list(names.values())
