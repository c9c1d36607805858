"""PLP's stages and blocks, as the steps of one long year."""

from __future__ import annotations

import datetime

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.importers.plp.files import Files, Rows
from vmargo.problems import Where, refuse
from vmargo.system.time import Blocks, Calendar

_APRIL = 4
"""PLP's month 1."""
_UNDATED_YEAR = 2000


class Stages:
    def __init__(self, files: Files) -> None:
        self._files, lines = files, files.required("plpeta.dat")
        stages = [lines.record("a stage") for _ in range(lines.record("the number of stages").whole(low=1, high=8784))]
        lines.close()
        self.count, self._have_repeats = len(stages), set[str]()
        self.hydro_month: Ints = np.array([stage.whole(1, 1, 12) - 1 for stage in stages])
        """[stage] from 0, which is April."""
        self.present_value: Floats = 1 / np.array([stage.number(5, low=1e-9) for stage in stages])
        for place in np.flatnonzero(np.diff(self.present_value) > 0).tolist():
            refuse(stages[place + 1].where, "FactTasa is lower than the stage before's. Make it rise, or stay.")
        files.note(
            "plpeta.dat", "FDesh is left out: OSCAR learns how inflows persist from the simulations, in every stage."
        )
        self._read_blocks()
        self.stage_hours: Floats = self.hours.sum(axis=1)
        for stage, hours in zip(stages, self.stage_hours, strict=True):
            if abs(stage.number(4) - hours) > 1e-6:
                refuse(stage.where, f"gives {stage.number(4):g} hours, and its blocks {hours:g}. Make them agree.")
        first_day, holds_hour = self._read_hours()
        months = tuple(((self.hydro_month + _APRIL - 1) % 12 + 1).tolist())
        first_day = first_day or datetime.date(_UNDATED_YEAR, months[0], 1)
        discounts = (*(self.present_value[1:] / self.present_value[:-1]).tolist(), 1.0)
        self.calendar = Calendar(
            first_day.year, self.count, 0, self.count, self.count, months, 1.0, discounts, first_day
        )
        names = [str(block + 1) for block in range(self.hours.shape[1])]
        self.blocks = Blocks.of(names, hours=self.hours, holds_hour=holds_hour)

    def _read_blocks(self) -> None:
        lines = self._files.required("plpblo.dat")
        rows = lines.rows(lines.record("the number of blocks").whole(low=1), 3, "a block", has_labels=True)
        lines.close()
        self.stage_of: Ints = rows.places(1, self.count, "stage")
        """[block] over the whole case."""
        self.block_count, steps = len(self.stage_of), np.diff(self.stage_of, prepend=-1)
        wrong = (
            (rows.values[:, 0] != np.arange(self.block_count) + 1)
            | (steps < 0)
            | (steps > 1)
            | (rows.values[:, 2] <= 0)
        )
        if wrong.any() or self.stage_of[-1] != self.count - 1:
            where = rows.where(int(wrong.argmax()) if wrong.any() else -1)
            refuse(
                where, "blocks must count up from 1, have some hours, and cover every stage in order. Mend this one."
            )
        self._place = np.arange(self.block_count) - self.stage_of.searchsorted(self.stage_of)
        self._block_hours = rows.values[:, 2]
        self.hours: Floats = np.zeros((self.count, self._place.max() + 1))
        """[stage, block]"""
        self.hours[self.stage_of, self._place] = self._block_hours

    def _read_hours(self) -> tuple[datetime.date | None, Flags | bool]:
        """The first day, and [stage, block, hour] which block each hour is in."""
        if not (lines := self._files.optional("indhor.csv")):
            told = f"is missing, so the case is dated in the year {_UNDATED_YEAR}. Set first_day in case.yaml."
            self._files.note("indhor.csv", told)
            return None, False
        lines.skip_headings()
        rows = lines.rows(lines.left, 5, "year, month, day, hour and block")
        block = rows.places(4, self.block_count, "block")
        stage = self.stage_of[block]
        if (wrong := np.bincount(block, minlength=self.block_count) != self._block_hours).any() or (
            np.diff(stage) < 0
        ).any():
            told = f"must keep the stages in order, and the hours of plpblo.dat (see block {wrong.argmax() + 1})."
            refuse(Where(lines.file), f"{told} Mend it, or remove it.")
        hour = np.arange(len(block)) - stage.searchsorted(stage)
        holds = np.zeros((*self.hours.shape, hour.max() + 1), dtype=bool)
        holds[stage, self._place[block], hour] = True
        is_daily = holds[stage, self._place[block], hour % 24].all()
        try:
            return datetime.date(*rows.values[0, :3].astype(int).tolist()), holds[:, :, : 24 if is_daily else None]
        except (ValueError, OverflowError):
            refuse(rows.where(0), "is not a date. Give year, month and day.")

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

    def blocks_in(self, rows: Rows, column: int) -> Ints:
        return self._places(rows, column, self.block_count, "block")

    def stages_in(self, rows: Rows, column: int) -> Ints:
        return self._places(rows, column, self.count, "stage")

    def _places(self, rows: Rows, column: int, count: int, what: str) -> Ints:
        if (repeated := rows.repeated(column)) and rows.file not in self._have_repeats:
            self._have_repeats.add(rows.file)
            told = f"gives a {what} a second time. Here and in any such place below, the later line holds."
            self._files.note(str(rows.where(repeated[0])), told)
        return rows.places(column, count, what)
