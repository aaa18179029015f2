"""A scenario's present state as flat arrays: what policies and compiled loops see."""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from netalloc.arrays import Bools, Entry, Floats, Ints, Records, members, offsets, records
from netalloc.compiling import inlined
from netalloc.model import Link, Scenario
from netalloc.model.changes import Change
from netalloc.model.constraint import Constraint
from netalloc.model.scenario import tables
from netalloc.radio import fading
from netalloc.radio.rate import NATS_A_DB, bps_per_nat, from_db, noise_w, sinr_at_cap
from netalloc.sim.channels import Paths, WeakPaths
from netalloc.sim.csi import Wiring
from netalloc.sim.delays import delay_slots
from netalloc.sim.sleep import sleep_states, whole_slots

T = TypeVar("T")


class Network(NamedTuple):
    """A link is a user with the cell that serves it. Events change the arrays in place.

    Arrays "by band" hold the first link's subbands, then the second's, and so on. Each field of `links` is also an
    attribute, as in `network.target_bps`.
    """

    throughput: bool  # the objective: most throughput, or else least energy
    slot_s: float
    buffered: bool  # whether some link sends from a buffer
    sleepy: bool  # whether some carrier can sleep for whole slots
    clock: Ints  # the slots sent so far
    # By band
    link: Ints
    emitter: Ints  # the same band of its cell, counted over all cells' bands
    peak_w: Floats
    noise_w: Floats  # with the other cells' signals, which no policy can change
    gain: Floats  # a layer's mean, by the link budget; NaN for a trace
    bps_per_nat: Floats
    sinr_cap: Floats
    first_cross: Ints  # where its paths from other cells start, then their number
    # By such a path
    cross_source: Ints  # the emitter that it hears
    cross_gain: Floats  # the mean, as far as it is known
    typical_gain: Floats  # the same, but gains that are played count as in `fading.equivalent`
    # The like of the first three, for the paths that count by their mean gain alone
    first_weak: Ints
    weak_source: Ints
    weak_gain: Floats
    # By link
    first_band: Ints  # then the number of bands
    links: Records
    history: Floats  # (links, 3): of earlier measurements, the mean and variance of ln(peak SNR), and their number
    admitted: Floats  # rings that tell the ages of queued bits
    # By shared carrier
    carriers: Records
    members: Ints  # their links, each carrier's with the shortest delay first
    sleep_states: Records  # (carriers, depths)
    site_budget_w: Floats
    least_w: Floats  # by band: a lower power, unless it is 0, is raised to this

    def __getattr__(self, name: str) -> Any:
        if name not in _LINK.names:
            raise AttributeError(f"The network has no {name!r}.")
        return np.asarray(self.links)[name]

    def __dir__(self) -> list[str]:
        return [*self._fields, *_LINK.names, "shared", "gain_matrix"]

    def __repr__(self) -> str:
        return f"<Network of {len(self.links):,} links and {len(self.link):,} bands, at slot {self.clock[0]:,}>"

    def gain_matrix(self, slot: Any) -> Floats:
        """The linear gains of a `CSI` or a `Feedback`, as [receiving band, sending band]."""
        return wiring(self).matrix(slot.gain, slot.cross_gain)

    @property
    def shared(self) -> bool:
        """Whether there is a shared carrier."""
        return len(self.carriers) > 0


_LINK = records(
    0,
    "bandwidth_hz",
    "target_bps",  # 0 for none
    "budget_w",  # infinite for none
    "slope",  # watts drawn for each watt radiated
    "awake_w",  # what its cell draws when awake, over what it draws asleep
    "even_share",  # of a slot, for a policy that gives none
    "horizon",  # slots in the run or in the link's trace; infinite when unknown
    "fade_variance",  # of its fading law
    "coherence_slots",  # from one independent fade to the next, roughly
    "motion_gain",  # what moving has multiplied `gain` by, as last measured
    "later_gain",  # the geometric mean of that over the rest of the run, by its velocity
    "packet_bps",  # one Poisson arrival, were it sent in a slot; else 0
    "buffer_bits",  # infinite for no limit
    "max_delay_s",  # infinite for none
    "max_loss",  # the share of arrivals that may go undelivered
    "backlog_bits",  # after the last slot
    "arrived_bits",  # so far, as are the next two
    "dropped_bits",
    "late_bits",
    first=np.int64,  # its bands
    end=np.int64,
    cell=np.int64,
    site=np.int64,
    carrier=np.int64,  # its row of `carriers`; -1 with spectrum of its own
    channel=np.int64,  # the same for links that interfere; -1 for none
    outages=np.int64,
    delay_slots=np.int64,  # the longest wait that is on time; 0 for no limit, or for one shorter than a slot
    ring=np.int64,  # where its part of `admitted` starts
    traffic=np.bool_,
    files=np.bool_,  # what is under way at the end, and not yet late, counts as delivered
    present=np.bool_,
    active=np.bool_,  # present, and in no outage
    slow=np.bool_,  # its channel may remember from slot to slot
    open_ended=np.bool_,  # its target may be ended before the horizon, at a time that is not known
).dtype


def _history(link: Link) -> tuple[float, float, float]:
    if not (history := link.history):
        return 0.0, 0.0, 0.0
    mean_db = history.mean_db + np.mean(link.band_gains_db or 0.0)
    boost = link.data_range_w[1] / (history.reference_power_w or link.max_power_w) / (link.mimo_layers or 1)
    return mean_db * NATS_A_DB + np.log(boost), (history.deviation_db * NATS_A_DB) ** 2, history.samples


def _column(rows: Any, field: str, missing: float = np.nan) -> Floats:
    values = np.array([getattr(row, field) for row in rows], float)
    return np.where(np.isnan(values), missing, values)


def _links(scenario: Scenario, timeline: list[Change], present: Bools, horizon: float) -> Records:
    model, users, slot_s = tables(scenario), scenario.links, scenario.settings.slot_s
    links: Records = np.zeros(len(users), _LINK).view(np.recarray)
    links.cell, links.site = model.serving, model.site[model.serving]
    links.slope, links.awake_w = model.power.slope[links.cell], model.power.awake_w[links.cell]
    links.carrier = links.channel = -1
    for index, carrier in enumerate(model.carriers):
        links.carrier[carrier.links] = index
    for index, group in enumerate(model.channels.values()):
        links.channel[group] = index
    links.bandwidth_hz, links.target_bps = _column(users, "bandwidth_hz"), _column(users, "target_bps", 0.0)
    for field in ("budget_w", "buffer_bits", "max_delay_s"):
        links[field] = _column(users, field, np.inf)
    links.traffic, links.max_loss = [bool(user.traffic) for user in users], _column(users, "loss_allowed")
    links.packet_bps = _column(users, "arrival_bits") / slot_s
    links.files = [user.traffic == "files" for user in users]
    links.horizon = np.minimum([user.series.slots if user.series else np.inf for user in users], horizon)
    links.delay_slots = delay_slots(users, slot_s, horizon)
    links.fade_variance = [fading.variance(user.fading_law, user.fading_shape) for user in users]
    cycles = np.array([np.inf if user.doppler is None else user.doppler * slot_s for user in users])
    links.coherence_slots = 1 / np.clip(cycles, 1e-12, 1)
    links.slow = [bool(user.series or user.history or user.doppler is not None) for user in users]
    links.motion_gain = links.later_gain = 1.0
    links.present = links.active = present
    links.open_ended = horizon == np.inf
    for change in timeline:
        if Constraint.TARGET in change.kind.ends and not change.kind.presence:
            links.open_ended[change.links] |= (change.slot > 0) & (change.slot < links.horizon[change.links])
    return links


def network_of(
    scenario: Scenario,
    own: Paths,
    cross: Paths | None,
    weak: WeakPaths | None,
    timeline: list[Change],
    present: Bools,
    horizon: float,
) -> Network:
    model, users, slot_s = tables(scenario), scenario.links, scenario.settings.slot_s
    links, bands = _links(scenario, timeline, present, horizon), np.diff(own.first_band)
    owner, band_hz = np.repeat(np.arange(len(users)), bands), links.bandwidth_hz / bands
    factor, cap = np.array([user.rate_shape for user in users]).T
    stated_w = _column(users, "noise_w") / bands
    rings = offsets(np.where(links.delay_slots > 0, links.delay_slots + 1, 0))
    links.ring, links.first, links.end = rings[:-1], own.first_band[:-1], own.first_band[1:]
    carriers = records(
        len(model.carriers),
        "most",  # slots of sleep in a row
        "asked",  # the depth that the policy wants next
        "depth",
        "slept",  # slots at that depth
        "total",  # and since it fell asleep
        "waking",  # slots that are left of that; 0 until it begins
        "barred",  # 1 in the slot after a sleep, in which it must be awake for its signals
        "wakes_between",  # 1 if it cannot go from one sleep state straight to a deeper one
        first=np.int64,  # its part of `members`
        end=np.int64,
    )
    first, scheduled = offsets([len(one.links) for one in model.carriers]), np.flatnonzero(links.carrier >= 0)
    carriers.first, carriers.end = first[:-1], first[1:]
    carriers.most = [whole_slots(one.max_sleep_s, slot_s, up=False) for one in model.carriers]
    carriers.wakes_between = [bool(model.cells[one.cell].signalling) for one in model.carriers]
    least_w, peak_w = (np.array([user.data_range_w for user in users]).T / bands)[:, owner]
    states = sleep_states(model.carriers, slot_s)
    network = Network(
        throughput=scenario.settings.objective == "throughput",
        slot_s=slot_s,
        buffered=bool(links.traffic.any()),
        sleepy=bool(np.isfinite(states.least[:, 1:]).any()),
        clock=np.zeros(1, np.int64),
        link=owner,
        emitter=own.emitter,
        peak_w=peak_w.copy(),
        least_w=least_w.copy(),
        noise_w=np.where(np.isnan(stated_w), noise_w(band_hz, _column(users, "noise_figure_db")), stated_w)[owner],
        gain=np.where(np.isnan(own.geometry.start_db)[owner], np.nan, own.mean),
        bps_per_nat=bps_per_nat(band_hz, factor)[owner],
        sinr_cap=sinr_at_cap(factor, cap)[owner],
        first_cross=cross.first if cross else np.zeros(len(owner) + 1, np.int64),
        cross_source=cross.source if cross else np.zeros(0, np.int64),
        cross_gain=cross.known_mean(0) if cross else np.zeros(0),
        typical_gain=cross.typical_mean(0)[0] if cross else np.zeros(0),
        first_weak=weak.first if weak else np.zeros(len(owner) + 1, np.int64),
        weak_source=weak.source if weak else np.zeros(0, np.int64),
        weak_gain=weak.gain if weak else np.zeros(0),
        first_band=own.first_band,
        links=links,
        history=np.array([_history(user) for user in users]),
        admitted=np.zeros(rings[-1]),
        carriers=carriers,
        members=scheduled[np.lexsort((links.max_delay_s[scheduled], links.carrier[scheduled]))],
        sleep_states=states,
        site_budget_w=np.array([site.budget_w for site in model.sites]),
    )
    refresh(network)
    return network


def apply(network: Network, change: Change) -> None:
    links, kind = change.links, change.kind
    if kind.sets:
        of_site = any(constraint.of_site for constraint in kind.ends)
        getattr(network, kind.sets)[network.site[links] if of_site else links] = change.value
    if kind.presence is not None:
        network.present[links] = kind.presence
    if kind.steps_path_loss:
        network.gain[members(network.first_band, links)] *= from_db(-change.value)
    network.outages[links] += kind.outages
    network.active[links] = network.present[links] & (network.outages[links] == 0)
    refresh(network)


def refresh(network: Network) -> None:
    """Work out again what follows from which links are active."""
    takers = np.bincount(network.carrier + 1, network.active)[network.carrier + 1]
    network.even_share[:] = network.active / np.where(network.carrier < 0, 1, np.maximum(takers, 1))


def copied(part: T) -> T:
    """A network that shares no array with the first."""
    if isinstance(part, tuple):
        return type(part)(*map(copied, part))
    return part.copy() if isinstance(part, np.ndarray) else part


def isolate(network: Network) -> Network:
    """As if each link had its carrier to itself, never slept, and heard no other cell."""
    network.carrier[:], network.awake_w[:], network.first_cross[:] = -1, 0.0, 0
    network.first_weak[:] = 0
    emptied: tuple[str, ...] = ("carriers", "members", "sleep_states", "cross_source", "cross_gain", "typical_gain")
    emptied += ("weak_source", "weak_gain")
    network = network._replace(sleepy=False, **{name: getattr(network, name)[:0] for name in emptied})
    refresh(network)
    return network


def wiring(network: Network) -> Wiring:
    return Wiring(network.first_cross, network.cross_source, network.emitter)


def has_delays(network: Network) -> bool:
    """Whether some link has a delay that the slots can resolve."""
    return len(network.admitted) > 0


@inlined
def slots_left(link: Entry, now: int) -> float:
    """Until its constraints are judged. Infinite if that is not known, as when a live loop runs past its horizon."""
    return np.float64(link.horizon - now if link.horizon >= now else np.inf)
