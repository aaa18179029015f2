"""The field's baselines against published figures and closed forms, and what a policy may see of the present."""

import numpy as np
import pytest

from netalloc import (
    Controller,
    Decision,
    Event,
    InputError,
    Policy,
    Simulator,
    compare,
    from_gains,
    hexagonal,
    simulate,
)
from netalloc.report import tables
from sims.textbook import best_of_bps_hz, cell, interference_channel, rayleigh_link
from tests.helpers import link, scenario, triangle, user

GAINS = np.random.default_rng(0).exponential(size=(40, 3, 3))


def run(network, slots, policy, **settings):
    return simulate(network, slots, policy=policy, best_fixed=False, **settings)


def test_wmmse_gives_the_published_sum_rate():
    assert run(interference_channel(10), 1200, "wmmse").throughput_bps == pytest.approx(2.84e6, rel=0.02)


def test_wmmse_silences_a_weak_link_that_harms_a_strong_one():
    network = from_gains([[100, 50], [0.1, 1]], noise_w=1, max_power_w=1, fading="none", objective="throughput")
    assert run(network, 2, "wmmse").links["mean_power_w"].tolist() == pytest.approx([1, 0], abs=1e-4)


@pytest.mark.parametrize(
    ("network", "figure"),
    [
        (rayleigh_link(2), "mean_power_w"),
        (
            scenario(link(target_bps=None, budget_w=0.002, bands=2)).with_settings(objective="throughput", slots=6000),
            "throughput_bps",
        ),
    ],
)
def test_drift_plus_penalty_is_near_water_filling(network, figure):
    ours, limit = (run(network, None, policy) for policy in ("drift-plus-penalty", "water-filling"))
    assert ours.all_met
    assert getattr(ours, figure) == pytest.approx(getattr(limit, figure), rel=0.02)


def test_drift_plus_penalty_finds_the_water_level_of_a_low_rate_and_of_a_step_in_path_loss():
    found, limit = (run(rayleigh_link(0.1), 4000, policy) for policy in ("drift-plus-penalty", "water-filling"))
    assert found.all_met
    assert found.mean_power_w < 1.1 * limit.mean_power_w
    stepped = rayleigh_link(1).replace(events=(Event(kind="path-loss", link="1", slot=1500, step_db=10),))
    assert run(stepped, 2000, "drift-plus-penalty").all_met


def test_drift_plus_penalty_repays_an_outage_and_is_not_misled_by_its_first_fade():
    outage = Event(kind="outage", slot=200, link="a", duration_slots=100)
    assert run(scenario(link(link="a", traffic="steady")).replace(events=(outage,)), 800, "drift-plus-penalty").all_met
    gains = np.random.default_rng(1).exponential(size=(400, 1, 1))
    gains[0] = 1e-4
    faded = from_gains(gains, noise_w=1, max_power_w=1000, target_bps=1e6)
    ours, limit = (run(faded, None, policy).mean_power_w for policy in ("drift-plus-penalty", "water-filling"))
    assert ours < 1.25 * limit


def test_links_that_take_turns_must_not_hear_the_silent_ones():
    network = interference_channel(4)
    with pytest.raises(InputError, match="faded_interferers"):
        run(network.replace(links=[one.replace(faded_interferers=1) for one in network.links]), 5, "round-robin")


def test_drift_plus_penalty_finds_the_least_powers_of_interfering_links():
    network, least_w = triangle(0.3)
    options = {"V": np.sqrt(800), "margin": 0, "tolerance": 1e-6}
    found = run(network, 800, "drift-plus-penalty", options=options, record=True)
    assert found.record.power_w[-1] == pytest.approx(least_w, rel=0.01)


def test_proportional_fair_gives_the_best_of_k_and_round_robin_takes_turns():
    assert run(cell(4), 3000, "proportional-fair").throughput_bps == pytest.approx(1e6 * best_of_bps_hz(4), rel=0.02)
    for network in (cell(4), interference_channel(4)):
        assert run(network, 8, "round-robin", record=True).record.share.tolist() == 2 * np.eye(4).tolist()


def test_proportional_fair_gives_a_far_user_its_time_and_an_empty_buffer_none():
    idle = user(traffic="poisson", target_bps=1e-3, packet_bits=1e6)
    found = run(scenario(user(), user(path_loss_db=110), idle), 1000, "proportional-fair")
    assert found.links["share"].tolist() == pytest.approx([0.5, 0.5, 0], abs=0.05)


class Spy(Policy):
    def start(self):
        self.before, self.after = [], []

    def decide(self):
        if self.sees_present:
            self.before.append(self.network.gain_matrix(self.csi))
        return self.network.peak_w

    def observe(self, feedback):
        self.after.append(self.network.gain_matrix(feedback))
        type(self).last = self


def test_the_present_the_feedback_and_the_record_hold_the_slots_own_matrix():
    seeing = type("Seeing", (Spy,), {"sees_present": True})
    found = run(from_gains(GAINS, noise_w=1), None, seeing, record=True, block_slots=7)
    for matrices in (seeing.last.before, seeing.last.after, found.record.gain_matrix()):
        assert np.array(matrices) == pytest.approx(GAINS, rel=1e-12)
    assert found.summary()["sees_present"]
    simulator = Simulator(from_gains(GAINS, noise_w=1), slots=1)
    assert simulator.network.gain_matrix(simulator.csi()) == pytest.approx(GAINS[0])
    simulator.step(0)
    assert simulator.result(best_fixed=False).sees_present


def test_a_recorded_matrix_explains_the_interference_on_shared_carriers():
    network = hexagonal(3, 6, shared=True)
    network = network.replace(links=[one.replace(faded_interferers=1) for one in network.links])
    record = run(network, 5, "full-power", record=True).record
    heard_w = np.einsum("tij,tj->ti", record.gain_matrix(), record.power_w) - record.gain * record.power_w
    assert heard_w[1:] == pytest.approx(record.interference_w[1:], rel=1e-6, abs=0)


def test_the_present_is_shown_only_to_a_policy_that_declares_it_and_tables_mark_that():
    with pytest.raises(InputError, match="sees_present"):
        run(scenario(), 5, type("Peek", (Spy,), {"play": lambda self, block: block.csi()}))
    with pytest.raises(InputError, match="before it decides"):
        Controller(scenario(), "wmmse")
    found = compare(interference_channel(2), ["full-power", "wmmse"], seeds=1, slots=30)
    shown = tables.comparison(found.table, found.metric, found.baseline)
    assert shown[["Rank", "Policy"]].to_numpy().tolist() == [["1", "wmmse †"], ["2", "full-power"]]
    assert "future" not in " ".join(found.notes)


class Level(Policy):
    class Options(Policy.Options):
        level: float = 1.0
        mask: np.ndarray | None = None

    slots_seen = 0

    def decide(self):
        self.slots_seen += 1
        assert self.slots_seen <= 5
        return self.network.peak_w * self.options.level * (1 if self.options.mask is None else self.options.mask)


def test_compare_keeps_instances_pairs_and_namesakes():
    policies = [Level, Level(level=0.5), (Level, {"level": 0.25}), Level(mask=np.array([0.1])), Level]
    found = compare(scenario(), policies, seeds=2, slots=5).runs.groupby("policy", sort=False)["mean_power_w"].mean()
    labels = ["Level", "Level (level=0.5)", "Level (level=0.25)", "Level #2", "Level #3"]
    assert found.to_dict() == pytest.approx(dict(zip(labels, [0.2, 0.1, 0.05, 0.02, 0.2], strict=True)))
    found = compare(scenario(), {"a": Level, "b": Level}, seeds=1, slots=5, options={"b.level": 0.5}, baseline="b")
    assert found.runs["mean_power_w"].tolist() == pytest.approx([0.2, 0.1])


def test_options_may_be_anything_and_the_numbers_are_kept():
    found = run(scenario(), 5, Level(level=0.5), options={"mask": np.array([0.5])})
    assert (found.mean_power_w, found.scenario.settings.options) == (pytest.approx(0.05), {"level": 0.5})
    with pytest.raises(InputError, match="Did you mean 'level'"):
        Level(levle=1)


def test_float32_may_pass_a_limit_by_its_rounding_alone():
    simulator = Simulator(scenario(user(), user(), user()), slots=2)
    feedback = simulator.step(Decision(np.full(3, 0.2, np.float32), np.full(3, 1 / 3, np.float32)))
    assert (feedback.power_w.tolist(), feedback.share.sum()) == ([0.2] * 3, pytest.approx(1, abs=1e-12))
    with pytest.raises(InputError, match="between 0 and"):
        simulator.step(np.full(3, 0.2001, np.float32))


def test_observe_warns_that_it_assumes_no_interference():
    with pytest.warns(UserWarning, match="no interference_w"):
        Controller(triangle(0.3)[0], "full-power").observe([1e-10] * 3)
