"""From a study file or a case folder, with overrides, to a checked System."""

from __future__ import annotations

import hashlib
import json
import logging
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from vmargo.deck.deck import Deck, is_vmargo_case
from vmargo.example import example_files
from vmargo.formats.files import Folder, check_size, plain_name
from vmargo.formats.numbers import DecimalMark
from vmargo.formats.settings import read_settings
from vmargo.formats.store import Store, is_remote
from vmargo.memory import refusing_excess
from vmargo.oscar.common import check_options
from vmargo.oscar.options import ONLY_FOR, OscarOptions
from vmargo.oscar.policy import Policy
from vmargo.prepare.assemble import prepare
from vmargo.problems import InputError, Problem, Problems, Where, folded, refuse, weightiest_first
from vmargo.study.definition.changes import PREFIXES, apply_changes
from vmargo.study.definition.sampling import with_sampling
from vmargo.study.definition.spec import SampleOptions, StudySpec, Value
from vmargo.system import System
from vmargo.system.table_reader import read_tables
from vmargo.system.table_writer import STUDY_FILE, table_files

_DATES = (
    *(f"pmargo.{key}" for key in ("jandeb", "jtedeb", "janfin", "jtefin", "janfop")),
    *(f"case.{key}" for key in ("start", "end", "optimise_until")),
)


@dataclass(frozen=True)
class Study:
    spec: StudySpec
    """With every override in its `set`, and `case` as a full path."""
    folder: Folder
    system: System
    warnings: tuple[Problem, ...]
    read_s: float
    input_digest: str
    readings: tuple[str, ...] = ()

    @cached_property
    def case_files(self) -> dict[str, bytes]:
        """The system as a run keeps it."""
        return dict(table_files(self.system, "parquet"))


def input_digest(spec: StudySpec, folder: Folder | None) -> str:
    """Of all that the case is made from, before any of it is interpreted. The example needs no `folder`."""
    # A study may lie among the files of its case, and what it says of the case is in `spec`.
    files = {}
    if folder and not spec.example:
        files = {file: folder.digest(file) for file in folder.files if not _is_named_as_a_study(file)}
    keys = spec.model_dump(mode="json", include={"example", "decimal_mark", "seed"}, exclude_defaults=True)
    if spec.sample:
        keys["sample"] = spec.sample.model_dump(include={"inflows", "stratify", "recent_inflows"})
    return hashlib.sha256(json.dumps([files, keys, list(spec.set.items())], sort_keys=True).encode()).hexdigest()[:32]


def _is_named_as_a_study(file: str) -> bool:
    return file.lower().endswith((".yaml", ".yml")) and plain_name(file) != "case"


def load_study(
    source: str | Path, overrides: Mapping[str, Value] | None = None, decimal_mark: DecimalMark | None = None
) -> Study:
    spec = with_overrides(read_spec(source), overrides or {}, decimal_mark)
    return study_of(spec, open_case(spec), is_bare_case=not is_study_file(source))


def log_warnings(warnings: Sequence[Problem]) -> None:
    """For a program, which has no terminal to show them on."""
    logger = logging.getLogger("vmargo")
    for warning in warnings:
        logger.log(logging.INFO if warning.idle else logging.WARNING, "%s", warning)
    if line := folded(warnings):
        logger.warning("%s", line)


def vary(study: Study, overrides: Mapping[str, Value]) -> Study:
    return study_of(with_overrides(study.spec, overrides), study.folder) if overrides else study


def open_case(spec: StudySpec) -> Folder:
    if spec.example:
        return Folder.of_texts("the example", example_files(spec.example.seed))
    case = spec.case or ""
    return (_remote_case(Store(case)) if is_remote(case) else Folder.open(case)).with_mark(spec.decimal_mark)


def _remote_case(store: Store) -> Folder:
    store.check()
    if not store.location.lower().endswith(".zip"):
        return store.folder("")
    check_size(store.location, store.size(""))
    return Folder.of_zip(store.location, store.read(""))


def study_of(spec: StudySpec, folder: Folder, is_bare_case: bool = False) -> Study:
    began, problems = time.perf_counter(), Problems()
    if is_bare_case and STUDY_FILE in folder.files:
        problems.warn(
            Where(STUDY_FILE), "has no effect, since the folder is run as a case. Name this file to run the study."
        )
    changes = {key: _plain(value, key) for key, value in spec.set.items() if key.startswith(PREFIXES)}
    plain = spec.model_copy(update={"set": {key: value for key, value in spec.set.items() if key not in changes}})
    with refusing_excess(folder.label):
        as_read = read_case(folder, plain, problems)
        system = apply_changes(as_read, changes, problems)
        system = with_sampling(system, spec, lambda: _unchanged(folder, plain, as_read), problems)
    check_options(system, spec.oscar)
    if spec.oscar.model_dump(exclude={"foresight"}, exclude_defaults=True) and not Policy(system).needs_oscar():
        problems.warn(Where("oscar"), "has no effect on the dispatch: no optimised lake lacks declared values.")
    warnings, raw = weightiest_first(problems.warnings), input_digest(spec, folder)
    return Study(spec, folder, system, warnings, time.perf_counter() - began, raw, tuple(problems.readings))


def _unchanged(folder: Folder, spec: StudySpec, as_read: System) -> System:
    """Without what the study sets. It keeps only dates that leave little in common with the case's own."""

    def dates(system: System) -> set[tuple[int, int]]:
        return set(map(system.calendar.date, system.calendar.dispatched))

    dating = {key: value for key, value in spec.set.items() if key.lower() in _DATES}
    for kept in ({}, dating):
        if kept == spec.set:
            break
        with suppress(InputError):
            system = read_case(folder, spec.model_copy(update={"set": kept}), Problems())
            if 2 * len(dates(system) & dates(as_read)) >= max(len(dates(system)), len(dates(as_read))):
                return system
    return as_read


def is_study_file(source: str | Path) -> bool:
    path = Path(source)
    return _is_named_as_a_study(path.name) and not (is_remote(source) or path.is_dir())


def read_spec(source: str | Path) -> StudySpec:
    if is_remote(source):
        return StudySpec(case=str(source))
    path = Path(source)
    if plain_name(path.name) == "case" and path.is_file() and path.suffix.lower() != ".zip":
        path = path.parent
    if not is_study_file(path):
        return StudySpec(case=str(path.resolve()))
    if not path.is_file():
        refuse(str(source), "there is no such file. Give a study file or a case folder.")
    spec = read_settings(StudySpec, Folder.around(path).text(path.name), str(source))
    if spec.case and not is_remote(spec.case):
        spec.case = str((path.parent / spec.case.replace("\\", "/")).resolve())
    return spec


def with_overrides(
    spec: StudySpec, overrides: Mapping[str, Value], decimal_mark: DecimalMark | None = None
) -> StudySpec:
    """Overrides named `oscar.KEY`, `sample.KEY`, `seed` or `solver` change the study; the others change its case."""
    changes = {**spec.set, **overrides}
    options = {
        key[6:].lower(): _plain(changes.pop(key), key) for key in list(changes) if key.lower().startswith("oscar.")
    }
    solvers = [str(changes.pop(key)).lower() for key in list(changes) if key.lower() == "solver"]
    seeds = [_plain(changes.pop(key), key) for key in list(changes) if key.lower() == "seed"]
    drawn = {key[7:]: _plain(changes.pop(key), key) for key in list(changes) if key.lower().startswith("sample.")}
    keys = {
        "seed": seeds[-1] if seeds else spec.seed,
        "sample": _sample_keys(spec.sample, drawn),
        "solver": solvers[-1] if solvers else spec.solver,
        "set": changes,
        "oscar": _kept_options(spec.oscar, options.get("method")) | options,
        "decimal_mark": decimal_mark or spec.decimal_mark,
    }
    return read_settings(StudySpec, "{}", "--set", spec.model_dump() | keys)


def _sample_keys(sample: SampleOptions | None, overrides: Mapping[str, Any]) -> dict[str, Any] | None:
    """Those that were given. An override may name one entry of a key, as `until.cost` does."""
    keys = sample.model_dump(exclude_unset=True) if sample else {}
    for path, value in overrides.items():
        key, _, entry = path.partition(".")
        others = keys.get(key.lower())
        keys[key.lower()] = {**(others if isinstance(others, dict) else {}), entry: value} if entry else value
    return keys if sample or overrides else None


def _kept_options(options: OscarOptions, method: Any) -> dict[str, Any]:
    """An override of the method sets aside the keys that only the study's own method reads."""
    kept = options.model_dump(exclude_defaults=True)
    changes = method in tuple(ONLY_FOR) and method != options.method
    if idle := [key for key in ONLY_FOR[options.method] if changes and kept.pop(key, None) is not None]:
        told = f"the study's {', '.join(idle)}, which only {options.method} reads, have no effect in this run."
        logging.getLogger("vmargo").warning("--set oscar.method=%s: %s", method, told)
    return kept


def read_case(folder: Folder, spec: StudySpec, problems: Problems) -> System:
    if is_vmargo_case(folder.files):
        return prepare(Deck(folder, problems, {key: _as_namelist(value) for key, value in spec.set.items()}), spec.seed)
    if "case" not in map(plain_name, folder.files):
        refuse(folder.label, "has neither PMARGO nor case.yaml. Give a folder of VMargo files or of tables.")
    for key in (key for key in spec.set if not key.lower().startswith("case.")):
        refuse(f"--set {key}", "a case of tables has no namelists. Set a key of case.yaml, as in case.end=[2030,12].")
    return read_tables(folder, problems, {key[5:].lower(): _plain(value, key) for key, value in spec.set.items()})


def _plain(value: Value, key: str) -> Any:
    """Text from the command line, read as a YAML value."""
    try:
        return yaml.safe_load(value) if isinstance(value, str) else value
    except yaml.YAMLError:
        refuse(f"--set {key}", f"cannot read '{value}'. Write a number, a word or a [list].")


def _as_namelist(value: Value) -> str:
    if isinstance(value, list):
        return ",".join("'" + item.replace("'", "''") + "'" if isinstance(item, str) else str(item) for item in value)
    return str(int(value) if isinstance(value, bool) else value)
