"""The names by which PLP's files refer to its buses, stations and lines."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence

from vmargo.formats.names import bare, warn_of_lookalikes
from vmargo.importers.plp.notes import Notes
from vmargo.importers.plp.records import Record
from vmargo.problems import Where

_LEAST_LIKENESS = 0.8
"""Among thousands of names, some one is always half like any other."""
_KEPT_CHARACTERS = 48
_ONCE_KEPT_CHARACTERS = 24
"""Some cases have names cut to this length in one file, and whole in another."""


def distinct(listed: Sequence[tuple[str, Where]], kinds: str, notes: Notes) -> list[str]:
    """Names for our tables. PLP lets a name repeat and tells letter case apart, so a later namesake gets a number."""
    warn_of_lookalikes(listed, kinds, notes.problems)
    written = {name.lower() for name, _ in listed}
    names, taken, first = list[str](), set[str](), dict[str, Where]()
    for name, where in listed:
        own, number = name, 1
        while own.lower() in taken or (number > 1 and own.lower() in written):
            number += 1
            own = f"{name} ({number})"
        if name in first:
            told = f"{name} is also the name at line {first[name].line}. Both are kept, and this one becomes {own}."
            notes.odd(where, "repeated names", f"{told} As in PLP, other files mean the first by that name.")
        elif own != name:
            notes.odd(where, "repeated names", f"{name} becomes {own}, since tables do not tell letter case apart.")
        first.setdefault(name, where)
        taken.add(own.lower())
        names.append(own)
    return names


class Names:
    """Finds what a file refers to. As in PLP, an entry for something that the case lacks has no effect."""

    def __init__(self, kinds: str, written_and_ours: Iterable[tuple[str, str]]) -> None:
        self._kinds, self._ours = kinds, dict[str, str]()
        for written, ours in written_and_ours:
            self._ours.setdefault(written, ours)
        self._by_bare = {bare(written): written for written in self._ours}

    def find(self, record: Record, place: int = 0, effect: str = "its entry has no effect") -> str | None:
        """Our name for it, or else None and a warning that ends with the `effect`."""
        name = record.values[place] if record.has(place) else ""
        if name in self._ours:
            return self._ours[name]
        alike = [written for written in self._ours if _is_cut_of(name, written) or _is_cut_of(written, name)]
        if len(alike) == 1:
            record.odd("names cut short", f"{name} is read as {alike[0]}, since one is the other cut short.")
            return self._ours[alike[0]]
        told = f"{name or 'A blank name'} is not one of the {self._kinds}, so {effect}."
        if alike:
            record.odd("names cut short", f"{told} It may be {' or '.join(alike)} cut short. Write it whole.")
        elif twin := self._by_bare.get(bare(name)):
            told += f" It differs from {twin} only by case, accents or punctuation. If they are one, spell them alike."
            record.notes.problems.warn(record.where, told)
        else:
            close = difflib.get_close_matches(name, self._ours, n=1, cutoff=_LEAST_LIKENESS)
            record.odd("unknown names", f"{told} Did you mean {close[0]}?" if close else told)
        return None


def _is_cut_of(short: str, whole: str) -> bool:
    if short == whole[:_ONCE_KEPT_CHARACTERS].rstrip():
        return True
    return len(short) >= _KEPT_CHARACTERS and short[:_KEPT_CHARACTERS] == whole[:_KEPT_CHARACTERS]
