"""Every file that is not a namelist, declared once for the reader, its checks and the docs."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf

WEEKS = 52


@dataclass(frozen=True)
class Layout:
    name: str
    effect: str
    unit: str = ""
    keys: str = ""
    """The leading cells of a row, each a label with `$` for a name and `#` for a whole number; a row's identity.
    Empty for the files that have a reader of their own."""
    values: tuple[int, ...] = (WEEKS,)
    """How many numbers may follow the keys."""
    low: float = 0.0
    high: float = inf
    needs: str = ""
    """What makes the file act, when something must."""
    subdivided: bool = False
    """Whether the first key may be followed by the name of one of its parts, which is then joined to it."""
    neutral: float | None = None
    """The value that changes nothing, for which an empty cell stands. Without one, an empty cell is an error."""


_FILES = (
    Layout("EDM", "Yearly demand of each sector.", "GWh", "$sector #year", (1,), needs="BMOENE=0"),
    Layout("ESRMO", "Monthly demand of each sector.", "GWh", "$sector #year", (12,), needs="BMOENE=1"),
    Layout("PDMTYP", "Typical daily load curves.", "MW", "$sector $season $day", (24,)),
    Layout("TSEAN", "Weight of each week's working day.", "", "$sector", needs="BTSEAN=1"),
    Layout("AJUSDE", "Change of demand with temperature.", "% per °C", "$region", low=-inf, needs="BADETE=1"),
    Layout("DELTAT", "Departure from each week's mean temperature.", "°C", "#chronicle", low=-inf, needs="BADETE=1"),
    Layout(
        "COFCUA",
        "A, B, T, D and optionally TU, F: demand against temperature.",
        "",
        "$sector #series #month",
        (4, 6),
        -inf,
        needs="BADETE=2",
    ),
    Layout(
        "TEMPHI",
        "Mean weekly temperatures. Without the series column, all are series 1.",
        "°C",
        "#chronicle #series",
        low=-inf,
        needs="BADETE=2, KAJUS=2 or 3, or a palier derated by temperature",
    ),
    Layout("TERGRO", "Thermal units: first and last year, power, heat rate and node factor.", "MW, kcal/kWh"),
    Layout("TERPAL", "Paliers: region, type, limits, fuels with their cost index, derating and units.", "%, MW"),
    Layout("TDISPAM", "Available power of each unit.", "MW", "$unit #year"),
    Layout(
        "CVPD",
        'Costs "A", "B" and "G" of each unit and fuel class, from a week on.',
        "$/MWh",
        "#year #week $unit $class",
        (1, 2, 3),
    ),
    Layout("RPALIER", "Output forced on a palier between two weeks.", "MW"),
    Layout(
        "FTRIESGO",
        "TMX, FMX, TMN, FMN: power lost in extreme weather, from a year on.",
        "°C, 0 to 1",
        "$region $type #year",
        (4,),
        -inf,
        needs="KFRIESGO=1",
    ),
    Layout(
        "CCRESTRI",
        "Share of a palier's power (p) or energy (e) that needs gas.",
        "0 to 1",
        "$palier #year $p/e",
        high=1,
    ),
    Layout("SCNAP", "Deliveries of stocked fuels.", "unit a week", "$fuel #year #chronicle", needs="a fuel of type CN"),
    Layout(
        "SGAAPB",
        "T1 to T4, GMX, SINI, SFIN, then the base gas quota of each week.",
        "°C, million m3/day",
        "#year $gas",
        (WEEKS + 7,),
        -inf,
        needs="KAJUS=2 or 3, or KAJUS=1 without SGAAP",
    ),
    Layout(
        "SGAAPM",
        "Floor on the gas quota; -1 for none.",
        "million m3/day",
        "#year $gas",
        low=-1,
        needs="quotas computed from SGAAPB",
        neutral=-1,
    ),
    Layout("SGAAPCOEF", "T1 to T4, from a week on.", "°C", "#year #week $gas", (4,), -inf, needs="KAJUS=3"),
    Layout("SGAAPMAX", "GMX of each week.", "million m3/day", "#year $gas", needs="KAJUS=3"),
    Layout("SGAAP", "Ready gas quotas.", "dam3 a week", "#year #chronicle $gas", needs="KAJUS=1, or no SGAAPB"),
    Layout(
        "VEOSEM", "Mean weekly output of each renewable plant.", "MW", "$plant #first_year #chronicle", needs="PGENEO"
    ),
    Layout("VEOTYP", "Its daily shape in each week; flat if absent.", "MW", "$plant #week", (24,), needs="PGENEO"),
    Layout(
        "EDISPAM",
        "Its availability; full if absent. A group of machines may follow the plant's name.",
        "%",
        "$plant #year",
        high=100,
        needs="PGENEO",
        subdivided=True,
    ),
    Layout(
        "QHYAP",
        "Inflows, whole or incremental as QHYTYP says. Year 0 gives a site one mean chronicle.",
        "m3/s; GWh a week for FIC",
        "#year $site #first_year #chronicle",
        low=-inf,
        needs="PGENHY",
    ),
    Layout(
        "QAPPRV",
        "Forecast inflows; -1 keeps the chronicle's.",
        "as QHYAP",
        "$site #year #chronicle",
        low=-1,
        needs="BAPPRV=1",
        neutral=-1,
    ),
    Layout("HDISPAM", "Availability of each hydro plant.", "%", "$plant #year", high=100, needs="JPAM=1 in &PGENHY"),
    Layout(
        "HYFIC",
        "Energy of the small stations within a FIC plant: shares its output among them.",
        "GWh a week",
        "#year $site $station $description #first_year #chronicle",
        needs="a FIC plant",
    ),
    Layout("CALQHY", "Level and efficiency curves, flood control, concession rules and each week's month."),
    Layout("ATECHOPBA", "Releases that flood attenuation imposes at each level.", "m, m3/s", needs="JHYMIN=2"),
    Layout("QHLMIN", "Least release of a plant's lake.", "m3/s", needs="JHYMIN=1"),
    Layout("QHLMAX", "Most release of a plant's lake.", "m3/s", needs="JHYMAX=1"),
    Layout("VSLMAX", "Volume above which water is worth nothing.", "hm3", needs="a lake"),
    Layout("VAGUA", "Declared water values.", "hm3; $/m3 or $/MWh", needs="a lake"),
    Layout("CVB", "OSCAR's values in VAGUA's layout; they stand in for a run of OSCAR.", "hm3, $/m3", needs="a lake"),
    Layout("VSL", "Lake volumes of an earlier run.", "hm3", needs="BSKINI=1"),
    Layout("SCN", "Fuel stocks of an earlier run.", "unit", needs="BSKINI=1"),
    Layout(
        "XLIN", "Share of PLIMAX in each sense, then two price flags, from a week on.", "%", "$line #year #week", (2, 4)
    ),
    Layout(
        "XTRMAX",
        "Share of an area's demand, price gap in $/MWh and in %, and relaxed share, from a week on.",
        "0 to 1",
        "$line #sense $subsystem #year #week",
        (1, 4),
        needs="JTRMAX=1",
    ),
    Layout(
        "FDMIMP", "Fixed term of a region's thermal minimum, from a week on.", "MW", "$region #year #week", (1,), -inf
    ),
    Layout(
        "PEXMAX", "Exports asked for; the link's capacity if absent.", "MW", "#year $link #chronicle", needs="&CONNEX"
    ),
    Layout(
        "PIMMAX", "Imports on offer; the link's capacity if absent.", "MW", "#year $link #chronicle", needs="&CONNEX"
    ),
    Layout(
        "PCMAXIPO",
        "Limit on imports (IMP) or exports (EXP) in each block, from a year on.",
        "MW",
        "#year $link $IMP/EXP",
        (),
        needs="&CONNEX",
    ),
    Layout(
        "TRCONT", "Thermal power that backs a link's export contract.", "MW", "$palier $link #year", needs="&CONNEX"
    ),
    Layout(
        "OUTAGES",
        "Ours: the forced outage rate of a TYPE of palier, a PALIER, a UNIT, a HYDRO plant or a LINE, and optionally "
        "its hours to repair.",
        "0 to 1, h",
        "$kind $name",
        (1, 2),
    ),
    Layout("INTER", "Outside demand served by a palier (TER) or a hydro plant (HID).", "MW", "$TER/HID $name #year"),
    Layout(
        "FACT",
        "Factors on demand, costs, gas and availability: a year's, or if that is 0, each week's.",
        "0.02 = +2%",
        "$kind $what #year",
        (1, WEEKS + 1),
        -1,
        neutral=0,
    ),
)

LAYOUTS = {layout.name: layout for layout in _FILES}

OTHER_SPELLINGS = {"CVPM": "CVPD", "FRIESGO": "FTRIESGO", "PAGJAS": "PAJGAS"}
"""Names that the manual also gives to some files."""

NOT_USED = {
    "RESERVA": "The manual says that VMargo no longer uses it.",
    "TERMAN": "The manual gives no layout for this maintenance plan: put the power left in each week in TDISPAM.",
    "NTUENT": "The manual gives no layout for this maintenance plan: put the share left in each week in HDISPAM.",
}
"""Files of VMargo's that are not read, and why."""

OTHER_TOOLS = ("sctd", "readme", "companies", "withdrawals", "contracts", "declarations")
"""Beginnings of the names of files that belong in a case folder and that the dispatch does not read."""
