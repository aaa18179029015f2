"""Links that take turns: each slot, a group plays one of its planned modes (`optimum/turns`).

    price_k  = least_k × exp(Q_k + urgency_k)               of a bit on link k
    mode     = argmax Σ price × mean rate - cost × power    over the group's modes, and silence
    powers   ← clip(powers - step × gradient of the same)   in the mode that was played
    Q_k      ← max(Q_k + (aim_k - served_k) / unit_k, 0)

The last two lines are the paper's update, with the gradient of the mean rates in place of the last slot's. The choice
of a mode needs no step, because the problem is linear in the modes' shares. Q starts at the plan's prices. `aim` is the
rate that the other stages ask for, so margins, leads, buffers and delays work as they do for any link.
"""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Entry, Floats, Ints, Records, records
from netalloc.compiling import inlined
from netalloc.control.tuning import TINY
from netalloc.model.user import ON_TIME
from netalloc.oco.update import clip, enqueue
from netalloc.optimum.turns.modes import Gradient, MeanChannel, empty_gradient, evaluate, no_channel, stepped
from netalloc.optimum.turns.plan import Plan, empty_plan
from netalloc.sim.network import Network
from netalloc.sim.physical import Phy

_FOLLOWING = 0.5  # of V: the slots in which a price follows the rate that is asked for
_TURN_NATS = 0.05  # the most that one turn lowers its link's price by
_DAMPING = 0.3  # of the nats of power that a link asks for, added to its price at once
_FULL_NATS = 1.5  # added to a price when the buffer is full, or its oldest bits are due
_ALARM_NATS = 12.0  # added to its bid then, if it has also lost all that it may
_WATCHED = 0.75  # of the share that may be late, from which the alarm rises
_MOST_RISE = 1.0  # nats, of a group's prices together, while a budget binds
_GAIN_SLOTS = 4096.0  # that the running mean of a link's own gain covers
_FAINTEST = 1e-12  # of the peak: a band that is on in a mode stays on, so that it can recover


class Turns(NamedTuple):
    plan: Plan  # its `modes_w` are steered in place
    rates_bps: Floats  # (bands, modes): the mean rates of those
    queues: Records  # by link
    # By band
    worth: Floats  # of a bit/s, when the next slot's mode was chosen
    cost: Floats  # of a watt, then
    base_cost: Floats  # of its watt, to the objective and to the other groups
    measured: Records  # running means of the roots of its own gain
    # Since each group was last planned
    played: Floats  # (links, modes), in the row of each group: slots
    radiated_w: Floats  # (bands, modes), summed over those slots
    # What follows from the plan
    channel: MeanChannel
    groups: Records  # those that take turns
    links: Ints  # theirs, group by group
    bands: Ints
    # Room to work in
    mode_w: Floats  # by band, as is the next
    gradient: Gradient
    scores: Floats  # by mode

    @property
    def unsaved(self) -> tuple[str, ...]:
        if not len(self.scores):  # no link of the network may take turns
            return self._fields
        return self._fields[self._fields.index("channel") :]


def start(network: Network) -> Turns:
    """With no link in turns."""
    plan = empty_plan(network)
    bands = len(network.link)
    queues = records(
        len(network.links),
        "nats",  # Q
        "first_nats",  # as planned
        "most_nats",
        "weight",  # the planned price of its target
        "least_price",
        "most_bps",  # that it aims at
        "surprise_bps",  # a running mean of what it was served over what was expected
        "patience_bits",  # the backlog from which bits are dropped or late
        mode=np.int64,  # in the row of a group: the next slot's, or -1 for silence
    )
    return Turns(
        plan=plan,
        rates_bps=np.zeros(plan.modes_w.shape),
        queues=queues,
        base_cost=np.zeros(bands),
        measured=records(bands, "slots", "fourth_root", "root"),
        played=np.zeros(plan.shares.shape),
        radiated_w=np.zeros(plan.modes_w.shape),
        channel=no_channel(),
        groups=group_records(0),
        links=np.zeros(0, np.int64),
        bands=np.zeros(0, np.int64),
        worth=np.zeros(bands),
        cost=np.zeros(bands),
        mode_w=np.zeros(bands),
        gradient=empty_gradient(bands),
        scores=np.zeros(plan.modes_w.shape[1]),
    )


def group_records(groups: int) -> Records:
    """Each group's number, its number of modes, and its parts of `Turns.links` and `Turns.bands`."""
    names = ("number", "modes", "first_link", "end_link", "first_band", "end_band")
    return records(groups, **dict.fromkeys(names, np.int64))


@inlined
def measure(measured: Records, links: Records, gain: Floats) -> None:
    """Every slot. Motion is taken out, because it is known."""
    for link in links:
        if link.channel < 0 or not link.active:
            continue
        for band in range(link.first, link.end):
            mean = measured[band]
            root = np.sqrt(gain[band] / link.motion_gain)
            mean.slots = min(mean.slots + 1, _GAIN_SLOTS)
            mean.fourth_root += (np.sqrt(root) - mean.fourth_root) / mean.slots
            mean.root += (root - mean.root) / mean.slots


@inlined
def _fullness(link: Entry, target: Entry, queue: Entry, slot_s: float) -> float:
    """A link's backlog, over the one from which bits are dropped, late, or still queued when the run ends."""
    allowed_bits = max(link.max_loss * link.arrived_bits - link.dropped_bits, 0.0)
    at_end_bits = allowed_bits + (target.left / 4 + 1) * link.target_bps * slot_s
    return min(link.backlog_bits / max(min(queue.patience_bits, at_end_bits), TINY), 1.0)


@inlined
def _alarm(link: Entry, target: Entry) -> float:
    """From 0 to 1, as a link uses up the loss that it is allowed, or the share of its bits that may be late."""
    lost_bits = link.dropped_bits
    if target.left < target.age / 4:  # what is queued now may be left at the end
        lost_bits += link.backlog_bits
    loss = lost_bits / max(link.max_loss * link.arrived_bits, TINY)
    lateness = link.late_bits / max((1 - ON_TIME) * link.arrived_bits, TINY)
    return min(max(loss * loss, 2 * (lateness - _WATCHED)), 1.0)


@inlined
def _urgency(link: Entry, curve: Entry, target: Entry, queue: Entry, slot_s: float) -> tuple[float, float]:
    """Nats that are added to a link's price at once, where its queue would be too slow.

    The first steer its power. The second choose the mode, and are more if its constraint is about to be missed,
    because it may then have to outbid links whose bits are far dearer.
    """
    if target.greedy or target.infeasible:
        return 0.0, 0.0
    if not link.traffic:
        nats = _DAMPING * clip((target.plan_bps - target.need_bps) / curve.marginal_bps, -2.0, 2.0)
        return nats, nats
    fullness = _fullness(link, target, queue, slot_s)
    alarm_nats = _ALARM_NATS * _alarm(link, target) * fullness**3
    return _FULL_NATS * fullness + alarm_nats / 3, _FULL_NATS * fullness + alarm_nats


@inlined
def choose(
    power_w: Floats,
    prices: Records,
    turns: Turns,
    links: Records,
    curves: Records,
    targets: Records,
    surcharge: Floats,
    cheapness: float,
    throughput: bool,
    slot_s: float,
) -> None:
    """Set the next slot's powers of all links that take turns."""
    modes_w = turns.plan.modes_w
    scores = turns.scores
    lead_nats = 0.0 if throughput else (1 - _DAMPING) * cheapness
    for group in turns.groups:
        for mode in range(group.modes):
            scores[mode] = 0.0
        for index in turns.links[group.first_link : group.end_link]:
            link = links[index]
            watt = surcharge[index] if throughput else link.slope * surcharge[index]
            queue = turns.queues[index]
            power_nats, bid_nats = _urgency(link, curves[index], targets[index], queue, slot_s)
            price = queue.least_price * np.exp(queue.nats + lead_nats + power_nats)
            bid = price
            if bid_nats > power_nats:
                bid *= np.exp(bid_nats - power_nats)
            prices[index].bit = price
            for band in range(link.first, link.end):
                cost = turns.base_cost[band] + watt
                turns.worth[band] = price
                turns.cost[band] = cost
                for mode in range(group.modes):
                    scores[mode] += bid * turns.rates_bps[band, mode] - cost * modes_w[band, mode]
        best = -1
        best_score = 0.0
        for mode in range(group.modes):
            if scores[mode] > best_score:
                best = mode
                best_score = scores[mode]
        turns.queues[group.number].mode = best
        for band in turns.bands[group.first_band : group.end_band]:
            power_w[band] = modes_w[band, best] if best >= 0 else 0.0


@inlined
def steer(
    turns: Turns,
    tuning: Entry,
    links: Records,
    curves: Records,
    targets: Records,
    asked_bps: Floats,
    surcharge: Floats,
    phy: Phy,
    t: int,
) -> None:
    """After each slot: update the queues, and step the powers of the modes that were played."""
    for group in turns.groups:
        mode = turns.queues[group.number].mode
        members = turns.links[group.first_link : group.end_link]
        is_limited = False
        for index in members:
            link = links[index]
            expected_bps = 0.0
            was_cut = False
            if mode >= 0:
                for band in range(link.first, link.end):
                    expected_bps += turns.rates_bps[band, mode]
                    was_cut |= phy.chosen_w[t, band] < turns.plan.modes_w[band, mode]
                    turns.radiated_w[band, mode] += phy.power_w[t, band]
            curve = curves[index]
            queue = turns.queues[index]
            served_bps = min(phy.rate_bps[t, index], turns.plan.most_turn_bps[index])
            if was_cut:  # by a budget's guard, which is no reason for a wider margin
                expected_bps = served_bps
            # The variance of a sum of slots, for each slot. On a slow channel that is far above a single slot's.
            window = max(targets[index].v * _FOLLOWING, 1.0)
            queue.surprise_bps += (served_bps - expected_bps - queue.surprise_bps) / window
            variance = (2 * window - 1) * queue.surprise_bps**2
            curve.variance += (variance - curve.variance) / (curve.age / 2 + tuning.prior_slots)

            aim_bps = min(asked_bps[index] if link.traffic else targets[index].plan_bps, queue.most_bps)
            unit_bps = max(window * curve.marginal_bps, curve.turn_bps / _TURN_NATS)
            change = clip((aim_bps - served_bps) / max(unit_bps, TINY), -1.0, 1.0)
            queue.nats = min(enqueue(queue.nats, change), queue.most_nats)
            is_limited |= surcharge[index] > 0
        if is_limited:
            _unwind(turns.queues, members, targets)
        if mode >= 0:
            turns.played[group.number, mode] += 1
            _step(turns, turns.bands[group.first_band : group.end_band], mode, tuning.step)


@inlined
def _unwind(queues: Records, members: Ints, targets: Records) -> None:
    """Keep a group's prices from rising together by more than `_MOST_RISE`, and leave their ratios as they are.

    Where a budget binds, more power is not to be had, and the prices of bits and watts would race each other up.
    """
    risen = 0.0
    total = 0.0
    for index in members:
        if not targets[index].infeasible:
            risen += queues[index].weight * (queues[index].nats - queues[index].first_nats)
            total += queues[index].weight
    excess = risen / max(total, TINY) - _MOST_RISE
    for index in members:
        if excess > 0 and not targets[index].infeasible:
            queues[index].nats = enqueue(queues[index].nats, -excess)


@inlined
def _step(turns: Turns, bands: Ints, mode: int, size: float) -> None:
    channel = turns.channel
    modes_w = turns.plan.modes_w
    for band in bands:
        turns.mode_w[band] = modes_w[band, mode]
    evaluate(channel, bands, turns.mode_w, turns.worth, turns.gradient)
    for band in bands:
        before_w = modes_w[band, mode]
        if before_w > 0:
            moved_w = stepped(band, before_w, turns.worth[band], turns.cost[band], turns.gradient, size)
            least_w = max(before_w / 2, channel.least_w[band], _FAINTEST * channel.peak_w[band])
            turns.mode_w[band] = clip(moved_w, least_w, channel.peak_w[band])
    evaluate(channel, bands, turns.mode_w, turns.worth, turns.gradient)
    for band in bands:
        modes_w[band, mode] = turns.mode_w[band]
        turns.rates_bps[band, mode] = turns.gradient.rate_bps[band]
