"""Every constant of the controller, by the module that uses it. A *root* is the square root of a link's age.

The modules' own constants only size arrays and searches. A few here are switches, for baselines and the ablation.
"""

from typing import NamedTuple

# These only keep the arithmetic finite.
TINY = 1e-30
MOST_NATS = 100.0


class Tuning(NamedTuple):
    # step
    power_step: float = 1.5  # of the mean power, over a root
    queue_roots: float = 3.0  # the queue's time constant
    steepest: float = 4.0  # the most that a gradient may be below 0, so that one lucky fade cannot throw the power far
    least_level: float = 0.1  # of the marginal price: the scale on which an empty queue starts to fill
    queue_growth: float = 2.0  # the most in a frame
    near_peak: float = 0.99  # the share of its peak from which a link counts as being there
    most_price: float = 1e4  # times the marginal price; it stands for infinity

    # frames
    frame_slots: float = 32.0  # between retunings, once a link has settled
    frames_an_age: float = 8.0  # before that, a frame is this much shorter than the link's age
    frame_roots: float = 0.5  # the frame of an old link, if its channel and the price are quick
    longest_frame: float = 128.0  # slots
    recency: float = 2.0  # how much more the latest frame counts in a variance than in a plain mean
    most_weight: float = 0.5  # of one frame in a running mean
    youth: float = 10.0  # the least age that counts, for a young link's steps would be too large

    # scale
    warm_up: float = 8.0  # slots in which the operating point comes from the mean gain alone
    budget_samples: float = 2.0  # that the link budget counts for among them
    floor_growth: float = 4.0  # the most that the interference is believed to grow in one of them
    learning: float = 0.5  # how fast the units follow the link, as a share of how fast its queue moves
    least_power: float = 1e-12  # of the first operating point, below which the unit never falls
    least_leverage: float = 0.25  # of the target or of the bandwidth, whichever is less
    least_noise: float = 0.05  # the least deviation of a slot's rate, in leverages
    least_uncapped: float = 0.01  # the least share of slots that is taken to be below a rate cap
    wild: float = 20.0  # no sample counts for more than so many times what is usual

    # memory
    memory_window: float = 8.0  # the debt's time constant over that of the mean whose wandering is measured
    slow: float = 4.0  # the memory above which a channel counts as slow
    deepest_fade: float = 6.0  # nats below the mean that a frame's gain counts for at most
    most_memory: float = 1e9  # at 1, a slow channel is treated as a quick one
    insurance: float = 0.02  # the most held back against a last long fade, as a share of the run's leverage
    price_insurance: float = 0.3  # slots of a leverage held back against a last rise in price, for each root
    insured_ages: float = 10.0  # a run counts as no longer than so many times the link's age, in what is held back
    least_price: float = 0.1  # of the mean price, in its logarithm

    # margin
    debt_roots: float = 10.0  # the time over which a debt is repaid
    margin_sigmas: float = 2.5  # deviations of the debt that are held in hand
    quick_roots: float = 3.0  # the time to repay a debt that waiting for a better price ran up
    finish_share: float = 0.6  # of the slots left, within which a debt is repaid
    finish_roots: float = 2.0  # and the least time for that
    exposed_roots: float = 3.0  # added to the slots left, so that some margin lasts to the very end
    build_slots: float = 5000.0  # over which a link that interferes builds its margin, or half a shorter run
    most_easing: float = 0.7  # leverages below the need
    most_urgency: float = 1.2  # leverages above it
    last_urgency: float = 5.0  # the same near the end

    # damping
    damping: float = 0.6  # how much dearer a watt is at twice the mean power
    least_damping: float = 0.1  # of that, at high SINR

    # reach
    reach_samples: float = 100.0  # that the estimates remember
    sure_samples: float = 20.0  # before which no link is called hopeless
    surely: float = 2.0  # times what it may use, that a hopeless link needs

    # motion
    lead: float = 1.0  # the share of the planned lead that is taken
    trusted_peak: float = 0.6  # the share of the peak power that a plan counts on later

    # backlog
    barrier: float = 3.0  # times the variance of a slot, over the room that is left
    hurry: float = 1.0  # nats: the most extra rate for bits that could still be sent later
    loss_reserve: float = 0.005  # of the arrivals, and at most half of max_loss: never planned to be lost
    grace_slots: float = 2000.0  # a young target may lose as much as one of this age
    need_packets: float = 100.0  # that the mean of the arrivals covers
    need_slots: float = 64.0  # and the fewest slots
    smoothing: float = 0.25  # of the buffer, and of the slots left, that it covers where they allow
    least_need: float = 0.02  # the least rate that is planned, as a share of the target
    cheap_loss: float = 0.0005  # for most throughput: the share of its arrivals that a cheap link plans to lose
    fade_patience: float = 0.25  # of the buffer, or of the slots left: the backlog at which a fade is not waited out
    trusted_spare: float = 0.5  # the share of its spare rate at the peak that it counts on

    # budgets
    most_surcharge: float = 100.0  # for least energy
    most_worth: float = 2.0  # for most throughput, times the worth of the best link's watt: more would deter nobody
    advance_slots: float = 1.0  # of a budget that may be spent before they have passed

    # courtesy
    courtesy: float = 2.0  # how fast pressure builds, against how fast a queue moves
    most_pressure: float = 9.0  # nats
    relief: float = 0.05  # the urgency at which it ebbs

    # turns
    full_power: float = 0.0  # at 1, links on carriers send at their peak
    price_lead: float = 4.0  # targets that a link sends ahead for each nat by which the price is below its mean
    most_banked: float = 0.5  # of what is still to be sent
    lead_slots: float = 64.0  # over which that limit is approached
    trusted_time: float = 0.9  # the share of its carrier's spare time that a link counts on
    beyond_reach: float = 1.05  # times its rate alone at the peak, from which a target goes last

    # airtime
    time_step: float = 1.0  # how fast the price of time moves, against how fast a queue does
    most_time_step: float = 1.0  # the most that it moves in a frame, in nats
    most_time_price: float = 30.0  # times the price that the dearest link's power implies
    most_filling: float = 1.1  # the factor by which shares grow to fill a slot whose time has a price
    drain_slots: float = 16.0  # over which spare time empties a backlog
    contest: float = 10.0  # for most throughput: how fast spare time goes to the link that makes most of it
    least_claim: float = 1e-4  # on that time, so that a link can win it back

    # deadline
    first_haste: float = 1.1  # a little early, until it is seen how many bits are late
    calm_haste: float = 2.0  # above which it makes time dearer
    least_haste: float = 0.9  # below 1, some bits are late on purpose
    most_haste: float = 100.0  # it stands for infinity
    haste_step: float = 0.5  # nats for a burst of late bits
    spare_bursts: float = 2.0  # of credit that it builds up
    nearer: float = 0.7  # the ratio of one value of k to the last
    most_due: float = 2.0  # times its backlog, that a link is offered in a slot so as to empty it despite fading

    # bursts
    by_timers: float = 0.0  # at 1, carriers sleep as the baselines' timers say
    stretch: float = 1.15  # how much longer than the delays seem to allow that a deeper state may take
    fresh: float = 0.1  # of its delay: the oldest that a link's bits may be when a sleep begins
    in_hand: float = 6.0  # slots by which a burst is ahead of a target or of the run's end
    empty: float = 0.1  # of a slot's arrivals: what is left in buffers that count as empty

    # tolls
    toll_step: float = 0.5  # the part of the way to its new value that a toll moves in a frame
    most_toll: float = 1e6  # times the cost of a watt

    # reports
    foretells: float = 0.15  # the least correlation at which a link is led; at 1, none is
    sure_sigmas: float = 3.0  # standard errors above that, before a link begins to be
    least_spread: float = 0.01  # a variance of the log gain that counts as none
    crowding_weight: float = 0.25  # of one frame in the mean of the interference

    # forecast
    prior_slots: float = 100.0  # that the prior counts for
    prior_variance: float = 1.0  # of the log gain
    history_slots: float = 3000.0  # the most that history counts for
    history_width: float = 1.5  # its deviations, within which the link's own mean agrees with it
    longest_spell: float = 20.0  # slots for which the present gain is taken to last
    caution: float = 5.0  # the square of the standard errors by which the forecast is lowered
    trust_spells: float = 300.0  # of forecasts that are assumed to have come true
    spare: float = 0.002  # of the target, held in hand to the very end
    least_horizon: float = 3000.0  # slots over which a debt is repaid, if so many are left
    most_skew: float = 1.2  # of the log gain, towards deep fades; Rayleigh fading has 1.14
    early: float = 0.5  # of its usual wait for a peak, by which a link plans to finish early
