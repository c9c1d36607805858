"""Keeps the LPs that a worker has built, for its next units."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from vmargo.dispatch.model import ThermalModel

M = TypeVar("M", bound=ThermalModel)

MOST_ENTRIES = 400_000
"""Of all the matrices kept, which take some 40 MB."""


class ModelCache:
    """For one system, and one week at a time. A week writes all of a model's data, so nothing of the last is left."""

    def __init__(self) -> None:
        self._models: dict[Hashable, Any] = {}
        self._entries = 0
        self._latest: dict[Hashable, tuple[Hashable, Any]] = {}
        """Of each kind, the last that there was no room for, with its key."""

    def model(self, key: tuple[Hashable, ...], build: Callable[[], M]) -> M:
        """A key starts with the kind. Walks go through the same epochs in turn, so once full it keeps what it has."""
        latest_key, latest = self._latest.get(key[0], (None, None))
        model: M = self._models.get(key) or (latest if latest_key == key else build())
        if key not in self._models and self._entries < MOST_ENTRIES:
            self._models[key] = model
            self._entries += len(model.lp.entry_values)
        elif key not in self._models:
            self._latest[key[0]] = key, model
        return model
