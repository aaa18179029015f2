"""The default policy under interference, events and a price."""

import numpy as np
import pandas as pd

from netalloc import Event, Link, Policy, Profile, Result, Scenario, from_gains, load_example, radio, simulate
from netalloc.arrays import Floats
from sims import output
from sims.accuracy import random_scenario

ENDS = np.array([(0, 0, 50, 0), (200, 0, 150, 10), (100, 170, 100, 120)], float)


def triangle(coupling: float, fading: str) -> tuple[Scenario, float]:
    """Three links whose normalised gain matrix has this spectral radius, and their least power without fading."""
    distance_m = np.hypot(ENDS[:, 2, None] - ENDS[:, 0], ENDS[:, 3, None] - ENDS[:, 1])
    gain = 10 ** (-radio.log_distance_db(distance_m, 2e9) / 10)
    relative = gain / np.diag(gain)[:, None] - np.eye(3)
    sinr = coupling / np.abs(np.linalg.eigvals(relative)).max()
    shared = {
        "path_loss_model": "log-distance",
        "frequency_hz": 2e9,
        "channel": "a",
        "fading": fading,
        "max_power_w": 1,
    }
    links = [
        Link.model_validate(dict(zip(("tx_x_m", "tx_y_m", "rx_x_m", "rx_y_m"), ends, strict=True)) | shared)
        for ends in ENDS
    ]
    least_w = np.linalg.solve(np.eye(3) - sinr * relative, sinr * radio.noise_w(1e6) / np.diag(gain))
    return Scenario(links=tuple(link.replace(target_bps=radio.rate_bps(sinr, 1e6)) for link in links)), least_w.sum()


def square(seed: int, links: int = 12) -> Floats:
    """SNRs at full power, as [receiver, transmitter], of links in a square kilometre with 8 dB of shadowing."""
    rng = np.random.default_rng(seed)
    senders = rng.uniform(0, 1000, links) + 1j * rng.uniform(0, 1000, links)
    receivers = senders + rng.uniform(30, 200, links) * np.exp(2j * np.pi * rng.random(links))
    loss_db = 128.1 + 37.6 * np.log10(np.maximum(np.abs(receivers[:, None] - senders), 10) / 1000)
    return np.asarray(10 ** ((rng.normal(0, 8, loss_db.shape) - loss_db) / 10) * 0.2 / radio.noise_w(1e6))


def wmmse(snr: Floats) -> Floats:
    """Shi, Razaviyayn, Luo and He's (2011) powers for the greatest sum of rates, as shares of the peak."""
    direct, amplitude = np.sqrt(np.diag(snr)), np.ones(len(snr))
    for _ in range(2000):
        receiver = direct * amplitude / (snr @ amplitude**2 + 1)
        weight = 1 / (1 - receiver * direct * amplitude)
        amplitude = np.clip(weight * receiver * direct / ((weight * receiver**2) @ snr), 0, 1)
    return amplitude**2


def sum_rates(seed: int) -> list[float]:
    """In bit/s/Hz under Rayleigh fading: of the default, WMMSE on the mean gains, the best fixed, and full power."""
    scenario, powers = from_gains(snr := square(seed), noise_w=1, max_power_w=1, objective="throughput"), wmmse(snr)
    ours, fixed = simulate(scenario), type("Wmmse", (Policy,), {"decide": lambda _: powers})
    theirs, full = (simulate(scenario, policy=one, best_fixed=False) for one in (fixed, "full-power"))
    assert ours.best_fixed
    return [one.throughput_bps / 1e6 for one in (ours, theirs, ours.best_fixed, full)]


def row(case: str, result: Result, figure: str, value: float | None) -> tuple[str, str, str, str]:
    met = result.constraints["met"]
    return case, f"{met.sum()} of {len(met)}", figure, f"{value:.3f}"


def main() -> None:
    rows = []
    for coupling in (0.5, 0.9, 0.95):
        network, least_w = triangle(coupling, "none")
        result = simulate(network)
        rows.append(
            row(
                f"3 links, no fading, coupling {coupling}",
                result,
                "power / Foschini-Miljanic",
                result.mean_power_w / least_w,
            )
        )
    faded = {
        f"3 links, Rayleigh, coupling {coupling}": triangle(coupling, "rayleigh")[0] for coupling in (0.5, 0.75, 0.8)
    }
    for case, network in (faded | {"seven-cells": load_example("seven-cells")}).items():
        result = simulate(network, 20_000)
        rows.append(row(f"{case}, 20,000 slots", result, "power / best fixed", result.ratio_to_best_fixed))

    steady = Scenario(links=(Link(link="a", path_loss_db=100, target_bps=2e6),))
    best_w = simulate(steady, 100_000).links["best_fixed_power_w"][0]
    for case, event, factor in (
        ("10 dB step at slot 80,000", Event(kind="path-loss", link="a", slot=80_000, step_db=10), 10),
        ("outage to slot 80,000", Event(kind="outage", link="a", slot=77_000, duration_slots=3000), 1),
    ):
        result = simulate(steady.replace(events=(event,)), 100_000, record=True)
        assert result.record
        rows.append(
            row(
                case,
                result,
                "rate / target, 1,000 to 2,000 slots on",
                result.record.rate_bps[81_000:82_000].mean() / 2e6,
            )
        )
        rows.append(
            row(case, result, "later power / new optimum", result.record.power_w[82_000:].mean() / best_w / factor)
        )

    result = simulate(random_scenario(0).replace(price=Profile(times_s=[0, 0.5], values=[0.4, 1.6], period_s=1)))
    assert result.cost and result.best_fixed and result.best_fixed.cost
    rows.append(
        row("price 0.4, 1.6 every 500 slots", result, "cost / best fixed", result.cost / result.best_fixed.cost)
    )
    output.table("networks", pd.DataFrame(rows, columns=["case", "constraints met", "figure", "value"]))
    means = np.mean([sum_rates(seed) for seed in range(100, 116)], axis=0)
    output.rows("sum_rate", ["virtual-queue", "WMMSE on the means", "best fixed", "full-power"], [means.tolist()])


if __name__ == "__main__":
    main()
