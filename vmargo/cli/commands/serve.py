"""`vmargo serve`."""

from __future__ import annotations

import sys
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from vmargo.cli.display import tell


def serve(
    folder: Annotated[Path, typer.Argument(help="A case, a folder of studies, or an empty or new folder.")],
    port: Annotated[int, typer.Option(min=0, max=65535, help="By default a free one.", show_default=False)] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the link.")] = False,
) -> None:
    """Open the workbench in the browser: see and edit a case, run it, and question its results."""
    from vmargo.workbench import server

    def announce(link: str) -> None:
        tell(f"The workbench is at {link}\nKeep that link to yourself. Ctrl+C closes the workbench; its runs go on.")
        if not sys.stdout.isatty():
            print(link, flush=True)
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()

    with suppress(KeyboardInterrupt):
        server.serve(folder, port, announce)


COMMANDS = {"serve": serve}
