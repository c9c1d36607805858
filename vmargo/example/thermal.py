"""The example's thermal fleet and its fuels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vmargo.arrays import Floats
from vmargo.example.text import WEEK, WEEK_HEADERS, WINTER, YEARS, by_week, namelist, table

# Gas region: its electric region, its share of the fleet, and how well it is supplied in winter.
_GASES = {
    "GBA": ("SUR", 9, 0.2), "GBB": ("ZTU", 5, 0.35), "GCC": ("ZCC", 10, 0.2), "GCO": ("COM", 8, 1.6),
    "GCU": ("CUY", 3, 0.45), "GCV": ("CEN", 5, 0.35), "GDC": ("SUR", 7, 0.2), "GDQ": ("CEO", 1, 0.35),
    "GEP": ("ZCP", 7, 0.2), "GGB": ("NOR", 9, 0.2), "GLI": ("LIT", 8, 0.3), "GLO": ("ZRO", 7, 0.25),
    "GMM": ("PAN", 1.5, 1.6), "GMP": ("PAC", 1, 1.6), "GNO": ("NON", 4, 0.85), "GPC": ("PAS", 0.5, 1.6),
    "GPP": ("NOS", 6, 0.7), "GPV": ("NEA", 1, 0.3), "GSN": ("ZRO", 7, 0.25),
}  # fmt: skip
# Type: paliers, MW installed, availability, heat rates, technical minimum, liquid fuel.
_TYPES = {
    "CC": (44, 14_200, 0.73, (1550, 1900), 0.5, "DO"),
    "TV": (28, 4_250, 0.48, (2300, 2900), 0.35, "FON"),
    "TG": (140, 5_300, 0.58, (2250, 3500), 0.0, "DO"),
    "DI": (100, 1_660, 0.88, (2050, 2600), 0.0, "DO"),
}
_DOLLARS_PER_GCAL = {"GA": 14.0, "DO": 84.0, "FO": 58.0, "CA": 30.0, "UR": 4.0}
_WINTER_GAS_PRICE = 1.55
_CLASSES = {"DO": "DO", "FON": "FO", "CAN": "CA", "URA": "UR"}
_CHARGE_CODES = {"GA": "CVGN", "DO": "CVFG", "FO": "CVFG", "CA": "CVCM", "UR": "CVNU"}
_SUMMER_GAS = 0.00155
"""Million m3 a day for each MW of the fleet."""


@dataclass
class _Palier:
    name: str
    kind: str
    region: str
    fuels: list[str]
    mw: float
    heat_rate: float
    availability: float
    minimum: float = 0.0
    units: int = 1
    years: tuple[int, int] = (1995, 2050)

    @property
    def unit_names(self) -> list[str]:
        return [self.name] if self.units == 1 else [f"{self.name}{letter}" for letter in "AB"[: self.units]]


def _fleet(random: np.random.Generator) -> list[_Palier]:
    fleet = [
        _Palier(f"ATOMNU0{index + 1}", "NU", region, ["URA"], mw, 2700, 0.68, 0.9)
        for index, (region, mw) in enumerate((("ZRO", 362), ("ZRO", 745), ("CEN", 648)))
    ]
    fleet.append(_Palier("CARBTV01", "TV", "ZRO", ["CAN", "FON"], 350, 2650, 0.72, 0.4))
    shares = np.cumsum([share for _, share, _ in _GASES.values()])
    for kind, (count, total_mw, availability, heat_rates, minimum, liquid) in _TYPES.items():
        sizes = random.lognormal(0, 0.45, count)
        sizes *= total_mw / sizes.sum()
        homes = np.searchsorted(shares / shares[-1], (sizes.cumsum() - sizes / 2) / total_mw)
        for index, (mw, home) in enumerate(zip(sizes, homes, strict=True)):
            gas, (region, _, winter_supply) = list(_GASES.items())[home]
            # Plants on the gas fields have no second fuel, and many engines have no gas.
            fuels = [gas] if winter_supply > 1.5 else [liquid] if kind == "DI" and index % 5 < 3 else [gas, liquid]
            heat_rate = round(random.uniform(*heat_rates))
            palier = _Palier(
                f"{gas[1:]}{kind}{index + 1:03d}", kind, region, fuels, round(mw, 1), heat_rate, availability, minimum
            )
            palier.units = 2 if kind != "CC" and index % 9 == 4 else 1
            palier.years = (1975, YEARS[2]) if kind == "TV" and index % 9 == 2 else palier.years
            fleet.append(palier)
    for index, (year, gas) in enumerate(zip(YEARS[1:], ("GLI", "GCO", "GBB", "GGB"), strict=True)):
        fleet.append(
            _Palier(f"NUEVCC0{index + 1}", "CC", _GASES[gas][0], [gas, "DO"], 430, 1480, 0.93, 0.5, years=(year, 2060))
        )
    return fleet


def files(random: np.random.Generator) -> dict[str, str]:
    fleet = _fleet(random)
    units, paliers, available, costs = (
        ["# E/S F/S POT. C.ESP FNODO"],
        ["NOM REG TYP %POTE %ENER IMPOS MINIM CB"],
        [],
        [],
    )
    for number, palier in enumerate(fleet, 1):
        classes = [_CLASSES.get(fuel, "GA") for fuel in palier.fuels]
        load, use = (98, 100) if palier.kind == "CC" else (100, 70 if palier.kind == "DI" and number % 4 == 0 else 100)
        fuels = "-".join(
            f"{2 if cost_class == 'FO' else 1}{fuel}" for fuel, cost_class in zip(palier.fuels, classes, strict=True)
        )
        derating = 0.005 if palier.kind in ("CC", "TG") else 0.0
        paliers += [
            f"%{number:03d} {palier.region} {palier.kind} {load} {use} 0 {palier.minimum * palier.mw:.0f} "
            f"{len(classes)}:{fuels}",
            f"#{palier.name} {int(palier.kind != 'NU')} 20.0 {derating} 13.5 {derating / 2} "
            f"{palier.name[:4]} GEN{number % 12 + 1:02d}",
        ]
        codes = "-".join(
            f"{fuel}={_CHARGE_CODES[cost_class]}" for fuel, cost_class in zip(palier.fuels, classes, strict=True)
        )
        for name in palier.unit_names:
            mw, heat_rate = palier.mw / palier.units, palier.heat_rate * random.uniform(0.99, 1.01)
            units.append(
                f"/{name} {palier.years[0]} {palier.years[1]} {mw:.1f} {heat_rate:.0f} {random.uniform(0.98, 1.02):.4f}"
            )
            paliers.append(f"/{name} {len(classes)} :{codes}")
            available += [(name, year, mw * palier.availability * _maintenance(random)) for year in YEARS]
            costs += _costs(name, heat_rate, classes, random.uniform(2, 5) + 6 * (palier.kind in ("TG", "DI")))
    combined = [palier for palier in fleet if palier.kind == "CC" and len(palier.fuels) == 2]
    steam = next(
        palier for palier in fleet if palier.kind == "TV" and palier.region == "ZCC" and palier.years[1] > YEARS[-1]
    )
    field = next(palier for palier in fleet if palier.kind == "CC" and palier.region == "COM")
    forced = f"/{{}} 1 6 1 {0.4 * steam.mw * steam.availability:.0f} {fleet.index(steam) + 1:03d} {steam.name}\n"
    pledges = [
        (palier.name, "GAR", year, np.full(52, round(0.3 * palier.mw)))
        for palier in (*combined[:2], field)
        for year in YEARS
    ]
    northern = next(palier for palier in fleet if palier.kind == "CC" and palier.region == "NON")
    offtakes = [
        (kind, name, year, np.full(52, mw))
        for kind, name, mw in (("HID", "YAC", 250), ("TER", northern.name, 30))
        for year in YEARS
    ]
    restricted = [
        (palier.name, year, "pe"[index % 2], np.full(52, 0.2))
        for index, palier in enumerate(combined[::2])
        for year in YEARS
    ]
    risks = [(region, "CC", YEARS[0], [29, 0.06, 8, 0.03]) for region in ("LIT", "ZRO", "ZCP", "ZCC")]
    return {
        "PGENTH": _pgenth(),
        "TERGRO": "\n".join(units) + "\n",
        "TERPAL": "\n".join(paliers) + "\n",
        "TDISPAM": table(f"GRUPO ANIO {WEEK_HEADERS}", available),
        "CVPD": table("ANIO SEMANA GRUPO CLASE A B G", sorted(costs), 5),
        "RPALIER": "ANIO INICIO FINAL B POTENCIA PALIER\n" + "".join(forced.format(year) for year in YEARS),
        "CCRESTRI": table(f"PALIER ANIO P/E {WEEK_HEADERS}", restricted),
        "FTRIESGO": table("REG TIPO ANIO TMX FMX TMN FMN", risks),
        "TRCONT": table(f"PALIER EXP ANIO {WEEK_HEADERS}", pledges),
        "INTER": table(f"TIPO ID ANIO {WEEK_HEADERS}", offtakes),
        "SCNAP": table(f"COMB ANIO IZC {WEEK_HEADERS}", [("CAN", year, 1, np.full(52, 10_000)) for year in YEARS], 6),
        **_gas(fleet),
    }


def _maintenance(random: np.random.Generator) -> Floats:
    """[week] 1, or 0 for three weeks in autumn or spring."""
    first = random.choice([*range(11, 19), *range(36, 46)])
    return np.where(np.isin(WEEK, range(first, first + 3)), 0.0, 1.0)


def _costs(
    name: str, heat_rate: float, classes: list[str], upkeep: float
) -> list[tuple[int, int, str, str, list[float]]]:
    def cost(cost_class: str, factor: float = 1.0) -> float:
        return round(heat_rate * _DOLLARS_PER_GCAL[cost_class] * factor / 1000 + upkeep, 2)

    rows, free_gas = [], cost(classes[0])
    for cost_class in classes:
        dates = [(year, week) for year in YEARS for week in (18, 40)] if cost_class == "GA" else []
        for year, week in [(YEARS[0], 1), *dates]:
            a = cost(cost_class, _WINTER_GAS_PRICE if week == 18 else 1.0)
            rows.append((year, week, name, cost_class, [a, a if cost_class == "GA" else round(1.05 * a, 2), free_gas]))
    return rows


def _pgenth() -> str:
    text = namelist(
        "PGENTH", JANDEB=YEARS[0], JANFIN=YEARS[-1], NZO=0, JPAM=1, NTT=5,
        ATT=["CC", "NU", "TG", "TV", "DI"], TVPVAL=["11", "10", "00", "11", "00"],
    )  # fmt: skip
    text += namelist(
        "COMBUS", ACB="CAN", UCB="Ton", WPCI=5.4e6, ACBTYP="CN.", JANSCB=YEARS[0], SCBMAX=150_000, CLASE="CA"
    )
    for name, unit, kcal in (("FON", "Ton", 9.8e6), ("DO", "Ton", 1.04e7), ("URA", "Kg", 1.5125e8)):
        text += namelist("COMBUS", ACB=name, UCB=unit, WPCI=kcal, ACBTYP=" ", CLASE=_CLASSES[name])
    return text + "".join(
        namelist("COMBUS", ACB=gas, UCB="Dm3", WPCI=8.4e6, ACBTYP="GAS", CLASE="GA") for gas in _GASES
    )


def _gas(fleet: list[_Palier]) -> dict[str, str]:
    """Homes take the gas first: quotas fall in winter, and further in cold weeks."""
    cold = by_week([0, 0, 0, 0.1, 0.6, 1, 1, 0.85, 0.45, 0.1, 0, 0])
    quotas, floors = [], []
    for gas, (_, _, winter_supply) in _GASES.items():
        for year in YEARS:
            summer = _SUMMER_GAS * sum(p.mw for p in fleet if gas in p.fuels and p.years[0] <= year <= p.years[1])
            base = summer * (2 if winter_supply > 1.5 else 1) * (1 - cold * max(1 - winter_supply, 0))
            thresholds = [0, 0, 0, 0] if winter_supply > 1.5 else [3, 13, 16, 22]
            quotas.append((year, gas, [*thresholds, summer, 18, 39, *base]))
            floors.append((year, gas, np.where(WINTER, 0.1 * summer, -1)))
    return {
        "PAJGAS": namelist("AGAS", KAJUS=2, NGA=len(_GASES), RGAS=list(_GASES), IDTEMP=[1] * len(_GASES)),
        "SGAAPB": table(f"ANIO GAS T1 T2 T3 T4 GMX SINI SFIN {WEEK_HEADERS}", quotas),
        "SGAAPM": table(f"ANIO GAS {WEEK_HEADERS}", floors),
    }
