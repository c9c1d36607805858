"""Colombia's offer files, in the format of the CNO's Agreement 45 of 1999 and as XM publishes them today."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import pandas as pd

from vmargo.formats.files import Folder
from vmargo.formats.free_format import read_free_format
from vmargo.formats.numbers import number
from vmargo.problems import Problems, Where, nearest

HOURLY = ("P", "D", "A", "AGCP", "AGCU", "MO", "PRU", "INVD", "PINT")
DAILY = ("CONF", "C", "PAP", "PAPUSD")
"""One value for the day. PAP and PAPUSD, the start prices, carry a configuration's number."""


@dataclass
class Offer:
    where: Where
    name: str
    kind: str
    values: list[str] = field(default_factory=list)


def read_offers(folder: Folder, file: str, problems: Problems) -> list[Offer]:
    """A record is a name, a type and its values, over as many lines as they take."""
    offers: list[Offer] = []
    table = read_free_format(folder, file, problems, blanks_separate=False)
    for line, row in table.lines:
        content = ",".join(row).strip(" ,;\t")
        where, cells = Where(file, line), [cell.strip(' "') for cell in re.split(r"[,;\t]", content)]
        if cells == [""] or re.match(r"\s*(AGENTE\s*:|Ofertas\b)", content, re.IGNORECASE):
            continue
        if number(cells[0]) is not None and offers and (len(cells) < 2 or not cells[1][:1].isalpha()):
            offers[-1].values += cells
        elif len(cells) > 1:
            offers.append(Offer(where, cells[0], cells[1].upper(), cells[2:]))
        else:
            problems.error(where, "is not a record. Write name, type, values.")
    seen: dict[tuple[str, str], Offer] = {}
    for offer in offers:
        if (first := seen.setdefault((offer.name.upper(), offer.kind), offer)) is not offer:
            problems.warn(
                offer.where,
                f"{offer.name} already has a {offer.kind} record at line {first.where.line}. Both are kept.",
            )
        _check(offer, problems)
    if not offers:
        problems.error(Where(file), "holds no record. Give an offer file.")
    return offers


def _check(offer: Offer, problems: Problems) -> None:
    kind, count = offer.kind.rstrip("0123456789") if offer.kind.startswith("PAP") else offer.kind, len(offer.values)
    if kind not in (*HOURLY, *DAILY):
        problems.error(offer.where, f"{offer.kind} is not a type of record. {nearest(kind, (*HOURLY, *DAILY))}")
    elif count not in ((1,) if kind in DAILY else (1, 24) if kind == "P" else (24,)):
        problems.error(offer.where, f"{offer.name} {offer.kind} has {count} values. Give {1 if kind in DAILY else 24}.")
    elif bad := [text for text in offer.values if kind != "C" and ((value := number(text)) is None or value < 0)]:
        problems.error(offer.where, f"{offer.name} {offer.kind} has '{bad[0]}'. Give a number of 0 or more.")


def _by_hour(offer: Offer) -> list[str]:
    return offer.values * (24 // len(offer.values))


def offer_table(offers: list[Offer], decimal_commas: bool = False) -> pd.DataFrame:
    """Columns name, type, hour (1 to 24) and value. A value for the whole day is repeated for each hour."""
    rows = [(offer.name, offer.kind, hour, value) for offer in offers for hour, value in enumerate(_by_hour(offer), 1)]
    table = pd.DataFrame(rows, columns=["name", "type", "hour", "value"])
    with_commas = table.value.where(table.type == "C", table.value.str.replace(".", ","))
    return table.assign(value=with_commas) if decimal_commas else table


def format_1999(offers: list[Offer], problems: Problems) -> str:
    """P, D and A records of 24 values. A unit's AGCU is that format's A; it has no place for the other types."""
    kinds = {"P": "P", "D": "D", "A": "A", "AGCU": "A"}
    if lost := sorted({offer.kind.rstrip("0123456789") for offer in offers} - set(kinds)):
        problems.warn(
            Where(offers[0].where.file), f"the 1999 format has no {', '.join(lost)}: those records are left out."
        )
    return "".join(",".join([o.name, kinds[o.kind], *_by_hour(o)]) + "\n" for o in offers if o.kind in kinds)
