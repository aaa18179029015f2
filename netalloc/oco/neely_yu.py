"""The paper's algorithm, and its appendix's doubling scheme."""

import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from netalloc.arrays import Floats
from netalloc.oco.checks import positive
from netalloc.oco.learner import Gradients, Learner
from netalloc.oco.sets import ConvexSet
from netalloc.oco.update import Slot, update


def v_for(epsilon: float) -> int:
    """1 / epsilon, rounded up. Rounding error in the division does not count."""
    return max(1, math.ceil(1 / positive("epsilon", epsilon) * (1 - 1e-14)))


def _project(point: Floats, learner: Learner) -> None:
    point[:] = learner._project(point)


def _step(
    learner: Learner, x: Floats, queues: Floats, seen: Gradients, V: float, alpha: float
) -> tuple[Floats, Floats]:
    """On copies, so that feedback which is refused changes nothing."""
    slot = Slot(x, np.ones(len(x)), seen.f, seen.g, seen.jacobian, seen.jacobian.T, work=np.empty(len(x)))
    moved = np.empty(len(x))
    queues = queues.copy()
    update(slot, queues, V, alpha, moved, _project, learner)
    return moved, queues


class NeelyYu(Learner):
    """With X_0 = x0 and Q(1) = 0, and slot t-1's functions taken at X_{t-1}:

        X_t    = project(X_{t-1} - (V f' + sum_i Q_i(t) g_i') / (2 alpha))
        Q(t+1) = max(Q(t) + g + g'(X_t - X_{t-1}), 0)

    After t observations `decide()` is X_t and `queues` is Q(t+1). `alpha` defaults to V².
    """

    _settings = ("V", "alpha")

    def __init__(
        self,
        feasible_set: ConvexSet,
        constraints: int = 0,
        *,
        V: float,
        alpha: float | None = None,
        x0: ArrayLike | None = None,
    ) -> None:
        super().__init__(feasible_set, constraints, x0)
        self.V = positive("V", V)
        self.alpha = positive("alpha", self.V * self.V if alpha is None else alpha)

    @classmethod
    def from_epsilon(
        cls, feasible_set: ConvexSet, constraints: int = 0, *, epsilon: float, x0: ArrayLike | None = None
    ) -> Self:
        """V = ceil(1 / epsilon) and alpha = V²: errors of order epsilon after 1 / epsilon² slots."""
        return cls(feasible_set, constraints, V=v_for(epsilon), x0=x0)

    def _update(self, x: Floats, queues: Floats, seen: Gradients) -> tuple[Floats, Floats]:
        return _step(self, x, queues, seen, self.V, self.alpha)


class Doubling(Learner):
    """For an unknown horizon. Frame m = 1, 2, ... runs `NeelyYu` for 2^m slots with epsilon = 2^(-m/2).

    Each frame starts with empty queues, at the decision that the last one reached.
    """

    _settings = ()

    def __init__(self, feasible_set: ConvexSet, constraints: int = 0, *, x0: ArrayLike | None = None) -> None:
        super().__init__(feasible_set, constraints, x0)

    @property
    def frame(self) -> int:
        """The number m of the current frame, from 1. Frames 1 to m take 2^(m+1) - 2 slots."""
        return (self.slots + 2).bit_length() - 1

    @property
    def V(self) -> int:
        """The current frame's weight on the objective: 2^(m/2), rounded up."""
        return math.isqrt(2**self.frame - 1) + 1

    def _update(self, x: Floats, queues: Floats, seen: Gradients) -> tuple[Floats, Floats]:
        x, queues = _step(self, x, queues, seen, self.V, self.V**2)
        return x, np.zeros_like(queues) if self.slots + 3 == 2 ** (self.frame + 1) else queues
