"""The modes that a run's reference may mix: a set for each group between two of its events, tried on the channels."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from netalloc.arrays import Bools, Floats, Ints, members
from netalloc.compiling import compiled
from netalloc.model.changes import Change
from netalloc.model.constraint import Constraint
from netalloc.optimum.turns.plan import Plan, by_group, empty_plan, may_take_turns
from netalloc.optimum.turns.planner import replan
from netalloc.optimum.turns.surroundings import Surroundings
from netalloc.radio.rate import rate
from netalloc.sim.fixed import Silent
from netalloc.sim.network import Network, apply, copied
from netalloc.sim.physical import Phy
from netalloc.sim.policy import Watcher
from netalloc.sim.run import Run
from netalloc.sim.world import World

_LADDER = (1.0, 0.85, 1.18)  # factors on each mode's powers, among which the programme can mix


@dataclass
class Stretch:
    """A group's modes between two of its events, and what they would have delivered."""

    group: int
    start: int
    stop: int
    bands: Ints  # of its active links
    modes_w: Floats  # (bands, modes)
    outside_w: Floats  # by band: interference from other groups
    shares: Floats  # as planned
    planned_bps: Floats  # by band
    served: Floats  # by band: as in `Plan`
    rate_sums: Floats = field(init=False)  # (bands, modes): bit/s, summed over the slots
    price_sum: float = 0.0

    def __post_init__(self) -> None:
        self.rate_sums = np.zeros(self.modes_w.shape)


def planned_stretches(run: Run, forced: Bools, correction: Floats) -> tuple[Bools, list[Stretch]]:
    """The links that take turns, which include those that are `forced` to, and their stretches.

    Each link's target is planned as `correction` times what it is.
    """
    world = run.world
    periods = run.ledger.periods
    network = copied(world.start)
    plan = empty_plan(network)
    able = may_take_turns(network)
    links = np.arange(len(able))
    stretches = []
    latest: dict[int, Stretch] = {}
    for slot, changed in _events(world.timeline, network):
        if not (changed & able).any():
            continue
        _set_mean_gains(plan, world, network)
        target = periods.find(Constraint.TARGET, links, np.full(len(links), slot))
        plan.need_bps[:] = np.append(periods.asked, 0.0)[target] * correction
        before = plan.takes_turns.copy()
        renewed, surroundings = replan(network, plan, changed & able, forced)
        if slot and (renewed & ~before).any():  # the channel's earlier stretches need their modes too
            return planned_stretches(run, plan.takes_turns, correction)
        for group in by_group(plan, np.flatnonzero(renewed)):
            if group[0] in latest:
                latest[group[0]].stop = slot
            latest[group[0]] = _stretch(surroundings, plan, network, group, slot, world.slots)
            stretches.append(latest[group[0]])
    return plan.takes_turns, [stretch for stretch in stretches if stretch.modes_w.size]


def try_modes(world: World, stretches: list[Stretch], progress: Callable[[float], object] | None) -> None:
    """Fill in each stretch's sums, in one pass over the channels."""
    Run(world, Silent, [_Listener(stretches)], totals_only=True).play(progress)


def _set_mean_gains(plan: Plan, world: World, network: Network) -> None:
    """Gains that are played count by their typical means, and moving links by where they are half way."""
    assert world.cross
    slot = world.slots if world.cross.played else world.slots // 2
    plan.cross_gain[:] = world.cross.typical_mean(slot)[0]
    gain, spread = world.own.typical_mean(slot)
    steps = np.nan_to_num(network.gain / np.maximum(world.start.gain, 1e-300), nan=1.0)
    plan.gain[:] = gain * steps
    spread = spread[network.first_band[:-1]]
    np.copyto(plan.fade_variance, np.minimum(spread**2, 1), where=~np.isnan(spread))


def _events(timeline: list[Change], network: Network) -> Iterator[tuple[int, Bools]]:
    """Slot 0 and each slot with events, with the links that changed in it. `network` follows them."""
    slot = 0
    changed = np.ones(len(network.links), bool)
    for change in timeline:
        if change.slot > slot:
            yield slot, changed
            slot = change.slot
            changed = np.zeros(len(network.links), bool)
        apply(network, change)
        changed[change.links] = True
    yield slot, changed


def _stretch(surroundings: Surroundings, plan: Plan, network: Network, group: Ints, start: int, stop: int) -> Stretch:
    bands = members(network.first_band, group[network.active[group]])
    shares = plan.shares[group[0]]
    used_w = plan.modes_w[bands][:, shares > 0]
    spare_w = plan.modes_w[bands][:, (shares == 0) & plan.modes_w[bands].any(axis=0)][:, : len(group)]
    modes_w = np.hstack([*(factor * used_w for factor in _LADDER), spare_w])
    modes_w = np.clip(modes_w, network.least_w[bands, None] * (modes_w > 0), network.peak_w[bands, None])
    return Stretch(
        group=int(group[0]),
        start=start,
        stop=stop,
        bands=bands,
        modes_w=np.ascontiguousarray(modes_w),
        outside_w=(surroundings.channel.floor_w - network.noise_w)[bands],
        shares=np.append(shares[shares > 0], np.zeros(modes_w.shape[1] - used_w.shape[1])),
        planned_bps=shares[shares > 0] @ surroundings.search.rates(bands, np.ascontiguousarray(used_w.T)),
        served=plan.served[network.link[bands]],
    )


class _Listener(Watcher):
    """Adds up what each mode would have delivered. A block of slots never runs past an event."""

    def __init__(self, stretches: list[Stretch]) -> None:
        self._stretches = stretches
        self._starts = np.array([stretch.start for stretch in stretches])
        self._stops = np.array([stretch.stop for stretch in stretches])
        self._slot = 0

    def record(self, phy: Phy) -> None:
        network = self._network
        gain = phy.gain.T.copy()  # slots last, so that the kernel's loops vectorise
        cross_gain = phy.cross_gain.T.copy()
        row_of_emitter = np.full(len(network.link), -1)
        for number in np.flatnonzero((self._starts <= self._slot) & (self._slot < self._stops)):
            stretch = self._stretches[number]
            row_of_emitter[network.emitter[stretch.bands]] = np.arange(len(stretch.bands))
            _add_rates(
                stretch.rate_sums,
                stretch.modes_w,
                stretch.bands,
                network.noise_w[stretch.bands] + stretch.outside_w,
                network.bps_per_nat,
                network.sinr_cap,
                network.first_cross,
                network.cross_source,
                row_of_emitter,
                gain,
                cross_gain,
                np.zeros(len(phy.price)),
            )
            row_of_emitter[network.emitter[stretch.bands]] = -1
            stretch.price_sum = np.append(stretch.price_sum, phy.price).cumsum()[-1]  # it rounds alike in any blocks
        self._slot += len(phy.price)


@compiled
def _add_rates(
    rate_sums: Floats,
    modes_w: Floats,
    bands: Ints,
    floor_w: Floats,
    bps_per_nat: Floats,
    sinr_cap: Floats,
    first_cross: Ints,
    cross_source: Ints,
    row_of_emitter: Ints,
    gain: Floats,
    cross_gain: Floats,
    by_slot: Floats,
) -> None:
    for row in range(len(bands)):
        band = bands[row]
        own = gain[band]
        nat_bps = bps_per_nat[band]
        cap = sinr_cap[band]
        for mode in range(modes_w.shape[1]):
            power_w = modes_w[row, mode]
            if power_w == 0:
                continue
            quiet_w = floor_w[row]
            for t in range(len(by_slot)):
                by_slot[t] = quiet_w
            for path in range(first_cross[band], first_cross[band + 1]):
                source = row_of_emitter[cross_source[path]]
                if source >= 0 and modes_w[source, mode] > 0:
                    source_w = modes_w[source, mode]
                    heard = cross_gain[path]
                    for t in range(len(by_slot)):
                        by_slot[t] += heard[t] * source_w
            for t in range(len(by_slot)):
                by_slot[t] = own[t] * power_w / by_slot[t]
            for t in range(len(by_slot)):
                by_slot[t] = rate(by_slot[t], nat_bps, cap)
            total = rate_sums[row, mode]
            for t in range(len(by_slot)):
                total += by_slot[t]
            rate_sums[row, mode] = total
