"""Colombia's offer files, in the format of the CNO's Agreement 45 of 1999 and as XM publishes them today."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from vmargo.formats.files import Folder
from vmargo.formats.free_format import read_free_format
from vmargo.formats.names import warn_of_lookalikes
from vmargo.formats.numbers import number, whole
from vmargo.problems import Problems, Where, nearest

HOURLY = ("D", "A", "AGCP", "AGCU", "MO", "PRU", "INVD", "PINT", "DISCONF")
DAILY = ("CONF", "C", "PAP", "PAPC", "PAPT", "PAPF", "PAPUSD", "PAPCUSD", "PAPTUSD", "PAPFUSD")
"""One value for the day. The start prices are for any start, or for a hot (C), warm (T) or cold (F) one."""
KNOWN = ("P", *HOURLY, *DAILY)
_NUMBERED = re.compile(r"(P|DISCONF|PAP[A-Z]*)([0-9]{1,4})")
_DAY = re.compile(r"(?<!\d)(\d{4})-(\d\d)-(\d\d)(?!\d)")


@dataclass
class Offer:
    where: Where
    name: str
    kind: str
    values: list[str] = field(default_factory=list)

    @property
    def numbers(self) -> list[float]:
        """Its values, once they have been checked."""
        return [number(text) or 0.0 for text in self.values]

    @property
    def family(self) -> str:
        """Its type without a configuration's number."""
        return match[1] if (match := _NUMBERED.fullmatch(self.kind)) else self.kind

    @property
    def configuration(self) -> int | None:
        return int(match[2]) if (match := _NUMBERED.fullmatch(self.kind)) else None


def day_in(text: str) -> date | None:
    """The first date that is written as 2021-06-14."""
    try:
        return date(*map(int, match.groups())) if (match := _DAY.search(text)) else None
    except ValueError:
        return None


def offer_day(folder: Folder, file: str) -> date | None:
    """By its title line, or else by its name."""
    title = re.search(r"^\W*Ofertas\b.*", folder.text(file), re.IGNORECASE | re.MULTILINE)
    return day_in(title[0] if title else "") or day_in(file)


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
    if not any(offer.family in KNOWN for offer in offers):
        problems.error(Where(file), "holds no record. Give an offer file.")
    seen: dict[tuple[str, str], Offer] = {}
    for offer in offers:
        if (first := seen.setdefault((offer.name.upper(), offer.kind), offer)) is not offer:
            told = f"{offer.name} already has a {offer.kind} record at line {first.where.line}."
            problems.warn(offer.where, f"{told} A table keeps both, and a dispatch takes this later one.")
        if offer.family in KNOWN:
            _check(offer, problems)
    warn_of_lookalikes(((offer.name, offer.where) for offer in offers), "plants or units", problems, case_counts=False)
    _warn_of_unknown([offer for offer in offers if offer.family not in KNOWN], problems)
    return [offer for offer in offers if offer.family in KNOWN or len(offer.values) in (1, 24)]


def _check(offer: Offer, problems: Problems) -> None:
    family, count, told = offer.family, len(offer.values), f"{offer.name} {offer.kind} has"
    if count not in ((1,) if family in DAILY else (1, 24) if family == "P" else (24,)):
        problems.error(offer.where, f"{told} {count} values. Give {1 if family in DAILY else 24}.")
    elif bad := [text for text in offer.values if family != "C" and ((value := number(text)) is None or value < 0)]:
        problems.error(offer.where, f"{told} '{bad[0]}'. Give a number of 0 or more.")
    elif family == "CONF" and whole(offer.values[0]) is None:
        problems.error(offer.where, f"{told} '{offer.values[0]}'. Give a configuration's whole number.")


def _warn_of_unknown(offers: list[Offer], problems: Problems) -> None:
    for kind in dict.fromkeys(offer.kind for offer in offers):
        alike = [offer for offer in offers if offer.kind == kind]
        which = "this record has" if len(alike) == 1 else f"its {len(alike)} records have"
        problems.warn(alike[0].where, f"{kind} is not a known type, so {which} no effect. {nearest(kind, KNOWN)}")
        for odd in (offer for offer in alike if len(offer.values) not in (1, 24)):
            problems.warn(odd.where, f"{odd.name} {kind} has neither 1 value nor 24, and is left out.")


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
    if lost := sorted({o.family + "n" * (o.family != o.kind) for o in offers if o.kind not in kinds}):
        problems.warn(
            Where(offers[0].where.file), f"the 1999 format has no {', '.join(lost)}: those records are left out."
        )
    return "".join(",".join([o.name, kinds[o.kind], *_by_hour(o)]) + "\n" for o in offers if o.kind in kinds)
