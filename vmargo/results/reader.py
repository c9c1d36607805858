"""A finished run, opened for reading."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow.dataset

from vmargo.problems import nearest, refuse
from vmargo.results.schema import TABLES
from vmargo.results.stored import StoredRun

if TYPE_CHECKING:
    import pandas as pd


class Results:
    """The tables of a finished run, as DataFrames. `vmargo.open_results` makes one."""

    def __init__(self, out: str | Path) -> None:
        self._run = StoredRun.finished(out)
        self.info = self._run.manifest
        """The content of run.json."""

    @property
    def location(self) -> str:
        return self._run.store.location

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

    def _known(self, name: str) -> str:
        if name not in TABLES:
            refuse(self.location, f"has no table '{name}'. {nearest(name, TABLES)}")
        return name

    def _read(self, path: str, columns: list[str] | None, where: dict[str, Any]) -> pd.DataFrame:
        dataset = pyarrow.dataset.dataset(
            self._run.store.path(path), filesystem=self._run.store.filesystem, format="parquet"
        )
        for column in (*(columns or ()), *where):
            if column not in dataset.schema.names:
                refuse(f"{self.location}/{path}", f"has no column '{column}'. {nearest(column, dataset.schema.names)}")
        kept = pyarrow.dataset.scalar(True)
        for column, wanted in where.items():
            many = not isinstance(wanted, str) and hasattr(wanted, "__iter__")
            kept &= pyarrow.dataset.field(column).isin(list(wanted) if many else [wanted])
        return dataset.to_table(columns, filter=kept).to_pandas()
