"""Arrow tables to Parquet bytes, and back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pyarrow as pa
import pyarrow.parquet


def parquet_bytes(table: pa.Table, **options: Any) -> bytes:
    """`options` are those of `pyarrow.parquet.write_table`."""
    sink = pa.BufferOutputStream()
    pyarrow.parquet.write_table(table, sink, **options)
    return bytes(sink.getvalue().to_pybytes())


def read_parquet(data: bytes, dictionaries: Sequence[str] = ()) -> pa.Table:
    """The text columns named in `dictionaries` come back as codes and names, which is faster than one name a row."""
    return pyarrow.parquet.ParquetFile(pa.BufferReader(data), read_dictionary=dictionaries).read(use_threads=False)
