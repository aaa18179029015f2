"""What a policy decides, what it hears back, and the block of slots that it plays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netalloc.arrays import Bools, Floats
from netalloc.compiling import specialised
from netalloc.errors import InputError
from netalloc.radio.rate import rate_slope
from netalloc.sim.csi import CSI
from netalloc.sim.network import Network
from netalloc.sim.physical import Phy, send

_ROUNDING, _SUMMING = 1e-12, 1e-9


class Decision(NamedTuple):
    """What to do in a slot. A policy may return bare powers in its place.

    `power_w` is by band: the watts while sending, from 0 to `network.peak_w`. Those between 0 and
    `network.least_w` are raised to that. `share` is by link: the part of the slot in which it may send,
    by default all of it, or on a shared carrier an equal part. `sleep` is
    by carrier: the depth of its sleep, from 1 for its first state. At 0 it is awake or begins to wake, and until it
    has, nothing is sent on it.
    """

    power_w: ArrayLike
    share: ArrayLike | None = None
    sleep: ArrayLike | None = None


class Feedback(NamedTuple):
    """What a slot revealed, after it was decided.

    By band: `power_w`, while sending; the linear `gain`; `interference_w`; `sinr_per_w`, the gain over noise and
    interference; and `slope_bps_per_w`, of the rate in that power. By link: `rate_bps`, offered in the share that was
    given; `need_bps`, the target or this slot's arrivals; and `share`, the part of the slot that was used, less than
    what was given if a buffer ran empty. `price` is that of energy. `cross_gain` is by path from another cell, and
    `network.gain_matrix(feedback)` puts it in a matrix with `gain`.
    """

    power_w: Floats
    gain: Floats
    sinr_per_w: Floats
    slope_bps_per_w: Floats
    rate_bps: Floats
    need_bps: Floats
    price: float
    share: Floats
    interference_w: Floats
    cross_gain: Floats


def checked(decision: Decision | ArrayLike, network: Network, author: str) -> tuple[Floats, Floats, Floats]:
    """The powers, shares and sleep of a decision, or an InputError that names its `author`. Absent links get none."""
    power_w, share, sleep = decision if isinstance(decision, Decision) else Decision(decision)
    active = network.active
    power_w = _within(power_w, network.peak_w, author, "powers", "band", " W") * active[network.link]
    if network.shared:
        power_w = np.maximum(power_w, network.least_w * (power_w > 0))
    return power_w, _shares(share, active, network, author), _depths(sleep, network, author)


def _depths(sleep: ArrayLike | None, network: Network, author: str) -> Floats:
    carriers = len(network.carriers)
    if sleep is None or not np.any(sleep):
        return np.zeros(carriers)
    if not network.sleepy:
        raise InputError(f"{author} put a carrier to sleep, and none has a state deeper than the idle part of a slot.")
    least = network.sleep_states.least
    depth = _within(sleep, np.full(carriers, least.shape[1] - 1.0), author, "depths of sleep", "carrier", "")
    if (unknown := (depth % 1 > 0) | np.isinf(least[np.arange(carriers), depth.astype(int)])).any():
        at = int(unknown.argmax())
        raise InputError(f"{author} gave carrier {at} a sleep of depth {depth[at]:g}. It has no such state that fits.")
    return depth


def _shares(share: ArrayLike | None, active: Bools, network: Network, author: str) -> Floats:
    if share is None:
        return np.array(network.even_share)
    shares = _within(share, np.ones(len(network.links)), author, "shares", "link", "") * active
    if network.shared and np.count_nonzero((taken := np.bincount(network.carrier + 1, shares)[1:]) > 1 + _SUMMING):
        if taken.max() > 1 + _rounding(share):
            raise InputError(
                f"{author} gave the links of carrier {taken.argmax()} shares that sum to {taken.max():.10g}. "
                "They are scheduled in turn, so keep the sum at most 1."
            )
        shares /= np.append(1, np.maximum(taken, 1))[network.carrier + 1]
    return np.asarray(shares)


def _rounding(given: ArrayLike) -> float:
    """How far above its limit a value may be from rounding alone. Neural networks work in float32."""
    kind = np.asarray(given).dtype
    return max(8 * float(np.finfo(kind).eps), _ROUNDING) if kind.kind == "f" else _ROUNDING


def _within(given: ArrayLike, most: Floats, author: str, what: str, owner: str, unit: str) -> Floats:
    try:
        if (values := np.asarray(given)).dtype.kind == "c":
            raise TypeError
        values = values.astype(float, copy=False)
        values = values if values.shape == most.shape else np.broadcast_to(values, most.shape)
    except (TypeError, ValueError):
        raise InputError(f"{author} must return {len(most)} {what}, one for each {owner}.") from None
    allowed = np.minimum(np.maximum(values, 0), most)
    if (
        np.count_nonzero(allowed != values)
        and (outside := ~((values >= 0) & (values <= most * (1 + _rounding(given))))).any()
    ):
        at = int(outside.argmax())
        raise InputError(f"{author} gave {owner} {at} {values[at]:g}{unit}. Keep it between 0 and {most[at]:g}{unit}.")
    return np.asarray(allowed)


def csi_of(network: Network, phy: Phy, t: int) -> CSI:
    # Copies, for a view would lead to later slots.
    gain, cross_gain, need_bps = phy.gain[t].copy(), phy.cross_gain[t].copy(), phy.need_bps[t].copy()
    return CSI(gain, cross_gain, network.noise_w + phy.weak_w, need_bps, float(phy.price[t]))


class Block:
    """Some slots in a row, with no event among them, for `Policy.play` to send.

    `slot` is the number of the next to be sent, and `left` how many are still to be. In a live loop a block is one
    slot, and `decided` is what the caller was told to send in it.
    """

    def __init__(
        self,
        network: Network,
        air: Phy,
        slot: int,
        author: str,
        decided: Decision | None = None,
        shown: bool = False,
        sent: int = 0,
    ) -> None:
        self._network, self._phy, self._author, self._sent, self._shown = network, air, author, sent, shown
        self.slot, self.left, self.decided = slot, len(air.price) - sent, decided

    def csi(self) -> CSI:
        """The next slot's channel. A policy may ask only if it `sees_present`, so that tables can say so."""
        if not self._shown:
            raise InputError(f"{self._author} asked for a slot's channel before it was sent. Set sees_present = True.")
        if not self.left:
            raise InputError(f"{self._author} asked for the channel of a block that has no slot left.")
        return csi_of(self._network, self._phy, self._sent)

    def send(self, decision: Decision | ArrayLike) -> Feedback:
        """Send the next slot, and return what it revealed."""
        self.skip(decision, 1)
        return self._feedback(self._sent - 1)

    def hold(self, decision: Decision | ArrayLike, slots: int | None = None) -> Feedback:
        """Send so many slots, by default all that are left, with one decision. Each figure gains an axis of slots."""
        start = self._sent
        return self._feedback(slice(start, start + self.skip(decision, slots)))

    def _feedback(self, sent: int | slice) -> Feedback:
        network, phy, active = self._network, self._phy, self._network.active
        # Copies, for a view would lead back to the block and its later slots.
        power_w, sinr_per_w, rate_bps = (
            phy.chosen_w[sent].copy(),
            phy.sinr_per_w[sent].copy(),
            phy.rate_bps[sent].copy(),
        )
        slope = sinr_per_w * rate_slope(power_w * sinr_per_w, network.bps_per_nat, network.sinr_cap)
        if phy.timed:
            slope *= np.where(active, phy.offered[sent], 1).take(network.link, axis=-1)
        return Feedback(
            power_w=power_w,
            gain=phy.gain[sent].copy(),
            sinr_per_w=sinr_per_w,
            slope_bps_per_w=slope,
            rate_bps=rate_bps,
            need_bps=phy.need_bps[sent].copy(),
            price=float(phy.price[sent]) if isinstance(sent, int) else phy.price[sent].copy(),  # type: ignore[arg-type]
            share=phy.share[sent].copy() if phy.timed else np.ones(rate_bps.shape) * active,
            interference_w=phy.interference_w[sent].copy(),
            cross_gain=phy.cross_gain[sent].copy(),
        )

    def skip(self, decision: Decision | ArrayLike, slots: int | None = None) -> int:
        """Like `hold`, and quicker, for a policy that does not listen. Returns the number of slots."""
        slots = self.left if slots is None else slots
        if not 0 < slots <= self.left:
            raise InputError(f"{self._author} asked to send {slots} slots of a block that has {self.left} left.")
        power_w, share, sleep = checked(decision, self._network, self._author)
        if self._network.sleepy:
            self._network.carriers.asked = sleep
        if not self._phy.timed and (share != self._network.active).any():
            raise InputError(f"{self._author} gave shares of a slot, though its class says whole_slots.")
        arguments = self._network, self._phy, int(self._sent), int(self._sent + slots), power_w[None], share
        specialised(send, *arguments)(*arguments)
        self._sent, self.slot, self.left = self._sent + slots, self.slot + slots, self.left - slots
        return slots

    def take(self) -> Phy:
        """All the block's arrays, for a compiled loop that will send each slot.

        They hold the channels to come, which a deployable policy must not look at.
        """
        if self._sent:
            raise InputError(f"{self._author} took a block of which it had sent a part.")
        self._sent, self.slot, self.left = self.left, self.slot + self.left, 0
        return self._phy
