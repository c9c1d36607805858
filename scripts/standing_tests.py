"""The standing tests, on many random systems: python scripts/standing_tests.py --systems 2000"""

import argparse
import functools
import multiprocessing
import sys
import time
import traceback
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tests.standing.checks import CHECKS


def outcomes(names: list[str], seed: int) -> list[tuple[str, int, str, str]]:
    """For each check: its name, the seed, how it ended, and why if it failed."""
    found = []
    for name in names:
        try:
            found.append((name, seed, "compared" if CHECKS[name](seed) else "passed over", ""))
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            found.append((name, seed, "FAILED", f"{Path(place.filename).name}:{place.lineno} {error!r}"[:400]))
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--systems", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--only", action="append", choices=list(CHECKS), help="one check; may be repeated")
    parser.add_argument("--processes", type=int, default=None)
    given = parser.parse_args()
    names, counts, began = given.only or list(CHECKS), Counter[tuple[str, str]](), time.perf_counter()
    with multiprocessing.get_context("spawn").Pool(given.processes) as pool:
        seeds = range(given.first, given.first + given.systems)
        for found in pool.imap(functools.partial(outcomes, names), seeds, chunksize=4):
            for name, seed, end, why in found:
                counts[name, end] += 1
                if why:
                    print(f"{name}, seed {seed}: {why}", flush=True)
    for name in names:
        print(f"{name:62}", *(f"{counts[name, end]:6} {end}" for end in ("compared", "passed over", "FAILED")))
    print(f"{given.systems} systems in {time.perf_counter() - began:.0f} s")
    return int(any(end == "FAILED" for _, end in counts))


if __name__ == "__main__":
    sys.exit(main())
