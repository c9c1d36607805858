"""The workbench's two languages. Texts are written in English, and es.csv has each in Spanish."""

from __future__ import annotations

import csv
import functools
import string
from collections.abc import Collection
from pathlib import Path

from vmargo.wording import in_english

LANGUAGES = {"en": "English", "es": "Español"}
_chosen: list[str] = []
"""The workbench has one user, so all its tabs share a language."""


@functools.cache
def spanish() -> dict[str, str]:
    with Path(__file__).with_name("es.csv").open(encoding="utf-8", newline="") as file:
        return {row["en"]: row["es"] for row in csv.DictReader(file, delimiter="|", quoting=csv.QUOTE_NONE)}


def language() -> str:
    return _chosen[0] if _chosen else "en"


def choose(code: str, unless_chosen: bool = False) -> None:
    if not (unless_chosen and _chosen):
        _chosen[:] = [code if code in LANGUAGES else "en"]


class _WithDecimalCommas(string.Formatter):
    def format_field(self, value: object, format_spec: str) -> str:
        """Only a number has a format of its own."""
        text = format(value, format_spec)
        return text.translate(str.maketrans(".,", ",.")) if format_spec else text


def say(text: str, /, **values: object) -> str:
    """As `wording.Say`. A text that is not ours comes back as it is."""
    if language() == "en":
        return in_english(text, **values)
    text = spanish().get(text, text)
    return _WithDecimalCommas().format(text, **values) if values else text


def figure(value: float, form: str = ",.2f") -> str:
    return _WithDecimalCommas().format_field(value, form) if language() == "es" else format(value, form)


def listed(names: Collection[str], most: int = 6) -> str:
    shown = ", ".join(list(names)[:most])
    return say("{names} and {count} more", names=shown, count=len(names) - most) if len(names) > most else shown
