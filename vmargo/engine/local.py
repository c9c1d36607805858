"""A private Ray on this machine that reaches nothing beyond loopback.

A plain `ray.init()` asks cloud metadata addresses which provider it runs on, listens on the LAN address and joins any
cluster that happens to be running. The settings below prevent all three.
"""

from __future__ import annotations

import logging
import os
import secrets
import site
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

from vmargo.engine.settings import Environment, environment, ray_settings

LONGEST_TEMP = 28
"""The path of a Unix socket may have 103 bytes, and Ray adds up to 75 to that of the temporary folder."""
_HOME = ("HOME", "USERPROFILE")
"""Windows finds ~, and so ~/.aws, by the second alone."""


def users_home() -> Environment:
    return {key: os.environ.get(key) for key in _HOME}


@contextmanager
def local_ray(cpus: int) -> Iterator[None]:
    settings = {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }
    temp = os.environ.get("RAY_TMPDIR") or os.environ.get("TMPDIR", "")
    if sys.platform != "win32" and len(os.fsencode(temp)) > LONGEST_TEMP:
        settings["RAY_TMPDIR"] = "/tmp"
    with tempfile.TemporaryDirectory(prefix="vmargo-", ignore_cleanup_errors=True) as home, ray_settings(settings):
        import ray

        # With this file in its home, Ray takes the cluster's description from it and asks no metadata address.
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        try:
            # Packages of `pip install --user` are found from the home too.
            with environment(dict.fromkeys(_HOME, home) | {"PYTHONUSERBASE": site.getuserbase()}):
                ray.init(
                    address="local",
                    num_cpus=cpus,
                    num_gpus=0,
                    include_dashboard=False,
                    log_to_driver=False,
                    logging_level=logging.ERROR,
                )
            yield
        finally:
            # The autoscaler's monitor has nothing to do here, and would hold up the end by a second.
            with suppress(AttributeError):
                cast(Any, ray._private.worker._global_node).kill_monitor(check_alive=False)
            ray.shutdown()
