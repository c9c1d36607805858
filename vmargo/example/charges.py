"""The example's files for `vmargo charges`. The rates are invented."""

from __future__ import annotations

import re
from collections.abc import Mapping

from vmargo.example.text import YEARS, table

_CLASSES = """\
RESO,REVI,TIPO,CLAS,CFIJ,RAGD,RAFO,RPM_,RINV,CNCB,CVGN,CVFG,CVBD,CVCM,CVNU,CVHI,CVEO,CVSO
BASE,0,TER,CCGR,9,0.8,0.5,1.6,1,,2.2,3.9,,,,,,
BASE,0,TER,OTRA,12,0.9,0.4,1.9,1,,2.6,4.4,,6.5,18,,,
CONTRATO,0,TER,CCGR,24,,,,,,5,9,,,,,,
BASE,0,HID,HIGR,4,3.6,2.4,0.5,0.4,,,,,,,1.8,,
BASE,0,EOL,EOLI,,,,,,,,,,,,,58,
BASE,0,SOL,SOLA,,,,,,,,,,,,,,55
"""


def files(case: Mapping[str, str]) -> dict[str, str]:
    thermal = ["MAQ ANIO SE RES RV TIPO CLASIFICACION"]
    for unit in re.findall(r"^/(\w+)", case["TERGRO"], re.MULTILINE):
        combined = re.search(r"CC\d+$", unit)
        thermal.append(
            f"{unit} 2015 1 {'CONTRATO' if unit[:2] == 'LI' and combined else 'BASE'} 0 TER "
            f"{'CCGR' if combined else 'OTRA'}"
        )
        thermal += [f"{unit} {YEARS[0]} 32 BASE 0 TER CCGR"] * bool(unit[:2] == "LI" and combined)
    small = sorted(set(re.findall(r"^\d+\t(\w+)\t(\w+)", case["HYFIC"], re.MULTILINE)))
    plants = re.findall(r"AHY ='(\w+)',\n AHYTYP ='TUR'.*?NTU =(\d+),\n PTU =([\d.]+)", case["PGENHY"], re.DOTALL)
    stations = [
        *((site, f"{site}HI", 0.5 * int(count) * float(mw)) for site, count, mw in plants),
        *((*pair, 20) for pair in small),
    ]
    renewables = [
        f"{name} 2015 1 BASE 0 {'SOL SOLA' if 'FV' in name else 'EOL EOLI'}"
        for name in re.findall(r"AEO ='(\w+)'", case["PGENEO"])
    ]
    lines = {
        "sctdClasifMaqTer": thermal,
        "sctdClasifMaqHid": [
            "ASH NOMB ANIO SE RES RV TIPO CLASIFICACION",
            *(f"{s} {n} 2015 1 BASE 0 HID HIGR" for s, n, _ in stations),
        ],
        "sctdClasifMaqRen": ["PALIER ANIO SE RES RV TIPO CLAS", *renewables],
        "sctdGenDefHidChicas": [" ".join(pair) for pair in small],
    }
    return {name: "\n".join(rows) + "\n" for name, rows in lines.items()} | {
        "sctdClasif": _CLASSES,
        "sctdHRP": table(
            "ANIO " + " ".join(f"HsM{month}" for month in range(1, 13)),
            [(year, [390, 342, *[380] * 10]) for year in YEARS],
        ),
        "sctdDispMaqHid": table("MAQUINA ANIO DM1", [(name, 2015, [mw]) for _, name, mw in stations]),
    }
