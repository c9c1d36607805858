"""A finished run, opened for reading."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pyarrow as pa
import pyarrow.compute

from vmargo.formats.numbers import whole
from vmargo.problems import nearest, refuse
from vmargo.results.files import ADEQUACY
from vmargo.results.stored import MEAN, READERS, StoredRun
from vmargo.results.sums import risk_tables
from vmargo.results.yearly import lakes_of, totals_of
from vmargo.wording import in_english

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

_AS_IN_RESULTS = {
    "areas": "subsystems", "area": "subsystem", "sites": "reservoirs", "lakes": "reservoirs", "lake": "site",
    "paliers": "thermal", "plants": "hydro", "step": "week",
}  # fmt: skip
"""What results call the things that a case of tables names otherwise."""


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
        """A table for every situation. Each keyword keeps the rows where that column is a value, or one of a list.

        Of a sample it has the situations that are kept. Any other that `situation` names is worked out again.
        """
        where = {column: _as_list(wanted) for column, wanted in where.items()}
        wanted = _numbers("situation", where["situation"], self.location) if "situation" in where else None
        situations = (
            [*self._run.listed] if wanted is None else [row for row in self._run.situations if row + 1 in wanted]
        )
        if wanted is None and (told := self._run.only_listed("has")):
            logging.getLogger("vmargo").warning("%s: %s: %s Or name any with situation=.", self.location, name, told)
        return self._read(self._known(name), situations or [0], columns, where)

    def expected(self, name: str, columns: list[str] | None = None, **where: Any) -> pd.DataFrame:
        """The same table's mean over the situations, weighted by their probability."""
        return self._read(self._known(name), [MEAN], columns, where)

    def yearly(self, name: Literal["totals", "lakes"] = "totals") -> pd.DataFrame:
        """For each year of every situation, kept or not: its totals and its weight, or each lake's last volume."""
        readers = {"totals": totals_of, "lakes": lakes_of}
        if name not in readers:
            refuse(self.location, f"has no yearly table '{name}'. {nearest(str(name), readers)}")
        return readers[name](self._run).to_pandas()

    def adequacy(self) -> pd.DataFrame:
        """Hours, energy and chance of shortage with 95% intervals. An empty year, month or area stands for all."""
        return risk_tables(self._run)[ADEQUACY].to_pandas().astype({"year": "Int64", "month": "Int64"})

    def plot(
        self, kind: Literal["generation", "prices", "lakes", "network"] = "generation", name: str = ""
    ) -> go.Figure:
        """A Plotly figure, which a notebook shows. `name` picks one area's prices, or one lake."""
        from vmargo.results.figures.of_run import FIGURES
        from vmargo.results.figures.style import chosen

        return chosen(kind, FIGURES)(self._run, in_english, str(name))

    def audit(self) -> pd.DataFrame:
        """What `vmargo audit` finds: a row for each breach of a law, up to 20 a law. It is empty if all is well."""
        import pandas as pd

        from vmargo.results.audit import audit_run

        return pd.DataFrame(map(vars, audit_run(self._run).breaches), columns=["law", "place", "found", "lawful"])

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.table(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self.tables)

    def _known(self, name: str) -> str:
        if name not in self.tables:
            refuse(self.location, f"has no table '{name}'. {_cure(name, self.tables)}")
        return name

    def _read(
        self, name: str, situations: Sequence[int | None], columns: list[str] | None, where: dict[str, Any]
    ) -> pd.DataFrame:
        """By the run's own list of parts, so that no other file in their folder counts."""
        schema, place = self._run.table(name, situations[0]).schema, f"{self.location}: {name}"
        columns = None if columns is None else _as_list(columns)
        for column in (*(columns or ()), *where):
            if column not in schema.names:
                refuse(place, f"has no column '{column}'. {_cure(column, schema.names)}")
        kept = pyarrow.compute.scalar(True)
        for column, wanted in where.items():
            kept &= _is_among(schema.field(column), _as_list(wanted), place)

        def read(situation: int | None) -> pa.Table:
            part = self._run.table(name, situation, columns=None if columns is None else [*columns, *where])
            return part.filter(kept) if where else part

        with ThreadPoolExecutor(READERS) as readers:
            table = pa.concat_tables(readers.map(read, situations), promote_options="default")
        if where and not len(table):
            asked = ", ".join(f"{column}={wanted}" for column, wanted in where.items())
            logging.getLogger("vmargo").warning("%s: has no row with %s.", place, asked)
        return (table if columns is None else table.select(columns)).to_pandas()


def _cure(name: object, known: list[str]) -> str:
    return nearest(_AS_IN_RESULTS.get(str(name), str(name)), known)


def _is_among(field: pa.Field, values: list[Any], place: str) -> pyarrow.compute.Expression:
    if pa.types.is_integer(field.type) or pa.types.is_floating(field.type):
        values = _numbers(field.name, values, place)
    return pyarrow.compute.field(field.name).isin(values) if values else pyarrow.compute.scalar(False)


def _numbers(column: str, values: list[Any], place: str) -> list[Any]:
    for value in (value for value in values if isinstance(value, str) and whole(value) is None):
        refuse(place, f"{column} holds numbers, and '{value}' is a text. Give a number.")
    return [whole(value) if isinstance(value, str) else value for value in values]


def _as_list(wanted: Any) -> list[Any]:
    return list(wanted) if hasattr(wanted, "__iter__") and not isinstance(wanted, str) else [wanted]
