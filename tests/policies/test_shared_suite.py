"""What every causal policy must do. Baselines are given their settings, for fitting them is not causal."""

import numpy as np
import pytest

from netalloc import Controller, Event, InputError, Link, Policy, Profile, Trace, simulate
from netalloc.optimum import best_fixed
from tests.helpers import link, scenario, shadowing_db, triangle


class Own(Policy):
    def start(self):
        self.power_w = self.network.peak_w / 100

    def decide(self):
        return self.power_w

    def observe(self, feedback):
        behind = (feedback.rate_bps < feedback.need_bps)[self.network.link]
        self.power_w = np.minimum(self.power_w * np.where(behind, 1.05, 0.95), self.network.peak_w)


POLICIES = {
    "virtual-queue": ("virtual-queue", {}),
    "channel-aware": ("channel-aware", {}),
    "delayed reports": ("channel-aware", {"delay": 3}),
    "neely-yu": ("neely-yu", {"V": 20}),
    "with a margin": ("neely-yu", {"margin": 1}),
    "closed-loop": ("closed-loop", {"gain_db": 0.3}),
    "open-loop": ("open-loop", {"p0_dbm": -85, "alpha": 0.8}),
    "full-power": ("full-power", {}),
    "own": (Own, {}),
}
every_policy = pytest.mark.parametrize(("policy", "options"), POLICIES.values(), ids=POLICIES)
SLOTS = 700
EVERYTHING = scenario(
    link(link="bands", band_gains_db=(0, -4, -9), site="s", site_budget_w=0.003),
    link(link="slow", doppler_hz=20, site="s", fading="rician", k_factor_db=3),
    link(link="queue", traffic="poisson", packet_bits=1000, budget_w=0.002, fading="nakagami", nakagami_m=2),
    link(link="infeasible", path_loss_db=150),
    Link(link="car", distance_m=80, rx_vx_mps=30, target_bps=1e6, los=False),
    *(one.replace(link=f"shared {i}") for i, one in enumerate(triangle(0.4, "rayleigh")[0].links)),
    events=(
        Event(kind="outage", link="slow", slot=100, duration_slots=57),
        Event(kind="join", link="bands", slot=33),
        Event(kind="path-loss", link="shared 0", slot=300, step_db=3),
        Event(kind="target", link="queue", slot=300, target_bps=1e6),
        Event(kind="budget", site="s", slot=450, budget_w=0.001),
        Event(kind="leave", link="car", slot=601),
    ),
    price=Profile(times_s=[0, 0.05], values=[0.5, 1.5], period_s=0.1),
)


IN_TURNS = EVERYTHING.replace(
    links=tuple(
        one.replace(
            shared_carrier="c", site_static_w=0.1, site_sleep_w=0.01, band_gains_db=None, bands=one.band_count
        ).replace(bands=3 if one.site else one.band_count)
        for one in EVERYTHING.links
    )
)
SLEEPY = IN_TURNS.replace(
    links=tuple(
        one.replace(
            site_type="nr-cat1", site_sleep_w=None, traffic="poisson", max_delay_s=0.03, packet_bits=1000
        ).replace(target_bps=one.target_bps / 10)
        for one in IN_TURNS.links
    )
)
_SLEEP = {"virtual-queue": ("virtual-queue", {}), "idle-timer": ("idle-timer", {"idle_s": 0.001})}
_TAKE_TURNS = {name: POLICIES[name] for name in ("channel-aware", "neely-yu", "own")} | {"micro": ("micro-sleep", {})}
everywhere = pytest.mark.parametrize(
    ("network", "policy", "options"),
    [
        *((EVERYTHING, *one) for one in POLICIES.values()),
        *((IN_TURNS, *one) for one in _TAKE_TURNS.values()),
        *((SLEEPY, *one) for one in _SLEEP.values()),
    ],
    ids=[*POLICIES, *(f"{name}, in turns" for name in _TAKE_TURNS), *(f"{name}, asleep" for name in _SLEEP)],
)


def run(network, policy, options, **settings):
    return simulate(
        network, policy=policy, options=options, record=True, best_fixed=False, **{"slots": SLOTS} | settings
    )


_RUNS, _DIAGNOSES = {}, {}


@pytest.fixture(autouse=True)
def _one_diagnosis(monkeypatch):
    """Why a target is missed is slow to find, and no policy's affair. The default's runs still find it each time."""
    find = best_fixed.find

    def known(run, unreachable, full_bps, throughput, **rest):
        scenario = run.world.scenario
        key = id(scenario.links), len(scenario.events), scenario.settings.seed, run.network.throughput
        is_shared = any(scenario.links is one.links for one in (EVERYTHING, IN_TURNS, SLEEPY))
        if not is_shared or key not in _DIAGNOSES or scenario.settings.policy == "virtual-queue":
            _DIAGNOSES[key] = find(run, unreachable, full_bps, throughput, **rest)
        return _DIAGNOSES[key]

    monkeypatch.setattr(best_fixed, "find", known)


def usual_run(network, policy, options):
    if (key := (id(network), policy, repr(options))) not in _RUNS:
        _RUNS[key] = run(network, policy, options)
    return _RUNS[key]


@every_policy
@pytest.mark.parametrize("objective", ["energy", "throughput"])
def test_powers_stay_in_the_box_and_absent_links_are_silent(policy, options, objective):
    power_w = run(EVERYTHING, policy, options, objective=objective).record.power_w
    peak_w = [one.max_power_w / one.band_count for one in EVERYTHING.links for _ in range(one.band_count)]
    assert ((power_w >= 0) & (power_w <= peak_w)).all()
    assert not power_w[:33, :3].any()
    assert not power_w[100:157, 3].any()
    assert not power_w[601:, 6].any()
    assert power_w[200].any()


@every_policy
@pytest.mark.parametrize("cut", [0, 1, 5, 333])
def test_later_channels_never_change_an_earlier_decision(policy, options, cut):
    snr_db = shadowing_db(SLOTS, 0)
    changed = np.concatenate([snr_db[:cut], snr_db[cut:] - 15])
    one, other = (
        run(scenario(link(trace=Trace(snr_db=x), target_bps=1e6)), policy, options).record for x in (snr_db, changed)
    )
    assert one.power_w[: cut + 1].tolist() == other.power_w[: cut + 1].tolist()
    assert (one.power_w != other.power_w).any() == (policy not in ("open-loop", "full-power"))


@every_policy
def test_a_coming_event_never_changes_an_earlier_decision(policy, options):
    fewer = EVERYTHING.model_copy(update={"events": EVERYTHING.events[:2]})
    one, other = usual_run(EVERYTHING, policy, options).record.power_w, run(fewer, policy, options).record.power_w
    assert one[:300].tolist() == other[:300].tolist()


@every_policy
def test_a_seed_reproduces_a_run_and_another_does_not(policy, options):
    first = usual_run(EVERYTHING, policy, options).summary()
    again, other = (run(EVERYTHING, policy, options, seed=seed).summary() for seed in (0, 1))
    assert first == again
    assert first["throughput_bps"] != other["throughput_bps"]


@everywhere
def test_block_length_changes_nothing(network, policy, options):
    usual = usual_run(network, policy, options)
    for block_slots in (1, 7, 256) if network is EVERYTHING else (7,):  # the others take long to judge
        other = run(network, policy, options, block_slots=block_slots)
        assert np.array_equal(usual.record.power_w, other.record.power_w)
        assert usual.summary() == other.summary()
        assert usual.link_series().equals(other.link_series())


@everywhere
def test_the_live_loop_decides_as_the_engine_does_across_a_restart(network, policy, options):
    record, own = usual_run(network, policy, options).record, None if isinstance(policy, str) else policy
    controller, prices = (
        Controller(network, policy, horizon=SLOTS, options=options),
        EVERYTHING.price.at(np.arange(SLOTS), 1e-3),
    )
    for t in range(SLOTS):
        if t in (3, 120, 470):
            controller = Controller.from_json(controller.to_json(), network, own)
        assert controller.decide().tolist() == record.chosen_w[t].tolist()
        rate_bps = controller.observe(
            record.gain[t], record.interference_w[t], arrivals_bps=record.need_bps[t], price=prices[t]
        )
        assert rate_bps.tolist() == record.rate_bps[t].tolist()


@pytest.mark.parametrize(
    ("decision", "message"), [([1, 2], "must return 1 powers"), (5, "between 0 and 0.2"), (np.nan, "nan W")]
)
def test_a_users_policy_is_held_to_the_box(decision, message):
    class Wild(Policy):
        def decide(self):
            return decision

    with pytest.raises(InputError, match=message):
        simulate(scenario(), 10, policy=Wild)
