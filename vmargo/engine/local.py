"""A private Ray on this machine that reaches nothing beyond loopback.

A plain `ray.init()` asks cloud metadata addresses which provider it runs on, listens on the LAN address and joins any
cluster that happens to be running. The settings below, some of which Ray reads on import, prevent all three.
"""

from __future__ import annotations

import logging
import os
import secrets
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from vmargo.problems import refuse

# Ray keeps the first token that it reads for the life of the process.
_TOKEN = secrets.token_hex(32)


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {key: os.environ.get(key) for key in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for key, value in before.items():
            if value is None:
                os.environ.pop(key, None)
            else:
                os.environ[key] = value


@contextmanager
def local_ray(cpus: int) -> Iterator[None]:
    settings = {
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": _TOKEN,
    }
    with tempfile.TemporaryDirectory(prefix="vmargo-") as home, _environment(settings):
        # With this file in its home, Ray takes the cluster's description from it and asks no metadata address.
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        import ray

        try:
            with _environment({"HOME": home, "USERPROFILE": home}):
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
            ray.shutdown()


@contextmanager
def joined_ray(address: str) -> Iterator[None]:
    """A cluster that is already running, under whatever authentication the environment sets."""
    with _environment({"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}):
        import ray

        try:
            try:
                ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
            except (ConnectionError, ValueError, RuntimeError) as error:
                refuse("--address", f"no Ray cluster answers at {address} ({type(error).__name__}). Check the address.")
            yield
        finally:
            ray.shutdown()
