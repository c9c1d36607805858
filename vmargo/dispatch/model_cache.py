"""Keeps the LPs that a worker has built, for its next units."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from vmargo.dispatch.model import ThermalModel

M = TypeVar("M", bound=ThermalModel)

MOST_ENTRIES = 400_000
"""Of all the matrices kept, which take some 40 MB."""


class ModelCache:
    """For one system, and one walk at a time. A week writes all of a model's data, so nothing of the last is left."""

    def __init__(self) -> None:
        self._models: dict[Hashable, Any] = {}
        self._entries = 0

    def model(self, key: Hashable, build: Callable[[], M]) -> M:
        """Walks go through the same epochs in turn, so once it is full it keeps what it has."""
        model: M = self._models.get(key) or build()
        if key not in self._models and self._entries < MOST_ENTRIES:
            self._models[key] = model
            self._entries += len(model.lp.entry_values)
        return model
