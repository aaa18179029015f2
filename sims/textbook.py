"""The textbook baselines against published figures and closed forms, and what not seeing the channel costs."""

from collections.abc import Iterator
from functools import partial
from math import comb
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import exp1

from netalloc import Link, Scenario, compare, from_gains, simulate
from sims import output

Rows = Iterator[list[Any]]
SEED = 31000
SLOW_FADING_POLICIES = ["drift-plus-penalty", "virtual-queue", "closed-loop"]


def interference_channel(links: int, snr_db: float = 0) -> Scenario:
    """Every gain is i.i.d. Rayleigh with a mean of 1, on 1 MHz."""
    return from_gains(np.ones((links, links)), noise_w=10 ** (-snr_db / 10), max_power_w=1, objective="throughput")


def rayleigh_link(bps_hz: float) -> Scenario:
    """An SNR of 1 for each watt, and a peak that is out of the way."""
    return from_gains([[1.0]], noise_w=1, max_power_w=1000, target_bps=1e6 * bps_hz)


def slow_link(doppler_hz: float) -> Scenario:
    """One Rayleigh link that must carry 1 bit/s/Hz, in slots of 1 ms."""
    return Scenario(links=(Link(path_loss_db=100, target_bps=1e6, doppler_hz=doppler_hz),))


def water_filling_w(bps_hz: float) -> float:
    """The least mean power on that link. Above the cut-off gain c it sends 1/c - 1/g, which gives E1(c) nats."""
    cut = brentq(lambda cut: exp1(cut) - bps_hz * np.log(2), 1e-9, 50)
    return float(np.exp(-cut) / cut - exp1(cut))


def cell(users: int, snr: float = 10) -> Scenario:
    user = Link(site="a", shared_carrier="a", path_loss_db=100, max_power_w=1, noise_w=1e-10 / snr)
    return Scenario(links=(user,) * users).with_settings(objective="throughput")


def best_of_bps_hz(users: int, snr: float = 10) -> float:
    """E log2(1 + snr × the greatest of K exponential gains)."""
    terms = ((-1) ** (k + 1) * comb(users, k) * np.exp(k / snr) * exp1(k / snr) for k in range(1, users + 1))
    return float(sum(terms) / np.log(2))


def checks() -> Rows:
    run = partial(simulate, seed=SEED, best_fixed=False)

    def row(what: str, measured: float, reference: float) -> list[Any]:
        return [what, measured, reference, f"{measured / reference - 1:+.1%}"]

    for links, published in ((10, 2.84), (20, 3.67), (30, 4.15)):
        found = run(interference_channel(links), 5000, policy="wmmse")
        yield row(f"`wmmse`, {links} links: bit/s/Hz", found.throughput_bps / 1e6, published)
    for bps_hz in (0.1, 1, 2, 5):
        for slots in (10_000, 50_000):
            found, limit = (
                run(rayleigh_link(bps_hz), slots, policy=one) for one in ("drift-plus-penalty", "water-filling")
            )
            what = f"`drift-plus-penalty`, {bps_hz} bit/s/Hz, {slots:,} slots{'' if found.all_met else ', missed'}: W"
            yield row(what, found.mean_power_w, limit.mean_power_w)
        yield row("the same, against the closed form", found.mean_power_w, water_filling_w(bps_hz))
    for policy, users, best_of in (*(("proportional-fair", k, k) for k in (2, 8, 16)), ("round-robin", 8, 1)):
        found = run(cell(users), 10_000, policy=policy)
        yield row(f"`{policy}`, {users} users: bit/s/Hz", found.throughput_bps / 1e6, best_of_bps_hz(best_of))


def blindness() -> Rows:
    policies: dict[str, Any] = {"drift-plus-penalty": "drift-plus-penalty", "neely-yu": ("neely-yu", {"margin": 1})}
    cases = [(f"power, one Rayleigh link at {rate} bit/s/Hz", rayleigh_link(rate), policies) for rate in (0.1, 1, 2, 5)]
    for snr_db in (0, 20):
        rivals: dict[str, Any] = {"wmmse": "wmmse", "neely-yu": "neely-yu"}
        cases.append((f"throughput, 10 interfering links at {snr_db} dB", interference_channel(10, snr_db), rivals))
    for name, scenario, rivals_ in cases:
        slots = 10_000 if len(scenario.links) == 1 else 2000
        chosen: dict[str, Any] = {**rivals_, "virtual-queue": "virtual-queue"}
        found = compare(scenario.with_settings(seed=SEED), chosen, seeds=2, slots=slots)
        rows = found.table.set_index("policy").loc[list(chosen)[1:]]
        ratios = zip(rows["difference"] + 1, rows["all_met"], strict=True)
        yield [name, f"`{found.baseline}`", *(f"{ratio:.2f}{'' if met else ' (missed)'}" for ratio, met in ratios)]


def slow_fading(seeds: range = range(52000, 52020)) -> Rows:
    """Geometric means of power over that of water-filling on the same channels, with the runs that missed."""
    for doppler_hz in (2, 5, 10, 30, 100):
        run = partial(simulate, slow_link(doppler_hz), 10_000, best_fixed=False)
        least_w = np.array([run(seed=seed, policy="water-filling").mean_power_w for seed in seeds])
        cells = []
        for policy in SLOW_FADING_POLICIES:
            results = [run(seed=seed, policy=policy) for seed in seeds]
            ratios = np.array([result.mean_power_w for result in results]) / least_w
            missed = sum(not result.all_met for result in results)
            cells.append(f"{np.exp(np.log(ratios).mean()):.2f} ({missed})")
        yield [f"{doppler_hz} Hz", *cells]


if __name__ == "__main__":
    output.rows("textbook", ["what", "measured", "reference", "difference"], checks())
    output.rows("blindness", ["what", "against", "`neely-yu`", "`virtual-queue`"], blindness())
    output.rows("slow_fading", ["Doppler shift", *(f"`{name}`" for name in SLOW_FADING_POLICIES)], slow_fading())
