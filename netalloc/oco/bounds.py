"""The bounds of the paper's six theorems, with its slips corrected. docs/paper.md states their assumptions.

Each bounds a mean over slots 0 to T - 1, unless it says otherwise, and is one number in the units of f or of g.
`c` holds the problem's constants, V and alpha are those of `NeelyYu`, eta is the Slater margin, and `multipliers`
are the k Lagrange multipliers.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from netalloc.errors import InputError
from netalloc.oco.checks import positive, whole


@dataclass(frozen=True)
class Constants:
    """A problem's constants, in its own units.

    `D` is the set's diameter. `F` bounds |f| and every |g_i|, and `G` the norms of their subgradients.
    `k` is the number of constraints.
    """

    D: float
    F: float
    G: float
    k: int

    def __post_init__(self) -> None:
        for name in "DFG":
            positive(name, getattr(self, name), or_zero=True)
        whole("k", self.k, 0)

    @property
    def B(self) -> float:
        """k (F + G D)² / 2, the constant in the bound on the queues' drift."""
        return self.k * (self.F + self.G * self.D) ** 2 / 2

    @property
    def C(self) -> float:
        """B + k F (F + D G). The paper prints k G (F + D G) for the second term, but that step bounds a value of g."""
        return self.B + self.k * self.F * (self.F + self.D * self.G)


def _gap(drift: float, c: Constants, V: float, alpha: float, T: int) -> float:
    V, alpha, T = positive("V", V), positive("alpha", alpha), whole("T", T, 1)
    return drift / V + V * c.G**2 / (2 * alpha) + alpha * c.D**2 / (V * T)


def theorem1_objective(c: Constants, V: float, alpha: float, T: int) -> float:
    """On every path: the objective's excess over any point that meets every slot's constraints."""
    return _gap(c.B, c, V, alpha, T)


def _theta(c: Constants, V: float, alpha: float, eta: float) -> float:
    if positive("V", V) % 1:
        raise InputError(f"Theorems 2 to 4 need a whole number V, not {V}.")
    alpha, eta = positive("alpha", alpha), positive("eta", eta)
    delta, R = math.sqrt(c.k) * (c.F + c.D * c.G), V * c.G**2 / (2 * alpha) + 2 * c.F
    return max(delta, (c.B + R * V) / (eta * V) + alpha * c.D**2 / (eta * V * (V + 1)) + delta * (V + 2) / (2 * V))


def theorem2_queue(c: Constants, V: float, alpha: float, eta: float) -> float:
    """In every slot: the queues' norm, where some point has every g_i <= -eta in every slot."""
    return _theta(c, V, alpha, eta) * V


def theorem3_constraint(c: Constants, V: float, eta: float, T: int) -> float:
    """On every path: each constraint's value, under Theorem 2's condition and with alpha = V²."""
    theta = _theta(c, V, V * V, eta)
    return theta * V / whole("T", T, 1) + c.G**2 * (1 + (1 + theta * math.sqrt(c.k)) ** 2) / (4 * V)


def theorem4_objective(c: Constants, V: float, T: int) -> float:
    """Model 1, alpha = V²: the expected excess over any point that meets the constraints in the mean."""
    return _gap(c.C, c, V, V * V, T)


def theorem4_constraint(c: Constants, V: float, eta: float, T: int) -> float:
    """Model 1: Theorem 3's bound. The smaller one that the paper prints is unproved for large k."""
    return theorem3_constraint(c, V, eta, T)


def _spread(c: Constants, V: float, alpha: float, multipliers: Sequence[float], T: int) -> tuple[float, float]:
    V, alpha, T = positive("V", V), positive("alpha", alpha), whole("T", T, 1)
    mu = [positive("A multiplier", value, or_zero=True) for value in multipliers]
    if len(mu) != c.k:
        raise InputError(f"There are {c.k} constraints but {len(mu)} multipliers.")
    return math.hypot(*mu), 2 * c.C * T + 2 * alpha * c.D**2 + T * (V * c.G) ** 2 * (1 + 2 * sum(mu) ** 2) / alpha


def theorem5_queue(c: Constants, V: float, alpha: float, multipliers: Sequence[float], T: int) -> float:
    """Model 2: the expected norm of Q(T+1), given the Lagrange multipliers. No Slater point is needed."""
    norm, y = _spread(c, V, alpha, multipliers, T)
    return 2 * V * norm + math.sqrt(y)


def theorem6_objective(c: Constants, V: float, T: int) -> float:
    """Model 2, alpha = V²: the expected excess over the best causal policy."""
    return theorem4_objective(c, V, T)


def theorem6_constraint(c: Constants, V: float, multipliers: Sequence[float], T: int) -> float:
    """Model 2, alpha = V²: each constraint's expected value.

    The paper gives only the order. These are its proof's constants: the virtual-queue lemma with beta = V.
    """
    (norm, y), queue = _spread(c, V, V * V, multipliers, T), theorem5_queue(c, V, V * V, multipliers, T)
    squared_moves = 2 * (y + 2 * V * norm * queue) / V**2
    return queue / T + c.G**2 / (4 * V) + V * squared_moves / T
