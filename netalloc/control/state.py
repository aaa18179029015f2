"""All that the default controller remembers. Each stage writes its own part, and reads what it is handed."""

from typing import Any, NamedTuple

import numpy as np

from netalloc.arrays import Floats, Records, records
from netalloc.control import backlog, budgets, curve, delay, interference, power, predictive, scheduler, sleep, targets
from netalloc.control.tuning import Stages, Tuning
from netalloc.sim.network import Network


class State(NamedTuple):
    # The next slot's decision, and the multipliers of targets, budgets and delays as users see them
    power_w: Floats
    share: Floats
    queues: Floats
    # The paper's X and Q
    step_w: Floats  # by band
    debt: Floats  # by link
    # By band
    sums: Floats  # over the frame
    bps_per_w: Floats
    cost: Floats
    harm: Floats
    # By link
    curves: Records
    targets: Records
    prices: Records
    backlogs: Records
    delays: Records
    requests: Records
    whole_bps: Floats
    surcharge: Floats
    pressure: Records
    # By carrier
    schedulers: Records
    sleeps: Records
    # The rest
    turns: Any  # a `Turns`; None for simple links, whose loop compiles sooner without it
    budgets: budgets.Budgets
    forecast: predictive.Forecast
    tariff: Records
    frame: Records
    points: Floats
    tuning: Records  # with the stages

    @property
    def unsaved(self) -> tuple[str, ...]:
        return ("points", "tuning")


def start(network: Network, tuning: Tuning, stages: Stages, report_delay: int) -> State:
    links, bands, carriers = len(network.links), len(network.link), len(network.carriers)
    constants = records(1, *Tuning._fields, **dict.fromkeys(Stages._fields, np.bool_))
    constants[0] = (*tuning, *stages)
    return State(
        **{name: np.zeros(bands) for name in ("power_w", "step_w", "bps_per_w", "cost", "harm")},
        **{name: np.zeros(links) for name in ("debt", "whole_bps", "surcharge")},
        share=np.where(network.carrier < 0, 1.0, 0.0),
        queues=np.zeros(3 * links + len(network.site_budget_w)),
        sums=np.zeros((3, bands)),
        curves=curve.start(network),
        targets=targets.start(links),
        prices=power.start(links),
        pressure=interference.start(links),
        backlogs=backlog.start(links),
        delays=delay.start(links, tuning),
        requests=scheduler.start_requests(links),
        schedulers=scheduler.start(carriers),
        sleeps=sleep.start(carriers),
        turns=None,
        budgets=budgets.start(network),
        forecast=predictive.start(network, report_delay),
        tariff=targets.start_tariff(),
        frame=records(1, opened=np.int64, due=np.int64, predicting=np.bool_),
        points=predictive.start_points(network),
        tuning=constants,
    )
