"""Commands, progress and messages. No model logic."""

from __future__ import annotations

import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import Annotated, Any

import typer

from vmargo.cli import commands
from vmargo.cli.display import show_problems, tell
from vmargo.formats import disk
from vmargo.memory import refusing_excess
from vmargo.problems import InputError

_FIRST = ("serve", "run", "check", "example", "build", "oscar", "margo", "sweep")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"vmargo {version('vmargo')}")
        raise typer.Exit


def _about(
    _: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Water values and Monte-Carlo dispatch of hydrothermal power systems."""


def build_app() -> typer.Typer:
    app = typer.Typer(callback=_about, no_args_is_help=True, pretty_exceptions_enable=False)
    found: dict[str, Any] = {}
    for module in pkgutil.iter_modules(commands.__path__):
        found |= importlib.import_module(f"{commands.__name__}.{module.name}").COMMANDS
    for name in sorted(found, key=lambda name: (_FIRST.index(name) if name in _FIRST else len(_FIRST), name)):
        if isinstance(found[name], typer.Typer):
            app.add_typer(found[name], name=name)
        else:
            app.command(name)(found[name])
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Exits with 0 when done, 2 for bad input or usage, and 1 for anything else."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows writes to a file or a pipe in its local code page, which lacks most letters. So may a console.
            is_log = disk.is_windows() and not (stream.isatty() or os.environ.get("PYTHONIOENCODING"))
            stream.reconfigure(encoding="utf-8" if is_log else None, errors="backslashreplace")
    try:
        with refusing_excess("the input"):
            build_app()(args=arguments, prog_name="vmargo")
    except InputError as error:
        show_problems(error.warnings, error.problems)
        sys.exit(2)
    except OSError as error:
        tell(f"error: {error}")
        sys.exit(1)
