"""GENDM, first half: each sector's hourly demand on the true calendar, before weather."""

from __future__ import annotations

import calendar as gregorian
import datetime

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.deck.groups import Group
from vmargo.deck.layouts import WEEKS
from vmargo.prepare.context import Context, Names
from vmargo.problems import nearest, refuse

MONTH_STARTS = (1, 5, 9, 14, 18, 22, 27, 31, 35, 40, 44, 48)
_MONTHS = ("ENE", "FEB", "MAR", "ABR", "MAY", "JUN", "JUL", "AGO", "SEP", "OCT", "NOV", "DIC")
_DAYS = ("LUN", "MAR", "MIE", "JUE", "VIE", "SAB", "DOM")
_SPELLINGS = {"SET": "SEP", "MIÉ": "MIE", "SÁB": "SAB"}


def season_starts(group: Group) -> list[int]:
    starts = group.counted("NSA", "JSADEB") if group.has("JSADEB") else list(MONTH_STARTS)
    if not starts or starts[0] != 1 or starts != sorted(set(starts)):
        refuse(group.where("JSADEB"), "JSADEB must start at week 1 and rise. Put the weeks in order.")
    return starts


def to_date(group: Group, key: str, code: int) -> datetime.date:
    """YYMMDD, with years 50 to 99 in the 1900s, or YYYYMMDD."""
    year = code // 10_000
    try:
        return datetime.date(year + (0 if year > 99 else 1900 if year >= 50 else 2000), code // 100 % 100, code % 100)
    except (ValueError, OverflowError):
        refuse(group.where(key), f"{key} has {code:06d}, which is not a date. Write YYMMDD, as in 210501.")


class Loads:
    def __init__(self, context: Context, sectors: Names) -> None:
        self.context, self.sectors, self.group = context, sectors, context.deck.group("PGENDM")
        group = self.group
        self.types = group.get("NTY")
        self.weekday_types = (
            group.values("JTYOR", 7, "a week") if group.has("JTYOR") else [min(d, self.types) for d in range(1, 8)]
        )
        self.special = self._special_days()
        if (highest := max([*self.weekday_types, *self.special.values()])) > self.types:
            refuse(group.where("NTY"), f"NTY is {self.types}, but day type {highest} is used. Raise NTY.")
        self.season = np.searchsorted(season_starts(group), np.arange(1, WEEKS + 1), side="right") - 1
        self.curves = self._typical_curves()
        first = to_date(group, "LDADEB", group.get("LDADEB")).year
        if first > context.years[0] or first + group.get("NAN") <= context.years[-1]:
            described = f"LDADEB and NAN describe {first} to {first + group.get('NAN') - 1}"
            context.problems.error(group.where("NAN"), context.uncovered(described))

    def hourly(self) -> Floats:
        """[step, sector, hour of the week] in MW."""
        context, group = self.context, self.group
        monthly = group.get("BMOENE") == 1
        file = "ESRMO" if monthly else "EDM"
        energy = np.full((len(context.years), len(self.sectors), 12 if monthly else 1), np.nan)
        for row in context.rows_in_study(file, f"BMOENE={int(monthly)}"):
            if (sector := self.sectors.find(row.keys[0], row.where)) is not None:
                energy[row.keys[1] - context.years[0], sector] = row.values * 1000
        context.complete(file, context.by_step(energy[:, :, 0]), self.sectors.names)
        if monthly:
            self._compare_years(energy.sum(axis=2))
        joined = [to_date(group, "LDACNX", code) for code in group.values("LDACNX", len(self.sectors), "ASR")]
        years = []
        for year, wanted in zip(context.years, np.nan_to_num(energy), strict=True):
            days = [datetime.date(year, 1, 1) + datetime.timedelta(day) for day in range(365 + gregorian.isleap(year))]
            load = self._shape(days)
            period = np.array([day.month - 1 if monthly else 0 for day in days])
            self._scale(load, period, wanted, file)
            load *= np.array([[day >= start for start in joined] for day in days])[:, :, None]
            if group.get("BCOUPE"):
                self._set_peak(load, group.get("PDMPRV") * (1 + group.get("XDMPRV")) ** (year - context.years[0]))
            years.append(load[: 7 * WEEKS].reshape(WEEKS, 7, -1, 24).transpose(0, 2, 1, 3).reshape(WEEKS, -1, 168))
        return np.concatenate(years)

    def _special_days(self) -> dict[datetime.date, int]:
        group, special = self.group, {}
        if codes := group.values("LDASL"):
            types = group.values("JTYSL") or [self.weekday_types[5]]
            types = types * len(codes) if len(types) == 1 else group.values("JTYSL", len(codes), "LDASL")
            special = {to_date(group, "LDASL", code): kind for code, kind in zip(codes, types, strict=True)}
        for code in group.values("LDAFE"):
            special[to_date(group, "LDAFE", code)] = group.get("JTYFE", self.weekday_types[6])
        return special

    def _typical_curves(self) -> Floats:
        """[season, day type, sector, hour]"""
        context, seasons = self.context, int(self.season.max()) + 1
        # With fewer than seven types, a day's name stands for the type that JTYOR gives it.
        day_types = dict(zip(_DAYS, range(1, 8) if self.types == 7 else self.weekday_types, strict=True))
        day_types |= {str(kind): kind for kind in range(1, self.types + 1)}
        season_names = {name: index for index, name in enumerate(_MONTHS[:seasons])}
        season_names |= {str(index + 1): index for index in range(seasons)}
        curves = np.full((seasons, self.types, len(self.sectors), 24), np.nan)
        for row in context.deck.rows("PDMTYP", "demand"):
            sector = self.sectors.find(row.keys[0], row.where)
            season, day = (_SPELLINGS.get(key, key).lstrip("0") for key in row.keys[1:])
            if season not in season_names:
                context.problems.error(
                    row.where, f"'{season}' is not one of the {seasons} seasons. {nearest(season, season_names)}"
                )
            elif day not in day_types:
                context.problems.error(row.where, f"'{day}' is not a day type. {nearest(day, day_types)}")
            elif sector is not None:
                curves[season_names[season], day_types[day] - 1, sector] = row.values
        monday = curves[:, [day_types["LUN"] - 1]]
        for sector in np.flatnonzero(np.isnan(monday).any(axis=(0, 1, 3))).tolist():
            season = _MONTHS[min(int(np.isnan(monday[:, 0, sector, 0]).argmax()), 11)]
            context.problems.error(
                context.deck.where("PDMTYP"), f"has no curve for {self.sectors.names[sector]} {season} LUN. Add it."
            )
        return np.nan_to_num(np.where(np.isnan(curves), monday, curves), nan=1.0)

    def _shape(self, days: list[datetime.date]) -> Floats:
        """[day, sector, hour], to scale: each day has its season's curve, at its week's level."""
        week = np.minimum(np.arange(len(days)) // 7, WEEKS - 1)
        kinds = np.array([self.special.get(day, self.weekday_types[day.weekday()]) for day in days]) - 1
        working_mw = self.curves[:, np.array(self.weekday_types[:5]) - 1].mean(axis=(1, 3))
        level = self._given_levels() if self.group.get("BTSEAN") else self._interpolated_levels(working_mw)
        typical = working_mw[self.season]
        factor = np.divide(level, typical, out=np.ones(level.shape), where=typical > 0)
        return np.asarray(self.curves[self.season[week], kinds] * factor[week, :, None])

    def _given_levels(self) -> Floats:
        """[week, sector] from TSEAN."""
        context, levels = self.context, np.full((WEEKS, len(self.sectors)), np.nan)
        for row in context.deck.rows("TSEAN", "BTSEAN=1"):
            if (sector := self.sectors.find(row.keys[0], row.where)) is not None:
                levels[:, sector] = row.values
        for sector in np.flatnonzero(np.isnan(levels[0])).tolist():
            context.problems.error(context.deck.where("TSEAN"), f"has no row for {self.sectors.names[sector]}. Add it.")
        return np.nan_to_num(levels, nan=1.0)

    def _interpolated_levels(self, working_mw: Floats) -> Floats:
        """[week, sector] between the middles of the seasons, from their [season, sector] levels less their growth."""
        weeks = np.arange(WEEKS) + 0.5
        middles = np.bincount(self.season, weeks) / np.bincount(self.season)
        growth = np.array(self.group.values("XDMTYP", len(self.sectors), "ASR"))
        corrected = working_mw / (1 + growth) ** (middles[:, None] / WEEKS)
        return np.stack([np.interp(weeks, middles, levels, period=WEEKS) for levels in corrected.T], axis=1)

    def _scale(self, load: Floats, period: Ints, wanted_mwh: Floats, file: str) -> None:
        for index, wanted in enumerate(wanted_mwh.T):
            found = load[period == index].sum(axis=(0, 2))
            for sector in np.flatnonzero((found == 0) & (wanted > 0)).tolist():
                message = f"the curves of {self.sectors.names[sector]} are zero where {file} gives it energy."
                message += " Give it a shape."
                self.context.problems.error(self.context.deck.where("PDMTYP"), message)
            load[period == index] *= (wanted / np.where(found > 0, found, 1.0))[:, None]

    def _set_peak(self, load: Floats, peak_mw: float) -> None:
        """Stretch the system's load about its mean, which keeps the year's energy."""
        total = load.sum(axis=1)
        mean, swing = total.mean(), total.max() - total.mean()
        stretched = mean + (total - mean) * (peak_mw - mean) / max(swing, 1e-9)
        if peak_mw < mean or swing < 1e-6 or stretched.min() < 0:
            refuse(
                self.group.where("PDMPRV"),
                f"a peak of {peak_mw:.0f} MW does not fit a mean of {mean:.0f} MW and these curves. "
                f"Give one nearer {total.max():.0f}.",
            )
        load *= (stretched / np.maximum(total, 1e-12))[:, None, :]

    def _compare_years(self, monthly_mwh: Floats) -> None:
        """With BMOENE=1 EDM is only a cross-check."""
        context = self.context
        for row in context.rows_in_study("EDM"):
            if (sector := self.sectors.find(row.keys[0], row.where)) is not None:
                months = monthly_mwh[row.keys[1] - context.years[0], sector] / 1000
                if abs(row.values[0] - months) > 0.005 * months + 0.5:
                    context.problems.warn(
                        row.where, f"{row.values[0]:g} GWh has no effect: with BMOENE=1, ESRMO's {months:g} rule."
                    )
