"""Warns of the names and labels of a System that a person would take for one."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from vmargo.formats.names import bare, warn_of_lookalikes
from vmargo.problems import Problems, Where
from vmargo.system.model import System

_LABELS = {
    "companies": (("paliers", "company"), ("plants", "company"), ("renewables", "company"), ("batteries", "company")),
    "stations": (("paliers", "station"), ("plants", "station")),
    "regions": (("local_minimums", "names"), ("paliers", "region"), ("plants", "region")),
    "classes of fuel": (("fuels", "kind"),),
    "thermal technologies": (("paliers", "kind"),),
    "renewable technologies": (("renewables", "kind"),),
}
"""Free text that groups assets, by what it names."""
_WORDS_THAT_ACT = {"fuels": ("gas", "fuel oil", "gas oil", "coal", "uranium"), "renewables": ("wind", "solar")}
"""The values of `kind` to which the model, or the charges, give a meaning."""


def check_spellings(system: System, locate: Callable[[str, int, str], Where], problems: Problems) -> None:
    def spellings(part: str, key: str) -> Iterator[tuple[str, Where]]:
        texts = [str(text) for text in getattr(getattr(system, part), key)]
        first_rows = {text: row for row, text in reversed(list(enumerate(texts))) if text}
        return ((text, locate(part, first_rows[text], "")) for text in dict.fromkeys(texts) if text)

    for part, component in system.components():
        if component.NAMED:
            warn_of_lookalikes(spellings(part, "names"), part.replace("_", " "), problems)
    for kinds, columns in _LABELS.items():
        warn_of_lookalikes((each for column in columns for each in spellings(*column)), kinds, problems)
    for part, words in _WORDS_THAT_ACT.items():
        known = {bare(word): word for word in words}
        for text, where in spellings(part, "kind"):
            if (word := known.get(bare(text), text)) != text:
                problems.warn(where, f"the kind '{text}' is not taken for '{word}'. If it is that, write it so.")
