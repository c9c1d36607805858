"""The arguments and options that several commands share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vmargo.cli.display import show_problems, tell
from vmargo.formats.numbers import DecimalMark
from vmargo.problems import InputError, Problems, refuse

if TYPE_CHECKING:
    from vmargo.formats.settings import Places
    from vmargo.hourly.units.declarations import Declarations
    from vmargo.results.stored import StoredRun
    from vmargo.study.definition.load import Study

StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A YAML study, or a folder of VMargo files or tables.")
]
RunArgument = Annotated[str, typer.Argument(metavar="OUT", help="A finished run.")]
Out = Annotated[str, typer.Option("--out", help="Where the results go.")]
Workers = Annotated[int | None, typer.Option(min=0, help="Ray actors; by default one a core. 0 runs without Ray.")]
Address = Annotated[str | None, typer.Option(help="Join the Ray cluster at this address instead of starting one.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier run's files in OUT.")]
AllWarnings = Annotated[
    bool, typer.Option("--all-warnings", help="Also list the input that has no effect, one by one.")
]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="GROUP.KEY=VALUE", help="Replace a value, as in PMARGO.NZZ=4.")
]
Mark = Annotated[
    DecimalMark | None,
    typer.Option("--decimal-mark", help="How to read 1.200 or 1,200 in a file whose own numbers do not show it."),
]
Semicolons = Annotated[
    bool, typer.Option("--semicolons", help="Write CSV with semicolons and decimal commas, for Excel in Spanish.")
]
DeclarationFile = Annotated[Path | None, typer.Option(exists=True, dir_okay=False, help="Declarations, in YAML.")]


def parse_overrides(assignments: list[str] | None) -> dict[str, str]:
    overrides = {}
    for assignment in assignments or ():
        key, equals, value = assignment.partition("=")
        if not (equals and value.strip()):
            refuse(f"--set {assignment}", "write it as GROUP.KEY=VALUE, as in PMARGO.NZZ=4.")
        overrides[key.strip()] = value.strip()
    return overrides


def open_study(
    source: str,
    assignments: list[str] | None,
    all_warnings: bool,
    mark: DecimalMark | None,
    resumed: str | None = None,
    variant: str | None = None,
) -> Study:
    """Load a study and show its warnings. `resumed` is the place of a run that it is to go on with, if there is one."""
    from vmargo.formats.store import Store
    from vmargo.study.output.resuming import load_for_run

    try:
        study = load_for_run(source, parse_overrides(assignments), mark, Store(resumed) if resumed else None, variant)
    except InputError as error:
        show_problems(error.warnings, unfold=all_warnings)
        raise InputError(error.problems) from None
    show_problems(study.warnings, unfold=all_warnings)
    return study


@contextmanager
def shown_problems() -> Iterator[Problems]:
    """Collects the problems of some input. Its warnings are shown when it has been read, or has been refused."""
    problems = Problems()
    try:
        yield problems
        problems.raise_errors()
    except InputError as error:
        raise InputError(error.problems) from None
    finally:
        show_problems(tuple(problems.warnings), unfold=True)


def open_run(location: str) -> StoredRun:
    from vmargo.results.stored import StoredRun

    run = StoredRun.finished(location)
    if run.is_outdated:
        told = "an earlier vmargo made this run, and the model has been corrected since. What is worked out now from it"
        tell(f"{location}: warning: {told} may not agree with its stored means. Run it with --overwrite to renew it.")
    return run


def open_declarations(file: Path | None) -> tuple[Declarations, Places]:
    from vmargo.formats.files import Folder
    from vmargo.formats.settings import Places, read_settings
    from vmargo.hourly.units.declarations import Declarations

    if file is None:
        return Declarations(), Places("declarations")
    text = Folder.around(file).text(file.name)
    return read_settings(Declarations, text, str(file)), Places(str(file), text)
