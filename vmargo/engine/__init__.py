"""Runs units of work on Ray actors or in this process. The only importer of `ray`."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

from vmargo.work import InProcess, Pool


@contextmanager
def open_pool(workers: int | None = None) -> Iterator[Pool]:
    """`workers` actors on a private local Ray, by default one a core; 0 works in this process, without Ray."""
    if workers == 0:
        yield InProcess()
        return
    from vmargo.engine.local import local_ray

    count = workers or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1
    with local_ray(count):
        from vmargo.engine.actors import ActorPool

        yield ActorPool(count, os.environ.get("HOME"))
