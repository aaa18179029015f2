"""The one interface that every policy has. The engine and the live loop use nothing else."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import Enum, auto
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netalloc.errors import InputError, count
from netalloc.model import Scenario
from netalloc.model.changes import Change
from netalloc.model.network import Network
from netalloc.model.schema import Model
from netalloc.policies.air import Air
from netalloc.policies.block import Block, Decision, Feedback
from netalloc.policies.trials import Evidence, Trials


class Role(Enum):
    """The part that a policy plays in reports."""

    RIVAL = auto()
    TODAY = auto()  # it stands for what networks do now, and a run is shown against it
    REFERENCE = auto()  # the same, and every run's verdict names it
    PAPER = auto()  # the paper's theorems cover it, and V is its dial
    EXTREME = auto()  # of little interest in a comparison


class Bound(NamedTuple):
    """What a theorem promises of a quantity, and what it came to."""

    theorem: str
    quantity: str
    bound: float
    measured: float


class Policy(ABC):
    """Decides each slot before the slot's channel is known.

    A subclass writes `decide`, and usually `start` and `observe`. It reads `self.network` and `self.options`, and
    may add sentences for the report to `self.notes`. Its traits are the class attributes.
    """

    name: ClassVar[str] = ""  # by default, the class's
    role: ClassVar[Role] = Role.RIVAL
    deployable: ClassVar[bool] = True  # else it is a limit, which knows the future and has no rank
    fitted: ClassVar[bool] = False  # `fit` tunes it on the run's own channels
    learns: ClassVar[bool] = False  # it needs many independent fades to do well
    uses_history: ClassVar[bool] = False  # of earlier measurements, in `network.history`
    stands_in: ClassVar[bool] = False  # for the yardstick, where a trace is too short for that to be within reach
    sends_ahead: ClassVar[bool] = False  # it may send traffic before it arrives
    sleeps: ClassVar[bool] = True  # its carriers sleep in the part of a slot that nobody uses
    decides_as: ClassVar[type["Policy"] | None] = None  # a policy with the same decisions, whose run can serve for it
    whole_slots: ClassVar[bool] = False  # it gives no shares on spectrum that is not shared, which saves time

    class Options(Model):
        """The settings that a policy takes, as fields that hold numbers."""

    def __init__(self, network: Network, options: Any = None) -> None:
        self.network = network
        self.options: Any = options or self.Options()
        self.notes: list[str] = []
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

    def bounds(self, evidence: Evidence) -> tuple[Bound, ...]:
        """What theorems promise of the run that it has just played, in the policy's own units."""
        return ()


def play_whole(policy: Policy, air: Air, slot: int, decided: Decision | None = None) -> None:
    """Have a policy play a block that starts at `slot`, and see that it does."""
    name = type(policy).__name__
    block = Block(policy.network, air, slot, f"{name}.decide()", decided)
    policy.play(block)
    if block.left:
        raise InputError(f"{name}.play() left {count(block.left, 'slot')} of its block unsent. Send them all.")


def refuses_carriers(scenario: Scenario) -> str | None:
    """The refusal of a policy that decides power alone."""
    if any(link.shared_carrier for link in scenario.links):
        return "decides no shares of time, so it has no meaning on a shared carrier"
    return None


class CompiledPolicy(Policy):
    """A policy that plays a whole block in one compiled call. `state.power_w` is always its next decision."""

    whole_slots = True
    state: Any

    def decide(self) -> Decision | ArrayLike:
        return np.array(self.state.power_w)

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
