"""What an editor says of a file: what it holds, and how to read its lines where column titles cannot tell."""

from __future__ import annotations

from vmargo.deck.deck import name_of_file
from vmargo.deck.layouts import LAYOUTS, NOT_USED, WEEKS
from vmargo.formats.files import plain_name
from vmargo.system.model import component_types

MEANINGS = {
    "PMARGO": "The run: its years, situations, areas, lines, shortage costs and links to neighbours.",
    "PGENDM": "Demand: its sectors, seasons, holidays and blocks.",
    "PGENTH": "The thermal fleet's settings, and its fuels.",
    "PGENHY": "Rivers: their sites, lakes and plants.",
    "PGENEO": "Wind and solar plants.",
    "PAJGAS": "How the quotas of gas follow the temperature.",
    "SCTDCLASIF": "For the charges: the rates of each class of machine.",
    "SCTDCLASIFMAQTER": "For the charges: the class of each thermal unit.",
    "SCTDCLASIFMAQHID": "For the charges: the class of each hydro station.",
    "SCTDCLASIFMAQREN": "For the charges: the class of each renewable plant.",
    "SCTDDISPMAQHID": "For the charges: the available power of each hydro station.",
    "SCTDGENDEFHIDCHICAS": "For the charges: the small stations within each fictitious plant.",
    "SCTDHRP": "For the charges: the hours of each month in which power is paid.",
}
"""Of VMargo's files that have no `Layout`."""

_BLOCKS = "A line with a name opens a block, and the numbers under it are its values, week by week."
_VALUES = (
    "A line that starts with / gives a lake, its first and last year, and its unit: 0 for $/m3, 1 for $/MWh. Each of "
    "its tables has a line with its year, week, count of chained levels and count of levels. Then come the widths "
    "of the chained lake's levels, if any, those of its own from the bottom, and the values."
)
_LEGENDS = {
    "TERGRO": "Each line that starts with / is a unit.",
    "RPALIER": "Each line that starts with / is an order.",
    "TERPAL": (
        "The titles are those of the lines that start with %, which open a palier. The # line under one gives its "
        "name, its flag for price G, four figures of derating, its station and its owner. Each / line is a unit."
    ),
    "CALQHY": "A record gives its kind, name, neighbour, first year, last year and count, and then that many values.",
    "ATECHOPBA": "Each record starts with a label, and its numbers may go on over further lines.",
    "VAGUA": _VALUES,
    "CVB": _VALUES,
} | dict.fromkeys(("QHLMIN", "QHLMAX", "VSLMAX", "VSL", "SCN"), _BLOCKS)
_WEEKS = "The numbered columns are the weeks of the year."
_NUMBERED = {
    12: "The numbered columns are the months.",
    24: "The numbered columns are the hours of the day.",
    **dict.fromkeys((WEEKS, WEEKS + 1, WEEKS + 7), _WEEKS),
}


def about(file: str, in_vmargo_case: bool) -> tuple[str, str]:
    """What a file holds and its unit, from the declarations."""
    name, (part, _, key) = name_of_file(file), plain_name(file).partition(".")
    if in_vmargo_case:
        return (
            (LAYOUTS[name].effect, LAYOUTS[name].unit) if name in LAYOUTS else ((MEANINGS | NOT_USED).get(name, ""), "")
        )
    if not (kind := component_types().get(part)):
        return "", ""
    column = kind.columns().get(key)
    return (column.doc, column.unit) if column else (" ".join((kind.__doc__ or "").split()), "")


def legend(file: str) -> str:
    """Of one of VMargo's files. It is empty if the titles say it all."""
    if (layout := LAYOUTS.get(name := name_of_file(file))) and layout.keys:
        return _NUMBERED.get(max(layout.values, default=0), "")
    return _LEGENDS.get(name, "")
