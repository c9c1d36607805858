"""What the import tells its user: all that it leaves out or approximates, and all that is odd in a case."""

from __future__ import annotations

from collections import Counter

from vmargo.problems import Problems, Where
from vmargo.system.table_writer import NOTES_FILE

_MOST_SHOWN_ALIKE = 5


class Notes:
    def __init__(self, problems: Problems) -> None:
        self.problems = problems
        self.listings: dict[str, list[str]] = {}
        """Under a title, lines that are too many to show."""
        self._of_files: list[tuple[str, str]] = []
        self._oddities: dict[tuple[Where, str], None] = {}
        self._counts = Counter[tuple[str, str]]()

    def add(self, file: str, text: str) -> None:
        """Of how a whole file is read."""
        self._of_files.append((file, text))

    def odd(self, where: Where, kind: str, text: str) -> None:
        """Of one place. A national case can have hundreds of a `kind`, a plural, so only the first few are shown."""
        if (where, text) in self._oddities:
            return
        self._oddities[where, text] = None
        self._counts[where.file, kind] += 1
        if self._counts[where.file, kind] <= _MOST_SHOWN_ALIKE:
            self.problems.warn(where, text)
        else:
            self.listings.setdefault(f"More {kind}", []).append(f"{where}: {text}")

    def close(self) -> str:
        """Warns of the notes on whole files, and gives the text that keeps every warning and listing."""
        for (file, kind), count in self._counts.items():
            if count > _MOST_SHOWN_ALIKE:
                self.add(file, f"{NOTES_FILE} lists {count - _MOST_SHOWN_ALIKE} more {kind}.")
        for file, text in sorted(self._of_files, key=lambda note: note[0]):
            self.problems.warn(Where(file), text)
        lines = ["What the import from PLP left out, approximated or found odd", "", *map(str, self.problems.warnings)]
        for title, listed in self.listings.items():
            lines += ["", title, "", *listed] if listed else []
        return "\n".join(lines) + "\n"
