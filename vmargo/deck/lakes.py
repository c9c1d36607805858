"""The files about lakes that have layouts of their own: VAGUA, CALQHY, ATECHOPBA and the block files."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import numpy as np

from vmargo.arrays import Floats
from vmargo.deck.layouts import WEEKS
from vmargo.deck.rows import read_numbers
from vmargo.formats.cells import Cells
from vmargo.formats.free_format import EmptyCell, FreeLine, free_lines
from vmargo.formats.numbers import number, whole
from vmargo.problems import InputError, Problems, Where, nearest, refuse


@dataclass(frozen=True)
class ValueTable:
    """One dated table of VAGUA."""

    where: Where
    site: str
    first_year: int
    last_year: int
    per_mwh: bool
    year: int
    week: int
    chained_widths: Floats
    """Empty when the lake is not chained."""
    widths: Floats
    values: Floats
    """[slice, level of the chained lake]"""


@dataclass(frozen=True)
class Curve:
    """A record of CALQHY. For VAR, `name` is the variable's."""

    where: Where
    kind: str
    name: str
    neighbour: str
    first_year: int
    last_year: int
    values: Floats
    neighbour_up_to_hm3: float = 0.0


@dataclass
class Record:
    """A label and the numbers after it, over as many lines as they take."""

    where: Where
    words: list[str]
    numbers: list[Floats] = field(default_factory=list)
    empty: EmptyCell | None = None
    """The first among its numbers."""

    def add(self, line: FreeLine, first: int = 0, low: float = -np.inf) -> None:
        """The numbers of a line, from one of its words on."""
        self.numbers.append(read_numbers(line.where, line.words[first:], low))
        self.empty = self.empty or line.empty_after(first)

    def settle_empty(self, is_whole_without: bool, problems: Problems) -> None:
        if self.empty:
            self.empty.settle(is_whole_without, problems)

    @property
    def values(self) -> Floats:
        return np.concatenate([np.zeros(0), *self.numbers])


def labelled_records(table: Cells) -> Iterator[Record]:
    """A record opens at each line that starts with a word. Numbers above the first record are an error."""
    record = None
    for line in free_lines(table):
        if (cells := line.words)[0][0] in "!#*":
            continue
        words = next((place for place, cell in enumerate(cells) if number(cell) is not None), len(cells))
        if words:
            if record:
                yield record
            record = Record(line.where, [cell.upper() for cell in cells[:words]])
        elif record is None:
            refuse(line.where, "these numbers follow no label. Put the record's name before them.")
        if all(number(cell) is not None for cell in cells[words:]) or not words or len(cells) - words > 8:
            # A label has up to three cells, of which the last may be empty.
            if 0 < words < len(cells) and (before := line.cells.index(cells[words])) > max(words, 3):
                record.empty = EmptyCell(line.where, before)
            record.add(line, words)
        else:
            record.words += cells[words:]
    if record:
        yield record


def read_value_tables(table: Cells, problems: Problems) -> list[ValueTable]:
    sections: list[list[FreeLine]] = []
    for line in free_lines(table):
        if line.words[0][0] == "/":
            sections.append([line])
        elif sections and line.words[0][0] not in "!#*":
            sections[-1].append(line)
        elif all(number(word) is not None for word in line.words):
            refuse(line.where, "these numbers belong to no lake. Put a line /site first-year last-year unit above.")
    tables: list[ValueTable] = []
    for heading, *lines in sections:
        with problems.section():
            head = " ".join(heading.words)[1:].split()
            heading.settle_empty(len(head) == 4, problems)
            body = [(line.where.line, word) for line in lines for word in line.words]
            empty = next(filter(None, (line.empty_after() for line in lines)), None)
            try:
                tables += _value_tables(heading.where, head, body)
            except InputError:
                if empty:
                    empty.refuse()
                raise
            if empty:
                empty.settle(True, problems)
    return tables


def _value_tables(where: Where, head: list[str], body: list[tuple[int, str]]) -> Iterator[ValueTable]:
    fields = [whole(cell) for cell in head[1:]]
    if len(fields) not in (2, 3) or None in fields or (len(fields) == 3 and fields[2] not in (0, 1)):
        refuse(where, "a lake's heading reads: /site first-year last-year unit, with unit 0 ($/m3) or 1 ($/MWh).")
    for line, cell in body:
        if number(cell) is None:
            refuse(Where(where.file, line), f"'{cell}' is not a number. Give one.")
    numbers, place = read_numbers(where, [cell for _, cell in body]), 0
    while place < len(numbers):
        here, date = Where(where.file, body[place][0]), numbers[place : place + 4]
        if (
            len(date) < 4
            or (date != np.floor(date)).any()
            or not (1 <= date[1] <= 52 and date[0] > 1000 and date[2] >= 0 and date[3] > 0)
        ):
            refuse(here, "a table opens with: year week chained-levels levels. Check the counts of the table above.")
        year, week, chained, levels = map(int, date)
        size = chained + levels + levels * max(chained, 1)
        if len(part := numbers[place + 4 : place + 4 + size]) < size:
            refuse(here, f"the table has {len(part)} numbers, but its counts call for {size}. Add the rest.")
        if (negative := np.flatnonzero(part[: chained + levels] < 0)).size:
            line, cell = body[place + 4 + negative[0]]
            refuse(Where(where.file, line), f"'{cell}' is not a volume of 0 or more. Give one.")
        heading = head[0].upper(), fields[0] or 0, fields[1] or 0, fields[2:] == [1]
        values = part[chained + levels :].reshape(levels, -1)
        yield ValueTable(here, *heading, year, week, part[:chained], part[chained : chained + levels], values)
        place += 4 + size


_CURVE_KINDS = ("VAR", "VOL", "COT", "REN", "CAU", "VXC", "QXC")


def read_curves(table: Cells, problems: Problems) -> list[Curve]:
    curves = []
    for record in labelled_records(table):
        kind, values, where = record.words[0], record.values, record.where
        if kind not in _CURVE_KINDS:
            if len(values) > 3:
                problems.error(where, f"{kind} is not a kind of record. {nearest(kind, _CURVE_KINDS)}")
            continue
        record.settle_empty(len(values) > 3 and len(values) - 3 - (kind == "REN") == values[2], problems)
        if len(record.words) not in (2, 3) or len(values) < 4:
            problems.error(where, "a record reads: kind, name, neighbour, first year, last year, count, values.")
            continue
        first, last, count, *_ = values.astype(int).tolist()
        top, points = (values[3], values[4:]) if kind == "REN" else (0.0, values[3:])
        if len(points) != count:
            note = f"announces {count} values but has {len(points)}"
            if kind in ("VAR", "VXC", "QXC") or len(points) > count or not len(points):
                problems.error(where, f"{note}. Make the two agree.")
                continue
            problems.warn(where, f"{note}: the curve is taken as it stands.")
        neighbour = record.words[2] if len(record.words) == 3 else ""
        curves.append(Curve(where, kind, record.words[1], neighbour, first, last, points, top))
    return curves


@dataclass(frozen=True)
class Blocks:
    """A file of named blocks of numbers: VSLMAX, QHLMIN, QHLMAX, VSL or SCN."""

    years: tuple[int, int] | None
    """The period of validity, if its heading states one."""
    by_name: dict[str, Record]

    def __len__(self) -> int:
        return len(self.by_name)


def read_blocks(
    table: Cells, names: Collection[str], problems: Problems, repeats: bool = False, study_years: Collection[int] = ()
) -> Blocks:
    """A block opens at a line that names one of `names`; whatever stands above the first is a heading.

    With `repeats` a name may open several blocks, which follow one another. A file whose period has none of the
    `study_years` may name things that are gone.
    """
    blocks: dict[str, Record] = {}
    record, years, label = None, None, ""
    lines = [line for line in free_lines(table) if line.words[0][0] not in "!#*"]
    for line, following in zip(lines, [*(line.words for line in lines[1:]), []], strict=False):
        where, cells, first = line.where, line.words, line.words[0].upper()
        has_values = len(cells) > 12 and number(cells[-1]) is not None and number(cells[-2]) is not None
        # The manual puts the name in the first three characters of a comment: CHOCON stands for CHO.
        name = first[:3] if first not in names and (has_values or _are_values(following)) else first
        outdated = bool(years and study_years and not any(years[0] <= year <= years[1] for year in study_years))
        if name in names and (name == first or number(first) is None):
            if name in blocks and not repeats:
                problems.error(where, f"{name} already has a block at line {blocks[name].where.line}. Keep one.")
            record = blocks.setdefault(name, Record(where, [name]))
            if has_values:
                record.add(line, 1, low=0)
        elif number(first) is None:
            record, label = None, first
            if has_values and not outdated:
                problems.error(where, f"{first} is not a name that this file takes. {nearest(first, names)}")
        elif record:
            record.add(line, low=0)
        elif _are_values(cells) and not outdated:
            refuse(
                where,
                f"these numbers follow '{label}', which is not a name that this file takes. {nearest(label, names)}",
            )
        elif not blocks and (match := re.fullmatch(r"(\d{4}) (\d{4})", " ".join(cells))):
            years = int(match[1]), int(match[2])
    for block in blocks.values():
        block.settle_empty(len(block.values) % (WEEKS + repeats) == 0, problems)
    return Blocks(years, blocks)


def _are_values(cells: list[str]) -> bool:
    """More numbers than a line of a heading has."""
    return len(cells) > 3 and all(number(cell) is not None for cell in cells)
