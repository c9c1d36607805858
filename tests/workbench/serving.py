import signal
import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def served(folder, cwd=None):
    """The link that `vmargo serve` prints. It must tell of no fault of its own."""
    command = [sys.executable, "-m", "vmargo", "serve", folder, "--no-browser"]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    own_group = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
    with subprocess.Popen(command, cwd=cwd, creationflags=own_group, **options) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.send_signal(signal.CTRL_BREAK_EVENT if sys.platform == "win32" else signal.SIGINT)
            print(told := server.stderr.read())
    assert "Traceback" not in told
