"""Joins a cluster that is already running, or says why it cannot."""

from __future__ import annotations

import importlib.util
import logging
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn
from urllib.parse import urlsplit

from vmargo.engine.settings import ray_settings
from vmargo.problems import refuse

CONNECT_S = 10.0


@contextmanager
def joined_ray(address: str) -> Iterator[None]:
    """Under whatever authentication the environment sets."""
    _check_form(address)
    with ray_settings({}):
        import ray

        try:
            try:
                ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
            except Exception as error:
                _explain(address, error)
            yield
        finally:
            ray.shutdown()


def check_is_the_running_ray(address: str) -> None:
    import ray

    if address == "auto" or (address.startswith("ray://") and ray.util.client.ray.is_connected()):
        return
    running = ray.get_runtime_context().gcs_address
    (host, _, port), (its_host, _, its_port) = address.rpartition(":"), running.rpartition(":")
    # Ray itself takes the loopback address for this machine's.
    here = ray.util.get_node_ip_address()
    with suppress(OSError):
        host = socket.gethostbyname(host)
    if port != its_port or (host != its_host and not (host == "127.0.0.1" and its_host == here)):
        cure = "Drop the address to use that one, or call ray.shutdown() first."
        refuse("--address", f"is {address}, but this process is already connected to the Ray at {running}. {cure}")


def _check_form(address: str) -> None:
    """Ray itself would go on trying a closed port for many minutes."""
    if address == "auto":
        return
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        host, port = parts.hostname, parts.port or (10001 if parts.scheme == "ray" else None)
    except ValueError:
        parts, host, port = urlsplit(""), None, None
    if parts.scheme in ("http", "https"):
        submit = f"ray job submit --address {address} -- vmargo run STUDY --out OUT --address auto"
        refuse(
            "--address", f"{address} is the address of Ray's Jobs server. Give the head's HOST:6379, or use `{submit}`."
        )
    if parts.scheme not in ("", "ray"):
        return
    if not (host and port):
        refuse("--address", f"cannot read '{address}'. Give auto, the head's HOST:6379, or ray://HOST:10001.")
    if parts.scheme == "ray" and not importlib.util.find_spec("grpc"):
        refuse("--address", "a ray:// address needs Ray's client. Install it with: pip install 'ray[client]'")
    try:
        socket.create_connection((host, port), CONNECT_S).close()
    except OSError as error:
        refuse("--address", f"no Ray cluster answers at {address} ({error.strerror or error}). Check the address.")


def _explain(address: str, error: Exception) -> NoReturn:
    causes: list[BaseException] = [error]
    while (cause := causes[-1].__cause__ or causes[-1].__context__) and cause not in causes:
        causes.append(cause)
    text = " ".join(f"{type(cause).__name__}: {cause}" for cause in causes)
    if "Version mismatch" in text:
        versions = " ".join(text[text.index("Version mismatch") :].split()[2:40]).partition(" ConnectionError")[0]
        refuse("--address", f"the cluster at {address} has another Ray or Python. {versions}. Install the same here.")
    if "authenticat" in text.lower():
        cure = "Set RAY_AUTH_MODE=token, and RAY_AUTH_TOKEN to the cluster's own."
        refuse("--address", f"the cluster at {address} wants a token, and has not had the right one. {cure}")
    if address == "auto":
        refuse("--address", "no Ray cluster is running on this machine. Start one, or give the head's HOST:6379.")
    said = str(error).strip().partition("\n")[0][:200]
    refuse(
        "--address", f"something answers at {address}, but Ray cannot join it ({said}). Check the port and its logs."
    )
