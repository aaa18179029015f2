"""The default controller as a policy: how it starts, and what an event does to it."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from netalloc.arrays import members
from netalloc.control import budgets, controller, migration, state, warm_start
from netalloc.control.state import State
from netalloc.control.tuning import Stages, Tuning
from netalloc.control.turns import steering
from netalloc.control.turns.replanning import Replanner, next_review
from netalloc.errors import count
from netalloc.model.changes import Change
from netalloc.model.constraint import Constraint
from netalloc.model.schema import Model
from netalloc.model.user import ON_TIME
from netalloc.optimum.turns.plan import may_take_turns
from netalloc.radio.rate import NATS_A_DB, rate, rate_slope
from netalloc.sim.block import Block
from netalloc.sim.periods import Periods
from netalloc.sim.physical import Kernel, rows
from netalloc.sim.policy import CompiledPolicy, Steady, Turn

_KERNELS = {simple: controller.kernel(simple) for simple in (True, False)}


class VirtualQueue(CompiledPolicy):
    """Our controller, built on the paper's virtual queues. It sets each slot's powers before the channel is known."""

    name = "virtual-queue"
    steady_power = Steady.BEST
    learns = uses_history = True
    tuning: ClassVar[Tuning] = Tuning()
    stages: ClassVar[Stages] = Stages()
    state: State

    def start(self) -> None:
        self.state = state.start(self.network, self.tuning, self.stages, getattr(self.options, "delay", 1))
        self._warm_start()
        self._replanner: Replanner | None = None
        if not self._is_simple:
            self.state = self.state._replace(turns=steering.start(self.network))
        tuning = self.state.tuning[0]
        if tuning.turns and may_take_turns(self.network).any():
            self._replanner = Replanner(self.network)
            self.state = self._replanner.start(self.state)
        self.redecide()

    @property
    def _is_simple(self) -> bool:
        network = self.network
        return not (network.shared or network.traffic.any() or network.slow.any() or len(network.cross_source))

    @property
    def kernel(self) -> Kernel:
        return _KERNELS[self._is_simple]

    def play(self, block: Block) -> None:
        if not self._replanner:
            super().play(block)
            return
        clock = self.network.clock
        first = block.slot
        end = first + block.left
        phy = block.take()
        while clock[0] < end:
            review = next_review(int(clock[0]))
            self._run(self.state, self.network, rows(phy, clock[0] - first, min(review, end) - first), True)
            if clock[0] == review:
                self._adopt(self._replanner.review(self.state))

    def _adopt(self, planned: State) -> None:
        if planned is not self.state:
            self.state = planned
            self.redecide()

    def turns(self) -> list[Turn]:
        return self._replanner.log.so_far(self.state.turns) if self._replanner else []

    def explain(self, periods: Periods) -> str:
        missed = periods.owner[(periods.kind == Constraint.TARGET) & ~periods.met]
        if not (given_up := self.state.curves.given_up[np.unique(missed)].sum()):
            return ""
        return f"The controller found no turns that serve every link, and gave up {count(given_up, 'target')}."

    def _warm_start(self) -> None:
        """For the links that have not sent yet. A trace has no link budget, and is silent until its first sample."""
        network, me = self.network, self.state
        if not (new := network.active & (me.curves.age == 0) & ~me.curves.in_turns).any():
            return
        alone = warm_start.mean_sinr_per_w(network, network.gain / network.noise_w) * network.motion_gain
        sinr_per_w = warm_start.after_interference(network, alone)
        power_w, _ = warm_start.operating_point(network, sinr_per_w)
        power_w, curves = np.where(np.isnan(power_w), me.curves.peak_w, power_w), me.curves[new]
        curves.power_w, curves.motion_gain = power_w[new], network.motion_gain[new]
        curves.last_floor_w = curves.floor_w = curves.noise_w * np.nan_to_num(alone / sinr_per_w, nan=1.0)[new]
        curves.sinr = np.nan_to_num(power_w * sinr_per_w)[new]
        curves.rate_bps = rate(curves.sinr, curves.bps_per_nat, np.inf)
        curves.marginal_bps = curves.sinr * rate_slope(curves.sinr, curves.bps_per_nat, np.inf)
        bands = np.diff(network.first_band)
        curves.variance = curves.marginal_bps**2 / bands[new]
        me.curves[new] = curves
        me.step_w[new[network.link]] = (power_w / bands)[network.link][new[network.link]]

    def notify(self, change: Change) -> None:
        network, me, links, kind = self.network, self.state, change.links, change.kind
        bands = members(network.first_band, links)
        budgets.refresh(me.budgets, network)
        for constraint, owners in (
            (Constraint.LINK_BUDGET, links),
            (Constraint.SITE_BUDGET, len(network.links) + network.site[links]),
        ):
            if constraint in kind.ends:
                me.budgets.accounts.queue[owners] = me.budgets.accounts.credit[owners] = 0
        # Bits that became late while a link could not send use up its credit, but sending sooner would not have helped.
        arrived, late = network.arrived_bits[links], network.late_bits[links]
        me.delays.credit[links] += (1 - ON_TIME) * (arrived - me.delays.arrived[links]) - (late - me.delays.late[links])
        me.delays.arrived[links], me.delays.late[links], me.backlogs.arrived[links] = arrived, late, arrived
        if Constraint.DELAY in kind.ends:
            me.delays.credit[links] = 0
        if Constraint.TARGET in kind.ends:  # a new target is judged on its own
            me.debt[links], me.targets.arrivals_bps[links], me.targets.start[links] = 0, 0, network.clock[0]
            me.backlogs.arrived_before[links], me.backlogs.dropped_before[links] = arrived, network.dropped_bits[links]
        if kind.steps_path_loss:
            me.curves.motion_gain[links] *= np.exp(change.value * NATS_A_DB)  # the curve follows it as it does motion
            me.forecast.mean_log[bands] -= change.value * NATS_A_DB
        me.sums[:, bands], me.curves.since[links], me.frame.due = 0, network.clock[0], 0
        self._warm_start()
        if self._replanner:
            self.state = self._replanner.after(me, change)
        self.redecide()

    def restored(self, saved: Mapping[str, Any], version: int) -> None:
        budgets.refresh(self.state.budgets, self.network)
        if self._replanner:
            self.state = self._replanner.restored(self.state, had_plan=version >= 4)
        if version < 3:
            migration.restore(self.state, self.network, saved, version)
            self._warm_start()
            self.redecide()


class ChannelAware(VirtualQueue):
    """The same controller, with CSI reports that may be late."""

    name = "channel-aware"

    class Options(Model):
        delay: Annotated[int, Field(ge=1, le=1000)] = 1  # the report's age in slots
