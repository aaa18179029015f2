"""Our controllers. `neely_yu` is the paper's update as published, and the default is built from the same two steps:

    X ← project(X - step × (cost - price × d rate / d X))        Q ← max(Q + what is needed - what was given, 0)

Read the default in this order, and stop where your scenarios do:

    controller                   the stages, in the order in which they run
    curve, targets, power        all that a link with its own spectrum needs
    scheduler                    shared carriers
    interference, budgets        what a watt costs
    backlog, delay, sleep        traffic
    predictive                   channels that change slowly

`tuning` has every constant. Sums of bit/s over slots stand for bits throughout.
"""
