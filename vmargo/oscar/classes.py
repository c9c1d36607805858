"""Hydraulicity classes: at each step, the inflow chronicles grouped from driest to wettest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from vmargo.arrays import Floats
from vmargo.system import System

_SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")


@dataclass(frozen=True)
class Classes:
    probability: Floats
    """[class]"""
    inflow_m3s: Floats
    """[step, class, site] the mean of each class."""
    limits: Floats
    """[step, class - 1] the wetness at which each class gives way to the next."""
    transition: Floats
    """[step, class, class] from a class at one step to each class at the next."""


def wetness(system: System, inflow_m3s: Floats, mwh_per_hm3: Floats | None = None) -> Floats:
    """The power that incremental inflows could give on their way to the sea; the last axis is the site."""
    weights = system.rivers.mwh_per_hm3 if mwh_per_hm3 is None else mwh_per_hm3
    # Added in order of size: a chronicle can sit on the limit between two classes, where the last bit counts.
    return np.asarray(np.sort(inflow_m3s * weights).cumsum(axis=-1)[..., -1:].sum(axis=-1))


def wetness_weights(system: System) -> dict[str, float]:
    """By site. A policy keeps them with its classes, since a case that borrows it may have other plants."""
    return dict(zip(system.sites.names, system.rivers.mwh_per_hm3.tolist(), strict=True))


def turns_of_year(system: System, chronicles: Sequence[int]) -> bool:
    """Whether each of `System.inflow_paths` goes on into the next at the turn of a year, as a chronicle does."""
    return bool(chronicles) or not system.situations.change_by_step


def fit_classes(system: System, markov: bool, chronicles: Sequence[int] = (), weights: Sequence[float] = ()) -> Classes:
    """From `System.inflow_paths`."""
    paths, weights = system.inflow_paths(chronicles), weights or system.rules.class_weights
    return classes_of(system, paths, markov, weights, turns_of_year(system, chronicles))


def classes_of(system: System, inflow: Floats, markov: bool, weights: Sequence[float], turns: bool) -> Classes:
    """From [path, step, site] inflows, equally likely, which go on into the next path at the `turns` of the years or
    not. One on a border is split between two classes, and paths that are equally wet share their places.
    """
    calendar = system.calendar
    edges = np.append(0, np.cumsum(weights)) / sum(weights) * len(inflow)
    index = wetness(system, inflow).T
    ordered = np.sort(index, axis=1)
    first, last = (
        np.array([among.searchsorted(own, side) for among, own in zip(ordered, index, strict=True)])[:, :, None]
        for side in _SIDES
    )
    member = np.maximum(np.minimum(last, edges[1:]) - np.maximum(first, edges[:-1]), 0.0) / (last - first)
    size = np.diff(edges)
    probability = size / len(inflow)

    transition = np.broadcast_to(probability, (calendar.steps, len(size), len(size)))
    if markov:
        following = np.roll(member, -1, axis=0)
        year_ends = np.arange(calendar.steps_per_year - 1, calendar.steps, calendar.steps_per_year)
        following[-1] = member[-calendar.steps_per_year]
        following[year_ends] = np.roll(following[year_ends], -int(turns), axis=1)
        transition = np.einsum("tck,tcj->tkj", member, following) / size[:, None]
    limits = [np.interp(edges[1:-1] - 0.5, np.arange(len(inflow)), row) for row in ordered]
    means = np.einsum("tck,cts->tks", member, inflow) / size[:, None]
    return Classes(probability, means, np.array(limits), transition)
