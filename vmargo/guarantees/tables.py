"""The input tables: long or wide, as CSV, xlsx or Parquet."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from vmargo.arrays import Floats, Ints
from vmargo.formats.files import Folder, only_one, plain_name
from vmargo.formats.parquet import check_expansion
from vmargo.formats.sheets import read_sheet
from vmargo.guarantees.headings import (
    LABEL_HEADERS,
    TABLES,
    customer_type,
    meanings,
    mwh_in_one,
    plain,
    states_power,
    tells_parts_apart,
)
from vmargo.problems import Problems, Where, nearest, refuse

SERIES_KEYS = ("company", "seller", "buyer", "bus", "type")
_WHEN = ("hydrology", "time", "hour")
_DECIMAL_POINT = re.compile(rb",-?(0\.\d+|\d+\.(\d\d?|\d{4,}))[,\r\n]")


@dataclass(frozen=True)
class Table:
    file: str
    frame: pd.DataFrame
    """Indexed by line, or by file and line if it comes from several."""
    extras: tuple[str, ...] = ()
    """The columns that tell apart rows which add up, as a customer's name does."""
    is_power: bool = False
    """Whether `mwh` holds MW, which differs from it in a part of an hour."""

    def where(self, row: Any) -> Where:
        place = self.frame.index[row]
        return Where(place[0], int(place[1])) if isinstance(place, tuple) else Where(self.file, int(place))

    def column(self, key: str) -> pd.Series:
        if key not in self.frame:
            refuse(Where(self.file, 1), f"has no column {key}. Add it. {nearest(key, self.frame.columns)}")
        return self.frame[key]

    def labels(self, key: str) -> tuple[Ints, list[str]]:
        """Each row's code, and the names that the codes stand for, in order of appearance and as first spelt."""
        codes, names = pd.factorize(self.column(key))
        texts = [*(str(name).strip() for name in names), ""]
        merged, _ = pd.factorize(np.array([text.lower() for text in texts], dtype=object))
        blank = np.array([text == "" for text in texts])[codes]
        if blank.any():
            refuse(self.where(blank.argmax()), f"{key} is empty. Give it.")
        return merged[codes], [texts[first] for first in np.unique(merged, return_index=True)[1] if texts[first]]

    def spellings(self, key: str) -> list[tuple[str, Where]]:
        """Each name of a column, with its first row. None if there is no such column."""
        if key not in self.frame:
            return []
        codes, names = self.labels(key)
        firsts = pd.Series(codes).drop_duplicates().index
        return [(name, self.where(row)) for name, row in zip(names, firsts, strict=True)]

    def find(self, key: str, known: list[str], what: str) -> Ints:
        """Each row's position among known names, in any letter case."""
        (codes, names), places = self.labels(key), {name.lower(): place for place, name in enumerate(known)}
        for code, name in enumerate(names):
            if name.lower() not in places:
                refuse(self.where((codes == code).argmax()), f"{key} {name} has {what}. Add it. {nearest(name, known)}")
        return np.array([places[name.lower()] for name in names], dtype=int)[codes]

    def numbers(self, key: str) -> Floats:
        values = pd.to_numeric(self.column(key), errors="coerce").to_numpy(dtype=float)
        if not (finite := np.isfinite(values)).all():
            refuse(self.where(finite.argmin()), f"{key} is '{self.frame[key].iloc[finite.argmin()]}'. Give a number.")
        return values


def series_of(table: Table) -> Ints:
    """[row] the number of its bus, parties and customer type together, however each is spelt."""
    table.column("bus")
    keys = []
    for key in (key for key in SERIES_KEYS if key in table.frame):
        codes, names = table.labels(key)
        spelt = np.array([customer_type(name) if key == "type" else name.lower() for name in names], dtype=object)
        keys.append(pd.factorize(spelt)[0][codes])
    return np.asarray(pd.factorize(np.ravel_multi_index(keys, [key.max(initial=0) + 1 for key in keys]))[0])


def table_name(file: str) -> str:
    """In English, if it is one of `TABLES`."""
    path = PurePosixPath(file)
    name = path.stem.lower() if path.suffix.lower() == ".tsv" else plain_name(file)
    spelt = name if re.search(r"[.(\[]", name) else plain(name)
    return next((key for key, others in TABLES.items() if spelt in others), name)


def read_table(
    folder: Folder, name: str, problems: Problems, columns: Sequence[str] = (), long_form: tuple[str, str] | None = None
) -> Table | None:
    file = only_one([file for file in folder.files if table_name(file) == name], name)
    return None if file is None else read_file(folder, file, problems, columns, long_form)


def read_file(
    folder: Folder, file: str, problems: Problems, columns: Sequence[str], long_form: tuple[str, str] | None = None
) -> Table:
    """`columns` are those that have a meaning. `long_form` names the column of names and that of values, which a wide
    table's columns are stacked into.
    """
    frame = _read_plain(folder.read(file), file) if folder.decimal_mark != "comma" else None
    if frame is None:
        sheet = read_sheet(folder, file, problems, LABEL_HEADERS)
        cells = {
            key: sheet.texts(key) if key.lower() in LABEL_HEADERS else sheet.plain_texts(key) for key in sheet.headers
        }
        frame = pd.DataFrame(cells, index=list(sheet.lines))
    keys = meanings(list(frame.columns), columns)
    if long_form and long_form[1] not in map(str.lower, frame.columns) and not _is_long(keys, long_form):
        frame = frame.rename(columns={header: key for header, key in keys.items() if key in _WHEN})
        if not len(frame.columns.difference(list(_WHEN))):
            refuse(Where(file, 1), f"has no column of values. Add {' and '.join(long_form)}.")
        return Table(file, frame.melt([key for key in _WHEN if key in frame], None, *long_form, ignore_index=False))
    others = [header.lower() for header in frame.columns if columns and header not in keys]
    extras = tuple(filter(tells_parts_apart, others)) if {"mwh", "type"} <= set(columns) else ()
    is_power = any(states_power(header) for header, key in keys.items() if key == "mwh")
    table = Table(file, frame.rename(columns=lambda header: keys.get(header, header.lower())), extras, is_power)
    for header, key in keys.items():
        if key in ("mwh", "price") and mwh_in_one(header) != 1:
            table.frame[key] = table.numbers(key) * mwh_in_one(header) ** (1 if key == "mwh" else -1)
    if idle := [header for header in others if header not in extras]:
        problems.warn(Where(file, 1), f"these columns have no effect: {', '.join(idle)}.")
    return table


def _is_long(keys: dict[str, str], long_form: tuple[str, str]) -> bool:
    return long_form[1] in keys.values() and bool({long_form[0], f"{long_form[0]}_name"} & set(keys.values()))


def _read_plain(data: bytes, file: str) -> pd.DataFrame | None:
    """The quick way, for Parquet and CSV as programs write them. None wherever `read_sheet` might read otherwise."""
    first_line = 1 if file.lower().endswith(".parquet") else 2
    try:
        frame = _plain_parquet(data, file) if first_line == 1 else _plain_csv(data)
    except (ValueError, OSError, pa.ArrowException):
        return None
    if frame is None or frame.empty or frame.columns.str.lower().has_duplicates:
        return None
    return frame.set_axis(pd.RangeIndex(first_line, len(frame) + first_line))


def _plain_parquet(data: bytes, file: str) -> pd.DataFrame | None:
    check_expansion(data, file)
    frame = pd.read_parquet(io.BytesIO(data))
    numbers = [key for key in frame if str(key).lower() not in LABEL_HEADERS]
    return frame if all(pd.api.types.is_numeric_dtype(frame[key]) for key in numbers) else None


def _plain_csv(data: bytes) -> pd.DataFrame | None:
    if len(data) < 1 << 16 or not re.match(rb"\w+(,[^,;\n]+)+\r?\n", data) or any(mark in data for mark in b"\"#'"):
        return None
    if not _DECIMAL_POINT.search(data) and b"." in data:
        return None
    headers = data[: data.index(b"\n")].decode().strip().split(",")
    if any(header != header.strip() for header in headers):
        return None
    types = {
        key: pa.dictionary(pa.int32(), pa.string()) if key.lower() in LABEL_HEADERS else pa.float64() for key in headers
    }
    return pyarrow.csv.read_csv(
        io.BytesIO(data),
        parse_options=pyarrow.csv.ParseOptions(ignore_empty_lines=False),
        convert_options=pyarrow.csv.ConvertOptions(column_types=types, null_values=[]),
    ).to_pandas()
