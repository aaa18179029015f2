"""One pass through the slots. `play` lets SimPy own the clock, which counts whole slots, and `step` lets the caller."""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from typing import Any

import numpy as np
import simpy
from numpy.typing import ArrayLike

from netalloc.arrays import Floats
from netalloc.sim.block import Block, Decision, Feedback, csi_of
from netalloc.sim.channels import CrossGains, OwnGains
from netalloc.sim.csi import CSI
from netalloc.sim.ledger import MOST_BINS, Ledger
from netalloc.sim.network import apply, copied, isolate
from netalloc.sim.physical import Phy, empty_phy, rows
from netalloc.sim.policy import Maker, TrialRun, Watcher, play_whole
from netalloc.sim.traffic import Arrivals, Backlogs
from netalloc.sim.world import World

Process = Generator[simpy.Event, Any, None]
Progress = Callable[[str, float], object]  # what is being done, and how far it has got, from 0 to 1


def block_length(width: int) -> int:
    """Long enough to hide Python's overhead, and short enough to stay in cache and in memory."""
    return min(max(32_768 // width, 256), max(4_000_000 // width, 8))


class Run:
    """Channels and arrivals are drawn a block ahead, and a block is added up once it is sent. An event ends one."""

    def __init__(
        self,
        world: World,
        make: Maker,
        watchers: Sequence[Watcher] = (),
        *,
        buffers: bool = True,
        alone: bool = False,
        block_slots: int | None = None,
        totals_only: bool = False,
    ) -> None:
        """Without `buffers`, bits may be sent before they arrive. `alone`, no link hears another.

        With `totals_only` it is quicker, and keeps no series and no waits.
        """
        self.world, self.slot, scenario = world, 0, world.scenario
        network = copied(world.start)._replace(buffered=buffers and world.start.buffered)
        self.network = network = isolate(network) if alone else network
        self.ledger = Ledger(network, world.slots, scenario.price is not None, 1 if totals_only else MOST_BINS)
        self.backlogs = Backlogs(network._replace(buffered=network.buffered and not totals_only), self.ledger.rows)
        self._arrivals, self._own = Arrivals(scenario, network), OwnGains(world.own, network.noise_w)
        self._cross = CrossGains(world.cross) if world.cross and not alone else None
        self._coming, self._watchers = deque(world.timeline), watchers
        while self._coming and self._coming[0].slot == 0:
            self._change()
        self.policy = make(network)
        slots = min(block_slots or block_length(len(network.link) + len(network.cross_source)), world.slots)
        weak = world.weak if self._cross else None
        self._phy = self._block = empty_phy(network, slots, self.policy.whole_slots, weak, self.ledger.queues)
        self._start = self._stop = 0
        for watcher in watchers:
            watcher.start(network)

    @property
    def done(self) -> bool:
        return self.slot == self.world.slots

    def play(self, progress: Callable[[float], object] | None = None) -> "Run":
        """Have the policy send every slot."""
        env = simpy.Environment()
        env.process(self._events(env))
        if progress:
            env.process(self._monitor(env, progress))
        env.run(env.process(self._radio(env)))
        return self

    def step(self, decision: Decision | ArrayLike) -> Feedback:
        """Send one slot, and make the events happen that come before the next."""
        row = self._next_row()
        feedback = Block(self.network, self._block, self.slot, "The decision", sent=row).send(decision)
        self._sent(1)
        while self._coming and self._coming[0].slot == self.slot:
            self._change()
        return feedback

    def csi(self) -> CSI:
        """The channel of the slot that `step` will send."""
        row = self._next_row()
        return csi_of(self.network, self._block, row)

    def _next_row(self) -> int:
        """The next slot's row of the block, with its channel drawn and the mean gains measured."""
        if self.slot == self._stop:
            self._draw()
        ((first, _),) = self.world.tracked(self.network, self.slot, self.slot + 1)
        return first - self._start

    def trial(self) -> TrialRun:
        return TrialRun(
            periods=self.ledger.periods,
            spans=self.ledger.spans,
            saved_j=self.ledger.saved_w.sum(axis=0) * self.network.slot_s,
            sleeps=self.network.sleep_states.sleeps,
        )

    def delivered(self) -> float:
        """Bit/s, summed over links and slots."""
        return float(self.delivered_by_link().sum())

    def delivered_by_link(self) -> Floats:
        network = self.network
        sent_bits = network.arrived_bits - network.dropped_bits - network.backlog_bits
        buffered = network.traffic & network.buffered
        return np.asarray(np.where(buffered, sent_bits / network.slot_s, self.ledger.rate_bps.sum(axis=0)))

    def _radio(self, env: simpy.Environment) -> Process:
        while not self.done:
            if self._coming and self._coming[0].slot == env.now:
                yield env.timeout(0)  # the event goes first
                continue
            for phy in self._stretches():
                play_whole(self.policy, phy)
            self._sent(slots := self._stop - self.slot)
            yield env.timeout(slots)

    def _events(self, env: simpy.Environment) -> Process:
        while self._coming:
            yield env.timeout((change := self._coming[0]).slot - env.now)
            self._change()
            self.policy.notify(change)

    def _monitor(self, env: simpy.Environment, progress: Callable[[float], object]) -> Process:
        slots = len(self._phy.price)
        while True:
            progress(env.now / self.world.slots)
            yield env.timeout(slots)

    def _stretches(self) -> Generator[Phy, None, None]:
        """The block's next slots, cut where mean gains are measured again."""
        if self.slot == self._stop:
            self._draw()
        for first, end in self.world.tracked(self.network, self.slot, self._stop):
            yield rows(self._block, first - self._start, end - self._start)

    def _draw(self) -> None:
        scenario, next_event = self.world.scenario, self._coming[0].slot if self._coming else self.world.slots
        self._start, self._stop = self.slot, min(self.slot + len(self._phy.price), next_event)
        slots = np.arange(self._start, self._stop)
        block = rows(self._phy, 0, len(slots))
        self._own.fill(slots, block.gain)
        if self._cross:
            block = block._replace(cross_gain=self._cross.gains(slots, block.cross_gain))
        self._arrivals.fill(slots, block.need_bps)
        if scenario.price:
            block.price[:] = scenario.price.at(slots, scenario.settings.slot_s)
        self._block, self._row = block, self.ledger.place(slots, block.mark)

    def _sent(self, slots: int) -> None:
        self.slot += slots
        if self.slot < self._stop:
            return
        self.ledger.record(self._block, self._row)
        self.backlogs.serve(self._start, self._block, self._row)
        for watcher in self._watchers:
            watcher.record(self._block)
        if self.done:
            finished = self.ledger.finish()
            for watcher in self._watchers:
                watcher.close(finished)
            del self._phy, self._block, self._own, self._cross

    def _change(self) -> None:
        finished = self.ledger.before(change := self._coming.popleft())
        for watcher in self._watchers if len(finished) else ():
            watcher.close(finished)
        apply(self.network, change)
        if change.kind.steps_path_loss:
            self._own.step(change.links, change.value)
