"""The default controller: the paper's step, and what we add to it.

Read it in this order, and stop where your scenarios do:

    step, slot                  the paper's update, and what happens in every slot
    retune, frames, link        the chain that sets the step anew every few slots, and the sheet that it writes on
    scale, margin, damping      all that i.i.d. links need: units, meeting a target in time, and a steady loop
    reports, forecast, water    slow channels, such as traces
    memory, tariff              prices, and slow channels that links share
    budgets, reach, courtesy    links that compete for power
    backlog, deadline, motion   traffic, delays and moving links
    turns, airtime, tolls       shared carriers
    bursts                      sleep for whole slots

Each addition's module gives its state, equation and reason. `tuning` holds their constants, and docs/policies.md
measures what each earns.

Rates are measured in a link's *leverage*, power × d rate / d power: the rate that 1% more power buys, times 100.
So one set of constants serves every path loss, bandwidth and target. Sums over slots of bit/s stand for bits.
"""

from netalloc.policies.virtual_queue.policy import ChannelAware, VirtualQueue

__all__ = ["ChannelAware", "VirtualQueue"]
