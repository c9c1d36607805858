"""The example's rivers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from vmargo.arrays import Floats
from vmargo.example.text import (
    CHRONICLES,
    FIRST_CHRONICLE_YEAR,
    WEEK,
    WEEK_HEADERS,
    YEARS,
    by_week,
    namelist,
    persistent_noise,
    table,
)


class _Plant(NamedTuple):
    region: str
    below: str
    machines: int
    mw: float
    kwh_per_m3: float
    river: str
    inflow: float
    """Mean of what the site adds to the river, in m3/s; in GWh a week for a fictitious plant."""
    more: dict[str, Any]


_PLANTS = {
    "ALI": _Plant("COM", "PIE", 4, 262, 0.28, "limay", 260, {}),
    "PIE": _Plant("COM", "PPL", 4, 350, 0.265, "limay", 400, {"JHYMIN": 2, "JHYMAX": 2}),
    "PPL": _Plant("COM", "CHO", 3, 87, 0.067, "limay", 4, {"XHYPOI": 0.6}),
    "CHO": _Plant("COM", "ARR", 6, 200, 0.148, "limay", 8, {"JHYMIN": 2, "JHYMAX": 2}),
    "ARR": _Plant("COM", "", 3, 42, 0.036, "", 0, {"XHYPOI": 0.2}),
    "CH1": _Plant("COM", "PBA", 4, 159, 0.23, "neuquen", 265, {"JANDEB": 2029}),
    "PBA": _Plant("COM", "CHA", 2, 236, 0.178, "neuquen", 15, {"JHYMIN": 2, "JHYMAX": 2}),
    "CHA": _Plant("COM", "", 2, 10, 0.015, "", 0, {"XHYPOI": 0.1}),
    "FUT": _Plant("PAN", "", 4, 118, 0.345, "andes", 255, {"JHYMIN": 3, "PHYBAS": 40}),
    "AME": _Plant("PAN", "", 2, 23, 0.12, "andes", 42, {"XHYPOI": 0.3, "QDERIV": 2}),
    "PKI": _Plant("PAS", "JCE", 3, 120, 0.165, "glacier", 690, {"JANDEB": 2028}),
    "JCE": _Plant("PAS", "", 3, 60, 0.085, "", 0, {"JANDEB": 2029, "XHYPOI": 0.1}),
    "CUY": _Plant("CUY", "", 10, 107, 1.65344, "cuyo", 58, {"XHYPOI": 0.6, "JHYMIN": 1, "JHYMAX": 1}),
    "YAC": _Plant("YAC", "", 20, 155, 0.05, "parana", 14_450, {"XHYPOI": 0.12, "XPEHY": 0.01, "XHYARG": 0.9}),
    "SGD": _Plant("CTM", "", 14, 135, 0.0625, "uruguay", 4_840, {"XHYPOI": 0.7, "XHYARG": 0.5}),
    "URU": _Plant("NEA", "", 2, 60, 0.21, "uruguay", 45, {"XHYPOI": 0.7}),
    "RGT": _Plant("CEN", "RGB", 4, 187.5, 0.417, "sierras", 9, {}),
    "RGB": _Plant("CEN", "", 4, 187.5, 0.566, "", 0, {"AHYTYP": "POP", "ASHHY2": "RGT"}),
    "CEN": _Plant("CEN", "", 100, 1.7, 1, "sierras", 9, {"AHYTYP": "FIC", "XHYPOI": 0.8}),
    "NOS": _Plant("NOS", "", 100, 1.0, 1, "sierras", 6, {"AHYTYP": "FIC", "XHYPOI": 0.6}),
    "NON": _Plant("NON", "", 100, 1.2, 1, "sierras", 6, {"AHYTYP": "FIC", "XHYPOI": 0.6}),
    "COM": _Plant("COM", "", 100, 1.0, 1, "cuyo", 6, {"AHYTYP": "FIC", "XHYPOI": 0.3}),
}
# Lake: volumes, levels, head as a share of the plant's usual one at the lowest and the highest, and km2 when full.
LAKES: dict[str, tuple[Sequence[float], Sequence[float], tuple[float, float], float]] = {
    "ALI": ((0, 388, 742), (692, 698.4, 704.2), (0.93, 1.04), 65),
    "PIE": ((0, 1724, 3895, 6936), (564, 573, 582, 592), (0.8, 1.06), 290),
    "CHO": ((0, 2841, 6142, 10_712), (365, 370, 375, 381), (0.8, 1.07), 820),
    "PBA": ((0, 1150, 2150, 5350), (410, 412, 414, 422), (0.95, 1.01), 400),
    "CH1": ((0, 900, 2000), (605, 615, 623), (0.9, 1.05), 150),
    "FUT": ((0, 1205, 2486), (465, 480, 494.5), (0.85, 1.07), 90),
    "PKI": ((0, 900, 1800), (169, 173, 177), (0.95, 1.03), 240),
    "CUY": ((0, 600), (1, 100), (1, 1), 0),
    "ARR": ((0, 40), (314, 315.5), (1, 1), 0),
    "RGT": ((0, 82, 168), (860.4, 868.8, 875.9), (1, 1), 0),
    "RGB": ((0, 15, 29), (677.5, 686.4, 690.7), (1, 1), 0),
}
OPTIMISED = ("CHO", "PBA", "PIE", "ALI", "CUY", "FUT", "PKI", "CH1")
# River: its months relative to its mean, the deviation of its logarithm, and how it follows the Comahue's and the
# Plata basin's weather.
_RIVERS = {
    "limay": ((0.65, 0.45, 0.35, 0.38, 0.7, 1.3, 1.6, 1.5, 1.35, 1.4, 1.35, 1.0), 0.42, 0.95, 0.1),
    "neuquen": ((0.6, 0.35, 0.28, 0.3, 0.8, 1.4, 1.45, 1.25, 1.15, 1.6, 1.75, 1.15), 0.55, 0.85, 0.2),
    "andes": ((0.9, 0.7, 0.55, 0.65, 1.1, 1.35, 1.25, 1.15, 1.0, 1.05, 1.2, 1.1), 0.36, 0.6, 0.0),
    "glacier": ((1.3, 1.65, 1.8, 1.55, 1.2, 0.85, 0.6, 0.47, 0.4, 0.45, 0.65, 0.95), 0.15, 0.1, 0.0),
    "cuyo": ((1.85, 1.4, 1.0, 0.7, 0.62, 0.58, 0.55, 0.55, 0.6, 0.85, 1.4, 1.9), 0.33, 0.5, 0.2),
    "sierras": ((1.6, 1.8, 1.7, 1.2, 0.8, 0.6, 0.55, 0.5, 0.5, 0.65, 0.9, 1.2), 0.4, 0.0, 0.2),
    "parana": ((1.09, 1.15, 1.06, 1.01, 0.93, 0.97, 0.92, 0.88, 0.88, 1.07, 1.03, 1.01), 0.24, 0.0, 0.85),
    "uruguay": ((0.6, 0.59, 0.62, 0.97, 1.15, 1.26, 1.21, 1.04, 1.22, 1.48, 1.05, 0.74), 0.8, 0.1, 0.7),
}
_MEMORY = ((0.62, 0.78), (0.38, 0.975))
_FLOOD_DRAWDOWN = (0, 0, 0.3, 0.65, 1, 1, 1, 1, 0.75, 0.5, 0.25, 0, 0)
"""How far the flood level lies under the full level, at the start of each month and of the next January."""


def files(random: np.random.Generator) -> dict[str, str]:
    comahue, plata = persistent_noise(random, *_MEMORY), persistent_noise(random, *_MEMORY)
    rivers = {}
    for name, (months, deviation, south, east) in _RIVERS.items():
        own = np.sqrt(1 - south**2 - east**2) * persistent_noise(random, *_MEMORY)
        flow = by_week(months) * np.exp(deviation * (south * comahue + east * plata + own))
        rivers[name] = flow / flow.mean()
    whole = {name: np.sum([rivers[site.river] * site.inflow for site in _basin(name)], axis=0) for name in _PLANTS}
    history, stations, availability = [], [], []
    for name, plant in _PLANTS.items():
        for chronicle, flow in enumerate(whole[name] if plant.river else ()):
            keys = FIRST_CHRONICLE_YEAR + chronicle, name
            history.append((*keys, FIRST_CHRONICLE_YEAR, chronicle + 1, flow))
            for part, share in enumerate((0.65, 0.35) if plant.more.get("AHYTYP") == "FIC" else (), 1):
                stations.append(
                    (*keys, f"{name}{part}HI", f"CENTRAL_{part}", FIRST_CHRONICLE_YEAR, chronicle + 1, flow * share)
                )
        for year in YEARS:
            overhaul = np.isin(WEEK, np.arange(4) + random.integers(9, 17))
            availability.append(
                (name, year, (88 if name in ("YAC", "SGD") else 82) - overhaul * 100 / max(plant.machines, 4))
            )
    limay = {name: sum(site.inflow for site in _basin(name)) for name in ("ALI", "PIE", "PPL", "CHO")}
    forecast = [(name, YEARS[0], 0, np.where(WEEK <= 2, 0.6 * mean, -1)) for name, mean in limay.items()]
    return {
        "PGENHY": _pgenhy(),
        "QHYAP": table(f"ANIO ASH JANLU NZHAP {WEEK_HEADERS}", history, 6),
        "QAPPRV": table(f"ASH ANIO IZH {WEEK_HEADERS}", forecast),
        "HYFIC": table(f"ANIO ASH NOMB DESC JANLU NZHAP {WEEK_HEADERS}", stations),
        "HDISPAM": table(f"GRUPO ANIO {WEEK_HEADERS}", availability),
        "CALQHY": _calqhy(),
        "ATECHOPBA": _attenuation(),
        "VAGUA": _declared_values(),
        "QHLMIN": _block("CUY", by_week([35, 33, 28, 22, 14, 12, 12, 20, 25, 30, 33, 35])),
        "QHLMAX": _block("CUY", np.full(52, 400.0)),
        "VSLMAX": _block("PBA", np.full(52, 4954.0)),
    }


def _basin(name: str) -> list[_Plant]:
    """The sites whose inflows pass a site, itself included."""
    above = [site for upper, plant in _PLANTS.items() if plant.below == name for site in _basin(upper)]
    return [site for site in (*above, _PLANTS[name]) if site.river]


def _block(name: str, values: Floats) -> str:
    return f"{name}\n" + " ".join(f"{value:.0f}" for value in values) + "\n"


def _record(*cells: Any) -> str:
    flat = [item for cell in cells for item in ([cell] if isinstance(cell, str | int | float) else cell)]
    return ",".join(item if isinstance(item, str) else f"{item:.6g}" for item in flat) + "\n"


def _pgenhy() -> str:
    text = namelist(
        "PGENHY", JANDEB=YEARS[0], JANFIN=YEARS[-1], JANDZH=FIRST_CHRONICLE_YEAR, NZH=CHRONICLES, NZT=0, JPAM=1,
        NSLOPT=len(OPTIMISED), ASLOPT=OPTIMISED, QHYTYP="WHOLE",
    )  # fmt: skip
    for number, (name, plant) in enumerate(_PLANTS.items()):
        site: dict[str, Any] = {"ASH": name} | ({"ASHAVA": plant.below} if plant.below else {})
        if name in LAKES:
            volumes, _, _, km2 = LAKES[name]
            site |= {"BSHSTO": 1, "NSK": 10, "VSHMAX": volumes[-1]}
            if km2:
                evaporation = by_week([8.5, 8.3, 6, 3.8, 2, 1.5, 1.4, 2.1, 3.3, 5, 7.1, 8.4]) * (
                    1 if plant.region == "COM" else 0.4
                )
                site |= {
                    "NFCEVA": 2,
                    "VSLEVA": [0, volumes[-1]],
                    "SSLEVA": [0.65 * km2, km2],
                    "NTEEVA": 52,
                    "EVAPOR": evaporation.round(2),
                }
        machine = {"NTU": plant.machines, "PTU": plant.mw, "QTUMAX": round(1.04 * plant.mw / 3.6 / plant.kwh_per_m3, 2)}
        usina = {
            "AHY": name,
            "AHYTYP": "TUR",
            "ASHHY1": name,
            "ASHHY2": plant.below or " ",
            "ARGHY": plant.region,
            **machine,
        }
        usina |= {
            "ZHY": plant.kwh_per_m3,
            "ACENTRAL": f"{name}HI",
            "AEMPRESA": f"HID{number % 5 + 1:02d}",
            **plant.more,
        }
        text += namelist("SITIO", **site) + namelist("USINA", **usina)
    return text


def _calqhy() -> str:
    def record(kind: str, name: str, values: Any, neighbour: str = " ", top: Sequence[float] = ()) -> str:
        return _record(kind, name, neighbour, 2000, 2050, len(values), top, values)

    text = record("VAR", "IMOTE", np.searchsorted([1, 5, 9, 14, 18, 22, 27, 31, 35, 40, 44, 48], WEEK, side="right"))
    winter = by_week([0, 0.2, 0.6, 0.9, 1, 1, 1, 0.9, 0.6, 0.2, 0, 0])
    for name, values in {
        "HCHMIN": (372 - 2 * winter).round(2),
        "HPAMIN": np.full(52, 576.0),
        "HPBMIN": (413 - winter).round(2),
        "QMINLI": (340, 330, 330, 300, 270, 270, 270, 270, 280, 300, 330, 340),
        "QMINPI": (300, 290, 290, 270, 250, 250, 250, 250, 260, 280, 300, 300),
        "QMINNQ": (140, 125, 120, 110, 75, 75, 80, 85, 120, 125, 130, 140),
        "QMAXCH": (900, 900, 900, 900, *[1200] * 8),
        "QMAXPI": (900, 900, 900, 900, *[1400] * 8),
        "QMAXPB": (400, 400, 400, 400, *[590] * 8),
        "FALRNE": (20, 30, 10, 10, 30, 20, 15, 35, 15, 30, 30, 20),
        "PORC": (3,),
    }.items():
        text += record("VAR", name, values)
    for name, (volumes, levels, (low, high), _) in LAKES.items():
        text += record("VOL", name, volumes) + record("COT", name, levels)
        energy = _PLANTS[name].kwh_per_m3 * np.interp(levels, (levels[0], levels[-1]), (low, high))
        if name == "ALI":
            text += record("REN", name, energy, "PIE", [4450]) + record("REN", name, 0.96 * energy, "PIE", [6937])
        elif low < high:
            text += record("REN", name, energy, name, [0])
    for name, flows, kwh_per_m3 in (
        ("YAC", (0, 8000, 13_000, 20_000, 30_000, 55_000), (0.049, 0.051, 0.0516, 0.048, 0.043, 0.03)),
        ("SGD", (0, 2500, 5000, 10_000, 15_000, 25_000), (0.07, 0.0675, 0.0645, 0.0575, 0.05, 0.039)),
    ):
        text += record("CAU", name, flows) + record("REN", name, kwh_per_m3, name, [0])
    return text + record("VXC", "FUT", (2486 - 300 * winter).round()) + record("QXC", "FUT", np.full(52, 1100.0))


def _attenuation() -> str:
    text = _record("NRSM", 13, (1, 5, 9, 14, 18, 22, 27, 31, 35, 40, 44, 48, 53))
    for count, name, full, drop in (
        ("NCHNIV", "HCHLIM", 381, 3),
        ("NPANIV", "HPALI2", 592, 6),
        ("NPBNIV", "HPBLIM", 421, 4),
    ):
        text += _record(count, 1, 3)
        for month, depth in enumerate(_FLOOD_DRAWDOWN, 1):
            text += _record(name, month, full - 0.2 - drop * depth * np.array([1, 0.6, 0.25]) + [0, 0.05, 0.1])
    for name in ("QSLCHO", "QSLCH2", "QSLCH3", "QSLCH4", "QSLCHV"):
        text += "".join(_record(name, row + 1, (1050, 1400, 1900, 1900, 3100)[row : row + 3]) for row in range(3))
    return text + _record("QSLPBA", 1, (500, 800, 1500))


def _declared_values() -> str:
    """The pumped pair and a compensating pond, which OSCAR does not value. The pond's table is chained."""
    years = f"{YEARS[0]} {YEARS[-1]}"
    return (
        f"/RGT {years} 1\n{YEARS[0]} 1 0 3\n56 56 56\n230 120 45\n"
        f"/RGB {years} 0\n{YEARS[0]} 1 0 2\n20 9\n0.002 0.0\n"
        f"/ARR {years} 1\n{YEARS[0]} 1 2 2\n6000 4712\n20 20\n90 70\n50 35\n"
    )
