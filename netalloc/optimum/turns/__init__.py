"""Schedules in which interfering links take turns.

Interference makes the problem non-convex, so a mixture of power vectors can be far better than any one of them.
A *mode* is a power vector, and a *schedule* gives each mode a share of the slots:

    minimise    Σ_m share_m × cost(mode_m)                  for most throughput, cost is minus the sum rate
    subject to  Σ_m share_m × rate_k(mode_m) ≥ target_k     for each link k
                Σ_m share_m × power_b(mode_m) ≤ budget_b    for each budget b
                Σ_m share_m ≤ 1

For given modes that is a linear programme. Its dual prices say which mode to add next, which is column generation.

    modes        a mode's mean rates and gradients, and the search for better modes
    groups       which links are planned together
    programme    the linear programme
    generation   one group's schedule, by column generation
    planner      the schedules of a network, and whether they beat fixed powers
    stretches    modes for each stretch between events, tried on a run's own channels
    hindsight    the best shares of those, which the run is judged against

`control/turns.py` plays a plan.
"""
