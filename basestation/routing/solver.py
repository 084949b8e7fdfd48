"""The boundary with HiGHS: its options, its sparse input and its statuses."""

from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from basestation.routing.graph import Floats, Indices, Mask

Stop = Callable[[], bool]
Entries = tuple[Indices, Indices, Floats]
"""Part of a sparse matrix: which of the new rows or columns, where along it, and the coefficient."""

# A solve runs in slices, each about a tenth of a second on 1,000 nodes, and can be stopped between them.
SLICE_ITERATIONS = 500
# Far more than any sound solve takes. It ends one that cycles.
MOST_ITERATIONS_A_ROW = 100

_OPTIONS = {
    "output_flag": False,
    "solver": "simplex",
    "threads": 1,
    "simplex_iteration_limit": SLICE_ITERATIONS,
    # Our rows come scaled and re-solves take few pivots, so these cost more than they save.
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
}
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_EQUILIBRATE = 2


def never() -> bool:
    return False


class Unsolved(Exception):
    """A solve was stopped, or HiGHS found no optimum."""


class Solution(NamedTuple):
    values: Floats
    duals: Floats


class LinearProgram:
    """A minimisation that keeps its basis while rows, columns, costs and bounds change."""

    def __init__(self, stop: Stop = never) -> None:
        self._stop = stop
        self._highs = highspy.Highs()
        self.columns = self.rows = 0
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)

    def add_columns(self, costs: Floats, lower: Floats, upper: Floats, *entries: Entries) -> Indices:
        count = len(costs)
        _check(self._highs.addCols(count, costs, lower, upper, *_compress(count, entries)))
        self.columns += count
        return np.arange(self.columns - count, self.columns)

    def add_rows(self, lower: Floats, upper: Floats, *entries: Entries) -> Indices:
        count = len(lower)
        _check(self._highs.addRows(count, lower, upper, *_compress(count, entries)))
        self.rows += count
        return np.arange(self.rows - count, self.rows)

    def set_column(self, column: int, cost: float, upper: float = np.inf) -> None:
        self._highs.changeColCost(column, cost)
        self._highs.changeColBounds(column, 0, upper)

    def set_coefficient(self, row: int, column: int, value: float) -> None:
        self._highs.changeCoeff(row, column, value)

    def set_costs(self, columns: Indices, costs: Floats) -> None:
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), costs)

    def bound_columns(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def bound_rows(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper)

    def start_from(self, basic_columns: Mask, basic_rows: Mask) -> None:
        """Set the basis. Other columns and rows rest at their lower bounds."""
        statuses = np.array([highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic], dtype=object)
        basis = highspy.HighsBasis()
        basis.col_status = statuses[basic_columns.astype(int)].tolist()
        basis.row_status = statuses[basic_rows.astype(int)].tolist()
        basis.alien = False
        self._highs.setBasis(basis)

    def solve(self, primal: bool = False) -> Solution:
        """The optimum. The primal method suits new columns and costs, and the dual new bounds."""
        self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX if primal else _DUAL_SIMPLEX)
        careful = False
        for _ in range(2 + MOST_ITERATIONS_A_ROW * self.rows // SLICE_ITERATIONS):
            if self._highs.run() == highspy.HighsStatus.kError:
                # HiGHS refuses a thread count other than the one that this process first gave it.
                self._highs.setOptionValue("threads", 0)
                self._highs.run()
            status = self._highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                return self.latest()
            if self._stop():
                break
            if status != highspy.HighsModelStatus.kIterationLimit:
                if careful:
                    break
                # Figures that differ by many orders of magnitude need HiGHS's own scaling, and a clean start.
                careful = True
                self._highs.clearSolver()
                self._highs.setOptionValue("simplex_scale_strategy", _EQUILIBRATE)
                self._highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)
        raise Unsolved(status)

    def latest(self) -> Solution:
        """Where the last solve ended, whether or not at an optimum."""
        solution = self._highs.getSolution()
        return Solution(np.array(solution.col_value), np.array(solution.row_dual))


def _check(status: object) -> None:
    if status == highspy.HighsStatus.kError:
        raise Unsolved("a coefficient is too large for HiGHS")


def _compress(count: int, entries: tuple[Entries, ...]) -> tuple[Any, ...]:
    if not entries:
        return 0, np.zeros(count, np.int32), np.zeros(0, np.int32), np.zeros(0)
    owner, index, value = map(np.concatenate, zip(*entries, strict=True))
    order = np.argsort(owner, kind="stable")
    starts = np.searchsorted(owner[order], np.arange(count))
    return len(order), starts.astype(np.int32), index[order].astype(np.int32), value[order]
