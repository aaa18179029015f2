"""The one interface that every policy has."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netalloc.arrays import Floats
from netalloc.errors import InputError
from netalloc.hindsight.coupling import Coupling
from netalloc.hindsight.periods import Kind, Periods, Spans
from netalloc.hindsight.problem import Problem
from netalloc.policies.block import Block, Feedback, feedback, transmit_once
from netalloc.scenario.network import Network
from netalloc.scenario.schema import Model
from netalloc.scenario.timeline import Change

NO_QUEUES = np.zeros(0)


class Rehearsal(NamedTuple):
    """How a trial went. With a survey, it also has the channels that were met, interference included."""

    periods: Periods
    spans: Spans
    problem: Problem | None
    coupling: Coupling | None

    @property
    def cost(self) -> float:
        """Radiated watts times the price, summed over links and slots."""
        return float((self.spans.priced_w * self.spans.slots).sum())

    def service(self, links: int) -> Floats:
        """By link: the worst ratio of what it achieved to its target; infinite with no target."""
        periods, service = self.periods, np.full(links, np.inf)
        judged = (periods.kind == Kind.TARGET) & (periods.required > 0)
        np.minimum.at(service, periods.owner[judged], periods.achieved[judged] / periods.required[judged])
        return service


class Hindsight(Protocol):
    """Trial runs on the channels to come, for baselines that are given their best shot."""

    @property
    def interference(self) -> bool: ...

    def rehearse(self, make: "Maker", *, survey: bool = False, buffers: bool = True) -> Rehearsal: ...


class Policy(ABC):
    """Chooses each slot's powers before the slot's channel is known.

    A subclass writes `decide`, and usually `start` and `observe`.
    """

    name: ClassVar[str] = ""
    deployable: ClassVar[bool] = True
    sends_ahead: ClassVar[bool] = False  # it may send traffic before it arrives

    class Options(Model):
        """The settings that a policy takes."""

    def __init__(self, network: Network, options: Any = None) -> None:
        self.network = network
        self.options: Any = options or self.Options()
        self.notes: list[str] = []
        self.start()

    def start(self) -> None:  # noqa: B027
        """Set up state from `self.network` and `self.options`."""

    @abstractmethod
    def decide(self) -> ArrayLike:
        """The next slot's watts, by band, each between 0 and `self.network.peak_w`."""

    def observe(self, feedback: Feedback) -> None:  # noqa: B027
        """Learn from the slot just sent."""

    def notify(self, change: Change) -> None:  # noqa: B027
        """Hear of an event. `self.network` already shows it."""

    def arrays(self) -> dict[str, NDArray[Any]]:
        """The state to save, and to restore in place: by default, the attributes that are arrays."""
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    def restored(self, saved: Mapping[str, Any], version: int) -> None:  # noqa: B027
        """Called once the arrays have been restored, to work out again what was not saved.

        `saved` holds all that was stored, as lists, in the state's format `version`.
        """

    def _fit(self, hindsight: Hindsight | None) -> None:  # noqa: B027
        """Baselines tune themselves here. A live loop has no hindsight to offer."""

    def _powers(self) -> Floats:
        network, decision = self.network, self.decide()
        try:
            power_w = np.broadcast_to(np.asarray(decision, float), network.peak_w.shape)
        except (TypeError, ValueError):
            raise InputError(
                f"{type(self).__name__}.decide() must return {len(network.peak_w)} powers, one for each band."
            ) from None
        if (outside := ~((power_w >= 0) & (power_w <= network.peak_w * (1 + 1e-12)))).any():
            band = int(outside.argmax())
            raise InputError(
                f"{type(self).__name__}.decide() gave band {band} {power_w[band]:g} W. "
                f"Keep it between 0 and {network.peak_w[band]:g} W."
            )
        return np.where(network.active[network.link], np.minimum(power_w, network.peak_w), 0.0)

    def _send(self, block: Block, t: int, power_w: Floats) -> None:
        transmit_once(self.network, block, t, power_w, NO_QUEUES)
        # Copies, for a view would lead back to the block and its later slots.
        revealed = feedback(block, t)
        self.observe(Feedback._make([*map(np.copy, revealed[:-1]), float(revealed.price)]))

    def _play(self, block: Block) -> None:
        for t in range(len(block.price)):
            self._send(block, t, self._powers())

    def _play_decided(self, block: Block, power_w: Floats) -> None:
        """One slot, for which `decide` has been called already."""
        self._send(block, 0, power_w)


Maker = Callable[[Network], Policy]


class CompiledPolicy(Policy):
    """A policy that plays a whole block in one compiled call. `state.power_w` is always its next decision."""

    state: Any

    def decide(self) -> Floats:
        return np.array(self.state.power_w)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """The arrays of `state` and of its parts, but for the part called `work`."""
        return _flattened(self.state)

    def _play_decided(self, block: Block, power_w: Floats) -> None:
        self._play(block)

    @abstractmethod
    def _play(self, block: Block) -> None: ...


def _flattened(part: Any, prefix: str = "") -> dict[str, NDArray[Any]]:
    arrays = {}
    for name, value in part._asdict().items():
        if isinstance(value, np.ndarray):
            arrays[prefix + name] = value
        elif isinstance(value, tuple) and name != "work":
            arrays |= _flattened(value, f"{prefix}{name}.")
    return arrays
