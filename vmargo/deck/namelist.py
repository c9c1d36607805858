"""Fortran namelists, parsed so that every value keeps its line."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from vmargo.problems import Where, refuse

MOST_VALUES = 1_000_000

_TOKEN = re.compile(
    r"""(?P<skip>[ \t\x0c\xa0]+|![^\n]*)|(?P<newline>\n)|(?P<comma>[,;])
    |(?P<key>[A-Za-z]\w*)\s*(?:\(\s*(?P<index>\d{1,7})\s*\))?\s*=
    |(?P<end>[&$](?i:end)\b|/|\$(?!\w))|(?P<group>[&$]\w+)
    |(?:(?P<repeat>\d{1,12})\*)?(?:'(?P<single>(?:[^'\n]|'')*)'|"(?P<double>(?:[^"\n]|"")*)"|(?P<bare>[^\s,;/!'"=&$]+))
    """,
    re.VERBOSE,
)
_EMPTY_CELL = re.compile(r" *\t *\t[ \t]*")
_OPENING = re.compile(r"^[ \t\"]*[&$](?!(?i:end)\b)(\w+)", re.MULTILINE)


class Token(NamedTuple):
    """A value as it is written, which a repeat count puts in several places of its list."""

    start: int
    stop: int
    places: range


@dataclass
class Entry:
    where: Where
    values: list[str | None] = field(default_factory=list)
    """None where the list skips a place."""
    tokens: list[Token] = field(default_factory=list)
    assignments: list[tuple[int, int]] = field(default_factory=list)
    """Spans of the text, each from the keyword to its last value."""


@dataclass
class RawGroup:
    name: str
    where: Where
    entries: dict[str, Entry] = field(default_factory=dict)
    repeated: list[tuple[str, Where]] = field(default_factory=list)
    """Keywords given again with other values, and where the overruled one was."""
    gaps: list[tuple[str, Where]] = field(default_factory=list)
    """Keywords with an empty cell between tabs among their values. As in Fortran, tabs are blanks."""
    span: tuple[int, int] = (0, 0)
    """Of the text, from its opening to the end of its closing."""
    closing: int = 0


def parse_namelists(text: str, file: str) -> list[RawGroup]:
    """Text between groups is commentary, as in Fortran, unless it looks like a stranded assignment."""
    groups: list[RawGroup] = []
    position = 0
    while True:
        opening = _OPENING.search(text, position)
        between = text[position : opening.start() if opening else len(text)]
        if stray := re.search(r"^[ \t]*([A-Za-z]\w*)[ \t]*=[ \t]*[-+.\d'\"]", between, re.MULTILINE):
            where = Where(file, text.count("\n", 0, position + stray.start()) + 1)
            refuse(where, f"{stray[1]} stands outside any group. Move it above the &END, or put ! before it.")
        if not opening:
            return groups
        group = RawGroup(opening[1].upper(), Where(file, text.count("\n", 0, opening.end()) + 1))
        position = _read_group(text, opening.end(), group, closed=True)
        group.span = opening.start(1) - 1, position
        groups.append(group)


def parse_assignment(key: str, text: str, origin: str) -> Entry:
    """One keyword's values, written as in a namelist."""
    group = RawGroup("", Where(origin))
    _read_group(f"{key}={text}", 0, group, closed=False)
    if len(group.entries) != 1:
        refuse(origin, f"'{text}' is not the value of one keyword. Set each keyword on its own.")
    return Entry(Where(origin), next(iter(group.entries.values())).values)


def _read_group(text: str, position: int, group: RawGroup, closed: bool) -> int:
    file, line = group.where.file, group.where.line
    entry, key, place, after_value = None, "", 0, False
    overruled: list[tuple[str, Entry]] = []
    while position < len(text):
        where = Where(file, line if closed else 0)
        token = _TOKEN.match(text, position)
        if token is None or (token["end"] and not closed):
            shown = text[position : position + 20].split("\n")[0]
            refuse(where, f"cannot read '{shown}'. Write KEYWORD = values, with names between a pair of quotes.")
        position = token.end()
        line += token[0].count("\n")
        if token["end"]:
            group.closing = token.start()
            group.repeated = [(key, old.where) for key, old in overruled if old.values != group.entries[key].values]
            return position
        if token["group"]:
            break
        if token["key"]:
            key = token["key"].upper()
            if token["index"] is None or key not in group.entries:
                overruled += [(key, group.entries[key])] if key in group.entries else []
                group.entries[key] = Entry(where)
            entry, place, after_value = group.entries[key], max(int(token["index"] or 1), 1) - 1, False
            entry.assignments.append(token.span())
        elif token["comma"]:
            place += entry is not None and not after_value
            after_value = False
        elif not (token["skip"] or token["newline"]):
            count = int(token["repeat"] or 1)
            if entry is None:
                refuse(where, f"'{token[0]}' belongs to no keyword. Write KEYWORD = values.")
            if place + count > MOST_VALUES:
                refuse(where, f"the list has more than {MOST_VALUES:,} values. Shorten it.")
            if entry.tokens and _EMPTY_CELL.fullmatch(text, entry.tokens[-1].stop, token.start()):
                group.gaps.append((key, where))
            quoted = token["single"].replace("''", "'") if token["single"] is not None else token["double"]
            entry.values += [None] * (place - len(entry.values))
            entry.values[place : place + count] = [(token["bare"] or quoted or "").strip()] * count
            entry.tokens.append(Token(*token.span(), range(place, place + count)))
            entry.assignments[-1] = entry.assignments[-1][0], token.end()
            place, after_value = place + count, True
    if closed:
        refuse(group.where, f"&{group.name} is never closed. End it with &END.")
    return position
