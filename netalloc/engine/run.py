"""One pass through the slots. SimPy owns the clock, which counts whole slots."""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from typing import Any

import numpy as np
import simpy

from netalloc.engine.channels import CrossGains, OwnGains
from netalloc.engine.ledger import Ledger
from netalloc.engine.survey import Survey
from netalloc.engine.traffic import Arrivals, Backlogs
from netalloc.engine.world import World
from netalloc.model.changes import Change
from netalloc.model.network import apply, copied, tracked, unshared
from netalloc.optimum.coupling import Coupling
from netalloc.policies.air import Air, empty_air, rows
from netalloc.policies.base import play_whole
from netalloc.policies.trials import Maker, Rehearsal

Process = Generator[simpy.Event, Any, None]
Progress = Callable[[str, float], object]  # what is being done, and how far it has got, from 0 to 1


def block_length(width: int) -> int:
    """Long enough to hide Python's overhead, and short enough to stay in cache and in memory."""
    return min(max(32_768 // width, 256), max(4_000_000 // width, 8))


class Run:
    def __init__(
        self,
        world: World,
        make: Maker,
        *,
        survey: bool = False,
        coupled: bool = False,
        buffers: bool = True,
        alone: bool = False,
        block_slots: int | None = None,
    ) -> None:
        """`survey` gathers the channels, with the interference that was heard if `coupled`.

        Without `buffers`, bits may be sent before they arrive. `alone`, each link has the air to itself.
        """
        self.world, scenario, paths = world, world.scenario, None if alone else world.cross
        network = copied(world.start)._replace(buffered=buffers and world.start.buffered)
        self.network = unshared(network) if alone else network
        self.ledger = Ledger(self.network, world.slots, scenario.price is not None)
        self.backlogs = Backlogs(self.network, self.ledger.rows)
        self._arrivals = Arrivals(scenario, self.network)
        self._own, self._cross = (
            OwnGains(world.own, scenario.links, self.network),
            CrossGains(paths) if paths else None,
        )
        cross = (paths.first, paths.source) if paths else None
        slots = block_slots or block_length(len(self.network.link) + (len(cross[1]) if cross else 0))
        self._coming = deque(world.timeline)
        self._survey: Survey | None = None
        while self._coming and self._coming[0].slot == 0:
            self._apply(self._coming.popleft())
        self.policy = make(self.network)
        self._air = empty_air(
            self.network,
            min(slots, world.slots),
            self.policy.whole_slots,
            cross,
            self.ledger.queues,
            world.weak if paths else None,
        )
        self._survey = Survey(world, self.network, self._air, coupled) if survey else None

    def play(
        self,
        progress: Callable[[float], object] | None = None,
        watchers: Sequence[Callable[[Air], object]] = (),
    ) -> "Run":
        env = simpy.Environment()
        env.process(self._events(env))
        if progress:
            env.process(self._monitor(env, progress))
        env.run(env.process(self._radio(env, watchers)))
        ledger, finished = self.ledger, self.ledger.finish()
        self.coupling: Coupling | None = None
        if self._survey:
            self._survey.close(finished)
            self.problem = self._survey.problem(ledger.periods, ledger.spans)
            self.coupling = self._survey.coupling(self.problem, ledger.spans)
        del self._air, self._survey, self._own, self._cross
        return self

    def rehearsal(self) -> Rehearsal:
        return Rehearsal(
            periods=self.ledger.periods,
            spans=self.ledger.spans,
            problem=getattr(self, "problem", None),
            coupling=self.coupling,
            saved_j=self.ledger.saved_w.sum(axis=0) * self.network.slot_s,
            sleeps=self.network.sleep.states.sleeps if self.network.sleepy else np.zeros((0, 0)),
        )

    def delivered(self) -> float:
        """Bit/s, summed over links and slots."""
        by_link = self.ledger.rate_bps.sum(axis=0)
        by_link[self.backlogs.links] = self.backlogs.delivered_bits.sum(axis=0) / self.network.slot_s
        return float(by_link.sum())

    def _radio(self, env: simpy.Environment, watchers: Sequence[Callable[[Air], object]]) -> Process:
        scenario, geometry = self.world.scenario, self.world.own.geometry
        while env.now < self.world.slots:
            start, next_event = int(env.now), self._coming[0].slot if self._coming else self.world.slots
            if next_event == start:
                yield env.timeout(0)  # the event goes first
                continue
            stop = min(start + len(self._air.price), next_event)
            slots = np.arange(start, stop)
            air = rows(self._air, 0, len(slots))
            self._own.fill(slots, air.gain)
            if self._cross:
                air = air._replace(cross_gain=self._cross.gains(slots, air.cross_gain))
            self._arrivals.fill(slots, air.need_bps)
            if scenario.price:
                air.price[:] = scenario.price.at(slots, scenario.settings.slot_s)
            row = self.ledger.place(slots, air.mark)
            for first, end in tracked(self.network, geometry, start, stop, scenario.settings.slot_s):
                play_whole(self.policy, rows(air, first - start, end - start), first)
            self.ledger.record(air, row)
            self.backlogs.serve(start, air, row)
            if self._survey:
                self._survey.record(air)
            for watch in watchers:
                watch(air)
            yield env.timeout(len(slots))

    def _events(self, env: simpy.Environment) -> Process:
        while self._coming:
            yield env.timeout(self._coming[0].slot - env.now)
            change = self._coming.popleft()
            self._apply(change)
            self.policy.notify(change)

    def _monitor(self, env: simpy.Environment, progress: Callable[[float], object]) -> Process:
        while True:
            progress(env.now / self.world.slots)
            yield env.timeout(len(self._air.price))

    def _apply(self, change: Change) -> None:
        finished = self.ledger.before(change)
        if self._survey and len(finished):
            self._survey.close(finished)
        apply(self.network, change)
        if change.kind.steps_path_loss:
            self._own.step(change.links, change.value)
