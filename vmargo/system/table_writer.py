"""Writes a System as a case of tables. docs/tables.md describes the layout."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import yaml
from numpy.typing import NDArray

from vmargo.formats.parquet import parquet_bytes
from vmargo.formats.spreadsheets import exact_csv_bytes
from vmargo.system.columns import Column, Component
from vmargo.system.model import System

FORMAT_VERSION = 1
SETTINGS_FILE = "case.yaml"
STUDY_FILE = "study.yaml"
"""A study that an importer leaves beside the tables."""
NOTES_FILE = "import-notes.txt"
"""What an importer left out or approximated."""


def table_files(
    system: System, form: Literal["csv", "parquet"] = "csv", semicolons: bool = False
) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content. The settings come last: a folder without them is not a case."""
    for name, table in case_tables(system):
        if form == "csv":
            yield f"{name}.csv", exact_csv_bytes(table, semicolons)
        else:
            yield (
                f"{name}.parquet",
                parquet_bytes(table, write_statistics=False, use_dictionary=False, write_page_checksum=False),
            )
    yield SETTINGS_FILE, yaml.safe_dump(case_settings(system), sort_keys=False, default_flow_style=None).encode()


def case_tables(system: System) -> Iterator[tuple[str, pa.Table]]:
    for name, component in system.components():
        if len(component):
            yield from _tables(system, name, component)


def case_settings(system: System) -> dict[str, Any]:
    calendar = system.calendar
    return {
        "format_version": FORMAT_VERSION,
        "name": system.name,
        "steps_per_year": calendar.steps_per_year,
        "start": list(calendar.date(calendar.start)),
        "end": list(calendar.date(calendar.stop - 1)),
        "optimise_until": list(calendar.date(calendar.horizon - 1)),
        "months": list(calendar.months),
        "discount": calendar.discount,
        **({"step_discounts": list(calendar.step_discounts)} if calendar.step_discounts else {}),
        **({"first_day": calendar.first_day} if calendar.first_day else {}),
        **dataclasses.asdict(system.rules),
        "class_weights": list(system.rules.class_weights),
    }


def _tables(system: System, name: str, component: Component) -> Iterator[tuple[str, pa.Table]]:
    static = {"name": pa.array(component.names)}
    for key, spec in component.columns().items():
        values = np.moveaxis(getattr(component, key), spec.axes.index("asset"), 0)
        flat = values.reshape(len(component), -1)
        varies = (flat != flat[:, :1]).any(axis=1)
        if varies.any():
            series = _keys(system, [axis for axis in spec.axes if axis != "asset"], values.shape[1:])
            series.update({component.names[row]: _cells(system, spec, flat[row]) for row in np.flatnonzero(varies)})
            yield f"{name}.{key}", pa.table(series)
        if not varies.all() and (spec.default is None or (flat[~varies, 0] != spec.default).any()):
            static[key] = _cells(system, spec, flat[:, 0], varies)
    yield name, pa.table(static)


def _keys(system: System, axes: list[str], shape: tuple[int, ...]) -> dict[str, Any]:
    calendar, keys = system.calendar, {}
    for axis, length, index in zip(axes, shape, np.indices(shape).reshape(len(shape), -1), strict=True):
        if length > 1 and axis == "step":
            if length == calendar.steps:
                keys["year"] = calendar.first_year + index // calendar.steps_per_year
            keys["step"] = index % calendar.steps_per_year + 1
        elif length > 1:
            keys[axis] = index + (axis != "chronicle")
    return keys


def _cells(system: System, spec: Column, values: NDArray[Any], blank: NDArray[np.bool_] | None = None) -> pa.Array:
    if spec.refers:
        values = np.array([*getattr(system, spec.refers).names, ""])[values]
    return pa.array(values, mask=blank)
