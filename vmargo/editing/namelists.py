"""A file of namelists, in which a keyword's values are changed where they stand."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from vmargo.deck.groups import find_keyword
from vmargo.deck.keywords import GROUPS, IDENTIFIED_BY, Keyword
from vmargo.deck.namelist import Entry, RawGroup, parse_namelists
from vmargo.editing.text import Splice, TextFile, spliced
from vmargo.editing.typed_lists import typed_items
from vmargo.formats.numbers import PROOF, plain

_KEYWORDS = {group: keywords for groups in GROUPS.values() for group, keywords in groups.items()}
UNKNOWN = "vmargo does not know this keyword."
_BARE = re.compile(r"[\w.+-]+", re.ASCII)


def keywords_of(group: RawGroup) -> dict[str, Keyword]:
    """Those declared for it, and any other that it has, by the name that the file gives it."""
    declared = _KEYWORDS.get(group.name, {})
    given = {key: find_keyword(declared, key) or Keyword(key, float, UNKNOWN, many=True) for key in group.entries}
    return given | {key: keyword for key, keyword in declared.items() if keyword not in given.values()}


def values_of(group: RawGroup, key: str) -> list[str]:
    return [value or "" for value in group.entries[key].values] if key in group.entries else []


def name_of(group: RawGroup) -> str:
    """What tells it from the other groups of its kind."""
    return "".join(values_of(group, IDENTIFIED_BY.get(group.name, ""))[:1]).upper()


def typed_values(text: str, keyword: Keyword, count_before: int = 0) -> list[str]:
    """The values in what someone typed, or pasted from a spreadsheet."""
    # In a list, a tab at the start follows an empty cell.
    text = text.rstrip().lstrip(" \r\n" if keyword.many else None)
    if not text or (keyword.kind is str and not keyword.many):
        return [text] * bool(text)
    if not keyword.many:
        return [plain(text, "comma") if PROOF["comma"].match(text) else text]
    if keyword.kind is float:
        return typed_items(text, keyword.name, may_be_one=count_before == 1)
    has_cells = re.search(r"[\t;\n]", text)
    between = r"[ \r]*[\t;\n] *" if has_cells else r"\s*,\s*" if keyword.kind is str else r"\s*,\s*|\s+"
    return [value.strip("'\"") for value in re.split(between, text.rstrip(","))]


def _written(value: str, keyword: Keyword, before: str = "") -> str:
    """With or without quotes, as what was there `before`. Whatever could end the group is always put in quotes."""
    value, quote = " ".join(value.split()), '"' if before.endswith('"') else "'"
    is_bare = not before.endswith(quote) if before and keyword.kind is str else keyword.kind is not str
    return value if is_bare and _BARE.fullmatch(value) else quote + value.replace(quote, 2 * quote) + quote


class Namelists:
    """Raises `InputError` for a file whose syntax is broken."""

    def __init__(self, file: str, data: bytes) -> None:
        self.source = TextFile(file, data)
        self.text = self.source.text
        self.groups = parse_namelists(self.text, file)

    def named(self, kind: str) -> list[RawGroup]:
        return [group for group in self.groups if group.name == kind]

    def with_values(self, changes: Sequence[tuple[RawGroup, Mapping[str, Sequence[str]]]]) -> bytes:
        """A keyword without values is removed, so that its default holds."""
        splices = [
            splice for group, own in changes for key in own for splice in self._splices(group, key, list(own[key]))
        ]
        return self.source.with_text(spliced(self.text, splices))

    def with_group_added(self, kind: str, values: Mapping[str, Sequence[str]]) -> bytes:
        """At the end of the file."""
        keywords = keywords_of(RawGroup(kind, self.groups[0].where))
        known = {key: find_keyword(keywords, key) for key in values}
        lines = [
            f" {_assignment(key, values[key], keyword)}" for key, keyword in known.items() if keyword and values[key]
        ]
        before = self.text if self.text.endswith("\n") else self.text + "\n"
        return self.source.with_text(before + "\n".join([f"&{kind}", *lines, "&END", ""]))

    def without_group(self, group: RawGroup) -> bytes:
        return self.source.with_text(spliced(self.text, [self._removal(group.span[0], group.span[1])]))

    def _splices(self, group: RawGroup, key: str, values: list[str]) -> list[Splice]:
        keyword, entry = keywords_of(group)[key], group.entries.get(key)
        if entry is None:
            return [self._addition(group, _assignment(key, values, keyword))] * bool(values)
        old, covered = values_of(group, key), [place for token in entry.tokens for place in token.places]
        if not values or covered != list(range(len(old))) or len(entry.assignments) > 1 or not old:
            # Skipped places, indices and all: the keyword is written anew.
            return self._rewritten(entry, key, values, keyword) if values != old else []
        splices: list[Splice] = []
        for token in entry.tokens:
            before, after = old[token.places.start : token.places.stop], values[token.places.start : token.places.stop]
            if not after:
                splices.append(self._removal(token.start, token.stop))
            elif after != before:
                texts = (_written(value, keyword, self.text[token.start : token.stop]) for value in after)
                splices.append((token.start, token.stop, ",".join(texts)))
        more = "".join("," + _written(value, keyword) for value in values[len(old) :])
        return splices + [(entry.tokens[-1].stop, entry.tokens[-1].stop, more)] * bool(more)

    def _rewritten(self, entry: Entry, key: str, values: list[str], keyword: Keyword) -> list[Splice]:
        first, *others = entry.assignments
        if values:
            stop = len(self.text) - len(self.text[first[1] :].lstrip(" \t,"))
            return [(first[0], stop, _assignment(key, values, keyword)), *(self._removal(*span) for span in others)]
        return [self._removal(*span) for span in entry.assignments]

    def _addition(self, group: RawGroup, assignment: str) -> Splice:
        line_start = self.text.rfind("\n", 0, group.closing) + 1
        if self.text[line_start : group.closing].strip():
            return group.closing, group.closing, f" {assignment} "
        last_line = self.text[self.text.rfind("\n", 0, line_start - 1) + 1 : line_start]
        return line_start, line_start, " " * last_line.startswith(" ") + assignment + "\n"

    def _removal(self, start: int, stop: int) -> Splice:
        """With the comma after it, and its line if nothing else is on that."""
        if comma := re.match(r"[ \t]*[,;]", self.text[stop : stop + 80]):
            stop += comma.end()
        line_start, line_stop = self.text.rfind("\n", 0, start) + 1, self.text.find("\n", stop) + 1
        is_alone = line_stop and not (self.text[line_start:start] + self.text[stop:line_stop]).strip()
        return (line_start, line_stop, "") if is_alone else (start, stop, "")


def _assignment(key: str, values: Sequence[str], keyword: Keyword) -> str:
    cells = (_written(value, keyword) if value or keyword.kind is str else "" for value in values)
    return f"{key} =" + ",".join(cells) + ","
