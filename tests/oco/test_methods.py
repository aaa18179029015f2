"""One suite for every method."""

import json

import numpy as np
import pytest

from netalloc import InputError, oco

T = 6000
METHODS = {
    oco.NeelyYu: {"V": T**0.5},
    oco.Doubling: {},
    oco.Zinkevich: {"step": 0.5, "decay": True},
    oco.MahdaviJinYang: {"horizon": T, "R": 1.5, "G": 1.5, "H": 2},
    oco.Jenatton: {"R": 1.5, "G": 1.5, "beta": 2 / 3},
    oco.YuNeely: {"horizon": T, "L": 1.5},
    oco.ArrowHurwiczUzawa: {"step": T**-0.5, "dual_bound": 5},
    oco.Batch: {"step": T**-0.5, "dual_bound": 5},
}
SQUARE = oco.Box([-1, -1], [1, 1])
# The set, the objective's subgradient, A and b of A x <= b, and the optimum.
PROBLEMS = {
    "no constraints": (SQUARE, lambda x: x - [0.3, 2], np.zeros((0, 2)), [], [0.3, 1]),
    "non-smooth, slack": (SQUARE, lambda x: np.sign(x - [0.2, -0.4]), [[1, 1]], [1], [0.2, -0.4]),
    "on a ball": (oco.Ball([0, 0], 1), lambda x: np.array([0.6, -0.8]), [[1, 0]], [0.5], [-0.6, 0.8]),
    "on a simplex": (
        oco.CappedSimplex(3, 1, 0.6),
        lambda x: np.array([1, 0.2, 0.6]),
        [[1, 0, 0]],
        [0.9],
        [0, 0.6, 0.4],
    ),
    "one binds": (SQUARE, lambda x: x - [0.8, 0.6], [[1, 1]], [0.6], [0.4, 0.2]),
    "two bind": (SQUARE, lambda x: x - [0.5, 0.5], [[1, 0], [0, 1]], [0.2, 0.1], [0.2, 0.1]),
}
every_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.__name__)


def make(method, region=SQUARE, k=2, **more):
    return method(region, constraints=k, **METHODS[method], **more)


def play(learner, slots, seed):
    rng, decisions = np.random.default_rng(seed), []
    for _ in range(slots):
        decisions.append(learner.decide().tolist())
        learner.observe(rng.normal(size=2), rng.normal(0.3, 1, 2), rng.normal(size=(2, 2)))
    return decisions


@every_method
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_mean_decision_nears_the_known_optimum(method, name):
    region, gradient, a, b, optimum = PROBLEMS[name]
    if method is oco.Zinkevich:  # it knows no constraints, so its optimum is that without them
        optimum = {"one binds": [0.8, 0.6], "two bind": [0.5, 0.5]}.get(name, optimum)
    learner, a = make(method, region, len(b)), np.array(a, float)
    for _ in range(3 * T if method is oco.Jenatton else T):  # its violation falls only like a cube root
        x = learner.decide()
        learner.observe(gradient(x), a @ x - b, a)
    assert learner.average == pytest.approx(optimum, abs=0.05)


@every_method
def test_saved_state_makes_the_same_later_decisions(method):
    learner = make(method)
    play(learner, 37, seed=0)
    restored = oco.Learner.from_json(learner.to_json())
    assert type(restored) is method
    assert play(restored, 50, seed=1) == play(learner, 50, seed=1)
    assert restored.to_json() == learner.to_json()


@every_method
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"grad_f": [1, 2, 3]}, r"grad_f must have shape \(2,\), not \(3,\)"),
        ({"g": [np.nan, 0]}, r"g\[0\] is nan"),
        ({"jac_g": [[1, np.inf], [0, 0]]}, r"jac_g\[0, 1\] is inf"),
        ({"jac_g": [1, 2]}, "jac_g must have shape"),
        ({"g": None}, "g is missing"),
        ({"grad_f": ["a", "b"]}, "real numbers"),
    ],
)
def test_bad_feedback_changes_nothing(method, fault, message):
    learner = make(method)
    play(learner, 5, seed=0)
    before = learner.to_json()
    with pytest.raises(InputError, match=message):
        learner.observe(**{"grad_f": [1, 1], "g": [1, 1], "jac_g": np.eye(2)} | fault)
    assert learner.to_json() == before


def test_overflow_changes_nothing():
    learner = make(oco.NeelyYu)
    with pytest.raises(InputError, match="overflows"):
        learner.observe([1e308, 0], [0, 0], np.eye(2))
    assert learner.slots == 0


def test_a_set_of_ones_own_is_passed_again_to_restore():
    class Own:
        def project(self, x):
            return np.clip(x, -1, 1)

    learner = make(oco.NeelyYu, Own(), x0=[0, 0])
    play(learner, 5, seed=0)
    with pytest.raises(InputError, match="Pass that set"):
        oco.NeelyYu.from_json(learner.to_json())
    assert play(oco.NeelyYu.from_json(learner.to_json(), Own()), 5, 1) == play(learner, 5, 1)


@pytest.mark.parametrize(
    ("change", "message"), [({"format": 2}, "format 2"), ({"queues": [1]}, "shape"), ({"method": "X"}, "saved state")]
)
def test_a_foreign_state_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        oco.NeelyYu.from_json(json.dumps(json.loads(make(oco.NeelyYu).to_json()) | change))


@pytest.mark.parametrize(
    "build",
    [
        lambda: oco.Box([1], [0]),
        lambda: oco.Box([0], [np.inf]),
        lambda: oco.CappedSimplex(2, 3, 1),
        lambda: oco.NeelyYu(SQUARE, V=0),
        lambda: oco.NeelyYu(SQUARE, V=1, x0=[2, 0]),
        lambda: oco.NeelyYu(SQUARE, constraints=-1, V=1),
    ],
)
def test_impossible_arguments_are_refused(build):
    with pytest.raises(InputError):
        build()
