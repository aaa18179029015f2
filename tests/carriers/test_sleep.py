"""Sleep states and delays, recomputed from recorded runs and set against queueing theory."""

from itertools import groupby

import numpy as np
import pytest

from netalloc import (
    Controller,
    Decision,
    Event,
    InputError,
    Policy,
    SiteType,
    SleepState,
    load_scenario,
    save_scenario,
    simulate,
)
from netalloc.studies.curves import energy_against_delay
from sims.delay import sleepy_cell
from tests.helpers import link, noise_w, scenario

STATES = {1: (25, 6, 0.09), 2: (1, 50, 1.0)}  # watts, slots and joules: TR 38.864's category 1


def sleeper(**fields):
    return link(**{"site": "s", "shared_carrier": "a", "site_type": "nr-cat1", "traffic": "poisson"} | fields)


def cell(delay_s, load=0.1, slots=10_000, **fields):
    return sleepy_cell(2, load, max_delay_s=delay_s, **fields).with_settings(slots=slots)


def on_time(arrived, offered, longest, buffer=np.inf):
    """Follows each slot's bits through a queue. Those that are left, and not yet late, count neither way."""
    queue, good, bad = [], 0.0, 0.0
    for slot, (bits, room) in enumerate(zip(arrived, offered, strict=True)):
        admitted = min(bits, buffer + room - sum(batch[1] for batch in queue))
        bad += bits - admitted
        queue.append([slot, admitted])
        while queue and room > 0:
            sent = min(queue[0][1], room)
            good, bad = (good + sent, bad) if slot - queue[0][0] <= longest else (good, bad + sent)
            queue[0][1], room = queue[0][1] - sent, room - sent
            queue = queue[1:] if queue[0][1] <= 0 else queue
    return good / (good + bad + sum(bits for slot, bits in queue if len(arrived) - slot > longest))


class Restless(Policy):
    """Asks for any sleep at any time, and always wants to send."""

    def start(self):
        self.rng = np.random.default_rng(0)
        self.depth = 0

    def decide(self):
        self.depth = self.rng.integers(3) if self.rng.random() < 0.03 else self.depth
        return Decision(power_w=self.network.peak_w, sleep=self.depth)


@pytest.mark.parametrize(
    ("policy", "options"),
    [(None, {}), ("idle-timer", {"idle_s": 0.002}), ("fixed-cycle", {"sleep_s": 0.03}), (Restless, {})],
)
def test_time_and_energy_in_every_state_add_up(policy, options):
    links = [sleeper(target_bps=5e4, max_delay_s=0.07, buffer_bits=3e4, max_sleep_s=0.08), sleeper(target_bps=1e5)]
    result = simulate(scenario(*links), 6000, policy=policy, options=options, record=True, best_fixed=False)
    record, row = result.record, result.carriers.iloc[0]
    depth, awake = record.sleep[:, 0], record.share.sum(axis=1)
    sleeps = [(state, len(list(slots))) for state, slots in groupby(depth)]
    assert not (awake[depth > 0].any() or record.rate_bps[depth > 0].any())
    assert all(slots >= STATES[state][1] for state, slots in sleeps[:-1] if state)
    assert 0 < max(len(list(slots)) for asleep, slots in groupby(depth > 0) if asleep) <= 80

    expected = {"awake": (awake.sum() / 1e3, 145), "micro_sleep": ((1 - awake)[depth == 0].sum() / 1e3, 55)}
    expected |= {
        f"{name}_sleep": ((depth == at).sum() / 1e3, STATES[at][0]) for at, name in ((1, "light"), (2, "deep"))
    }
    for name, (time_s, power_w) in expected.items():
        assert (row[f"{name}_s"], row[f"{name}_energy_j"]) == pytest.approx((time_s, time_s * power_w))
    transitions_j, radiating_j = (
        sum(STATES[state][2] for state, _ in sleeps if state),
        135 / 0.2 * record.power_w.sum() / 1e3,
    )
    assert sum(time_s for time_s, _ in expected.values()) == pytest.approx(6)
    assert row["transition_energy_j"] == pytest.approx(transitions_j)
    total_j = sum(time_s * power_w for time_s, power_w in expected.values()) + transitions_j + radiating_j
    assert (result.energy_j, row["energy_j"], 6 * result.sites["drawn_power_w"][0]) == pytest.approx((total_j,) * 3)
    assert result.links["on_time"][0] == pytest.approx(
        on_time(record.need_bps[:, 0] / 1e3, record.rate_bps[:, 0] / 1e3, 70, 3e4)
    )


def test_waking_takes_the_last_half_of_the_transition():
    class Napper(Policy):
        slot = 0

        def decide(self):
            return Decision(power_w=0.0, sleep=2 * (self.slot < 100) + (self.slot == 200))

        def observe(self, feedback):
            self.slot += 1

    depth = simulate(scenario(sleeper()), 300, policy=Napper, record=True, best_fixed=False).record.sleep[:, 0]
    assert [(state, len(list(slots))) for state, slots in groupby(depth)] == [(2, 125), (0, 75), (1, 6), (0, 94)]


def test_a_fixed_cycle_waits_as_a_queue_with_vacations_does():
    """Pollaczek and Khinchine's wait, half a vacation, and half the packet's own time, less half a slot."""
    rate_bps, vacation, service, load = 1e6 * np.log2(1 + 0.2e-10 / noise_w()), 150, 20, 0.3
    one = sleeper(fading="none", target_bps=load * rate_bps, packet_bits=service * rate_bps / 1e3)
    result = simulate(
        scenario(one), 1_000_000, policy="fixed-cycle", options={"sleep_s": vacation / 1e3}, best_fixed=False
    )
    wait = load * service / (2 * (1 - load)) + vacation / 2 + service / 2 - 0.5
    assert result.links["mean_delay_s"][0] == pytest.approx(wait / 1e3, rel=0.02)


@pytest.mark.parametrize(("delay_s", "idle_w"), [(0.02, 25 + 90 / 20), (0.1, 1 + 1000 / 100)])
def test_the_default_beats_the_cycle_and_neither_beats_the_bound(delay_s, idle_w):
    result = simulate(cell(delay_s, traffic="steady"))
    cycle = result.baselines["fixed-cycle"]
    assert (result.all_met, cycle.all_met) == (True, True)
    assert cycle.energy_j / 10 == pytest.approx(0.1 * 280 + 0.9 * idle_w, rel=0.06)
    assert result.least_energy_j < result.energy_j < cycle.energy_j


def test_the_bound_is_reached_where_nothing_is_unknown():
    result = simulate(scenario(sleeper(traffic=None, fading="none")), 20_000)
    assert result.all_met
    assert 1 < result.energy_j / result.least_energy_j < 1.02


def test_more_delay_never_costs_more():
    frame = energy_against_delay(cell(0.02, slots=4000), delays_s=(0.005, 0.02, 0.1))
    drawn = frame.pivot_table("drawn_power_w", "max_delay_s", "policy")
    assert drawn["virtual-queue"].is_monotonic_decreasing
    assert (drawn["idle-timer"] <= drawn["micro-sleep"]).all()
    assert (drawn.idxmin(axis=1) == "lower bound").all()


def test_tight_and_loose_delays_and_no_traffic_share_a_carrier():
    links = [
        sleeper(target_bps=1e5, packet_bits=500, max_delay_s=0.01),
        sleeper(max_delay_s=0.3),
        sleeper(traffic=None),
    ]
    result = simulate(scenario(*links), best_fixed=False)
    assert result.all_met
    assert result.carriers["light_sleep_s"][0] > 2


@pytest.mark.parametrize("packet_bits", [320, 4e6])
def test_small_packets_and_large_files(packet_bits):
    wide = {"bandwidth_hz": 1e8, "max_power_w": 40, "path_loss_db": 110, "target_bps": 2e7}
    result = simulate(scenario(sleeper(packet_bits=packet_bits, max_delay_s=0.1, **wide)), 30_000)
    assert result.all_met
    assert result.energy_j < 1.02 * result.baselines["fixed-cycle"].energy_j


def test_the_throughput_in_a_transfer_is_its_size_over_its_time():
    one = link(
        traffic="poisson", fading="none", packet_bits=1e5, target_bps=2e4
    )  # ten slots and a bit, seldom two at once
    result = simulate(scenario(one), 50_000, policy="full-power", best_fixed=False)
    assert result.links["transfer_bps"][0] == pytest.approx(1e5 / 0.011, rel=0.01)


@pytest.mark.parametrize("traffic", ["poisson", "steady"])
def test_a_link_with_its_own_spectrum_keeps_a_delay(traffic):
    result = simulate(scenario(link(traffic=traffic, packet_bits=2000, max_delay_s=0.005)), record=True)
    record = result.record
    assert on_time(record.need_bps[:, 0] / 1e3, record.rate_bps[:, 0] / 1e3, 5) >= 0.95
    assert (result.all_met, result.ratio_to_best_fixed < 1.1) == (True, True)

    best_w = result.best_fixed_powers["power_w"][0]

    class Fixed(Policy):
        def decide(self):
            return factor * best_w

    for factor in (1, 0.99):
        assert simulate(result.scenario, policy=Fixed, best_fixed=False).all_met == (factor == 1)


def test_a_delay_that_full_power_cannot_give_is_unreachable():
    result = simulate(scenario(sleeper(packet_bits=1e5, max_delay_s=0.004, fading="none", target_bps=2e5)))
    row = result.constraints.iloc[1]
    assert (row["kind"], row["status"]) == ("delay", "unreachable")
    assert row["possible_on_time"] == pytest.approx(5 * 9.96e3 / 1e5, rel=0.05)


def test_slots_that_are_too_long_are_not_passed_off():
    result = simulate(scenario(sleeper(max_delay_s=0.02)).with_settings(slot_s=1), 2000)
    assert result.constraints["status"].tolist() == ["met", "unresolved"]
    assert result.carriers[["light_sleeps", "deep_sleeps"]].sum().tolist() == [0, 0]
    assert sum("Use shorter slots" in warning or "use shorter slots" in warning for warning in result.warnings) == 3
    assert "max_sleep_s is 160 ms" in " ".join(simulate(scenario(sleeper(site_type="nr-cat2")), 10).warnings)


def test_later_arrivals_never_change_an_earlier_decision():
    network, record = cell(0.02), simulate(cell(0.02, slots=600), record=True, best_fixed=False).record

    def decisions(cut):
        controller = Controller(network, horizon=600)
        for slot in range(600):
            yield np.concatenate(controller.decision()).tolist()
            controller.observe(record.gain[slot], arrivals_bps=record.need_bps[slot] * (1 if slot < cut else 3))

    usual, other = list(decisions(600)), list(decisions(300))
    assert (usual[:301] == other[:301], usual[301:] == other[301:]) == (True, False)


@pytest.mark.parametrize(("name", "drawn"), [("nr-cat1", (55, 145, 280)), ("nr-cat2", (5.5, 16.1, 32))])
def test_the_presets_follow_the_report(name, drawn):
    for static_w, unit_w in ((None, 1), (10 * drawn[1], 10)):
        site = scenario(sleeper(site_type=name, site_static_w=static_w)).sites()[0]
        assert (site.sleep_w, site.static_w, site.static_w + 0.2 * site.slope) == pytest.approx(
            np.multiply(drawn, unit_w)
        )
        assert site.states[1].power_w == pytest.approx(unit_w)


OWN = """links = "links.csv"
[site_types.Mine]
static = "2 W"
sleep = "500 mW"
slope = 3
[[site_types.Mine.states]]
name = "off"
power = "{}"
transition_time = "10 ms"
transition_energy = "2 mJ"
"""


def test_a_site_type_of_ones_own(write, tmp_path):
    write("path_loss_db,target_kbps,shared_carrier,site_type\n100,100,a,mine\n")
    loaded = load_scenario(write(OWN.format("1 mW"), "own.toml"))
    off = SleepState(name="off", power_w=1e-3, transition_time_s=0.01, transition_energy_j=2e-3)
    assert loaded.links[0].site_type == SiteType(name="Mine", static_w=2, sleep_w=0.5, slope=3, states=[off])
    save_scenario(loaded, tmp_path / "saved.toml")
    assert load_scenario(tmp_path / "saved.toml").links == loaded.links
    assert simulate(loaded, best_fixed=False).carriers["off_sleep_s"][0] > 9.5
    with pytest.raises(InputError, match=r"\[site_types.Mine\].*must draw ever less"):
        load_scenario(write(OWN.format("1 W"), "bad.toml"))


def test_the_cycle_is_the_cheapest_and_not_merely_the_longest():
    result = simulate(scenario(sleeper(target_bps=1e4, packet_bits=300, max_sleep_s=100), sleeper(traffic=None)))
    for sleep_s in (0.1, 1, 4):
        other = simulate(result.scenario, policy="fixed-cycle", options={"sleep_s": sleep_s}, best_fixed=False)
        assert other.all_met
        assert result.baselines["fixed-cycle"].energy_j <= other.energy_j * 1.002
    assert result.all_met


@pytest.mark.parametrize("event", [{"kind": "leave"}, {"kind": "outage", "duration_slots": 600}])
def test_the_carrier_goes_back_to_sleep_after_an_event(event):
    usual = scenario(*(sleeper(link=name, target_bps=3e5, max_delay_s=0.08) for name in "ab"))
    one, other = (
        simulate(usual.replace(events=events), 20_000, best_fixed=False).energy_j
        for events in ((), (Event(link="a", slot=3000, **event),))
    )
    assert other < 1.1 * one


@pytest.mark.parametrize("carrier", [{}, {"shared_carrier": "a", "site_type": "nr-cat1"}])
def test_a_delay_is_kept_through_slow_fades(carrier):
    one = link(traffic="poisson", packet_bits=1000, target_bps=1e6, doppler_hz=5, max_delay_s=0.005, **carrier)
    assert simulate(scenario(one), 30_000, best_fixed=False).all_met
