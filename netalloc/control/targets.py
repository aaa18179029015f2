"""A target's virtual queue, and the rate that the queue asks for.

    debt ← debt + need - served        Q = debt + margin        aim = need + Q / V

The debt is the paper's queue, counted from its warm start, so a link that is ahead keeps its credit. The paper ends
about 1/V short. A margin of a few deviations of the debt moves that to the safe side, and V shrinks as the slots run
out. Where a bit is cheaper now than it will be, by the price of energy or because the user is driving away, the link
*leads*: it sends ahead, and lives on that later. It never plans to fall behind, for a target may end unannounced.

A link's *effort* is the logarithm of its power, or on a carrier of its share. `effort_bps` is what a unit of it buys.
"""

import numpy as np

from netalloc.arrays import Entry, Floats, Records, records
from netalloc.compiling import inlined
from netalloc.control.curve import rate_at
from netalloc.radio.logarithm import log
from netalloc.sim.network import slots_left

_SPARE_TURNS = 3.0
_RESTART = 1e6  # a price of energy this many times off its mean starts the mean anew, for one of the two is garbage


def start(links: int) -> Records:
    return records(
        links,
        "start",  # the slot at which the target was set
        "age",
        "left",  # slots until it is judged; infinite if that is not known
        "v",
        "arrivals_bps",  # with traffic, their mean
        "need_bps",  # that or the target; 0 while the link cannot send
        "margin",
        "aim_bps",  # what the queue asks for, and motion
        "plan_bps",  # that, and its lead while energy is cheap
        "peak_bps",  # what a whole slot could give
        greedy=np.bool_,  # every further bit counts
        infeasible=np.bool_,  # it competes, and its peak or its budget would not do even with no interference
    )


def start_tariff() -> Records:
    return records(1, "mean_log", "slots", "total", "cheapness", "lasted")


@inlined
def count(debt: Floats, tariff: Entry, need_bps: Floats, served_bps: Floats, price: float) -> None:
    """Every slot."""
    for link in range(len(debt)):
        debt[link] += need_bps[link] - served_bps[link]
    tariff.total += min(max(price, 0.0), 1e100)


@inlined
def learn_price(me: Entry, tuning: Entry, slots: float) -> None:
    """Set `cheapness`: the nats by which energy was cheaper than usual in the last frame, and how long it `lasted`."""
    mean, price = np.exp(me.mean_log), me.total / max(slots, 1.0)
    if price > 0 and not (me.slots and 1 / _RESTART < price / mean < _RESTART):
        me.mean_log, me.slots, mean = np.log(price), 0.0, price
    if slots and (price > 0 or me.slots):
        before, me.cheapness = (
            me.cheapness,
            -np.log(min(max(price / mean, 1 / tuning.wild**2), tuning.wild**2)) * tuning.lead,
        )
        me.slots, me.lasted = me.slots + slots, me.lasted * (before * me.cheapness > 0) + slots
        me.mean_log -= slots / me.slots * me.cheapness
    me.total = 0.0


@inlined
def aim(
    targets: Records,
    tuning: Entry,
    links: Records,
    curves: Records,
    debt: Floats,
    site_budget_w: Floats,
    cheapness: float,
    throughput: bool,
    slot_s: float,
    now: int,
) -> float:
    """Set what each link aims at for the next frame. Returns the least V, which sets the frame's length."""
    least_v = np.inf
    for index in range(len(links)):
        me, link, curve = targets[index], links[index], curves[index]
        me.age, me.left = now - me.start, slots_left(link, now)
        full_v = tuning.v_per_root * np.sqrt(min(me.age, curve.age) + 1)
        me.v = min(full_v, me.left / 2 + tuning.last_v * full_v)  # a debt must be repaid well within what is left
        if link.active:
            least_v = min(least_v, me.v)
        sending = link.active and curve.sinr > 0
        me.aim_bps = me.plan_bps = me.need_bps = (me.arrivals_bps if link.traffic else link.target_bps) * sending
        budget_w = min(link.budget_w, site_budget_w[link.site])
        competes = budget_w < np.inf or link.channel >= 0 or link.carrier >= 0
        # Traffic that competes for power or time has no use for more than arrives.
        me.greedy, me.infeasible = sending and throughput and not (link.traffic and competes), False
        if sending and (competes or link.traffic):
            me.peak_bps = max(rate_at(curve, curve.peak_w), curve.rate_bps)
            me.infeasible = _infeasible(me, link, curve, debt[index], budget_w, slot_s)
        if me.greedy and me.infeasible:  # it gives no claim on what others share
            me.aim_bps = me.plan_bps = 0.0
        elif me.need_bps and not link.traffic:  # a buffer keeps its own account
            _serve_queue(me, tuning, link, curve, debt[index], full_v, cheapness)
    return least_v


@inlined
def _serve_queue(
    me: Entry, tuning: Entry, link: Entry, curve: Entry, debt: float, full_v: float, cheapness: float
) -> None:
    """Set the margin, the aim and the plan."""
    shared = link.carrier >= 0
    effort_bps = me.need_bps if shared else curve.marginal_bps
    share = min(me.need_bps / curve.rate_bps, 1.0) if shared else 1.0
    # A queue that is repaid over V slots has √(V / 2) times the deviation of one slot's service.
    deviation = max(np.sqrt(curve.variance) * share, tuning.least_deviation * effort_bps)
    me.margin = tuning.sigmas * deviation * np.sqrt(me.v / 2) if tuning.margin else 0.0
    if link.channel >= 0:  # it is built slowly, and kept, for the neighbours hurry at the end
        built = min(curve.age / min(tuning.build_slots, (curve.age + me.left) / 2), 1.0)
        me.margin *= np.sqrt(full_v / me.v) * built
        if tuning.margin:  # even with no fading, a link's debt swings by a turn or two
            me.margin = max(me.margin, _SPARE_TURNS * curve.turn_bps * built)
    queue = debt + me.margin
    most_catch_up_bps = tuning.most_urgency * effort_bps * (1 + me.age / (me.left + 1))
    me.aim_bps = max(me.need_bps + min(queue / me.v, most_catch_up_bps), 0.0)

    # The lead is water-filling over time, about the rate that would use up its credit evenly. With power, a nat of
    # cheapness is worth a nat of rate. Time costs the same however much is taken, so a carrier leads all that it may.
    even_bps = max(me.need_bps + min(queue, 0.0) / max(me.left if me.left < np.inf else me.age, me.v), 0.0)
    lead = min(curve.bps_per_nat * share / me.need_bps, tuning.most_lead)
    leaving = log(link.motion_gain / link.later_gain) * tuning.motion_lead if tuning.lead else 0.0
    if leaving > 0:  # this chance will not come again, so it is wanted and not just liked
        me.aim_bps = max(me.aim_bps, even_bps * (1 + leaving * lead))
    led_bps = even_bps * (1 + (leaving + cheapness) * (tuning.most_lead if shared else lead))
    me.plan_bps = me.aim_bps if me.greedy else max(me.aim_bps, led_bps)


@inlined
def _infeasible(me: Entry, link: Entry, curve: Entry, debt: float, budget_w: float, slot_s: float) -> bool:
    """What it has fallen behind by counts, so that in a conflict one link gives way for good."""
    if curve.in_turns:
        return curve.given_up
    behind = debt
    if link.traffic:
        behind = max((link.backlog_bits + link.dropped_bits - link.max_loss * link.arrived_bits) / slot_s, 0.0)
    # A debt is spread over half its age too, or a small one would condemn any link in its last slots.
    owed_bps = me.need_bps + behind / (me.left + (me.age / 2 if behind > 0 else 0.0) + 1)
    if owed_bps <= curve.rate_bps and budget_w >= curve.power_w:
        return False
    alone_bps = rate_at(curve, min(curve.peak_w, budget_w) * curve.floor_w / curve.noise_w)
    doubt = 1 / np.sqrt(curve.age + 1)  # the error of that estimate
    return me.need_bps > 0 and owed_bps > alone_bps * (1 + doubt)
