"""Refuses work that cannot fit in this machine's memory, before the system kills it without a word."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vmargo.problems import refuse

COPIES = 3
"""An array of a case exists about this many times while it is built, checked and stored."""
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_CURE = "Use fewer years, chronicles or assets, or a larger machine."


def most_bytes() -> float:
    """The least of the machine's memory, its container's and this process's limit, as far as they can be known."""
    limits = [math.inf]
    if sys.platform != "win32":
        import resource

        limits += [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    return min(limit for limit in limits if limit > 0)


def check_fits(where: str, size: float, what: str) -> None:
    """`size` is in bytes, and `what` is a plural: the things that take them."""
    if size > 1 << 26 and COPIES * size > (most := most_bytes()):
        need = f"{what} take {size / 2**30:,.1f} GiB, and about {COPIES} times that to work with"
        refuse(where, f"is too large for this machine, which allows {most / 2**30:,.1f} GiB: {need}. {_CURE}")


@contextmanager
def refusing_excess(where: str) -> Iterator[None]:
    """For whatever `check_fits` did not foresee. NumPy's message gives the size."""
    try:
        yield
    except MemoryError as error:
        refuse(where, f"is too large for this machine's memory{f' ({error})' if str(error) else ''}. {_CURE}")
