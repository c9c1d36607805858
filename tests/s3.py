"""A real S3 server on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

SECRET = "not-for-the-logs"


def until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Server:
    def __init__(self, root):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.root, self.port = root, free.getsockname()[1]

    def start(self):
        program = shutil.which("rclone", path=Path(sys.executable).parent)
        options = [
            "--addr",
            f"127.0.0.1:{self.port}",
            "--auth-key",
            f"key,{SECRET}",
            "--config",
            "",
        ]
        command = [program, "serve", "s3", self.root, *options]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL, start_new_session=True)
        until(self.listening)

    def listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self):
        # The program that pip installs starts the server as its child.
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(self.process.pid)], capture_output=True)
        else:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
