import os
import socket
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from netalloc import Link, Scenario

ROOT = Path(__file__).parent.parent
OUTSIDE = Path(os.environ.get("NETALLOC_REFERENCE_DATA", ROOT.parent / "shared"))
needs_outside_data = pytest.mark.skipif(
    not (OUTSIDE / "traces").is_dir(), reason="the public reference data is not part of the project, and is absent"
)


def link(**fields):
    return Link(**{"path_loss_db": 100, "target_bps": 2e6} | fields)


def user(**fields):
    """A link on a carrier that draws 1 W awake and 0.2 W asleep."""
    return link(
        **{"site": "s", "shared_carrier": "a", "site_static_w": 1, "site_sleep_w": 0.2, "site_slope": 4} | fields
    )


def scenario(*links, **fields):
    return Scenario(links=links or (link(),), **fields)


def noise_w(bandwidth_hz=1e6, figure_db=7):
    """Written out again, so as not to lean on the code under test."""
    return 10 ** ((-174 + figure_db) / 10) / 1000 * bandwidth_hz


def triangle(coupling, fading="none", **fields):
    """Three interfering links whose normalised gain matrix has this spectral radius, and their least powers."""
    ends = np.array([(0, 0, 50, 0), (200, 0, 150, 10), (100, 170, 100, 120)], float)
    distance = np.hypot(ends[:, 2, None] - ends[:, 0], ends[:, 3, None] - ends[:, 1])
    gain = (299_792_458 / (4 * np.pi * 2e9)) ** 2 / distance**3
    relative = gain / np.diag(gain)[:, None] - np.eye(3)
    sinr = coupling / max(abs(np.linalg.eigvals(relative)))
    shared = {
        "path_loss_model": "log-distance", "frequency_hz": 2e9, "channel": "a", "fading": fading,
        "max_power_w": 1, "target_bps": 1e6 * np.log2(1 + sinr),
    }  # fmt: skip
    links = [Link(tx_x_m=a, tx_y_m=b, rx_x_m=c, rx_y_m=d, **shared | fields) for a, b, c, d in ends]
    return scenario(*links), np.linalg.solve(np.eye(3) - sinr * relative, sinr * noise_w() / np.diag(gain))


def shadowing_db(slots, seed, memory=0.99):
    from scipy.signal import lfilter

    noise = np.random.default_rng(seed).standard_normal(slots + 2000)
    return 10 + 7 * lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)[2000:]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def sectors(city):
    """One cell for each direction of each site, in order."""
    one_each = {(cell.site, -1 if cell.azimuth_deg is None else cell.azimuth_deg): cell for cell in city.cells}
    return [one_each[key] for key in sorted(one_each)]


def make(target):
    """In the environment that is running, which is taken for installed."""
    return ["make", target, f"PY={sys.executable}", "--old-file=.venv/.installed", "--old-file=.venv/.installed-dev"]
