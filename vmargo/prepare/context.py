"""What every part of the preparation shares: the deck, the calendar, and ways to lay rows out over the steps."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vmargo.arrays import Floats
from vmargo.deck.deck import Deck
from vmargo.deck.groups import Group
from vmargo.deck.layouts import LAYOUTS, WEEKS
from vmargo.deck.rows import Row
from vmargo.problems import Problems, Where, nearest, refuse
from vmargo.system import Calendar
from vmargo.system.columns import with_mean


class Names:
    """The names of one kind of thing, with their positions."""

    def __init__(self, what: str, names: Iterable[str], problems: Problems) -> None:
        self.what, self.names, self._problems = what, list(names), problems
        self.index = {name: position for position, name in enumerate(self.names)}

    def __len__(self) -> int:
        return len(self.names)

    def find(self, name: str, where: Where) -> int | None:
        """The position of a name. An unknown one is reported, and the reading goes on."""
        if (position := self.index.get(name.upper())) is None:
            self._problems.error(where, self.unknown(name))
        return position

    def need(self, name: str, where: Where) -> int:
        if name.upper() not in self.index:
            refuse(where, self.unknown(name))
        return self.index[name.upper()]

    def unknown(self, name: str) -> str:
        return f"'{name}' is not {self.what}. {nearest(name, self.names)}"


@dataclass
class Context:
    deck: Deck
    calendar: Calendar
    seed: int = 0
    places: dict[tuple[str, Any], Where] = field(default_factory=dict)
    """Where each row, or each column, of a component came from."""
    _gone: set[tuple[str, str]] = field(default_factory=set)

    @property
    def problems(self) -> Problems:
        return self.deck.problems

    @property
    def run(self) -> Group:
        return self.deck.group("PMARGO")

    @property
    def years(self) -> range:
        return range(self.calendar.first_year, self.calendar.first_year + self.calendar.years)

    def named(self, what: str, found: Iterable[tuple[str, Where]], component: str = "") -> Names:
        """Names that must be distinct, each from its own record."""
        places: dict[str, Where] = {}
        for name, where in found:
            if not name or name.upper() in places:
                refuse(
                    where,
                    f"the name '{name}' is {'taken by ' + str(places[name.upper()]) if name else 'blank'}. "
                    "Give each its own.",
                )
            self.places[component, len(places)] = places[name.upper()] = where
        return Names(what, places, self.problems)

    def rows_in_study(self, file: str, needed_for: str = "") -> list[Row]:
        """Of a file with a row for each year. Other years' rows are passed over, and may name things that are gone."""
        year_key = LAYOUTS[file].keys.split().index("#year")
        return [row for row in self.deck.rows(file, needed_for) if row.keys[year_key] in self.years]

    def find_dated(self, names: Names, name: str, where: Where, year: int) -> int | None:
        """A name in a row that holds from its date on. Outside the study's years, an unknown one is no error."""
        if name in names.index or year in self.years:
            return names.find(name, where)
        # Were it a slip of the pen, an earlier row would have held into the study.
        if year < self.years[0] and (where.file, name) not in self._gone:
            self._gone.add((where.file, name))
            self.problems.warn(
                where, f"the rows of {name} before {self.years[0]} have no effect: {names.unknown(name)}"
            )
        return None

    def random(self, purpose: str, name: str) -> np.random.Generator:
        """Draws that depend only on the seed and the asset, so that variants of a case share them."""
        return np.random.default_rng([self.seed, zlib.crc32(f"{purpose} {name}".encode())])

    def weeks_of(self, year: int) -> slice:
        """The steps of a year; empty outside the study."""
        start = self.calendar.index(year, 1)
        return slice(start, start + WEEKS) if year in self.years else slice(0, 0)

    def by_step(self, by_year: Any) -> Floats:
        """Repeat values whose first axis is the year."""
        return np.repeat(np.asarray(by_year), WEEKS, axis=0)

    def in_service(self, first_year: int, last_year: int) -> Floats:
        """[step] 1 or 0."""
        return self.by_step([float(first_year <= year <= last_year) for year in self.years])

    def check_span(self, group: Group) -> None:
        for key, short in (
            ("JANDEB", group.get("JANDEB") > self.years[0]),
            ("JANFIN", group.get("JANFIN") < self.years[-1]),
        ):
            if short:
                self.problems.error(group.where(key), self.uncovered(f"{key} is {group.get(key)}"))

    def uncovered(self, what: str) -> str:
        return (
            f"{what}, but the study needs {self.years[0]} to {self.years[-1]}. Extend it, or shorten JANDEB to JANFOP."
        )

    def yearly_groups(self, name: str, first_key: str, last_key: str, needed_for: str = "") -> list[Group | None]:
        """The group that holds in each year."""
        groups, result = self.deck.groups(name, needed_for), []
        for year in self.years:
            valid = [group for group in groups if (group.get(first_key) <= year) & (year <= group.get(last_key))]
            if len(valid) > 1:
                refuse(
                    valid[1].where(first_key),
                    f"two &{name} groups hold in {year}. Make their years meet without overlap.",
                )
            if not valid and needed_for:
                refuse(groups[-1].where(last_key), self.uncovered(f"no &{name} group holds in {year}"))
            result.append(valid[0] if valid else None)
        for group in groups:
            group.out_of_date = group not in result
        return result

    def weekly(self, rows: Iterable[Row], names: Names, name_key: int, year_key: int, fill: float = np.nan) -> Floats:
        """[step, name] from rows of one year's 52 values."""
        result = np.full((self.calendar.steps, len(names)), fill)
        for row in rows:
            if row.keys[year_key] in self.years and (position := names.find(row.keys[name_key], row.where)) is not None:
                result[self.weeks_of(row.keys[year_key]), position] = row.values[-WEEKS:]
        return result

    def complete(self, file: str, values: Floats, names: Sequence[str], needed: Any = True) -> Floats:
        """[step, name] values with no gap: each name with one where it is `needed` is reported."""
        gaps = np.isnan(values) & (np.asarray(needed) > 0)
        for position in np.flatnonzero(gaps.any(axis=0)).tolist():
            years = ", ".join(str(year) for year in self.years if gaps[self.weeks_of(year), position].any())
            self.problems.error(self.deck.where(file), f"has no row for {names[position]} in {years}. Add it.")
        return np.nan_to_num(values)

    def held(self, dated: Iterable[tuple[int, int, Any]], width: int = 1, fill: float = np.nan) -> Floats:
        """[step, width] from (year, week, values), each holding until the next.

        In a study of one year, the weeks before its start serve in OSCAR's repeats, and take the first row.
        """
        calendar, rows = self.calendar, sorted(dated, key=lambda item: item[:2])
        result = np.full((calendar.steps, width), fill)
        if rows and calendar.years == 1 and rows[0][0] <= calendar.first_year:
            result[: calendar.start] = rows[0][2]
        for year, week, values in rows:
            result[max(calendar.index(year, week), 0) :] = values
        return result

    def chronicles(self, file: str, by_chronicle: Mapping[int, Floats], name: str, count: int | None = None) -> Floats:
        """[chronicle, ...] from values by chronicle number. 0 is the mean unless given; alone, it serves for all."""
        if set(by_chronicle) == {0}:
            return by_chronicle[0][None]
        count = count or max(by_chronicle, default=1)
        if missing := [str(number) for number in range(1, min(count, 100_000) + 1) if number not in by_chronicle]:
            shown = ", ".join(missing[:5]) + (", ..." if len(missing) > 5 else "")
            refuse(self.deck.where(file), f"lacks chronicle {shown} of {name}. Add the rows, or use fewer chronicles.")
        result = with_mean(np.array([by_chronicle[number] for number in range(1, count + 1)]))
        result[0] = by_chronicle.get(0, result[0])
        return result

    def yearly_chronicles(self, file: str, names: Names, keys: tuple[int, int, int], needed: Floats) -> list[Floats]:
        """For each name, [chronicle, step] from rows whose `keys` are at: name, year, chronicle.

        `needed` is [step, name]. A year with only chronicle 0 or 1 serves every chronicle.
        """
        found: list[dict[int, dict[int, Floats]]] = [{} for _ in names.names]
        for row in self.rows_in_study(file):
            name, year, chronicle = (row.keys[key] for key in keys)
            if (position := names.find(name, row.where)) is not None:
                found[position].setdefault(year, {})[chronicle] = row.values
        result = []
        for position, (name, years) in enumerate(zip(names.names, found, strict=True)):
            parts = []
            for year in self.years:
                if year not in years and needed[self.weeks_of(year), position].any():
                    self.problems.error(self.deck.where(file), f"has no row for {name} in {year}. Add it.")
                part = self.chronicles(file, years.get(year, {0: np.zeros(WEEKS)}), f"{name} in {year}")
                parts.append(part[:1] if set(years.get(year, ())) == {1} else part)
            result.append(np.concatenate(self.aligned(file, parts), axis=1))
        return self.aligned(file, result)

    def aligned(self, file: str, parts: Sequence[Floats]) -> list[Floats]:
        """Arrays with the same number of chronicles on their first axis; one with only the mean repeats it."""
        counts = sorted({len(part) for part in parts} - {1})
        if len(counts) > 1:
            refuse(
                self.deck.where(file),
                f"some entries have {counts[0] - 1} chronicles and others {counts[-1] - 1}. Give all the same number.",
            )
        return [np.broadcast_to(part, (max(counts, default=1), *part.shape[1:])) for part in parts]
