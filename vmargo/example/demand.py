"""The example's demand and temperatures."""

from __future__ import annotations

import numpy as np

from vmargo.example.text import CHRONICLES, WEEK_HEADERS, YEARS, by_week, namelist, persistent_noise, table

# Region: subsystem, GWh in the first year, temperature series.
REGIONS = {
    "CEN": ("CEN", 10_300, 1), "CEO": ("CEN", 1_100, 1), "CEE": ("CEN", 1_100, 1), "COM": ("COM", 5_100, 3),
    "CTM": ("LIT", 900, 1), "CUY": ("CUY", 8_400, 1), "LIT": ("LIT", 16_000, 1), "NEA": ("YAC", 8_700, 2),
    "NON": ("NON", 4_500, 2), "NOR": ("ZRO", 22_000, 1), "NOS": ("NOA", 7_300, 2), "PAC": ("PAC", 1_500, 3),
    "PAN": ("PAN", 3_300, 3), "PAS": ("PAS", 750, 3), "SUR": ("MER", 30_000, 1), "YAC": ("YAC", 1_800, 2),
    "ZCC": ("ZCC", 9_500, 1), "ZCP": ("ZCP", 4_200, 1), "ZRO": ("ZRO", 800, 1), "ZTU": ("MER", 3_600, 1),
}  # fmt: skip
TEMPERATURE_C = (25.9, 25.1, 23.0, 19.3, 15.4, 12.9, 11.9, 13.6, 15.9, 18.3, 21.9, 23.8)
_SERIES_OFFSET_C = {1: 0.0, 2: 3.0, 3: -4.5}
_MONTHLY_LOAD = np.array([1.11, 1.09, 1.04, 0.89, 0.93, 1.04, 1.06, 0.99, 0.94, 0.89, 0.96, 1.03])
_SUMMER_DAY = np.array(
    [98, 92, 88, 85, 83, 82, 81, 84, 89, 95, 100, 104, 108, 112, 115, 115, 114, 112, 107, 104, 108, 111, 108, 104]
)
_WINTER_DAY = np.array(
    [95, 88, 83, 81, 80, 82, 89, 97, 100, 104, 107, 107, 105, 103, 101, 100, 99, 101, 109, 115, 118, 117, 113, 106]
)
_DAYS_IN_MONTH = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_MONTHS = ("ENE", "FEB", "MAR", "ABR", "MAY", "JUN", "JUL", "AGO", "SEP", "OCT", "NOV", "DIC")
_GROWTH = 1.015


def files(random: np.random.Generator) -> dict[str, str]:
    names = list(REGIONS)
    monthly, curves, sensitivities = [], [], []
    for name, (_, gwh, series) in REGIONS.items():
        # The north lives on air conditioning; the south on heating and industry.
        swing = {1: 1.0, 2: 1.3, 3: 0.35}[series]
        shares = (1 + swing * (_MONTHLY_LOAD - 1)) * _DAYS_IN_MONTH
        monthly += [(name, year, gwh * _GROWTH ** (year - YEARS[0]) * shares / shares.sum()) for year in YEARS]
        for month, degrees in enumerate(TEMPERATURE_C):
            warmth = np.clip((degrees - 16) / 9, 0, 1)
            day = 1 + swing * ((warmth * _SUMMER_DAY + (1 - warmth) * _WINTER_DAY) / 100 - 1)
            day = day * gwh / 8.76 * (1 + 0.004 * random.standard_normal(24))
            curves += [
                (name, _MONTHS[month], kind, day * scale) for kind, scale in (("LUN", 1), ("SAB", 0.92), ("DOM", 0.85))
            ]
            # A parabola with its lowest demand at 18.5 °C, in per mille of the usual demand.
            a, usual = 1.7 * swing, degrees + _SERIES_OFFSET_C[series]
            b = -2 * a * (18.5 + _SERIES_OFFSET_C[series])
            # In a summer heat wave, air conditioning lifts the peak far more than the week's energy.
            heat_wave_c, peak_rise = usual + 2 if degrees > 22 else 99, 0.21
            sensitivities.append((name, series, month + 1, [a, b, usual, 1000, heat_wave_c, peak_rise]))
    weather = persistent_noise(random, (0.85, 0.3), (0.15, 0.95))
    temperatures = []
    for series, offset in _SERIES_OFFSET_C.items():
        degrees_c = by_week(TEMPERATURE_C) + offset + 1.8 * weather + 0.6 * random.standard_normal(weather.shape)
        temperatures += [(chronicle + 1, series, row.round(1)) for chronicle, row in enumerate(degrees_c)]
    holidays = [year % 100 * 10_000 + day for year in YEARS for day in (101, 324, 402, 501, 525, 620, 709, 1208, 1225)]
    return {
        "PGENDM": namelist(
            "PGENDM", NAN=len(YEARS), LDADEB=YEARS[0] % 100 * 10_000 + 101, NRG=len(names), ARG=names,
            RGTEMPHI=[series for *_, series in REGIONS.values()], NSR=len(names), ASR=names, ARGSR=names,
            NTY=7, JTYOR=range(1, 8), JTYFE=7, LDAFE=holidays, JTYSL=6,
            LDASL=[year % 100 * 10_000 + 1224 for year in YEARS],
            NSA=12, JSADEB=[1, 5, 9, 14, 18, 22, 27, 31, 35, 40, 44, 48], BMOENE=1, BADETE=2, NZD=CHRONICLES,
            NTE=52, NPO=4, NHE=[5, 30, 91, 42], BMONOT=1,
        ),
        "EDM": table("REGION ANIO DEM", [(name, year, [gwh.sum()]) for name, year, gwh in monthly], 6),
        "ESRMO": table("REGION ANIO " + " ".join(f"MES{month:02d}" for month in range(1, 13)), monthly, 6),
        "PDMTYP": table("REGION MES DIA " + " ".join(f"H{hour:02d}" for hour in range(1, 25)), curves, 5),
        "COFCUA": table("ASR ID MES A B T D TU F", sensitivities, 5),
        "TEMPHI": table(f"IZZ ID {WEEK_HEADERS}", temperatures),
    }  # fmt: skip
