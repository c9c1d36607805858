"""How a text that may be shown in another language is written: as an English template, and the values that fill it."""

from __future__ import annotations

import math
import re
from typing import Protocol


class Say(Protocol):
    def __call__(self, text: str, /, **values: object) -> str:
        """One of our own texts in the reader's language. `values` fill its {placeholders}, as in `str.format`."""


def in_english(text: str, /, **values: object) -> str:
    return text.format(**values) if values else text


def legible(value: float, form: str) -> str:
    """In a form such as `,.2f` or `.1%`, with more decimals where a small figure would read as zero."""
    text, scale = format(value, form), 100 if form.endswith("%") else 1
    if not 1e-7 <= abs(value) < 1 or text.strip("+-0.%") or ".0" in form:
        return text
    return format(value, re.sub(r"\.\d", f".{1 - math.floor(math.log10(abs(value) * scale))}", form))
