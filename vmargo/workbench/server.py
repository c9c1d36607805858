"""Starts the workbench on loopback."""

from __future__ import annotations

import os
import secrets
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock
import uvicorn
from fastapi import FastAPI

from vmargo.editing.draft import STATE_FOLDER, Draft
from vmargo.problems import refuse
from vmargo.workbench.guard import Guard
from vmargo.workbench.workspace import Workspace

_ICON = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><path d="M1 2h14L8 15z" fill="#2f7fc1"/></svg>'


def serve(folder: Path, port: int, announce: Callable[[str], None]) -> None:
    """Until it is interrupted. Port 0 takes a free one. `announce` is given the link."""
    if folder.is_file():
        refuse(str(folder), "is a file. Give the folder of a case, a folder of studies, or an empty one.")
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        refuse("--port", f"{port} cannot be used ({os.strerror(error.errno or 0)}). Give another, or leave it out.")
    with listener:
        folder.mkdir(parents=True, exist_ok=True)
        with _alone_in(folder):
            _serve(Workspace(folder), listener, announce)


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Two workbenches would overwrite each other's unsaved edits. A read-only folder has none, and needs no lock."""
    lock = filelock.FileLock(path := Draft(folder).path(f"{STATE_FOLDER}/lock"), timeout=0)
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
        try:
            lock.acquire()
        except filelock.Timeout:
            refuse(str(folder), "is open in another workbench. Use that one's link, or close it with Ctrl+C.")
    try:
        yield
    finally:
        lock.release()


def _serve(workspace: Workspace, listener: socket.socket, announce: Callable[[str], None]) -> None:
    token, port = secrets.token_hex(20), listener.getsockname()[1]
    # NiceGUI reads this when it is imported, and would otherwise look in the working folder.
    os.environ["NICEGUI_STORAGE_PATH"] = str(workspace.draft.path(f"{STATE_FOLDER}/nicegui"))
    from nicegui import ui

    from vmargo.workbench.routes import add_routes

    add_routes(workspace)
    app = FastAPI(openapi_url=None)
    options = {"title": "vmargo", "favicon": _ICON, "reconnect_timeout": 30, "gzip_middleware_factory": None}
    ui.run_with(app, mount_path=f"/{token}", tailwind=False, show_welcome_message=False, **options)  # type: ignore[arg-type]
    settings = uvicorn.Config(
        Guard(app, token, port), log_level="warning", proxy_headers=False, timeout_graceful_shutdown=2
    )

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            """Only now does Ctrl+C close it cleanly."""
            await super().startup(sockets)
            announce(f"http://127.0.0.1:{port}/?token={token}")

    try:
        Server(settings).run([listener])
    finally:
        workspace.keep_edits()
