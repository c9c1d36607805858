"""Monthly charges by machine. Situation 0 holds the fixed charges, and each other one its variable charges."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from vmargo.arrays import Floats
from vmargo.charges.inputs import ChargeFiles
from vmargo.charges.machines import Machine, Origin, energy_by_origin, machines
from vmargo.deck.fleet import RATES
from vmargo.formats.outputs import Outputs
from vmargo.formats.parquet import copied_to_parquet
from vmargo.formats.spreadsheets import write_csv
from vmargo.problems import Where
from vmargo.results.stored import StoredRun

FORMAT_VERSION = 1
MONTHS = (
    "Enero", "Febrero", "Marzo", "Abril", "Mayo", "Junio",
    "Julio", "Agosto", "Septiembre", "Octubre", "Noviembre", "Diciembre",
)  # fmt: skip
_ADDITIONAL = ("RAGD", "RAFO", "RPM_", "RINV")
_FILES = {"TER": "sctdClasifMaqTer", "HID": "sctdClasifMaqHid", "REN": "sctdClasifMaqRen"}


class _Line(NamedTuple):
    """One concept of one machine."""

    fuel: str
    concept: str
    unit: str
    values: Floats
    """[month of the study]"""


class Charges:
    """Making one checks the sctd files against the run, and raises `InputError` with all that is missing."""

    def __init__(self, run: StoredRun, files: ChargeFiles) -> None:
        self._run, self._files, self._problems = run, files, files.problems
        calendar = run.system.calendar
        self._dates = [calendar.date(step) for step in calendar.dispatched]
        year, week = np.array(self._dates).T
        self._years, self._month = np.unique(year), np.array(calendar.months)[week - 1] - 1
        # [step, month of the study]: multiply values by step into monthly sums, and into monthly means.
        self._sum = ((12 * (year - year[0]) + self._month)[:, None] == np.arange(12 * len(self._years))).astype(float)
        self._mean = self._sum / np.maximum(self._sum.sum(axis=0), 1)
        # A month's paid hours are shared among all its weeks, so one that is partly dispatched is partly charged.
        monthly_hours = np.concatenate([files.paid_hours(year) for year in self._years.tolist()])
        self._paid_hours = self._sum @ monthly_hours / np.bincount(np.array(calendar.months) - 1)[self._month]

        self._machines = machines(run, files)
        self._assigned = {kind: files.assignments(_FILES[kind]) for kind in sorted({m.kind for m in self._machines})}
        self._base_mw = files.hydro_mw() if "HID" in self._assigned else {}
        self._rates = [self._rates_of(machine) for machine in self._machines]
        self._fixed = [list(self._fixed_lines(*paid)) for paid in zip(self._machines, self._rates, strict=True)]
        self._problems.raise_errors()

    def tables(self) -> Iterator[pd.DataFrame]:
        """The fixed charges, then each situation's: a row a machine, fuel, concept, unit and year; a column a month."""
        yield self._table(0, self._fixed)
        for situation in self._run.listed:
            tables = self._run.tables(situation)
            energy, shares = energy_by_origin(tables), tables.by_week("small_stations", "share")
            paid = zip(self._machines, self._rates, strict=True)
            yield self._table(situation + 1, (self._variable_lines(*one, energy, shares) for one in paid))

    def write(self, outputs: Outputs, semicolons: bool = False) -> tuple[str, str]:
        """One situation at a time, as Parquet and as CSV. Returns the names of the two files."""
        names = "charges.parquet", f"C{self._run.system.rules.case_number:03d}scRes.csv"
        outputs.check(names)
        with outputs.writing(names[0]) as parquet, outputs.writing(names[1]) as text:
            write_csv(text, (table.round(4) for table in copied_to_parquet(parquet, self.tables())), semicolons)
        return names

    def _rates_of(self, machine: Machine) -> dict[str, Floats]:
        """Each rate by step."""
        dated = self._assigned[machine.kind].get(machine.name.upper(), [])
        held = [
            next((rates for *since, rates in reversed(dated) if tuple(since) <= date), None) for date in self._dates
        ]
        if None in held:
            year, week = self._dates[0]
            message = f"has no class for {machine.name} in week {week} of {year}. Add a row."
            self._problems.error(Where(_FILES[machine.kind]), message)
        return {key: np.array([rates[key] if rates else 0.0 for rates in held]) for key in RATES}

    def _station_mw(self, name: str, needed: bool) -> Floats:
        dated = self._base_mw.get(name.upper(), [])
        given = [[power for since, power in dated if since <= year] for year, _ in self._dates]
        if needed and not all(given):
            self._problems.error(Where("sctdDispMaqHid"), f"has no power for {name} in {self._years[0]}. Add a row.")
        return np.array(
            [powers[-1][month] if powers else 0.0 for powers, month in zip(given, self._month, strict=True)]
        )

    def _fixed_lines(self, machine: Machine, rates: dict[str, Floats]) -> Iterator[_Line]:
        mw = machine.available_mw
        if mw is None:
            mw = self._station_mw(machine.name, bool(rates["CFIJ"].any()))
        yield _Line("", "PDisp", "MW", mw @ self._mean)
        yield _Line("", "CF", "coFIJO-$/MWh", rates["CFIJ"] @ self._mean)
        yield _Line("", "CF", "$FIJOS", (mw * rates["CFIJ"] * self._paid_hours) @ self._sum)
        concept = _variable_concept(machine)
        for fuel, rate in dict.fromkeys((source.fuel, source.rate) for source in machine.sources):
            yield _Line(fuel, concept, f"co{concept.rstrip('_')}-$/MWh", rates[rate] @ self._mean)
        for key in _ADDITIONAL:
            if rates[key].any():
                yield _Line("", key, f"co{key.rstrip('_')}-$/MWh", rates[key] @ self._mean)

    def _variable_lines(
        self, machine: Machine, rates: dict[str, Floats], energy: dict[Origin, Floats], station_shares: Floats
    ) -> Iterator[_Line]:
        by_rate: dict[tuple[str, str], Floats] = defaultdict(lambda: np.zeros(len(self._dates)))
        for source in machine.sources:
            by_rate[source.fuel, source.rate] += energy[source.origin][:, source.row] * source.share
        concept = _variable_concept(machine)
        for (fuel, rate), mwh in by_rate.items():
            yield _Line(fuel, "MWhDesp", "MWh", mwh @ self._sum)
            yield _Line(fuel, concept, f"${concept.rstrip('_')}", (mwh * rates[rate]) @ self._sum)
        for key in _ADDITIONAL:
            if rates[key].any():
                yield _Line("", key, f"${key.rstrip('_')}", (sum(by_rate.values()) * rates[key]) @ self._sum)
        for source in machine.sources:
            if source.origin == "small_stations":
                yield _Line("", "Proporción", "%prop", station_shares[:, source.row] @ self._mean)

    def _table(self, situation: int, by_machine: Iterable[Iterable[_Line]]) -> pd.DataFrame:
        lines = [(machine, line) for machine, found in zip(self._machines, by_machine, strict=True) for line in found]
        case = self._run.system.rules.case_number
        labels = [
            (case, year, situation, machine.kind, machine.name, line.fuel, line.concept, line.unit)
            for machine, line in lines
            for year in self._years.tolist()
        ]
        table = pd.DataFrame(labels, columns=["Caso", "Año", "izz", "Tipo", "Maquina", "id1", "Concepto", "Unidad"])
        table[list(MONTHS)] = np.reshape([line.values for _, line in lines], (-1, 12))
        table.attrs["format_version"] = FORMAT_VERSION
        return table


def _variable_concept(machine: Machine) -> str:
    return "RCV_" if machine.kind == "HID" else "CV"
