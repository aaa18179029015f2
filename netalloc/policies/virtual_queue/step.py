"""The paper's update: a projected gradient step on each band's power, and a virtual queue for each target.

    power ← project(power - step × (cost - price × d rate / d power))
    queue ← max(queue + queue_step × (aim - rate), 0)

The queue is a price, the watts that one more bit/s is worth. In the paper `cost` is V, the two steps are fixed and
`aim` is the target. Here `retune` sets them for a frame at a time. Unlike the paper's, the queue takes the
constraint's value and not its linearisation, whose bias costs margin.
"""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats
from netalloc.compiling import inlined
from netalloc.oco.update import clip, descend, enqueue
from netalloc.scenario.network import Network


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
def move_powers(step: Step, peak_w: Floats, queue: Floats, step_w: Floats, slope: Floats, price: float) -> None:
    """All by band. `slope` is d rate / d power in the last slot, at the power asked for."""
    for band in range(len(peak_w)):
        cost = step.cost[band] + step.price_weight[band] * price
        gradient = max(cost - (step.value[band] + queue[band]) * slope[band], -step.steepest[band])
        step.asked_w[band] = clip(descend(step.asked_w[band], gradient, step_w[band]), 0.0, peak_w[band])


@inlined
def move_queues(step: Step, rate_bps: Floats) -> None:
    for link in range(len(rate_bps)):
        step.queue[link] = enqueue(step.queue[link], step.queue_step[link] * (step.aim_bps[link] - rate_bps[link]))
