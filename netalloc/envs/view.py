"""A run as an agent has it: observations, actions and costs of about unit size. It needs no Gymnasium."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netalloc.arrays import Floats
from netalloc.errors import InputError
from netalloc.model.constraint import Constraint
from netalloc.model.user import ON_TIME
from netalloc.sim.block import Decision, Feedback
from netalloc.sim.csi import CSI
from netalloc.sim.network import Network, has_delays, wiring
from netalloc.sim.policy import Policy, Trials

Observation = NDArray[np.float32]
Agent = Callable[[Observation], ArrayLike]

_SPAN_DB = 60.0  # a ratio of so many dB is observed as 1
_QUEUE_SLOTS = 10.0  # a queue of so many slots' worth is observed as 1/2
_TINY = 1e-30
_LIMITS = ("target_bps", "budget_w", "present", "active")


class View:
    """The environment and a wrapped agent each keep one, and so see the same."""

    def __init__(self, network: Network, range_db: float | None) -> None:
        self._range_db = range_db
        self.follow(network)
        bands, links, sites = len(network.link), len(network.links), len(network.site_budget_w)
        self._scheduled = np.flatnonzero(network.carrier >= 0)
        self._carrier, self._whole = network.carrier[self._scheduled], np.ones(links)
        self.actions = bands + len(self._scheduled)
        emitted_w = np.zeros(bands)
        emitted_w[network.emitter] = network.peak_w
        self._peak_w = np.concatenate([network.peak_w, emitted_w[network.cross_source], np.ones(bands)])
        self._hearer = np.concatenate([np.arange(bands), wiring(network).hearer, np.arange(bands)])
        self._first, self._late_bits, self._delays = network.first_band[:-1], np.zeros(links), has_delays(network)
        sizes = {kind.label: sites if kind.of_site else links for kind in Constraint}
        self.kinds, self._queues = _slices(sizes), np.zeros(sum(sizes.values()))
        self.parts = _slices(
            {"gain": bands, "cross_gain": len(network.cross_source), "interference": bands, "power": bands}
            | {f"{kind} queue": size for kind, size in sizes.items()}
            | {"backlog": links, "active": links, "price": 1}
        )
        self._last: CSI | Feedback = CSI(np.zeros(bands), 0 * network.cross_gain, network.noise_w, np.zeros(links), 0.0)
        self._interference_w, self._power_w = np.zeros((2, bands))
        self._noted: tuple[bytes, ...] = ()
        self._note_limits()

    def follow(self, network: Network) -> None:
        """The links' fields are kept as views, for a record's are slow to look up."""
        links = np.asarray(network.links)
        self._network, self._links = network, {name: links[name] for name in links.dtype.names or ()}

    def _note_limits(self) -> None:
        """Before each slot, for an event may change them before its feedback is heard."""
        links, site_budget_w = self._links, self._network.site_budget_w
        if (limits := (*(links[name].tobytes() for name in _LIMITS), site_budget_w.tobytes())) == self._noted:
            return
        self._noted, self._active, target_bps = limits, links["active"].copy(), links["target_bps"]
        self._per_bps = (target_bps > 0) / (target_bps + _TINY)
        budget_w = np.concatenate([np.where(links["present"], links["budget_w"], np.inf), site_budget_w])
        self._per_w, self._is_budget = 1 / (budget_w + _TINY), (budget_w < np.inf) * 1.0

    def observation(self, csi: CSI | None) -> Observation:
        """Without the `csi` of the coming slot, it has the gains of the last."""
        links, slot = self._links, csi or self._last
        heard = np.concatenate([slot.gain, slot.cross_gain, self._interference_w])
        ratio = heard * self._peak_w / self._network.noise_w[self._hearer]
        owed = links["backlog_bits"] / (links["target_bps"] * self._network.slot_s + _TINY)
        queues = np.concatenate([self._queues, owed])
        parts = (
            np.minimum(np.maximum(np.log10(ratio + _TINY) * (10 / _SPAN_DB), -1), 1),
            self._power_w / self._network.peak_w,
            queues / (queues + _QUEUE_SLOTS),
            links["active"],
            [slot.price / (1 + abs(slot.price))],
        )
        return np.concatenate(parts, dtype=np.float32)

    def decision(self, action: ArrayLike) -> Decision:
        try:
            values = np.asarray(action, float)
        except (TypeError, ValueError):
            values = np.zeros(0)
        if values.shape != (self.actions,) or np.count_nonzero(np.isfinite(values)) < self.actions:
            raise InputError(f"An action is {self.actions} finite numbers, each from 0 to 1.")
        self._note_limits()
        network, values = self._network, np.minimum(np.maximum(values, 0), 1)
        level = values[: len(network.link)]
        if self._range_db:
            level = (level > 0) * 10 ** ((level - 1) * self._range_db / 10)
        if not len(self._scheduled):
            return Decision(level * network.peak_w)
        share, carrier = self._whole.copy(), self._carrier
        asked = values[len(level) :] * self._active[self._scheduled]
        share[self._scheduled] = asked / np.maximum(np.bincount(carrier, asked), 1)[carrier]
        return Decision(level * network.peak_w, share)

    def hear(self, decision: Decision, feedback: Feedback) -> tuple[Floats, Floats, Floats]:
        """By link, the watts radiated and the bit/s delivered; and each constraint's cost, in the order of `kinds`."""
        network, links = self._network, self._links
        self._last, self._interference_w = feedback, feedback.interference_w
        self._power_w = feedback.power_w * feedback.share[network.link]
        power_w, delivered_bps, need_bps = (
            np.add.reduceat(self._power_w, self._first),
            feedback.rate_bps,
            feedback.need_bps,
        )
        if network.buffered:
            given = 1 if decision.share is None else np.maximum(decision.share, _TINY)
            delivered_bps, need_bps = delivered_bps * feedback.share / given, need_bps * (1 - links["max_loss"])
        spent_w = np.concatenate([power_w, np.bincount(links["site"], power_w, len(network.site_budget_w))])
        over = spent_w * self._per_w - self._is_budget
        late = np.zeros(len(power_w))
        if self._delays:
            late_bits = links["late_bits"].copy()
            late_bps, self._late_bits = (late_bits - self._late_bits) / network.slot_s, late_bits
            late = (late_bps - (1 - ON_TIME) * feedback.need_bps) * self._per_bps * (links["delay_slots"] > 0)
        costs = np.concatenate([(need_bps - delivered_bps) * self._per_bps, over, late])
        self._queues = np.maximum(self._queues + costs, 0)
        return power_w, delivered_bps, costs


def _slices(sizes: dict[str, int]) -> dict[str, slice]:
    ends = np.cumsum(list(sizes.values())).tolist()
    return {name: slice(end - size, end) for (name, size), end in zip(sizes.items(), ends, strict=True)}


class AgentPolicy(Policy):
    """An agent in the simulator's loop."""

    def __init__(self, agent: Agent, name: str, view: View, sees_present: bool, range_db: float | None) -> None:
        super().__init__()
        self.name, self.sees_present, self._act = name, sees_present, agent
        self._range_db, self._shape = range_db, (view.parts, view.actions)

    def start(self) -> None:
        self._view = View(self.network, self._range_db)
        if (self._view.parts, self._view.actions) != self._shape:
            raise InputError(f"{self.name} was made for a scenario with other numbers of links, bands, sites or paths.")

    def fit(self, trials: Trials | None) -> None:
        if trials is None and len(self.network.cross_source):
            raise InputError(f"{self.name} observes the cross gains, and a live loop is told only the interference.")

    def decide(self) -> Decision:
        observation = self._view.observation(self.csi if self.sees_present else None)
        self._decided = self._view.decision(self._act(observation))
        return self._decided

    def observe(self, feedback: Feedback) -> None:
        self._view.hear(self._decided, feedback)
