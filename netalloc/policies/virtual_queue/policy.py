"""The controller as a policy: how it starts, and what an event does to it."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from netalloc.arrays import Ints, members
from netalloc.policies import groups
from netalloc.policies.base import CompiledPolicy
from netalloc.policies.block import Block, empty_block
from netalloc.policies.scaling import allowance_w
from netalloc.policies.virtual_queue import migration, slot, state
from netalloc.policies.virtual_queue.frames import NEVER
from netalloc.policies.virtual_queue.tuning import Tuning
from netalloc.scenario.schema import Model
from netalloc.scenario.timeline import Change


class VirtualQueue(CompiledPolicy):
    """The paper's controller, scaling and tuning itself, and finishing with its constraints met."""

    name = "virtual-queue"
    tuning: ClassVar[Tuning] = Tuning()
    state: state.State

    def start(self) -> None:
        self.state = state.start(self.network, self.tuning, getattr(self.options, "delay", 0))
        self._resume(np.arange(len(self.network.site)), afresh=True)

    def notify(self, change: Change) -> None:
        network, state, links = self.network, self.state, change.links
        groups.refresh(state.work.groups, network)
        site = len(network.site) + network.site[links]
        renewed = {"site-budget": site, "budget": links, "join": links, "leave": links}.get(change.kind, links[:0])
        state.budgets[renewed] = 0
        state.prices[len(network.site) + renewed] = 0
        state.budgets.age[site] = state.budgets.age[links] = 0
        state.margin.debt[links] += state.frames.need_bps[links] - state.frames.rate_bps[links]
        if change.kind in ("join", "target"):  # a new target is judged on its own
            state.margin[links] = state.motion[links] = state.backlog[links] = 0
            state.backlog.dropped_before[links] = network.dropped_bits[links]
        elif change.kind == "path-loss":  # spending the old margin would cause a dip
            state.margin.debt[links] = np.maximum(state.margin.debt[links], -state.motion.banked[links])
        self._resume(links, afresh=change.kind in ("join", "target", "path-loss"))

    def restored(self, saved: Mapping[str, Any], version: int) -> None:
        network, state = self.network, self.state
        groups.refresh(state.work.groups, network)
        state.work.sending[:] = network.active[network.link]
        if version == 1:
            migration.from_format_1(state, network, saved)
        slot.play(state, network, empty_block(network, 1), False)

    def _resume(self, links: Ints, afresh: bool) -> None:
        """Begin a new frame for these links. `afresh` also forgets what was learnt of them."""
        network, state, frames = self.network, self.state, self.state.frames
        bands = members(network.first_band, links)
        if afresh:
            frames.links[links] = state.scale[links] = state.memory[links] = state.reach[links] = 0
            state.motion.lead_bps[links], frames.most_gain[bands] = 0, np.inf
        state.scale.allowed_w[:] = allowance_w(network)
        length = np.minimum(frames.links.age[links], 1)  # a new link is aimed at once, from its link budget
        frames.links.length[links], frames.links.price_sum[links] = length, state.tariff.total[0]
        frames.links.due[links] = np.where(network.active[links], frames.clock[0] + length, NEVER)
        frames.clock[1] = frames.clock[0]
        state.work.sending[bands] = network.active[network.link[bands]]
        for by_link in (state.step.queue_step, state.courtesy, frames.need_bps, frames.rate_bps):
            by_link[links] = 0
        for by_band in (state.step.step_w, frames.power_w, frames.leverage_bps, frames.gain):
            by_band[bands] = 0
        slot.play(state, network, empty_block(network, 1), False)

    def _play(self, block: Block) -> None:
        slot.play(self.state, self.network, block, True)


class ChannelAware(VirtualQueue):
    """The same controller, with one power for each 3 dB of the last channel report."""

    name = "channel-aware"

    class Options(Model):
        delay: Annotated[int, Field(ge=1, le=1000)] = 1  # the report's age in slots
