"""The project's virtual environment, `.venv`, made on first use with nothing but Python."""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def install(extras: str = "") -> Path:
    """Install vmargo at the versions of constraints.txt, unless that is done. Returns the environment's Python."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("vmargo needs Python 3.11 or later.")
    if sys.version_info >= (3, 15):
        print("The versions of constraints.txt have wheels only up to Python 3.14, so this may fail.", file=sys.stderr)
    folder = ROOT / ".venv"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    wanted = hashlib.sha256(b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")))
    stamp = folder / f"installed-{extras}-{wanted.hexdigest()[:12]}"
    if not stamp.exists():
        print(f"Installing vmargo into {folder} ...", file=sys.stderr, flush=True)
        if not python.exists():
            venv.create(folder, with_pip=True)
        pip = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-c", "constraints.txt"]
        call(python, *pip, "-e", f".[{extras}]" if extras else ".")
        stamp.touch()
    return python


def call(*command: str | Path) -> None:
    """Run a command in the project's folder, and stop with its status if it fails."""
    if status := subprocess.call([str(part) for part in command], cwd=ROOT):
        sys.exit(status)
