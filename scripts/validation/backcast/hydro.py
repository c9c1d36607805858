"""The files of the rivers. Lakes, curves and concession flows are those that CAMMESA's manual prints."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

import numpy as np
from backcast.record import Record, days_of, monthly_by_week

from vmargo.arrays import Floats
from vmargo.example.text import WEEK_HEADERS, namelist, table

HydroRule = Literal["placed", "recorded"]
"""Whether OSCAR places Comahue's water, or large hydro is held near its recorded months to see what that changes."""
START_SHARE = 0.8
"""How full the lakes are on 1 January, which is not on record. They must end the year as full."""
KEPT_WATER_USD_MWH = 600.0
"""The worth of that water at the end: more than any fuel, and less than shortage."""


class _Dam(NamedTuple):
    below: str
    mw: float
    kwh_per_m3: float
    lake_hm3: float
    flow: float
    """Its whole natural flow, as a share of the Limay's."""
    more: dict[str, Any]


_CONCESSION = {"JHYMIN": 2, "JHYMAX": 2}
_COMAHUE = {
    "ALI": _Dam("PIE", 1050, 0.28, 742, 0.4, {}),
    "PIE": _Dam("PPL", 1400, 0.27, 6936, 1.0, _CONCESSION),
    "PPL": _Dam("CHO", 285, 0.058, 0, 1.0, {"XHYPOI": 0.6}),
    "CHO": _Dam("ARR", 1260, 0.15, 10_712, 1.0, _CONCESSION),
    "ARR": _Dam(" ", 128, 0.038, 0, 1.0, {"XHYPOI": 0.2}),
    "PBA": _Dam(" ", 472, 0.18, 5350, 0.3, _CONCESSION),
}
COMAHUE = tuple(_COMAHUE)
_CONCESSION_FLOWS = {
    "QMINLI": (340, 330, 330, 300, 270, 270, 270, 270, 280, 300, 330, 340),
    "QMINPI": (340, 330, 330, 300, 270, 270, 270, 270, 280, 300, 330, 340),
    "QMINNQ": (160, 140, 140, 140, 85, 85, 90, 95, 140, 140, 140, 160),
    "QMAXCH": (637.5, 412.5, 375, 375, *[1200] * 8),
    "QMAXPI": (637.5, 412.5, 375, 375, *[1400] * 8),
    "QMAXPB": (202.5, 140, 140, 140, *[590] * 8),
}


class _River(NamedTuple):
    """A binational plant without a seasonal lake."""

    published: str
    region: str
    mw: float
    most_m3s: float
    peaking: float
    flows_m3s: tuple[float, ...]
    kwh_per_m3: tuple[float, ...]


_RIVERS = {
    "YAC": _River(
        "Yacyretá", "NEA", 3100, 16_600, 0.1, (0, 8000, 13_000, 17_000, 30_000), (0.0489, 0.0516, 0.0511, 0.05, 0.044)
    ),
    "SGD": _River(
        "Salto Grande", "LIT", 1890, 8300, 0.9,
        (0, 2500, 5000, 10_000, 15_000, 20_000, 25_000), (0.07, 0.0675, 0.0645, 0.0575, 0.05, 0.045, 0.039),
    ),
}  # fmt: skip
_OTHER_PLANTS = {
    "FUT": ("PAT", 538, ("FUTAHI",)),
    "CUY": ("CUY", 1100, ("ADTOHI", "CACHHI", "CCOLHI", "CONDHI", "LREYHB", "NIH1HI", "NIH2HI", "NIH3HI", "PNEGHI")),
    "CEN": ("CEN", 780, ("RGDEHB", "LMO1HI", "CCORHI")),
}
"""Fictitious plants for the rest of the large hydro: region, MW, and the recorded plants that each stands for."""


def terminal_values() -> dict[str, list[list[float]]]:
    """For the study's `oscar.terminal`. It ends a hair under the start, or OSCAR would value the level above too."""

    def kwh_per_m3(name: str) -> float:
        return _COMAHUE[name].kwh_per_m3 + kwh_per_m3(_COMAHUE[name].below) if name in _COMAHUE else 0.0

    return {
        name: [[round(0.999 * START_SHARE * dam.lake_hm3), round(1000 * kwh_per_m3(name) * KEPT_WATER_USD_MWH)]]
        for name, dam in _COMAHUE.items()
        if dam.lake_hm3
    }


def starting_volumes() -> dict[str, float]:
    return {name: START_SHARE * dam.lake_hm3 for name, dam in _COMAHUE.items() if dam.lake_hm3}


def _plant(name: str, region: str, mw: float, kwh_per_m3: float, site: dict[str, Any], **more: Any) -> str:
    plant = {"AHY": name, "ASHHY1": name, "ARGHY": region, "NTU": 1, "PTU": mw, "ZHY": kwh_per_m3}
    return namelist("SITIO", ASH=name, **site) + namelist("USINA", **plant, **more)


def _comahue(record: Record, year: int) -> tuple[str, dict[str, Floats]]:
    """Its inflows are not on record. They take the months of a river next door, and add up to the year's energy."""
    shape = monthly_by_week(record.ralco_m3s(year), year)
    mw_per_m3s = sum(3.6 * dam.kwh_per_m3 * dam.flow for dam in _COMAHUE.values())
    limay_m3s = shape / shape.mean() * _mean_mw(record, year, "Comahue") / mw_per_m3s
    available = record.annual(year, "Disp. Comahue") / record.annual(year, "Pot Inst. Comahue")
    text = ""
    for name, dam in _COMAHUE.items():
        site = {"ASHAVA": dam.below} | ({"BSHSTO": 1, "VSHMAX": dam.lake_hm3, "NSK": 20} if dam.lake_hm3 else {})
        text += _plant(name, "COM", dam.mw, dam.kwh_per_m3, site, ASHHY2=dam.below, XTUDIS=available, **dam.more)
    return text, {name: dam.flow * limay_m3s for name, dam in _COMAHUE.items()}


def _mean_mw(record: Record, year: int, published: str) -> float:
    return record.annual(year, f"Gen. {published}") / len(days_of(year)) / 0.024


def _binational(record: Record, year: int) -> tuple[str, dict[str, Floats]]:
    """The recorded flows make the weeks. Argentina's share is set so that they add up to the year's energy."""
    flows, text = {"YAC": record.parana_m3s(year), "SGD": record.uruguay_m3s(year)}, ""
    for name, river in _RIVERS.items():
        mw_per_m3s = 3.6 * np.interp(flows[name], river.flows_m3s, river.kwh_per_m3)
        whole_mw = np.minimum(mw_per_m3s * np.minimum(flows[name], river.most_m3s), river.mw).mean()
        limits = {
            "PHYMAX": river.most_m3s,
            "XHYPOI": river.peaking,
            "QFCZHY": river.flows_m3s,
            "ZFCZHY": river.kwh_per_m3,
        }
        share = min(_mean_mw(record, year, river.published) / whole_mw, 1.0)
        text += _plant(name, river.region, river.mw, river.kwh_per_m3[2], {}, XHYARG=share, **limits)
    return text, flows


def _others(record: Record, year: int) -> tuple[str, dict[str, Floats]]:
    """The year's energy in GWh a week, shared among regions and months as it was from 2015 to 2019."""
    past = record.hydro_gwh["2015":"2019"]
    usual = {
        name: past[list(plants)].sum(axis=1).groupby(past.index.month).mean()
        for name, (*_, plants) in _OTHER_PLANTS.items()
    }
    scale = record.annual(year, "Gen. Resto Hidro") / sum(gwh.sum() for gwh in usual.values())
    days = days_of(year).month.value_counts().sort_index()
    text = "".join(
        _plant(name, region, mw, 1, {}, AHYTYP="FIC", XHYPOI=0.6) for name, (region, mw, _) in _OTHER_PLANTS.items()
    )
    return text, {name: monthly_by_week(7 * scale * gwh / days, year) for name, gwh in usual.items()}


def _as_recorded(record: Record, year: int) -> dict[str, str]:
    """Every plant as a fictitious one. Comahue takes what the other rivers leave of each month's recorded energy."""
    months, flows = record.monthly(year), _binational(record, year)[1]
    text, gwh = _others(record, year)
    for name, river in _RIVERS.items():
        text += _plant(name, river.region, river.mw, 1, {}, AHYTYP="FIC", XHYPOI=river.peaking)
        turbined = np.minimum(flows[name], river.most_m3s)
        gwh[name] = 0.168 * _mean_mw(record, year, river.published) * turbined / turbined.mean()
    text += _plant("CHO", "COM", record.annual(year, "Disp. Comahue"), 1, {}, AHYTYP="FIC", XHYPOI=0.9)
    total = monthly_by_week(7 * months.large_hydro_gwh / months.days, year)
    gwh["CHO"] = np.clip(total - sum(gwh.values()), 0.15 * total, 0.45 * total)
    scale = total / sum(gwh.values())
    return {
        "PGENHY": namelist("PGENHY", QHYTYP="WHOLE") + text,
        "QHYAP": _qhyap(year, {name: scale * weeks for name, weeks in gwh.items()}),
    }


def _qhyap(year: int, flows: dict[str, Floats]) -> str:
    rows = [(year, name, year, 1, flow) for name, flow in flows.items()]
    return table(f"ANIO ASH JANLU NZHAP {WEEK_HEADERS}", rows, 6)


def files(record: Record, year: int, rule: HydroRule) -> dict[str, str]:
    if rule == "recorded":
        return _as_recorded(record, year)
    text, flows = namelist("PGENHY", QHYTYP="WHOLE", ASLOPT=list(starting_volumes())), {}
    for part in (_comahue, _binational, _others):
        plants, inflows = part(record, year)
        text, flows = text + plants, flows | inflows
    limits = (
        f"VAR,{name},,{year},{year},12,{','.join(map(str, months))}\n" for name, months in _CONCESSION_FLOWS.items()
    )
    return {"PGENHY": text, "QHYAP": _qhyap(year, flows), "CALQHY": "".join(limits)}
