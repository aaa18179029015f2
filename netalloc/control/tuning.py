"""The default controller's tuned constants, and the stages that can be left out. docs/policies.md measures each."""

from typing import NamedTuple

TINY = 1e-30  # keeps the arithmetic finite


class Tuning(NamedTuple):
    # The paper's two parameters
    v_per_root: float = 4.0  # V, in slots, is this times √(slots so far). Running means cover V slots too
    step: float = 0.25  # V / (2 alpha) for a whole frame: what a gradient of 1 moves a power by, as a share of it
    frames_per_v: float = 8.0  # a frame is V over this, so steps shrink like 1 / √slots
    # curve
    least_elasticity: float = 0.05  # under a rate cap, where power may buy nothing
    wild: float = 4.0  # the most that a frame may multiply a power by. A sample beyond a power of this is cut
    # targets
    sigmas: float = 4.0  # the margin, in standard deviations: of a queue, or of the arrivals in a sleep
    least_deviation: float = 0.1  # a slot's rate is taken to vary by this much effort, so a steady link has a margin
    last_v: float = 0.25  # of V, that is left at the end of a run
    most_urgency: float = 1.0  # the effort that a link may add to catch up. More is allowed as the run ends
    most_lead: float = 4.0  # needs sent ahead, for each nat by which a bit is cheaper now than later
    motion_lead: float = 0.85  # of the lead that motion asks for, since at low SINR a nat of gain buys less than a nat
    build_slots: float = 3000.0  # over which links that interfere build their margins, lest they race to their peaks
    # interference
    most_pressure: float = 9.0  # nats by which a link that is drowned may raise its price
    damping: float = 4.0  # nats more at once, for each marginal rate that it lacks
    # budgets
    most_surcharge: float = 1e4  # times a watt's own cost or worth
    # backlog
    barrier: float = 3.0  # extra rate, in variances of a slot over the room that is left
    packets: float = 100.0  # that the mean of the arrivals covers
    loss_reserve: float = 0.5  # the part of the loss allowed that is never planned on
    grace_slots: float = 2000.0  # a young target may lose as much as one of this age
    drain_slots: float = 16.0  # over which a carrier's spare time empties a buffer
    most_strain: float = 2.0  # times what a slot might bring, that a small buffer is offered
    # delay
    first_multiplier: float = 1.1  # a little early, until it is seen how many bits are late
    least_multiplier: float = 0.9  # below 1, some bits are late on purpose
    spare_bursts: float = 2.0  # of late bits, that the constraint is tightened by
    # sleep
    in_hand: float = 6.0  # slots by which a carrier wakes early for a target or for the run's end
    stretch: float = 1.15  # how much longer than the delays seem to allow that a deeper state may take
    # predictive
    least_correlation: float = 0.15  # of a gain with its report, from which the report is used
    prior_slots: float = 100.0  # for which a spread of 1 nat is assumed
    history_slots: float = 3000.0  # the most that earlier measurements count for
    history_width: float = 1.5  # of their deviations, within which the link's own mean agrees with them
    caution: float = 4.5  # standard errors by which the forecast is lowered
    trust: float = 0.4  # the part of that which a history, if it agrees, takes away
    longest_fade: float = 20.0  # slots for which the present gain is taken to last
    planning_slots: float = 3000.0  # over which a debt is repaid, if so many are left
    spare: float = 0.002  # of the target, held in hand to the very end


class Stages(NamedTuple):
    """With none of them, what is left is the paper's update in running units, a frame at a time."""

    margin: bool = True
    tracking: bool = True
    lead: bool = True
    interference: bool = True
    turns: bool = True
    guard: bool = True
    backlog: bool = True
    delay: bool = True
    sleep: bool = True
    predictive: bool = True
