"""The policies on recorded drives, each played once, and on slow synthetic channels.

Give it the file of drives, with the columns route, link and snr_db, or nothing for the synthetic rows alone.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from netalloc import ChannelHistory, Link, Result, Scenario, Trace, load_trace, radio, simulate
from sims import output

POLICIES = ["virtual-queue", "closed-loop", "water-filling"]
SHARE = 0.4  # the target, of the rate at full power
DRAWS = 20
Cases = dict[str, list[Scenario]]


def _link(snr_db: np.ndarray, repeat: int = 1) -> Link:
    target_bps = SHARE * radio.rate_bps(10 ** (snr_db / 10), 1e6).mean()
    return Link(trace=Trace(snr_db=snr_db, repeat=repeat), target_bps=target_bps)


def shadowed(samples: int, repeat: int, correlation: float, draws: int = DRAWS) -> Scenario:
    """Each link is one draw of 7 dB of shadowing about an SNR of 10 dB."""
    noise = np.random.default_rng(0).standard_normal((draws, samples + 5000))
    traces = 10 + 7 * lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise)[:, 5000:]
    return Scenario(links=tuple(_link(snr_db, repeat) for snr_db in traces))


def _replay(path: Path, **options: Any) -> Scenario:
    """A 0 is 0 dB, so that every case plays the same samples."""
    return load_trace(path, target_share=SHARE, zeros="keep", **options)


def _misinformed(path: Path, drives: pd.DataFrame, shift: int) -> Iterator[Scenario]:
    """Each route, with the drives of another as its history."""
    routes = list(drives["route"].unique())
    for route, other in zip(routes, np.roll(routes, shift), strict=True):
        history = ChannelHistory.of(drives["snr_db"][drives["route"] == other])
        scenario = _replay(path, where={"route": route})
        yield scenario.replace(links=tuple(link.replace(history=history) for link in scenario.links))


def recorded(path: Path, wrong_routes: int | None = None) -> Cases:
    """`wrong_routes` limits how many other routes each is given as history."""
    drives = pd.read_csv(path)
    routes = list(drives["route"].unique())
    joined = drives.groupby(drives["route"].where(drives["route"].str.startswith("ucc"), "others"), sort=False)
    return {
        "each drive, cold": [_replay(path)],
        "each drive backwards, cold": [
            Scenario(links=(_link(rows["snr_db"].to_numpy()[::-1]),)) for _, rows in drives.groupby("link")
        ],
        "with the route's other drives as history": [
            _replay(path, where={"route": route}, history=path) for route in routes
        ],
        "with each other route as history": [
            one for shift in range(1, len(routes))[:wrong_routes] for one in _misinformed(path, drives, shift)
        ],
        "end to end": [Scenario(links=(_link(rows["snr_db"].to_numpy()),)) for _, rows in joined],
    }


def synthetic() -> Cases:
    fading = Link(path_loss_db=100, target_bps=0.5e6, doppler_hz=102)
    return {
        "shadowing, correlation 0.99, 1,000 slots": [shadowed(1000, 1, 0.99)],
        "shadowing, correlation 0.99, 50,000 slots": [shadowed(50_000, 1, 0.99)],
        "Rayleigh, correlation 0.9, 100,000 slots": [Scenario(links=(fading,) * DRAWS).with_settings(slots=100_000)],
    }


def score(results: list[Result]) -> tuple[float, int, int]:
    """The geometric mean of power over the best fixed power, the targets missed, and the targets."""
    links = pd.concat([result.links for result in results])
    ratio = np.exp(np.log(links["mean_power_w"] / links["best_fixed_power_w"]).mean())
    return float(ratio), int((~links["met"]).sum()), len(links)


def main() -> None:
    rows = []
    for name, scenarios in ((recorded(Path(sys.argv[1])) if sys.argv[1:] else {}) | synthetic()).items():
        policies = POLICIES[:1] if "history" in name else POLICIES
        scores = [score([simulate(scenario, policy=policy) for scenario in scenarios]) for policy in policies]
        cells = [f"{ratio:.2f} ({missed})" for ratio, missed, _ in scores]
        rows.append([name, scores[0][2], *cells, *[""] * (len(POLICIES) - len(cells))])
    output.table("drives", pd.DataFrame(rows, columns=["channel", "targets", *POLICIES]))


if __name__ == "__main__":
    main()
