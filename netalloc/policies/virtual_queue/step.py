"""The paper's update: a projected gradient step on each band's power, and a virtual queue for each target.

    power ← project(power - step × (cost - price × d rate / d power))
    queue ← max(queue + queue_step × (aim - rate), 0)

The queue is a price, the watts that one more bit/s is worth. In the paper `cost` is V, the two steps are fixed and
`aim` is the target. Here `retune` sets them for a frame at a time. Unlike the paper's, the queue takes the
constraint's value and not its linearisation, whose bias costs margin.
"""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Entry, Floats
from netalloc.compiling import inlined
from netalloc.model.network import Network
from netalloc.oco.update import clip, descend, enqueue


class Step(NamedTuple):
    """Plain arrays, for every slot touches them and they must vectorise."""

    # By link
    queue: Floats  # watts for each bit/s
    queue_step: Floats
    aim_bps: Floats
    # By band
    asked_w: Floats  # before outages, backlogs and budgets
    step_w: Floats
    cost: Floats  # of a watt, which is `cost + price_weight × the price of energy`
    price_weight: Floats
    value: Floats  # of a bit/s, on top of the queue
    steepest: Floats


def start(network: Network) -> Step:
    by_link = ("queue", "queue_step", "aim_bps")
    return Step(**{name: np.zeros(len(network.site if name in by_link else network.link)) for name in Step._fields})


@inlined
def move_powers(step: Step, peak_w: Floats, queue: Floats, slope: Floats, price: float) -> None:
    """All by band. `slope` is d rate / d power in the last slot, at the power asked for."""
    for band in range(len(peak_w)):
        cost = step.cost[band] + step.price_weight[band] * price
        gradient = max(cost - (step.value[band] + queue[band]) * slope[band], -step.steepest[band])
        step.asked_w[band] = clip(descend(step.asked_w[band], gradient, step.step_w[band]), 0.0, peak_w[band])


@inlined
def move_queues(step: Step, rate_bps: Floats) -> None:
    for link in range(len(rate_bps)):
        step.queue[link] = enqueue(step.queue[link], step.queue_step[link] * (step.aim_bps[link] - rate_bps[link]))


@inlined
def place(step: Step, link: Entry, leverage_bps: float) -> float:
    """Start at the link's operating point, and return the queue that holds it there."""
    step.queue[link.link] = link.bands * link.start_w / leverage_bps if link.target_bps and not link.greedy else 0.0
    link.start_w = link.start_w if link.target_bps or link.greedy or link.carrier >= 0 else 0.0
    for band in range(link.first, link.end):
        step.asked_w[band] = link.start_w
    return float(step.queue[link.link])


@inlined
def shift(step: Step, link: Entry) -> None:
    """Apply the link's factors, and write down what it asks for."""
    step.queue[link.link] *= link.price_factor
    link.asked_w = 0.0
    for band in range(link.first, link.end):
        step.asked_w[band] = min(step.asked_w[band] * link.power_factor, link.peak_w)
        link.asked_w += step.asked_w[band] / link.bands


@inlined
def prepare(step: Step, tuning: Entry, link: Entry, last_queue: float) -> float:
    """Set the step for the link's next frame, and return its price of a bit/s.

    The gradient is divided by the cost of a watt, so that prices are in watts under either objective.
    """
    index, marginal = link.link, link.bands * link.power_w / link.leverage
    # A higher price buys nothing from a link that is at its peak.
    growth = 1.0 if link.asked_w >= tuning.near_peak * link.peak_w else tuning.queue_growth
    most = min(max(last_queue * growth, marginal), tuning.most_price * link.bands * link.peak_w / link.leverage)
    # For most throughput, a target that is out of reach gives no claim on what others share. On a carrier,
    # the share pursues the target, and `turns` has priced the bit.
    pursued = link.target_bps > 0 and not (link.hopeless and link.greedy) and link.carrier < 0
    queue = step.queue[index] = min(step.queue[index], most) if pursued else 0.0
    level = min(link.worth, marginal) + queue
    # The queue alone would take too long to reach a new aim.
    boost = max(level * np.expm1(link.urgency), -queue) if pursued else 0.0
    step.aim_bps[index] = max(link.need_bps + link.urgency * link.lever, 0.0) if link.carrier < 0 else link.whole_bps
    step.queue_step[index] = link.queue_rate * max(level, tuning.least_level * marginal) / link.leverage * pursued
    step_w = tuning.power_step * link.power_w * np.sqrt(link.uncapped) / link.root
    for band in range(link.first, link.end):
        step.cost[band], step.price_weight[band], step.value[band] = link.cost, link.price_weight, link.worth + boost
        step.step_w[band], step.steepest[band] = step_w, tuning.steepest / link.uncapped
    return queue + boost if link.carrier < 0 else link.worth * (link.target_bps > 0)
