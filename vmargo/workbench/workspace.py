"""The folder that is open: its cases, studies and runs, and what `check` says of them."""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import pandas as pd
import pyarrow as pa

from vmargo.deck.deck import is_vmargo_case
from vmargo.editing import unsaved
from vmargo.editing.draft import Draft, within
from vmargo.formats.files import Folder, decode
from vmargo.formats.settings import read_settings, read_yaml
from vmargo.formats.store import Store, is_remote
from vmargo.problems import InputError, Problem, Where, refuse
from vmargo.results.files import COMPARISON, RECORD
from vmargo.results.report import run_report, sweep_report
from vmargo.results.stored import StoredRun, read_manifest
from vmargo.study.definition.load import Study, open_case, study_of, vary, with_overrides
from vmargo.study.definition.spec import StudySpec, Value
from vmargo.study.definition.variants import BASE_FOLDER, changes_of
from vmargo.study.output.fingerprints import borrowed_by, changed_parts
from vmargo.study.output.resuming import as_resumed
from vmargo.workbench.jobs import Jobs, Request

MOST_DEPTH, MOST_FOLDERS, MOST_CHECKED_VARIANTS = 4, 3000, 24


@dataclass(frozen=True)
class Checked:
    study: Study | None
    """None if there are errors."""
    errors: tuple[Problem, ...] = ()
    warnings: tuple[Problem, ...] = ()


@dataclass
class Contents:
    """Paths within the folder."""

    cases: list[str] = field(default_factory=list)
    studies: list[str] = field(default_factory=list)
    runs: list[str] = field(default_factory=list)
    sweeps: list[str] = field(default_factory=list)

    def sweep_of(self, name: str) -> str | None:
        """The one that a path is, or is within."""
        return next((sweep for sweep in self.sweeps if f"{name}/".startswith(f"{sweep}/")), None)

    @property
    def lone_runs(self) -> list[str]:
        return [name for name in self.runs if not self.sweep_of(name)]


class Workspace:
    def __init__(self, folder: Path) -> None:
        self.draft = Draft(folder)
        unsaved.recover(self.draft)
        self.recovered = list(self.draft.edited)
        """The files whose edits were left unsaved when the workbench last closed, until the user is told."""
        self._kept = self.draft.edited
        self.jobs = Jobs(self.draft)
        self._checks: dict[str, tuple[Hashable, Checked]] = {}
        self._checking = threading.Lock()

    def keep_edits(self) -> None:
        if self.draft.edited != self._kept:
            self._kept = self.draft.edited
            try:
                unsaved.keep(self.draft)
            except OSError as error:
                told = f"cannot be written to ({error.strerror}), so your edits can be neither saved nor kept."
                refuse(str(self.draft.root), f"{told} Make room on its disk, or work on a copy of it.")

    def contents(self) -> Contents:
        found, root = Contents(), self.draft.root
        for count, (place, folders, files) in enumerate(os.walk(root)):
            name = Path(place).relative_to(root).as_posix()
            is_deep = len(PurePosixPath(name).parts) >= MOST_DEPTH or count > MOST_FOLDERS or RECORD in files
            folders[:] = [] if is_deep else sorted(each for each in folders if not each.startswith("."))
            if RECORD in files or COMPARISON in files:
                (found.runs if RECORD in files else found.sweeps).append(name)
                continue
            listed = self.draft.files(name)
            found.cases += [name] * any(map(_marks_a_case, listed))
            found.studies += [path for file in listed if self._is_study(path := within(name, file))]
        return found

    def _is_study(self, name: str) -> bool:
        """One that is broken is still a study, as long as a line of it names a case."""
        if not name.lower().endswith((".yaml", ".yml")) or _marks_a_case(PurePosixPath(name).name):
            return False
        try:
            text = decode((self.draft.read(name) or b"")[: 1 << 20])
            starts = (line.lower().startswith(("case:", "example:")) for line in text.split("\n"))
            return any(starts) or bool({"case", "example"} & set(read_yaml(text, name)[1]))
        except (InputError, OSError):
            return False

    def spec(self, source: str) -> StudySpec:
        """Of a study file or a case folder. Its `case` is a path within the open folder."""
        if self.draft.path(source).is_dir():
            return StudySpec(case=source)
        spec = read_settings(StudySpec, decode(self.draft.read(source) or b""), source)
        if spec.case:
            if is_remote(spec.case):
                refuse(source, "has its case on S3, and the workbench stays in its folder. Use `vmargo run` for it.")
            path = self.draft.path(within(str(PurePosixPath(source).parent), spec.case.replace("\\", "/")))
            spec.case = path.relative_to(self.draft.root).as_posix()
        return spec

    def folder(self, spec: StudySpec) -> Folder:
        if not spec.case:
            return open_case(spec)
        if not (path := self.draft.path(spec.case)).is_dir():
            return Folder.open(path).with_mark(spec.decimal_mark)
        folder = self.draft.folder(spec.case)
        return folder.only(lambda file: not self._is_study(within(spec.case or "", file))).with_mark(spec.decimal_mark)

    def bare_study(self, case: str) -> StudySpec:
        """Of the case as it is, with the decimal mark that a study of it states, if one does."""
        return StudySpec(case=case, decimal_mark=next((study.decimal_mark for study in self._studies_of(case)), None))

    def holds_other_input(self, out: str, request: Request) -> bool:
        """Whether the run or the sweep in `out` was made from something else. It takes a while."""
        store = Store(self.sealed(within(out, BASE_FOLDER) if request.is_sweep else out))
        if not (store.exists(RECORD) and (study := self.check(request.source).study)):
            return False
        study = vary(study, changes_of(study.spec, request.variant)) if request.variant else study
        run = StoredRun(store, read_manifest(store))
        return bool(changed_parts(as_resumed(study, store), run, borrowed_by(run)))

    def stamp(self, source: str) -> Hashable:
        """It changes whenever what `check` reads does."""
        try:
            spec = self.spec(source)
            return spec.model_dump_json(), spec.case and self.draft.stamp(spec.case)
        except (InputError, OSError) as error:
            return str(error)

    def check(self, source: str) -> Checked:
        """Of a case, or of a study with its variants, as they are in the draft. It takes a while."""
        with self._checking:
            stamp = self.stamp(source)
            if self._checks.get(source, (None,))[0] != stamp:
                self._checks = dict(list(self._checks.items())[-3:]) | {source: (stamp, self._check(source))}
            return self._checks[source][1]

    def _check(self, source: str) -> Checked:
        try:
            spec = self.spec(source)
            folder = self.folder(self.bare_study(source) if spec.case == source else spec)
            study = study_of(with_overrides(spec, {}), folder)
        except InputError as error:
            return Checked(None, error.problems, error.warnings)
        errors: list[Problem] = []
        for name, changes in list(_trials(spec))[:MOST_CHECKED_VARIANTS]:
            try:
                vary(study, changes)
            except InputError as error:
                errors += [Problem(Where(name), str(problem).removeprefix("--set ")) for problem in error.problems]
        return Checked(None if errors else study, tuple(errors), study.warnings)

    def _studies_of(self, case: str) -> Iterator[StudySpec]:
        for name in self.contents().studies:
            try:
                yield from (spec for spec in [self.spec(name)] if spec.case == case and spec.decimal_mark)
            except InputError:
                continue

    def sealed(self, name: str) -> Path:
        """The path of a folder, once it is sure that no link in it leads outside."""
        for place, folders, files in os.walk(path := self.draft.path(name)):
            for link in (link for each in (*folders, *files) if (link := Path(place, each)).is_symlink()):
                self.draft.path(link.relative_to(self.draft.root).as_posix())
        return path

    def check_stays_inside(self, source: str) -> None:
        """Refuses a study or a case that would make a run read anything outside the folder."""
        if (case := self.spec(source).case) and self.draft.path(case).is_dir():
            for file in self.draft.files(case):
                self.draft.path(within(case, file))

    def stored(self, name: str) -> StoredRun:
        return StoredRun.finished(self.sealed(name))

    def variants(self, sweep: str) -> dict[str, str]:
        """The names of those that were run, by their paths."""
        table = _comparison(self.sealed(sweep))
        paths = {
            within(sweep, str(folder)): str(name) for folder, name in zip(table.folder, table.variant, strict=True)
        }
        return {path: name for path, name in paths.items() if self.draft.path(within(path, RECORD)).is_file()}

    def named_runs(self, contents: Contents) -> dict[str, str]:
        """Each with a label. Of a sweep, only the variants that its comparison has now."""
        runs = {name: name for name in contents.lone_runs}
        for sweep in contents.sweeps:
            with suppress(InputError):
                runs |= {path: f"{sweep}: {variant}" for path, variant in self.variants(sweep).items()}
        return runs

    def report(self, name: str) -> bytes:
        path = self.sealed(name)
        record = path / (COMPARISON if (path / COMPARISON).is_file() else RECORD)
        return _report(record, record.stat().st_mtime_ns if record.is_file() else 0)


@functools.lru_cache(maxsize=4)
def _report(record: Path, _written: int) -> bytes:
    if record.name == COMPARISON:
        base = Store(record.parent / BASE_FOLDER)
        title = read_manifest(base)["name"] if base.exists(RECORD) else record.parent.name
        return sweep_report(_comparison(record.parent), title)
    return run_report(StoredRun.finished(record.parent))


def _comparison(sweep: Path) -> pd.DataFrame:
    try:
        table = pd.read_parquet(sweep / COMPARISON)
    except pa.ArrowException:
        table = pd.DataFrame()
    if not {"variant", "folder"} <= set(table):
        refuse(COMPARISON, "is damaged, or is not that of a sweep. Run the sweep again.")
    return table


def _marks_a_case(file: str) -> bool:
    return is_vmargo_case([file]) or file.lower() in ("case.yaml", "case.yml")


def _trials(spec: StudySpec) -> Iterator[tuple[str, dict[str, Value]]]:
    """Each named variant, and each value of the grid on its own."""
    if spec.sweep:
        yield from spec.sweep.variants.items()
        yield from ((f"{key}={value}", {key: value}) for key, values in spec.sweep.grid.items() for value in values)
