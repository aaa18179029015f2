"""A day whose hours are no steady states. Each is simulated, for ever more slots until the day's energy has settled.

A run's energy is that of all its slots, in which its constraints were judged. What its start adds shrinks as it grows.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netalloc.arrays import Floats, totals
from netalloc.errors import InputError, count
from netalloc.model import Scenario
from netalloc.model.daily import HOURS
from netalloc.model.scenario import cross_path_count
from netalloc.model.streams import stream
from netalloc.optimum.steady import cells_of, crowd_of
from netalloc.policies.registry import PolicyChoice, policy_class, steady_power
from netalloc.results.references import played
from netalloc.results.supply import Supply
from netalloc.sim.policy import Steady
from netalloc.sim.run import Run
from netalloc.sim.sectors import CONGESTED
from netalloc.sim.world import World
from netalloc.studies.demand import Demand, Levels, levels
from netalloc.studies.estimate import MEANS, WORST, Estimate, Found, Samples
from netalloc.studies.intervals import half_width
from netalloc.studies.misses import judged, worst_miss
from netalloc.units import percent, si

SETTLED, SURE = 0.02, 0.015  # the most that four times the slots may move a day's energy by; the most that chance may
_LONGER, _UNSETTLED = 4, 3  # times the slots; times the last move, that is left to come where it has not settled
_FEWEST_RUNS, _FEWEST_SLOTS, _FIRST_SLOTS = 4, 500, 4000
_FEW_LEVELS = 5  # between which the hours of a long pass lie
_WORK = 2e8  # links times slots in a day's last pass
_TRIALS = 50  # runs that it takes to fit a baseline
_DRAWS = 4
_BY_CELL = ("drawn_w", "load", "throughput_bps")

Finish = Callable[["Hours"], list[dict[str, Any]]]


@dataclass(frozen=True)
class Hours:
    """Some levels of demand, each with some seeds, under policies that decide alike."""

    label: str
    scenario: Scenario
    policies: Mapping[str, PolicyChoice]
    demand: Demand
    rows: Floats
    seeds: int

    @property
    def runs(self) -> int:
        return self.seeds * len(self.rows)

    @property
    def work(self) -> float:
        """In links times slots. A slot costs as much as three links, and a path between cells a quarter of one."""
        links = 3 + sum(link.band_count for link in self.scenario.links) + cross_path_count(self.scenario) / 4
        return self.runs * self.scenario.slots * links * (_TRIALS if _are_fitted(self.policies) else 1)

    @cached_property
    def _world(self) -> World:
        return World(self.scenario)

    def figures(self, index: int) -> dict[str, Any]:
        """Each level fades in its own way, so that chance evens out over the day."""
        (seed, level), world = divmod(index, len(self.rows)), self._world
        if self.demand.is_utilisation:
            wanted_bps = self.demand.of_crowd(self.rows[level], crowd_of(world), cells_of(self.scenario).peak_w)
        else:
            wanted_bps = self.demand.of_links(self.rows[level], world.start.cell, world.start.target_bps)
        seed = int(stream(self.scenario.settings.seed, "hour", str(seed), str(level)).integers(2**31))
        runs = played(world.redrawn(seed).wanting(wanted_bps), self.policies, None)
        return {"policies": {name: _figures(run, supply) for name, run, supply in runs}}


def _are_fitted(policies: Mapping[str, PolicyChoice]) -> bool:
    return any(policy_class(policy).fitted for policy in policies.values())


def _figures(run: Run, supply: Supply) -> dict[str, Any]:
    (load, _, parts), delays_s, periods = supply.by_cell(), run.backlogs.delays_s()[1], judged(run)
    shared, drawn_w = [carrier.cell for carrier in supply.carriers], sum(parts.values(), np.zeros(1))
    cell_bps = totals(run.network.cell, run.delivered_by_link(), len(load)) / run.world.slots
    constraint, share = worst_miss(run, periods)
    return {f"{part}_w": float(watts.sum()) for part, watts in parts.items()} | {
        "drawn_w": float(drawn_w.sum()),
        "throughput_bps": float(cell_bps.sum()),
        "mean_load": float(load[shared].mean()) if shared else None,
        "worst_load": float(load[shared].max()) if shared else None,
        "worst_p95_delay_s": float(np.nanmax(delays_s)) if np.isfinite(delays_s).any() else None,
        "constraints": len(periods.met),
        "missed": int((~periods.met).sum()),
        "worst_miss": constraint,
        "missed_by": share,
        "cells": [values.round(9).tolist() for values in (drawn_w, load, cell_bps)],
    }


def estimate(runs: list[dict[str, Any]], chosen: Levels, slots: int) -> Estimate:
    """One policy's runs, seed by seed. An hour has the mean of their energy, and the worst of their misses."""
    size, weights = len(chosen.rows), chosen.weights
    frame = pd.DataFrame(runs).reindex(columns=[*MEANS, *WORST, "worst_miss", "missed_by"]).fillna({"overhead_w": 0})
    frame = frame.astype(dict.fromkeys([*MEANS, *WORST, "missed_by"], float)).assign(level=np.arange(len(runs)) % size)
    by_level = frame.groupby("level")
    worst = frame.sort_values(["missed_by", "missed"], ascending=False, kind="stable").groupby("level")
    hours = by_level[[*WORST, "missed_by"]].max().assign(worst_miss=worst["worst_miss"].first()).iloc[chosen.above]
    hours = hours.reset_index(drop=True).assign(
        **{name: np.maximum(weights @ by_level[name].mean().to_numpy(), 0) for name in MEANS}
    )
    cells = {}
    if "cells" in runs[0]:
        means = np.array([run["cells"] for run in runs]).reshape(-1, size, 3, len(runs[0]["cells"][0])).mean(axis=0)
        cells = {name: np.maximum(weights @ means[:, at], 0) for at, name in enumerate(_BY_CELL)}
    watts = frame["drawn_w"].to_numpy().reshape(-1, size) * weights.mean(axis=0)
    return Estimate(hours, cells, Samples(watts), slots=slots)


def whole_slots(scenario: Scenario) -> int | None:
    """A trace is played whole, and so is the course of a link that moves."""
    traced = [link.series.slots for link in scenario.links if link.series]
    return min(traced) if traced else scenario.slots if any(link.moves for link in scenario.links) else None


def cycle_slots(scenario: Scenario) -> int:
    """A shorter run than this may agree with a longer one only because neither has seen a cycle."""
    times_s = [0.0]
    for link in scenario.links:
        times_s += [10 * (link.max_delay_s or 0), 10 / (link.doppler or np.inf)]
        times_s += [5 * link.arrival_bits / (link.target_bps or np.inf)]
    for one in scenario.carriers():
        usable = [state.transition_time_s for state in one.states if state.transition_time_s <= one.max_sleep_s]
        patient = all(scenario.links[at].max_delay_s is None for at in one.links)
        times_s += (
            [3 * (one.max_sleep_s if patient and np.isfinite(one.max_sleep_s) else max(usable))] if usable else []
        )
    return int(max(times_s) / scenario.settings.slot_s)


def long_enough(scenario: Scenario) -> int:
    return max(cycle_slots(scenario), _FIRST_SLOTS)


@dataclass(frozen=True)
class Simulation:
    """`slots` fixes the length of a run. `effort` is the share of the usual work that may be spent."""

    label: str
    scenario: Scenario
    demand: Demand
    seeds: int
    slots: int | None
    finish: Finish
    effort: float = 1.0

    def _hours(self, policies: Mapping[str, PolicyChoice], slots: int, few: bool) -> tuple[Hours, Levels]:
        chosen = levels(self.demand, _FEW_LEVELS if few else HOURS, smooth=True)
        seeds = max(self.seeds, -(-_FEWEST_RUNS // len(chosen.rows))) if self.seeds > 1 else 1
        return Hours(
            self.label, self.scenario.with_settings(slots=slots), policies, self.demand, chosen.rows, seeds
        ), chosen

    def _pass(self, policies: Mapping[str, PolicyChoice], slots: int) -> dict[str, Estimate]:
        is_long = self._hours(policies, slots, few=False)[0].work > self.effort * _WORK / _LONGER
        hours, chosen = self._hours(policies, slots, few=is_long or _are_fitted(policies))
        runs = self.finish(hours)
        if errors := dict.fromkeys(run["error"] for run in runs if "error" in run):
            raise InputError(*(f"An hour could not be run: {error}" for error in errors))
        return {name: estimate([run["policies"][name] for run in runs], chosen, slots) for name in policies}

    def _lengths(self, policies: Mapping[str, PolicyChoice], aim: int | None) -> list[int]:
        """Of the passes. They end at the `aim` or at what can be afforded, and begin at about a cycle."""
        most = max(int(self.effort * _WORK / self._hours(policies, 1, few=True)[0].work), _LONGER * _FEWEST_SLOTS)
        lengths, least = [self.slots or min(aim or most, most)], long_enough(self.scenario)
        while not lengths[1:] or (not (aim or self.slots) and lengths[0] // _LONGER >= least / 2):
            lengths.insert(0, max(lengths[0] // _LONGER, 1))
        return lengths

    def _settled(self, policies: Mapping[str, PolicyChoice], aim: int | None) -> dict[str, Estimate]:
        whole, cycle = whole_slots(self.scenario), cycle_slots(self.scenario)
        if whole and (self.slots or whole) >= whole:
            return self._pass(policies, whole)
        first, *later = self._lengths(policies, aim)
        now = self._pass(policies, first)
        for slots in later:
            before, now = now, self._pass(policies, slots)
            for name, one in now.items():
                move = abs(before[name].samples.mean_w - one.samples.mean_w) / (one.samples.mean_w or np.inf)
                settled = move <= SETTLED and not one.chance > SURE and slots >= cycle and not whole
                now[name] = one._replace(
                    doubt=move if settled else max(_UNSETTLED * move, 2 * SETTLED), settled=settled
                )
            if all(one.settled for one in now.values()):
                break
        return now

    def with_draws(self, found: Found, policies: Mapping[str, PolicyChoice]) -> Found:
        """With half the interval that other draws of the shadowing, or of an area's users, would fall in."""
        scenario, area = self.scenario, self.scenario.area
        shadowed = (one for one in scenario.links if one.shadowing_seed is None)
        if self.seeds < 2 or not (area or any(one.is_shadowed for one in shadowed)):
            return found
        slots, watts = min(whole_slots(scenario) or np.inf, self.slots or np.inf, _FIRST_SLOTS // 2), []
        for draw in range(_DRAWS + 1):
            other = scenario.with_settings(seed=scenario.settings.seed + draw, slots=int(slots))
            other = other.replace(area=area.replace(seed=area.seed + draw)) if area and draw else other
            (run,) = self.finish(
                Hours(f"{self.label} {draw}", other, policies, Demand(np.ones((1, 1))), np.ones((1, 1)), 1)
            )
            watts += [figures["drawn_w"] for figures in run.get("policies", {}).values()]
        drawn = float(np.nan_to_num(half_width(watts) * np.sqrt(len(watts)) / (np.mean(watts) or np.inf)))
        what = "users" if area else "lines of sight and shadowing"
        note = f"Another seed's {what} may move the day by {percent(drawn)}, and the interval covers that too."
        return found._replace(drawn=drawn, notes=(*found.notes, note))

    def found(self, policies: Mapping[str, PolicyChoice]) -> Found:
        """The first policy sets the length, and the baselines that need no fitting follow it as far as they can."""
        (name, choice), *others = policies.items()
        estimates = self._settled({name: choice}, None)
        ours, alike = estimates[name], dict[object, dict[str, PolicyChoice]]()
        for other, policy in others:
            alike.setdefault(policy_class(policy).decides_as or policy_class(policy), {})[other] = policy
        for group in alike.values():
            estimates |= replace(self, effort=self.effort / 3)._settled(
                group, None if _are_fitted(group) else ours.slots
            )
        full = next((estimates[one] for one in estimates if steady_power(policies[one]) is Steady.PEAK), None)
        load = full.cells["load"].max(axis=0) if full else None
        growth = None if load is None else CONGESTED / np.where(load > 0, load, np.nan)
        found = Found(estimates, load, growth, (self._note(ours),), tuple(self._warnings(estimates)))
        return self.with_draws(found, {name: choice})

    def _note(self, ours: Estimate) -> str:
        slots, (seeds, rows), settings = ours.slots or 0, ours.samples.watts.shape, self.scenario.settings
        whole = slots == whole_slots(self.scenario)
        return (
            f"The day was simulated at {count(rows, 'level')} of load with {count(seeds, 'seed')}, for "
            f"{count(slots, 'slot')} ({si(slots * settings.slot_s, 's')})"
            + (": the whole of the trace or the course. " if whole else ". ")
            + f"A quarter as many slots gave a day within {percent(ours.doubt)}. " * (ours.settled and not whole)
            + "An hour between two levels has the misses of the higher. "
            * bool(rows < len(np.unique(self.demand.values, axis=0)))
            + (
                "The interval covers that and chance, and not the model."
                if seeds > 1
                else "One seed gives no interval."
            )
        )

    def _warnings(self, estimates: Mapping[str, Estimate]) -> list[str]:
        (name, ours), *_ = estimates.items()
        if ours.settled:
            return []
        whole = whole_slots(self.scenario)
        why = f"plays only part of the {whole:,} slots of the trace or the course" if whole else "has not settled"
        remedy = "Leave out --slots." if self.slots else "Give more --slots, or more --seeds."
        slots = count(ours.slots or 0, "slot")
        return [f"At {slots} an hour, the day of {name} {why}, so its interval is widened. {remedy}"]
