"""A pass's LP without lean columns: each fuel of a palier has a column in every block."""

from __future__ import annotations

import numpy as np

from vmargo.solver.lp import LinearProgram


def plain(lean: LinearProgram) -> LinearProgram:
    """Where the lean LP caps a palier's further fuels by its mean output, this one caps them by each block's."""
    columns, rows = ({span.rule: span for span in spans} for spans in (lean.column_spans, lean.row_spans))
    output, further, mix = columns["thermal output"], columns["further fuel"], rows["fuel mix"]
    if not len(further):
        return lean
    blocks, row, column, value = output.shape[1], lean.entry_rows, lean.entry_columns, lean.entry_values
    in_mix, of_further, of_output = (
        np.isin(row, mix.index),
        np.isin(column, further.index),
        np.isin(column, output.index),
    )
    weights = -value[in_mix & of_output][:blocks]

    def copies(count: int, split: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lean member behind each plain one, and the first plain member of each lean one."""
        times = np.where(np.isin(np.arange(count), split), blocks, 1)
        return np.arange(count).repeat(times), times.cumsum() - times

    (lean_column, first_column), (lean_row, first_row) = (
        copies(lean.column_count, further.index),
        copies(lean.row_count, mix.index),
    )
    lp = LinearProgram()
    lp.columns("plain", [""] * len(lean_column))
    lp.rows("plain", [""] * len(lean_row))
    row, column, each = first_row[row, None], first_column[column, None], np.arange(blocks)
    own_block = ((lean.entry_columns - output.slice.start) % blocks)[:, None]
    for chosen, to_row, to_column, entries in (
        (~in_mix & ~of_further, row, column, value[:, None]),
        (~in_mix & of_further, row, column + each, value[:, None] * weights),
        (in_mix & of_further, row + each, column + each, value[:, None]),
        (in_mix & of_output, row + own_block, column, np.sign(value)[:, None]),
        (in_mix & ~of_further & ~of_output, row + each, column, value[:, None]),
    ):
        lp.add(to_row[chosen], to_column[chosen], entries[chosen])
    lp.close()
    lp.column_data[:], lp.row_data[:] = lean.column_data[:, lean_column], lean.row_data[:, lean_row]
    lp.cost[first_column[further.index, None] + each] *= weights
    return lp
