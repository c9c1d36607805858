"""How a text that may be shown in another language is written: as an English template, and the values that fill it."""

from __future__ import annotations

from typing import Protocol


class Say(Protocol):
    def __call__(self, text: str, /, **values: object) -> str:
        """One of our own texts in the reader's language. `values` fill its {placeholders}, as in `str.format`."""


def in_english(text: str, /, **values: object) -> str:
    return text.format(**values) if values else text
