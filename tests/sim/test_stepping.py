"""A simulator that its caller steps is the one that `simulate` runs."""

from copy import deepcopy

import numpy as np
import pytest

from netalloc import Controller, Decision, Event, InputError, Simulator, load_example, simulate
from netalloc.files.scenarios.examples import example_paths
from tests.helpers import link, scenario, user

SLOTS = 300
FIGURES = ["mean_power_w", "energy_j", "throughput_bps", "duration_s"]


def drive(simulator, controller, stop=None):
    while not simulator.done and simulator.slot != stop:
        heard = simulator.step(controller.decision())
        controller.observe(heard.gain, heard.interference_w, arrivals_bps=heard.need_bps, price=heard.price)


def assert_same(one, other):
    assert [getattr(one, name) for name in FIGURES] == pytest.approx(
        [getattr(other, name) for name in FIGURES], rel=1e-9
    )
    assert (one.all_met, one.cost or 0) == (other.all_met, pytest.approx(other.cost or 0))
    assert np.allclose(one.record.power_w, other.record.power_w, rtol=1e-9, atol=0)
    assert one.constraints["achieved"].tolist() == pytest.approx(other.constraints["achieved"].tolist(), rel=1e-9)


@pytest.mark.parametrize("name", example_paths())
def test_stepping_an_example_gives_what_simulate_does_and_so_does_a_copy(name):
    example = load_example(name)
    simulator, controller = (
        Simulator(example, SLOTS, seed=3, record=True),
        Controller(example.with_settings(seed=3), horizon=SLOTS),
    )
    drive(simulator, controller, stop=123)
    twins = deepcopy((simulator, controller))
    expected = simulate(example, SLOTS, seed=3, record=True, best_fixed=False)
    for one, its_controller in ((simulator, controller), twins):
        drive(one, its_controller)
        assert_same(one.result(best_fixed=False), expected)


@pytest.mark.parametrize("fading", [{"doppler_hz": 30}, {"fading": "nakagami", "nakagami_m": 2}, {"fading": "uniform"}])
def test_a_copy_has_channels_and_events_of_its_own(fading):
    events = [
        Event(kind="path-loss", link="1", slot=40, step_db=9),
        Event(kind="outage", link="2", slot=60, duration_slots=9),
    ]
    network = scenario(link(**fading), user(traffic="poisson", **fading), events=events)
    simulator = Simulator(network, 100, record=True)
    for _ in range(20):
        simulator.step(0.2)
    twin = deepcopy(simulator)
    for one in (simulator, twin):
        while not one.done:
            one.step(0.2)
        assert_same(one.result(), simulate(network, 100, policy="full-power", record=True))


def test_reset_meets_the_same_channels_unless_it_is_given_a_seed():
    simulator = Simulator(scenario(), 5)
    first = simulator.step(0.1).gain
    assert simulator.reset().peak_w.tolist() == [0.2]
    assert (simulator.slot, simulator.step(0.1).gain) == (0, first)
    simulator.reset(seed=1)
    assert simulator.step(0.1).gain == simulate(scenario(), 5, seed=1, record=True).record.gain[0] != first


def test_misuse_is_named_and_changes_nothing():
    simulator = Simulator(scenario(user(), user()), 2)
    for decision, message in ((1.0, "between 0 and 0.2"), (Decision(0.1, share=0.6), r"sum to 1\.2")):
        with pytest.raises(InputError, match=message):
            simulator.step(decision)
    simulator.step(0.2)
    with pytest.raises(InputError, match="Only 1 of the 2 slots"):
        simulator.result()
    simulator.step(0.2)
    with pytest.raises(InputError, match="All 2 slots"):
        simulator.step(0.2)
    assert simulator.result().energy_j == simulate(scenario(user(), user()), 2, policy="full-power").energy_j


def test_the_caller_cannot_change_the_rules():
    simulator = Simulator(scenario(), slots=10)
    for array in (simulator.network.peak_w, simulator.network.target_bps):
        with pytest.raises(ValueError, match="read-only"):
            array *= 5
    with pytest.raises(InputError):
        simulator.step(np.array([0.1j]))
