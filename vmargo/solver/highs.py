"""Hands a `LinearProgram` to HiGHS, runs it, and writes it to a file."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from vmargo.solver.lp import LinearProgram


class SolverError(RuntimeError):
    """HiGHS found no optimum of an LP that must have one."""


def new_highs() -> Any:
    """Not typed, because highspy's stubs lack the calls for rows in bulk and for the basis."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


@contextmanager
def own_threads() -> Iterator[None]:
    """HiGHS keeps the number of threads with which a process first ran it, and fails if it is asked for another. So it
    is made to forget before our solves, and again after them for whoever called us.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def pass_program(highs: highspy.Highs, lp: LinearProgram, integer: NDArray[np.int32] | None = None) -> None:
    """Give HiGHS the whole LP as it stands; `integer` is 1 for each integer column."""
    starts, rows, values = lp.matrix()
    highs.passModel(
        lp.column_count, lp.row_count, len(values), int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize),
        0.0, lp.cost, lp.lower, lp.upper, lp.row_lower, lp.row_upper, starts, rows, values,
        np.zeros(lp.column_count, np.int32) if integer is None else integer,
    )  # fmt: skip


def program_bytes(lp: LinearProgram, ending: str) -> bytes:
    """As an .lp or .mps file, with each column and row named by its rule, asset, block and number."""
    highs = new_highs()
    pass_program(highs, lp)
    for spans, name in ((lp.column_spans, highs.passColName), (lp.row_spans, highs.passRowName)):
        for index, label in enumerate(label for span in spans for label in span.labels()):
            name(index, re.sub(r"[^A-Za-z0-9]+", "_", "{}_{}_b{}".format(*label))[:200] + f"_{index}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"week{ending}")
        if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
            raise OSError(f"{path} could not be written")
        return path.read_bytes()


def run_to_optimum(highs: Any) -> None:
    """After many hot starts a run can end without a verdict: try again with HiGHS's own tolerances and perturbation,
    then from cold, then with presolve if it was off, or without it if it was on.
    """
    for attempt in range(4):
        if attempt == 1:
            highs.setOptionValue("primal_feasibility_tolerance", 1e-7)
            highs.setOptionValue("dual_feasibility_tolerance", 1e-7)
            highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", 1.0)
        if attempt >= 2:
            highs.clearSolver()
        if attempt == 3:
            presolve = highs.getOptionValue("presolve")[1]
            highs.setOptionValue("presolve", "on" if presolve == "off" else "off")
        optimal = reaches_optimum(highs)
        if attempt == 3:
            highs.setOptionValue("presolve", presolve)
        if optimal:
            return
    raise SolverError(f"HiGHS ended with the status '{highs.modelStatusToString(highs.getModelStatus())}'")


def reaches_optimum(highs: Any) -> bool:
    highs.run()
    return bool(highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)
