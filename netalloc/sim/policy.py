"""The one interface that every policy has. The simulator and the live loop use nothing else."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from enum import Enum, auto
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import ConfigDict

from netalloc.arrays import Floats, Ints
from netalloc.compiling import specialised
from netalloc.errors import InputError, count
from netalloc.model import Scenario
from netalloc.model.changes import Change
from netalloc.model.constraint import Constraint
from netalloc.model.schema import Model
from netalloc.sim.block import Block, Decision, Feedback
from netalloc.sim.csi import CSI
from netalloc.sim.network import Network
from netalloc.sim.periods import Periods, Spans
from netalloc.sim.physical import Kernel, Phy, empty_phy

Maker = Callable[[Network], "Policy"]


class Watcher:
    """Sees each block of a run once it has been sent."""

    def start(self, network: Network) -> None:
        self._network = network

    def record(self, phy: Phy) -> None:
        raise NotImplementedError

    def close(self, links: Ints) -> None:
        """These links have finished a span."""


class TrialRun(NamedTuple):
    """How a trial went."""

    periods: Periods
    spans: Spans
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

    def rehearse(self, make: Maker, *watchers: Watcher, buffers: bool = True) -> TrialRun:
        """Run the policy that `make(network)` returns. Without `buffers`, it may send traffic before it arrives."""
        ...


class Role(Enum):
    """The part that a policy plays in reports."""

    RIVAL = auto()
    TODAY = auto()  # it stands for what networks do now, and a run is shown against it
    REFERENCE = auto()  # the same, and every run's verdict names it
    PAPER = auto()  # the paper's theorems cover it, and V is its dial
    TEXTBOOK = auto()  # what papers compare with; slow, and so compared only when named
    EXTREME = auto()  # of little interest in a comparison


class Steady(Enum):
    """The power at which a carrier's users are served in a steady state."""

    PEAK = "its peak"
    ONE = "the cheapest back-off for all"
    BEST = "the cheapest for each"


class Bound(NamedTuple):
    """What a theorem promises of a quantity, and what it came to."""

    theorem: str
    quantity: str
    bound: float
    measured: float


class Turn(NamedTuple):
    """Bands that send together while the rest of their group was silent."""

    group: int  # its first link
    start: int
    stop: int
    share: float  # of the slots from `start` to `stop`
    bands: Ints
    power_w: Floats  # by those bands: the mean in those slots


class Policy(ABC):
    """Decides each slot before the slot's channel is known, unless it `sees_present`.

    A subclass writes `decide`, and usually `start` and `observe`. It reads `self.network` and `self.options`, and
    may add sentences for the report to `self.notes`. Its traits are the class attributes. One that `sees_present`
    finds the slot's channel in `self.csi` when it decides.

    Made without a network, as in `Mine(step=0.1)`, it holds its options, and each run starts a copy of it.
    """

    name: str = ""  # by default, the class's
    sees_present: bool = False
    csi: CSI
    role: ClassVar[Role] = Role.RIVAL
    deployable: ClassVar[bool] = True  # else it is a limit, which knows the future and has no rank
    fitted: ClassVar[bool] = False  # `fit` tunes it on the run's own channels
    learns: ClassVar[bool] = False  # it needs many independent fades to do well
    uses_history: ClassVar[bool] = False  # of earlier measurements, in `network.history`
    stands_in: ClassVar[bool] = (
        False  # for the best fixed allocation, where a trace is too short for that to be within reach
    )
    sends_ahead: ClassVar[bool] = False  # it may send traffic before it arrives
    sleeps: ClassVar[bool] = True  # its carriers sleep in the part of a slot that nobody uses
    decides_as: ClassVar[type["Policy"] | None] = None  # a policy with the same decisions, whose run can serve for it
    whole_slots: ClassVar[bool] = False  # it gives no shares on spectrum that is not shared, which saves time
    steady_power: ClassVar[Steady | None] = None  # where it settles, if that can be solved. No subclass inherits it
    adds: ClassVar[str] = "its own control"  # as a step of a saving

    class Options(Model):
        """The settings that a policy takes, as fields. Files and the command line can give only numbers."""

        model_config = ConfigDict(arbitrary_types_allowed=True)

    def __init__(self, network: Network | None = None, options: Any = None, **given: Any) -> None:
        if not (network is None or isinstance(network, Network)) or (options and given):
            raise InputError(f"Give the options of {type(self).__name__} by name, as in {type(self).__name__}(V=10).")
        self.options: Any = options or self.Options(**given)
        self.notes: list[str] = []
        if network is not None:
            self.network = network
            self.start()

    @classmethod
    def refusal(cls, scenario: Scenario) -> str | None:
        """Why it has no meaning on a scenario, in words that follow its name. None if it can run."""
        return None

    def start(self) -> None:  # noqa: B027
        """Set up state from `self.network` and `self.options`."""

    def fit(self, trials: Trials | None) -> None:  # noqa: B027
        """Tune itself before the run. A live loop has no trials to offer."""

    @abstractmethod
    def decide(self) -> Decision | ArrayLike:
        """The next slot's watts, by band, each between 0 and `self.network.peak_w`; or a whole `Decision`."""

    def observe(self, feedback: Feedback) -> None:  # noqa: B027
        """Learn from the slot just sent."""

    def play(self, block: Block) -> None:
        """Send every slot of a block. A policy that decides less often than every slot is quicker with its own."""
        while block.left:
            if self.sees_present:
                self.csi = block.csi()
            self.observe(block.send(block.decided or self.decide()))

    def notify(self, change: Change) -> None:  # noqa: B027
        """Hear of an event. `self.network` already shows it."""

    def arrays(self) -> dict[str, NDArray[Any]]:
        """The state to save, and to restore in place: by default, the attributes that are arrays."""
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    def restored(self, saved: Mapping[str, Any], version: int) -> None:  # noqa: B027
        """Called once the arrays have been restored, to work out again what was not saved.

        `saved` holds all that was stored, as lists, in the state's format `version`.
        """

    def bounds(self, evidence: Any) -> tuple[Bound, ...]:
        """What theorems promise of the run that it has just played, in the policy's own units."""
        return ()

    def turns(self) -> list[Turn]:
        """Who sent when, in the run that it has just played, if it had interfering links take turns."""
        return []

    def explain(self, periods: Periods) -> str:
        """Sentences for the verdict, on the targets that it missed."""
        return ""


def play_whole(policy: Policy, phy: Phy, decided: Decision | None = None) -> None:
    """Have a policy play a block, and see that it does."""
    name = type(policy).__name__
    block = Block(policy.network, phy, int(policy.network.clock[0]), f"{name}.decide()", decided, policy.sees_present)
    policy.play(block)
    if block.left:
        raise InputError(f"{name}.play() left {count(block.left, 'slot')} of its block unsent. Send them all.")


def refuses_carriers(scenario: Scenario) -> str | None:
    """The refusal of a policy that decides power alone."""
    if any(link.shared_carrier for link in scenario.links):
        return "decides no shares of time, so it has no meaning on a shared carrier"
    return None


class CompiledPolicy(Policy):
    """A policy that the simulator's `slot_loop` runs, a block in one call. `state` always holds its next decision."""

    whole_slots = True
    state: Any

    @property
    @abstractmethod
    def kernel(self) -> Kernel:
        """What `slot_loop` made of it."""

    def decide(self) -> Decision:
        network, state = self.network, self.state
        return Decision(state.power_w.copy(), state.share * network.active, network.carriers.asked.copy())

    def play(self, block: Block) -> None:
        self._run(self.state, self.network, block.take(), True)

    def redecide(self) -> None:
        """After `state` or the network has been changed from Python."""
        self._run(self.state, self.network, self._no_slots, False)

    @cached_property
    def _no_slots(self) -> Phy:
        return empty_phy(self.network, 1)

    @cached_property
    def _run(self) -> Kernel:
        return specialised(self.kernel, self.state, self.network, self._no_slots, False)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """The arrays of `state` and of its parts, but for those that a part names as `unsaved`."""
        return _flattened(self.state)


def _flattened(part: Any, prefix: str = "") -> dict[str, NDArray[Any]]:
    arrays = {}
    for name, value in part._asdict().items():
        if name in getattr(part, "unsaved", ()):
            continue
        if isinstance(value, np.ndarray):
            arrays[prefix + name] = value
        elif isinstance(value, tuple):
            arrays |= _flattened(value, f"{prefix}{name}.")
    return arrays
