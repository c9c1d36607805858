"""The example's PMARGO: the run, the network, shortage and trade."""

from __future__ import annotations

import numpy as np

from vmargo.example.demand import REGIONS
from vmargo.example.hydro import LAKES
from vmargo.example.text import CHRONICLES, WEEK_HEADERS, WINTER, YEARS, namelist, persistent_noise, table

_RESERVE_AREAS = {
    "CEN": "CCN", "COM": "COM", "CUY": "CCN", "LIT": "MER", "MER": "MER", "NOA": "CCN", "NON": "CCN",
    "PAC": "COM", "PAN": "COM", "PAS": "COM", "YAC": "MER", "ZCC": "MER", "ZCP": "MER", "ZRO": "MER",
}  # fmt: skip
# Line: MW and loss.
_LINES = {
    "CENCUY": (1000, 0.015), "CENLIT": (1500, 0.015), "CENNOA": (1000, 0.015), "COMMER": (4900, 0.087),
    "COMCUY": (1000, 0.087), "LITYAC": (2800, 0.035), "LITZRO": (3200, 0.015), "MERZCC": (2870, 0.0),
    "MERZRO": (2800, 0.0), "NOANON": (700, 0.0), "NONYAC": (600, 0.015), "PANCOM": (1000, 0.015),
    "ZCPZRO": (1700, 0.0), "PACPAN": (1000, 0.015), "PASPAC": (1000, 0.015),
}  # fmt: skip
_START_LEVELS = {"ALI": 703.0, "PIE": 588.0, "CHO": 378.5, "PBA": 418.0, "FUT": 490.0}
_START_SHARES = {"CH1": 1.0, "PKI": 1.0, "CUY": 0.6, "ARR": 0.5, "RGT": 0.7, "RGB": 0.5}


def files(random: np.random.Generator) -> dict[str, str]:
    rotation = range(1, CHRONICLES + 1)
    run = namelist(
        "PMARGO", AMARGO="Synthetic Argentina-like example", JANDEB=YEARS[0], JTEDEB=1, JANFIN=YEARS[1], JTEFIN=52,
        JANFOP=YEARS[-1], NIT=1, NCL=5, FCL=[14, 14, 14, 14, 16], TVOBLI=1, BCORTE=0, BZZECR=0, BAPPRV=1, JTRMAX=1,
        KFRIESGO=1, KHRES=1, KHRESE=1, SEMAYU=52, ANOAYU=YEARS[-1], NSL=len(LAKES), ASL=list(LAKES),
        VSLDEB=[_START_SHARES.get(name, 0) * volumes[-1] for name, (volumes, *_) in LAKES.items()],
        VSLDEBM=[_START_LEVELS.get(name, 0) for name in LAKES], NCN=1, ACN="CAN", SCNDEB=80_000, NZZ=CHRONICLES,
        JZZAP=rotation, JZZDM=rotation, JZZGA=rotation, JZZVI=rotation, JZZCX=rotation,
    )  # fmt: skip
    run += _system(YEARS[0], YEARS[2], 0) + _system(YEARS[3], YEARS[-1], 600)
    run += namelist(
        "PARDEF", JANDED=YEARS[0], JANDEF=YEARS[-1], NTS=1, ATS="RTS", XTSMAX=1.6, KTSA=0.45, KTSB=0.24, KLIM=0.24,
        NDE=3, ADE=["FA1", "FA2", "FA3"], XDE=[5, 10, 100], KDEA=[0.8, 1.1, 1.5], KDEB=[0.45, 0.7, 1.5],
    )  # fmt: skip
    run += namelist(
        "CONNEX", JANCXD=YEARS[0], JANCXF=YEARS[-1], NCX=3, ACX=["GAR", "URU", "PAR"], ARGCX=["YAC", "CTM", "YAC"],
        PCXMAX=[2000, 700, 80], PEXMXC=[200, 0, 0], PIMMXC=[0, 0, 20], KIMC=[0, 0, 0.05], KEXC=[0.06, 0, 0],
        KIMS=[0.11, 0.135, 0.12], KEXS=[0.036, 0.03, 0], COMPEXP=[1, 0, 1],
    )  # fmt: skip
    # Brazil has power to spare when its own rivers are high, and asks for some when they are low.
    spare = persistent_noise(random, (0.4, 0.8), (0.6, 0.97))
    offers, requests = [], []
    for year in YEARS:
        for chronicle, wet in enumerate(spare, 1):
            offers.append((year, "GAR", chronicle, np.clip(750 + 500 * wet, 0, 2000).round(-1)))
            requests.append((year, "GAR", chronicle, np.clip(-600 * wet - 200, 0, 1000).round(-1) * ~WINTER))
        offers += [(year, "URU", 0, np.full(52, 150)), (year, "PAR", 0, np.full(52, 80))]
        requests += [(year, "URU", 0, np.full(52, 100)), (year, "PAR", 0, np.zeros(52))]
    first = YEARS[0]
    return {
        "PMARGO": run,
        "PIMMAX": table(f"ANIO ACX IZZ {WEEK_HEADERS}", offers),
        "PEXMAX": table(f"ANIO ACX IZZ {WEEK_HEADERS}", requests),
        "PCMAXIPO": table("ANIO ACX TIP BH1 BH2 BH3 BH4", [(first, "GAR", "IMP", [1800, 1800, 2000, 2000])]),
        "XLIN": table("LINEA ANIO SEMANA DIR INV F1 F2", [
            ("LITYAC", first, 1, [60, 100, 1, 0]),
            ("COMMER", first, 14, [80, 80, 0, 0]),
            ("COMMER", first, 18, [100, 100, 0, 0]),
        ]),
        "XTRMAX": table("LIN SEN AREA ANIO SE XTR DIF$ DIF% NUEVO", [("CENCUY", 1, "CUY", first, 1, [0.3, 30, 0, 1])]),
        "FDMIMP": table("REG ANIO SEMANA MW", [("ZTU", first, 1, [-420]), ("NON", first, 1, [-520])]),
        "FACT": table("TIPO DESC ANIO TOT", [("CVP", "DO", YEARS[1], [0.03]), ("GAS", "TOT", YEARS[1], [0.02])]),
    }  # fmt: skip


def _system(first: int, last: int, more_from_comahue: float) -> str:
    return namelist(
        "SYSTEM", JANSSD=first, JANSSF=last, NSS=len(_RESERVE_AREAS), ASS=list(_RESERVE_AREAS),
        NLI=len(_LINES), ALI=list(_LINES), ASSDLI=[name[:3] for name in _LINES], ASSFLI=[name[3:] for name in _LINES],
        PLIMAX=[mw + more_from_comahue * (name == "COMMER") for name, (mw, _) in _LINES.items()],
        XPELI=[loss for _, loss in _LINES.values()], NRGLU=len(REGIONS), ARGLU=list(REGIONS),
        ASSRG=[area for area, *_ in REGIONS.values()], XDMIMP=[float(name in ("ZTU", "NON")) for name in REGIONS],
        XDHIMP=[float(name == "NON") for name in REGIONS], MERCADO="MER", FCMCMT=1.15, FHRVP=3.8,
        NRES=3, ARES=["MER", "CCN", "COM"], FRES=[2, 2, 1], ASSRES=list(_RESERVE_AREAS.values()),
    )  # fmt: skip
