"""Checks a finished run against its stored case, from the result tables alone.

It restates each law in its own words, and imports nothing of the dispatch, so that one mistake cannot be in both.
"""

from __future__ import annotations

from collections.abc import Mapping

import pyarrow as pa

from vmargo.problems import InputError
from vmargo.results.audit import costs, fuel, power, water
from vmargo.results.audit.books import Books
from vmargo.results.audit.findings import Findings
from vmargo.results.audit.means import MeanCheck
from vmargo.results.audit.totals import TotalsCheck
from vmargo.results.stored import MEAN, StoredRun
from vmargo.sample.draws import Draws
from vmargo.system import System


def audit_run(run: StoredRun) -> Findings:
    findings, system = Findings(), run.system
    for part in run.edited_parts:
        findings.note("The stored case is the one that was run", f"{part} has been changed")
    means, before, draws = MeanCheck(system, run.table_names, run.listed == run.situations), None, Draws(system)
    totals = TotalsCheck(run, findings)
    for situation in [*run.listed, MEAN]:
        try:
            tables = {name: run.table(name, situation) for name in run.table_names}
        except InputError as error:
            findings.note("Every table can be read", str(error).split(". ")[0])
            means.is_whole, before = False, None
            continue
        if situation is MEAN:
            means.compare(Books(system, None, tables, findings, draws), run.manifest.get("summary", {}))
        else:
            before = audit_situation(system, situation, tables, findings, before, draws)
            means.add(before)
            totals.add(before)
    return findings


def audit_situation(
    system: System,
    situation: int,
    tables: Mapping[str, pa.Table],
    findings: Findings,
    before: Books | None = None,
    draws: Draws | None = None,
) -> Books:
    """`before` is the situation before, from which a chained one starts."""
    books = Books(system, situation, tables, findings, draws or Draws(system))
    if books.is_readable:
        power.check(books)
        fuel.check(books, before)
        water.check(books, before)
        costs.check(books)
        books.check_violations()
    return books
