"""Closed-loop power control, after 3GPP TS 36.213: accumulated steps of -1, 0, +1 or +3 dB."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from netalloc.arrays import Floats
from netalloc.baselines.search import Search, span
from netalloc.compiling import inlined
from netalloc.model import Scenario
from netalloc.model.changes import Change
from netalloc.model.constraint import Constraint
from netalloc.model.schema import Model
from netalloc.radio.rate import sinr_for
from netalloc.sim.network import Network
from netalloc.sim.physical import Kernel, Phy, slot_loop
from netalloc.sim.policy import CompiledPolicy, Policy, Role, Trials, refuses_carriers

_USUAL_GAIN_DB = 0.1
_ONE_DB = 10**0.1
_RANGE = 1e-12  # the least power, as a share of the peak


class State(NamedTuple):
    power_w: Floats
    share: Floats
    queues: Floats  # it has none
    level_w: Floats  # by link, in each band; 0 until the channel is known
    error_db: Floats  # not yet sent as a command
    aim: Floats  # the rate aimed at, over the need
    gain_db: Floats  # by link
    sinr_per_w: Floats  # by band: by the link budget, or for a trace as last seen


@inlined
def decide(state: State, network: Network) -> None:
    """A link that has no level starts from what would meet its target without fading."""
    for index in range(len(network.links)):
        link, mean = network.links[index], 0.0
        sends, bands, peak_w = link.active and link.target_bps > 0, link.end - link.first, network.peak_w[link.first]
        if sends and state.level_w[index] == 0:
            for band in range(link.first, link.end):
                mean += state.sinr_per_w[band] / bands
            sinr = min(sinr_for(link.target_bps / bands, network.bps_per_nat[link.first]), network.sinr_cap[link.first])
            state.level_w[index] = 0.0 if np.isnan(mean) else max(min(sinr / mean, peak_w), 1e-30 * peak_w)
        for band in range(link.first, link.end):
            state.power_w[band] = state.level_w[index] * sends


@inlined
def _command(owed_db: float) -> tuple[float, float]:
    """The step, in dB and as a factor."""
    if owed_db >= 3:
        return 3.0, _ONE_DB**3
    if owed_db >= 1:
        return 1.0, _ONE_DB
    return (-1.0, 1 / _ONE_DB) if owed_db <= -1 else (0.0, 1.0)


@inlined
def observe(state: State, network: Network, phy: Phy, t: int) -> None:
    for index in range(len(network.links)):
        link = network.links[index]
        if not (link.active and link.target_bps):
            continue
        error = (phy.need_bps[t, index] * state.aim[index] - phy.rate_bps[t, index]) / link.target_bps
        owed_db, peak_w = state.error_db[index] + state.gain_db[index] * error, network.peak_w[link.first]
        command_db, factor = _command(owed_db)
        state.error_db[index] = owed_db - command_db
        if state.level_w[index]:
            state.level_w[index] = min(max(state.level_w[index] * factor, _RANGE * peak_w), peak_w)
        else:
            for band in range(link.first, link.end):
                state.sinr_per_w[band] = phy.sinr_per_w[t, band]


_KERNEL = slot_loop(observe, decide)


class ClosedLoop(CompiledPolicy):
    """Today's stepped power control on the rate error, tuned in hindsight on these very channels.

    Power is spread evenly over the bands. Trial runs choose the gain, and the rate that each link aims at. A link
    that is independent of the others gets its own gain. Giving `gain_db` turns the fitting off, so that the loop is
    causal, and then `aim` is 1 unless it is given too.
    """

    name = "closed-loop"
    role = Role.TODAY
    fitted = stands_in = True
    state: State

    class Options(Model):
        gain_db: Annotated[float | None, Field(gt=0, le=10)] = None  # a slot, for an error of the whole target
        aim: Annotated[float | None, Field(gt=0, le=10)] = None  # the rate aimed at, over the target

    @classmethod
    def refusal(cls, scenario: Scenario) -> str | None:
        return refuses_carriers(scenario)

    def start(self) -> None:
        network, links = self.network, len(self.network.site)
        gain_db = np.full(links, self.options.gain_db or _USUAL_GAIN_DB)
        self.state = State(
            power_w=np.zeros(len(network.link)),
            share=np.ones(links),
            queues=np.zeros(0),
            sinr_per_w=network.gain / network.noise_w,
            level_w=np.zeros(links),
            error_db=np.zeros(links),
            aim=np.full(links, self.options.aim or 1.0),
            gain_db=gain_db,
        )
        self.redecide()

    @property
    def kernel(self) -> Kernel:
        return _KERNEL

    def notify(self, change: Change) -> None:
        self.state.sinr_per_w[:] = self.network.gain / self.network.noise_w
        self.redecide()

    def fit(self, trials: Trials | None) -> None:
        if trials is None or self.options.gain_db:
            return
        network = self.network
        work = len(network.link) + len(network.cross_source) / 4
        search = Search(trials, network, self._made, work)
        if self.options.aim:
            search.run(self.state.gain_db, [])
        else:
            if network.throughput:  # the highest aim that the budgets allow
                search.run(self.state.gain_db, [Constraint.LINK_BUDGET, Constraint.SITE_BUDGET], sign=-1)
            if not network.throughput or search.best.missed.any():  # the lowest aim that the targets allow
                search.run(self.state.gain_db, [Constraint.TARGET, Constraint.DELAY])
        self._tune(search.best.scale, search.best.slack)
        self.notes.append(
            f"closed-loop was tuned on this run's own channels: a gain of {span(self.state.gain_db)} dB a slot, "
            f"aiming at {span(self.state.aim, '.2%')} of the targets.{search.caveat}"
        )

    def _tune(self, gain_db: Floats, slack: Floats) -> None:
        self.state.gain_db[:] = gain_db
        self.state.aim[:] *= np.exp(slack)

    def _made(self, network: Network, gain_db: Floats, slack: Floats) -> Policy:
        policy = ClosedLoop(network, self.options)
        policy._tune(gain_db, slack)
        return policy
