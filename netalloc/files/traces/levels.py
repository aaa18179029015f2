"""Measured levels as a link's SNR, and what a user must be told of them."""

import math

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import count
from netalloc.files.traces.gaps import left_out_note, played
from netalloc.files.traces.measurements import Measurements
from netalloc.model import Link, Trace
from netalloc.radio.rate import noise_w


def _dbm(power_w: float) -> float:
    return 10 * math.log10(power_w) + 30


def snr_db_of(
    measure: str, level_db: Floats, link: Link, reference_power_w: float | None, noise_floor_dbm: float | None
) -> Floats:
    """At the reference power, which is by default the link's peak."""
    if measure == "snr":
        return level_db
    if noise_floor_dbm is None:
        noise_floor_dbm = _dbm(float(noise_w(link.bandwidth_hz, link.noise_figure_db)))
    gain_db = -level_db if measure == "loss" else level_db
    received_dbm = level_db if measure == "power" else _dbm(reference_power_w or link.max_power_w) + gain_db
    return received_dbm - noise_floor_dbm


def trace_of(
    measured: Measurements,
    values: Floats,
    link: Link,
    repeat: int = 1,
    reference_power_w: float | None = None,
    noise_floor_dbm: float | None = None,
) -> Trace:
    """The trace for a link."""
    # The reference is stated, so that the channel stays the same if the link's peak power is changed.
    reference = Trace(
        snr_db=[0], reference_power_w=link.max_power_w if reference_power_w is None else reference_power_w
    )
    snr_db = snr_db_of(measured.measure, played(values), link, reference_power_w, noise_floor_dbm)
    return reference.replace(snr_db=snr_db, repeat=repeat, step_s=measured.mean_step_s)


def account(measured: Measurements, noise_floor_dbm: float | None) -> list[str]:
    """What a user must be told of a trace that is being replayed."""
    name = measured.table.name
    found = [f"{measured.table.name}: {measured.choice()}", *measured.table.warnings]
    left_out, note = left_out_note(name, measured.series.values())
    found += filter(None, [note])
    if missing := sum(int(np.isnan(values).sum()) for values in measured.series.values()) - left_out:
        samples = count(missing, "other sample" if left_out else "sample")
        found.append(f"{name}: no report in {samples}. Each holds the last valid one.")
    if measured.measure != "snr" and noise_floor_dbm is None:
        found.append(
            f"{name}: the noise floor comes from the bandwidth and noise figure. Give --noise-floor to state it."
        )
        if "rsrp" in measured.columns[0].casefold():
            found.append(f"{name}: RSRP is the power in one subcarrier, whose floor is near -125 dBm at 15 kHz.")
    return found
