"""The whole case of a year: demand, the corridors, and the supply that is imposed as it was recorded."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from backcast import hydro, thermal
from backcast.parameters import Parameters
from backcast.record import REGIONS, Record, by_week, monthly_by_week

from vmargo.example.text import WEEK_HEADERS, namelist, table
from vmargo.formats.outputs import write_new_files

MARKET = "MER"
_SUBSYSTEMS = {"GBA": MARKET, "BAS": MARKET, "NEA": "YAC", "PAT": "PAN"}
"""Of the regions that are not a subsystem of their own name."""
_CORRIDORS = {
    "CENCUY": (800, 0.015), "CENLIT": (1000, 0.015), "CENNOA": (700, 0.015), "COMMER": (4250, 0.087),
    "COMCUY": (800, 0.087), "LITYAC": (2800, 0.035), "LITMER": (2700, 0.015), "NOAYAC": (300, 0.015),
    "PANCOM": (1000, 0.015),
}  # fmt: skip
"""MW and loss, from section 6.1 of the manual. The record has nine regions, so its 14 subsystems are merged into 8."""
_MONTHS = ("ENE", "FEB", "MAR", "ABR", "MAY", "JUN", "JUL", "AGO", "SEP", "OCT", "NOV", "DIC")
_HOURS = " ".join(f"H{hour:02d}" for hour in range(1, 25))
_RENEWABLES = {
    "EOL": ("wind_gwh", {"PAT": 0.45, "BAS": 0.45, "CEN": 0.05, "NOA": 0.05}),
    "SOL": ("solar_gwh", {"NOA": 0.55, "CUY": 0.35, "CEN": 0.1}),
    "OTR": ("other_gwh", {"CUY": 0.35, "NOA": 0.35, "CEN": 0.15, "GBA": 0.15}),
}
"""By kind: its column, and roughly where its plants stand."""


def case_files(
    record: Record,
    year: int,
    parameters: Parameters,
    gas: thermal.GasRule = "recorded",
    water: hydro.HydroRule = "placed",
) -> dict[str, str]:
    months = record.monthly(year)
    return {
        **_demand(record, year, months.supply_gwh * (1 - parameters.corridor_losses)),
        **_run(year, months, hydro.starting_volumes() if water == "placed" else {}),
        **_renewables(year, months),
        **thermal.files(record, year, parameters, gas),
        **hydro.files(record, year, water),
    }


def write_study(folder: Path, year: int, files: dict[str, str]) -> Path:
    """Writes the case into `folder`/case, and returns the study file that runs it."""
    oscar = {"markov": False, "terminal": hydro.terminal_values()} if "CALQHY" in files else {}
    study = yaml.safe_dump({"name": f"Argentina in {year}", "case": "case", "oscar": oscar}, default_flow_style=None)
    write_new_files(folder / "case", {name: text.encode() for name, text in files.items()})
    write_new_files(folder, {"study.yaml": study.encode()})
    return folder / "study.yaml"


def _demand(record: Record, year: int, gwh: pd.Series) -> dict[str, str]:
    """Each month's energy, which includes exports, pumping and losses, is shared as the regions' daily demand was."""
    regions, daily = list(REGIONS.values()), record.daily(year)
    by_month = daily[regions].groupby(daily.index.month).sum()
    by_month = by_month.div(by_month.sum(axis=1), axis=0).mul(gwh, axis=0)
    curves = [(region, _MONTHS[month - 1], day, mw) for (region, month, day), mw in record.typical_days.iterrows()]
    return {
        "PGENDM": namelist("PGENDM", ARG=regions, ASR=regions, ARGSR=regions, NHE=[5, 30, 91, 42], BMOENE=1, BTSEAN=1),
        "ESRMO": table("REGION ANIO " + " ".join(_MONTHS), [(name, year, by_month[name]) for name in regions], 6),
        "TSEAN": table(
            f"REGION {WEEK_HEADERS}", [(name, by_week(daily[name]) / daily[name].mean()) for name in regions]
        ),
        "PDMTYP": table(f"REGION MES DIA {_HOURS}", curves, 5),
    }


def _run(year: int, months: pd.DataFrame, lakes: dict[str, float]) -> dict[str, str]:
    regions, starts = list(REGIONS.values()), {"ASL": list(lakes), "VSLDEB": lakes.values()} if lakes else {}
    homes = [_SUBSYSTEMS.get(region, region) for region in regions]
    run = namelist("PMARGO", JANDEB=year, JANFIN=year, NIT=0, NCL=1, TVOBLI=1, **starts)
    run += namelist(
        "SYSTEM", ASS=list(dict.fromkeys(homes)), ARGLU=regions, ASSRG=homes, MERCADO=MARKET, ALI=list(_CORRIDORS),
        ASSDLI=[name[:3] for name in _CORRIDORS], ASSFLI=[name[3:] for name in _CORRIDORS],
        PLIMAX=[mw for mw, _ in _CORRIDORS.values()], XPELI=[loss for _, loss in _CORRIDORS.values()],
    )  # fmt: skip
    run += namelist("PARDEF", XDE=100, KDEA=1.5)
    # Imports are offered for nothing, so that all of those on record are taken.
    run += namelist("CONNEX", ACX="IMP", ARGCX="LIT", PCXMAX=3000, KIMS=0, KEXS=0, COMPEXP=1)
    imports = monthly_by_week(months.import_gwh / months.days / 0.024, year)
    return {
        "PMARGO": run,
        "PIMMAX": table(f"ANIO ACX IZZ {WEEK_HEADERS}", [(year, "IMP", 0, imports)]),
        "PEXMAX": table(f"ANIO ACX IZZ {WEEK_HEADERS}", [(year, "IMP", 0, np.zeros(52))]),
    }


def _renewables(year: int, months: pd.DataFrame) -> dict[str, str]:
    others = months.renewable_gwh - months.large_hydro_gwh - months.wind_gwh - months.solar_gwh
    sun = np.sqrt(np.maximum(1 - ((np.arange(24) - 12.8) / 6) ** 2, 0))
    plants, means, shapes = "", [], []
    for kind, (column, shares) in _RENEWABLES.items():
        mw = monthly_by_week(months.assign(other_gwh=others)[column] / months.days / 0.024, year)
        for region, share in shares.items():
            plants += namelist("PARQEO", AEO=kind + region, ARGEO=region, PGEMAX=5000, TIRNVBL=kind)
            means.append((kind + region, 0, 1, share * mw))
            shapes += [(kind + region, week, sun if kind == "SOL" else np.ones(24)) for week in range(1, 53)]
    return {
        "PGENEO": plants,
        "VEOSEM": table(f"NOMBRE JANLU IZZ {WEEK_HEADERS}", means, 6),
        "VEOTYP": table(f"NOMBRE SEM {_HOURS}", shapes),
    }
