"""A list of numbers as someone types it, where a comma may part two values or be a decimal mark."""

from __future__ import annotations

import re

from vmargo.formats.numbers import AMBIGUOUS, PROOF, is_number, plain
from vmargo.problems import refuse


def typed_items(text: str, label: str, may_be_one: bool = False) -> list[str]:
    """Each with a decimal point, if it is a number. A comma that could be either thing is refused.

    Tabs, semicolons and lines part the values. Without those, blanks do, so the middle of `14, 14,5, 16` is one number.
    `may_be_one` says that a single value is expected, so that a lone `0,5` is one too.
    """
    text = text.rstrip().lstrip(" \r\n").rstrip(",")
    has_cells = bool(re.search(r"[\t;\n]", text))
    # A cell that is empty keeps its place.
    words = re.split(r"[ \r]*,?[\t;\n] *" if has_cells else r"\s*,\s+|\s+,?", text)
    has_points = any(PROOF["point"].match(part) for word in words for part in word.split(","))
    has_commas = any(map(PROOF["comma"].match, words))
    items: list[str] = []
    for word in words:
        if "," not in word:
            items.append(word)
        elif (PROOF["comma"].match(word) and (len(words) > 1 or may_be_one)) or (AMBIGUOUS.match(word) and has_commas):
            items.append(plain(word, "comma"))
        elif (has_points and not has_cells and not is_number(word)) or not re.search(r"\d,\d", word):
            items += word.split(",")
        else:
            cure = "Write a number with a decimal point, and put a blank after a comma between two values."
            refuse(label, f"'{word[:40]}' may hold decimal commas, or several values. {cure}")
    return items
