"""Hosts on one bridge, each with its own address, processes and temporary folder.

They are made from inside a network namespace that has no route out, and end with the process that made them.
"""

import os
import subprocess
from pathlib import Path

from tests.s3 import until

APART = ["--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
ENCLOSED = ["unshare", "--map-root-user", *APART]
"""The start of a command that runs in such a namespace."""
BRIDGE = "192.0.2.1"


def ip(*words):
    subprocess.run(["ip", *map(str, words)], check=True)


def make_bridge():
    ip("link", "set", "lo", "up")
    ip("link", "add", "bridge0", "up", "type", "bridge")
    ip("address", "add", f"{BRIDGE}/24", "dev", "bridge0")


class Host:
    def __init__(self, number, private):
        """Each host has a folder of its own at the path `private`."""
        self.address, self._link, self._private = f"192.0.2.{number}", f"host{number}", private
        self._process = subprocess.Popen(["unshare", *APART, "sleep", "infinity"])
        children = Path(f"/proc/{self._process.pid}/task/{self._process.pid}/children")
        until(lambda: (found := children.read_text().strip()) and "sleep" in Path(f"/proc/{found}/comm").read_text())
        self._first = children.read_text().strip()
        ip(
            "link",
            "add",
            self._link,
            "master",
            "bridge0",
            "up",
            "type",
            "veth",
            "peer",
            "name",
            "eth0",
            "netns",
            self._first,
        )
        # vmargo/engine/local.py says why Ray needs that file.
        script = f"""ip link set lo up && ip address add {self.address}/24 dev eth0 && ip link set eth0 up &&
            mount -t tmpfs none "$HOME" && mount -t tmpfs none /dev/shm &&
            echo {{}} > "$HOME/ray_bootstrap_config.yaml" """
        assert self.start("sh", "-c", script).wait() == 0

    def start(self, *command, **settings):
        entering = ["nsenter", "--target", self._first, "--net", "--mount", "--pid", f"--wd={os.getcwd()}"]
        own = dict.fromkeys(("HOME", "TMPDIR", "RAY_TMPDIR"), self._private)
        return subprocess.Popen(
            [*entering, *map(str, command)], env=os.environ | own | settings, start_new_session=True
        )

    def cut_off(self):
        """Its packets vanish, and nobody is told."""
        ip("link", "set", self._link, "nomaster")

    def join(self):
        ip("link", "set", self._link, "master", "bridge0")

    def kill(self):
        self._process.kill()
