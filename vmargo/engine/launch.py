"""Opens the pool that a caller asks for, and starts or joins Ray for it."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from vmargo.engine.cores import usable_cores
from vmargo.engine.joining import check_is_the_running_ray, joined_ray
from vmargo.engine.lane import InProcess, Lane
from vmargo.engine.local import local_ray, users_home
from vmargo.problems import refuse


@contextmanager
def open_pool(workers: int | None = None, address: str | None = None, preload: str = "") -> Iterator[Lane]:
    """At most `workers` actors, by default one a CPU: on the cluster at `address`, on a Ray that the caller has
    already started, or else on a private local Ray. With 0 workers, in this process and without Ray.

    `preload` names a module that each actor imports while it starts, so that its first unit does not wait for that.
    """
    if workers == 0:
        if address:
            refuse("--address", "has no effect with --workers 0. Drop one of the two.")
        yield InProcess()
        return
    address = None if address == "local" else address
    started = "ray" in sys.modules and sys.modules["ray"].is_initialized()
    if started and address:
        check_is_the_running_ray(address)
    private = not (started or address)
    most = workers or (usable_cores() if private else None)
    with nullcontext() if started else joined_ray(address) if address else local_ray(most or 1):
        from vmargo.engine.actors import Actors

        actors = Actors(most, private, users_home() if private else {}, preload)
        try:
            yield Lane(actors)
        finally:
            actors.close()
