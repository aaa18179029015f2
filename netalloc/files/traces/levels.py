"""A trace's column in decibels, and those levels as a link's SNR."""

from dataclasses import replace

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import InputError, choices, quote
from netalloc.files.quantities import squash
from netalloc.files.tables.naming import named
from netalloc.files.tables.numbers import read_numbers, refuse
from netalloc.files.tables.table import Column, Table
from netalloc.model import Link
from netalloc.radio.rate import noise_w

# In order of preference, each with the lowest and the highest value that it can have.
MEASURES = {
    "snr": ("SNR in dB", -90, 90),
    "rsrp": ("RSRP in dBm", -190, -2),
    "received_power": ("received power in dBm", -190, -2),
    "path_loss": ("path loss in dB", 1, 250),
    "gain": ("channel gain in dB", -300, -10),
}
# What each choice of the option `unit` means: a measure, and its scale.
UNIT_OPTIONS = {
    "db": ("snr", "db"),
    "linear": ("snr", "linear"),
    "dbm": ("received_power", "dbm"),
    "rsrp": ("rsrp", "dbm"),
    "loss": ("path_loss", "db"),
    "gain": ("gain", ""),
}
SUBCARRIER_HZ = 15e3
_TO_DBM = {"w": 30, "dbw": 30}
_LINEAR = ("linear", "lin", "w", "mw")


def _with_measure(table: Table, column: Column) -> Column:
    """By its heading, or by the option `unit`. "db" and "linear" are only a scale if the heading has a measure."""
    unit = table.options.unit
    if unit is not None and unit not in UNIT_OPTIONS:
        raise InputError(f"unit: {quote(unit)} is not known. {choices(unit, UNIT_OPTIONS)}")
    if unit is None and column.field not in MEASURES:
        raise InputError(
            f"{table.place(None, column)}: its heading does not say what it measures. Give --unit db or --unit linear "
            "for an SNR, dbm for the power in the whole band, rsrp, loss or gain."
        )
    if unit is None:
        return table.use(column)
    measure, scale = UNIT_OPTIONS[unit]
    if measure == "snr" and column.field in MEASURES:
        measure = column.field
    if unit == "dbm" and "rsrp" in squash(column.header):
        measure = "rsrp"
    table.used.add(column.header)
    return replace(column, field=measure, unit=scale or named(table, column, "gain").unit)


def read_levels(table: Table, column: Column) -> tuple[str, Floats]:
    """The column's measure, and its values in dB or dBm, with NaN for no report."""
    column = _with_measure(table, column)
    values, unit = read_numbers(table, column)
    scale = squash(unit)
    if table.options.zeros == "missing":
        values[values == 0] = np.nan
    if np.isnan(values).all():
        raise InputError(f"{table.place(None, column)}: it holds no values. Name another with --column.")
    if not scale and column.field == "gain" and np.fmin.reduce(values) >= 0:  # no channel has a gain above 0 dB
        scale = "linear"
    if not scale and not (values < 0).any():  # a negative number is no linear ratio
        raise InputError(
            f"{table.place(None, column)}: it states no unit. Give --unit db or --unit linear for an SNR, and for a "
            f"power {column.renaming('received power (dBm)')}."
        )
    if scale in _LINEAR:
        refuse(table, column, values <= 0, "is not above zero, as a linear value must be")
        values = 10 * np.log10(values)
    elif table.options.zeros is None:
        _check_spikes(table, column, values)
    if scale in _TO_DBM:
        values += _TO_DBM[scale]
    if column.field == "snr" and scale in ("dbm", *_TO_DBM, "mw"):
        raise InputError(f"{table.place(None, column)}: an SNR is not in {unit}. Give --unit.")
    meaning, low, high = MEASURES[column.field]
    refuse(table, column, (values < low) | (values > high), f"is not plausible as {meaning}", "Check --unit.")
    return column.field, values


def _check_spikes(table: Table, column: Column, values: Floats) -> None:
    """Some loggers write 0 or -1 for no report. That shows as a spike, far above the values on either side of it."""
    near = values[np.abs(values) <= 3]
    for marker in (0, -1):
        spike = np.count_nonzero(near == marker)
        if (
            spike >= 5
            and spike > 10 * (np.count_nonzero(np.abs(near - marker) <= 2) - spike)
            and len(near) < len(values)
        ):
            why = "is far commoner than the values near it"
            refuse(table, column, values == marker, why, "If it is real, give --zeros keep.")


def snr_offset_db(measure: str, link: Link, reference_power_w: float | None, noise_floor_dbm: float | None) -> float:
    """What makes a level the link's SNR at the reference power, which is by default its peak. A loss is negated first.

    RSRP is the power of one subcarrier, so it is set against the noise of one.
    """
    if measure == "snr":
        return 0.0
    if noise_floor_dbm is None:
        bandwidth_hz = SUBCARRIER_HZ if measure == "rsrp" else link.bandwidth_hz
        noise_floor_dbm = 10 * np.log10(noise_w(bandwidth_hz, link.noise_figure_db)).item() + 30
    if measure in ("rsrp", "received_power"):
        return -noise_floor_dbm
    return float(10 * np.log10(reference_power_w or link.max_power_w) + 30 - noise_floor_dbm)
