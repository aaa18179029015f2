"""The Gymnasium environment is the simulator, and an agent can learn in it."""

import copy

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from netalloc import Event, InputError, hexagonal, simulate
from netalloc.envs import AllocationEnv
from sims.agent import trained
from sims.textbook import interference_channel
from tests.helpers import link, scenario, user

MIXED = scenario(
    link(link="bands", bands=2, budget_w=0.05, site="x", site_budget_w=0.2),
    user(link="queue", traffic="poisson", packet_bits=1000, max_delay_s=0.002),
    user(link="steady"),
    events=(Event(kind="outage", link="steady", slot=10, duration_slots=5),),
)
NETWORKS = pytest.mark.parametrize(
    ("network", "settings"),
    [
        (MIXED, {"range_db": 30}),
        (interference_channel(3), {"sees_present": True}),
        (hexagonal(3, 6, shared=True), {}),
    ],
)


def agent(observation, actions):
    """It depends on every figure observed."""
    return (np.arange(1, actions + 1) * float(np.abs(observation).sum()) % 1).astype(np.float32)


def episode(env, seed):
    observation, steps = env.reset(seed=seed)[0], []
    while not env.simulator.done:
        observation, *rest = env.step(agent(observation, env.action_space.shape[0]))
        assert observation in env.observation_space
        steps.append(rest)
    return steps


@NETWORKS
def test_gymnasium_accepts_it(network, settings):
    check_env(env := AllocationEnv(network, 20, **settings), skip_render_check=True)
    assert [step[2] for step in episode(env, 0)] == [False] * 19 + [True]


@NETWORKS
def test_an_episode_equals_simulate(network, settings):
    env = AllocationEnv(network, 60, **settings)
    steps = episode(env, 5)
    policy = env.as_policy(lambda observation: agent(observation, env.action_space.shape[0]), "caller")
    found = simulate(network, 60, 5, policy, best_fixed=False)
    assert env.simulator.result(best_fixed=False).summary() == found.summary()
    delivered_bps = np.mean([info["throughput_bps"] for *_, info in steps], axis=0)
    assert delivered_bps.sum() == pytest.approx(found.throughput_bps, rel=1e-5)
    if found.objective == "throughput":
        assert np.mean([step[0] for step in steps]) == pytest.approx(found.throughput_bps / 1e6)


def test_mean_costs_are_the_constraints_margins_and_the_reward_is_energy():
    env = AllocationEnv(scenario(link(budget_w=0.05, site="x", site_budget_w=0.2)), 50, penalty=0)
    steps, found = episode(env, 1), env.simulator.result(best_fixed=False)
    costs = {kind: np.mean([info["costs"][kind] for *_, info in steps]) for kind in found.constraints["kind"]}
    assert list(costs.values()) == pytest.approx(-found.constraints["margin"].to_numpy())
    assert np.mean([step[0] for step in steps]) == pytest.approx(-found.mean_power_w / 0.2)


def test_unseeded_episodes_differ_a_copy_carries_on_and_a_bad_action_is_named():
    env = AllocationEnv(MIXED, 20)
    assert env.reset()[1]["seed"] == 0 != env.reset()[1]["seed"]
    action = np.full(env.action_space.shape, 0.01)
    env.step(action)
    twin = copy.deepcopy(env)
    for _ in range(12):
        assert twin.step(action)[0].tolist() == env.step(action)[0].tolist()
    with pytest.raises(InputError, match="6 finite numbers"):
        env.step([np.nan] * 6)
    with pytest.raises(InputError, match="other numbers of links"):
        simulate(scenario(), 5, policy=env.as_policy(abs))


def test_an_agent_learns_to_beat_full_power():
    network = interference_channel(6)
    learnt = trained(AllocationEnv(network, 150, sees_present=True), episodes=12)
    ours, full = (simulate(network, 300, 99, one, best_fixed=False).throughput_bps for one in (learnt, "full-power"))
    assert ours > 1.3 * full


class Tiring:
    calls = 0

    def __call__(self, observation):
        self.calls += 1
        return [1 / self.calls]


def test_an_agent_with_a_memory_starts_each_run_afresh():
    policy = AllocationEnv(scenario(), 2).as_policy(Tiring())
    powers = [simulate(scenario(), 2, policy=policy, best_fixed=False).mean_power_w for _ in range(2)]
    assert powers == pytest.approx([0.15, 0.15])
