"""Columns that an export has besides, and the order of its rows and columns, never change the result."""

import numpy as np
import pandas as pd
import pytest

from netalloc import fit, load_sites, load_trace, shutdown
from netalloc.files.series import read_curve
from netalloc.files.tables.reader import Reader
from tests.files.makers import DAY, HOURS, levels, upload

UNRELATED = [
    "Inter-freq HO",
    "Intra-Freq HO Att",
    "CPU load",
    "CPU load (%)",
    "Power factor",
    "UL PRB usage",
    "UL PRB usage (%)",
    "Free PRBs",
    "PDCCH CCE Utilization (%)",
    "RRU.PrbTotUl",
    "PEE.MaxPower (W)",
    "Reactive energy (kvarh)",
    "Neighbour RSRP (dBm)",
    "SINR threshold (dB)",
    "Cell availability (%)",
    "Site rent",
    "Price cap",
    "Setup time (ms)",
    "Latency (ms)",
    "Ground height (m)",
    "Band changes",
]
TIMES = pd.date_range("2025-05-14", periods=72, freq="h")
SHARES = np.tile(DAY, 3) / 20
COUNTERS = pd.concat(
    pd.DataFrame({"time": TIMES, "site": site, "cell": f"{site}{band}", "band": band, "DL PRB (%)": part * SHARES})
    for site, part in (("A", 50), ("B", 90))
    for band in (800, 1800)
)
METERS = pd.concat(
    pd.DataFrame({"time": TIMES, "site": site, "kWh": (0.4 + part * SHARES).round(4)})
    for site, part in (("A", 0.2), ("B", 0.36))
)
SITES = pd.DataFrame(
    {"site": site, "lat": lat, "lon": 10.1, "azimuth": azimuth, "band": band, "height (m)": 30}
    for site, lat in (("A", 50.2), ("B", 50.205))
    for azimuth in (0, 120, 240)
    for band in ("B20", "B3")
)
PRICES = pd.DataFrame({"time": HOURS[:24], "price (EUR/MWh)": 10 * DAY})
TRACE = pd.concat(
    pd.DataFrame({"time (s)": range(24), "UE": ue, "SINR (dB)": DAY + more}) for ue, more in (("a", 0), ("b", 5))
)


def of_counters(file):
    return shutdown(file).cells.to_json()


def of_meters(file):
    return fit(upload({"counters.csv": COUNTERS.to_csv(index=False)}), file).units.to_json()


def of_sites(file):
    city = load_sites(file, load=0.05)
    return city.cells, city.users


def of_load(file):
    curve = read_curve(Reader(["load"]), "load", file, 1e-3)
    return curve.values.tolist(), curve.scale, curve.is_utilisation


def of_price(file):
    curve = read_curve(Reader(["price"]), "price", file, 1e-3)
    return curve.values.tolist(), curve.unit


def of_trace(file):
    scenario = load_trace(file)
    return levels(scenario), scenario.settings.slot_s


KINDS = {
    "counters": (COUNTERS, of_counters),
    "meters": (METERS, of_meters),
    "sites": (SITES, of_sites),
    "load": (COUNTERS, of_load),
    "price": (PRICES, of_price),
    "trace": (TRACE, of_trace),
}


def unrelated_values(rng, rows):
    """They look like a share, a percentage, a frequency, a level, a running total, nothing, or words."""
    forms = [
        rng.random(rows).round(2),
        rng.integers(0, 100, rows),
        rng.choice([800, 1800, 2600], rows),
        rng.integers(-120, -70, rows),
        np.arange(rows) * 7,
        np.zeros(rows),
        rng.choice(["OK", "NIL", ""], rows),
    ]
    return forms[rng.integers(len(forms))]


@pytest.mark.parametrize("kind", KINDS)
def test_the_result_is_that_of_the_plain_export(kind):
    plain, result = KINDS[kind]
    right = result(upload({"a.csv": plain.to_csv(index=False)}))
    for seed in range(12):
        rng = np.random.default_rng(seed)
        headings = UNRELATED if seed == 0 else rng.choice(UNRELATED, rng.integers(1, 8), replace=False)
        padded = plain.assign(**{heading: unrelated_values(rng, len(plain)) for heading in headings})
        shuffled = padded.iloc[rng.permutation(len(padded)), rng.permutation(padded.shape[1])]
        assert result(upload({"a.csv": shuffled.to_csv(index=False)})) == right, seed
