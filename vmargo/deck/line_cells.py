"""The cells of one line of a VMargo file, as its reader divides it, for whoever shows or edits that line."""

from __future__ import annotations

from vmargo.deck.layouts import LAYOUTS
from vmargo.deck.rows import row_cells
from vmargo.formats.free_format import fully_split
from vmargo.formats.numbers import is_number


def cells_as_read(name: str, cells: list[str]) -> list[str]:
    """`name` is the file's, and `cells` are those that its separator gives, less the empty ones at the end."""
    layout = LAYOUTS.get(name)
    if name == "SCTDCLASIF" or not cells:
        return cells
    if layout and layout.keys and layout.values and is_number(cells[-1].rpartition(" ")[2]):
        return row_cells(cells, layout, layout.values)
    split = fully_split(cells)
    if name == "TERGRO" and "".join(split).startswith("/"):
        if len(cells) == 6 and not all(cells):
            return cells
        words = [word for word in split if word]
        return [" ".join(words[:-5]), *words[-5:]] if len(words) >= 6 else split
    return split
