"""Each keyword and file of VMargo's is changed in turn. The prepared case changes, or a message names the input.

That every column of a prepared case moves a result is shown in test_every_column_acts.py.
"""

import functools
import re

import pytest

from tests.standing.decks import CASES, full_case
from vmargo.deck.keywords import GROUPS
from vmargo.deck.layouts import LAYOUTS, NOT_USED
from vmargo.problems import InputError

KEYWORDS = [(name, keyword) for groups in GROUPS.values() for name, keys in groups.items() for keyword in keys.values()]


def outcome(case):
    """What was prepared, or None; and all that the user was told."""
    try:
        system = case.system()
    except InputError as error:
        return None, str(error)
    return system.fingerprints | {"name": system.name}, case.warnings


@functools.cache
def usual(make):
    prepared, told = outcome(make())
    assert prepared, told
    return prepared, told


def groups_of(case, name):
    return [keys for groups in case.groups.values() for group, keys in groups if group == name]


def as_list(value):
    return [value] if isinstance(value, str | int | float) else list(value)


def other_values(keyword, value):
    if keyword.kind is float:
        return [0.7 * value or 120.0, 1.02 * value, 0.0]
    if keyword.kind is int:
        return [value + 1, value - 1, value + 200, 0]
    return ["B", "A", "10", "SOL", "OTHER"]


def is_heard(make, case, name, must_move):
    """An error is an answer too, unless a lawful value must be taken up."""
    (before, said), (after, told) = usual(make), outcome(case)
    is_named = bool(re.search(rf"\b{name}\b", told))
    return after not in (None, before) or (is_named and after is not None) or (told != said and not must_move)


def ends(items):
    return sorted({0, len(items) // 2, len(items) - 1})


@pytest.mark.parametrize(("group", "keyword"), KEYWORDS, ids=[f"{group}.{key.name}" for group, key in KEYWORDS])
def test_a_keyword(group, keyword):
    name = keyword.name
    if not keyword.acts or (keyword.effect.startswith("Number of") and "checked against" in keyword.effect):
        case = full_case()
        groups_of(case, group)[0][name] = 777
        assert name in outcome(case)[1]
        return
    tried = []
    for make in CASES:
        given = [(place, keys[name]) for place, keys in enumerate(groups_of(make(), group)) if name in keys][:1]
        for place, values in (each for each in given if str(each) not in tried):
            tried.append(str((place, values)))
            for index in ends(as_list(values)):

                def with_value(value, make=make, place=place, values=values, index=index):
                    case, changed = make(), as_list(values)
                    changed[index] = value
                    groups_of(case, group)[place][name] = changed
                    return case

                others = (
                    value for value in other_values(keyword, as_list(values)[index]) if value != as_list(values)[index]
                )
                must_move = keyword.kind is float and as_list(values)[index] != 0
                heard = (is_heard(make, with_value(value), name, must_move) for value in others)
                assert any(heard), f"value {index + 1} changes nothing in {make.__name__}, and nothing says so"
    assert tried, "Give it a value in one of the cases of decks.py."


def with_other_numbers(line, layout):
    """Those after a row's keys; or, in a file with a reader of its own, its last."""
    cells = re.split(r"([ ,]+)", line)
    numbers = [place for place, cell in enumerate(cells) if re.fullmatch(r"-?[\d.]+", cell)]
    for place in [place for place in numbers if place >= 2 * len(layout.keys.split())] if layout.keys else numbers[-1:]:
        cells[place] = f"{0.9 * float(cells[place]) * (1 - 0.01 * (place % 3)):.6g}"
    return "".join(cells)


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_file(name):
    tried = []
    for make in CASES:
        text = make().texts().get(name)
        if text is None or text in tried:
            continue
        tried.append(text)
        lines, moved = text.splitlines(), False
        for index in range(len(lines)) if len(lines) < 6 else ends(lines):
            other = with_other_numbers(lines[index], LAYOUTS[name])
            case = make().file(**{name: "\n".join([*lines[:index], other, *lines[index + 1 :]])})
            assert other == lines[index] or is_heard(make, case, name, False), f"line {index + 1} changes nothing"
            moved = moved or outcome(case)[0] not in (None, usual(make)[0])
        if moved:
            return
    pytest.fail("No case of decks.py has this file, or none is changed by it.")


@pytest.mark.parametrize("name", NOT_USED)
def test_a_file_that_is_not_read(name):
    assert f"{name}: has no effect" in outcome(full_case().file(**{name: "1 2 3"}))[1]
