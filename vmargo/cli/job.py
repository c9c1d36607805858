"""Runs a command for the workbench: `python -m vmargo.cli.job LOCK CANCEL EXIT COMMAND...`.

It holds the file LOCK while it lives, stops as at Ctrl+C once the file CANCEL appears, and writes its status to EXIT.
"""

from __future__ import annotations

import _thread
import os
import signal
import sys
import threading
import time
from pathlib import Path

import filelock

from vmargo.cli import main

PATIENCE_S = 30
"""How long a cancelled command may take to tidy up. A run can be resumed wherever it is cut."""


def _watch(cancel: Path) -> None:
    while not cancel.exists():
        time.sleep(0.2)
    _thread.interrupt_main()
    time.sleep(PATIENCE_S)
    os._exit(1)


def run_job(lock: str, cancel: str, exit_file: str, *command: str) -> None:
    status: object = 1
    with filelock.FileLock(lock, timeout=10):
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            threading.Thread(target=_watch, args=[Path(cancel)], daemon=True).start()
            main(command)
        except SystemExit as end:
            status = end.code or 0
        except KeyboardInterrupt:
            status = 130
        finally:
            Path(exit_file).write_text(str(status), encoding="ascii")


if __name__ == "__main__":
    run_job(*sys.argv[1:])
