"""Splits a file into cells, however it was saved. Every table that is not Parquet goes through here."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

from vmargo.formats.archives import is_archive
from vmargo.formats.files import Folder, text_of
from vmargo.formats.numbers import PROOF, Exact, is_number
from vmargo.formats.workbooks import workbook_rows
from vmargo.problems import Where, refuse

Line = tuple[int, list[str]]
"""A line's number and its cells, without their quotes. Empty cells stay, except at the end of the line.
A line that starts with # keeps those too, since its width tells a row from a comment."""

WORKBOOK, NO_SEPARATOR = "workbook", ""

_EXCEL_ERROR = re.compile(
    r"#(N/[AD]|[¡¿]?(REF|DIV/0|VALUE|VALOR|NAME|NOMBRE|NUM|NULL|NULO|SPILL|DESBORDAMIENTO|CALC)[!?])", re.IGNORECASE
)
_QUOTED_NUMBER = re.compile(r'"[+-]?[1-9]\d{0,2}[.,]\d{3}"')
_ODD_CHARACTERS = str.maketrans("\xa0\u202f\u2009\u2212", "   -")


@dataclass(frozen=True)
class Cells:
    file: str
    lines: list[Line]
    """Those that hold anything."""
    separator: str = " "
    """A character, `WORKBOOK`, or `NO_SEPARATOR` for a table of one column."""
    quotes_numbers: bool = False
    quoted_lines: frozenset[int] = frozenset()
    """Those that open with a quote."""
    ending_empty: frozenset[int] = frozenset()
    """Those that had empty cells at their end."""


def read_cells(folder: Folder, file: str, free_format: bool, comment: str = "") -> Cells:
    """In `free_format` blanks may be the separator. Otherwise a quoted cell may hold line breaks.

    A `comment` character ends what is read of its line.
    """
    data = folder.read(file)
    if not is_archive(data):
        cells = split(_uncommented(text_of(file, data), comment), file, free_format)
    elif _holds_whole_lines(rows := workbook_rows(file, data), free_format):
        cells = split(_uncommented("\n".join("".join(row) for row in rows), comment), file, free_format)
    else:
        rows = [_uncommented_row(row, comment) for row in rows] if comment else rows
        lines, _ = _trimmed(enumerate(rows, 1))
        cells = Cells(file, lines, WORKBOOK, ending_empty=frozenset(line for line, _ in lines))
    _refuse_error_values(cells)
    return cells


def _uncommented(text: str, comment: str) -> str:
    """A spreadsheet puts quotes round a comment that holds a separator, so the opening one goes too."""
    mark = re.escape(comment)
    return re.sub(f'(?<![^\\n,;\\t])"([^",;\\t\\n{mark}]*){mark}.*|{mark}.*', r"\1", text) if comment else text


def _uncommented_row(row: list[str], comment: str) -> list[str]:
    last = next((place for place, cell in enumerate(row) if comment in cell), None)
    return row if last is None else [*row[:last], row[last].partition(comment)[0].strip()]


def _holds_whole_lines(rows: list[list[str]], free_format: bool) -> bool:
    """Excel puts a text file in one column when it expects another separator."""
    if any(any(row[1:]) for row in rows):
        return False
    texts = [row[0] for row in rows if any(row)]
    marks = "[,; ]" if free_format else "[,;]"
    split_up = [not isinstance(text, Exact) and re.search(marks, text) and not is_number(text) for text in texts]
    return any(split_up) if free_format else all(split_up)


def split(text: str, file: str, free_format: bool) -> Cells:
    text = with_usual_characters(text)
    lines = text.split("\n")
    if stated := stated_separator(text):
        lines[0] = ""
    separator = stated or separator_of(text, free_format)
    rows: Iterator[Line]
    if free_format:
        rows = ((place, split_line(line, separator, Where(file, place))) for place, line in enumerate(lines, 1))
    elif '"' not in text:
        rows = enumerate((line.split(separator or "\t") for line in lines), 1)
    else:
        rows = _records(lines, separator or "\t", file, 1)
    if not free_format and (" " in text or (separator != "\t" and "\t" in text)):
        rows = ((line, [cell.strip() for cell in cells]) for line, cells in rows)
    quoted = frozenset(place for place, line in enumerate(lines, 1) if line.startswith('"'))
    filled, ending_empty = _trimmed(rows)
    return Cells(file, filled, separator, bool(_QUOTED_NUMBER.search(text)), quoted, ending_empty)


def with_usual_characters(text: str) -> str:
    """Each unusual blank or minus sign becomes the usual one, in its place."""
    return text if text.isascii() else text.translate(_ODD_CHARACTERS)


def split_line(line: str, usual_separator: str, where: Where) -> list[str]:
    """Of a file in free format, in which a line that lacks the usual separator may have one of its own."""
    separator = separator_in(line, usual_separator)
    if '"' in line:
        cells = next(_records([line], separator, where.file, where.line))[1]
    else:
        cells = line.split(None if separator == " " else separator)
    return [cell.strip() for cell in cells] if " " in line or (separator != "\t" and "\t" in line) else cells


def separator_in(line: str, usual: str) -> str:
    if usual != " " and usual in line:
        return usual
    return "\t" if "\t" in line.strip() else ";" if ";" in line else usual


def _records(lines: list[str], separator: str, file: str, first: int) -> Iterator[Line]:
    """Each record with the line on which it starts. A line break within quotes becomes a blank."""
    ended = [line.strip(" ") + "\n" for line in lines[:-1]] + [lines[-1].strip(" ")]
    reader, start = csv.reader(ended, delimiter=separator, skipinitialspace=True), 0
    try:
        for cells in reader:
            if len(spanned := ended[start : reader.line_num]) > 1:
                # A quote that is never closed would otherwise swallow the rows below it.
                next(csv.reader(spanned, reader.dialect, strict=True))
                if len(cells) > 1 and all(line.count(separator) == len(cells) - 1 for line in spanned):
                    joined = f"has a quote that makes one cell of the rows down to line {first + reader.line_num - 1}"
                    refuse(Where(file, first + start), f"{joined}. Remove the quotes, or else the line breaks.")
                cells = [" ".join(cell.split()) for cell in cells]
            yield first + start, cells
            start = reader.line_num
    except csv.Error:
        refuse(Where(file, first + start), "opens a quote that is not closed at the end of its cell. Close it.")


def _trimmed(rows: Iterator[Line]) -> tuple[list[Line], frozenset[int]]:
    """The lines that hold anything, and the numbers of those that lose empty cells at their end."""
    lines, shortened = [], []
    for line, cells in rows:
        width = len(cells)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            lines.append((line, cells + [""] * (width - len(cells)) if cells[0][:1] == "#" else cells))
            if len(cells) < width:
                shortened.append(line)
    return lines, frozenset(shortened)


def stated_separator(text: str) -> str:
    """The one that a first line such as `sep=;` gives, as it does to Excel."""
    return found[1] if (found := re.match(r'"?sep=([;\t,|])', text, re.IGNORECASE)) else ""


def separator_of(text: str, free_format: bool, sample_size: int = 20_000) -> str:
    """Whichever of semicolon, tab and comma most lines have, in that order."""
    quoted = r'"[^"\n]*"' if free_format else r'(?<![^\n;,\t ])"[^"]*"(?:"[^"]*")*'
    sample = re.sub(quoted, "x", text[: text.find("\n", sample_size) + 1 or None]).split("\n")
    lines = [line.strip() for line in sample if line.strip() and not is_remark(line)]
    shares = {mark: sum(mark in line for line in lines) / max(len(lines), 1) for mark in ";\t,"}
    usual = next((mark for mark in ";\t," if shares[mark] > 0.5), max(shares, key=shares.__getitem__))
    none = " " if free_format else NO_SEPARATOR
    if not shares[usual]:
        return separator_of(text, free_format, len(text)) if len(text) > sample_size else none
    if usual == "," and (_commas_within_words(lines) if free_format else _commas_within_one_column(lines)):
        return max(";\t", key=shares.__getitem__) if shares[";"] or shares["\t"] else none
    return usual


def _commas_within_one_column(lines: list[str]) -> bool:
    return "," not in lines[0] and all(is_number(line) for line in lines if "," in line)


def _commas_within_words(lines: list[str]) -> bool:
    """Whether blanks separate the cells, and each comma is part of a number."""
    rows = [line.replace(";", " ").split() for line in lines]
    words = [word for row in rows for word in row]
    with_comma = [word for word in words if re.search(r",[-+.]?\d", word)]
    if not with_comma or all(len(row) == 1 for row in rows):
        return False
    within_numbers = all(is_number(word) and (word.count(",") == 1 or "." in word) for word in with_comma)
    both_marks = all(any(map(proof.match, words)) for proof in PROOF.values())
    return within_numbers and not both_marks


def is_remark(text: str) -> bool:
    return text.lstrip().startswith(("!", "*", "# ")) or text == "#"


def _refuse_error_values(cells: Cells) -> None:
    for line, row in cells.lines:
        if "#" not in "".join(row) or is_remark(row[0]):
            continue
        for place, cell in enumerate(row):
            if _EXCEL_ERROR.fullmatch(cell):
                name = f"cell {column_letters(place)}{line}"
                refuse(Where(cells.file, line), f"{name} holds the spreadsheet error {cell}. Give it a value.")


def column_letters(place: int) -> str:
    """A for 0, as a spreadsheet names its columns."""
    return (column_letters(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)
