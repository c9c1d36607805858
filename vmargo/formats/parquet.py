"""Arrow tables to Parquet bytes, and back."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import IO, TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet

from vmargo.memory import check_fits
from vmargo.problems import refuse

if TYPE_CHECKING:
    import pandas as pd


def parquet_bytes(table: pa.Table, **options: Any) -> bytes:
    """`options` are those of `pyarrow.parquet.write_table`."""
    sink = pa.BufferOutputStream()
    pyarrow.parquet.write_table(table, sink, **{"write_page_checksum": True, **options})
    return bytes(sink.getvalue().to_pybytes())


def frame_bytes(frame: pd.DataFrame) -> bytes:
    return frame.to_parquet(write_page_checksum=True)


def copied_to_parquet(file: IO[bytes], parts: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """Passes on the parts of a table, and writes each to `file` on its way. The first gives the schema and `attrs`."""
    with ExitStack() as stack:
        writer = None
        for part in parts:
            table = pa.Table.from_pandas(part, writer.schema if writer else None, preserve_index=False)
            if writer is None:
                schema = table.schema.with_metadata(table.schema.metadata | {"PANDAS_ATTRS": json.dumps(part.attrs)})
                writer = stack.enter_context(pyarrow.parquet.ParquetWriter(file, schema, write_page_checksum=True))
            writer.write_table(table)
            yield part


def read_parquet(
    data: bytes, dictionaries: Sequence[str] = (), columns: Collection[str] | None = None, row_group: int | None = None
) -> pa.Table:
    """The text columns named in `dictionaries` come back as codes and names, which is faster than one name a row.

    Of `columns`, those that the file lacks are left out.
    """
    file = pyarrow.parquet.ParquetFile(
        pa.BufferReader(data), read_dictionary=dictionaries, page_checksum_verification=True
    )
    wanted = None if columns is None else [name for name in file.schema_arrow.names if name in columns]
    if row_group is None:
        return file.read(wanted, use_threads=False)
    if row_group >= file.num_row_groups:
        raise ValueError(f"it has only {file.num_row_groups} row groups")
    return file.read_row_group(row_group, wanted, use_threads=False)


def check_expansion(data: bytes, file: str) -> None:
    """A few bytes of Parquet can stand for any number of rows."""
    footer = pyarrow.parquet.read_metadata(pa.BufferReader(data))
    check_fits(file, 8 * footer.num_rows * footer.num_columns, f"its {footer.num_rows:,} rows")


@contextmanager
def users_parquet(data: bytes, file: str) -> Iterator[pa.Table]:
    """Its table. Whatever Arrow cannot read or convert, in here or within the block, is refused."""
    try:
        check_expansion(data, file)
        yield read_parquet(data)
    except (pa.ArrowException, OSError) as error:
        refuse(file, f"is not a readable Parquet table ({error}). Write it again.")
