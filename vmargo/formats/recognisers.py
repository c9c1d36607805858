"""Knows vmargo's outputs by their content, in a folder without a ledger: release 386723f wrote none.

Each kind has a file that nothing else would write, and the others count only beside it.
"""

from __future__ import annotations

import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.parquet

from vmargo.formats.store import Store

_WIDE_TABLES = ("weekly", "monthly", "yearly")


def _head(store: Store, name: str, size: int = 1 << 16) -> str:
    if not store.exists(name) or store.is_folder(name):
        return ""
    with store.reading(name) as file:
        return file.read(size).decode("utf-8-sig", errors="replace")


def _has_header(store: Store, name: str, header: str) -> bool:
    return _head(store, name, 200).replace(";", ",").startswith(header)


def _columns(store: Store, name: str) -> set[str]:
    try:
        with store.reading(name) as file:
            return set(pyarrow.parquet.read_schema(file).names)
    except (OSError, pa.ArrowException):
        return set()


def _is_our_workbook(store: Store, name: str, sheet: str) -> bool:
    """Saving it in Excel would have changed the program that it names."""
    try:
        with store.reading(name) as file, zipfile.ZipFile(file) as archive:
            about = archive.read("docProps/app.xml").lower() + archive.read("xl/workbook.xml")
    except (OSError, KeyError, zipfile.BadZipFile):
        return False
    return b"openpyxl" in about and f'name="{sheet}"'.encode() in about


def is_report(store: Store) -> bool:
    page = _head(store, "report.html")
    return "content=\"default-src 'none'; script-src 'unsafe-inline'" in page and '<select id="language"' in page


def export_files(store: Store) -> Iterator[str]:
    names = [f"{table}{part}.csv" for table in _WIDE_TABLES for part in ("", "-percentiles")]
    found = [name for name in (*names, "exceedance.csv") if _has_header(store, name, "CASO,ANIO,")]
    found += ["results.xlsx"] * _is_our_workbook(store, "results.xlsx", "exceedance")
    if "exceedance.csv" in found or "results.xlsx" in found:
        yield from found
        present = store.names("")
        in_a_case = any(name.upper().startswith("PMARGO") for name in present)
        yield from (
            name
            for name in ("VSL", "SCN", "SGAAP")
            if name in present and not in_a_case and _ends_in_weeks(store, name)
        )


def _ends_in_weeks(store: Store, name: str) -> bool:
    """Whether its first row ends in a year of numbers as Python writes them, each with a point or an exponent."""
    return bool(re.match(r"(.*\n)?.*([ \t]-?\d[\d.e+-]{2,}){52}\n", _head(store, name, 4000)))


def charge_files(store: Store) -> Iterator[str]:
    if {"Caso", "izz", "Concepto"} <= _columns(store, "charges.parquet"):
        yield "charges.parquet"
        tables = (name for name in store.names("") if re.fullmatch(r"C\d{3}scRes\.csv", name))
        yield from (name for name in tables if _has_header(store, name, "Caso,Año,izz,"))


def guarantee_files(store: Store) -> Iterator[str]:
    if _is_our_workbook(store, "guarantees.xlsx", "monthly_balances"):
        yield "guarantees.xlsx"
        tables = ("guarantees.csv", "monthly_balances.csv", "every_chronicle.csv")
        yield from (name for name in tables if _has_header(store, name, "company,hydrology,"))


def hourly_files(store: Store) -> Iterator[str]:
    if re.fullmatch(r'\{\s*"format_version": \d+,\s*"cost": .*,\s*"gap": .*\s*\}', _head(store, "hourly.json")):
        yield "hourly.json"
        tables = (
            f"{name}.parquet" for name in ("generation", "prices", "reserve", "lines", "lakes", "weeks", "violations")
        )
        yield from (name for name in tables if _columns(store, name) & {"hour", "hydrology"})
        yield from ["prices.html"] * ("plotly" in _head(store, "prices.html").lower())


def sweep_files(store: Store) -> Iterator[str]:
    if {"variant", "cost_change", "folder"} <= _columns(store, "comparison.parquet"):
        yield "comparison.parquet"
        yield from ["comparison.csv"] * _has_header(store, "comparison.csv", "variant,cost,cost_change,")
        yield from ["report.html"] * is_report(store)
        yield from ["units.csv.gz"] * is_record_of_units(store)


def offer_table(store: Store, name: str) -> list[str]:
    return [name] * _has_header(store, name, "name,type,hour,value\n")


def is_record_of_units(store: Store) -> bool:
    try:
        with store.reading("units.csv.gz") as file:
            return gzip.GzipFile(fileobj=file).read(30).startswith(b"id,lane,kind,ended_s,")
    except (OSError, EOFError, zlib.error):
        return False
