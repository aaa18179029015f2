"""A small agent learns, by REINFORCE, which links of an interference channel to switch on. It needs Gymnasium."""

import time

import numpy as np
from scipy.special import expit

from netalloc import Policy, compare
from netalloc.arrays import Floats
from netalloc.envs import AllocationEnv
from netalloc.envs.view import Observation
from sims import output
from sims.textbook import SEED, interference_channel


def features(env: AllocationEnv, observation: Observation) -> Floats:
    """A row for each link: its own gain, that against the best link's, and the interference it would hear and cause."""
    own, cross = (10 ** (6.0 * observation[env.parts[part]]) for part in ("gain", "cross_gain"))
    network, links = env.network, len(own)
    heard, caused = cross.reshape(links, -1).mean(axis=1), np.bincount(network.cross_source, cross) / (links - 1)
    return np.stack([np.ones(links), own - 1, own / own.max() - 0.5, heard - 1, caused - 1], axis=1)


def trained(env: AllocationEnv, episodes: int, seed: int = 0) -> Policy:
    """All links share the weights of one logistic unit."""
    rng, weights, squares = np.random.default_rng(seed), np.zeros(5), np.full(5, 1e-12)
    for episode in range(episodes):
        (observation, _), over, scores, rewards = env.reset(seed=seed + episode), False, [], []
        while not over:
            seen = features(env, observation)
            on = rng.random(len(seen)) < (chance := expit(seen @ weights))
            observation, reward, _, over, _ = env.step(on)
            scores.append((on - chance) @ seen)
            rewards.append(reward)
        gradient = (np.array(rewards) - np.mean(rewards)) @ np.array(scores)
        squares += gradient**2
        weights += gradient / np.sqrt(squares)  # AdaGrad
    return env.as_policy(lambda observation: features(env, observation) @ weights > 0, "agent")


if __name__ == "__main__":
    scenario, start = interference_channel(10), time.perf_counter()
    agent = trained(AllocationEnv(scenario, slots=250, sees_present=True), episodes=120)
    print(f"Trained in {time.perf_counter() - start:.0f} s.\n")
    found = compare(scenario.with_settings(seed=SEED), ["full-power", agent, "wmmse"], seeds=3, slots=1000)
    output.table("agent", found.table[["policy", "throughput_bps", "throughput_bps_ci95", "difference"]])
