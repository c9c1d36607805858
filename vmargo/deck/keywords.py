"""Every namelist group and keyword, declared once for the reader, its checks and the docs."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import Any


@dataclass(frozen=True)
class Keyword:
    name: str
    kind: type
    effect: str
    unit: str = ""
    default: Any = None
    """None when the keyword is required, or when `effect` says what stands in for it."""
    many: bool = False
    """Whether it takes a list."""
    low: float = 0.0
    high: float = inf
    acts: bool = True
    """False for the few that are read and do nothing; `effect` then says why."""
    aliases: tuple[str, ...] = ()
    harmless: tuple[str, ...] = ()
    """For one that does not act here but would change VMargo's results: the values that would not."""


def _one(name: str, kind: type, effect: str, unit: str = "", default: Any = None, **more: Any) -> Keyword:
    return Keyword(name, kind, effect, unit, default, **more)


def _list(name: str, kind: type, effect: str, unit: str = "", default: Any = None, **more: Any) -> Keyword:
    return Keyword(name, kind, effect, unit, default, many=True, **more)


def _switch(name: str, effect: str, default: int = 0, high: int = 1) -> Keyword:
    return Keyword(name, int, effect, "", default, high=high)


def _year(name: str, effect: str, default: int | None = None) -> Keyword:
    return Keyword(name, int, effect, "year", default, high=9999)


def _count(name: str, what: str) -> Keyword:
    return Keyword(name, int, f"Number of {what}; checked against the list.")


def _idle(why: str, *names: str, harmless: tuple[str, ...] = ()) -> tuple[Keyword, ...]:
    return tuple(Keyword(name, str, why, many=True, acts=False, harmless=harmless) for name in names)


_PRINTS = "It only switches VMargo's own printed output."
_SPAN = (
    _year("JANDEB", "First year described; must cover the study.", 0),
    _year("JANFIN", "Last year described.", 9999),
)

_PGENDM = (
    _one("NAN", int, "Years described; must cover the study.", "years", 9999),
    _one("LDADEB", int, "First day described; must cover the study.", "YYMMDD", 500101),
    _switch("BCOUPE", "1 sets each year's hourly peak from PDMPRV and XDMPRV, keeping its energy."),
    _one("PDMPRV", float, "System peak of the study's first year.", "MW"),
    _one("XDMPRV", float, "Yearly growth of that peak.", "0.1 = 10%", 0.0, low=-1),
    _count("NRG", "regions"),
    _list("ARG", str, "Names of the regions."),
    _list("RGTEMPHI", int, "TEMPHI series of each region: derates its paliers.", "", 1),
    _count("NSR", "sectors"),
    _list("ASR", str, "Names of the economic sectors."),
    _list("ARGSR", str, "Region of each sector."),
    _list("LDACNX", int, "Day before which each sector has no demand.", "YYMMDD", 500101),
    _one("NTY", int, "Number of day types.", "", 7, low=1, high=7),
    _list("JTYOR", int, "Day type of Monday to Sunday; by default 1 to 7.", low=1, high=7),
    _list("LDAFE", int, "Holidays.", "YYMMDD"),
    _one("JTYFE", int, "Day type of holidays; by default Sunday's.", low=1, high=7, aliases=("ITYFE",)),
    _list("LDASL", int, "Special days.", "YYMMDD"),
    _list("JTYSL", int, "Day type of special days, one for all or one each; by default Saturday's.", low=1, high=7),
    _count("NSA", "seasons"),
    _list("JSADEB", int, "First week of each season of PDMTYP; by default the months, 4-4-5.", "week", low=1, high=52),
    _switch("BTSEAN", "Weekly seasonality: 1 from TSEAN, 0 interpolated between the typical curves."),
    _list("XDMTYP", float, "Yearly growth within the typical curves, taken out of them.", "0.1 = 10%", 0.0, low=-0.99),
    _switch("BMOENE", "1 scales demand to ESRMO's months, 0 to EDM's years."),
    _switch("BADETE", "Demand chronicles: 0 random (XDMSIG), 1 linear (AJUSDE), 2 quadratic (COFCUA).", high=2),
    _one("NZD", int, "Number of demand chronicles; by default all that the temperature files hold.", high=10_000),
    _list("XDMSIG", float, "Standard deviation of weekly demand, by sector or by region.", "0.1 = 10%", 0.0, high=1),
    _one(
        "NTE", int, "Steps in a year. VMargo's files are weekly; use tables for another step.", "", 52, low=52, high=52
    ),
    _count("NPO", "blocks"),
    _list("NHE", int, "Hours of each block, highest load first; they add up to 168.", "h", low=1),
    _switch("BMONOT", "1 cuts blocks from hours sorted by demand, 0 from the bands of BLOHOR.", 1),
    _list(
        "BLOHOR",
        str,
        "Band of each hour of the day: P (peak), R (rest) or V (valley); by default P from 18 h to 23 h, V on to 5 h.",
    ),
    *_idle(_PRINTS, "KHIMPBH"),
    *_idle("The manual lists it without a definition.", "JANDM"),
)
_PGENTH = (
    *_SPAN,
    _one("NZO", int, "Chronicles of thermal outages to draw; 0 keeps mean availability.", "", 0, high=10_000),
    _switch("JPAM", "Availability comes from TDISPAM if 1. If 0 and TDISPAM is absent, it is TERGRO's power.", 1),
    _count("NTT", "palier types"),
    _list("ATT", str, "Names of the palier types."),
    _list("TVPVAL", str, "For each type: 11 committed and sets PMINPI, 10 committed, 00 free.", "", "00"),
    *_idle(_PRINTS, "IVERIF"),
)
_COMBUS = (
    _one("ACB", str, "Name of the fuel."),
    _one("UCB", str, "Its physical unit.", "", "unit"),
    _one("WPCI", float, "Lower heating value.", "kcal/unit", low=1e-9),
    _one("ACBTYP", str, "GAS has a weekly quota, CN a stock, blank no limit.", "", ""),
    _list("JANSCB", int, "Year from which each SCBMAX holds; or only the first, with one SCBMAX a year.", "year"),
    _list("SCBMAX", float, "Storage capacity of a CN fuel; unlimited if absent.", "unit"),
    _one("CLASE", str, "Class under which CVPD gives its cost: GA, FO, DO, CA or UR."),
)
_PGENEO = (
    *_SPAN,
    _year("JANDZH", "First historical year of the chronicles; by default VEOSEM's."),
    _one("NZE", int, "Number of chronicles; by default all in VEOSEM.", low=1, high=10_000),
)
_PARQEO = (
    _one("AEO", str, "Name of the plant."),
    _one("ARGEO", str, "Its region."),
    _one("PGEMAX", float, "Its power, which no hour exceeds.", "MW"),
    _one("KEO", float, "Variable cost.", "$/MWh", 0.0, low=-inf),
    _one("KEOG", float, "Cost in price G.", "$/MWh", 0.0, low=-inf),
    _one("FN", float, "Node factor: divides the cost in the merit order.", "", 1.0, low=0.01),
    _one("INCERTI", float, "Share of its offer withheld in the base and TVP passes.", "0 to 1", 0.0, high=1),
    _one("TIRNVBL", str, "Technology: EOL (wind), SOL (solar) or another.", "", "EOL"),
    _one("PORCENTAJEPERDIDA", float, "Further loss of availability.", "0 to 1", 0.0, high=1),
)
_PGENHY = (
    *_SPAN,
    _year("JANDZH", "First historical year of the inflow chronicles; by default QHYAP's."),
    _one("NZH", int, "Number of inflow chronicles; by default all in QHYAP.", low=1, high=10_000),
    _one(
        "QHYTYP",
        str,
        "Ours: QHYAP and QAPPRV hold each site's WHOLE natural flow, or its INCREMENTAL one; by default inferred.",
    ),
    _one("NZT", int, "Chronicles of turbine outages to draw; 0 keeps mean availability.", "", 0, high=10_000),
    _switch("JPAM", "1 takes availability from HDISPAM, 0 from XTUDIS.", 1),
    _count("NSLOPT", "optimised lakes"),
    _list("ASLOPT", str, "Lakes whose water OSCAR values."),
    _count("NSLVAL", "lakes in ASLAYU"),
    _list("ASLAYU", str, "Lakes that take OSCAR's values even where VAGUA declares some."),
    _list("ASLCON", str, "Ours: the three lakes that the concession and flood rules bind; by default CHO, PIE, PBA."),
    *_idle("The manual lists it without a definition; inflows of FIC plants are always GWh a week.", "KFIC"),
)
_SITIO = (
    _one("ASH", str, "Name of the site."),
    _one("ASHAVA", str, "Site that receives its spill; blank for none.", "", ""),
    _switch("BSHSTO", "1 for a lake."),
    _one("VSHMAX", float, "Useful volume of a lake.", "hm3"),
    _one("NSK", int, "Levels at which OSCAR values it.", "", 10, low=1, high=1000),
    _one("KSH", float, "Value of water that neither VAGUA nor OSCAR values.", "$/m3", 0.0, low=-inf),
    _count("NFCEVA", "points of the surface curve"),
    _list("VSLEVA", float, "Volumes of the surface curve.", "hm3"),
    _list("SSLEVA", float, "Surfaces at those volumes.", "km2"),
    _count("NTEEVA", "values of EVAPOR"),
    _list("EVAPOR", float, "Evaporation of each week.", "mm/day"),
)
_USINA = (
    _one("AHY", str, "Name of the plant."),
    _year("JANDEB", "First year in service.", 0),
    _year("JANFIN", "Last year in service.", 9999),
    _one("AHYTYP", str, "TUR (turbine), POP (pump) or FIC (fictitious: inflow in GWh a week).", "", "TUR"),
    _one("ASHHY1", str, "Site that it takes water from."),
    _one("ASHHY2", str, "Site that receives the water; blank for none.", "", ""),
    _one("ARGHY", str, "Its region."),
    _one("NTU", int, "Number of machines."),
    _one("PTU", float, "Power of each.", "MW"),
    _one("QTUMAX", float, "Flow of each.", "m3/s", inf),
    _one("PHYMAX", float, "Most flow of the plant.", "m3/s", inf),
    _one("PHYBAS", float, "Flow turbined in every block.", "m3/s", 0.0),
    _one("QDERIV", float, "Flow diverted from its site's inflow.", "m3/s", 0.0),
    _one("XTUDIS", float, "Availability, where HDISPAM gives none.", "0 to 1", 1.0, high=1),
    _one("XPEHY", float, "Share of its output lost.", "0 to 1", 0.0, high=0.99),
    _one(
        "XHYPOI", float, "Share of its energy that may move between blocks.", "0 to 1", 1.0, high=1, aliases=("XHTPOI",)
    ),
    _one("XHYARG", float, "Share of its output that belongs to the country.", "0 to 1", 1.0, high=1),
    _one("ZHY", float, "Energy of its water, where no curve applies.", "kWh/m3", low=1e-9),
    _switch("JHYMIN", "Least release: 1 QHLMIN, 2 concession rules, 3 flood control by VXC and QXC.", high=3),
    _switch("JHYMAX", "Most release: 1 QHLMAX, 2 concession rules.", high=2),
    _count("NFCQAP", "points in QFCZHY"),
    _list("QFCZHY", float, "River flows of an efficiency curve, where CALQHY has none.", "m3/s"),
    _count("NFCVSL", "points in VFCZHY"),
    _list("VFCZHY", float, "Lake volumes of an efficiency curve, where CALQHY has none.", "hm3"),
    _list("ZFCZHY", float, "Energy of the water at those flows or volumes.", "kWh/m3"),
    _one("ACENTRAL", str, "Power station, in results and charges.", "", ""),
    _one("NEMO", str, "Name of the station in the charges; replaces ACENTRAL.", "", ""),
    _one("AEMPRESA", str, "Owner, in results and guarantees.", "", ""),
    *_idle("It only labels VMargo's own listings.", "AREPORTE", "ATIPO"),
)
_AGAS = (
    _switch("KAJUS", "Gas: 0 none, 1 as loaded, 2 by temperature, 3 with SGAAPCOEF and SGAAPMAX too.", 1, 3),
    _count("NGA", "gas regions"),
    _list("RGAS", str, "Fuels of type GAS."),
    _list("IDTEMP", int, "TEMPHI series of each.", "", 1),
)
_PMARGO = (
    _one("ICASO", int, "Number of the case in exported files.", "", 1, high=999),
    _one("AMARGO", str, "Title of the run.", "", ""),
    _one("AMARG1", str, "Second line of the title.", "", "", aliases=("AMARGL",)),
    _one("JANDEB", int, "First year dispatched.", "year", low=1900, high=2900),
    _one("JTEDEB", int, "First week dispatched.", "week", 1, low=1, high=52),
    _year("JANFIN", "Last year dispatched."),
    _one("JTEFIN", int, "Last week dispatched.", "week", 52, low=1, high=52),
    _year("JANFOP", "Last year optimised; by default JANFIN."),
    _one("NIT", int, "Times that OSCAR repeats the last year.", "years", 2, high=100),
    _count("NCL", "hydraulicity classes"),
    _list("FCL", float, "Weights of the classes, driest first.", "", 1.0, low=1e-9),
    _one("SEMAYU", int, "Last week of VAGUA's values.", "week", 52, high=52),
    _year("ANOAYU", "Year of that week.", 9999),
    _switch("TVOBLI", "1 commits paliers through the base, TVP and final passes."),
    _switch("BCORTE", "1 starts each situation from the stocks with which the one before ended."),
    _switch("BSKINI", "1 starts each situation from its last stocks in VSL and SCN."),
    _switch("BAPPRV", "1 replaces inflows with the forecasts of QAPPRV."),
    _switch("JTRMAX", "1 applies XTRMAX."),
    _switch("KFRIESGO", "1 applies FTRIESGO."),
    _switch("KHRES", "1 measures the peak reserve."),
    _switch("KHRESE", "1 measures the energy reserve."),
    _switch("BZZECR", "1 lists each situation in the wide export, 0 only the mean.", 1),
    _count("NSL", "lakes"),
    _list("ASL", str, "Lakes whose start is given; any other starts empty."),
    _list("VSLDEB", float, "Their starting volumes.", "hm3", 0.0),
    _list("VSLDEBM", float, "Their starting levels; one that is not zero overrides VSLDEB.", "m", 0.0),
    _count("NCN", "stocked fuels"),
    _list("ACN", str, "Fuels of type CN whose start is given."),
    _list("SCNDEB", float, "Their starting stocks.", "unit", 0.0),
    _one("NZZ", int, "Number of situations. Longer lists are cut.", "", 1, low=1, high=100_000),
    _list("FZZ", float, "Weight of each situation.", "", 1.0),
    _list("JZZAP", int, "Inflow chronicle of each situation; by default 1 to NZZ. 0 is the mean."),
    _list("JZZDM", int, "Demand and temperature chronicle.", "", 0),
    _list("JZZTH", int, "Thermal availability chronicle.", "", 0),
    _list("JZZHY", int, "Turbine availability chronicle.", "", 0),
    _list("JZZGA", int, "Gas chronicle.", "", 0),
    _list("JZZCN", int, "Chronicle of deliveries of CN fuels.", "", 0),
    _list("JZZCX", int, "Chronicle of import and export limits.", "", 0),
    _list("JZZVI", int, "Wind and sun chronicle.", "", 0, aliases=("JZZV",)),
    *_idle(_PRINTS, "KHIMP", "KHIMP_ALL", "KHIMP_GASFIRME", "KHIMPKVBO", "KQVREPORT"),
    *_idle("Prices B and G are always written.", "KR8IMP", "K240IMP"),
    *_idle(
        "The files hold one scenario of maintenance and of fuel costs; use a sweep for more.",
        "JZKENT",
        "JZKCB",
        harmless=("0", "1"),
    ),
    *_idle("The manual lists it without a definition.", "HRPMINPI", "NDM"),
    *_idle("It acts in &PGENDM.", "BCOUPE", harmless=("0",)),
)
_SYSTEM = (
    _year("JANSSD", "First year in which this group holds.", 0),
    _year("JANSSF", "Last year.", 9999),
    _count("NSS", "subsystems"),
    _list("ASS", str, "Names of the subsystems; by default one, SYS."),
    _count("NLI", "lines"),
    _list("ALI", str, "Names of the lines."),
    _list("ASSDLI", str, "Subsystem at which each starts."),
    _list("ASSFLI", str, "Subsystem at which each ends."),
    _list("PLIMAX", float, "Capacity of each, at the sending end.", "MW"),
    _list("XPELI", float, "Share of the flow lost.", "0 to 1", 0.0, high=0.99),
    _count("NRGLU", "regions"),
    _list("ARGLU", str, "Names of the regions."),
    _list("ASSRG", str, "Subsystem of each region."),
    _list(
        "XDMIMP",
        float,
        "Share of each region's demand that its paliers must cover.",
        "0 to 1",
        0.0,
        aliases=("XDMINP",),
    ),
    _list("XDHIMP", float, "Share of its FIC plants' output that counts.", "0 to 1", 0.0, aliases=("XHMIMP",)),
    _one("MERCADO", str, "The market's subsystem, from which PMINPI spreads.", "", ""),
    _list("PMINPIASS", float, "1 for each subsystem that takes PMINPI.", "", 1.0, high=1),
    _list("ITEFPI", int, "Last week of each period of FORPI.", "week", high=52),
    _list("FORPI", float, "Off-peak price in the TVP price; by default the base pass's.", "$/kWh"),
    _one("FCMCMT", float, "Heat rate at minimum over that at full load, in the TVP price.", "", 1.15),
    _one("FHRVP", float, "Off-peak hours over peak hours, in the TVP price.", "", 3.8),
    _count("NRES", "reserve areas"),
    _list("ARES", str, "Names of the reserve areas."),
    _list("FRES", float, "Factor on each one's demand in the reserve dispatch.", "", 2.0, low=1),
    _list("ASSRES", str, "Reserve area of each subsystem."),
    *_idle("It only labels VMargo's own listings.", "AREA"),
)
_PARDEF = (
    _year("JANDED", "First year in which this group holds.", 0),
    _year("JANDEF", "Last year.", 9999),
    _count("NTS", "voltage-reduction steps"),
    _list("ATS", str, "Their names."),
    _list(
        "XTSMAX",
        float,
        "Their cumulative depth, in the unit of XDE and as the foot of its ladder.",
        "% of demand",
        high=100,
    ),
    _list("KTSA", float, "Their cost in the dispatch.", "$/kWh", aliases=("KTS",)),
    _list("KTSB", float, "Their cost in prices B and G; by default KTSA.", "$/kWh"),
    _one("KLIM", float, "Cap on prices B and G while no load is shed.", "$/kWh", inf),
    _count("NDE", "shortage steps"),
    _list("ADE", str, "Their names."),
    _list("XDE", float, "Their cumulative depth; in fractions if the list ends at 1.", "% of demand", high=100),
    _list("KDEA", float, "Their cost in the dispatch.", "$/kWh", aliases=("KDE",)),
    _list("KDEB", float, "Their cost in prices B and G; by default KDEA.", "$/kWh"),
)
_CONNEX = (
    _year("JANCXD", "First year in which this group holds.", 0),
    _year("JANCXF", "Last year.", 9999),
    _count("NCX", "links"),
    _list("ACX", str, "Names of the links."),
    _list("ARGCX", str, "Region of each."),
    _list("PCXMAX", float, "Capacity of each.", "MW"),
    _list("PEXMXC", float, "Exports under contract.", "MW", 0.0),
    _list("PIMMXC", float, "Imports under contract.", "MW", 0.0),
    _list("KIMC", float, "Price of contract imports.", "$/kWh", low=-inf),
    _list("KEXC", float, "Price of contract exports.", "$/kWh", low=-inf),
    _list("KIMS", float, "Price of spot imports.", "$/kWh", low=-inf),
    _list("KEXS", float, "Price of spot exports.", "$/kWh", low=-inf),
    _list(
        "COMPEXP",
        int,
        "0 keeps spot trade equal in all blocks, 1 lets it vary.",
        "",
        0,
        high=1,
        aliases=("COMPENSAEXPORTACION",),
    ),
)


def _by_name(**groups: tuple[Keyword, ...]) -> dict[str, dict[str, Keyword]]:
    return {group: {keyword.name: keyword for keyword in keywords} for group, keywords in groups.items()}


GROUPS = {
    "PGENDM": _by_name(PGENDM=_PGENDM),
    "PGENTH": _by_name(PGENTH=_PGENTH, COMBUS=_COMBUS),
    "PGENEO": _by_name(PGENEO=_PGENEO, PARQEO=_PARQEO),
    "PGENHY": _by_name(PGENHY=_PGENHY, SITIO=_SITIO, USINA=_USINA),
    "PAJGAS": _by_name(AGAS=_AGAS),
    "PMARGO": _by_name(PMARGO=_PMARGO, SYSTEM=_SYSTEM, PARDEF=_PARDEF, CONNEX=_CONNEX),
}
"""File, then group, then keyword."""

IDENTIFIED_BY = {
    "COMBUS": "ACB", "PARQEO": "AEO", "SITIO": "ASH", "USINA": "AHY",
    "SYSTEM": "JANSSD", "PARDEF": "JANDED", "CONNEX": "JANCXD",
}  # fmt: skip
"""The groups that may repeat, and the keyword that tells them apart."""
