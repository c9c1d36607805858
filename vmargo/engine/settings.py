"""Ray reads its settings from the environment, some of them only once. These make it see them whenever they change.

That takes names that are private to Ray, and they keep it on loopback. So pyproject.toml bounds Ray's version.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

_ALWAYS = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}

Environment = Mapping[str, str | None]
"""None stands for a variable that is not set."""


def set_environment(values: Environment) -> None:
    for key, value in values.items():
        if value is None:
            os.environ.pop(key, None)
        else:
            os.environ[key] = value


@contextmanager
def environment(values: Environment) -> Iterator[None]:
    before = {key: os.environ.get(key) for key in values}
    set_environment(values)
    try:
        yield
    finally:
        set_environment(before)


@contextmanager
def ray_settings(values: Mapping[str, str]) -> Iterator[None]:
    """Whether or not Ray has been imported or used before, and leaving no trace for whoever uses it next."""
    import ray._private.ray_constants as constants

    before = constants.ENABLE_RAY_CLUSTER, constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV
    try:
        with environment({**_ALWAYS, **values}):
            constants.ENABLE_RAY_CLUSTER = constants.env_bool(constants.ENABLE_RAY_CLUSTERS_ENV_VAR, before[0])
            constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = False
            _read_authentication_again()
            yield
    finally:
        constants.ENABLE_RAY_CLUSTER, constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = before
        _read_authentication_again()


def _read_authentication_again() -> None:
    """As Ray's own `cluster_utils` does between two clusters."""
    from ray._private.authentication_test_utils import reset_auth_token_state

    reset_auth_token_state()
