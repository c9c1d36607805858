"""Keeps one HiGHS object in step with a `LinearProgram`, sending only what changed and starting from the last basis."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from vmargo.dispatch.lp import LinearProgram, Solution
from vmargo.system.columns import Floats

Basis = tuple[bytes, bytes]
"""The status of each column and of each row, in a form that can travel between processes."""

_STATUSES = [highspy.HighsBasisStatus(number) for number in range(5)]


class SolverError(RuntimeError):
    """HiGHS found no optimum of an LP that must have one."""


def new_highs() -> Any:
    """Not typed, because highspy's stubs lack the calls for rows in bulk and for the basis."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def pass_program(highs: highspy.Highs, lp: LinearProgram, integer: NDArray[np.int32] | None = None) -> None:
    """Give HiGHS the whole LP as it stands; `integer` is 1 for each integer column."""
    starts, rows, values = lp.matrix()
    highs.passModel(
        lp.column_count, lp.row_count, len(values), int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize),
        0.0, lp.cost, lp.lower, lp.upper, lp.row_lower, lp.row_upper, starts, rows, values,
        np.zeros(lp.column_count, np.int32) if integer is None else integer,
    )  # fmt: skip


def write_program(lp: LinearProgram, path: Path) -> None:
    """As an .lp or .mps file, with each column and row named by its rule, asset, block and number."""
    highs = new_highs()
    pass_program(highs, lp)
    for spans, name in ((lp.column_spans, highs.passColName), (lp.row_spans, highs.passRowName)):
        for index, label in enumerate(label for span in spans for label in span.labels()):
            name(index, re.sub(r"[^A-Za-z0-9]+", "_", "{}_{}_b{}".format(*label))[:200] + f"_{index}")
    if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
        raise OSError(f"{path} could not be written")


class Solver:
    """A solver's answers depend on the solves before: make a fresh one for each unit of work."""

    def __init__(self, basis: Basis | None = None) -> None:
        self.highs = new_highs()
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        self._lp: LinearProgram | None = None
        self._first_basis = basis

    def solve(self, lp: LinearProgram) -> Solution:
        if lp is self._lp:
            self._patch(lp)
        else:
            self._load(lp)
        self._sent = [array.copy() for array in (lp.cost, lp.lower, lp.upper, lp.row_lower, lp.row_upper)]
        self._sent_entries = lp.entry_values[lp.varying]
        run_to_optimum(self.highs)
        found = self.highs.getSolution()
        values, duals = found.col_value, found.row_dual
        return Solution(
            np.fromiter(values, float, len(values)),
            np.fromiter(duals, float, len(duals)),
            self.highs.getObjectiveValue(),
        )

    def basis(self) -> Basis:
        basis = self.highs.getBasis()
        return bytes(map(int, basis.col_status)), bytes(map(int, basis.row_status))

    def duals_at(self, cost: Floats) -> Floats:
        """The row duals that the last basis gives under other costs: the same marginal units, at other prices."""
        _, basic = self.highs.getBasicVariables()
        _, duals = self.highs.getBasisTransposeSolve(np.where(basic >= 0, cost[np.maximum(basic, 0)], 0.0))
        return duals

    def response(self, change: Floats) -> Floats:
        """How each column moves, on the last basis, for a change of the rows' right-hand sides."""
        _, basic = self.highs.getBasicVariables()
        moves = np.zeros(self.highs.getNumCol())
        moves[basic[basic >= 0]] = self.highs.getBasisSolve(change)[1][basic >= 0]
        return moves

    def _load(self, lp: LinearProgram) -> None:
        start = self.basis() if self._lp else self._first_basis
        pass_program(self.highs, lp)
        if start and (len(start[0]), len(start[1])) == (lp.column_count, lp.row_count):
            basis = highspy.HighsBasis()
            basis.col_status = [_STATUSES[status] for status in start[0]]
            basis.row_status = [_STATUSES[status] for status in start[1]]
            self.highs.setBasis(basis)
        self._lp = lp

    def _patch(self, lp: LinearProgram) -> None:
        highs = self.highs
        cost, lower, upper, row_lower, row_upper = self._sent
        if len(changed := _places(lp.cost != cost)):
            highs.changeColsCost(len(changed), changed, lp.cost[changed])
        if len(changed := _places((lp.lower != lower) | (lp.upper != upper))):
            highs.changeColsBounds(len(changed), changed, lp.lower[changed], lp.upper[changed])
        if len(changed := _places((lp.row_lower != row_lower) | (lp.row_upper != row_upper))):
            highs.changeRowsBounds(len(changed), changed, lp.row_lower[changed], lp.row_upper[changed])
        for entry in lp.varying[lp.entry_values[lp.varying] != self._sent_entries].tolist():
            highs.changeCoeff(lp.entry_rows[entry], lp.entry_columns[entry], lp.entry_values[entry])


def run_to_optimum(highs: Any) -> None:
    """After many hot starts a run can end without a verdict: try again, then from cold, then with presolve."""
    for attempt in range(4):
        if attempt >= 2:
            highs.clearSolver()
        if attempt == 3:
            highs.setOptionValue("presolve", "on")
        highs.run()
        if attempt == 3:
            highs.setOptionValue("presolve", "off")
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return
    raise SolverError(f"HiGHS ended with the status '{highs.modelStatusToString(highs.getModelStatus())}'")


def _places(changed: NDArray[np.bool_]) -> NDArray[np.int32]:
    return changed.nonzero()[0].astype(np.int32)
