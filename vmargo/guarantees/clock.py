"""Places the rows of a table in time, however its dates, hours and changes of clocks are written."""

from __future__ import annotations

import dataclasses
import re
import zoneinfo
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vmargo.arrays import Flags, Ints
from vmargo.guarantees.tables import Table
from vmargo.problems import Problems, Where, nearest, refuse

CHILE = "America/Santiago"
HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
_SERIES = ("hydrology", "plant", "bus", "company", "seller", "buyer", "type")


@dataclass(frozen=True)
class Times:
    """Each row's code, and for each code when its period starts. Without a zone or an offset, `utc` is `local`."""

    table: Table
    """Without the rows of an hour that does not exist."""
    codes: Ints
    utc: pd.DatetimeIndex
    local: pd.DatetimeIndex
    step: pd.Timedelta
    """The length of a period: an hour, or a part of one."""
    zone: str | None
    by_ends: bool
    """Whether the times were read as the ends of their periods."""

    def only(self, kept: Flags) -> Times:
        """The rows of some codes."""
        rows, table = kept[self.codes], self.table
        table, codes = dataclasses.replace(table, frame=table.frame[rows]), (kept.cumsum() - 1)[self.codes[rows]]
        return dataclasses.replace(self, table=table, codes=codes, utc=self.utc[kept], local=self.local[kept])

    @property
    def hours(self) -> pd.DatetimeIndex:
        """The start of each code's hour, in UTC."""
        return self.utc - (self.local - self.local.floor("h"))


@dataclass(frozen=True)
class Clock:
    """How times are to be read."""

    day_first: bool = True
    zone: str | None = None

    def __post_init__(self) -> None:
        if self.zone is not None and self.zone not in (zones := zoneinfo.available_timezones()):
            refuse("--time-zone", f"{self.zone} is not a time zone. {nearest(self.zone, [CHILE, *sorted(zones)])}")

    def read(self, table: Table, problems: Problems | None = None, by_ends: bool | None = None) -> Times:
        """With `problems`, a table whose hours are irregular just where Chile's clocks change is read in its time.

        Unless `by_ends` says, times are the ends of their periods in a table that has a 24:00 and no 0:00.
        """
        written = _Written(table, self.day_first, by_ends)
        zone = self.zone
        if zone is None and problems is not None and written.follows(CHILE):
            zone, told = CHILE, f"its hours follow Chile's change of clocks, so they are read in {CHILE}."
            problems.warn(Where(table.file), f"{told} State the zone with --time-zone.")
        return written.placed(zone, problems or Problems())


class _Written:
    """The distinct times of a table, as its wall clock shows them."""

    def __init__(self, table: Table, day_first: bool, by_ends: bool | None) -> None:
        self.table, (self.codes, texts) = table, table.labels("time")
        self.ordinal: Ints | None = None
        """[code] which hour of its day it is, from 0, in a table that numbers them."""
        # Beside whole times, a column of hours only repeats them, or counts them.
        if "hour" in table.frame and not any(re.search(r"[ T](?!0?0:00(:00)?$)\d\d?:\d\d", text) for text in texts):
            texts = self._with_hours(texts)
        stamps = [self._stamp(code, text, day_first) for code, text in enumerate(texts)]
        self.wall = pd.DatetimeIndex([stamp.tz_localize(None) for stamp in stamps]).round("min")
        self.offset = pd.TimedeltaIndex([stamp.utcoffset() if stamp.tzinfo else pd.NaT for stamp in stamps])
        self.days: pd.DatetimeIndex = self.wall.normalize()
        if self.ordinal is not None:
            self.wall = self.days + pd.to_timedelta(self.ordinal, "h")
        minutes = np.append(self.wall.minute - self.wall.minute.min(), 60) if len(self.wall) else [60]
        self.step = pd.Timedelta(minutes=int(np.gcd.reduce(np.array(minutes, dtype=int))))
        ends, starts = (any(re.search(rf"[ T]{hour}:00(:00)?$", text) for text in texts) for hour in ("24", "0?0"))
        self.by_ends = self.ordinal is None and (ends and not starts if by_ends is None else by_ends)
        self.wall -= self.step * int(self.by_ends)

    def _where(self, code: int) -> Where:
        return self.table.where((self.codes == code).argmax())

    def _with_hours(self, days: list[str]) -> list[str]:
        codes, hours = self.table.labels("hour")
        self.codes, pairs = pd.factorize(self.codes * len(hours) + codes)
        day, hour = np.divmod(pairs, max(len(hours), 1))
        if all(":" in text for text in hours):
            return [f"{days[d].removesuffix(' 00:00:00')} {hours[h]}" for d, h in zip(day, hour, strict=True)]
        numbers = [int(match[1]) if (match := re.fullmatch(r"(\d\d?)([.,]0*)?", text)) else 99 for text in hours]
        ordinal = np.array(numbers)[hour] - (0 not in numbers)
        if (ordinal > 24).any():
            code = int((ordinal > 24).argmax())
            refuse(self._where(code), f"hour is '{hours[hour[code]]}'. Give 1 to 24, or 25 on a day that has as many.")
        self.ordinal = ordinal
        return [days[d] for d in day]

    def _stamp(self, code: int, given: str, day_first: bool) -> pd.Timestamp:
        text = given
        if match := re.fullmatch(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4})(.*)", text):
            day, month = (match[1], match[2]) if day_first else (match[2], match[1])
            text = f"{match[3]}-{int(month):02d}-{int(day):02d}{match[4]}"
        text, days = re.subn(r"(?<=[ T])24(?=:00(:00)?($|[Z+ -]))", "00", re.sub(r"^(\d{4})/(\d\d)/", r"\1-\2-", text))
        try:
            return pd.Timestamp(text if re.match(r"(19|2[01])\d\d-\d\d-\d\d", text) else "not a date") + days * DAY
        except ValueError:
            refuse(self._where(code), f"time '{given}' is not a date. Write 2021-10-31 23:00 or 31/10/2021 23:00.")

    def follows(self, zone: str) -> bool:
        """Whether an hour is missing, or has more rows than others, on a day on which that zone's clocks change."""
        if self.offset.notna().any() or not len(self.wall):
            return False
        rows = pd.Series(np.bincount(self.codes, minlength=len(self.wall))).groupby(self.wall.floor("h")).sum()
        hours = pd.date_range(rows.index[0], rows.index[-1], freq="h")
        odd = hours[pd.isna(hours.tz_localize(zone, ambiguous="NaT", nonexistent="NaT"))]
        rows, usual = rows.reindex(hours, fill_value=0), rows.drop(odd, errors="ignore").median()
        has_25 = self.ordinal is not None and bool(self.days[self.ordinal == 24].isin(odd.normalize()).any())
        missing = hours[rows == 0]
        is_short = missing.isin(odd) if self.ordinal is None else missing.normalize().isin(odd.normalize())
        return has_25 or bool(is_short.any() or (rows[odd] > usual).any())

    def placed(self, zone: str | None, problems: Problems) -> Times:
        table, codes, local = self.table, self.codes, self.wall
        utc = pd.DatetimeIndex(self.wall.to_numpy() - self.offset.fillna(0 * HOUR).to_numpy())
        if self.ordinal is not None:
            utc = self._by_ordinals(zone)
        elif zone:
            codes, utc = self._by_wall_clock(zone, utc)
        if (absent := np.asarray(utc.isna())).any():
            code, dropped = int(absent.argmax()), absent[codes]
            told = f"{self.wall[code]:%Y-%m-%d} has 23 hours in {zone}, where {self.wall[code]:%H:%M} does not exist."
            problems.warn(self._where(code), f"{told} The rows of that hour are left out.")
            table = dataclasses.replace(table, frame=table.frame[~dropped])
            codes, utc = ((~absent).cumsum() - 1)[codes[~dropped]], utc[~absent]
        if zone:
            local = utc.tz_localize("UTC").tz_convert(zone).tz_localize(None)
        if table.is_power:
            frame = table.frame.assign(mwh=table.numbers("mwh") * (self.step / HOUR))
            table = dataclasses.replace(table, frame=frame)
        return Times(table, codes, utc, local, self.step, zone, self.by_ends)

    def _by_ordinals(self, zone: str | None) -> pd.DatetimeIndex:
        """Hours count from midnight. On a short day that has an hour 24 they follow the clock, and one is a filler."""
        assert self.ordinal is not None
        start, end = (_in_utc(days, zone, True, "shift_forward") for days in (self.days, self.days + DAY))
        utc, length = start + pd.to_timedelta(self.ordinal, "h"), (end - start) // HOUR
        by_clock = (length < 24) & self.days.isin(self.days[self.ordinal == 23])
        if (beyond := self.ordinal >= np.maximum(length, 24)).any():
            told = f"has an hour 25 on {self.days[int(beyond.argmax())]:%Y-%m-%d}, a day on which clocks do not change"
            refuse(self._where(int(beyond.argmax())), f"{told} in {zone or CHILE}. Give the right --time-zone.")
        return pd.DatetimeIndex(utc.where(~by_clock, _in_utc(self.wall, zone, True)))

    def _by_wall_clock(self, zone: str, stated: pd.DatetimeIndex) -> tuple[Ints, pd.DatetimeIndex]:
        """Of the rows that a series has for a repeated hour, the earlier are of its first time."""
        first, second = (stated.where(self.offset.notna(), _in_utc(self.wall, zone, dst)) for dst in (True, False))
        if first.isna().any():
            code = int(first.isna().argmax())
            cure = "Remove its rows; or, if these times ignore summer time, give a --time-zone that does too."
            refuse(self._where(code), f"the clocks of {zone} skip {self.wall[code]}. {cure}")
        rows, codes = np.flatnonzero((first != second)[self.codes]), self.codes.copy()
        if len(rows):
            codes[rows[self._are_repeats(rows)]] += len(first)
        used, codes = np.unique(codes, return_inverse=True)
        return codes, pd.DatetimeIndex(first.append(second))[used]

    def _are_repeats(self, rows: Ints) -> Flags:
        frame = self.table.frame.iloc[rows].reset_index(drop=True)
        keys = [frame[key].astype(str) for key in (*_SERIES, *self.table.extras) if key in frame]
        alike = frame.groupby([pd.Series(self.codes[rows]), *keys])
        return np.asarray(alike.cumcount() > alike.cumcount(ascending=False))


def _in_utc(wall: pd.DatetimeIndex, zone: str | None, summer: bool, absent: str = "NaT") -> pd.DatetimeIndex:
    if zone is None:
        return wall
    return wall.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent=absent).tz_convert(None)  # type: ignore[arg-type]
