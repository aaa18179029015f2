"""Gymnasium's interface to `Simulator`."""

from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from netalloc.envs.view import Agent, AgentPolicy, Observation, View
from netalloc.errors import InputError, quote
from netalloc.files.scenarios.named import ScenarioLike, as_scenario
from netalloc.model.scenario import Objective
from netalloc.oco.checks import finite
from netalloc.radio.power import above_sleep_w
from netalloc.sim.policy import Policy
from netalloc.simulator import Simulator


class AllocationEnv(gymnasium.Env[Observation, ArrayLike]):
    """A step is a slot, and an episode a run of `slots`. docs/research.md defines each figure.

    An action is from 0 to 1, and is clipped to that: each band's power over its peak, and then the share of the slot
    of each link on a shared carrier. With `range_db`, power is linear in dB instead, over that range below the peak.
    An observation is from -1 to 1, and `parts` names its slices. It has the last slot's gains, or with `sees_present`
    those of the slot to be decided. The reward is the objective, less `penalty` times the costs that are above 0.
    `info["costs"]` has each constraint's cost, by kind. `simulator.result()` judges a finished episode,
    and `network` is what a policy would see.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        slots: int | None = None,
        objective: Objective | None = None,
        *,
        sees_present: bool = False,
        penalty: float = 1.0,
        range_db: float | None = None,
    ) -> None:
        if range_db is not None and not finite("range_db", range_db, (1,))[0] > 0:
            raise InputError(f"range_db must be above 0, not {quote(range_db)}.")
        scenario = as_scenario(scenario)
        self.simulator, self._first_seed = Simulator(scenario, slots, objective=objective), scenario.settings.seed
        self._sees_present, self._range_db, self._started = sees_present, range_db, False
        self._penalty = float(finite("penalty", penalty, (1,))[0])
        self._start()
        network, self.parts = self.network, self._view.parts
        self._slope, self._awake_w = network.slope, network.awake_w
        peak_w = np.add.reduceat(network.peak_w, network.first_band[:-1])
        turns = np.bincount(network.cell)[network.cell]
        self._full_w = float(above_sleep_w(self._awake_w, self._slope, 1 / turns, peak_w / turns).sum())
        self._bandwidth_hz = float(network.bandwidth_hz.mean())
        self.observation_space = gymnasium.spaces.Box(-1, 1, self._view.observation(None).shape, np.float32)
        self.action_space = gymnasium.spaces.Box(0, 1, (self._view.actions,), np.float32)

    def _start(self) -> None:
        self.network = self.simulator.network
        self._view = View(self.network, self._range_db)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.network = self.simulator.network  # a copied view would no longer follow the run
        self._view.follow(self.network)

    def _observation(self) -> Observation:
        seen = self._sees_present and not self.simulator.done
        return self._view.observation(self.simulator.csi() if seen else None)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode on the channels that `simulate` has with this `seed`, which `info["seed"]` repeats.

        Without one, the first episode has the scenario's, and each later one a seed drawn from the last that was given.
        """
        seed = self._first_seed if seed is None and not self._started else seed
        super().reset(seed=seed)
        seed, self._started = int(self.np_random.integers(2**63)) if seed is None else seed, True
        self.simulator.reset(seed)
        self._start()
        if self._view.parts != self.parts:
            raise InputError(
                f"With seed {seed} the links hear another number of cells, so the observation would not fit."
            )
        return self._observation(), {"seed": seed}

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Send a slot. The last one truncates the episode, and none terminates it."""
        feedback = self.simulator.step(decision := self._view.decision(action))
        power_w, delivered_bps, costs = self._view.hear(decision, feedback)
        cost = float(np.maximum(costs, 0).sum())
        if self.network.throughput:
            reward = delivered_bps.sum() / self._bandwidth_hz - self._penalty * cost
        else:
            drawn_w = above_sleep_w(self._awake_w, self._slope, feedback.share, power_w).sum()
            reward = -feedback.price * drawn_w / self._full_w - self._penalty * cost / len(power_w)
        by_kind = {kind: costs[rows] for kind, rows in self._view.kinds.items()}
        info = {"cost": cost, "costs": by_kind, "power_w": power_w, "throughput_bps": delivered_bps}
        return self._observation(), float(reward), False, self.simulator.done, info

    def as_policy(self, agent: Agent, name: str = "agent") -> Policy:
        """A policy for `simulate` and `compare`, which asks `agent(observation)` for each action.

        An agent that is an object is copied for each run, so that what it remembers starts afresh. A function is not.
        """
        if not callable(agent):
            raise InputError("An agent is a function from an observation to an action.")
        return AgentPolicy(agent, name, self._view, self._sees_present, self._range_db)
