"""OSCAR's policies as files."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from vmargo.dispatch.week import Cuts, Future
from vmargo.formats.files import Folder
from vmargo.formats.parquet import parquet_bytes, read_parquet
from vmargo.oscar.policy import CutSets, Tables
from vmargo.problems import refuse
from vmargo.system import System
from vmargo.system.columns import NONE, names_of
from vmargo.system.rivers import Rivers

FORMAT_VERSION = 1
DESCRIPTION_FILE = "policy.json"
FILES = ("CVB", "cuts.parquet", "tables.parquet", DESCRIPTION_FILE)
"""All that a policy may have. The description comes last: without it the policy is unfinished."""


def policy_files(system: System, values: Tables | CutSets) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content, with the description last."""
    calendar, lakes = system.calendar, names_of(system.sites.names, system.optimised_lakes)

    def keys(step: np.ndarray, wet: np.ndarray) -> dict[str, np.ndarray]:
        year, week = np.divmod(step, calendar.steps_per_year)
        return {"year": calendar.first_year + year, "week": week + 1, "class": wet + 1}

    if isinstance(values, Tables):
        step, wet, chain, lake, part = np.indices(values.value.shape).reshape(5, -1)
        slices = {"slice": part + 1, "width_hm3": values.width_hm3[lake, part], "value": values.value.ravel()}
        yield (
            "tables.parquet",
            parquet_bytes(
                pa.table(keys(step, wet) | {"chain_level": chain + 1, "site": np.array(lakes)[lake]} | slices)
            ),
        )
        yield "CVB", _as_vagua(system, values).encode()
        more: dict[str, Any] = {"shape": values.value.shape, "chained": values.chained.tolist()}
    else:
        sets = [(step, wet, f.cuts) for step, row in enumerate(values.futures) for wet, f in enumerate(row) if f.cuts]
        step, wet = np.array([(s, w) for s, w, cuts in sets for _ in cuts.intercept], dtype=int).reshape(-1, 2).T
        numbers = np.vstack(
            [np.zeros((0, len(lakes) + 1)), *(np.column_stack([c.intercept, c.slope]) for *_, c in sets)]
        )
        columns = dict(zip(["intercept", *(f"slope {name}" for name in lakes)], numbers.T, strict=True))
        yield "cuts.parquet", parquet_bytes(pa.table(keys(step, wet) | columns))
        last = values.futures[-1][0]
        more = {"last_width_hm3": last.width_hm3.tolist(), "last_value": last.value.tolist()}
    description = {
        "format_version": FORMAT_VERSION,
        "quality": values.quality,
        "steps_per_year": calendar.steps_per_year,
        "first_year": calendar.first_year,
        "start": calendar.start,
        "sites": lakes,
        "class_probability": values.class_probability.tolist(),
        "class_limits": values.class_limits.tolist(),
        "wetness_weights": values.wetness_weights,
    }
    yield DESCRIPTION_FILE, json.dumps(description | more).encode()


def _as_vagua(system: System, tables: Tables) -> str:
    """Means over the classes, in $/m3 and in at most ten slices."""
    calendar, lines = system.calendar, []
    means = np.einsum("k,tk...->t...", tables.class_probability, tables.value) / 1e6
    for lake, site in enumerate(system.optimised_lakes):
        parts = np.array_split(np.flatnonzero(tables.width_hm3[lake]), min(10, system.sites.levels[site]))
        chain = 0 if tables.chained[lake] == NONE else means.shape[1]
        widths = [" ".join([f"{tables.width_hm3[tables.chained[lake]].sum() / chain:.8g}"] * chain)] if chain else []
        widths.append(" ".join(f"{tables.width_hm3[lake, part].sum():.8g}" for part in parts))
        lines.append(f"/{system.sites.names[site]} {calendar.first_year} {calendar.date(calendar.horizon - 1)[0]}    0")
        by_part = np.stack([means[:, : max(chain, 1), lake][..., part].mean(axis=2) for part in parts], axis=1).tolist()
        for step in range(calendar.start, calendar.horizon):
            rows = [" ".join(f"{value:.8g}" for value in values) for values in by_part[step]]
            lines += ["{} {:2d} {} {:2d}".format(*calendar.date(step), chain, len(parts)), *widths, *rows]
    return "\n".join(lines) + "\n"


def read_policy(system: System, folder: Folder) -> Tables | CutSets:
    """The policy of a run whose case may differ, as long as it has the same lakes and covers this one's weeks."""
    if DESCRIPTION_FILE not in folder.files:
        refuse(folder.label, "holds no water values. Run `vmargo oscar` first.")
    try:
        return _read_policy(system, folder)
    except (ValueError, KeyError, TypeError, OSError, pa.ArrowException):
        cure = "Run the command that made them again: it computes only what is lacking."
        refuse(folder.label, f"has water values that are damaged, or in part missing. {cure}")


def _read_policy(system: System, folder: Folder) -> Tables | CutSets:
    saved, calendar = json.loads(folder.read(DESCRIPTION_FILE)), system.calendar
    if saved["format_version"] > FORMAT_VERSION:
        refuse(folder.label, "was written by a newer vmargo. Upgrade to read it.")
    if saved["sites"] != names_of(system.sites.names, system.optimised_lakes):
        refuse(folder.label, f"values other lakes ({', '.join(saved['sites'])}). Run OSCAR on this case.")
    offset, length = (calendar.first_year - saved["first_year"]) * calendar.steps_per_year, len(saved["class_limits"])
    covered = saved["start"] <= calendar.start + offset and calendar.stop + offset <= length
    if saved["steps_per_year"] != calendar.steps_per_year or not covered:
        refuse(folder.label, "does not cover the weeks that this case dispatches. Run OSCAR on this case.")
    steps, probability = (
        (np.arange(calendar.horizon) + offset).clip(0, length - 1),
        np.array(saved["class_probability"]),
    )
    # The first releases kept no weights, and counted every plant, in service or not.
    every_plant = Rivers(system.sites, system.plants, system.channels).mwh_per_hm3.tolist()
    weights = saved.get("wetness_weights") or dict(zip(system.sites.names, every_plant, strict=True))
    common = np.array(saved["class_limits"], dtype=float)[steps], probability, saved["quality"], weights
    file = "tables.parquet" if "shape" in saved else "cuts.parquet"
    table = read_parquet(folder.read(file))
    if "shape" in saved:
        width, value = (table[column].to_numpy().reshape(saved["shape"]) for column in ("width_hm3", "value"))
        return Tables(*common, width[0, 0, 0], value[steps], np.array(saved["chained"]))
    year, week, wet, *numbers = (column.to_numpy() for column in table.columns)
    key = ((year - saved["first_year"]) * calendar.steps_per_year + week - 1) * len(probability) + wet - 1
    slopes, none = np.column_stack(numbers[1:]), np.zeros((len(saved["sites"]), 1))

    def future(step: int, wet: int) -> Future:
        rows = slice(*key.searchsorted([step * len(probability) + wet, step * len(probability) + wet + 1]))
        cuts = Cuts(numbers[0][rows], slopes[rows]) if rows.stop > rows.start else None
        if step == length - 1:
            return Future(np.array(saved["last_width_hm3"]), np.array(saved["last_value"]), cuts)
        return Future(none, none, cuts)

    return CutSets(*common, [[future(step, wet) for wet in range(len(probability))] for step in steps])
