"""The paper's update, which `NeelyYu` runs on NumPy arrays and a compiled policy runs without allocating."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netalloc.arrays import Floats
from netalloc.compiling import in_place_of, inlined


class Sparse(NamedTuple):
    """A matrix as a list of its entries. The indices are unsigned, so that compiled code need not test their sign."""

    row: NDArray[np.uint64]
    column: NDArray[np.uint64]
    value: Floats


class Slot(NamedTuple):
    """A slot's functions at the decision `x`, for n coordinates and k constraints. Kernels need `Sparse` matrices."""

    x: Floats  # (n,)
    unit: Floats  # (n,): the paper's X is x / unit. A coordinate whose unit is 0 takes no step
    grad_f: Floats  # (n,): by x, as the Jacobian is
    g: Floats  # (k,)
    jacobian: Floats | Sparse  # (k, n)
    transpose: Floats | Sparse  # (n, k): of the Jacobian
    work: Floats  # (n,): overwritten


@inlined
def update(
    slot: Slot, queues: Floats, V: float, alpha: float, moved: Floats, project: Callable[..., None], region: Any
) -> None:
    """One slot of Neely and Yu's algorithm, in time linear in n, k and the Jacobian's entries:

        W      = V f' + Σ Q_i(t) g_i'
        X_t    = project(X_{t-1} - W / (2 alpha))
        Q(t+1) = max(Q(t) + g + g'(X_t - X_{t-1}), 0)

    Parameters
    ----------
    slot
        The last decision, and the functions that its slot revealed.
    queues
        Q(t), as (k,). It becomes Q(t+1).
    V, alpha
        The weights on the objective and on the squared length of the step.
    moved
        Receives the next decision, as (n,), in the units of `slot.x`.
    project, region
        `project(point, region)` moves a point, in place, to the nearest one of the feasible set.
    """
    weight = slot.work
    for j in _each(weight):
        weight[j] = V * slot.grad_f[j]
    _add_product(weight, slot.transpose, queues)

    step = 1 / (2 * alpha)
    for j in _each(moved):
        moved[j] = descend(slot.x[j], weight[j], step * slot.unit[j] ** 2)
    project(moved, region)

    change = slot.work
    for j in _each(change):
        change[j] = moved[j] - slot.x[j]
    _add_product(queues, slot.jacobian, change)
    for i in _each(queues):
        queues[i] = enqueue(queues[i], slot.g[i])


@inlined
def descend(x: Any, weight: Any, step: Any) -> Any:
    """X - W / (2 alpha), with `step` = 1 / (2 alpha). The paper's Lemma 1 prints a plus."""
    return x - step * weight


@inlined
def clip(x: Any, lower: Any, upper: Any) -> Any:
    """Projection onto a box."""
    return np.minimum(np.maximum(x, lower), upper)


@inlined
def enqueue(queue: Any, violation: Any) -> Any:
    """max(Q + violation, 0)."""
    return np.maximum(queue + violation, 0.0)


def _each(vector: Floats) -> Iterable[Any]:
    """Indices that cover a vector. NumPy takes all its entries at once, and a kernel one at a time."""
    return [slice(None)]


@in_place_of(_each)
def _each_in_turn(vector: Floats) -> Iterable[Any]:
    return range(len(vector))


def _add_product(total: Floats, matrix: Floats | Sparse, vector: Floats) -> None:
    """total += matrix @ vector"""
    if isinstance(matrix, Sparse):
        _add_sparse_product(total, matrix, vector)
    else:
        total += matrix @ vector


@in_place_of(_add_product)
def _add_sparse_product(total: Floats, matrix: Sparse, vector: Floats) -> None:
    for entry in range(len(matrix.value)):
        total[matrix.row[entry]] += matrix.value[entry] * vector[matrix.column[entry]]
