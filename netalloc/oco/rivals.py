"""The methods that the paper measures itself against.

R is the set's radius, G bounds the gradients' norms, H bounds |g|, and `horizon` is the number of slots.
"""

import math
from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from netalloc.arrays import Floats
from netalloc.errors import InputError
from netalloc.oco.checks import positive, whole
from netalloc.oco.learner import Gradients, Learner
from netalloc.oco.sets import ConvexSet
from netalloc.oco.update import descend, enqueue


class Zinkevich(Learner):
    """Online gradient descent (2003): x = project(x - `step` f'). It ignores the constraints.

    With `decay`, the step of slot t is `step` / sqrt(t).
    """

    _settings = ("step", "decay")

    def __init__(
        self,
        feasible_set: ConvexSet,
        constraints: int = 0,
        *,
        step: float,
        decay: bool = False,
        x0: ArrayLike | None = None,
    ) -> None:
        super().__init__(feasible_set, constraints, x0)
        self.step, self.decay = positive("step", step), bool(decay)

    def _update(self, x: Floats, queues: Floats, seen: Gradients) -> tuple[Floats, Floats]:
        step = self.step / math.sqrt(self.slots + 1) if self.decay else self.step
        return self._project(descend(x, seen.f, step)), queues


class MahdaviJinYang(Learner):
    """Primal and dual steps on a regularised Lagrangian (2012, Algorithm 1).

    `horizon` is the number of slots, `R` the set's radius, `G` bounds the gradients' norms, and `H` bounds |g|.
    """

    _settings = ("horizon", "R", "G", "H")

    def __init__(
        self,
        feasible_set: ConvexSet,
        constraints: int = 0,
        *,
        horizon: int,
        R: float,
        G: float,
        H: float,
        x0: ArrayLike | None = None,
    ) -> None:
        super().__init__(feasible_set, constraints, x0)
        self.horizon = whole("horizon", horizon, 1)
        self.R, self.G, self.H = positive("R", R), positive("G", G), positive("H", H, or_zero=True)

    def _update(self, x: Floats, queues: Floats, seen: Gradients) -> tuple[Floats, Floats]:
        k = self.constraints
        eta = self.R / math.sqrt(self.horizon * ((k + 1) * self.G**2 + 2 * k * self.H**2))
        delta = 2 * (k + 1) * self.G**2
        moved = self._project(descend(x, seen.f + queues @ seen.jacobian, eta))
        return moved, enqueue(queues, eta * (seen.g - delta * eta * queues))


class Jenatton(Learner):
    """One multiplier on the worst constraint, and steps that need no horizon (Jenatton, Huang and Archambeau, 2016).

    `R` is the set's radius, and `G` bounds the gradients' norms. With `beta` between 0 and 1, regret grows like
    T^max(beta, 1 - beta), and violation like T^(1 - beta / 2).
    """

    _settings = ("R", "G", "beta")

    def __init__(
        self,
        feasible_set: ConvexSet,
        constraints: int = 0,
        *,
        R: float,
        G: float,
        beta: float = 0.5,
        x0: ArrayLike | None = None,
    ) -> None:
        super().__init__(feasible_set, constraints, x0)
        self.R, self.G, self.beta = positive("R", R), positive("G", G), positive("beta", beta)
        if beta >= 1:
            raise InputError(f"beta must be below 1, not {beta}.")
        self._queues = self._queues[:1]

    def _update(self, x: Floats, queues: Floats, seen: Gradients) -> tuple[Floats, Floats]:
        t, worst = self.slots + 1, np.argsort(-seen.g, kind="stable")[:1]
        theta, eta = 6 * self.R * self.G / t**self.beta, self.R / (self.G * t**self.beta)
        moved = self._project(descend(x, seen.f + queues @ seen.jacobian[worst], eta))
        return moved, enqueue(queues, (seen.g[worst] - theta * queues) / (theta * (t + 1)))


class YuNeely(Learner):
    """Bounded total violation of constraints that never change (Yu and Neely, Algorithm 1).

    `horizon` is the number of slots, and `L` the Lipschitz constant of g.
    The step is exact for affine constraints, and linearises any other.
    """

    _settings = ("horizon", "L")

    def __init__(
        self,
        feasible_set: ConvexSet,
        constraints: int = 0,
        *,
        horizon: int,
        L: float,
        x0: ArrayLike | None = None,
    ) -> None:
        super().__init__(feasible_set, constraints, x0)
        self.horizon, self.L = whole("horizon", horizon, 1), positive("L", L, or_zero=True)

    def _update(self, x: Floats, queues: Floats, seen: Gradients) -> tuple[Floats, Floats]:
        gamma, alpha = self.horizon**0.25, (self.L**2 + 1) * math.sqrt(self.horizon) / 2
        h = gamma * seen.g
        queues = np.maximum(-h, queues + h)
        return self._project(descend(x, seen.f + gamma * (queues + h) @ seen.jacobian, 1 / (2 * alpha))), queues


class _SaddlePoint(Learner):
    _settings = ("step", "dual_bound")

    def __init__(
        self,
        feasible_set: ConvexSet,
        constraints: int = 0,
        *,
        step: float,
        dual_bound: float,
        x0: ArrayLike | None = None,
    ) -> None:
        super().__init__(feasible_set, constraints, x0)
        self.step, self.dual_bound = positive("step", step), positive("dual_bound", dual_bound)

    def _update(self, x: Floats, queues: Floats, seen: Gradients) -> tuple[Floats, Floats]:
        moved = self._project(descend(x, seen.f + queues @ seen.jacobian, self.step))
        return moved, self._confine(enqueue(queues, self.step * seen.g))

    @abstractmethod
    def _confine(self, multipliers: Floats) -> Floats: ...


class ArrowHurwiczUzawa(_SaddlePoint):
    """Simultaneous primal and dual steps, each `step` times its gradient. The answer is `average`.

    The multipliers are kept in a ball of radius `dual_bound`.
    """

    def _confine(self, multipliers: Floats) -> Floats:
        return multipliers * (self.dual_bound / max(math.hypot(*multipliers), self.dual_bound))


class Batch(_SaddlePoint):
    """`ArrowHurwiczUzawa` on i.i.d. samples, each multiplier capped at `dual_bound` (Mahdavi, Yang and Jin, 2013).

    It is an offline method: `decide` gives the point at which to sample, and only `average` is to be used.
    """

    def _confine(self, multipliers: Floats) -> Floats:
        return np.minimum(multipliers, self.dual_bound)
