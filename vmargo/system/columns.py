"""How a component declares its data, once, for the model, the tables, validation and the docs.

An array's axes are, in this order and where declared: chronicle (or situation), step, asset, block (or hour).
Every axis but the asset's may be shorter than its full length, and then repeats: a step axis of length 1 is constant,
and one of a year's length is seasonal. Chronicle 0 is the mean chronicle.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from vmargo.arrays import Floats, Ints

NONE = -1
"""A reference to nothing."""

STATIC = ("asset",)
BY_STEP = ("step", "asset")
BY_BLOCK = ("step", "asset", "block")
BY_HOUR = ("step", "asset", "hour")
BY_SITUATION = ("situation", "asset")


@dataclass(frozen=True)
class Column:
    doc: str
    unit: str
    kind: type
    default: Any
    """None when the column is required."""
    axes: tuple[str, ...]
    chronicles: str
    """The family of chronicles that indexes the first axis, if any."""
    refers: str
    """The component whose rows the values index, if any."""
    low: float
    high: float
    structural: bool
    """Whether the values go into the LP's matrix, which is rebuilt at a step where they change."""
    blank_is_doubtful: bool | str
    """Whether an empty cell gets a warning, though it has a default; or the column that must be non-zero for that."""


def column(
    doc: str,
    unit: str = "",
    default: Any = None,
    axes: tuple[str, ...] = STATIC,
    *,
    kind: type = float,
    chronicles: str = "",
    refers: str = "",
    low: float = 0.0,
    high: float = np.inf,
    structural: bool = False,
    blank_is_doubtful: bool | str = False,
) -> Any:
    """Declare a field of a component."""
    if refers:
        kind, low = int, NONE
    if isinstance(default, bool | str):
        kind = type(default)
    axes = ("chronicle", *axes) if chronicles else axes
    declared = Column(doc, unit, kind, default, axes, chronicles, refers, low, high, structural, blank_is_doubtful)
    return dataclasses.field(metadata={"column": declared})


@dataclass(frozen=True, eq=False)
class Component:
    """A table of assets. Its arrays are read-only."""

    NAMED: ClassVar[bool] = True
    """False for plain lists of rows, which nothing refers to and whose names default to row numbers."""

    names: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.names)

    @classmethod
    @functools.cache
    def columns(cls) -> dict[str, Column]:
        return {f.name: f.metadata["column"] for f in dataclasses.fields(cls) if f.metadata}

    @classmethod
    def of(cls, names: Sequence[str] = (), **values: Any) -> Self:
        """Build from scalars, one value an asset, or arrays whose leading axes may be left out."""
        columns = cls.columns()
        missing = [key for key, spec in columns.items() if spec.default is None and key not in values and len(names)]
        if missing or set(values) - set(columns):
            raise TypeError(f"{cls.__name__}: missing {missing}, unknown {sorted(set(values) - set(columns))}")
        arrays = {key: _shaped(values.get(key, spec.default), spec, len(names)) for key, spec in columns.items()}
        return cls(tuple(names), **arrays)

    @classmethod
    def of_rows(cls, rows: Sequence[dict[str, Any]]) -> Self:
        """Build from one dictionary an asset, whose arrays lack the asset axis. `name` defaults to the row number."""
        values = {}
        for key, spec in cls.columns().items():
            if any(key in row for row in rows):
                cells: list[NDArray[Any]] = [np.asarray(row.get(key, spec.default), dtype=spec.kind) for row in rows]
                cells = [cell.reshape((1,) * (len(spec.axes) - 1 - cell.ndim) + cell.shape) for cell in cells]
                shape = np.max([cell.shape for cell in cells], axis=0)
                cells = [np.tile(cell, shape // cell.shape) if cell.ndim else cell for cell in cells]
                values[key] = np.stack(cells, axis=spec.axes.index("asset"))
        return cls.of([row.get("name", str(i + 1)) for i, row in enumerate(rows)], **values)

    def take(self, rows: Ints) -> Self:
        """A copy with only some rows. References to this component from others are the caller's to mend."""
        columns = self.columns()
        arrays = {key: getattr(self, key).take(rows, spec.axes.index("asset")) for key, spec in columns.items()}
        return type(self)(tuple(self.names[row] for row in rows.tolist()), **arrays)

    def first_blocks(self, count: int) -> Self:
        by_block = (key for key, spec in self.columns().items() if "block" in spec.axes)
        arrays: dict[str, Any] = {key: getattr(self, key)[..., :count] for key in by_block}
        return dataclasses.replace(self, **arrays) if arrays else self

    def replace(self, **values: Any) -> Self:
        """A copy with other values in some columns."""
        columns = self.columns()
        arrays: dict[str, Any] = {key: _shaped(value, columns[key], len(self)) for key, value in values.items()}
        return dataclasses.replace(self, **arrays)


def _shaped(value: Any, spec: Column, count: int) -> NDArray[Any]:
    """The array in its declared axes, with the constant ones shrunk to length 1."""
    asset = spec.axes.index("asset")
    array: NDArray[Any] = np.asarray(0 if value is None else value, dtype=spec.kind)
    if array.ndim == 1:
        array = array.reshape((-1,) + (1,) * (len(spec.axes) - asset - 1))
    array = array.reshape((1,) * (len(spec.axes) - array.ndim) + array.shape)
    for axis in range(array.ndim):
        if axis != asset and array.shape[axis] > 1 and (array == array.take([0], axis)).all():
            array = array.take([0], axis)
    array = np.broadcast_to(array, (*array.shape[:asset], count, *array.shape[asset + 1 :])).copy()
    array.flags.writeable = False
    return array


def at(array: NDArray[Any], step: int) -> NDArray[Any]:
    """The values at a step of an array whose first axis is the step."""
    return array[step % len(array)]


def with_mean(chronicles: Floats) -> Floats:
    """Chronicles 1 to n, preceded by their mean as chronicle 0."""
    return np.concatenate([chronicles.mean(axis=0, keepdims=True), chronicles])


def names_of(names: Sequence[str], rows: Ints) -> list[str]:
    return [names[row] for row in rows.tolist()]
