"""PLP's stages and blocks, as the steps of one long year."""

from __future__ import annotations

import datetime

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.importers.plp.files import Files
from vmargo.importers.plp.records import Lines, Record, Rows
from vmargo.problems import InputError, Where, refuse
from vmargo.system.time import Blocks, Calendar

_APRIL = 4
"""PLP's month 1."""
_UNDATED_YEAR = 2000
_HOURS_BY_UNIT = {"H": 1, "D": 24, "S": 168, "M": 730}


class Stages:
    def __init__(self, files: Files) -> None:
        self._files, lines = files, files.required("plpeta.dat")
        head = lines.record("the number of stages and their unit of time")
        stages = [lines.record("a stage") for _ in range(head.whole(low=1, high=8784))]
        lines.close()
        if (unit := head.text(1, default="H")[0].upper()) not in _HOURS_BY_UNIT:
            refuse(head.where, f"gives '{head.text(1)}' as the unit of time. Give H, D, S or M.")
        self.count, self._have_repeats = len(stages), set[str]()
        self.hydro_month: Ints = np.array([stage.whole(1, 1, 12) - 1 for stage in stages])
        """[stage] from 0, which is April."""
        self.present_value = _present_values(stages)
        files.note(
            "plpeta.dat", "FDesh is left out: OSCAR learns how inflows persist from the simulations, in every stage."
        )
        self._read_blocks(stages, _HOURS_BY_UNIT[unit])
        self.stage_hours: Floats = self.hours.sum(axis=1)
        self._check_hours(stages, _HOURS_BY_UNIT[unit])
        first_day, holds_hour = self._read_hours()
        months = tuple(((self.hydro_month + _APRIL - 1) % 12 + 1).tolist())
        first_day = first_day or datetime.date(_UNDATED_YEAR, months[0], 1)
        discounts = (*(self.present_value[1:] / self.present_value[:-1]).tolist(), 1.0)
        self.calendar = Calendar(
            first_day.year, self.count, 0, self.count, self.count, months, 1.0, discounts, first_day
        )
        names = [str(block + 1) for block in range(self.hours.shape[1])]
        self.blocks = Blocks.of(names, hours=self.hours, holds_hour=holds_hour)

    def _read_blocks(self, stages: list[Record], unit_hours: int) -> None:
        if lines := self._files.optional("plpblo.dat"):
            stage, hours = self._listed_blocks(lines)
        else:
            self._files.note("plpblo.dat", "is missing. As in PLP, each stage is then one block.")
            stage, hours = np.arange(self.count), np.array([each.number(4, low=1e-6) for each in stages])
        kept = np.flatnonzero(hours > 0)
        kept = kept[stage[kept].argsort(kind="stable")]
        self._our_block = np.full(len(stage), -1)
        """By PLP's block: its place among ours, or -1 for one that is left out."""
        self._our_block[kept] = np.arange(len(kept))
        self.stage_of: Ints = stage[kept]
        """[block] over the whole case."""
        for empty in np.setdiff1d(np.arange(self.count), self.stage_of)[:1].tolist():
            refuse(stages[empty].where, f"stage {empty + 1} has no block with hours in plpblo.dat. Give it one.")
        self.block_count, self._block_hours = len(kept), hours[kept] * unit_hours
        self._place = np.arange(self.block_count) - self.stage_of.searchsorted(self.stage_of)
        self.hours: Floats = np.zeros((self.count, self._place.max() + 1))
        """[stage, block]"""
        self.hours[self.stage_of, self._place] = self._block_hours

    def _listed_blocks(self, lines: Lines) -> tuple[Ints, Floats]:
        """The stage and the length of each. One that is left out has no length."""
        rows = lines.rows(lines.record("the number of blocks").whole(low=1), 3, "a block", has_labels=True)
        lines.close()
        number, stage, length = rows.values.T
        if (wrong := (number != np.arange(len(number)) + 1) | (length < 0)).any():
            refuse(rows.where(int(wrong.argmax())), "blocks must count up from 1, and have 0 hours or more. Mend it.")
        outside = rows.is_outside(1, self.count)
        rows.odd(outside, "unknown stages", f"names a stage beyond the case's {self.count}, so the block is left out.")
        rows.odd(length == 0, "empty blocks", "has no hours, so the block is left out.")
        return np.where(outside, 0, stage - 1).astype(int), np.where(outside, 0.0, length)

    def _check_hours(self, stages: list[Record], unit_hours: int) -> None:
        """PLP asks only that the totals agree."""
        lengths = zip(stages, self.stage_hours / unit_hours, strict=True)
        stated = unit_hours * np.array([stage.number(4, default=length) for stage, length in lengths])
        for place in np.flatnonzero(np.abs(stated - self.stage_hours) > 1e-6).tolist():
            told = f"gives {stated[place]:g} hours, and its blocks {self.stage_hours[place]:g}."
            if abs(stated.sum() - self.stage_hours.sum()) > 1e-6:
                refuse(stages[place].where, f"{told} Make them agree.")
            stages[place].odd("hours", f"{told} Those of the blocks hold.")

    def _read_hours(self) -> tuple[datetime.date | None, Flags | bool]:
        """The first day, and [stage, block, hour] which block each hour is in.

        PLP itself does not read this file, so one that does not fit the case must not stop the import.
        """
        first_day = None
        try:
            if lines := self._files.optional("indhor.csv"):
                lines.skip_headings()
                rows = lines.rows(None, 5, "year, month, day, hour and block")
                first_day = _first_day(rows)
                return first_day, self._holds_hour(rows)
        except InputError as error:
            for problem in error.problems:
                told = f"{problem.message} Until then, hourly weeks take each stage's blocks in their order."
                self._files.notes.odd(problem.where, "hours", told)
        if not first_day:
            told = f"gives no dates, so the case is dated in the year {_UNDATED_YEAR}. Set first_day in case.yaml."
            self._files.note("indhor.csv", told)
        return first_day, False

    def _holds_hour(self, rows: Rows) -> Flags:
        block, rows = self._inside(rows, 4, self._our_block, "block")
        stage = self.stage_of[block]
        wrong = np.bincount(block, minlength=self.block_count) != self._block_hours
        if wrong.any() or (np.diff(stage) < 0).any():
            told = f"must keep the stages in order, and the hours of plpblo.dat (see block {wrong.argmax() + 1})."
            refuse(Where(rows.file), f"{told} Mend it.")
        hour = np.arange(len(block)) - stage.searchsorted(stage)
        holds = np.zeros((*self.hours.shape, hour.max() + 1), dtype=bool)
        holds[stage, self._place[block], hour] = True
        is_daily = holds[stage, self._place[block], hour % 24].all()
        return holds[:, :, : 24 if is_daily else None]

    def by_step(self, values: Floats) -> Floats:
        """[stage, block] from values by block over the whole case. A block that a stage lacks repeats its last."""
        last = np.count_nonzero(self.hours, axis=1)[:, None] - 1
        first = self.stage_of.searchsorted(np.arange(self.count))[:, None]
        return np.asarray(values[first + np.minimum(np.arange(self.hours.shape[1]), last)])

    def means(self, values: Floats) -> Floats:
        """[stage, ...] over each stage's hours, of [block, ...] values. One that is constant is kept exactly."""
        starts = self.stage_of.searchsorted(np.arange(self.count))
        shares = (self._block_hours / self.stage_hours[self.stage_of]).reshape(-1, *[1] * (values.ndim - 1))
        return np.asarray(values[starts] + np.add.reduceat((values - values[starts][self.stage_of]) * shares, starts))

    def varies_within(self, values: Floats) -> bool:
        return bool((values != values[self.stage_of.searchsorted(self.stage_of)]).any())

    def blocks_in(self, rows: Rows, column: int, of_repeats: str = "The later line holds.") -> tuple[Ints, Rows]:
        """The blocks that a column names, and their rows. As in PLP, a row for one that the case lacks is dropped."""
        self._warn_of_repeats(rows, column, "block", of_repeats)
        return self._inside(rows, column, self._our_block, "block")

    def blocks_between(self, first: int, last: int) -> Ints:
        """Ours, of those that PLP numbers from `first` to `last`."""
        places = self._our_block[max(first, 1) - 1 : last]
        return places[places >= 0]

    def stages_in(self, rows: Rows, column: int) -> tuple[Ints, Rows]:
        self._warn_of_repeats(rows, column, "stage", "The later line holds.")
        return self._inside(rows, column, np.arange(self.count), "stage")

    def _warn_of_repeats(self, rows: Rows, column: int, what: str, effect: str) -> None:
        if rows.file not in self._have_repeats and (repeated := rows.is_repeated(column)).any():
            self._have_repeats.add(rows.file)
            told = f"gives a {what} a second time. {effect} So it is in any such place below."
            self._files.notes.odd(rows.where(int(repeated.argmax())), "repeats", told)

    def _inside(self, rows: Rows, column: int, ours: Ints, what: str) -> tuple[Ints, Rows]:
        if (outside := rows.is_outside(column, len(ours))).any():
            told = f"names {what} {rows.values[outside, column][0]:g}, and the case has 1 to {len(ours)}"
            rows.odd(outside, f"unknown {what}s", f"{told}, so the line has no effect.")
            rows = rows.only(~outside)
        places = ours[rows.values[:, column].astype(int) - 1]
        return places[places >= 0], rows.only(places >= 0)


def _present_values(stages: list[Record]) -> Floats:
    """[stage] what a $ of each is worth at the start. It never rises."""
    factors = list[float]()
    for stage in stages:
        factor = stage.number(5, low=1e-9, default=factors[-1] if factors else 1.0)
        if factors and factor < factors[-1]:
            stage.odd("discounts", f"FactTasa is lower than an earlier stage's, and is taken as {factors[-1]:g}.")
        factors.append(max([factor, *factors[-1:]]))
    return 1 / np.array(factors)


def _first_day(rows: Rows) -> datetime.date:
    if not len(rows.lines):
        refuse(rows.file, "lists no hour. Add them.")
    try:
        return datetime.date(*rows.values[0, :3].astype(int).tolist())
    except (ValueError, OverflowError):
        refuse(rows.where(0), "is not a date. Give year, month and day.")
