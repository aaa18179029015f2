"""The controller as a policy: how it starts, and what an event does to it."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from netalloc.arrays import Ints, members
from netalloc.compiling import specialised
from netalloc.model.changes import Change
from netalloc.model.constraint import Constraint
from netalloc.model.network import promises_delay
from netalloc.model.schema import Model
from netalloc.policies import groups
from netalloc.policies.air import empty_air
from netalloc.policies.base import CompiledPolicy
from netalloc.policies.block import Block, Decision
from netalloc.policies.scaling import allowance_w
from netalloc.policies.virtual_queue import deadline, migration, slot, state
from netalloc.policies.virtual_queue.frames import NEVER
from netalloc.policies.virtual_queue.tuning import Tuning


class VirtualQueue(CompiledPolicy):
    """The paper's controller, scaling and tuning itself, and finishing with its constraints met."""

    name = "virtual-queue"
    learns = uses_history = True
    tuning: ClassVar[Tuning] = Tuning()
    state: state.State

    def start(self) -> None:
        self.state = state.start(self.network, self.tuning, getattr(self.options, "delay", 1))
        self._no_air = empty_air(self.network, 1, self.whole_slots)
        self._play = specialised(slot.play, self.state, self.network, self._no_air, False)
        self._resume(np.arange(len(self.network.site)), afresh=True)

    def decide(self) -> Decision:
        network, state = self.network, self.state
        sleep = network.sleep.carriers.asked.copy() if network.sleepy else None
        return Decision(power_w=state.power_w.copy(), share=state.share * network.active, sleep=sleep)

    def play(self, block: Block) -> None:
        self._play(self.state, self.network, block.take(), True)

    def notify(self, change: Change) -> None:
        network, state, links, kind = self.network, self.state, change.links, change.kind
        groups.refresh(state.work.groups, network)
        accounts, site = state.budgets.accounts, len(network.site) + network.site[links]
        for constraint, owners in ((Constraint.LINK_BUDGET, links), (Constraint.SITE_BUDGET, site)):
            if constraint in kind.ends:
                accounts[owners] = state.prices[len(network.site) + owners] = 0
            accounts.age[owners] = 0
        state.margin.debt[links] += state.frames.need_bps[links] - state.frames.served_bps[links]
        if promises_delay(network):
            deadline.excuse(state.deadline, network, links, anew=Constraint.DELAY in kind.ends)
        if Constraint.TARGET in kind.ends:  # a new target is judged on its own
            _clear(links, state.margin, state.motion, state.backlog, state.turns)
            if state.backlog is not None:
                state.backlog.dropped_before[links] = network.dropped_bits[links]
        elif kind.moves_optimum:  # spending the old margin would cause a dip
            banked = sum(part.banked[links] for part in (state.motion, state.turns) if part is not None)
            state.margin.debt[links] = np.maximum(state.margin.debt[links], -banked)
        self._resume(links, afresh=kind.moves_optimum)

    def restored(self, saved: Mapping[str, Any], version: int) -> None:
        network, state = self.network, self.state
        groups.refresh(state.work.groups, network)
        state.work.sending[:] = network.active[network.link]
        if version == 1:
            migration.from_format_1(state, network, saved)
        state.work.led[0] = state.reports.links.led.sum()
        state.frames.clock[1] = 0  # which has the shares projected again
        self._play(state, network, self._no_air, False)

    def _resume(self, links: Ints, afresh: bool) -> None:
        """Begin a new frame for these links. `afresh` also forgets what was learnt of them."""
        network, state, frames = self.network, self.state, self.state.frames
        bands = members(network.first_band, links)
        if afresh:
            _clear(
                links, frames.links, state.scale, state.memory, state.reach, state.reports.links, state.forecast.links
            )
            _clear(bands, state.reports.mean_log, state.reports.weight)
            state.work.led[0] = state.reports.links.led.sum()
            _clear(links, None if state.motion is None else state.motion.lead_bps)
            frames.most_gain[bands] = np.inf
        state.scale.allowed_w[:] = allowance_w(network)
        length = np.minimum(frames.links.age[links], 1)  # a new link is aimed at once, from its link budget
        frames.links.length[links], frames.links.price_sum[links] = length, state.tariff.total[0]
        frames.links.due[links] = np.where(network.active[links], frames.clock[0] + length, NEVER)
        frames.clock[1] = frames.clock[0]
        state.work.sending[bands] = network.active[network.link[bands]]
        if network.shared:  # until they are retuned they ask for nothing
            away = links[~network.active[links] | afresh]
            _clear(away, *(state.turns[name] for name in ("wanted", "needed", "least", "greedy", "last", "lead_bps")))
            state.airtime.stale[network.carrier[links][network.carrier[links] >= 0]] = 1
        _clear(links, state.step.queue_step, state.courtesy, state.budgets.claims.power_w)
        _clear(links, frames.need_bps, frames.rate_bps, frames.served_bps)
        _clear(bands, state.step.step_w, frames.power_w, frames.leverage_bps, frames.gain)
        self._play(state, network, self._no_air, False)


def _clear(rows: Ints, *arrays: Any) -> None:
    for array in arrays:
        if array is not None:
            array[rows] = 0


class ChannelAware(VirtualQueue):
    """The same controller, with channel reports that may be late."""

    name = "channel-aware"

    class Options(Model):
        delay: Annotated[int, Field(ge=1, le=1000)] = 1  # the report's age in slots
