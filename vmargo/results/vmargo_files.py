"""VSL, SCN and SGAAP: results in the layouts that another run reads."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from vmargo.arrays import Ints
from vmargo.results.stored import StoredRun
from vmargo.system import System


def vmargo_files(run: StoredRun) -> Iterator[tuple[str, bytes]]:
    """For a case of 52 weeks a year. A file that would be empty is left out."""
    system, fuels = run.system, run.system.fuels
    stocked = np.flatnonzero(fuels.max_stock.any(axis=0))
    files = {
        "VSL": _last_year(run, "reservoirs", "hm3", system.sites.names, system.lakes),
        "SCN": _last_year(run, "fuels", "stock", fuels.names, stocked),
        "SGAAP": _gas_quotas(system),
    }
    for name, lines in files.items():
        if text := "".join(f"{line}\n" for line in lines):
            yield name, text.encode()


def _last_year(run: StoredRun, table: str, quantity: str, names: Sequence[str], assets: Ints) -> Iterator[str]:
    """The last 52 weeks, from their start; a shorter run is padded with its start."""
    paths = []
    for tables in map(run.tables, run.listed if len(assets) else ()):
        start, end = (tables.by_week(table, f"{moment}_{quantity}")[:, assets] for moment in ("start", "end"))
        paths.append(np.vstack([start[[0] * 53], end])[-53:].copy())
    for place, asset in enumerate(assets):
        yield names[asset]
        yield from (" ".join(map(repr, path[:, place].tolist())) for path in paths)


def _gas_quotas(system: System) -> Iterator[str]:
    calendar, fuels = system.calendar, system.fuels
    for gas in np.flatnonzero(fuels.limited & (fuels.kind == "gas")):
        steps = np.arange(calendar.steps)
        # FACT and a study's factor act on SGAAP when it is read back.
        factor = fuels.quota_factor[steps % len(fuels.quota_factor), gas]
        quota = fuels.quota[:, steps % fuels.quota.shape[1], gas] / np.where(factor > 0, factor, 1.0)
        quota = quota.reshape(-1, calendar.years, 52)
        for chronicle, year in np.ndindex(quota.shape[:2]):
            cells = [calendar.first_year + year, chronicle, fuels.names[gas], *quota[chronicle, year].tolist()]
            yield "\t".join(map(str, cells))
