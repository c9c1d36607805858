"""`vmargo example`, `build` and `import`, which write cases."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from vmargo.cli.display import tell
from vmargo.cli.options import AllWarnings, Mark, Overrides, Semicolons, StudyArgument, open_study, shown_problems
from vmargo.formats.outputs import write_new_files
from vmargo.formats.store import Store
from vmargo.problems import refuse

if TYPE_CHECKING:
    from vmargo.formats.files import Folder
    from vmargo.formats.numbers import DecimalMark
    from vmargo.system import System

_LEFT_BY_WINDOWS = ("desktop.ini", "Thumbs.db")


def example(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="Where the files go.")],
    seed: Annotated[int, typer.Option(min=0, help="Seed of the generator.")] = 0,
) -> None:
    """Write a synthetic, Argentina-like national case as VMargo files."""
    from vmargo.example import example_files

    write_new_files(folder, {name: text.encode() for name, text in example_files(seed).items()})
    tell(f"Wrote the synthetic example to {folder}. Next: vmargo run {folder} --out results")


def build(
    case: StudyArgument,
    out: Annotated[str, typer.Option(help="Where the tables go; the folder is itself a case.")],
    form: Annotated[Literal["csv", "parquet"], typer.Option("--format", help="Kind of table.")] = "csv",
    overrides: Overrides = None,
    all_warnings: AllWarnings = False,
    mark: Mark = None,
    semicolons: Semicolons = False,
) -> None:
    """Write a case, as prepared, as documented tables."""
    from vmargo.system.table_writer import table_files

    if semicolons and form != "csv":
        refuse("--semicolons", "has no effect on Parquet. Drop it, or use --format csv.")
    Store(out).check_writable()
    files = dict(table_files(open_study(case, overrides, all_warnings, mark).system, form, semicolons))
    _write_case(out, files)
    tell(f"Wrote {len(files)} files to {out}.")


def _write_case(out: str, files: Mapping[str, bytes]) -> None:
    # A table left by another case would become part of this one.
    if others := [name for name in Store(out).names("", folders_too=True) if name not in (*files, *_LEFT_BY_WINDOWS)]:
        refuse(out, f"already holds other files, such as {others[0]}. Give an empty folder.")
    write_new_files(out, files)


importers = typer.Typer(help="Write another model's case as tables, with a study that runs it.", no_args_is_help=True)


@importers.command()
def jade(
    folder: Annotated[str, typer.Argument(help="The folder, or a zip, that holds JADE's run.csv and its other files.")],
    out: Annotated[str, typer.Option(help="Where the tables and study.yaml go.")],
    mark: Mark = None,
    semicolons: Semicolons = False,
) -> None:
    """Import a case of JADE, New Zealand's hydrothermal model."""
    from vmargo.importers.jade import read_jade

    Store(out).check_writable()
    with shown_problems() as problems:
        system, oscar = read_jade(_source(folder, mark), problems)
    _write_import(out, system, oscar, semicolons)


@importers.command()
def plp(
    folder: Annotated[str, typer.Argument(help="The folder, or a zip, of PLP's input files, packed with xz or not.")],
    out: Annotated[str, typer.Option(help="Where the tables, study.yaml and the notes go.")],
    semicolons: Semicolons = False,
) -> None:
    """Import a case of PLP, the model of Chile's system operator."""
    from vmargo.importers.plp import read_plp

    Store(out).check_writable()
    with shown_problems() as problems:
        found = read_plp(_source(folder, None), problems)
    _write_import(out, found.system, {}, semicolons, found.more_files)


def _source(folder: str, mark: DecimalMark | None) -> Folder:
    from vmargo.study.definition.load import open_case
    from vmargo.study.definition.spec import StudySpec

    return open_case(StudySpec(case=folder, decimal_mark=mark))


def _write_import(
    out: str, system: System, oscar: dict[str, Any], semicolons: bool, more: dict[str, bytes] | None = None
) -> None:
    import yaml

    from vmargo.system.table_writer import STUDY_FILE, table_files

    study = {"format_version": 1, "case": out if Store(out).remote else ".", "oscar": oscar}
    files = {STUDY_FILE: yaml.safe_dump(study, sort_keys=False, default_flow_style=None).encode(), **(more or {})}
    _write_case(out, files | dict(table_files(system, "csv", semicolons)))
    tell(f"Wrote the case to {out}. Next: vmargo run {out}/{STUDY_FILE} --out results")


COMMANDS = {"example": example, "build": build, "import": importers}
