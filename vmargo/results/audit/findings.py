"""What an audit has tested, and what it has found."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

KEPT = 20
"""Breaches of one law that are described. The others are only counted."""


@dataclass(frozen=True)
class Breach:
    law: str
    place: str
    found: float | None = None
    lawful: float | None = None
    """The value, or the limit, that the law gives."""

    def __str__(self) -> str:
        figures = "" if self.found is None else f": {self.found:.10g} against {self.lawful:.10g}"
        return f"{self.place}{figures}"


@dataclass
class Findings:
    tested: Counter[str] = field(default_factory=Counter)
    """By law, how many figures."""
    failed: Counter[str] = field(default_factory=Counter)
    breaches: list[Breach] = field(default_factory=list)

    def room_for(self, law: str) -> int:
        return max(KEPT - self.failed[law], 0)

    def note(self, law: str, place: str) -> None:
        """A breach that has no figures."""
        self.breaches += [Breach(law, place)][: self.room_for(law)]
        self.tested[law] += 1
        self.failed[law] += 1
