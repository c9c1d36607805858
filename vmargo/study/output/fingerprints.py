"""Tells whether a stored run has the case and the options of a study, and whether two can share water values."""

from __future__ import annotations

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from vmargo.formats.store import Store, is_remote
from vmargo.oscar.options import OscarOptions
from vmargo.problems import InputError, refuse
from vmargo.results.files import CASE_FOLDER
from vmargo.results.stored import StoredRun
from vmargo.study.definition.load import Study
from vmargo.study.definition.spec import StudySpec
from vmargo.system import System

BORROWED = "--water-values"
"""The key of the digest of water values that come from another run."""


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def fingerprint_of(system: System, options: OscarOptions, borrowed: str | None) -> dict[str, str | None]:
    by_option = {f"oscar.{key}": digest(value) for key, value in options.model_dump().items()}
    return {**system.fingerprints, **by_option, BORROWED: borrowed}


def borrowed_by(run: StoredRun) -> str | None:
    found: str | None = run.manifest["fingerprint"].get(BORROWED)
    return found


def options_of(run: StoredRun) -> OscarOptions:
    return OscarOptions.model_validate(run.manifest["settings"].get("oscar", {}))


def is_the_stored_case(spec: StudySpec, store: Store) -> bool:
    """Whether a study's case is the one that the run in `store` keeps."""
    case, kept = spec.case or "", store.within(CASE_FOLDER).location
    if is_remote(case) or store.remote:
        return case.rstrip("/") == kept
    return bool(case) and Path(kept).exists() and Path(case).exists() and Path(kept).samefile(case)


def check_same_input(study: Study, run: StoredRun, borrowed: str | None) -> None:
    if not (changed := changed_parts(study, run, borrowed)):
        return
    place, cause = run.store.location, ", ".join(changed[:4]) + (", ..." if len(changed) > 4 else "")
    told = [f"holds a run of another input: it differs in {cause}."]
    if not run.manifest.get("input_digest") and run.manifest["fingerprint"]:
        told.append("An earlier vmargo made it, and may have read the same files differently.")
    told.append("Use another --out, or --overwrite.")
    if run.manifest["fingerprint"] and not is_the_stored_case(study.spec, run.store):
        case, out = (f'"{path}"' if " " in path else path for path in (f"{place}/{CASE_FOLDER}", place))
        told.append(f"Or go on with the case that it keeps: vmargo run {case} --out {out}")
    refuse(place, " ".join(told))


def changed_parts(study: Study, run: StoredRun, borrowed: str | None) -> list[str]:
    """The parts of the input in which a stored run differs.

    Its own fingerprint lacks the columns and keys that later releases added, and another processor may have rounded
    its numbers in another way. So its case is read again.
    """
    stored, wanted = run.manifest["fingerprint"], fingerprint_of(study.system, study.spec.oscar, borrowed)
    changed = _differences(wanted, stored)
    if not (changed and stored):
        return changed
    try:
        found = fingerprint_of(run.system, options_of(run), borrowed_by(run))
    except (InputError, ValidationError):
        return changed

    def is_the_same(key: str) -> bool:
        if key in run.edited_parts:
            return False
        return found.get(key) == wanted.get(key) or _differ_by_rounding(run.system, study.system, key)

    return [key for key in changed if not is_the_same(key)]


def _differences(one: Mapping[str, str | None], other: Mapping[str, str | None]) -> list[str]:
    return [key for key in {**one, **other} if one.get(key) != other.get(key)]


def _differ_by_rounding(one: System, other: System, key: str) -> bool:
    part, _, column = key.partition(".")
    a, b = (getattr(getattr(system, part, None), column, None) for system in (one, other))
    if not (isinstance(a, np.ndarray) and isinstance(b, np.ndarray) and a.dtype == float and a.size and b.size):
        return False
    # An axis along which the values repeat is stored short.
    a, b = (
        cells[
            np.ix_(
                *(np.arange(most) % size for most, size in zip(np.maximum(a.shape, b.shape), cells.shape, strict=True))
            )
        ]
        for cells in (a, b)
    )
    return np.allclose(a, b, rtol=1e-12, atol=1e-12)


def policy_inputs(study: Study) -> str:
    """A digest of what OSCAR reads: not the situations, the dispatched period, commitment or declared values."""
    system, rules = study.system, study.system.rules
    unread = ("situations.", "declared_values.", "sample.", "calendar", "rules")
    parts = {key: value for key, value in system.fingerprints.items() if not key.startswith(unread)}
    usual = [chronicle for family, chronicle in system.situations.common_draw.items() if family != "inflow"]
    calendar, options = (
        repr(dataclasses.replace(system.calendar, stop=0)),
        study.spec.oscar.model_dump(exclude={"foresight"}),
    )
    declared = float(abs(system.declared_values.value).max(initial=0))
    last_step = system.calendar.stop if system.sites.final_hm3.any() else None
    # SDDP trains from the level at which each situation starts.
    starts = (
        (min(len(system.situations), len(system.sites.start_hm3)), rules.chained)
        if options["method"] == "sddp"
        else None
    )
    return digest(
        [parts, usual, calendar, rules.class_weights, rules.extra_years, options, declared, last_step, starts]
    )
