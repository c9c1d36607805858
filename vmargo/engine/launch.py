"""Opens the pool that a caller asks for, and starts or joins Ray for it."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from vmargo.engine.pool import InProcess, Pool
from vmargo.problems import refuse


@contextmanager
def open_pool(workers: int | None = None, address: str | None = None, preload: str = "") -> Iterator[Pool]:
    """At most `workers` actors, by default one a CPU: on the cluster at `address`, on a Ray that the caller has
    already started, or else on a private local Ray. With 0 workers, in this process and without Ray.

    `preload` names a module that each actor imports while it starts, so that its first unit does not wait for that.
    """
    if workers == 0:
        if address:
            refuse("--address", "has no effect with --workers 0. Drop one of the two.")
        yield InProcess()
        return
    from vmargo.engine.local import joined_ray, local_ray

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    started = "ray" in sys.modules and sys.modules["ray"].is_initialized()
    with nullcontext() if started else joined_ray(address) if address else local_ray(workers or cores or 1):
        from vmargo.engine.actors import ActorPool

        private = not (started or address)
        pool = ActorPool(workers, private, os.environ.get("HOME") if private else None, preload)
        try:
            yield pool
        finally:
            pool.close()
