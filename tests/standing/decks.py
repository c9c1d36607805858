"""Synthetic cases in VMargo's files which, between them, give every keyword and every file something to do."""

import numpy as np

from tests.tiny import MONTHS, Case, row

YEARS = (2021, 2022)
DAYS = ("LUN", "MAR", "MIE", "JUE", "VIE", "SAB", "DOM")
_WAVE = 1 + 0.2 * np.sin(np.arange(52) / 8)


def weekly(*keys, level):
    return row(*keys, *(level * _WAVE).round(4))


def yearly(*keys, level, chronicles=("",)):
    """`keys` have {year} and {chronicle} in their places."""
    return "".join(
        weekly(" ".join(keys).format(year=year, chronicle=chronicle), level=level * (1 + 0.1 * (chronicle or 0)))
        for year in YEARS
        for chronicle in chronicles
    )


def full_case():
    """Two years, two areas and two chronicles of everything."""
    case = Case().two_areas(capacity=100)
    for add in (_demand, _fleet, _system, _rivers, _lakes):
        add(case)
    case.add("PGENEO", JANDEB=2021, JANFIN=2022, JANDZH=1990, NZE=2)
    farm = {"PGEMAX": 22, "KEO": 1.0, "KEOG": 2.0, "FN": 1.1, "INCERTI": 0.1, "PORCENTAJEPERDIDA": 0.05}
    case.add("PARQEO", AEO="W", ARGEO="A", TIRNVBL="EOL", **farm)
    return case.file(
        OUTAGES="PALIER P2 0.1 50\nLINE BA 0.02\n",
        VEOSEM="".join(weekly("W", 1990, chronicle, level=12 + chronicle) for chronicle in (1, 2)),
        VEOTYP="".join(row("W", week, *range(10, 34)) for week in range(1, 53)),
        EDISPAM=yearly("W {year}", level=80),
        FACT="".join(row(what, year, 0.05) for what in ("DEM TOT", "GAS TOT", "CVP GAS", "TER PTG") for year in YEARS),
    )


def _demand(case):
    case.set("PGENDM", NAN=2, LDADEB=210101, BCOUPE=1, PDMPRV=190.0, XDMPRV=0.02, ARG=["A", "B"], RGTEMPHI=[1, 2])
    case.set("PGENDM", ASR=["A", "B"], ARGSR=["A", "B"], LDACNX=[210101, 210301], NTY=7, JTYOR=[1, 2, 3, 4, 5, 6, 7])
    case.set(
        "PGENDM",
        LDAFE=[210504],
        JTYFE=7,
        LDASL=[210505],
        JTYSL=[6],
        JSADEB=[1, 5, 9, 14, 18, 22, 27, 31, 35, 40, 44, 48],
    )
    case.set("PGENDM", BTSEAN=1, BMOENE=1, BADETE=2, NZD=2, NTE=52, BMONOT=1, NHE=[5, 30, 91, 42], XDMTYP=[0.01, 0.02])
    del case.files["EDM"]
    case.file(
        PDMTYP="".join(
            row(sector, month, day, *(100 - 3 * kind + np.arange(24) * (1 + place / 12)).round(2))
            for sector in "AB"
            for place, month in enumerate(MONTHS)
            for kind, day in enumerate(DAYS)
        ),
        ESRMO="".join(row(sector, year, each=50, count=12) for sector in "AB" for year in YEARS),
        TSEAN=weekly("A", level=1) + weekly("B", level=1),
        COFCUA="".join(row(sector, 1, month, 0.5, -10, 15, 900, 18, 0.02) for sector in "AB" for month in range(1, 13)),
        TEMPHI="".join(
            weekly(chronicle, series, level=12 + 4 * chronicle + series) for chronicle in (1, 2) for series in (1, 2)
        ),
    )


def _fleet(case):
    case.set("PGENTH", JANDEB=2021, JANFIN=2022, NZO=2, JPAM=1).set("COMBUS", UCB="t", ACBTYP=" ")
    case.add("COMBUS", ACB="COAL", WPCI=5.4e6, ACBTYP="CN.", CLASE="CA", JANSCB=[2021, 2022], SCBMAX=[900.0, 800.0])
    case.gas(KAJUS=3, IDTEMP=[1])
    case.palier(
        "P1", 100, {"DO": 60, "GA": 20}, region="B", fuels="2:1OIL,1GAS", second="1 20 0.005 13 0.01", available=80
    )
    case.palier("P2", 200, {"CA": 50}, kind="TV", limits="100 90 0 40", fuels="1:1COAL", available=150)
    case.file(
        SGAAPB=yearly("{year} GAS 0 0 0 0 0 1 52", level=0.3),
        SGAAPM=yearly("{year} GAS", level=0.29),
        SGAAPCOEF="2021 1 GAS 12 20 21 30",
        SGAAPMAX=yearly("{year} GAS", level=0.6),
        SCNAP=yearly("COAL {year} {chronicle}", level=500, chronicles=(1, 2)),
        RPALIER="/2021 3 5 1 60 P2 P2",
        FTRIESGO="A TV 2021 20 0.1 5 0.1",
        CCRESTRI=yearly("P1 {year} p", level=0.3),
        INTER=yearly("TER P2 {year}", level=5),
    )


def _system(case):
    chronicles = dict.fromkeys(("JZZAP", "JZZDM", "JZZTH", "JZZHY", "JZZGA", "JZZCN", "JZZCX", "JZZVI"), (1, 2))
    switches = dict.fromkeys(("TVOBLI", "BCORTE", "BAPPRV", "JTRMAX", "KFRIESGO", "KHRES", "KHRESE", "BZZECR"), 1)
    case.set("PMARGO", ICASO=2, AMARGO="All", AMARG1="inputs", JTEDEB=1, JANFIN=2022, JTEFIN=51, JANFOP=2022, NIT=1)
    case.set(
        "PMARGO", FCL=[1.0, 2.0], SEMAYU=30, ANOAYU=2022, BSKINI=0, ACN=["COAL"], SCNDEB=[100.0], NZZ=2, FZZ=[1.0, 2.0]
    )
    case.set("PMARGO", **chronicles, **switches)
    case.set("SYSTEM", JANSSD=2021, JANSSF=2022, XPELI=[0.02], XDMIMP=[0.1, 0.1], XDHIMP=[0.5, 0.5], MERCADO="A")
    case.set("SYSTEM", PMINPIASS=[1.0, 1.0], ITEFPI=[26, 52], FORPI=[0.02, 0.03], FCMCMT=1.2, FHRVP=3.0)
    case.set("SYSTEM", ARES=["R", "S"], FRES=[1.5, 1.6], ASSRES=["R", "S"])
    case.set("PARDEF", JANDED=2021, JANDEF=2022, ATS=["V"], XTSMAX=[2.0], KTSA=[0.3], KTSB=[0.2], KLIM=0.12)
    case.set("PARDEF", ADE=["SOME", "ALL"], XDE=[10.0, 100.0], KDEA=[0.5, 1.0], KDEB=[0.4, 0.9])
    case.link(JANCXD=2021, JANCXF=2022, PEXMXC=10.0, PIMMXC=5.0, KIMC=0.05, KEXC=0.06, KEXS=0.01, COMPEXP=1)
    case.file(
        XLIN="BA 2021 1 90 80 1 0\nBA 2022 10 70 60 0 0",
        XTRMAX="BA 1 A 2021 1 0.3 20 10 0.5",
        FDMIMP="A 2021 1 5",
        PEXMAX=yearly("{year} X {chronicle}", level=15, chronicles=(1, 2)),
        PIMMAX=yearly("{year} X {chronicle}", level=15, chronicles=(1, 2)),
        PCMAXIPO="2021 X IMP 10 11 12 13",
        TRCONT=yearly("P2 X {year}", level=8),
    )


def _rivers(case):
    surface = {"VSLEVA": [0.0, 1000.0], "SSLEVA": [1.0, 50.0], "EVAPOR": [2.0] * 52}
    limits = {
        "QTUMAX": 60.0,
        "PHYMAX": 100.0,
        "PHYBAS": 2.0,
        "QDERIV": 1.0,
        "XPEHY": 0.01,
        "XHYPOI": 0.8,
        "XHYARG": 0.9,
    }
    case.lake(
        "PIE", site={"ASHAVA": "CHO", "NSK": 5, **surface}, ASHHY2="CHO", JHYMIN=2, JHYMAX=2, NTU=2, PTU=45.0, **limits
    )
    case.set("USINA", JANDEB=2021, JANFIN=2022, AHYTYP="TUR", XTUDIS=0.9, ACENTRAL="STATION", AEMPRESA="OWNER")
    case.lake("CHO", JHYMIN=2, JHYMAX=2, NEMO="SHORT").lake("PBA", JHYMIN=2, VFCZHY=[0.0, 1000.0], ZFCZHY=[0.2, 0.3])
    case.lake("LAG", JHYMIN=1, JHYMAX=1, QFCZHY=[0.0, 100.0], ZFCZHY=[0.3, 0.2]).lake("DIQ", JHYMIN=3)
    case.add("SITIO", ASH="FIC").add("USINA", AHY="FIC", ASHHY1="FIC", ARGHY="A", NTU=1, PTU=9.0, ZHY=0.2, AHYTYP="FIC")
    case.set("PGENHY", JANDEB=2021, JANFIN=2022, JANDZH=1943, NZH=2, QHYTYP="INCREMENTAL", NZT=2, JPAM=1)
    case.set("PGENHY", ASLOPT=["PIE", "CHO"], ASLAYU=["PBA"], ASLCON=["CHO", "PIE", "PBA"])
    case.set("PMARGO", VSLDEB=[500.0] * 5, VSLDEBM=[130.0, 0.0, 0.0, 0.0, 0.0])
    gauged = ("PIE", "CHO", "PBA", "LAG", "FIC")
    case.file(
        QHYAP=weekly(0, "DIQ", 0, 1, level=9)
        + "".join(weekly(1942 + number, site, 1943, number, level=10 * number) for site in gauged for number in (1, 2)),
        QAPPRV="".join(weekly(site, 2021, number, level=7 * number) for site in ("DIQ", "PIE") for number in (1, 2)),
        HDISPAM=yearly("CHO {year}", level=70),
        HYFIC="".join(
            weekly(1942 + n, "FIC", name, name, 1943, n, level=n + len(name)) for name in ("M", "MM") for n in (1, 2)
        ),
    )


def _lakes(case):
    curves = [f"VOL {lake} 2000 2050 2 0 1000\nCOT {lake} 2000 2050 2 100 200\n" for lake in ("PIE", "CHO")]
    curves += ["REN,PIE,PIE,2000,2050,2,0,0.2,0.3\n", "VXC DIQ 2000 2050 1 600\n", "QXC DIQ 2000 2050 1 50\n"]
    rules = {
        "QMINLI": 5,
        "QMAXCH": 80,
        "HCHMIN": 110,
        "QMINPI": 4,
        "QMAXPI": 70,
        "HPAMIN": 105,
        "QMINNQ": 3,
        "PORC": 1.5,
        "FALRNE": 2,
    }
    curves += [row("VAR", name, 2000, 2050, 1, value) for name, value in rules.items()]
    floods = "NCHNIV,1,2\nNPANIV,1,1\n" + "".join(
        row("HCHLIM", month, 130, 145) + row("HPALI2", month, 100) for month in range(1, 14)
    )
    floods += "".join(row(name, 1, 60, 110) for name in ("QSLCHO", "QSLCH2", "QSLCH3", "QSLCH4", "QSLCHV"))
    case.file(
        CALQHY="".join(curves),
        ATECHOPBA=floods,
        QHLMIN="LAG\n" + weekly(level=3),
        QHLMAX="LAG\n" + weekly(level=60),
        VSLMAX="LAG\n" + weekly(level=700),
        VAGUA="/PBA 2021 2022 0\n2021 1 0 1\n1000\n0.01\n/LAG 2021 2022 1\n2021 1 0 2\n500 500\n40 30\n",
        CVB="/CHO 2021 2022 0\n2021 1 0 1\n1000\n0.01\n",
    )


def by_linear_weather():
    case = full_case().set("PGENDM", BADETE=1, BMOENE=0, BTSEAN=0, BMONOT=0, BLOHOR=[*"VVVVVRRRRRRRRRRRRRPPPPPV"])
    case.set("PMARGO", BSKINI=1).set("AGAS", KAJUS=1).set("PGENDM", XDMTYP=[0.02, 0.03])
    return case.file(
        EDM="".join(row(sector, year, 600) for sector in "AB" for year in YEARS),
        AJUSDE=weekly("A", level=1) + weekly("B", level=2),
        DELTAT=weekly(1, level=1) + weekly(2, level=-2),
        SGAAP=yearly("{year} {chronicle} GAS", level=2000, chronicles=(1, 2)),
        VSL="LAG\n" + row(*[0] * 52, 111) + row(*[0] * 52, 222),
        SCN="COAL\n" + row(*[0] * 52, 11) + row(*[0] * 52, 22),
    )


def by_random_demand():
    return full_case().set("PGENDM", BADETE=0, XDMSIG=[0.05, 0.04])


CASES = (full_case, by_linear_weather, by_random_demand)
