"""Names that a person would take for one, though they are written differently."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from vmargo.problems import Problems, Where

_BETWEEN_DIGITS = re.compile(r"(?<=\d)[\W_]+(?=\d)")


def bare(name: str) -> str:
    """Without letter case, accents, blanks and punctuation. Two numbers stay apart, so that 1-12 is not 11-2."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    return " ".join(re.sub(r"[\W_]", "", part) for part in _BETWEEN_DIGITS.split(letters)) or name


def warn_of_lookalikes(
    named: Iterable[tuple[str, Where]], kinds: str, problems: Problems, case_counts: bool = True
) -> None:
    """Of each name that differs from an earlier one only by case, accents or punctuation. `kinds` is a plural.

    Unless `case_counts`, the reader takes two spellings that differ by case alone for one name, as people do.
    """
    first: dict[str, tuple[str, Where]] = {}
    seen: set[str] = set()
    for name, where in named:
        if (spelling := name if case_counts else name.lower()) in seen:
            continue
        seen.add(spelling)
        earlier, earlier_place = first.setdefault(bare(name), (name, where))
        if earlier != name:
            told = f"'{name}' differs from '{earlier}' of {earlier_place} only by case, accents or punctuation."
            problems.warn(where, f"{told} They are read as two {kinds}. If they are one, spell them alike.")
