"""What every method shares: the decide and observe loop, checks on feedback, and saving."""

import json
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from netalloc.arrays import Floats
from netalloc.errors import InputError
from netalloc.oco.checks import finite, whole
from netalloc.oco.sets import SETS, ConvexSet

FORMAT = 1


class Gradients(NamedTuple):
    f: Floats
    g: Floats
    jacobian: Floats


class Learner(ABC):
    """Call `decide`, use the decision, then hand `observe` that slot's functions at it.

    It seeks the least mean of f(x) with a mean of each g_i(x) of at most 0, over the points x, of shape (n,), in
    `feasible_set`. `constraints` is k, the number of the g_i. `x0` is the first decision, by default the set's
    nearest point to the origin. `slots` counts the observations so far. All units are the problem's own.

    A method is its `_update`: a pure function from the state and feedback to the next decision and multipliers.
    """

    _settings: ClassVar[tuple[str, ...]]
    _methods: ClassVar[dict[str, type["Learner"]]] = {}

    def __init_subclass__(cls) -> None:
        Learner._methods.setdefault(cls.__name__, cls)

    def __init__(self, feasible_set: ConvexSet, constraints: int, x0: ArrayLike | None) -> None:
        if not callable(getattr(feasible_set, "project", None)):
            raise InputError("The set needs a method project(x) that returns its nearest point to x.")
        self.feasible_set, self.constraints = feasible_set, whole("constraints", constraints, 0)
        dimension = getattr(feasible_set, "dimension", None)
        if x0 is None and dimension is None:
            raise InputError("x0 is missing. A set with no `dimension` needs it.")
        # A box of two numbers takes its dimension from x0.
        shape = None if dimension is None or (dimension == 1 and hasattr(feasible_set, "lower")) else (dimension,)
        start = np.zeros(dimension or 0) if x0 is None else finite("x0", x0, shape)
        self._x = self._project(start)
        if x0 is not None and np.linalg.norm(self._x - start) > 1e-9 * (1 + np.linalg.norm(start)):
            raise InputError("x0 lies outside the set. Start from feasible_set.project(x0).")
        self._queues, self._sum, self.slots = np.zeros(self.constraints), np.zeros_like(start), 0

    def decide(self) -> Floats:
        """This slot's decision, as (n,). It stays the same until `observe` is called."""
        return self._x.copy()

    def observe(self, grad_f: ArrayLike, g: ArrayLike | None = None, jac_g: ArrayLike | None = None) -> None:
        """Take a subgradient of f, as (n,), the constraints' values, as (k,), and their subgradients, as (k, n).

        Bad feedback raises an InputError and changes nothing.
        """
        k, n = self.constraints, len(self._x)
        feedback = Gradients(
            f=finite("grad_f", grad_f, (n,)),
            g=finite("g", () if g is None and not k else g, (k,)),
            jacobian=finite("jac_g", () if jac_g is None and not k else jac_g, (k, n)),
        )
        with np.errstate(over="ignore", invalid="ignore"):
            x, queues = self._update(self._x, self._queues, feedback)
        if not np.isfinite(queues).all():
            raise InputError("The feedback is so large that a queue overflows. Scale the problem.")
        self._x, self._queues, self._sum, self.slots = x, queues, self._sum + self._x, self.slots + 1

    @property
    def queues(self) -> Floats:
        """The virtual queues, or the method's multipliers, that the next update will use: (k,), or `Jenatton`'s one."""
        return self._queues.copy()

    @property
    def average(self) -> Floats:
        """The mean of the decisions observed so far, as (n,). Before any, the first decision."""
        return self._sum / self.slots if self.slots else self.decide()

    @abstractmethod
    def _update(self, x: Floats, queues: Floats, seen: Gradients) -> tuple[Floats, Floats]: ...

    def _project(self, x: Floats) -> Floats:
        if not np.isfinite(x).all():
            raise InputError("The feedback is so large that the step overflows. Scale the problem.")
        return finite("The set's projection", self.feasible_set.project(x.copy()), x.shape)

    def to_json(self) -> str:
        """The whole state. A set of your own is not stored: pass it to `from_json`."""
        kind = type(self.feasible_set)
        stored = {"kind": kind.__name__, **vars(self.feasible_set)} if kind in SETS.values() else None
        state = {
            "format": FORMAT,
            "method": type(self).__name__,
            "set": stored,
            "constraints": self.constraints,
            "settings": {name: getattr(self, name) for name in self._settings},
            "slots": self.slots,
            "x": self._x,
            "queues": self._queues,
            "sum": self._sum,
        }
        return json.dumps(state, default=np.ndarray.tolist, allow_nan=False)

    @classmethod
    def from_json(cls, text: str, feasible_set: ConvexSet | None = None) -> Self:
        """The learner that `to_json` saved. It goes on to make the same decisions."""
        try:
            return cls._restore(json.loads(text), feasible_set)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"This is not a learner's saved state ({type(error).__name__}: {error}).") from None

    @classmethod
    def _restore(cls, state: dict[str, Any], feasible_set: ConvexSet | None) -> Self:
        if state["format"] != FORMAT:
            raise InputError(f"The state has format {state['format']!r}. This version of netalloc reads {FORMAT}.")
        method: Any = cls if cls.__name__ == state["method"] else cls._methods[state["method"]]
        if not issubclass(method, cls):
            raise InputError(f"The state is that of a {method.__name__}, not of a {cls.__name__}.")
        if feasible_set is None:
            if state["set"] is None:
                raise InputError("The state was saved with a set of your own. Pass that set to from_json.")
            feasible_set = SETS[state["set"].pop("kind")](**state["set"])
        learner: Self = method(feasible_set, constraints=state["constraints"], x0=state["x"], **state["settings"])
        learner._x, learner.slots = finite("x", state["x"]), whole("slots", state["slots"], 0)
        learner._queues = finite("queues", state["queues"], learner._queues.shape)
        learner._sum = finite("sum", state["sum"], learner._x.shape)
        return learner
