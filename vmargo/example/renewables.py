"""The example's wind and solar plants."""

from __future__ import annotations

import numpy as np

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

# Type: the region of each plant, MW installed, load factor by month, and weekly deviation.
_TYPES = {
    "EOL": (["ZTU"] * 8 + ["PAN"] * 5 + ["PAC"] * 3 + ["COM", "COM", "CEN", "NOS", "PAS", "SUR"], 4_000,
            (0.47, 0.44, 0.43, 0.45, 0.44, 0.47, 0.48, 0.49, 0.47, 0.48, 0.49, 0.49), 0.2),
    "SOL": (["NON"] * 4 + ["CUY"] * 4 + ["NOS", "NOS", "CEN", "NEA"], 1_500,
            (0.33, 0.32, 0.29, 0.26, 0.21, 0.19, 0.2, 0.25, 0.29, 0.33, 0.35, 0.35), 0.07),
}  # fmt: skip


def files(random: np.random.Generator) -> dict[str, str]:
    text = namelist("PGENEO", JANDEB=YEARS[0], JANFIN=YEARS[-1], JANDZH=FIRST_CHRONICLE_YEAR, NZE=CHRONICLES)
    means, shapes, availability, hour = [], [], [], np.arange(24) + 0.5
    for kind, (regions, total_mw, months, deviation) in _TYPES.items():
        sizes, weather = random.uniform(0.5, 1.5, len(regions)), persistent_noise(random, (1.0, 0.15))
        for index, (region, mw) in enumerate(zip(regions, (sizes * total_mw / sizes.sum()).round(), strict=True)):
            name, wind = f"{region}{'EO' if kind == 'EOL' else 'FV'}{index + 1:02d}", kind == "EOL"
            text += namelist(
                "PARQEO", AEO=name, ARGEO=region, PGEMAX=mw, KEO=2.0 if wind else 1.0, KEOG=2.0, FN=0.98,
                INCERTI=0.15 if wind else 0.05, TIRNVBL=kind, PORCENTAJEPERDIDA=0.01,
            )  # fmt: skip
            luck = 1 + deviation * (0.8 * weather + 0.6 * random.standard_normal(weather.shape))
            load = np.clip(by_week(months) * luck, 0.05, 0.9)
            means += [
                (name, FIRST_CHRONICLE_YEAR, chronicle + 1, (mw * row).round(1)) for chronicle, row in enumerate(load)
            ]
            for week in WEEK:
                daylight = 12 + 1.8 * np.cos(2 * np.pi * (week + 1) / 52)
                sun = np.sqrt(np.maximum(1 - ((hour - 13.3) * 2 / daylight) ** 2, 0))
                shapes.append(
                    (
                        name,
                        week,
                        (mw * (0.45 + 0.05 * np.cos(2 * np.pi * (hour - 21) / 24) if wind else 0.8 * sun)).round(1),
                    )
                )
            first_year = YEARS[1] if index == len(regions) - 1 else YEARS[0]
            availability += [(name, year, np.full(52, 97.0 * (year >= first_year))) for year in YEARS]
    return {
        "PGENEO": text,
        "VEOSEM": table(f"NOMBRE JANLU IZZ {WEEK_HEADERS}", means),
        "VEOTYP": table("NOMBRE SEM " + " ".join(f"H{hour}" for hour in range(1, 25)), shapes),
        "EDISPAM": table(f"CENTRAL ANIO {WEEK_HEADERS}", availability),
    }
