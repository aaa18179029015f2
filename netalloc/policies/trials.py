"""What a policy that is fitted with hindsight may ask of the engine."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from netalloc.arrays import Floats
from netalloc.model.constraint import Constraint
from netalloc.model.network import Network
from netalloc.optimum.coupling import Coupling
from netalloc.optimum.periods import Periods, Spans
from netalloc.optimum.problem import Problem

if TYPE_CHECKING:
    from netalloc.policies.base import Policy

Maker = Callable[[Network], "Policy"]


class Rehearsal(NamedTuple):
    """How a trial went. With a survey, it also has the channels that were met, interference included."""

    periods: Periods
    spans: Spans
    problem: Problem | None
    coupling: Coupling | None
    saved_j: Floats  # by carrier: by sleeping for whole slots
    sleeps: Floats  # (carriers, depths): how often

    @property
    def all_met(self) -> bool:
        """Whether every constraint was met."""
        return bool(self.periods.met.all())

    @property
    def cost(self) -> float:
        """Radiated watts times the price of energy (1 without one), summed over links and slots."""
        return float((self.spans.priced_w * self.spans.slots).sum())

    def link_costs(self, links: int) -> Floats:
        """The same by link."""
        return np.bincount(self.spans.link, self.spans.priced_w * self.spans.slots, links).astype(float)

    def service(self, links: int) -> Floats:
        """By link: the worst ratio of what it achieved to its target; infinite with no target."""
        periods, service = self.periods, np.full(links, np.inf)
        judged = (periods.kind == Constraint.TARGET) & (periods.required > 0)
        np.minimum.at(service, periods.owner[judged], periods.achieved[judged] / periods.required[judged])
        return service


class Trials(Protocol):
    """Trial runs on the very channels that the run will meet."""

    def rehearse(self, make: Maker, *, survey: bool = False, buffers: bool = True) -> Rehearsal:
        """Play the policy that `make(network)` returns. Without `buffers`, it may send traffic before it arrives."""
        ...


class Evidence(NamedTuple):
    """What a policy needs to state the paper's bounds for a run in which gains are bounded."""

    run: Rehearsal
    trials: Trials
    worst: Problem  # every band at its weakest
    strongest: Floats  # by band: its greatest SINR a watt
    most_price: float  # in magnitude
