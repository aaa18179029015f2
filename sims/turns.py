"""The default policy where links do better in turns, against the schedules that `sims/schedules.py` finds."""

import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from netalloc import Event, Link, Profile, Result, Scenario, from_gains, simulate
from netalloc.control.tuning import Stages
from sims import output, schedules
from sims.ablation import with_stages

LAYOUTS = 50
TARGET_BPS = schedules.TARGET_BPS_HZ * 1e6


def scenario_of(gain: schedules.Floats) -> Scenario:
    return from_gains(gain, noise_w=schedules.NOISE_W, max_power_w=schedules.PEAK_W, target_bps=TARGET_BPS)


def equal_links(**settings: Any) -> Scenario:
    """Ten links that all hear each other, and themselves, at 20 dB."""
    return from_gains(np.full((10, 10), 100.0), noise_w=1, max_power_w=1, **settings)


def scattered(seed: int, links: int, side_m: float, **fields: Any) -> Scenario:
    """Links of 10 to 50 m in a square, placed by their positions, so that they may move or hear only their nearest."""
    rng = np.random.default_rng(seed)
    senders = rng.uniform(0, side_m, links) + 1j * rng.uniform(0, side_m, links)
    receivers = senders + rng.uniform(10, 50, links) * np.exp(2j * np.pi * rng.random(links))
    common = {"path_loss_model": "log-distance", "path_loss_exponent": 3.5, "frequency_hz": 2.4e9}
    common |= {"channel": "a", "target_bps": TARGET_BPS} | fields
    placed = [
        {"link": str(number), "tx_x_m": tx.real, "tx_y_m": tx.imag, "rx_x_m": rx.real, "rx_y_m": rx.imag}
        for number, (tx, rx) in enumerate(zip(senders, receivers, strict=True), 1)
    ]
    return Scenario(links=tuple(Link.model_validate(ends | common) for ends in placed)).with_settings(seed=seed)


def _geometric_mean(values: list[float]) -> float:
    return float(np.exp(np.mean(np.log(values))))


def _against_schedules(first: int) -> Iterator[tuple[object, ...]]:
    seeds = range(first, first + LAYOUTS)
    gains = [schedules.random_layout(seed) for seed in seeds]
    best = [schedules.best_schedule(gain) for gain in gains]
    possible = sum(one.met for one in best)
    cases: list[tuple[str, Any, int]] = [
        ("virtual-queue", "virtual-queue", 10_000),
        ("virtual-queue", "virtual-queue", 2000),
        ("the same without turns", with_stages(Stages(turns=False)), 10_000),
    ]
    for name, policy, slots in cases:
        results = [
            simulate(scenario_of(gain), slots, seed, policy, best_fixed=False)
            for seed, gain in zip(seeds, gains, strict=True)
        ]
        met = sum(int(result.constraints["met"].sum()) for result in results)
        ratios = [
            result.mean_power_w / one.mean_power_w
            for result, one in zip(results, best, strict=True)
            if one.met == len(result.links)
        ]
        yield name, f"{slots:,}", f"{met} of {possible}", _geometric_mean(ratios), max(ratios)


def _with_events(scenario: Scenario) -> Scenario:
    events = (
        Event(kind="outage", link="1", slot=2000, duration_slots=1000),
        Event(kind="join", link="2", slot=3000),
        Event(kind="target", link="3", slot=5000, target_bps=1.5 * TARGET_BPS),
        Event(kind="leave", link="4", slot=6000),
        Event(kind="path-loss", link="5", slot=7000, step_db=6),
    )
    return scenario.replace(events=events)


def _as_recorded(scenario: Scenario) -> Scenario:
    record = simulate(scenario, policy="full-power", record=True, best_fixed=False).record
    assert record
    return from_gains(record.gain_matrix(), target_bps=TARGET_BPS)


def _priced(scenario: Scenario) -> Scenario:
    return scenario.replace(price=Profile(times_s=[0, 0.5], values=[0.4, 1.6], period_s=1))


def _for_throughput(scenario: Scenario) -> Scenario:
    return scenario.with_settings(objective="throughput")


# The links' fields, and what is then done to the scenario.
FEATURES: dict[str, tuple[dict[str, Any], Callable[[Scenario], Scenario] | None]] = {
    "nothing more": ({}, None),
    "three bands": ({"band_gains_db": (0, -3, -6)}, None),
    "a site's budget": ({"site": "s", "site_budget_w": 0.02}, None),
    "recorded gains, and no link budget": ({}, _as_recorded),
    "a price": ({}, _priced),
    "five events": ({}, _with_events),
    "Poisson traffic": ({"traffic": "poisson", "packet_bits": 4000}, None),
    "a delay of 5 ms": ({"traffic": "steady", "max_delay_s": 0.005}, None),
    "a Doppler shift of 10 Hz": ({"doppler_hz": 10}, None),
    "most throughput": ({}, _for_throughput),
    "most throughput, with budgets": ({"budget_w": 0.005}, _for_throughput),
}


def featured(name: str, seed: int) -> Scenario:
    """Eight links in a 150 m square."""
    fields, change = FEATURES[name]
    scenario = scattered(seed, 8, 150, **fields)
    return change(scenario) if change else scenario


def _missed(results: list[Result]) -> str:
    met = np.concatenate([result.constraints["met"] for result in results])
    return f"{np.count_nonzero(~met)} of {len(met)}"


def _with_features(first: int) -> Iterator[tuple[object, ...]]:
    fixed = with_stages(Stages(turns=False))
    for name in FEATURES:
        scenarios = [featured(name, seed) for seed in range(first, first + 20)]
        ours = [simulate(scenario) for scenario in scenarios]
        without = [simulate(scenario, policy=fixed, best_fixed=False) for scenario in scenarios]
        ratios = [1 + one.excess_over_best_fixed for one in ours if one.excess_over_best_fixed is not None]
        yield name, _missed(ours), _geometric_mean(ratios), _missed(without)


def _large(first: int) -> Iterator[tuple[object, ...]]:
    fixed = with_stages(Stages(turns=False))
    for side_m in (1300, 700, 500):
        scenarios = [scattered(seed, 100, side_m) for seed in range(first, first + 5)]
        row: list[object] = [f"{side_m:,} m"]
        for policy in ("virtual-queue", fixed):
            results = [simulate(scenario, policy=policy, best_fixed=False) for scenario in scenarios]
            row += [_missed(results), _geometric_mean([result.mean_power_w for result in results])]
        yield tuple(row)


def main() -> None:
    """An argument is the first seed."""
    first = int(sys.argv[1]) if sys.argv[1:] else 0
    columns = ["policy", "slots", "targets met", "power / schedule's", "at worst"]
    output.rows("turns", columns, _against_schedules(first))
    least = simulate(equal_links(target_bps=2e5), seed=first)
    most = simulate(equal_links(objective="throughput"), 2000, first)
    row = _missed([least]), least.mean_power_w, most.throughput_bps / 1e6
    output.rows("turns_equal", ["missed", "watts", "most bit/s/Hz"], [row])
    output.rows("turns_features", ["with", "missed", "ours / reference", "missed without turns"], _with_features(first))
    output.rows("turns_large", ["side", "missed", "watts", "missed without turns", "watts then"], _large(first))


if __name__ == "__main__":
    main()
