"""The input tables: long or wide, as CSV, xlsx or Parquet."""

from __future__ import annotations

import io
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from vmargo.arrays import Floats, Ints
from vmargo.formats.files import Folder
from vmargo.formats.parquet import check_expansion
from vmargo.formats.sheets import read_sheet
from vmargo.problems import Problems, Where, nearest, refuse

_LABELS = (
    "hydrology",
    "time",
    "month",
    "type",
    "plant",
    "bus",
    "metering_bus",
    "company",
    "seller",
    "buyer",
    "from",
    "to",
)
"""The columns that hold names. All others hold numbers."""
_DECIMAL_POINT = re.compile(rb",-?(0\.\d+|\d+\.(\d\d?|\d{4,}))[,\r\n]")


@dataclass(frozen=True)
class Table:
    file: str
    frame: pd.DataFrame
    """Indexed by line."""

    def where(self, row: Any) -> Where:
        return Where(self.file, int(self.frame.index[row]))

    def column(self, key: str) -> pd.Series:
        if key not in self.frame:
            refuse(Where(self.file, 1), f"has no column {key}. Add it. {nearest(key, self.frame.columns)}")
        return self.frame[key]

    def labels(self, key: str) -> tuple[Ints, list[str]]:
        """Each row's code, and the names that the codes stand for, in order of appearance."""
        codes, names = pd.factorize(self.column(key))
        merged, texts = pd.factorize(np.array([*(str(name).strip() for name in names), ""], dtype=object))
        blank = np.array([text == "" for text in texts])[merged][codes]
        if blank.any():
            refuse(self.where(blank.argmax()), f"{key} is empty. Give it.")
        return merged[codes], [text for text in texts if text]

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

    def times(self, day_first: bool) -> tuple[Ints, pd.DatetimeIndex, pd.DatetimeIndex]:
        """Each row's code, and for each code the instant and the local time. Without a UTC offset the two are equal."""
        codes, texts = self.labels("time")
        stamps = []
        for code, text in enumerate(texts):
            if match := re.fullmatch(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4})(.*)", text):
                day, month = (match[1], match[2]) if day_first else (match[2], match[1])
                text = f"{match[3]}-{int(month):02d}-{int(day):02d}{match[4]}"
            try:
                stamps.append(pd.Timestamp(text if re.match(r"\d{4}-\d\d-\d\d", text) else "not a date"))
            except ValueError:
                refuse(
                    self.where((codes == code).argmax()),
                    f"time '{texts[code]}' is not a date. Write 2021-10-31 23:00 or 31/10/2021 23:00.",
                )
        instants = [stamp.tz_convert(None) if stamp.tzinfo else stamp for stamp in stamps]
        return codes, pd.DatetimeIndex(instants), pd.DatetimeIndex([stamp.tz_localize(None) for stamp in stamps])


def read_table(folder: Folder, name: str, problems: Problems, long_form: tuple[str, str] | None = None) -> Table | None:
    """`long_form` names the column of names and that of values, which a wide table's columns are stacked into."""
    if (file := folder.find(name)) is None:
        return None
    frame = _read_plain(folder.read(file), file) if folder.decimal_mark != "comma" else None
    if frame is None:
        sheet = read_sheet(folder, file, problems, _LABELS)
        columns = {key: sheet.texts(key) if key.lower() in _LABELS else sheet.plain_texts(key) for key in sheet.headers}
        frame = pd.DataFrame(columns, index=list(sheet.lines))
    keys = ("hydrology", "time")
    if long_form and long_form[1] not in map(str.lower, frame.columns):
        frame = frame.rename(columns=lambda key: key.lower() if key.lower() in keys else key)
        return Table(file, frame.melt([key for key in keys if key in frame], None, *long_form, ignore_index=False))
    return Table(file, frame.rename(columns=str.lower))


def _read_plain(data: bytes, file: str) -> pd.DataFrame | None:
    """The quick way, for Parquet and CSV as programs write them. None wherever `read_sheet` might read otherwise."""
    first_line = 1 if file.lower().endswith(".parquet") else 2
    try:
        frame = _plain_parquet(data, file) if first_line == 1 else _plain_csv(data)
    except (ValueError, OSError, pa.ArrowException):
        return None
    if frame is None or frame.columns.str.lower().has_duplicates:
        return None
    return frame.set_axis(pd.RangeIndex(first_line, len(frame) + first_line))


def _plain_parquet(data: bytes, file: str) -> pd.DataFrame | None:
    check_expansion(data, file)
    frame = pd.read_parquet(io.BytesIO(data))
    numbers = [key for key in frame if str(key).lower() not in _LABELS]
    return frame if all(pd.api.types.is_numeric_dtype(frame[key]) for key in numbers) else None


def _plain_csv(data: bytes) -> pd.DataFrame | None:
    if len(data) < 1 << 16 or not re.match(rb"\w+(,[^,;\n]+)+\r?\n", data) or any(mark in data for mark in b"\"#'"):
        return None
    if not _DECIMAL_POINT.search(data) and b"." in data:
        return None
    headers = data[: data.index(b"\n")].decode().strip().split(",")
    if any(header != header.strip() for header in headers):
        return None
    types = {key: pa.dictionary(pa.int32(), pa.string()) if key.lower() in _LABELS else pa.float64() for key in headers}
    return pyarrow.csv.read_csv(
        io.BytesIO(data),
        parse_options=pyarrow.csv.ParseOptions(ignore_empty_lines=False),
        convert_options=pyarrow.csv.ConvertOptions(column_types=types, null_values=[]),
    ).to_pandas()
