"""Compact convex sets, known by their Euclidean projections."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from netalloc.arrays import Floats
from netalloc.errors import InputError
from netalloc.oco.checks import finite, positive, whole
from netalloc.oco.update import clip


class ConvexSet(Protocol):
    """What a learner needs of a compact convex set. If it has a `dimension` too, the learner needs no `x0`."""

    def project(self, x: Floats, /) -> ArrayLike:
        """The point of the set that is nearest to x in Euclidean distance. Both are (n,)."""


class Box:
    """`lower` <= x <= `upper`, each as (n,). A number stands for the same bound in every coordinate."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        lower, upper = finite("lower", lower), finite("upper", upper)
        if len({len(lower), len(upper)} - {1}) > 1:
            raise InputError(f"lower has {len(lower)} entries and upper has {len(upper)}.")
        self.lower, self.upper = map(np.array, np.broadcast_arrays(lower, upper))
        if (crossed := self.lower > self.upper).any():
            raise InputError(f"lower exceeds upper in coordinate {crossed.argmax()}, so the box is empty.")

    @property
    def dimension(self) -> int:
        """The number of coordinates, n. A box of two numbers has 1, and fits an `x0` of any length."""
        return len(self.lower)

    @property
    def diameter(self) -> float:
        """The distance between opposite corners, in the units of x."""
        return float(np.linalg.norm(self.upper - self.lower))

    def project(self, x: Floats) -> Floats:
        """The box's nearest point to x, as (n,): each coordinate clipped."""
        return np.asarray(clip(x, self.lower, self.upper))


class Ball:
    """|x - `center`| <= `radius`, in Euclidean distance. The centre is (n,)."""

    def __init__(self, center: ArrayLike, radius: float) -> None:
        self.center, self.radius = finite("center", center), positive("radius", radius, or_zero=True)

    @property
    def dimension(self) -> int:
        """The number of coordinates, n."""
        return len(self.center)

    @property
    def diameter(self) -> float:
        """Twice the radius, in the units of x."""
        return 2 * self.radius

    def project(self, x: Floats) -> Floats:
        """The ball's nearest point to x, as (n,)."""
        distance = math.hypot(*(x - self.center))
        return (
            np.array(x, float)
            if distance <= self.radius
            else self.center + (x - self.center) * (self.radius / distance)
        )


class CappedSimplex:
    """0 <= x <= `cap` with sum(x) = `total`, or with `at_most` sum(x) <= `total`.

    x has `dimension` coordinates. `cap` is one number for them all, by default the total.
    """

    def __init__(self, dimension: int, total: float = 1.0, cap: float | None = None, at_most: bool = False) -> None:
        self.dimension, self.total = whole("dimension", dimension, 1), positive("total", total)
        self.cap, self.at_most = self.total if cap is None else positive("cap", cap), bool(at_most)
        if not at_most and self.cap * dimension < total * (1 - 1e-12):
            raise InputError(f"{dimension} entries of at most {cap} cannot sum to {total}.")

    @property
    def diameter(self) -> float:
        """An upper bound, in the units of x: no two points have a negative inner product."""
        return math.sqrt(2 * self.total * min(self.cap, self.total))

    def project(self, x: Floats) -> Floats:
        """The set's nearest point to x, as (n,), found exactly by a sort."""
        inside: Floats = clip(x, 0.0, self.cap)
        if self.at_most and inside.sum() <= self.total:
            return inside
        # The answer is clip(x - shift), whose sum is piecewise linear in the shift.
        kinks = np.concatenate([x, x - self.cap])
        order = np.argsort(-kinks, kind="stable")
        moving = np.cumsum(np.where(order < len(x), 1, -1))[:-1]
        sums = np.concatenate([[0], np.cumsum(moving * -np.diff(kinks[order]))])
        return np.asarray(clip(x - np.interp(self.total, sums, kinks[order]), 0.0, self.cap))


SETS = {kind.__name__: kind for kind in (Box, Ball, CappedSimplex)}
