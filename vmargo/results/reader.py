"""A finished run, opened for reading."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pyarrow as pa
import pyarrow.compute

from vmargo.problems import nearest, refuse
from vmargo.results.stored import MEAN, READERS, StoredRun
from vmargo.wording import in_english

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go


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
        return self._run.table_names

    def table(self, name: str, columns: list[str] | None = None, **where: Any) -> pd.DataFrame:
        """A table for every situation. Each keyword keeps the rows where that column is a value, or one of a list."""
        where = {column: _as_list(wanted) for column, wanted in where.items()}
        wanted = set(where["situation"]) if "situation" in where else None
        situations = [row for row in self._run.situations if wanted is None or row + 1 in wanted]
        return self._read(self._known(name), situations or [0], columns, where)

    def expected(self, name: str, columns: list[str] | None = None, **where: Any) -> pd.DataFrame:
        """The same table's mean over the situations, weighted by their probability."""
        return self._read(self._known(name), [MEAN], columns, where)

    def plot(
        self, kind: Literal["generation", "prices", "lakes", "network"] = "generation", name: str = ""
    ) -> go.Figure:
        """A Plotly figure, which a notebook shows. `name` picks one area's prices, or one lake."""
        from vmargo.results.figures.of_run import FIGURES
        from vmargo.results.figures.style import chosen

        return chosen(kind, FIGURES)(self._run, in_english, name)

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.table(name)

    def _known(self, name: str) -> str:
        if name not in self.tables:
            refuse(self.location, f"has no table '{name}'. {nearest(name, self.tables)}")
        return name

    def _read(
        self, name: str, situations: Sequence[int | None], columns: list[str] | None, where: dict[str, Any]
    ) -> pd.DataFrame:
        """By the run's own list of parts, so that no other file in their folder counts."""
        known = self._run.table(name, situations[0]).column_names
        for column in (*(columns or ()), *where):
            if column not in known:
                refuse(f"{self.location}: {name}", f"has no column '{column}'. {nearest(column, known)}")
        kept = pyarrow.compute.scalar(True)
        for column, wanted in where.items():
            kept &= pyarrow.compute.field(column).isin(_as_list(wanted))

        def read(situation: int | None) -> pa.Table:
            part = self._run.table(name, situation, columns=None if columns is None else [*columns, *where])
            return part.filter(kept) if where else part

        with ThreadPoolExecutor(READERS) as readers:
            table = pa.concat_tables(readers.map(read, situations), promote_options="default")
        return (table if columns is None else table.select(columns)).to_pandas()


def _as_list(wanted: Any) -> list[Any]:
    return list(wanted) if hasattr(wanted, "__iter__") and not isinstance(wanted, str) else [wanted]
