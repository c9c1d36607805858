"""Monthly charges by machine. Situation 0 holds the fixed charges, and each other one its variable charges."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vmargo.arrays import Floats
from vmargo.charges.inputs import RATES, ChargeFiles
from vmargo.deck.fleet import read_paliers
from vmargo.problems import Problems, Where, refuse
from vmargo.results.stored import StoredRun

FORMAT_VERSION = 1
MONTHS = (
    "Enero",
    "Febrero",
    "Marzo",
    "Abril",
    "Mayo",
    "Junio",
    "Julio",
    "Agosto",
    "Septiembre",
    "Octubre",
    "Noviembre",
    "Diciembre",
)
_ADDITIONAL = ("RAGD", "RAFO", "RPM_", "RINV")
_BY_FUEL = {"gas": "CVGN", "coal": "CVCM", "uranium": "CVNU"}
_FILES = {"TER": "sctdClasifMaqTer", "HID": "sctdClasifMaqHid", "REN": "sctdClasifMaqRen"}


@dataclass(frozen=True)
class _Machine:
    kind: str
    name: str
    mwh: dict[tuple[str, str], Floats]
    """By fuel and the rate that pays it, [situation, step]."""
    available_mw: Floats | None = None
    """[step]; hydro stations take theirs from sctdDispMaqHid."""
    share: Floats | None = None
    """[situation, step] of its fictitious plant."""


def _machines(run: StoredRun, files: ChargeFiles, problems: Problems) -> Iterator[_Machine]:
    system = run.system
    hours, steps = system.dispatched_hours, np.array(system.calendar.dispatched)

    def stacked(table: str, column: str, by_block: bool = True) -> Floats:
        situations = map(run.tables, run.situations)
        return np.array([(tables.mwh if by_block else tables.by_week)(table, column) for tables in situations])

    file, units, burners = files.folder.find("TERPAL"), system.units, system.palier_fuels
    records = read_paliers(files.folder.text(file), file, problems) if file else []
    codes = {member.unit: member.charge_codes for record in records for member in record.members}
    thermal = np.array([run.tables(situation).burner_mwh() for situation in run.situations])
    available = units.available_mw[steps % len(units.available_mw)]
    if len(system.paliers) and not len(units):
        refuse("units.csv", "the case has no units, so its paliers cannot be charged. List each palier's machines.")
    for unit, name in enumerate(units.names):
        share = available[:, unit] / np.maximum(available[:, units.palier == units.palier[unit]].sum(axis=1), 1e-12)
        mwh = {}
        for burner in np.flatnonzero(burners.palier == units.palier[unit]):
            fuel, kind = system.fuels.names[burners.fuel[burner]], system.fuels.kind[burners.fuel[burner]]
            code = codes.get(name, {}).get(fuel, "")
            mwh[fuel, code if code in RATES else _BY_FUEL.get(kind, "CVFG")] = thermal[:, :, burner] * share
        yield _Machine("TER", name, mwh, available[:, unit])

    hydro, plants, stations = stacked("hydro", "mw"), system.plants, system.small_stations
    for plant in np.setdiff1d(np.flatnonzero(~plants.pump), stations.plant):
        yield _Machine("HID", str(plants.station[plant]) or plants.names[plant], {("", "CVHI"): hydro[:, :, plant]})
    if len(stations):
        energy, shares, listed = (
            stacked("small_stations", "mwh", False),
            stacked("small_stations", "share", False),
            files.small_stations(),
        )
        for row, name in enumerate(stations.names):
            if name.upper() not in listed:
                problems.error(Where("sctdGenDefHidChicas"), f"lacks {name}, which HYFIC lists. Add it.")
            yield _Machine("HID", name, {("", "CVHI"): energy[:, :, row]}, share=shares[:, :, row])
    output, offered = stacked("renewables", "mw"), stacked("renewables", "available_mw")
    for row, (name, kind) in enumerate(zip(system.renewables.names, system.renewables.kind, strict=True)):
        code = {"wind": "CVEO", "solar": "CVSO"}.get(kind, "CVBD")
        yield _Machine(
            "REN",
            name,
            {("", code): output[:, :, row]},
            system.situations.probability @ offered[:, :, row] / hours.sum(axis=1),
        )


def compute_charges(run: StoredRun, files: ChargeFiles) -> pd.DataFrame:
    """One row a year, situation, machine, fuel, concept and unit, with a column a month."""
    system, calendar, problems = run.system, run.system.calendar, Problems()
    dates = [calendar.date(step) for step in calendar.dispatched]
    years, months = sorted({year for year, _ in dates}), np.array(calendar.months)
    month = np.array([months[week - 1] - 1 for _, week in dates])
    inside = (
        np.array([years.index(year) for year, _ in dates])[:, None] * 12 + month[:, None] == np.arange(12 * len(years))
    ).astype(float)
    to_mean = inside / np.maximum(inside.sum(axis=0), 1)
    # A month's paid hours are shared among all its weeks, so one that is partly dispatched is partly charged.
    paid = (
        inside
        @ np.concatenate([files.paid_hours(year) for year in years])
        / np.bincount(months - 1, minlength=12)[month]
    )
    machines = list(_machines(run, files, problems))
    assigned = {kind: files.assignments(_FILES[kind]) for kind in sorted({machine.kind for machine in machines})}
    base_mw, blocks = files.hydro_mw() if "HID" in assigned else {}, []
    labels: list[tuple[object, ...]] = []

    def add(machine: _Machine, fuel: str, concept: str, unit: str, values: Floats) -> None:
        """`values` is [month] for a fixed charge and [situation, month] for a variable one."""
        situations = range(1, len(values) + 1) if values.ndim > 1 else (0,)
        labels.extend(
            (year, situation, machine.kind, machine.name, fuel, concept, unit)
            for situation in situations
            for year in years
        )
        blocks.append(values.reshape(-1, 12))

    for machine in machines:
        dated = assigned[machine.kind].get(machine.name.upper(), [])
        held = [next((rates for *since, rates in reversed(dated) if tuple(since) <= date), None) for date in dates]
        if None in held:
            problems.error(
                Where(_FILES[machine.kind]),
                f"has no class for {machine.name} in week {dates[0][1]} of {years[0]}. Add a row.",
            )
            continue
        rate, mw = {key: np.array([rates[key] for rates in held if rates]) for key in RATES}, machine.available_mw
        if mw is None:
            given = [
                [power for since, power in base_mw.get(machine.name.upper(), []) if since <= year] for year, _ in dates
            ]
            if not all(given) and rate["CFIJ"].any():
                problems.error(Where("sctdDispMaqHid"), f"has no power for {machine.name} in {years[0]}. Add a row.")
            mw = np.array([powers[-1][index] if powers else 0.0 for powers, index in zip(given, month, strict=True)])
        add(machine, "", "PDisp", "MW", mw @ to_mean)
        add(machine, "", "CF", "coFIJO-$/MWh", rate["CFIJ"] @ to_mean)
        add(machine, "", "CF", "$FIJOS", (mw * rate["CFIJ"] * paid) @ inside)
        concept = "RCV_" if machine.kind == "HID" else "CV"
        for (fuel, code), mwh in machine.mwh.items():
            add(machine, fuel, concept, f"co{concept.rstrip('_')}-$/MWh", rate[code] @ to_mean)
            add(machine, fuel, "MWhDesp", "MWh", mwh @ inside)
            add(machine, fuel, concept, f"${concept.rstrip('_')}", (mwh * rate[code]) @ inside)
        for key in (key for key in _ADDITIONAL if rate[key].any()):
            add(machine, "", key, f"co{key.rstrip('_')}-$/MWh", rate[key] @ to_mean)
            add(
                machine,
                "",
                key,
                f"${key.rstrip('_')}",
                (np.sum(list(machine.mwh.values()), axis=0) * rate[key]) @ inside,
            )
        if machine.share is not None:
            add(machine, "", "Proporción", "%prop", machine.share @ to_mean)
    problems.raise_errors()
    table = pd.DataFrame(labels, columns=["Año", "izz", "Tipo", "Maquina", "id1", "Concepto", "Unidad"])
    table.insert(0, "Caso", system.rules.case_number)
    table[list(MONTHS)] = np.vstack(blocks)
    table.attrs["format_version"] = FORMAT_VERSION
    return table
