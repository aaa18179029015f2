"""The default controller: the paper's step, and what we add to it.

Read `step` for the paper's update, `slot` for what happens in every slot, and `retune` for the chain of additions
that sets the step between frames. Each other module is one addition, with its state, equation and reason.
`tuning` holds every constant, and docs/policies.md measures what each addition earns.

Rates are measured in a link's *leverage*, power × d rate / d power: the rate that 1% more power buys, times 100.
So one set of constants serves every path loss, bandwidth and target. Sums over slots of bit/s stand for bits.
"""

from netalloc.policies.virtual_queue.policy import ChannelAware, VirtualQueue

__all__ = ["ChannelAware", "VirtualQueue"]
