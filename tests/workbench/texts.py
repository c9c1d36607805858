"""Every text that the workbench may show, found in its source and in the declarations."""

import ast
import re
from typing import get_args

from tests.support import ROOT
from vmargo.analysis.explain import SETTERS
from vmargo.deck.keywords import GROUPS
from vmargo.deck.layouts import LAYOUTS, NOT_USED
from vmargo.editing import legends
from vmargo.editing.additions import Addition
from vmargo.editing.namelists import UNKNOWN
from vmargo.oscar.options import OscarOptions
from vmargo.results.figures.style import COLOURS
from vmargo.results.schema import TABLES
from vmargo.study.definition import keys
from vmargo.study.definition.spec import SampleOptions, StudySpec
from vmargo.system.model import component_types
from vmargo.system.table_reader import CaseSettings
from vmargo.workbench.jobs import State


def _said():
    for file in (ROOT / "vmargo").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            is_slack = isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "columns"
            if is_slack and re.search(r"'(MW|hm3)'", ast.unparse(node)):
                yield node.args[0].value
            if isinstance(node, ast.Call) and "say" in (getattr(node.func, "id", ""), getattr(node.func, "attr", "")):
                yield getattr(node.args[0], "value", None) if isinstance(node.args[0], ast.Constant) else ""


def _declared():
    for keyword in (each for groups in GROUPS.values() for own in groups.values() for each in own.values()):
        yield keyword.effect
    yield from (*(each.effect for each in LAYOUTS.values()), *NOT_USED.values(), UNKNOWN, *keys.MEANINGS.values())
    for name, kind in component_types().items():
        yield from (legends.about(name, False)[0], *(column.doc for column in kind.columns().values()))
    for model in (CaseSettings, OscarOptions, SampleOptions, StudySpec, *Addition.__subclasses__()):
        for name, spec in model.model_fields.items():
            yield from (spec.title, spec.description) if name not in ("format_version", "example", "set") else ()
    for kind in Addition.__subclasses__():
        yield from (kind.TITLE, kind.__doc__)
    for table in TABLES.values():
        yield from (table.doc, *table.values.values())
    yield from (
        *get_args(State),
        *COLOURS,
        *SETTERS.values(),
        "forced output",
        "pumping",
        "exports",
        "outside demand",
        "charging",
    )
    yield from (*legends.MEANINGS.values(), *map(legends.legend, LAYOUTS))


def all_texts():
    return [text for text in dict.fromkeys([*_said(), *_declared()]) if text]
