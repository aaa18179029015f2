"""The linear programme for the modes' shares of time. It keeps its basis, so solving it with more modes is quick."""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats, Ints

PENALTY = 1e3  # for missing a whole target, in units of the greatest that the objective can be
SHORT = 1e-6  # a shortfall below this is the solver's rounding
_PRIMAL_SIMPLEX = 4  # HiGHS's code. Adding a column leaves the last basis feasible
# Modes that are nearly alike can stall it. It then goes on with the dual simplex, and then with interior points.
_OTHER_METHODS = (("simplex_strategy", 1), ("solver", "ipm"))


class Shares(NamedTuple):
    shares: Floats  # by mode
    shortfall: Floats  # by target, as a share of it
    prices: Floats  # by row: what the cost would rise by if the row were tighter by 1
    cost: float  # with the penalties


class Programme:
    """Its rows are first the targets, which are at least 1, and then the limits, which are at most 1.

    A target may fall short, at a cost of its `penalty` for all of it, so there is always a solution. `scale` is a
    first guess at the size of the least cost.
    """

    def __init__(self, penalty: Floats, limits: int, scale: float) -> None:
        import highspy  # only networks that may take turns wait for it

        self._solver = highspy.Highs()  # type: ignore[no-untyped-call]
        self._optimal = highspy.HighsModelStatus.kOptimal
        self._solver.setOptionValue("output_flag", False)
        self._solver.setOptionValue("presolve", "off")
        self._solver.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        self._targets = targets = len(penalty)
        self._costs = penalty
        self._scale = scale
        is_target = np.arange(targets + limits) < targets
        lower = np.where(is_target, 1.0, -np.inf)
        upper = np.where(is_target, np.inf, 1.0)
        nothing = np.zeros(0, np.int32)
        self._solver.addRows(len(lower), lower, upper, 0, nothing, nothing, np.zeros(0))
        self._add_columns(np.arange(targets), np.arange(targets), np.ones(targets))

    def add(self, costs: Floats, entries: Floats, rows: Ints) -> None:
        """Add a column for each mode. `entries` is (modes, len(rows)), and the other rows get 0."""
        mode, at = np.nonzero(entries)
        self._add_columns(np.searchsorted(mode, np.arange(len(costs))), rows[at], np.minimum(entries[mode, at], 1e9))
        self._costs = np.append(self._costs, costs)

    def _add_columns(self, starts: Ints, rows: Ints, values: Floats) -> None:
        zeros = np.zeros(len(starts))
        indices = starts.astype(np.int32), rows.astype(np.int32)
        self._solver.addCols(len(starts), zeros, zeros, zeros + np.inf, len(values), *indices, values)

    def lower_target(self, row: int, share: float) -> None:
        self._solver.changeRowBounds(row, share, np.inf)

    def solve(self) -> Shares:
        """The solver's tolerances are absolute, so the costs are scaled until the least is near 1."""
        for _ in range(5):
            solved = self._solve(self._scale)
            if not solved.cost or 1e-2 < abs(solved.cost) / self._scale < 1e2:
                break
            self._scale = abs(solved.cost)
        return solved

    def _solve(self, scale: float) -> Shares:
        columns = np.arange(len(self._costs), dtype=np.int32)
        self._solver.changeColsCost(len(columns), columns, np.clip(self._costs / scale, -1e15, 1e15))
        self._solver.run()
        for method in _OTHER_METHODS:
            if self._solver.getModelStatus() != self._optimal:
                self._solver.passModel(self._solver.getLp())  # forgets the basis and the scaling
                self._solver.setOptionValue(*method)
                self._solver.run()
        if (status := self._solver.getModelStatus()) != self._optimal:
            raise RuntimeError(f"The linear programme for the shares of the turns was not solved: {status.name}.")
        solution = self._solver.getSolution()
        values = np.maximum(solution.col_value, 0)
        return Shares(
            shares=values[self._targets :],
            shortfall=values[: self._targets],
            prices=np.abs(solution.row_dual) * scale,
            cost=float(values @ self._costs),
        )
