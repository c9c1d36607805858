"""A finished run, opened for reading."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow.dataset

from vmargo.formats.store import Store
from vmargo.problems import Problems, nearest, refuse
from vmargo.results.schema import FORMAT_VERSION, TABLES
from vmargo.system import System
from vmargo.system.table_reader import read_tables

if TYPE_CHECKING:
    import pandas as pd


def read_manifest(store: Store) -> dict[str, Any]:
    """The content of run.json, whether or not the run has finished."""
    if not store.exists("run.json"):
        refuse(store.location, "holds no run: it has no run.json. Give the --out of an earlier run.")
    try:
        manifest = dict(store.read_json("run.json"))
        newer = manifest["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        refuse(f"{store.location}/run.json", "is not the record of a vmargo run. Use another folder.")
    if newer:
        refuse(store.location, f"has format {manifest['format_version']}, from a newer vmargo. Upgrade to read it.")
    return manifest


class Results:
    """The tables of a finished run, as DataFrames. `vmargo.open_results` makes one."""

    def __init__(self, out: str | Path) -> None:
        self._store = Store(out)
        self._store.check()
        self.info = read_manifest(self._store)
        """The content of run.json."""
        if self.info["status"] != "finished":
            refuse(self._store.location, "holds a run that has not finished. Run the same command again to finish it.")

    @property
    def location(self) -> str:
        return self._store.location

    @property
    def tables(self) -> list[str]:
        return list(TABLES)

    def table(self, name: str, columns: list[str] | None = None, **where: Any) -> pd.DataFrame:
        """A table for every situation. Each keyword keeps the rows where that column is a value, or one of a list."""
        return self._read(f"chronicles/{self._known(name)}", columns, where)

    def expected(self, name: str, columns: list[str] | None = None, **where: Any) -> pd.DataFrame:
        """The same table's mean over the situations, weighted by their probability."""
        return self._read(f"expected/{self._known(name)}.parquet", columns, where)

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.table(name)

    @cached_property
    def _system(self) -> System:
        """The case as it was run. Not public: `System` may change between releases."""
        return read_tables(self._store.folder("case"), Problems())

    def _known(self, name: str) -> str:
        if name not in TABLES:
            refuse(self.location, f"has no table '{name}'. {nearest(name, TABLES)}")
        return name

    def _read(self, path: str, columns: list[str] | None, where: dict[str, Any]) -> pd.DataFrame:
        dataset = pyarrow.dataset.dataset(self._store.path(path), filesystem=self._store.filesystem, format="parquet")
        for column in (*(columns or ()), *where):
            if column not in dataset.schema.names:
                refuse(f"{self.location}/{path}", f"has no column '{column}'. {nearest(column, dataset.schema.names)}")
        kept = pyarrow.dataset.scalar(True)
        for column, wanted in where.items():
            many = not isinstance(wanted, str) and hasattr(wanted, "__iter__")
            kept &= pyarrow.dataset.field(column).isin(list(wanted) if many else [wanted])
        return dataset.to_table(columns, filter=kept).to_pandas()
