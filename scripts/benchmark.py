"""Speed and memory, as ratios within one run. For a Linux machine that does nothing else.

python scripts/benchmark.py [MODE ...]     by default all of these, which takes about three hours on two cores

release   a week that is not kept, and the whole run, against the last release
chile     Chile's nodal case against the last release, and against HiGHS alone
sizes     the fast path against HiGHS on ever larger LPs
week      a week of the national example against cold HiGHS and PyPSA, and with ten times the paliers
sddp      OSCAR on Brazil against cobre
run       the whole run by stage on 1 and 2 workers, with peak memory
tenfold   the same on 2 workers, with ten times the situations and ten times the paliers
sweep     eight chained variants on 1 and 2 workers, and the replay of their record
cores     a sample and a sweep on 64 workers that sleep for recorded times, and a projection to 1,000
sample    a sample's memory and disk at 1,000 and 10,000 situations, and its bytes after a kill
export    the peak memory of export and charges, at 40 and at 400 situations
hourly    thirteen hourly weeks, and their prices, against the full MILP of commit 386723f

PyPSA and cobre are the `benchmark` extra; cobre needs Python 3.12. VMARGO_REFERENCE_DATA names the folder that holds
brazil/ and chile/.
"""

from __future__ import annotations

import os
import platform
import sys
from importlib.metadata import PackageNotFoundError, version

from benchmarks import (
    brazil_race,
    exports,
    hourly_release,
    many_cores,
    release,
    samples,
    sizes,
    sweeps,
    week,
    whole_run,
)

MODES = {
    "release": release.main,
    "chile": release.chile,
    "sizes": sizes.main,
    "week": week.main,
    "sddp": brazil_race.main,
    "run": whole_run.on_workers,
    "tenfold": whole_run.tenfold,
    "sweep": sweeps.main,
    "cores": many_cores.main,
    "sample": samples.main,
    "export": exports.main,
    "hourly": hourly_release.main,
}


def installed(package: str) -> str:
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return f"no {package}"


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(MODES):
        sys.exit(__doc__)
    packages = ", ".join(map(installed, ("highspy", "numba", "numpy", "ray", "pypsa", "cobre-python")))
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, {packages}")
    for mode in sys.argv[1:] or MODES:
        print(f"\n{mode}", flush=True)
        MODES[mode]()
