"""Which files a run has, and how they are told from strangers in its folder."""

from __future__ import annotations

import re

from vmargo.formats.outputs import Outputs, read_ledger
from vmargo.formats.recognisers import is_record_of_units, is_report
from vmargo.formats.store import Store
from vmargo.oscar import storage
from vmargo.results.schema import TABLES
from vmargo.system.model import component_types

RECORD, REPORT, FORESIGHT = "run.json", "report.html", "foresight.parquet"
COMPARISON = "comparison.parquet"
"""In the folder of a sweep."""
UNITS = "units.csv.gz"
CASE_FOLDER, POLICY_FOLDER = "case", "water_values"
TOTALS, LAKES = "yearly/totals.parquet", "yearly/lakes.parquet"
ADEQUACY, FANS = "risk/adequacy.parquet", "risk/fans.parquet"
OVERVIEW = (TOTALS, LAKES, ADEQUACY, FANS)
"""They cover every situation. Runs of the first releases lack them."""
SCREEN = "sample/screen.npz"
FOLDERS = (CASE_FOLDER, POLICY_FOLDER, "expected", "yearly", "risk", "sample")
CHECKPOINT = f"{POLICY_FOLDER}/checkpoint.npz"


def part_path(table: str, situation: int, pack: int = 1) -> str:
    """`situation` counts from 0. A part has room for a `pack` of situations, and is named by the first and the last."""
    first = situation - situation % pack
    return f"chronicles/{table}/part-{first + 1:06d}{f'-{first + pack:06d}' * (pack > 1)}.parquet"


def sums_path(situations: range) -> str:
    return f"sample/sums-{situations.start + 1:06d}-{situations.stop:06d}.zip"


def expected_path(table: str) -> str:
    return f"expected/{table}.parquet"


_TABLES_OF_A_CASE = [
    table for name, kind in component_types().items() for table in (name, *(f"{name}.{key}" for key in kind.columns()))
]
LISTED = frozenset(
    [
        *(REPORT, FORESIGHT, UNITS, SCREEN, *OVERVIEW, f"{CASE_FOLDER}/case.yaml"),
        *(f"{CASE_FOLDER}/{table}.parquet" for table in _TABLES_OF_A_CASE),
        *(f"{POLICY_FOLDER}/{name}" for name in storage.FILES),
        *map(expected_path, TABLES),
    ]
)
"""The files that a run may write through its ledger: all but its record, its checkpoint, its sums and its parts."""


def present_parts(store: Store) -> dict[str, tuple[str, int]]:
    """By its path, the table and the first situation of each file that is named like a part."""
    return {
        f"chronicles/{table}/{name}": (table, int(match[1]) - 1)
        for table in TABLES
        for name in store.names(f"chronicles/{table}")
        if (match := re.fullmatch(r"part-([0-9]{6,7})(-[0-9]{6,7})?\.parquet", name)) and int(match[1])
    }


def present_sums(store: Store) -> list[range]:
    """The situations of each file that is named like a sample's sums."""
    matches = {name: re.fullmatch(r"sums-([0-9]+)-([0-9]+)\.zip", name) for name in store.names("sample")}
    found = {name: range(int(match[1]) - 1, int(match[2])) for name, match in matches.items() if match}
    return [situations for name, situations in found.items() if sums_path(situations) == f"sample/{name}"]


def present_files(store: Store) -> list[str]:
    """Those with the names of `LISTED`, whoever wrote them."""
    found = (f"{folder}/{name}".lstrip("/") for folder in ("", *FOLDERS) for name in store.names(folder))
    return [name for name in found if name in LISTED]


def case_files(store: Store) -> list[str]:
    """Those that the ledger lists. Without one, those that are there."""
    kinds, listed = read_ledger(store)
    names = listed if "run" in kinds else present_files(store)
    return [name for name in names if name in LISTED and name.startswith(f"{CASE_FOLDER}/")]


def run_outputs(store: Store) -> Outputs:
    return Outputs(store, "run", _written_by_a_run)


def _written_by_a_run(store: Store) -> list[str]:
    if not store.exists(RECORD):
        return []
    doubtful = {REPORT: is_report, UNITS: is_record_of_units}
    return [name for name in present_files(store) if name not in doubtful or doubtful[name](store)]
