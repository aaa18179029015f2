"""Where a run leaves its model, or the model had to assume something."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from netalloc.arrays import totals
from netalloc.errors import count, listing, quote
from netalloc.model import Scenario
from netalloc.model.area import BUSIEST
from netalloc.model.changes import KINDS
from netalloc.model.scenario import tables
from netalloc.model.tables import labelled
from netalloc.radio.power import NR
from netalloc.radio.rate import LEAST_SINR, rate
from netalloc.result import SAME_SERVICE
from netalloc.sim.physical import Phy
from netalloc.sim.policy import Watcher
from netalloc.sim.sleep import whole_slots
from netalloc.sim.world import World
from netalloc.units import percent, si

_FEW_SLOTS = 4
_FEW_LINKS = 0.02  # any city has some users at its edges
_MUCH = 0.1  # of a link's bits, or of an event's length


class Faint(Watcher):
    """The bits sent below the SINR at which TR 36.942's rate models end."""

    def __init__(self, world: World) -> None:
        self._links, link = world.scenario.links, world.start.link
        self._bands = np.flatnonzero(np.array([one.rate_model != "shannon" for one in self._links])[link])
        self._least = LEAST_SINR / np.array([one.mimo_layers or 1 for one in self._links])[link[self._bands]]
        self._faint, self._sent = np.zeros((2, len(link)))
        self._is_sample = bool(world.scenario.area)  # which has far more than its share of weak users

    def record(self, phy: Phy) -> None:
        if len(bands := self._bands):
            power_w = phy.chosen_w[:, bands]
            sinr = power_w * phy.sinr_per_w[:, bands]
            earned = (
                phy.power_w[:, bands] / np.maximum(power_w, 1e-300) * rate(sinr, 1.0, self._network.sinr_cap[bands])
            )
            self._sent[bands] += earned.sum(axis=0)
            self._faint[bands] += (earned * (sinr < self._least)).sum(axis=0)

    def cautions(self) -> Iterator[str]:
        scale, link, links = self._network.bps_per_nat, self._network.link, len(self._links)
        faint, sent = totals(link, self._faint * scale, links), totals(link, self._sent * scale, links)
        weights = sent if self._is_sample else np.ones(links)
        if weights[much := faint > _MUCH * sent].sum() > _FEW_LINKS * weights.sum():
            yield (
                f"{percent(faint[much].sum() / sent[much].sum())} of the bits of "
                f"{listing((self._links[index].name for index in np.flatnonzero(much)), 3)} went at an SINR below "
                "-10 dB, where TR 36.942 gives no rate. A real radio would need more power, or a narrower band."
            )


def cautions(world: World) -> list[str]:
    scenario = world.scenario
    return [
        *scenario.warnings,
        *_geometry(world),
        *_peaks(scenario),
        *_carriers(scenario),
        *_sample(scenario),
        *_resolution(scenario),
        *_events(scenario),
        *_stamps(scenario),
    ]


def _geometry(world: World) -> Iterator[str]:
    scenario = world.scenario
    duration_s = world.slots * scenario.settings.slot_s
    yield from world.own.geometry.warnings(duration_s, "link")
    if world.cross and not scenario.area:  # its own paths say the same, but for masts too far to matter
        yield from world.cross.geometry.warnings(duration_s, "interference at")
    modelled = zip(scenario.links, world.own.geometry.modelled, strict=True)
    placed = [link for link, used in modelled if used or (link.channel in world.channels and not link.gains)]
    for field, assumed in (("path_loss_model", "the uma model"), ("frequency_hz", "a carrier of 3.5 GHz")):
        if any(getattr(link, field) is None for link in placed):
            yield f"Path loss from geometry assumes {assumed}. Give {field} to choose."


def _peaks(scenario: Scenario) -> Iterator[str]:
    found = tables(scenario)
    peaks_w = totals(found.site, [cell.max_power_w for cell in found.cells], len(found.sites))
    asked = zip(found.sites, peaks_w.tolist(), strict=True)
    if over := [(site, peak_w) for site, peak_w in asked if peak_w > site.peak_w * 1.001]:
        site, peak_w = over[0]
        others = f", and so may {count(len(over) - 1, 'more site')}" if over[1:] else ""
        yield (
            f"Site {quote(site.name)} may radiate {si(peak_w, 'W')}, above its preset's peak of "
            f"{si(site.peak_w, 'W')}{others}. The preset's slope was used all the same. "
            "Lower max_power_w, or give it more chains."
        )


def _carriers(scenario: Scenario) -> Iterator[str]:
    links = scenario.links
    for label, group in labelled(links, "shared_carrier").items():
        if len(lone := [links[at].name for at in group if not links[at].site]) > 1:
            yield (
                f"{listing(lone, 3)} have no site, so each is alone on a carrier {quote(label)} of its own. "
                "Give them one site if they are scheduled on one."
            )
            break
    if any(link.site_chains and link.radio_type for link in links):
        yield "site_chains is a whole site's, and was divided among its radios. For each one's, give radio_chains."
    mixed, idle = [], []
    for site in scenario.sites() if any(link.shared_carrier or link.site_sleep_w for link in links) else ():
        shared = [bool(links[at].shared_carrier) for at in site.links]
        mixed += [site.name] * (any(shared) and not all(shared) and site.sleep_w < site.static_w)
        idle += [site.name] * (not any(shared) and any(links[at].site_sleep_w for at in site.links))
    if mixed:
        yield f"A link with no shared_carrier keeps its site awake, so there is no sleep at {listing(mixed, 3)}."
    if idle:
        yield f"site_sleep_w does nothing at {listing(idle, 3)}, for only a shared_carrier sleeps. Give the links one."


def _sample(scenario: Scenario) -> Iterator[str]:
    cells, empty = len(tables(scenario).cells), len(scenario.empty_cells)
    carried_bps = sum(link.target_bps or 0 for link in scenario.links)
    if scenario.area and carried_bps < (1 - SAME_SERVICE) * (wanted_bps := scenario.area.throughput_bps or 0):
        yield (
            f"A run carries {si(carried_bps, 'bit/s')} of the area's {si(wanted_bps, 'bit/s')}, for it loads no cell "
            f"beyond {percent(BUSIEST)}. `netalloc day` has no such limit."
        )
    if (area := scenario.area) and not area.throughput_bps and (cells - empty) * BUSIEST < area.load * cells:
        yield (
            f"Only {cells - empty:,} of the {cells:,} cells have a user, too few for a run to have a mean load of "
            f"{percent(area.load)}. Give more users, or a lower load."
        )


def _resolution(scenario: Scenario) -> Iterator[str]:
    """Delays and sleep count in whole slots, rounded against the policy."""
    slot_s, links = scenario.settings.slot_s, scenario.links
    slot = f"slots of {si(slot_s, 's')}"
    delays = [(link, whole_slots(link.max_delay_s, slot_s, up=False)) for link in links if link.max_delay_s]
    if lost := [link.name for link, slots in delays if not slots]:
        yield (
            f"The max_delay_s of {listing(lost, 3)} cannot be seen in {slot}. It is neither pursued nor met: "
            "use shorter slots."
        )
    if coarse := [link.name for link, slots in delays if 0 < slots < _FEW_SLOTS]:
        yield (
            f"The max_delay_s of {listing(coarse, 3)} is under {_FEW_SLOTS} {slot}. "
            "Waits count in whole slots and leave "
            "out the one in which a bit is sent, so a real wait may be a slot longer. Use shorter slots."
        )
    found: dict[str, None] = {}
    for carrier in scenario.carriers():
        for state in carrier.states:
            time_s, least = state.transition_time_s, max(whole_slots(state.transition_time_s, slot_s, up=True), 1)
            takes = f"The sleep state {quote(state.name)} takes {si(time_s, 's')}"
            if time_s > tables(scenario).cells[carrier.cell].signals.max_sleep_s:
                continue  # as in real cells, and the assumptions say so
            if time_s > carrier.max_sleep_s:
                found[f"{takes}, and max_sleep_s is {si(carrier.max_sleep_s, 's')}, so it is not used."] = None
            elif least > whole_slots(carrier.max_sleep_s, slot_s, up=False):
                found[
                    f"{takes}, and in {slot} it does not fit in max_sleep_s, so it is not used. Use shorter slots."
                ] = None
            elif least * slot_s > (1 + _MUCH) * time_s > 0:
                found[f"{takes}, but in {slot} it counts as {si(least * slot_s, 's')}. Use shorter slots."] = None
    yield from found
    relative = [link for link in links if (link.site_type or link.radio_type) in NR]
    scaled = {link.site for link in links if link.site and link.site_static_w is not None}
    if any(link.site_static_w is None and link.site not in scaled for link in relative):
        yield (
            "TR 38.864 gives no watts, so each of its units counts as 1 W a chain. Give site_static_w to set the scale."
        )


def _events(scenario: Scenario) -> Iterator[str]:
    slot_s, events = scenario.settings.slot_s, scenario.events
    if late := sum(event.start(slot_s) >= scenario.slots for event in events):
        yield f"The run ends before {late:,} of the {len(events):,} events. Give it more slots."
    slot = f"slots of {si(slot_s, 's')}"
    for event in events:
        if event.duration_s and abs(event.length(slot_s) * slot_s / event.duration_s - 1) > _MUCH:
            yield (
                f"The {event.kind} of {quote(event.link or event.site)} lasts {si(event.duration_s, 's')}, "
                f"but in {slot} it counts as {si(event.length(slot_s) * slot_s, 's')}. Use shorter slots."
            )
            break
    times = defaultdict(set)
    for event in events:
        if not (kind := KINDS[event.kind]).undone_by:
            at_s = event.start(slot_s) * slot_s if event.time_s is None else event.time_s
            family = kind if kind.presence is None else "presence"
            times[event.link or event.site, family, event.start(slot_s)].add(float(f"{at_s:.12g}"))
    if merged := dict.fromkeys(name for (name, _, _), stamps in times.items() if len(stamps) > 1):
        yield (
            f"Events of {listing(merged, 3)} fall together in {slot}, so what held between them is lost. "
            "Use shorter slots."
        )


def _stamps(scenario: Scenario) -> Iterator[str]:
    if step_s := scenario.ignored_step_s():
        yield (
            f"Samples are {si(step_s, 's')} apart, but each is played as a slot of "
            f"{si(scenario.settings.slot_s, 's')}, and energy follows the slot. Give --slot auto to follow the stamps."
        )
