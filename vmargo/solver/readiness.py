"""Whether the fast path can be used here, and compiling it ahead of its first use."""

from __future__ import annotations

import functools
import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from vmargo.solver.lp import LinearProgram
from vmargo.solver.sources import FOLDER, source_digest


@functools.cache
def has_fast_path() -> bool:
    """Compiles it, or loads it from numba's cache, by using all of it on an LP of one column."""
    lp = LinearProgram()
    lp.add(lp.rows("row", [""]).index, lp.columns("column", [""]).index)
    lp.close()
    try:
        from vmargo.solver.fast.compiling import forget_compiled
        from vmargo.solver.fast.engine import FastEngine

        try:
            FastEngine(lp, None).try_out()
        except Exception:
            # A power cut or a full disk may have left a file of the cache empty or cut short.
            forget_compiled()
            FastEngine(lp, None).try_out()
    except Exception as error:
        cause = str(error).partition("\n")[0]
        message = "solver: the fast path cannot be used (%s), so HiGHS does all the work. Install numba for speed."
        logging.getLogger("vmargo").warning(message, cause)
        return False
    return True


@contextmanager
def compiling_meanwhile() -> Iterator[None]:
    """Unless it seems to be full, another process fills numba's cache, so that not every worker has to."""
    cached = (FOLDER / "fast" / "__pycache__").glob(f"*{source_digest()}*py{sys.version_info[0]}{sys.version_info[1]}*")
    if any(cached):
        yield
        return
    command = [sys.executable, "-P", "-c", f"from {__name__} import has_fast_path; has_fast_path()"]
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}) as compiler:
        try:
            yield
        except BaseException:
            compiler.kill()
            raise
