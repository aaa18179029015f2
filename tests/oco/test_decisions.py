"""Each decision against CVXPY's minimiser of the paper's decision rule."""

import cvxpy as cp
import numpy as np
import pytest

from netalloc import oco
from netalloc.oco import Ball, Box, CappedSimplex, Doubling, NeelyYu

N, K, V, ALPHA = 4, 3, 3.0, 5.0


class Slab:
    """A user's own set: |sum(x)| <= 1."""

    def project(self, x):
        return x - (x.sum() - np.clip(x.sum(), -1, 1)) / len(x)


SETS = {
    "box": (Box([-1, 0, -0.2, 0], [1, 0.5, 0.2, 2]), lambda x: [x >= [-1, 0, -0.2, 0], x <= [1, 0.5, 0.2, 2]]),
    "ball": (Ball([0.5, 0, 0, -1], 0.8), lambda x: [cp.norm(x - [0.5, 0, 0, -1]) <= 0.8]),
    "simplex": (CappedSimplex(N, 1.5, 0.6), lambda x: [x >= 0, x <= 0.6, cp.sum(x) == 1.5]),
    "budget": (CappedSimplex(N, 1.0, 0.7, at_most=True), lambda x: [x >= 0, x <= 0.7, cp.sum(x) <= 1]),
    "own": (Slab(), lambda x: [cp.abs(cp.sum(x)) <= 1]),
}


def worst_error(name, seed, kind=NeelyYu):
    """The test keeps its own queues, indexed as in the paper."""
    region, constraints = SETS[name]
    rng = np.random.default_rng(seed)
    learner = kind(region, constraints=K, V=V, alpha=ALPHA, x0=region.project(rng.normal(size=N)))
    y, weight, last = cp.Variable(N), cp.Parameter(N), cp.Parameter(N)
    rule = cp.Problem(cp.Minimize(weight @ y + ALPHA * cp.sum_squares(y - last)), constraints(y))
    queue, errors = {0: np.zeros(K), 1: np.zeros(K)}, []
    for t in range(1, 20):
        last.value = x = learner.decide()
        df, g, jacobian = rng.normal(size=N), rng.normal(0.5, 1, K), rng.normal(size=(K, N))
        learner.observe(grad_f=df, g=g, jac_g=jacobian)
        weight.value = V * df + queue[t] @ jacobian
        rule.solve(solver=cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
        queue[t + 1] = np.maximum(queue[t] + g + jacobian @ (y.value - x), 0)
        errors.append(np.abs(learner.decide() - y.value).max())
    return max(errors)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", SETS)
def test_decisions_are_the_minimiser(name, seed):
    assert worst_error(name, seed) < 1e-4


def test_the_printed_sign_is_caught(monkeypatch):
    monkeypatch.setattr(oco.update, "descend", lambda x, weight, step: x + step * weight)
    assert worst_error("box", 0) > 0.1


def test_a_queue_one_slot_early_is_caught():
    class Early(NeelyYu):
        def _update(self, x, queues, seen):
            moved, _ = super()._update(x, np.maximum(queues + seen.g, 0), seen)
            return moved, np.maximum(queues + seen.g + seen.jacobian @ (moved - x), 0)

    assert worst_error("box", 0, Early) > 0.05


@pytest.mark.parametrize(("epsilon", "expected"), [(0.1, 10), (0.3, 4), (1 / 49, 49), (2, 1)])
def test_epsilon_sets_v_and_alpha(epsilon, expected):
    learner = NeelyYu.from_epsilon(Box(0, 1), epsilon=epsilon)
    assert (learner.V, learner.alpha) == (expected, expected**2)


def test_doubling_restarts_the_plain_method_in_frames_of_2_4_8():
    rng, box = np.random.default_rng(0), Box([-5, -5], [5, 5])
    learner = Doubling(box, constraints=1)
    for length, frame_v in [(2, 2), (4, 2), (8, 3), (16, 4), (32, 6)]:
        plain = NeelyYu(box, constraints=1, V=frame_v, x0=learner.decide())
        for _ in range(length):
            feedback = rng.normal(size=2), rng.normal(1, 1, 1), rng.normal(size=(1, 2))
            learner.observe(*feedback)
            plain.observe(*feedback)
            assert learner.decide().tolist() == plain.decide().tolist()
    assert learner.slots == 2**6 - 2
