"""The policies in a live loop, without the simulator."""

import json
import math
import os
import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netalloc.arrays import Floats
from netalloc.errors import InputError, choices, listing, quote
from netalloc.files.scenarios.named import ScenarioLike, as_scenario
from netalloc.live.saving import flat, nested, restore
from netalloc.model import ChannelHistory, Event, Scenario
from netalloc.model.changes import KINDS, Change
from netalloc.model.timeline import changes
from netalloc.oco.checks import finite, whole
from netalloc.policies.registry import PolicyChoice, chosen, maker, own_options, policy_name
from netalloc.radio.logarithm import float_bits
from netalloc.sim.block import Decision, checked
from netalloc.sim.network import apply, refresh
from netalloc.sim.physical import empty_phy
from netalloc.sim.policy import CompiledPolicy, play_whole
from netalloc.sim.world import World

FORMAT = 4
History = ChannelHistory | ArrayLike
_CHANGING = ("noise_w", "gain", "site_budget_w", "history", "cross_gain", "typical_gain", "admitted")
_OF_LINKS = ("motion_gain", "later_gain", "target_bps", "budget_w", "present", "outages", "active", "open_ended")
_OF_BUFFERS = ("backlog_bits", "arrived_bits", "dropped_bits", "late_bits")
_OF_SLEEP = ("asked", "depth", "slept", "total", "waking", "barred")
# What format 2 called two of those.
_RENAMED = {"network.delays.arrived": "network.arrived_bits", "network.delays.late": "network.late_bits"}


class Controller:
    """Ask `decide` for powers, transmit, then hand `observe` the gains that were measured.

    Arrays are by band: the first link's bands, then the second's. With one band a link, that is by link.
    `horizon` is the number of slots over which targets will be judged, if known: `simulate` gives its `slots`.
    The scenario's events happen at their slots, and `apply` adds others.
    `history` is earlier measurements for the first forecast: a trace file, SNRs in dB at peak power or a
    `ChannelHistory` for all links, or a mapping from links' names to either of the last two.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        policy: PolicyChoice | None = None,
        *,
        horizon: int | None = None,
        options: Mapping[str, Any] | None = None,
        history: History | Mapping[str, History] | str | os.PathLike[str] | None = None,
    ) -> None:
        scenario = as_scenario(scenario)
        scenario = scenario if history is None else _with_history(scenario, history)
        scenario, policy = chosen(scenario, policy, options)
        self._scenario, self._horizon = scenario, None if horizon is None else whole("horizon", horizon, 1)
        self._world = World(scenario, horizon or math.inf)
        self._coming, self._network = list(self._world.timeline), self._world.start
        self.slot = 0
        while self._coming and self._coming[0].slot == 0:
            apply(self._network, self._coming.pop(0))
        self._policy = maker(policy, scenario)(self._network)
        self._unsaved = sorted(own_options(policy).keys() - scenario.settings.options.keys())
        if self._policy.sees_present:
            raise InputError(
                f"{policy_name(policy)} needs each slot's channel before it decides, and a Controller is told it "
                "afterwards. Use simulate, or choose another policy."
            )
        self._interfered = len(self._network.cross_source) > 0
        self._policy.fit(None)
        self._compiled = self._policy if isinstance(self._policy, CompiledPolicy) else None
        self._queued = bool(self._network.traffic.any())
        self._phy = empty_phy(self._network, 1, self._policy.whole_slots)
        self._need_bps = self._network.target_bps * self._network.active
        self._decided: tuple[Floats, Floats, Floats] | None = None

    def decide(self) -> Floats:
        """This slot's watts while sending, by band. They stay the same until `observe` or `apply` is called."""
        if self._compiled:  # our own kernels need no checking
            return np.array(self._compiled.state.power_w)
        return np.asarray(self.decision().power_w)

    def decision(self) -> Decision:
        """The same, with each link's share of the slot and each carrier's depth of sleep."""
        if self._decided is None:
            self._decided = checked(self._policy.decide(), self._network, f"{type(self._policy).__name__}.decide()")
        return Decision(*(part.copy() for part in self._decided))

    def observe(
        self,
        gain: ArrayLike,
        interference_w: ArrayLike | None = None,
        *,
        arrivals_bps: ArrayLike | None = None,
        price: float = 1.0,
    ) -> Floats:
        """Take the slot's linear power gains, and return each link's rate. Bad input changes nothing.

        `arrivals_bps` is by link, and is needed only where links have traffic. Without `interference_w` there is taken
        to be none, with a warning if links share a channel.
        """
        network, phy = self._network, self._phy
        bands, links = network.link.shape, network.links.shape
        if arrivals_bps is None and self._queued:
            raise InputError("arrivals_bps is missing. Links with traffic need it.")
        gain = _measured("gain", gain, bands, 1e12)
        if interference_w is None and self._interfered:
            warnings.warn(
                "Links share a channel, and observe() was given no interference_w, so the rates assume none. "
                "Give what was measured, or 0.",
                stacklevel=2,
            )
            self._interfered = False
        interference_w = 0 if interference_w is None else _measured("interference_w", interference_w, bands, 1e12)
        need_bps = self._need_bps
        if arrivals_bps is not None:
            need_bps = np.where(network.traffic, _measured("arrivals_bps", arrivals_bps, links, 1e30), need_bps)
        phy.price[0] = price if type(price) is float and math.isfinite(price) else finite("price", price, (1,))[0]
        phy.gain[0], phy.interference_w[0], phy.need_bps[0] = gain, interference_w, need_bps
        for _ in self._world.tracked(network, self.slot, self.slot + 1):
            play_whole(self._policy, phy, None if self._compiled else self.decision())
        self.slot, self._decided = self.slot + 1, None
        while self._coming and self._coming[0].slot <= self.slot:
            self._change(self._coming.pop(0))
        return np.array(phy.rate_bps[0])

    def apply(self, kind: str, **fields: Any) -> None:
        """Make an event happen now, as in `apply("target", link="a", target_bps=2e6)`."""
        event = Event(kind=kind, slot=self.slot, **fields)
        self._scenario.replace(events=(event,))  # checks its names
        for change in changes(self._scenario, [event]):
            if change.slot > self.slot:
                self._coming = sorted([*self._coming, change], key=lambda coming: coming.slot)
            else:
                self._change(change)
        self._decided = None

    def _change(self, change: Change) -> None:
        apply(self._network, change)
        self._need_bps = self._network.target_bps * self._network.active
        self._policy.notify(change)

    def _arrays(self) -> dict[str, NDArray[Any]]:
        network = self._network
        whole = {f"network.{name}": getattr(network, name) for name in (*_CHANGING, *_OF_LINKS, *_OF_BUFFERS)}
        whole |= {f"network.sleep.{name}": network.carriers[name] for name in _OF_SLEEP}
        arrays: dict[str, NDArray[Any]] = {}
        for name, array in (whole | {f"state.{name}": array for name, array in self._policy.arrays().items()}).items():
            fields = array.dtype.names
            arrays |= {f"{name}.{field}": array[field] for field in fields} if fields else {name: array}
        return arrays

    def to_json(self) -> str:
        """The whole state. To restore it takes the same scenario."""
        settings = self._scenario.settings
        state = {
            "format": FORMAT,
            "policy": settings.policy,
            "options": settings.options,
            **({"unsaved_options": self._unsaved} if self._unsaved else {}),
            "objective": settings.objective,
            "horizon": self._horizon,
            "slot": self.slot,
            "links": _identity(self._scenario),
            "coming": [[slot, kind, links.tolist(), value] for slot, kind, links, value in self._coming],
            **nested(self._arrays()),
        }
        return json.dumps(state, allow_nan=False)

    @classmethod
    def from_json(cls, text: str, scenario: ScenarioLike, policy: PolicyChoice | None = None) -> Self:
        """The controller that `to_json` saved. Pass a policy of your own again, with options that are no numbers."""
        scenario = as_scenario(scenario)
        try:
            state = json.loads(text)
            if state["format"] not in range(1, FORMAT + 1):
                raise InputError(
                    f"The state has format {quote(state['format'])}, and this netalloc reads 1 to {FORMAT}."
                )
            if state["links"] != _identity(scenario):
                raise InputError(
                    "The state was saved with other links or bands. Pass the scenario that it was made from."
                )
            if policy is not None and policy_name(policy) != state["policy"]:
                raise InputError(f"The state is that of the policy {quote(state['policy'])}.")
            _check_options(state, {} if policy is None else own_options(policy))
            scenario = scenario.with_settings(objective=state["objective"])
            controller = cls(scenario, policy or state["policy"], horizon=state["horizon"], options=state["options"])
            saved = {_RENAMED.get(name, name): values for name, values in flat(state).items()}
            restore(controller._arrays(), saved, state["format"])
            controller.slot = controller._network.clock[0] = whole("slot", state["slot"], 0)
            controller._coming = [
                Change(slot=at, kind=KINDS[kind], links=np.array(links), value=value)
                for at, kind, links, value in state["coming"]
            ]
            own = {name.removeprefix("state."): values for name, values in saved.items() if name.startswith("state.")}
            refresh(controller._network)
            controller._need_bps = controller._network.target_bps * controller._network.active
            controller._policy.restored(own, state["format"])
        except InputError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"This is not a controller's saved state ({type(error).__name__}: {error}).") from None
        return controller


def _check_options(state: Mapping[str, Any], given: Mapping[str, Any]) -> None:
    if missing := [name for name in state.get("unsaved_options", ()) if name not in given]:
        raise InputError(f"The state holds only options that are numbers. Give {listing(missing)} with the policy.")
    for name, value in dict(state["options"]).items():
        if given.get(name, value) != value:
            raise InputError(f"The state was saved with {name} = {value:g}, and the policy has {quote(given[name])}.")


def _with_history(scenario: Scenario, given: Any) -> Scenario:
    if isinstance(given, str | os.PathLike):
        from netalloc.files.traces.replay import with_history  # slow to import, and seldom needed

        return with_history(scenario, given)
    names = [link.name for link in scenario.links]
    for name in given if isinstance(given, Mapping) else ():
        if name not in names:
            raise InputError(f"history: there is no link {quote(name)}. {choices(str(name), names)}")
    by_name = given if isinstance(given, Mapping) else dict.fromkeys(names, _summary(given))
    links = (
        link.replace(history=_summary(by_name[link.name])) if link.name in by_name else link for link in scenario.links
    )
    return scenario.replace(links=tuple(links))


def _summary(history: History) -> ChannelHistory:
    return history if isinstance(history, ChannelHistory) else ChannelHistory.of(history)


def _measured(name: str, values: ArrayLike, shape: tuple[int, ...], most: float) -> Floats:
    # As whole numbers, floats from 0 up are in order, and those that are negative or NaN are above them all.
    plain = type(values) is np.ndarray and values.dtype == np.float64 and values.shape == shape
    if plain and np.maximum.reduce(np.asarray(values).view(np.uint64)) <= float_bits(most):
        return np.asarray(values)
    array = finite(name, values, shape)
    if (outside := (array < 0) | (array > most)).any():
        raise InputError(
            f"{name}[{outside.argmax()}] is {array[outside][0]:g}. It must be linear, not dB, and from 0 to {most:g}."
        )
    return array


def _identity(scenario: Scenario) -> list[list[object]]:
    return [[link.name, link.band_count] for link in scenario.links]
