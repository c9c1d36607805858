"""Finds and reads the tables of a folder."""

from __future__ import annotations

from contextlib import suppress

import pandas as pd

from vmargo.formats.cells import read_cells
from vmargo.formats.files import Folder
from vmargo.guarantees.headings import TABLES, plain
from vmargo.guarantees.tables import Table, read_file, read_table, table_name
from vmargo.problems import InputError, Problems, Where

_WITHDRAWALS = ("hydrology", "time", "hour", "company", "bus", "type", "mwh")
_CONTRACTS = ("hydrology", "time", "hour", "seller", "buyer", "bus", "type", "mwh")
COLUMNS = {
    "plants": ("plant", "bus", "company"),
    "generation": ("hydrology", "time", "hour", "plant", "mwh"),
    "prices": ("hydrology", "time", "hour", "bus", "bus_name", "price"),
    "withdrawals": _WITHDRAWALS,
    "contracts": _CONTRACTS,
    "buses": ("metering_bus", "bus"),
    "transfers": ("from", "to"),
    "reference_withdrawals": _WITHDRAWALS,
    "reference_contracts": _CONTRACTS,
    "demand_forecast": ("month", "type", "mwh"),
}
_LONG_FORMS = {"generation": ("plant", "mwh"), "prices": ("bus", "price")}
_PUBLISHED = {"barra_mnemotecnico", "fecha", "hora", "costo_en_dolares"}


def read_inputs(folder: Folder, problems: Problems) -> dict[str, Table]:
    """Without a table of prices, the Coordinador's files of marginal costs stand for it, whatever their names."""
    published = [file for file in folder.files if table_name(file) not in set(TABLES) - {"prices"}]
    published = [file for file in published if _holds_marginal_costs(folder, file)]
    rest = folder.only(lambda file: file not in published).with_mark(folder.decimal_mark)
    found = {name: read_table(rest, name, problems, COLUMNS[name], _LONG_FORMS.get(name)) for name in TABLES}
    tables = {name: table for name, table in found.items() if table}
    others = [file for file in folder.files if table_name(file) not in tables or file in published]
    published = [] if "prices" in tables else published
    if published:
        frames = {file: read_file(folder, file, problems, COLUMNS["prices"]).frame for file in published}
        tables["prices"] = Table(", ".join(published), pd.concat(frames))
    for file in (file for file in others if file not in published):
        problems.warn(Where(file), f"has no effect. The tables are {', '.join(TABLES)}.")
    return tables


def _holds_marginal_costs(folder: Folder, file: str) -> bool:
    with suppress(InputError):
        start = folder if file.lower().endswith(".xlsx") else folder.beginning(file, 1 << 12)
        return any(set(map(plain, row)) >= _PUBLISHED for _, row in read_cells(start, file, False).lines[:5])
    return False
