"""How many cores this process may really use."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from pathlib import Path


def usable_cores(groups: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> int:
    """The least of those that it may run on, and of the quota of its container or of any control group above it."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    paths = {"/"}
    with suppress(OSError):
        lines = (line.split(":", 2) for line in membership.read_text().splitlines())
        paths |= {path for _, kinds, path in lines if not kinds or "cpu" in kinds.split(",")}
    for group in {above for path in map(Path, paths) for above in (path, *path.parents)}:
        folders = groups / group.relative_to("/"), groups / "cpu" / group.relative_to("/")
        for files in ([folders[0] / "cpu.max"], [folders[1] / f"cpu.cfs_{name}_us" for name in ("quota", "period")]):
            # No quota is written as "max" in version 2, and as -1 in version 1.
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join(file.read_text() for file in files).split())
                limits += [math.ceil(quota / period)] * (quota > 0)
    return min(limits)
