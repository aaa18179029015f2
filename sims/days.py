"""The error of a day: simulated hours against one long run, solved hours against the simulator, and shutdown."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from unittest.mock import patch

import numpy as np

from netalloc import Profile, Scenario, day, simulate
from netalloc.model.daily import HOURS
from netalloc.optimum.steady import cells_of
from netalloc.sim.sectors import CONGESTED
from netalloc.sim.world import World
from netalloc.studies import day_shutdown, solved
from netalloc.studies.city_plan import LEAST_RATE_BPS
from netalloc.studies.demand import Demand
from sims import mixed, output
from sims.city import town

FLAT = Profile(times_s=(0,), values=(1,))
DAYS, LONG_SLOTS = 100, 2_000_000

Rows = Iterator[tuple[object, ...]]


def steady_draw(seed: int) -> Scenario:
    """A third each of mixed links, the same on shared carriers, and cells that sleep. Nothing changes with time."""
    drawn = mixed.sleepy_draw(seed) if seed % 3 == 2 else mixed.draw(seed, 2000, shared=seed % 3 == 1).scenario
    links = [link.replace(demand=None, rx_vx_mps=0, rx_vy_mps=0) for link in drawn.links]
    return drawn.replace(links=tuple(links), events=(), price=None).with_settings(objective="energy")


def long_runs(first: int, days: int = DAYS) -> Rows:
    found = []
    for seed in range(first, first + days):
        scenario = steady_draw(seed)
        estimate = day(scenario, FLAT, presets=False, baselines=False, jobs=1)
        run = simulate(scenario, LONG_SLOTS, seed=seed + 1, best_fixed=False)
        ours, true = estimate.table.iloc[0], run.energy_j / run.duration_s * HOURS / 1000
        off = abs(ours["kwh_a_day"] - true)
        found.append((off / true, bool(estimate.doubts), off <= ours["kwh_a_day_ci95"] + 1e-9 * true))
    errors, warned, covered = np.array(found).T
    silent = errors[warned == 0]
    yield (
        days,
        int(warned.sum()),
        int((silent > 0.03).sum()),
        f"{np.median(silent):.2%}; {silent.max():.2%}",
        int(covered.sum()),
    )


def solved_hours(seed: int) -> Rows:
    """The solver's energy over that of 4,000 slots, on the same links."""
    city = town(16, seed=seed).with_settings(slots=4000, seed=seed)
    world, peak_w = World(city), cells_of(city).peak_w
    for load in (0.05, 0.2, 0.4, 0.7):
        wanted = partial(Demand(np.ones((1, 1)), is_utilisation=True).of_crowd, np.array([load]), peak_w=peak_w)
        yield load, *(f"{solved.error(world, wanted, name):+.2%}" for name in ("micro-sleep", "virtual-queue"))


def exhaustive(scenario: Scenario, load: float, least_bps: float) -> tuple[float, float, float, float]:
    """The watts with all on, with shutdown's choice, with that of a large city's search, and with the best allowed."""
    (city,) = day_shutdown.cities(scenario, 2, np.zeros(len(scenario.cells), bool))
    hour, free = city.at(np.full(len(scenario.cells), load)), np.flatnonzero(~city.people.needed)
    whole, ours, on = hour.whole, hour.best(least_bps), np.ones(len(scenario.cells), bool)
    with patch("netalloc.optimum.shutdown._FEW", 0):
        in_batches = hour.best(least_bps)
    allowed, slow = [whole.drawn_w], whole.share_below(least_bps)
    for choice in product((False, True), repeat=len(free)):
        on[free] = choice
        one = hour.judge(on, whole.loads.asked * on)
        is_no_slower = one.rate_p5_bps >= whole.rate_p5_bps and one.share_below(least_bps) <= slow
        is_fast = one.rate_p5_bps >= least_bps or is_no_slower
        if is_fast and (one.loads.asked <= np.maximum(whole.loads.asked, CONGESTED)).all():
            allowed.append(one.drawn_w)
    return whole.drawn_w, ours.drawn_w, in_batches.drawn_w, min(allowed)


def shutdown(first: int) -> Rows:
    for sites, bands in ((3, "800:10,1800:20"), (1, "800:10,1800:20,2600:20")):
        for load in (0.05, 0.15, 0.3):
            towns = (town(sites, bands=bands, seed=seed) for seed in range(first, first + 3))
            whole, *ours, best = np.array([exhaustive(one, load, LEAST_RATE_BPS) for one in towns]).T
            worst = (f"{max(one / best) - 1:+.2%}" for one in ours)
            yield sites, bands, load, f"{np.mean(1 - best / whole):.1%}", *worst


def main() -> None:
    first, *named = sys.argv[1:] or ["0"]
    parts: dict[Callable[[int], Rows], list[str]] = {
        long_runs: ["days", "warned", "over 3% off, unwarned", "unwarned error: median; worst", "interval covers"],
        solved_hours: ["mean load", "micro-sleep", "virtual-queue"],
        shutdown: ["sites", "bands", "load", "the best saves", "above it, at worst", "in batches"],
    }
    for part, columns in parts.items():
        if part.__name__ in (named or [part.__name__]):
            output.rows(f"days-{part.__name__}", columns, part(int(first)))


if __name__ == "__main__":
    main()
