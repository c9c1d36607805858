"""A case as DataFrames, to change or to build in Python."""

from __future__ import annotations

import datetime
import functools
import os
from collections.abc import Iterator, Mapping, MutableMapping
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import yaml

from vmargo.deck.deck import is_vmargo_case
from vmargo.formats.files import Folder, plain_name
from vmargo.formats.numbers import DecimalMark
from vmargo.formats.outputs import write_new_files
from vmargo.formats.parquet import parquet_bytes
from vmargo.formats.settings import read_settings
from vmargo.formats.spreadsheets import exact_csv_bytes
from vmargo.formats.store import Store
from vmargo.problems import InputError, Problem, nearest, refuse
from vmargo.study.definition.load import Study, study_of, with_overrides
from vmargo.study.definition.spec import StudySpec
from vmargo.system.model import component_types
from vmargo.system.series import KEYS
from vmargo.system.table_writer import FORMAT_VERSION, SETTINGS_FILE, STUDY_FILE
from vmargo.wording import in_english

if TYPE_CHECKING:
    import plotly.graph_objects as go

_LABEL = "the case made in Python"
_TABLES = [
    table
    for name, kind in component_types().items()
    for table in (name, *(f"{name}.{key}" for key, spec in kind.columns().items() if len(spec.axes) > 1))
]


class Case(MutableMapping[str, pd.DataFrame]):
    """The tables of a case, by the names of docs/table-columns.md, such as `paliers` or `areas.demand_mw`.

    A table of assets has their names as its index. A table of varying values has its keys as the index, and a column
    for each asset. Keywords are those of case.yaml, as in `Case(start=[2030, 1], end=[2030, 52])`.
    """

    def __init__(self, tables: Mapping[str, Any] | None = None, **settings: Any) -> None:
        if isinstance(tables, str | os.PathLike):
            refuse(str(tables), "is not a dictionary of tables. Open a folder or a study with vmargo.open_case.")
        source = tables if isinstance(tables, Case) else None
        self.settings: dict[str, Any] = deepcopy(source.settings if source else {}) | settings
        """The content of case.yaml."""
        self.study: dict[str, Any] = deepcopy(source.study if source else {})
        """Keys of a study file with which it is run, such as `oscar`."""
        self._tables: dict[str, pd.DataFrame] = {}
        self._study_file = ""
        """The one that `study` came from, or was saved to, and so may replace."""
        self.update(tables or {})

    def __setattr__(self, name: str, value: Any) -> None:
        """Anything else would be kept, and never read."""
        if name not in ("settings", "study", "_tables", "_study_file"):
            place = (
                "case"
                if name in _TABLES
                else "case.study"
                if name in ("oscar", "sample", "seed", "set", "sweep")
                else "case.settings"
            )
            raise AttributeError(f"A Case has no attribute {name}. Set {place}[{name!r}] instead.")
        super().__setattr__(name, value)

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            raise KeyError(f"The case has no table {name}. {nearest(name, self._tables)}")
        return self._tables[name]

    def __setitem__(self, name: str, table: Any) -> None:
        """It takes whatever `pandas.DataFrame` does."""
        if name not in _TABLES:
            refuse(name, f"is not a table of a case. {nearest(name, _TABLES)}")
        if table is None:
            refuse(name, f"cannot be None. To remove the table, use del case[{name!r}].")
        frame = pd.DataFrame(table)
        keys = [key for key in (KEYS if "." in name else ("name",)) if key in frame.columns]
        self._tables[name] = frame.set_index(keys, append=any(frame.index.names)) if keys else frame

    def __delitem__(self, name: str) -> None:
        del self._tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {len(table):,}" for name, table in self.items() if "." not in name)
        return f"<vmargo.Case of {len(self)} tables. Rows of {sizes or 'none'}>"

    def __eq__(self, other: object) -> bool:
        if not (
            isinstance(other, Case)
            and (self.settings, self.study, set(self)) == (other.settings, other.study, set(other))
        ):
            return False
        return all(table.equals(other[name]) for name, table in self.items())

    def copy(self) -> Case:
        """One that shares nothing with this."""
        return deepcopy(self)

    __copy__ = copy

    def check(self) -> pd.DataFrame:
        """A row for each error and warning, with its table and its row from 1. It is empty if all is well."""
        errors: tuple[Problem, ...] = ()
        try:
            warnings = as_study(self).warnings
        except InputError as error:
            errors, warnings = error.problems, error.warnings
        found = [*(("error", each) for each in errors), *(("warning", each) for each in warnings)]
        rows = [(kind, plain_name(each.where.file), each.where.line, each.message) for kind, each in found]
        return pd.DataFrame(rows, columns=["kind", "table", "row", "message"])

    def save(self, folder: str | Path, form: Literal["csv", "parquet"] = "csv", overwrite: bool = False) -> None:
        """Write it as a case of tables, with a study.yaml if `study` has any keys.

        `overwrite` replaces the tables that the folder holds, and a study.yaml that this case came from or has written.
        Other files are always left as they are.
        """
        files, store = _files(self, form), Store(folder)
        study_file = store.within(STUDY_FILE).location
        if self.study or study_file == self._study_file:
            study = {"format_version": 1, "case": str(folder) if store.remote else ".", **_study_keys(self)}
            files[STUDY_FILE] = _yaml(study)
        store.check_writable()
        present = store.names("")
        if is_vmargo_case(present):
            refuse(str(folder), "holds VMargo's files, which tables cannot replace. Give another folder.")
        others = [name for name in present if name not in files and plain_name(name) in (*_TABLES, "case")]
        is_foreign = STUDY_FILE in files and STUDY_FILE in present and study_file != self._study_file
        if is_foreign and store.read(STUDY_FILE) != files[STUDY_FILE]:
            refuse(study_file, "is another study, and was left as it is. Remove it, or empty case.study to keep it.")
        if overwrite:
            for name, data in files.items():
                store.write(name, data)
            for name in others:
                store.remove(name)
        else:
            for name in others:
                refuse(f"{folder}/{name}", "would become part of this case. Give an empty folder, or overwrite=True.")
            write_new_files(folder, files)
        if STUDY_FILE in files:
            self._study_file = study_file

    def plot(self, kind: Literal["network", "rivers", "merit order", "demand", "inflows"] = "network") -> go.Figure:
        """A Plotly figure, which a notebook shows."""
        from vmargo.results.figures.of_case import FIGURES
        from vmargo.results.figures.style import chosen

        return chosen(kind, FIGURES)(as_study(self).system, in_english)


def give_study(case: Case, keys: dict[str, Any], file: str | Path | None) -> None:
    case.study, case._study_file = keys, Store(file).location if file else ""


def as_study(case: Case, mark: DecimalMark | None = None) -> Study:
    """`mark` acts only on numbers that the tables hold as text."""
    spec = read_settings(StudySpec, _yaml({**_study_keys(case), "case": _LABEL}).decode(), "study")
    readers = {name: functools.partial(bytes, data) for name, data in _files(case, "parquet").items()}
    return study_of(with_overrides(spec, {}, mark), Folder(_LABEL, readers, mark or spec.decimal_mark))


def _study_keys(case: Case) -> dict[str, Any]:
    for key in (key for key in ("case", "example") if key in case.study):
        refuse("study", f"{key} has no place here, since the tables are the case. Remove it.")
    return case.study


def _files(case: Case, form: str) -> dict[str, bytes]:
    if form not in ("csv", "parquet"):
        refuse("form", f"is '{form}'. Give csv or parquet.")
    write = exact_csv_bytes if form == "csv" else parquet_bytes
    files = {f"{name}.{form}": write(_arrow(name, table)) for name, table in case.items()}
    return files | {SETTINGS_FILE: _yaml({"format_version": FORMAT_VERSION, **case.settings})}


def _arrow(name: str, table: pd.DataFrame) -> pa.Table:
    """An index without a name holds the assets' names, unless it only counts the rows of a plain list.

    In a table of varying values, it may number the steps or the situations from 1, where nothing else can be meant.
    """
    lacks_names = "." not in name and not any(table.index.names) and "name" not in map(str.lower, map(str, table))
    if lacks_names and (component_types()[name].NAMED or not pd.api.types.is_integer_dtype(table.index)):
        table = table.rename_axis("name")
    if "." in name and len(table) > 1 and not set(KEYS) & {str(key).lower() for key in (*table.index.names, *table)}:
        component, key = name.split(".")
        axes = [axis for axis in component_types()[component].columns()[key].axes if axis not in ("asset", "chronicle")]
        if len(axes) > 1 or not pd.api.types.is_integer_dtype(table.index) or table.index.min() < 1:
            refuse(name, f"does not say by what its rows vary. Name its index, or a column, one of {', '.join(KEYS)}.")
        table = table.rename_axis(axes[0])
    flat = table.reset_index(drop=not any(table.index.names), allow_duplicates=True)
    if flat.columns.duplicated().any():
        refuse(name, f"has the column {flat.columns[flat.columns.duplicated()][0]} twice. Keep one.")
    columns = {}
    for header, cells in flat.items():
        if cells.dtype == object and pd.api.types.infer_dtype(cells) in ("floating", "mixed-integer-float", "decimal"):
            cells = cells.fillna(np.nan).astype(float)
        is_text = not pd.api.types.is_numeric_dtype(cells)
        texts = [None if pd.isna(cell) else str(cell) for cell in cells] if is_text else None
        columns[str(header)] = pa.array(texts, pa.string()) if is_text else pa.array(cells)
    return pa.table(columns)


def _plain(value: Any) -> Any:
    """As YAML can hold it: without tuples, ranges, or the types of NumPy and pandas."""
    if isinstance(value, Mapping):
        return {_plain(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(each) for each in value]
    if isinstance(value, datetime.datetime | np.datetime64):
        moment = pd.Timestamp(value)
        return moment.date() if moment == moment.normalize() else moment.to_pydatetime()
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if not isinstance(value, str | int | float | datetime.date | None):
        refuse("settings or study", f"{value!r} cannot be a value. Give a number, a text, a date or a list.")
    return value


def _yaml(content: Mapping[str, Any]) -> bytes:
    return yaml.safe_dump(_plain(content), sort_keys=False, default_flow_style=None, allow_unicode=True).encode()
