"""Everything that the controller remembers, part by part, and the working space that it does not."""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats, Records, records
from netalloc.policies.groups import Groups, groups_of
from netalloc.policies.virtual_queue import (
    backlog,
    budgets,
    courtesy,
    frames,
    margin,
    memory,
    motion,
    reach,
    reports,
    scale,
    step,
    tariff,
)
from netalloc.policies.virtual_queue.tuning import Tuning
from netalloc.scenario.network import Network


class Work(NamedTuple):
    """Worked out anew from the rest, and never saved."""

    tuning: Records
    groups: Groups
    pressure: Floats  # by channel
    # By link
    wanted_w: Floats  # before the budgets' guard
    given_w: Floats
    rank: Floats
    rate_bps: Floats
    # By band
    sending: Floats
    queue: Floats
    step_w: Floats
    slope: Floats


class State(NamedTuple):
    power_w: Floats  # the next slot's
    prices: Floats  # the queues of targets, then of budgets, as users see them
    step: step.Step
    frames: frames.Frames
    scale: Records
    memory: Records
    margin: Records
    tariff: Records
    reach: Records
    motion: Records
    backlog: Records
    courtesy: Records
    budgets: Records
    reports: reports.Reports
    work: Work


def start(network: Network, tuning: Tuning, delay: int) -> State:
    links, bands, groups = len(network.site), len(network.link), groups_of(network)
    constants = records(1, *Tuning._fields)
    constants[0] = tuning
    return State(
        power_w=np.zeros(bands),
        prices=np.zeros(links + len(groups.limit_w)),
        step=step.start(network),
        frames=frames.start(network),
        scale=scale.start(links),
        memory=memory.start(links),
        margin=margin.start(links),
        tariff=tariff.start(),
        reach=reach.start(links),
        motion=motion.start(links),
        backlog=backlog.start(links),
        courtesy=courtesy.start(links),
        budgets=budgets.start(groups),
        reports=reports.start(bands, delay),
        work=Work(
            tuning=constants,
            groups=groups,
            pressure=np.ones(network.channel.max() + 1),
            **{name: np.zeros(links) for name in ("wanted_w", "given_w", "rank", "rate_bps")},
            **{name: np.zeros(bands) for name in ("sending", "queue", "step_w", "slope")},
        ),
    )
