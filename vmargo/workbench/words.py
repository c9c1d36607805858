"""The workbench's two languages. Texts are written in English, and es.csv has each in Spanish."""

from __future__ import annotations

import csv
import functools
from pathlib import Path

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


def say(text: str, **values: object) -> str:
    """`values` fill the text's {placeholders}. A text that is not ours comes back as it is."""
    text = spanish().get(text, text) if language() == "es" else text
    return text.format(**values) if values else text
