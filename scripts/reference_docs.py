"""Writes the reference pages of docs/ from the declarations that the code itself uses."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from vmargo.deck.keywords import GROUPS
from vmargo.deck.layouts import LAYOUTS, NOT_USED, OTHER_SPELLINGS
from vmargo.results.schema import TABLES
from vmargo.study.definition.spec import StudySpec
from vmargo.system.model import component_types
from vmargo.system.table_reader import CaseSettings

DOCS = Path(__file__).resolve().parent.parent / "docs"
NOTE = "Written by `scripts/reference_docs.py` from the declarations in the code."


def table(headers: str, rows: Iterable[Sequence[object]]) -> str:
    lines = [headers.split(), ["---"] * len(headers.split()), *rows]
    return "\n".join("| " + " | ".join(str(cell).replace("$", "\\$") for cell in line) + " |" for line in lines)


def keys(schema: dict) -> str:
    items = schema["properties"].items()
    return table(
        "key default meaning",
        (
            (f"`{k}`", json.dumps(v["default"]) if "default" in v else "", v.get("description", "See below."))
            for k, v in items
        ),
    )


def vmargo_files() -> Iterable[str]:
    yield from ("# VMargo's files and keywords", NOTE, "## Namelists")
    yield "A keyword with no default is required where its feature is used, unless its effect says what stands in."
    for file, groups in GROUPS.items():
        for group, keywords in groups.items():
            yield f"### &{group}, in {file}"
            yield table(
                "keyword unit default effect",
                (
                    (
                        ", ".join((k.name, *k.aliases)),
                        k.unit,
                        "" if k.default is None else k.default,
                        k.effect if k.acts else f"None. {k.effect}",
                    )
                    for k in keywords.values()
                ),
            )
    yield "## Other files"
    yield "A file that only an unused feature needs may be absent. The sctd files are in [results](results.md#charges)."
    rows = ((f.name, ", ".join(key[1:] for key in f.keys.split()), f.unit, f.needs, f.effect) for f in LAYOUTS.values())
    yield table("file keys unit needs effect", rows)
    others = ", ".join(f"{other} for {name}" for other, name in OTHER_SPELLINGS.items())
    yield f"The manual spells some names in two ways, and both are read: {others}. These files have no effect:"
    yield table("file why", NOT_USED.items())


def case_tables() -> Iterable[str]:
    yield from (
        "# Columns of a case of tables",
        NOTE + " [Cases as tables](tables.md) gives the layout.",
        "## case.yaml",
    )
    yield keys(CaseSettings.model_json_schema())
    for name, kind in component_types().items():
        yield from (f"## {name}", str(kind.__doc__))
        yield table(
            "column unit default varies meaning",
            (
                (
                    f"`{key}`",
                    c.unit or (c.refers and f"name in {c.refers}"),
                    "required" if c.default is None else "" if c.refers else c.default,
                    ", ".join(axis for axis in c.axes if axis != "asset"),
                    c.doc,
                )
                for key, c in kind.columns().items()
            ),
        )


def result_tables() -> Iterable[str]:
    yield from ("# Result tables", NOTE + " Every table has `situation`, `year` and `week`.")
    for name, spec in TABLES.items():
        further = ", ".join(f"`{key}`" for key in (*(["block"] * spec.by_block), *spec.keys))
        yield from (
            f"## {name}",
            spec.doc + f" Keys: {further}." * bool(further) + " Rows of zero are left out." * spec.sparse,
        )
        yield table("column meaning", ((f"`{column}`", doc) for column, doc in spec.values.items()))


def study() -> Iterable[str]:
    schema = StudySpec.model_json_schema()
    yield from (
        "# The study file",
        NOTE + " [study.schema.json](study.schema.json) gives editors the same keys.",
        keys(schema),
    )
    for key, name in (
        ("example", "ExampleOptions"),
        ("oscar", "OscarOptions"),
        ("sample", "SampleOptions"),
        ("sweep", "SweepOptions"),
    ):
        yield from (f"## {key}", keys(schema["$defs"][name]))
    yield "## What `set` and `--set` take"
    yield table(
        "key example changes",
        [
            ("`GROUP.KEY`", "`PMARGO.NZZ=4`", "A namelist value, in every group of that name."),
            ("`GROUP.NAME.KEY`", "`USINA.CHO.NTU=5`", "The same in one group, told by its name or first year."),
            ("`case.KEY`", "`case.end=[2030,12]`", "A key of a table case's case.yaml."),
            (
                "`oscar.KEY`",
                "`oscar.method=sddp`",
                "A key of the `oscar` section. Another `method` sets aside the study's keys that only its own method "
                "reads, with a warning.",
            ),
            (
                "`sample.KEY`",
                "`sample.situations=2000`",
                "A key of the `sample` section, or one entry of it, as in `sample.until.shed_gwh=0.05`.",
            ),
            ("`seed`, `solver`", "`seed=3`", "That key of the study."),
            (
                "`factor.WHAT`",
                "`factor.demand=1.05`",
                "Multiplies `demand`, `gas`, thermal `availability`, `inflows`, `renewables`, "
                "`fuel_prices`, or `fuel_prices.FUEL` for one fuel or class. `gas` is the supply of the fuels whose "
                "`kind` is gas; those without a kind are told by their names.",
            ),
            (
                "`entry.PLANT`",
                "`entry.NUEVCC01=2028`",
                "Keeps a palier, hydro or renewable plant of the case out until that year, with any diversion and "
                "rules of release that VMargo's files give it.",
            ),
            ("`remove.PLANT`", "`remove.ATOMNU02=2026`", "Takes it out from that year."),
        ],
    )


def pages() -> dict[str, str]:
    parts = {
        "vmargo-files.md": vmargo_files,
        "table-columns.md": case_tables,
        "result-tables.md": result_tables,
        "study.md": study,
    }
    return {name: "\n\n".join(part()) + "\n" for name, part in parts.items()} | {
        "study.schema.json": json.dumps(StudySpec.model_json_schema(), indent=1) + "\n"
    }


if __name__ == "__main__":
    for name, text in pages().items():
        (DOCS / name).write_text(text, encoding="utf-8")
