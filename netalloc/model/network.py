"""A scenario's present state as flat arrays: what policies and compiled loops see."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from netalloc.arrays import Bools, Floats, Ints, members, offsets
from netalloc.compiling import wanted
from netalloc.model.changes import Change
from netalloc.model.delays import Delays, delays_of
from netalloc.model.geometry import Geometry
from netalloc.model.link import Link
from netalloc.model.scenario import Scenario
from netalloc.model.sleep import Sleep, can_sleep, sleep_of
from netalloc.model.tables import Carrier
from netalloc.radio.rate import NATS_A_DB, bps_per_nat, from_db, noise_w, sinr_at_cap

T = TypeVar("T")
TRACKING_SLOTS = 128  # between measurements of a moving link's mean path loss
OUTLOOK = 12  # times at which the rest of its course is foreseen


class Carriers(NamedTuple):
    """The shared carriers, and who hears them."""

    first: Ints  # where each one's links start in `links`, then their number
    links: Ints
    # By path on which a link hears another carrier or link, in order of hearer
    first_heard: Ints  # by link: where its paths start, then their number
    heard: Ints  # the first link of what it hears
    heard_gain: Floats  # by the link budget


class Network(NamedTuple):
    """Arrays "by band" hold the first link's bands, then the second's, and so on.

    With one band a link, they have one entry a link. Events change the arrays in place.
    """

    throughput: bool  # the objective: most throughput, or else least energy
    slot_s: float
    carrier_count: int
    buffered: bool  # whether some link sends from a buffer
    shared: bool  # whether some link takes turns on a carrier
    sleepy: bool  # whether some carrier can sleep for whole slots
    weakly_heard: bool  # whether some interference may count by its mean
    timed: bool  # whether some link sends in part of a slot, whatever the policy
    # By band
    link: Ints
    emitter: Ints  # the band whose cross paths carry its power
    peak_w: Floats
    noise_w: Floats
    gain: Floats  # the mean gain by the link budget; NaN for a trace
    bps_per_nat: Floats
    sinr_cap: Floats
    # By link
    first_band: Ints  # then the number of bands
    bandwidth_hz: Floats
    target_bps: Floats  # 0 for none
    budget_w: Floats  # infinite for none
    motion_gain: Floats  # what moving has multiplied `gain` by, as last measured
    outlook: Floats  # (links, times): the same over the rest of the run, by its velocity; empty if none moves
    history: (
        Floats  # (links, 3): the mean and variance of ln(SNR at the peak) in earlier measurements, and their number
    )
    site: Ints
    slope: Floats  # watts drawn for each watt radiated
    carrier: Ints  # the same for links that take turns; -1 for none
    awake_w: Floats  # what its carrier draws when awake, over what it draws asleep
    channel: Ints  # the same for links that interfere; -1 for none
    traffic: Bools
    buffer_bits: Floats  # infinite for no limit
    max_delay_s: Floats  # infinite for none
    max_loss: Floats  # the share of arrivals that may go undelivered
    backlog_bits: Floats  # after the last slot
    dropped_bits: Floats  # so far
    packet_bps: Floats  # one Poisson arrival, were it sent in a slot; else 0
    horizon: Floats  # slots in the run or in the link's trace; infinite when unknown
    present: Bools
    outages: Ints
    active: Bools  # present, and in no outage
    even_share: Floats  # of a slot, for a policy that gives none
    # By site
    site_budget_w: Floats

    # None where there are none
    carriers: Carriers
    sleep: Sleep
    delays: Delays


def _labels(groups: Iterable[list[int]], links: int) -> Ints:
    """Each link's group, or -1."""
    labels = np.full(links, -1)
    for index, group in enumerate(groups):
        labels[group] = index
    return labels


def _carriers(carriers: list[Carrier], cross: Geometry | None, links: int) -> Carriers:
    none = np.zeros(0, np.int64)
    tx, rx, loss_db = (cross.tx, cross.rx, cross.start_db) if cross and carriers else (none, none, np.zeros(0))
    order = np.argsort(rx, kind="stable")
    return Carriers(
        first=offsets([len(carrier.links) for carrier in carriers]),
        links=np.array([link for carrier in carriers for link in carrier.links], np.int64),
        first_heard=offsets(np.bincount(rx, minlength=links)),
        heard=cross.leader[tx[order]] if len(tx) else tx,
        heard_gain=from_db(-loss_db[order]),
    )


def _history(link: Link) -> tuple[float, float, float]:
    if not (history := link.history):
        return 0.0, 0.0, 0.0
    mean_db = history.mean_db + np.mean(link.band_gains_db or 0.0)
    boost = link.max_power_w / (history.reference_power_w or link.max_power_w)
    return mean_db * NATS_A_DB + np.log(boost), (history.deviation_db * NATS_A_DB) ** 2, history.samples


def network_of(
    scenario: Scenario, path_loss_db: Floats, cross: Geometry | None, present: Bools, horizon: float
) -> Network:
    links, sites, carriers = scenario.links, scenario.sites(), scenario.carriers()
    bands = np.array([link.band_count for link in links])
    owner = np.repeat(np.arange(len(links)), bands)
    first_band, everyone = offsets(bands), np.arange(len(links))
    site, carrier = (_labels((one.links for one in groups), len(links)) for groups in (sites, carriers))
    leader = np.where(carrier < 0, everyone, np.array([*((one.links or [0])[0] for one in carriers), 0])[carrier])
    traffic = np.array([link.traffic is not None for link in links])

    def column(field: str, missing: float = np.nan) -> Floats:
        values = np.array([getattr(link, field) for link in links], float)
        return np.where(np.isnan(values), missing, values)

    band_hz = column("bandwidth_hz") / bands
    factor, cap = np.array([link.rate_shape for link in links]).T
    sleep, delays = sleep_of(carriers, scenario.settings.slot_s), delays_of(links, scenario.settings.slot_s, horizon)
    network = Network(
        throughput=scenario.settings.objective == "throughput",
        slot_s=scenario.settings.slot_s,
        carrier_count=len(carriers),
        buffered=bool(traffic.any()),
        shared=bool(carriers),
        sleepy=can_sleep(sleep),
        weakly_heard=any(link.faded_interferers for link in links),
        timed=bool(traffic.any() or carriers),
        link=owner,
        emitter=members(first_band, leader),
        peak_w=(column("max_power_w") / bands)[owner],
        noise_w=noise_w(band_hz, column("noise_figure_db"))[owner],
        gain=from_db(band_gains_db(scenario) - path_loss_db[owner]),
        bps_per_nat=bps_per_nat(band_hz, factor)[owner],
        sinr_cap=sinr_at_cap(factor, cap)[owner],
        first_band=first_band,
        bandwidth_hz=column("bandwidth_hz"),
        target_bps=column("target_bps", 0.0),
        budget_w=column("budget_w", np.inf),
        motion_gain=np.ones(len(links)),
        outlook=np.ones((len(links), OUTLOOK * any(link.moves for link in links))),
        history=np.array([_history(link) for link in links]),
        site=site,
        slope=np.array([one.slope for one in sites])[site],
        carrier=carrier,
        awake_w=np.array([*(one.static_w - one.sleep_w for one in carriers), 0.0])[carrier],
        channel=_labels(scenario.channels().values(), len(links)),
        traffic=traffic,
        buffer_bits=column("buffer_bits", np.inf),
        max_delay_s=column("max_delay_s", np.inf),
        max_loss=column("loss_allowed"),
        backlog_bits=np.zeros(len(links)),
        dropped_bits=np.zeros(len(links)),
        packet_bps=column("packet_bits") / scenario.settings.slot_s * [link.traffic == "poisson" for link in links],
        horizon=np.minimum([link.trace.slots if link.trace else np.inf for link in links], float(horizon)),
        present=present.copy(),
        outages=np.zeros(len(links), np.int64),
        active=present.copy(),
        even_share=np.zeros(len(links)),
        site_budget_w=np.array([site.budget_w for site in sites]),
        carriers=wanted(_carriers(carriers, cross, len(links)), carriers),
        sleep=wanted(sleep, can_sleep(sleep)),
        delays=wanted(delays, delays.slots.any() or can_sleep(sleep)),
    )
    refresh(network)
    return network


def band_gains_db(scenario: Scenario) -> Floats:
    return np.array([db for link in scenario.links for db in link.band_gains_db or [0.0] * link.band_count])


def apply(network: Network, change: Change) -> None:
    links = change.links
    kind = change.kind
    if kind.sets:
        getattr(network, kind.sets)[network.site[links] if kind.sets == "site_budget_w" else links] = change.value
    if kind.presence is not None:
        network.present[links] = kind.presence
    if kind.steps_path_loss:
        network.gain[members(network.first_band, links)] *= from_db(-change.value)
    network.outages[links] += kind.outages
    network.active[links] = network.present[links] & (network.outages[links] == 0)
    refresh(network)


def refresh(network: Network) -> None:
    """Work out again what follows from which links are active."""
    network.even_share[:] = network.active
    if network.shared:
        takers = np.bincount(network.carrier + 1, network.active)[network.carrier + 1]
        network.even_share[:] /= np.where(network.carrier < 0, 1, np.maximum(takers, 1))


def copied(part: T) -> T:
    """A network, or a part of one, that shares no array with the first."""
    if isinstance(part, tuple):
        return type(part)(*map(copied, part))
    return part.copy() if isinstance(part, np.ndarray) else part


def unshared(network: Network) -> Network:
    """As if each link had its carrier to itself, and never slept."""
    nobody = np.full(len(network.site), -1)
    carriers = wanted(_carriers([], None, len(nobody)), False)
    sleep = wanted(sleep_of([], network.slot_s), False)
    network = network._replace(
        carrier_count=0,
        shared=False,
        sleepy=False,
        carrier=nobody,
        awake_w=np.zeros(len(nobody)),
        carriers=carriers,
        sleep=sleep,
    )
    refresh(network)
    return network


def tracked(network: Network, geometry: Geometry, start: int, stop: int, slot_s: float) -> Iterator[tuple[int, int]]:
    """The stretches of these slots. Before each one that is due, the moving links' mean path loss is measured."""
    due = range(start + -start % TRACKING_SLOTS, stop, TRACKING_SLOTS) if network.outlook.size else range(0)
    if not due or not len(moving := np.flatnonzero(geometry.moving)):
        yield start, stop
        return
    slots = np.array(due, float)[:, None]
    left = network.horizon.max() - slots
    ahead = np.append(0, (np.arange(OUTLOOK) + 0.5) / OUTLOOK) * np.where((left > 0) & (left < np.inf), left, slots)
    gains = geometry.moved((slots + ahead).ravel() * slot_s).reshape(len(due), OUTLOOK + 1, -1)
    if start < due[0]:
        yield start, due[0]
    for slot, gain in zip(due, gains, strict=True):
        network.motion_gain[moving], network.outlook[moving] = gain[0], gain[1:].T
        yield slot, min(slot + TRACKING_SLOTS, stop)


def promises_delay(network: Network) -> bool:
    """Whether some link has a delay that the slots can resolve."""
    return network.delays is not None and len(network.delays.admitted) > 0
