"""Meters whose units and running totals are easily misread."""

import numpy as np
import pandas as pd
import pytest

from netalloc import InputError
from netalloc.files.counters.meters import read_meters
from netalloc.files.tables.reader import Reader

STEPS = np.random.default_rng(0).uniform(1, 2, (3, 96)).round(3)
TOTALS = 1000 + STEPS.cumsum(axis=1) - STEPS


@pytest.fixture
def read(write):
    def run(values, heading="kWh", **options):
        index = pd.MultiIndex.from_product([list("ABC"), pd.date_range("2024-03-04", periods=96, freq="15min")])
        rows = pd.Series(values.ravel(), index, name=heading).rename_axis(["unit", "time"])
        return read_meters(Reader(["meters"], **options), write(rows.to_csv(), "meters.csv"))

    return run


@pytest.mark.parametrize(
    ("heading", "watts"),
    [
        ("Energy (kW·h)", 4000),
        ("Energy (kW.h)", 4000),
        ("energy_kw_h", 4000),
        ("Energy (kilowatt hours)", 4000),
        ("Energy (watt-hours)", 4),
        ("Power (kilowatts)", 1000),
    ],
)
def test_units_however_they_are_spelt(read, heading, watts):
    assert read(STEPS, heading).draw_per_reading == watts


@pytest.mark.parametrize("unit", ["W·s", "kWh/h", "kWh per day", "kWh x 100", "dBm"])
def test_a_unit_of_another_size_is_refused(read, unit):
    with pytest.raises(InputError, match="does not suit the energy"):
        read(STEPS, f"Energy ({unit})")


def test_a_heading_that_only_holds_a_unit_must_be_named(read):
    with pytest.raises(InputError, match="no column gives the energy or the mean power"):
        read(STEPS, "kW hourly")
    assert read(STEPS, "kW hourly", rename="kW hourly=power (kW)").draw_per_reading == 1000


def test_a_running_total_must_be_called_one(read):
    with pytest.raises(InputError, match="--rename 'kWh=cumulative energy'"):
        read(TOTALS)
    meters = read(TOTALS, rename="kWh=cumulative energy")
    assert (meters.is_power, meters.draw_per_reading) == (False, 4000)
    np.testing.assert_allclose(meters.readings[:-1].T, STEPS[:, :-1])


def test_a_running_total_is_no_power(read):
    with pytest.raises(InputError, match="hardly ever falls"):
        read(TOTALS, "Power (kW)")
    with pytest.raises(InputError, match="'kW' does not suit"):
        read(TOTALS, "Power (kW)", rename="Power (kW)=cumulative energy")


def test_failed_and_stale_polls_give_no_rise(read):
    totals = TOTALS.copy()
    totals[:2, 5::6] = 0
    totals[2, 5::6] = totals[2, 4::6]
    rises = read(totals, "cumulative_kwh").readings.to_numpy().T
    assert (rises > 0).mean() > 0.6
    np.testing.assert_allclose(rises[rises > 0], STEPS[rises > 0])


@pytest.mark.parametrize(
    ("odd", "rest", "heading"), [(STEPS, TOTALS, "cumulative_kwh"), (TOTALS, STEPS, "kWh")], ids=["by step", "running"]
)
def test_a_meter_that_is_not_like_the_rest_is_refused(read, odd, rest, heading):
    values = np.vstack([odd[:1], rest[1:]])
    with pytest.raises(InputError, match=r"falls for 'A'.*--where"):
        read(values, heading)
    meters = read(values, heading, where={"unit": ["B", "C"]})
    np.testing.assert_allclose(meters.readings[:-1].T, STEPS[1:, :-1])
