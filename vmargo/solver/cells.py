"""Where a matrix's entries fall, by columns and by rows. It depends on the layout alone, and is worked out once."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Places = NDArray[np.uint32]
"""Unsigned, which spares compiled code the test for a negative index."""


class Cells:
    """Of [A I]: the LP's columns, and then one for each row. Cells are numbered column by column."""

    def __init__(self, rows: Places, columns: Places, row_count: int, column_count: int, varying: Places) -> None:
        cells, self.of_entry = np.unique(columns.astype(np.int64) * row_count + rows, return_inverse=True)
        slacks = np.arange(row_count)
        cell_columns, cell_rows = np.divmod(cells, max(row_count, 1))
        cell_columns, cell_rows = np.append(cell_columns, column_count + slacks), np.append(cell_rows, slacks)
        self.rows: Places = cell_rows.astype(np.uint32)
        self.column_starts: Places = _starts(cell_columns, column_count + row_count)
        self.by_row = cell_rows.argsort(kind="stable")
        """The cells, row by row."""
        self.columns_by_row: Places = cell_columns[self.by_row].astype(np.uint32)
        self.row_starts: Places = _starts(cell_rows, row_count)
        places_by_row = np.empty(len(cell_rows), np.uint32)
        places_by_row[self.by_row] = np.arange(len(cell_rows))
        self.of_varying: Places = self.of_entry[varying].astype(np.uint32)
        self.of_varying_by_row: Places = places_by_row[self.of_varying]


def _starts(owners: NDArray[np.int64], count: int) -> Places:
    return np.append(0, np.bincount(owners, minlength=count).cumsum()).astype(np.uint32)
