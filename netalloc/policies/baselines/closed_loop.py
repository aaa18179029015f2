"""Closed-loop power control, after 3GPP TS 36.213: accumulated steps of -1, 0, +1 or +3 dB."""

from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from netalloc.arrays import Floats
from netalloc.compiling import compiled, inlined
from netalloc.model import Scenario
from netalloc.model.changes import Change
from netalloc.model.network import Network
from netalloc.model.schema import Model
from netalloc.policies.air import NO_QUEUES, Air, transmit
from netalloc.policies.base import CompiledPolicy, Policy, Role, refuses_carriers
from netalloc.policies.block import Block
from netalloc.policies.scaling import band_mean, operating_point
from netalloc.policies.trials import Trials

GAINS_DB = (1.0, 0.1, 0.01)
_ONE_DB = 10**0.1
_RANGE = 1e-12  # the least power, as a share of the peak


class State(NamedTuple):
    power_w: Floats
    level_w: Floats  # by link, in each band; 0 until the channel is known
    error_db: Floats  # not yet sent as a command
    aim: Floats  # the rate aimed at, over the need
    gain_db: Floats  # by link


@compiled
def _open(state: State, network: Network, sinr_per_w: Floats) -> None:
    """Start the links that have no level from their link budget, and set the next powers."""
    for link in range(len(network.site)):
        sends = network.active[link] and network.target_bps[link] > 0
        if sends and state.level_w[link] == 0:
            mean = band_mean(network.first_band[link], network.first_band[link + 1], sinr_per_w)
            state.level_w[link] = 0.0 if np.isnan(mean) else operating_point(network, link, mean, 0.0)[0]
        for band in range(network.first_band[link], network.first_band[link + 1]):
            state.power_w[band] = state.level_w[link] * sends


@inlined
def _command(owed_db: float) -> tuple[float, float]:
    """The step, in dB and as a factor."""
    if owed_db >= 3:
        return 3.0, _ONE_DB**3
    if owed_db >= 1:
        return 1.0, _ONE_DB
    return (-1.0, 1 / _ONE_DB) if owed_db <= -1 else (0.0, 1.0)


@compiled
def _play(state: State, network: Network, air: Air, queues: Floats) -> None:
    for t in range(len(air.price)):
        transmit(network, air, t, state.power_w, network.even_share, queues)
        for link in range(len(network.site)):
            if not (network.active[link] and network.target_bps[link]):
                continue
            error = (air.need_bps[t, link] * state.aim[link] - air.rate_bps[t, link]) / network.target_bps[link]
            owed_db = state.error_db[link] + state.gain_db[link] * error
            command_db, factor = _command(owed_db)
            state.error_db[link] = owed_db - command_db
            if state.level_w[link]:
                peak_w = network.peak_w[network.first_band[link]]
                state.level_w[link] = min(max(state.level_w[link] * factor, _RANGE * peak_w), peak_w)
        _open(state, network, air.sinr_per_w[t])


class ClosedLoop(CompiledPolicy):
    """Today's stepped power control on the rate error, tuned in hindsight on these very channels.

    Power is spread evenly over the bands. Unless the gain is given, trial runs choose it, and how far above each
    target to aim. Each trace is a case of its own, and gets its own gain.
    """

    name = "closed-loop"
    role = Role.TODAY
    fitted = stands_in = True
    state: State

    class Options(Model):
        gain_db: Annotated[float | None, Field(gt=0, le=10)] = None  # a slot, for an error of the whole target

    @classmethod
    def refusal(cls, scenario: Scenario) -> str | None:
        return refuses_carriers(scenario)

    def start(self) -> None:
        network, links = self.network, len(self.network.site)
        gain_db = np.full(links, self.options.gain_db or 0.1)
        self.state = State(
            power_w=np.zeros(len(network.link)),
            level_w=np.zeros(links),
            error_db=np.zeros(links),
            aim=np.ones(links),
            gain_db=gain_db,
        )
        _open(self.state, network, network.gain / network.noise_w)

    def notify(self, change: Change) -> None:
        _open(self.state, self.network, self.network.gain / self.network.noise_w)

    def play(self, block: Block) -> None:
        _play(self.state, self.network, block.take(), NO_QUEUES)

    def fit(self, trials: Trials | None) -> None:
        if trials is None or self.options.gain_db:
            return
        tried = []
        for gain_db in GAINS_DB:
            aim = np.ones(len(self.network.site))
            for attempt in range(5):
                trial = trials.rehearse(partial(_tuned, gain_db=gain_db, aim=aim))
                service = trial.service(len(aim))
                tried.append((service < 1, trial.link_costs(len(aim)), np.full(len(aim), gain_db), aim))
                if not (hopeful := (service < 1) & (service > 0.5) & (aim < 2)).any():
                    break
                # More rate for a buffer buys ever less, for it is often empty.
                extra = np.where(self.network.traffic, 4e-3 * 4**attempt, 1e-4 * 5**attempt)
                aim = np.where(hopeful, aim * (1 + extra) / np.maximum(service, 0.5), aim)
        missed, cost, gains, aims = (np.array(column, float) for column in zip(*tried, strict=True))
        network = self.network
        alone = np.isnan(network.gain[network.first_band[:-1]]) & (network.channel < 0)
        for score in missed, cost:
            score[:, ~alone] = score[:, ~alone].sum(axis=1, keepdims=True)
        best = np.lexsort((cost, missed), axis=0)[0], np.arange(len(alone))
        self.state.gain_db[:], self.state.aim[:] = gains[best], aims[best]
        chosen = " to ".join(dict.fromkeys(f"{one:g}" for one in (gains[best].min(), gains[best].max())))
        self.notes.append(
            f"closed-loop was tuned on this run's own channels: a gain of {chosen} dB a slot, "
            f"aiming up to {self.state.aim.max() - 1:.2%} above the targets."
        )


def _tuned(network: Network, gain_db: float, aim: Floats) -> Policy:
    policy = ClosedLoop(network, ClosedLoop.Options(gain_db=gain_db))
    policy.state.aim[:] = aim
    return policy
