"""When the default controller plans its turns, and how it takes up a new plan.

It plans at the start from the link budget, after an event, and when a review finds that the mean gains or the traffic
have drifted from those of the plan. Reviews come at fixed slots, so the length of a block never changes a result.
"""

from collections import defaultdict

import numpy as np

from netalloc.arrays import Bools, Floats, Ints, members, offsets, records, totals
from netalloc.control.state import State
from netalloc.control.tuning import TINY
from netalloc.control.turns import Turns
from netalloc.model.changes import Change
from netalloc.optimum.turns.modes import empty_gradient, no_channel
from netalloc.optimum.turns.planner import Planner, by_group, empty_plan, may_take_turns
from netalloc.radio.rate import from_db, rate_slope, sinr_for
from netalloc.sim.network import Network
from netalloc.sim.policy import Turn

_REVIEW_SLOTS = 512  # between reviews, which at first come sooner
_FIRST_REVIEW = 5
_DRIFT = 0.25  # nats of a mean gain, or about 1 dB
_TRAFFIC_DRIFT = 0.4  # nats of the mean arrivals, whose estimate is rougher
_ROOM = 0.005  # of each target, that a plan leaves for the margin
_PRICE_RANGE = 7.0  # nats by which a queue can lower or raise the planned price of a bit
_LEAST_DUTY = 1e-4


def start(network: Network) -> Turns:
    """With no link in turns."""
    plan = empty_plan(network)
    bands = len(network.link)
    return Turns(
        plan=plan,
        rates_bps=np.zeros(plan.modes_w.shape),
        queues=records(
            len(network.links),
            "nats",  # Q
            "most_nats",
            "least_price",
            "most_bps",  # that it aims at
            "surprise_bps",  # a running mean of what it was served over what was expected
            "patience_bits",  # the backlog at which bits are dropped or late
            mode=np.int64,  # in the row of a group: the next slot's, or -1 for silence
        ),
        measured=records(bands, "slots", "gain", "square", "outside_harm"),
        played=np.zeros(plan.shares.shape),
        radiated_w=np.zeros(plan.modes_w.shape),
        channel=no_channel(),
        groups=_group_records(0),
        links=np.zeros(0, np.int64),
        bands=np.zeros(0, np.int64),
        worth=np.zeros(bands),
        cost=np.zeros(bands),
        mode_w=np.zeros(bands),
        gradient=empty_gradient(bands),
        scores=np.zeros(plan.modes_w.shape[1]),
    )


def _group_records(groups: int) -> np.recarray:
    names = ("number", "modes", "first_link", "end_link", "first_band", "end_band")
    return records(groups, **dict.fromkeys(names, np.int64))


def next_review(slot: int) -> int:
    """The first review after this slot. Each comes one slot after the simulator has measured the cross gains."""
    if slot > _REVIEW_SLOTS:
        return slot + _REVIEW_SLOTS - (slot - 1) % _REVIEW_SLOTS
    return max(2 ** max(slot - 1, 0).bit_length() + 1, _FIRST_REVIEW)


class Replanner:
    """Keeps `state.turns` up to date. Its methods that plan return the state, with the arrays that changed in shape."""

    def __init__(self, network: Network, turns: Turns) -> None:
        self._network = network
        self._planner = Planner(network, turns.plan)
        self.able = may_take_turns(network)
        self._hearer = np.repeat(network.link, np.diff(network.first_cross))
        self._slots: dict[tuple[int, ...], float] = defaultdict(float)  # by a group, and the links that send
        self._radiated_w: dict[tuple[int, ...], Floats] = {}

    def review(self, state: State) -> State:
        """Plan again for the links whose gains or traffic have drifted."""
        network = self._network
        plan = state.turns.plan
        gain, _ = self._believed_gains(state.turns)
        links = len(network.links)
        drifted = totals(network.link, _differ(gain, plan.gain, _DRIFT), links) > 0
        drifted |= totals(self._hearer, _differ(network.cross_gain, plan.cross_gain, _DRIFT), links) > 0
        drifted |= network.traffic & _differ(self._need_bps(state), plan.need_bps, _TRAFFIC_DRIFT)
        return self.replan(state, drifted & network.active)

    def after(self, state: State, change: Change) -> State:
        """Plan again for the links of an event."""
        if change.kind.steps_path_loss:
            measured = state.turns.measured
            bands = members(self._network.first_band, change.links)
            measured.gain[bands] *= from_db(-change.value)
            measured.square[bands] *= from_db(-2 * change.value)
        return self.replan(state, np.isin(np.arange(len(self.able)), change.links))

    def restored(self, state: State, had_plan: bool) -> State:
        """A state that was saved with no plan goes on without turns, until its next review."""
        if not had_plan:
            state.turns.plan.gain[:] = np.nan
            state.turns.plan.takes_turns[:] = False
            state.curves.in_turns[:] = False
            state.curves.turn_bps[:] = 0
        return self._laid_out(state)

    def replan(self, state: State, changed: Bools) -> State:
        network = self._network
        turns = state.turns
        plan = turns.plan
        if not (changed := changed & self.able).any():
            return state
        gain, variance = self._believed_gains(turns)
        unknown = network.channel[network.link[np.isnan(gain) & network.active[network.link]]]
        changed &= ~np.isin(network.channel, unknown) | plan.takes_turns
        touched = np.where(
            plan.takes_turns,
            np.isin(plan.group, plan.group[changed]),
            np.isin(network.channel, network.channel[changed]),
        )
        self._count_turns(turns, touched)
        plan.gain[touched[network.link]] = gain[touched[network.link]]
        plan.cross_gain[touched[self._hearer]] = network.cross_gain[touched[self._hearer]]
        plan.fade_variance[touched] = variance[touched]
        plan.need_bps[touched] = self._need_bps(state)[touched]
        turns.queues.patience_bits[touched] = self._patience_bits(plan.need_bps)[touched]
        # A turn is of no use beyond what can have waited for it.
        waiting_bps = 2 * plan.need_bps + turns.queues.patience_bits / network.slot_s / 2
        plan.most_turn_bps[touched] = np.where(network.traffic, waiting_bps, np.inf)[touched]
        renewed = self._planner.replan(changed)
        for group in by_group(plan, np.flatnonzero(renewed)):
            self._take_up(state, group)
        in_renewed = renewed[network.link]
        turns.measured.outside_harm[in_renewed] = self._planner.outside_harm[in_renewed]
        return self._laid_out(state)

    def _believed_gains(self, turns: Turns) -> tuple[Floats, Floats]:
        """Each band's mean gain and each link's variance of fading: the link budget's, unless measurements refute it.

        With no link budget, the gain is an upper confidence bound, so that a few deep fades do not start turns.
        """
        network = self._network
        measured = turns.measured
        fades = measured.slots / network.coherence_slots[network.link]
        error = 1 / np.sqrt(np.maximum(fades, 1))
        is_measured = np.isnan(network.gain)
        refuted = (fades >= 16) & _differ(measured.gain, network.gain, 5 * error)
        gain = np.where(refuted, measured.gain, network.gain)
        gain = np.where(is_measured & (fades >= _FIRST_REVIEW - 1), measured.gain * (1 + 2 * error), gain)
        band_variance = measured.square / np.maximum(measured.gain**2, 1e-300) - 1
        first = network.first_band[:-1]
        variance = np.where(is_measured[first], np.clip(band_variance[first], 0, 1), network.fade_variance)
        return gain * network.motion_gain[network.link], variance

    def _need_bps(self, state: State) -> Floats:
        """What it has fallen behind by counts, so that in a conflict one link gives way for good."""
        network = self._network
        arrivals_bps = np.where(state.targets.arrivals_bps > 0, state.targets.arrivals_bps, network.target_bps)
        need_bps = np.where(network.traffic, arrivals_bps, network.target_bps)
        behind = np.where(network.traffic, network.backlog_bits / network.slot_s, np.maximum(state.debt, 0))
        now = network.clock[0]
        left = np.where(network.horizon >= now, network.horizon - now, np.inf)
        catch_up_bps = behind / (left + (now - state.targets.start) / 2 + 1)
        return np.asarray((need_bps * (1 + _ROOM) + catch_up_bps) * (network.target_bps > 0))

    def _patience_bits(self, need_bps: Floats) -> Floats:
        """By link: the backlog from which bits are dropped or late."""
        network = self._network
        late_bits = np.where(network.delay_slots > 0, network.delay_slots * network.slot_s * need_bps, np.inf)
        return np.asarray(np.maximum(np.minimum(network.buffer_bits, late_bits), TINY))

    def _take_up(self, state: State, group: Ints) -> None:
        """Start a group's queues at its plan's prices, and describe each of its links to the other stages."""
        network = self._network
        turns = state.turns
        plan = turns.plan
        search = self._planner.search
        bands = members(network.first_band, group)
        link = np.searchsorted(group, network.link[bands])
        modes_w = np.ascontiguousarray(plan.modes_w[bands].T)
        shares = plan.shares[group[0]]
        rates_bps = search.rates(bands, modes_w)
        turns.rates_bps[bands] = rates_bps.T
        first = offsets(np.bincount(link))[:-1]
        duty = np.maximum(shares @ (np.add.reduceat(modes_w, first, axis=1) > 0), _LEAST_DUTY)
        mean = search.average(bands, modes_w, shares, plan.bit_price[network.link[bands]])

        # To the other stages, a link that sends in a part of the slots is a steady link on that part of its spectrum.
        curves = state.curves[group]
        curves.in_turns = True
        curves.given_up = plan.served[group] < 1
        curves.bps_per_nat = duty * np.add.reduceat(network.bps_per_nat[bands], first)
        curves.peak_w = duty * np.add.reduceat(network.peak_w[bands], first)
        curves.power_w = np.maximum(totals(link, shares @ modes_w, len(group)), TINY)
        curves.rate_bps = np.maximum(totals(link, mean.rate_bps, len(group)), TINY)
        curves.sinr = sinr_for(curves.rate_bps, curves.bps_per_nat)
        steady_bps = curves.sinr * rate_slope(curves.sinr, curves.bps_per_nat, np.inf)
        marginal_bps = totals(link, mean.slope, len(group))
        curves.elasticity = np.clip(marginal_bps / steady_bps, state.tuning[0].least_elasticity, 1)
        curves.marginal_bps = curves.elasticity * steady_bps
        curves.turn_bps = np.add.reduceat(rates_bps[shares > 0], first, axis=1).max(axis=0, initial=0)
        curves.variance = np.where(curves.age > 0, curves.variance, plan.fade_variance[group] * steady_bps**2 / duty)
        state.curves[group] = curves

        # A target that the schedule happens to exceed has no price, but its link's power has one.
        spent = totals(link, (shares @ modes_w) * network.slope[network.link[bands]], len(group))
        least_price = 1e-3 if network.throughput else spent / curves.marginal_bps / 2
        price = np.maximum(plan.bit_price[group], least_price)
        greedy = network.throughput & ~network.traffic[group]
        queues = turns.queues[group]
        queues.least_price = np.where(greedy, 1.0, price * np.exp(-_PRICE_RANGE))
        queues.nats = np.where(greedy, np.log(np.maximum(price, 1)), _PRICE_RANGE)
        queues.most_nats = queues.nats + _PRICE_RANGE
        queues.most_bps = np.where(curves.given_up, plan.served[group] * plan.need_bps[group], curves.turn_bps)
        queues.most_bps = np.where(curves.given_up, queues.most_bps, np.maximum(queues.most_bps, 2 * curves.rate_bps))
        turns.queues[group] = queues
        watt_unit = 1.0 if network.throughput else network.slope[group]
        for budgets in (group, len(network.links) + network.site[group]):
            state.budgets.accounts.queue[budgets] = plan.watt_price[budgets] / watt_unit

    def _laid_out(self, state: State) -> State:
        """With the arrays that follow from the plan."""
        network = self._network
        plan = state.turns.plan
        if not plan.takes_turns.any():
            return state._replace(turns=state.turns._replace(groups=_group_records(0)))
        self._planner.refresh()
        each = by_group(plan, np.flatnonzero(plan.takes_turns))
        links = np.concatenate(each)
        bands = members(network.first_band, links)
        first_link = offsets([len(group) for group in each])
        first_band = offsets(np.diff(network.first_band)[links])[first_link]
        has_mode = np.logical_or.reduceat(plan.modes_w[bands] > 0, first_band[:-1])
        groups = _group_records(len(each))
        groups.number = links[first_link[:-1]]
        groups.modes = (has_mode * np.arange(1, has_mode.shape[1] + 1)).max(axis=1)
        groups.first_link = first_link[:-1]
        groups.end_link = first_link[1:]
        groups.first_band = first_band[:-1]
        groups.end_band = first_band[1:]
        turns = state.turns._replace(channel=self._planner.channel, groups=groups, links=links, bands=bands)
        return state._replace(turns=turns)

    def _count_turns(self, turns: Turns, links: Bools) -> None:
        """Move these links' counts of slots from the modes, which are about to change, to the sets of senders."""
        network = self._network
        for group in by_group(turns.plan, np.flatnonzero(links & turns.plan.takes_turns)):
            bands = members(network.first_band, group)
            for mode in np.flatnonzero(turns.played[group[0]]):
                sending = bands[turns.plan.modes_w[bands, mode] > 0]
                key = (int(group[0]), *sending.tolist())
                self._slots[key] += turns.played[group[0], mode]
                self._radiated_w[key] = self._radiated_w.get(key, 0) + turns.radiated_w[sending, mode]
            turns.played[group[0]] = 0
            turns.radiated_w[bands] = 0

    def turns_taken(self, turns: Turns) -> list[Turn]:
        self._count_turns(turns, self.able)
        now = int(self._network.clock[0])
        return [
            Turn(key[0], 0, now, slots / now, bands=np.array(key[1:]), power_w=self._radiated_w[key] / slots)
            for key, slots in self._slots.items()
        ]


def _differ(one: Floats, other: Floats, nats: float | Floats) -> Bools:
    """Also where the first is known and the second is not."""
    factor = np.exp(nats)
    return np.asarray((one > other * factor) | (other > one * factor) | (np.isnan(other) & ~np.isnan(one)))
