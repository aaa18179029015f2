"""The controllers. `neely_yu` is the paper's own algorithm. The default is ours, and is built on the same two steps:

    X ← project(X - step × (cost - price × d rate / d X))        Q ← max(Q + what is needed - what was given, 0)

The paper's symbols, in the default:

    X              `step_w`, each band's power. A share of a carrier is then the rate asked for / the rate at X
    Q              a target's `debt` + `margin`; a budget's `queue`; a delay's `multiplier`; with traffic, the buffer
    V              a target's `v`: the slots over which its queue is repaid
    V / (2 alpha)  `size`, the step. It is 2 / V for each slot of a frame, so alpha is V² / 4

The default is measured, and the paper's theorems do not cover it. Read it in this order, and stop where your
scenarios do:

    controller                   the stages, in the order in which they run
    curve, targets, power        all that a link with its own spectrum needs
    scheduler                    shared carriers
    interference, budgets        what a watt costs
    turns                        interfering links that do better in turns
    backlog, delay, sleep        traffic
    predictive                   channels that change slowly

`tuning` has the constants that were tuned, and the `Stages`' switches; a stage reads both from its argument `tuning`.
Guards against wild input stand beside their code. Sums of bit/s over slots stand for bits throughout.
"""
