import signal
import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def served(folder, cwd=None):
    """The link that `vmargo serve` prints. It must tell of no fault of its own."""
    command = [sys.executable, "-m", "vmargo", "serve", folder, "--no-browser"]
    with subprocess.Popen(command, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.send_signal(signal.SIGINT)
            print(told := server.stderr.read())
    assert "Traceback" not in told
