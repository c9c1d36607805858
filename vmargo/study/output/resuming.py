"""The study with which a run goes on: the user's, or else the case that the run keeps.

A release may read the same files in another way, or refuse them. A run that was begun from those files, byte for byte,
then goes on from its own case, since its finished parts belong to that one.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from vmargo.formats.files import Folder
from vmargo.formats.numbers import DecimalMark
from vmargo.formats.store import Store
from vmargo.oscar.options import OscarOptions
from vmargo.problems import InputError, Problem, Where
from vmargo.results.files import RECORD
from vmargo.results.stored import StoredRun, read_manifest
from vmargo.study.definition.load import (
    Study,
    input_digest,
    is_study_file,
    open_case,
    read_spec,
    study_of,
    with_overrides,
)
from vmargo.study.definition.sampling import COUNT, UNSAMPLED, doubts_of_count
from vmargo.study.definition.spec import SampleOptions, StudySpec, Value
from vmargo.study.definition.variants import changes_of
from vmargo.study.output.fingerprints import borrowed_by, changed_parts, is_the_stored_case, options_of

_GOES_ON = "The run goes on from the case that it keeps. Run with --overwrite to have today's reading."


def load_for_run(
    source: str | Path,
    overrides: Mapping[str, Value],
    decimal_mark: DecimalMark | None,
    resumed: Store | None,
    variant: str | None = None,
) -> Study:
    """`resumed` is where the run goes, unless it will overwrite what is there."""
    spec = with_overrides(read_spec(source), overrides, decimal_mark)
    if variant is not None:
        spec = with_overrides(spec, changes_of(spec, variant))
    folder = open_case(spec)
    try:
        study = study_of(spec, folder, is_bare_case=not is_study_file(source))
    except InputError as error:
        return despite(error, spec, folder, resumed)
    return as_resumed(study, resumed)


def as_resumed(study: Study, store: Store | None) -> Study:
    if (run := stored_run(store)) is None:
        return study
    if is_the_stored_case(study.spec, run.store) and not study.spec.set:
        return _with_own_case(study, run)
    if not _has_the_raw_input(run, study.input_digest):
        return study
    changed = [key for key in changed_parts(study, run, borrowed_by(run)) if not key.startswith("oscar.")]
    if not (changed and _keeps_its_case(run)):
        return study
    told = f"was begun from this same input, which vmargo now reads differently, as in {', '.join(changed[:3])}."
    warning = Problem(Where(run.store.location), f"{told} {_GOES_ON}")
    return Study(study.spec, study.folder, run.system, (warning, *study.warnings), study.read_s, study.input_digest)


def despite(error: InputError, spec: StudySpec, folder: Folder, store: Store | None) -> Study:
    """Raises the error that reading a study met, unless a run in `store` was begun from that very input."""
    run, raw = stored_run(store), input_digest(spec, folder)
    if not (run and _has_the_raw_input(run, raw) and _keeps_its_case(run)):
        raise error
    told = f"was begun from this same input, which vmargo now refuses ({error.problems[0]})"
    return Study(spec, folder, run.system, (Problem(Where(run.store.location), f"{told}. {_GOES_ON}"),), 0.0, raw)


def stored_run(store: Store | None) -> StoredRun | None:
    if store is None:
        return None
    store.check()
    return StoredRun(store, read_manifest(store)) if store.exists(RECORD) else None


def _with_own_case(study: Study, run: StoredRun) -> Study:
    """The folder of a case does not say how its water was valued, what was drawn, or the solver. Its run does."""
    spec, settings = study.spec, run.manifest["settings"]
    with suppress(ValidationError):
        spec = spec.model_copy(update={"oscar": options_of(run)}) if spec.oscar == OscarOptions() else spec
    if settings.get("solver") == "highs":
        spec = spec.model_copy(update={"solver": "highs"})
    if spec.seed not in (0, run.sampling.seed) or (spec.sample and not run.is_sample):
        return dataclasses.replace(study, spec=spec)
    sampling, sample = run.sampling, None
    if run.is_sample:
        asked = spec.sample.model_dump(exclude_unset=True) if spec.sample else {}
        sample = SampleOptions.model_validate(settings["sample"] | asked)
        sampling = dataclasses.replace(
            sampling, inflows=sample.inflows, stratify=sample.stratify, recent_m3s=sample.recent_inflows
        )
    spec = spec.model_copy(update={"seed": sampling.seed, "sample": sample})
    system, warnings = dataclasses.replace(study.system, sampling=sampling), study.warnings
    if sample:
        others = (each for each in warnings if each.where not in (UNSAMPLED, COUNT))
        warnings = (*doubts_of_count(system, sample.situations), *others)
    return dataclasses.replace(study, spec=spec, system=system, warnings=warnings)


def _has_the_raw_input(run: StoredRun, raw: str) -> bool:
    """A run of the first releases has no digest. If it is of the example, its settings say all of its input."""
    if "input_digest" in run.manifest:
        return bool(run.manifest["input_digest"] == raw)
    try:
        spec = StudySpec.model_validate(run.manifest["settings"])
    except ValidationError:
        return False
    return bool(spec.example and run.manifest["fingerprint"]) and input_digest(spec, None) == raw


def _keeps_its_case(run: StoredRun) -> bool:
    try:
        return not run.edited_parts
    except InputError:
        return False
