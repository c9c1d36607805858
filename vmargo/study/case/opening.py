"""Opens a study or a case folder as a `Case`, in the form in which an edit does what it seems to."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vmargo.deck.deck import is_vmargo_case
from vmargo.formats.files import Folder
from vmargo.formats.numbers import DecimalMark
from vmargo.formats.settings import read_yaml
from vmargo.formats.sheets import Sheet
from vmargo.problems import InputError, Problems
from vmargo.study.case.frames import Case, give_study
from vmargo.study.definition.changes import PREFIXES
from vmargo.study.definition.load import is_study_file, log_warnings, open_case, read_spec, study_of, with_overrides
from vmargo.study.definition.spec import StudySpec, Value
from vmargo.system.columns import Column
from vmargo.system.model import component_types
from vmargo.system.series import KEYS
from vmargo.system.table_reader import read_table
from vmargo.system.table_writer import case_settings, case_tables

_LOGGER = logging.getLogger("vmargo")


def opened(source: str | Path, overrides: Mapping[str, Value], mark: DecimalMark | None) -> Case:
    """What the study sets stays in the study, so that a save never writes it into the case. Only namelists cannot."""
    spec = with_overrides(read_spec(source), overrides, mark)
    folder, is_bare = open_case(spec), not is_study_file(source)
    has_tables = bool(folder.find("case")) and not is_vmargo_case(folder.files)
    case = _as_written(spec, folder, is_bare) if has_tables else _as_prepared(spec, folder, is_bare)
    for name in [name for name in case if "." in name]:
        _gather(case, name)
        case[name] = _without_computed_mean(case[name])
    give_study(case, _study(spec, has_tables), None if is_bare else source)
    return case


def _as_prepared(spec: StudySpec, folder: Folder, is_bare: bool) -> Case:
    namelists = {key: value for key, value in spec.set.items() if not key.startswith(PREFIXES)}
    study = study_of(spec.model_copy(update={"set": namelists, "sample": None}), folder, is_bare)
    log_warnings(study.warnings)
    settings = case_settings(study.system)
    if settings["optimise_until"] == settings["end"]:
        del settings["optimise_until"]
    return Case({name: table.to_pandas() for name, table in case_tables(study.system)}, **settings)


def _as_written(spec: StudySpec, folder: Folder, is_bare: bool) -> Case:
    """With all its rows and columns, even those that the model does not use, and with its errors."""
    file = folder.find("case") or ""
    case = Case()
    case.settings = {str(key).lower(): value for key, value in read_yaml(folder.text(file), file)[1].items()}
    for name, kind in component_types().items():
        columns, assets = kind.columns(), list[str]()
        if (sheet := read_table(folder, name, [], Problems())) is not None:
            assets = sheet.texts("name").tolist() if sheet.has("name") else [str(n + 1) for n in range(len(sheet))]
            headers = {each: each.lower() if each.lower() in ("name", *columns) else each for each in sheet.headers}
            case[name] = {header: _cells(sheet, each, columns.get(header)) for each, header in headers.items()}
        for key, column in (item for item in columns.items() if len(item[1].axes) > 1):
            if (sheet := read_table(folder, f"{name}.{key}", assets, Problems())) is not None:
                case[f"{name}.{key}"] = _series(sheet, column, assets)
    try:
        log_warnings(study_of(spec, folder, is_bare).warnings)
    except InputError as error:
        _LOGGER.warning("The case has errors, which its check() lists. The first: %s", error.problems[0])
    return case


def _series(sheet: Sheet, column: Column, assets: list[str]) -> dict[str, Any]:
    spelling, columns = {asset.lower(): asset for asset in assets}, {}
    for header in sheet.headers:
        if header.lower() in KEYS:
            columns[header.lower()] = _numbers(sheet, header, whole=True)
        else:
            columns[spelling.get(header.lower(), header)] = _cells(sheet, header, column)
    return columns


def _cells(sheet: Sheet, header: str, column: Column | None) -> Any:
    """What cannot be read as its column's kind stays text."""
    if column is None:
        cells = sheet.plain_texts(header)
        return cells if cells.dtype.kind == "f" and header.lower() != "name" else sheet.texts(header)
    if column.kind is bool:
        with suppress(InputError):
            flags, blank = sheet.flags(header), sheet.blank(header)
            return pd.arrays.BooleanArray(flags, blank) if blank.any() else flags
    if column.refers or column.kind in (str, bool):
        return sheet.texts(header)
    return _numbers(sheet, header, whole=column.kind is int)


def _numbers(sheet: Sheet, header: str, whole: bool) -> Any:
    try:
        numbers = sheet.numbers(header, whole)
    except InputError:
        return sheet.plain_texts(header)
    return numbers.astype(int) if whole and not np.isnan(numbers).any() else numbers


def _gather(case: Case, name: str) -> None:
    """A column that varies for some assets has all of them in its own table, so that one edit reaches them all."""
    part, _, key = name.partition(".")
    if part not in case or case[part].index.name != "name" or not case[part].index.is_unique:
        return
    assets, series, column = case[part], case[name], component_types()[part].columns()[key]
    given = assets[key] if key in assets else pd.Series(np.nan, assets.index)
    is_blank, varies = given.isna() | (given == ""), assets.index.isin(series.columns)
    lacks_a_default = column.default is None or (column.blank_is_doubtful and key in assets)
    if (~is_blank & varies).any() or (lacks_a_default and (is_blank & ~varies).any()):
        # It stays as it was written, so that `check` goes on telling of the cell.
        return
    default = "" if column.refers else column.default
    constant = {asset: default if is_blank[asset] else given[asset] for asset in assets.index[~varies]}
    whole = pd.concat([series, pd.DataFrame(constant, series.index)], axis=1) if constant else series
    case[name] = whole[[*assets.index, *series.columns.difference(assets.index)]]
    case[part] = assets.drop(columns=key, errors="ignore")


def _without_computed_mean(series: pd.DataFrame) -> pd.DataFrame:
    """Chronicle 0 is left out if it is the mean of the others, so that it follows their edits."""
    if "chronicle" not in series.index.names or not all(dtype.kind == "f" for dtype in series.dtypes):
        return series
    is_mean = series.index.get_level_values("chronicle") == 0
    mean, others = series[is_mean], series[~is_mean]
    if mean.empty or others.empty:
        return series
    keys = [key for key in series.index.names if key != "chronicle"]
    stated, computed = (np.asarray((part.groupby(level=keys) if keys else part).mean()) for part in (mean, others))
    return others if stated.shape == computed.shape and np.allclose(stated, computed, 1e-12, 1e-12) else series


def _study(spec: StudySpec, has_tables: bool) -> dict[str, Any]:
    study = spec.model_dump(mode="json", include={"name", "solver", "oscar", "sweep"}, exclude_defaults=True)
    if spec.sample:
        study["sample"] = spec.sample.model_dump(mode="json", exclude_unset=True)
    if spec.seed:
        study["seed"] = spec.seed
    kept = (key for key in spec.set if key.startswith(PREFIXES) or has_tables)
    if changes := {key: spec.set[key] for key in kept}:
        study["set"] = changes
    varied = {*spec.sweep.grid, *(key for own in spec.sweep.variants.values() for key in own)} if spec.sweep else set()
    if lost := sorted(
        key for key in varied if not key.startswith((*PREFIXES, "case.", "oscar.", "sample.", "seed", "solver"))
    ):
        _LOGGER.warning("sweep: is left out, since tables have no keyword %s. Sweep the study's file.", lost[0])
        del study["sweep"]
    return study
