"""Settles whether `1.200` and `1,200` in a file are decimals or thousands, and says so wherever that is a guess."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import PurePosixPath

from vmargo.formats.cells import NO_SEPARATOR, WORKBOOK, Cells, Line, read_cells
from vmargo.formats.files import Folder
from vmargo.formats.numbers import AMBIGUOUS, PROOF, DecimalMark, Exact, is_number, plain
from vmargo.problems import InputError, Problems, Where, refuse

_OTHER: dict[DecimalMark, DecimalMark] = {"point": "comma", "comma": "point"}
_STATE_IT = "State the mark with --decimal-mark point or --decimal-mark comma"
_TABLE_ENDINGS = ("", ".txt", ".csv", ".tsv", ".dat", ".xlsx")
_MOST_NEIGHBOURS, _MOST_NEIGHBOUR_BYTES = 200, 1 << 18


class _Numbers:
    """The cells of a file that were typed as numbers."""

    def __init__(self, file: str, lines: list[Line], workbook: bool, headings: Sequence[Line] = ()) -> None:
        def typed(some: Sequence[Line]) -> str:
            rows = ([cell for cell in row if not isinstance(cell, Exact)] if workbook else row for _, row in some)
            return "\n".join(map("\n".join, rows))

        self._file, self._lines = file, [*lines, *headings]
        self.text, self._headings = typed(lines), typed(headings)
        self.proofs = {mark: cell for mark in PROOF if (cell := self._proof(mark))}

    def _proof(self, mark: DecimalMark) -> str:
        if mark == "comma" and "," not in self.text and not re.search(r"\.\d{3}\.", self.text):
            return ""
        return found[0] if (found := PROOF[mark].search(self.text)) else ""

    def ambiguous(self) -> list[str]:
        return AMBIGUOUS.findall(self.text) + AMBIGUOUS.findall(self._headings)

    def where(self, cell: str) -> Where:
        return Where(self._file, next(line for line, cells in self._lines if cell in cells))


def settle_mark(
    cells: Cells,
    numeric: list[Line],
    folder: Folder,
    problems: Problems,
    headings: Sequence[Line] = (),
    labels: Collection[str] = (),
) -> DecimalMark:
    """By the file's own `numeric` cells; else as the user states; else by the other files; else by its separator.

    `headings` are lines that prove nothing, though a reader may take numbers from them. `labels` are the headers under
    which the other files hold names.
    """
    numbers, stated = _Numbers(cells.file, numeric, cells.separator == WORKBOOK, headings), folder.decimal_mark
    if len(numbers.proofs) == 2:
        return _despite_both(numbers, stated, problems)
    for mark, proof in numbers.proofs.items():
        if stated not in (None, mark):
            told = f"'{proof}' can be read only with a decimal {mark}, as {plain(proof, mark)}"
            problems.warn(numbers.where(proof), f"{told}. So the stated decimal {stated} has no effect on this file.")
        return mark
    if not (doubtful := numbers.ambiguous()):
        return stated or "point"
    usual_for_programs = cells.separator in ("\t", " ", ",") and not cells.quotes_numbers
    if stated and not (usual_for_programs and stated == "comma"):
        return stated
    witnesses = _witnesses(folder, cells, frozenset(labels))
    if stated and set(witnesses) != {"point"}:
        return stated
    if len(witnesses) == 1:
        ((mark, witness),) = witnesses.items()
        why, sure = f"{witness} has a decimal {mark}", not stated
    elif usual_for_programs:
        mark, why, sure = "point", "decimals take a point between tabs, blanks or commas", not witnesses
    else:
        mark, why, sure = _own_mark(doubtful[0]), "nothing shows which mark is the decimal one", False
        if other := next((cell for cell in doubtful if _own_mark(cell) != mark), None):
            refuse(numbers.where(other), f"{_readings(other)}, in a file that also has '{doubtful[0]}'. {_STATE_IT}.")
    if named := [cell for cell in doubtful if not sure or _own_mark(cell) != mark]:
        more = f" So are {len(named) - 1} more." if len(named) > 1 else ""
        cure = "Write it with another number of decimals, or without the mark" if stated else _STATE_IT
        told = f"{_readings(named[0])}. It is read as {_value(named[0], mark)}, since {why}.{more}"
        problems.warn(numbers.where(named[0]), f"{told} {cure}.")
    return mark


def _despite_both(numbers: _Numbers, stated: DecimalMark | None, problems: Problems) -> DecimalMark:
    """Each number that shows its own mark keeps it. One that does not cannot be guessed."""
    counts = {mark: len(pattern.findall(numbers.text)) for mark, pattern in PROOF.items()}
    mark: DecimalMark = stated or ("comma" if counts["comma"] > counts["point"] else "point")
    odd, usual = numbers.proofs[_OTHER[mark]], numbers.proofs[mark]
    if not stated and (doubtful := numbers.ambiguous()):
        cause = f"{_readings(doubtful[0])}: the file has both '{usual}' and '{odd}'."
        refuse(numbers.where(doubtful[0]), f"{cause} Write all its numbers with one decimal mark.")
    told = f"'{odd}' has a decimal {_OTHER[mark]}, but '{usual}' at line {numbers.where(usual).line} has a {mark}."
    otherwise = re.sub("[., ]", "", odd) if odd.count(".") + odd.count(",") == 1 else "several numbers"
    readings = f"It is read as {plain(odd, mark)}, not as {otherwise}."
    problems.warn(numbers.where(odd), f"{told} {readings} Write all numbers with one decimal mark.")
    return mark


def _own_mark(cell: str) -> DecimalMark:
    return "comma" if "," in cell else "point"


def _value(cell: str, mark: DecimalMark) -> str:
    return f"{float(plain(cell, mark)):g}"


def _readings(cell: str) -> str:
    decimal = _own_mark(cell)
    return f"'{cell}' is ambiguous: it may be {_value(cell, decimal)} or {_value(cell, _OTHER[decimal])}"


def _witnesses(folder: Folder, cells: Cells, labels: frozenset[str]) -> dict[DecimalMark, str]:
    """For each mark, a number that proves it in another file with the same separator."""
    found: dict[DecimalMark, str] = {}
    for file, separator, proofs in _proofs_by_file(folder, labels):
        if file != cells.file and cells.separator in (separator, NO_SEPARATOR):
            found = {mark: f"'{proof}' in {file}" for mark, proof in proofs.items()} | found
    return found


@lru_cache(maxsize=1)
def _proofs_by_file(folder: Folder, labels: frozenset[str]) -> list[tuple[str, str, dict[DecimalMark, str]]]:
    """With each file's separator."""
    found = []
    tables = [file for file in folder.files if PurePosixPath(file).suffix.lower() in _TABLE_ENDINGS]
    for file in tables[:_MOST_NEIGHBOURS]:
        # What is wrong with a file is told when, and if, it is read for its own sake.
        with suppress(InputError):
            cells = read_cells(folder.beginning(file, _MOST_NEIGHBOUR_BYTES), file, free_format=True)
            if any(row[0].startswith(("&", "$")) for _, row in cells.lines):
                continue
            data = list(_numbers_of_a_neighbour(cells.lines, labels))
            found.append((file, cells.separator, _Numbers(file, data, cells.separator == WORKBOOK).proofs))
    return found


def _numbers_of_a_neighbour(lines: list[Line], labels: frozenset[str]) -> Iterator[Line]:
    """Under a header, all but its columns of names. Without one, the rows of numbers."""
    header: list[str] = []
    least = usual_count(lines)
    for line, row in lines:
        if not any(map(is_number, row)):
            header = [cell.lower() for cell in row] if len(row) >= len(header) else header
        elif len(row) <= len(header) and not is_text(row, 1):
            yield line, [cell for cell, name in zip(row, header, strict=False) if name not in labels and name != "name"]
        elif not is_text(row, max(least, 2)):
            yield line, row


def usual_count(lines: list[Line]) -> int:
    """How many numbers tell a row from a title: three, unless the first rows have fewer."""
    return min(3, max((sum(map(is_number, row[-30:])) for _, row in lines[:50]), default=1))


def is_text(row: list[str], least_numbers: int) -> bool:
    """Whether a line is a comment or a heading, whose numbers prove nothing."""
    if row[0].startswith(("!", "*", "#")):
        return True
    numbers = (cell for cell in reversed(row) if is_number(cell))
    return not is_number(row[0]) and any(next(numbers, None) is None for _ in range(least_numbers))
