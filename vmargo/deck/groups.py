"""A namelist group, checked against its declared keywords."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from vmargo.deck.keywords import Keyword
from vmargo.deck.namelist import Entry, RawGroup
from vmargo.formats.numbers import number, whole
from vmargo.problems import Problems, Where, nearest, refuse

_LOGICAL = {"T": "1", ".TRUE.": "1", ".T.": "1", "F": "0", ".FALSE.": "0", ".F.": "0"}


def find_keyword(keywords: Mapping[str, Keyword], name: str) -> Keyword | None:
    return keywords.get(name) or next((keyword for keyword in keywords.values() if name in keyword.aliases), None)


class Group:
    """Remembers which keywords were read, so that the user can be told of the rest."""

    def __init__(self, raw: RawGroup, keywords: Mapping[str, Keyword], problems: Problems) -> None:
        self.name, self.place, self.keywords, self._problems = raw.name, raw.where, keywords, problems
        self.entries: dict[str, Entry] = {}
        self._read: set[str] = set()
        self.out_of_date = False
        for name, entry in raw.entries.items():
            if keyword := find_keyword(keywords, name):
                self.entries[keyword.name] = entry
            else:
                problems.warn(
                    entry.where, f"{name} is not a keyword of &{self.name} and has no effect. {nearest(name, keywords)}"
                )
        for name, where in raw.repeated:
            problems.warn(where, f"this {name} has no effect: a later one overrules it. Keep one.")
        for name, entry in self.entries.items():
            if not entry.values or (None in entry.values and keywords[name].default is not None):
                place = f"value {entry.values.index(None) + 1}" if entry.values else "the value"
                told = f"{place} of {name} is left empty, so it takes its default."
                problems.warn(entry.where, f"{told} Give it one, if that is not meant.")
        for name, where in raw.gaps[:1]:
            told = f"{name} has an empty cell between tabs, which a namelist passes over, so later values move up."
            problems.warn(where, f"{told} Give it a value, or remove a tab.")

    def has(self, key: str) -> bool:
        return key in self.entries and bool(self.entries[key].values)

    def where(self, key: str) -> Where:
        return self.entries[key].where if key in self.entries else self.place

    def get(self, key: str, default: Any = None) -> Any:
        """A single value: the one given, else `default`, else the declared default."""
        values = self._values(key)
        if len(values) > 1:
            refuse(self.where(key), f"{key} takes one value, not {len(values)}. Decimals take a point, not a comma.")
        if values:
            return values[0]
        return self._default(key) if default is None else default

    def values(self, key: str, count: int | None = None, like: str = "", cut: bool = False) -> list[Any]:
        """A list. With `count` it must be as long as `like`, or with `cut` at least as long; absent, it is defaults."""
        values = self._values(key)
        if count is None:
            return values
        if not values:
            return [self._default(key)] * count if count else []
        if len(values) < count:
            cure = "Add the rest" + ", or have the study draw its situations with `sample:`" * (like == "NZZ")
            refuse(self.where(key), f"{key} has {len(values)} values, but {like} calls for {count}. {cure}.")
        if len(values) > count and self.keywords[key].kind is float and not cut:
            texts = [text or "" for text in self.entries[key].values]
            if "." not in "".join(texts) and (len(texts) == 2 or any(re.match(r"0\d", text) for text in texts)):
                refuse(
                    self.where(key), f"{key} has more values than {like} calls for. Decimals take a point, not a comma."
                )
        if len(values) > count and not cut:
            self._problems.warn(
                self.where(key),
                f"{key} has {len(values)} values, but {like} calls for {count}: the rest have no effect.",
            )
        return values[:count]

    def counted(self, count_key: str, key: str) -> list[Any]:
        """A list whose length another keyword may state."""
        if not self.has(count_key):
            return self.values(key)
        if self.get(count_key) > 1_000_000:
            refuse(self.where(count_key), f"{count_key} is far too large. Make it the length of {key}.")
        return self.values(key, self.get(count_key), count_key)

    def names(self, count_key: str, key: str) -> list[str]:
        """A counted list of distinct names, in capitals."""
        names = [name.upper() for name in self.counted(count_key, key)]
        seen: set[str] = set()
        for name in names:
            if not name or name in seen:
                refuse(
                    self.where(key),
                    f"{key} has {'the name ' + name + ' twice' if name else 'a blank name'}. Give each its own.",
                )
            seen.add(name)
        return names

    def unread(self) -> list[Keyword]:
        """Nothing for a group whose years lie outside the study: like rows of other years, it is simply not reached."""
        return [self.keywords[key] for key in self.entries if key not in self._read and not self.out_of_date]

    def _default(self, key: str) -> Any:
        if self.keywords[key].default is None:
            refuse(self.place, f"&{self.name} lacks {key}. Add it. {key}: {self.keywords[key].effect}")
        return self.keywords[key].default

    def _values(self, key: str) -> list[Any]:
        keyword = self.keywords[key]
        self._read.add(key)
        return [self._convert(keyword, text) for text in self.entries[key].values] if key in self.entries else []

    def _convert(self, keyword: Keyword, text: str | None) -> Any:
        key, where = keyword.name, self.where(keyword.name)
        if text is None:
            if keyword.default is None:
                refuse(where, f"{key} has an empty place between two commas. Fill it or remove a comma.")
            return keyword.default
        if keyword.kind is str:
            return text
        value = whole(_LOGICAL.get(text.upper(), text)) if keyword.kind is int else number(text)
        if value is None:
            refuse(where, f"{key} has '{text}'. Give {'a whole number' if keyword.kind is int else 'a number'}.")
        if not keyword.low <= value <= keyword.high:
            if re.match(r"0\d+$", text) and keyword.kind is float:
                refuse(where, f"{key} has {text}. Decimals take a point, not a comma.")
            span = f"from {keyword.low:g} to {keyword.high:g}" if keyword.high < 1e99 else f"of {keyword.low:g} or more"
            refuse(where, f"{key} has {text}. Give a value {span}{f' ({keyword.unit})' if keyword.unit else ''}.")
        return value
