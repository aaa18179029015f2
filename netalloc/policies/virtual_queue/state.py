"""Everything that the controller remembers, part by part, and the working space that it does not."""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats, Ints, Records, records
from netalloc.compiling import wanted
from netalloc.model.network import Network, promises_delay
from netalloc.policies.groups import Groups, groups_of
from netalloc.policies.virtual_queue import (
    airtime,
    backlog,
    budgets,
    bursts,
    courtesy,
    deadline,
    forecast,
    frames,
    link,
    margin,
    memory,
    motion,
    reach,
    reports,
    scale,
    step,
    tariff,
    tolls,
    turns,
)
from netalloc.policies.virtual_queue.tuning import Tuning


class Work(NamedTuple):
    """Worked out anew from the rest, and never saved."""

    led: Ints  # the number of links that are led by their reports
    tuning: Records
    link: Records
    groups: Groups
    pressure: Floats  # by channel
    queued_turns: Records  # `turns`, or None if shares change only between frames
    # By link
    wanted_w: Floats  # before the budgets' guard
    given_w: Floats
    spent_w: Floats
    asked_w: Floats  # as the budgets' prices count it
    rate_bps: Floats
    # By band
    sending: Floats
    boost: Floats  # on the power, where a carrier's time runs short
    queue: Floats
    slope: Floats


class State(NamedTuple):
    power_w: Floats  # the next slot's
    share: Floats
    prices: Floats  # the queues of targets, of budgets and of delays, as users see them
    step: step.Step
    frames: frames.Frames
    scale: Records
    memory: Records
    margin: Records
    tariff: Records
    reach: Records
    budgets: budgets.Budgets
    reports: reports.Reports
    forecast: forecast.Forecast
    # None where a run has no use for them
    motion: Records
    backlog: Records
    courtesy: Records
    turns: Records
    airtime: Records
    tolls: tolls.Tolls
    deadline: Records
    bursts: bursts.Bursts
    work: Work

    @property
    def unsaved(self) -> tuple[str, ...]:
        return ("work", "share")


def start(network: Network, tuning: Tuning, delay: int) -> State:
    links, bands, groups = len(network.site), len(network.link), groups_of(network)
    constants, channels = records(1, *Tuning._fields), network.channel.max() + 1
    constants[0] = tuning
    taking_turns = turns.start(links)
    return State(
        power_w=np.zeros(bands),
        share=np.where(network.carrier < 0, 1.0, 0.0),
        prices=np.zeros(2 * links + len(groups.limit_w)),
        step=step.start(network),
        frames=frames.start(network),
        scale=scale.start(links),
        memory=memory.start(links),
        margin=margin.start(links),
        tariff=tariff.start(),
        reach=reach.start(links),
        budgets=budgets.start(links, groups),
        motion=wanted(motion.start(links), network.outlook.size),
        backlog=wanted(backlog.start(links), network.buffered or network.sleepy),
        courtesy=wanted(courtesy.start(links), network.throughput and channels),
        reports=reports.start(network, delay),
        forecast=forecast.start(network),
        turns=wanted(taking_turns, network.shared),
        airtime=wanted(airtime.start(network), network.shared),
        tolls=wanted(tolls.start(network), network.shared and channels),
        deadline=wanted(deadline.start(links, tuning), promises_delay(network)),
        bursts=wanted(bursts.start(network), network.sleepy),
        work=Work(
            led=np.zeros(1, np.int64),
            tuning=constants,
            link=link.start(),
            groups=groups,
            pressure=np.zeros(channels * network.throughput),
            boost=np.ones(bands),
            queued_turns=wanted(taking_turns, network.shared and (network.buffered or network.sleepy)),
            **{name: np.zeros(links) for name in ("wanted_w", "given_w", "spent_w", "asked_w", "rate_bps")},
            **{name: np.zeros(bands) for name in ("sending", "queue", "slope")},
        ),
    )
