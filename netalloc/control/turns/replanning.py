"""When the default controller plans its turns, and from which gains.

It plans at the start from the link budget, after an event, and when a review finds that the mean gains or the traffic
have drifted from those of the plan. Reviews come at fixed slots, so the length of a block never changes a result.
"""

import numpy as np

from netalloc.arrays import Bools, Floats, members, totals
from netalloc.control.state import State
from netalloc.control.tuning import TINY
from netalloc.control.turns import handover
from netalloc.control.turns.log import Log
from netalloc.control.turns.steering import Turns
from netalloc.model.changes import Change
from netalloc.optimum.turns import planner
from netalloc.optimum.turns.plan import by_group, may_take_turns
from netalloc.optimum.turns.surroundings import Surroundings
from netalloc.radio.fading import equivalent
from netalloc.radio.rate import from_db
from netalloc.sim.network import Network

_REVIEW_SLOTS = 512  # between reviews, which at first come sooner
_FIRST_FADES = 4  # that are measured before a link with no link budget is planned for
_REFUTING_FADES = 16  # from which measurements can overrule a link budget
_REFUTING_ERRORS = 5.0  # standard errors, by which they must then differ from it
_HOPEFUL_ERRORS = 2.0  # standard errors, that are added to a mean gain with no link budget
_DRIFT = 0.25  # nats of a mean gain, or about 1 dB
_TRAFFIC_DRIFT = 0.4  # nats of the mean arrivals, whose estimate is rougher
_STEADY_ROOM = 0.001  # of each target, that a plan leaves for the margin
_FADING_ROOM = 0.004  # more under Rayleigh fading


def next_review(slot: int) -> int:
    """The first review after this slot: 5, 9, 17 and so on. Each comes just after the cross gains are measured."""
    if slot > _REVIEW_SLOTS:
        return slot + _REVIEW_SLOTS - (slot - 1) % _REVIEW_SLOTS
    return max(1 << max(slot - 1, 0).bit_length(), _FIRST_FADES) + 1


class Replanner:
    """Keeps `state.turns` up to date. A method that plans returns a new state, because arrays change in shape."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._able = may_take_turns(network)
        self._hearer = np.repeat(network.link, np.diff(network.first_cross))
        self.log = Log(network)

    def start(self, state: State) -> State:
        return self._replan(state, self._able)

    def review(self, state: State) -> State:
        """Plan again for the links whose gains or traffic have drifted, or whose price has reached its limit."""
        network = self._network
        plan = state.turns.plan
        links = len(network.links)
        drifted = totals(network.link, _differ(self._believed_gains(state.turns), plan.gain, _DRIFT), links) > 0
        drifted[self._hearer[_differ(network.typical_gain, plan.cross_gain, _DRIFT)]] = True
        queues = state.turns.queues
        drifted |= plan.takes_turns & (queues.nats >= queues.most_nats) & (plan.served == 1)  # it cannot keep up
        if network.buffered:
            drifted |= network.traffic & _differ(self._need_bps(state), plan.need_bps, _TRAFFIC_DRIFT)
        return self._replan(state, drifted & network.active)

    def after(self, state: State, change: Change) -> State:
        """Plan again for the links of an event."""
        if change.kind.steps_path_loss:
            measured = state.turns.measured
            bands = members(self._network.first_band, change.links)
            measured.fourth_root[bands] *= from_db(-change.value / 4)
            measured.root[bands] *= from_db(-change.value / 2)
        return self._replan(state, np.isin(np.arange(len(self._able)), change.links))

    def restored(self, state: State, had_plan: bool) -> State:
        """A state that was saved with no plan goes on without turns, until its next review."""
        plan = state.turns.plan
        if not had_plan:
            plan.gain[:] = np.nan
            plan.takes_turns[:] = False
            state.curves.in_turns[:] = False
            state.curves.given_up[:] = False
            state.curves.turn_bps[:] = 0
        channel = Surroundings(self._network, plan).channel
        return state._replace(turns=handover.laid_out(state.turns, self._network, channel))

    def _replan(self, state: State, changed: Bools) -> State:
        network = self._network
        plan = state.turns.plan
        changed = changed & self._able
        if not changed.any():
            return state
        gain = self._believed_gains(state.turns)
        unheard = network.link[np.isnan(gain) & network.active[network.link]]
        changed &= plan.takes_turns | ~np.isin(network.channel, network.channel[unheard])
        in_changed_group = np.isin(plan.group, plan.group[changed])
        on_changed_channel = np.isin(network.channel, network.channel[changed])
        touched = np.where(plan.takes_turns, in_changed_group, on_changed_channel)
        self.log.collect(state.turns, touched)
        self._restate(state, touched, gain)

        renewed, surroundings = planner.replan(network, plan, changed)
        # A budget limits the mean power, so no target is given up because it does not cover a peak of traffic.
        budgeted_bps = self._budgeted_bps(state)
        is_short = np.isin(plan.group, plan.group[renewed & (plan.served < 1)])
        at_peak = is_short & (plan.need_bps > budgeted_bps)
        if at_peak.any():
            np.copyto(plan.need_bps, budgeted_bps, where=at_peak)
            _, surroundings = planner.replan(network, plan, at_peak)
        for group in by_group(plan, np.flatnonzero(renewed)):
            handover.take_up(state, network, surroundings, group)
        return state._replace(turns=handover.laid_out(state.turns, network, surroundings.channel))

    def _restate(self, state: State, links: Bools, gain: Floats) -> None:
        """Put in the plan what is now known of these links."""
        network = self._network
        turns = state.turns
        plan = turns.plan
        np.copyto(plan.gain, gain, where=links[network.link])
        np.copyto(plan.cross_gain, network.typical_gain, where=links[self._hearer])

        first = network.first_band[:-1]
        _, spread = equivalent(turns.measured.fourth_root[first], turns.measured.root[first])
        np.copyto(plan.fade_variance, np.minimum(spread**2, 1), where=links & np.isnan(network.gain[first]))

        need_bps = self._need_bps(state)
        np.copyto(plan.need_bps, need_bps, where=links)
        late_bits = np.where(network.delay_slots > 0, network.delay_slots * network.slot_s * need_bps, np.inf)
        busy_bps = np.maximum(need_bps, network.target_bps)  # a lull may end at any time
        patience_bits = np.maximum(np.minimum(network.buffer_bits, late_bits), TINY)
        np.copyto(turns.queues.patience_bits, patience_bits, where=links)
        # A turn is of no use beyond what can have waited for it.
        waiting_bps = 2 * busy_bps + patience_bits / network.slot_s / 2
        np.copyto(plan.most_turn_bps, waiting_bps, where=links & network.traffic)

    def _believed_gains(self, turns: Turns) -> Floats:
        """Each band's mean gain: the link budget's, unless measurements refute it.

        With no link budget it is an upper confidence bound, so that a few deep fades do not start turns.
        """
        network = self._network
        measured = turns.measured
        fades = measured.slots / network.coherence_slots[network.link]
        mean, spread = equivalent(measured.fourth_root, measured.root)
        error = np.maximum(spread, 1) / np.sqrt(np.maximum(fades, 1))  # in nats
        refuted = (fades >= _REFUTING_FADES) & _differ(mean, network.gain, _REFUTING_ERRORS * error)
        gain = np.where(refuted, mean, network.gain)
        has_no_budget = np.isnan(network.gain) & (measured.slots >= _FIRST_FADES)
        gain = np.where(has_no_budget, mean * np.exp(_HOPEFUL_ERRORS * error), gain)
        return np.asarray(gain * network.motion_gain[network.link])

    def _need_bps(self, state: State) -> Floats:
        """By link. What it has fallen behind by counts, so that in a conflict one link gives way for good."""
        network = self._network
        has_arrivals = network.traffic & (state.targets.arrivals_bps > 0)
        need_bps = np.where(has_arrivals, state.targets.arrivals_bps, network.target_bps)
        behind = np.where(network.traffic, network.backlog_bits / network.slot_s, np.maximum(state.debt, 0))
        now = network.clock[0]
        left = np.where(network.horizon >= now, network.horizon - now, np.inf)
        catch_up_bps = behind / (left + (now - state.targets.start) / 2 + 1)
        room = _STEADY_ROOM + _FADING_ROOM * np.sqrt(state.turns.plan.fade_variance)
        return np.where(network.target_bps > 0, need_bps * (1 + room) + catch_up_bps, 0.0)

    def _budgeted_bps(self, state: State) -> Floats:
        """By link: its mean arrivals since its target was set, if it has traffic and a budget. Otherwise infinite."""
        network = self._network
        has_budget = np.isfinite(np.minimum(network.budget_w, network.site_budget_w[network.site]))
        seconds = np.maximum(network.clock[0] - state.targets.start, 1) * network.slot_s
        mean_bps = (network.arrived_bits - state.backlogs.arrived_before) / seconds
        return np.where(network.traffic & has_budget & (mean_bps > 0), mean_bps, np.inf)


def _differ(one: Floats, other: Floats, nats: float | Floats) -> Bools:
    """Whether they are more than so many nats apart, or the first is known and the second is not."""
    factor = np.exp(nats)
    return np.asarray((one > other * factor) | (other > one * factor) | (np.isnan(other) & ~np.isnan(one)))
