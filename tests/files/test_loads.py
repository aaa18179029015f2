"""Loads and traffic over time: cells summed or kept apart, running totals, and holes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from netalloc import InputError, Profile, day, load_example
from tests.files.advice import as_options, pasted, refusal
from tests.files.makers import BACK, DAY, HOURS, naming, profile, table, two
from tests.helpers import OUTSIDE, needs_outside_data

CASES = Path(__file__).parent / "cases"
CELLS = "time,cell,volume (GB)"
READINGS = 50_000 + np.append(0, np.cumsum(DAY))


def demand(content, keys=""):
    return profile("demand", content, f'scale = "none"\n{keys}')


SUMS = {
    "no dates, and cell after cell": table(
        CELLS, [*HOURS[:24].strftime("%H:%M")] * 2, np.repeat([1, 2], 24), [*DAY, *BACK]
    ),
    "polled seconds apart": table(
        CELLS, [*HOURS[:24], *HOURS[:24] + pd.Timedelta(seconds=7)], np.repeat([1, 2], 24), [*DAY, *BACK]
    ),
    "a name in two columns": table(
        "time,site,cell,volume (GB)",
        np.repeat(HOURS[:24], 3),
        "aab" * 24,
        "121" * 24,
        np.ravel([DAY, 0 * DAY, BACK], "F"),
    ),
    "a count of the records": two(CELLS, ["a", "b"], DAY, BACK) + "\nTotal 48 Records",
    "names like dates": two(CELLS, ["10-1-11", "10-1-12"], DAY, BACK),
    "running totals": two("time,cell,cumulative", ["a", "b"], READINGS, np.append(7, 7 + np.cumsum(BACK)), HOURS),
}


@pytest.mark.parametrize("form", SUMS)
def test_traffic_is_summed_over_cells(form):
    assert demand(SUMS[form]).values.tolist() == (DAY + BACK).tolist()


def test_several_columns_of_several_cells_are_summed():
    content = table("time,cell,DL (GB),UL (GB)", np.repeat(HOURS[:24], 2), "ab" * 24, np.repeat(DAY, 2), [1, 2] * 24)
    assert "traffic = { add = " in refusal(demand, content, 'column = "DL,UL"')
    assert demand(content, 'columns.traffic = { add = ["DL", "UL"] }').values.tolist() == (2 * DAY + 3).tolist()


def test_a_column_for_each_hour():
    rows = [["Date", "Cell", *HOURS[:24].strftime("%H:%M")], ["2025-05-14", "a", *DAY], ["2025-05-14", "b", *BACK]]
    content = "\n".join(",".join(map(str, row)) for row in rows)
    assert demand(content, 'column = "*"').values.tolist() == (DAY + BACK).tolist()


def test_shares_are_averaged_over_cells():
    assert demand(two("time,cell,PRB (%)", ["a", "b"], DAY, BACK)).values == pytest.approx((DAY + BACK) / 200)


def test_columns_of_shares_are_averaged():
    content = table("time,a (%),b (%)", HOURS[:24], DAY, BACK)
    assert demand(content, 'column = "*"').values == pytest.approx((DAY + BACK) / 200)


@pytest.mark.parametrize("date", ["2025-03-30", "2025-10-26"])
@pytest.mark.parametrize(("heading", "late"), [("time", "0min"), ("End Time", "15min")])
def test_cells_through_a_change_of_the_clocks(date, heading, late):
    starts = pd.date_range(date, periods=24, freq="15min", tz="Europe/Paris")
    stamps = (starts + pd.Timedelta(late)).strftime("%Y-%m-%d %H:%M")
    found = demand(two(f"{heading},cell,volume (GB)", ["a", "b"], DAY, 2 * BACK, stamps), 'time_zone = "Europe/Paris"')
    assert (found.times_s / 900).tolist() == list(range(24))
    assert found.values.tolist() == (DAY + 2 * BACK).tolist()


def test_a_short_hole_is_held_and_a_long_one_is_a_cell_that_is_off():
    content = two(CELLS, ["a", "b"], [1] * 24, [10, 20, "NIL", 30, *[""] * 20])
    assert demand(content).values.tolist() == [11, 21, 21, 31] + [1] * 20


def test_rows_past_the_last_value_are_left_out():
    assert demand(table("time,volume (GB)", HOURS, [1, 2, 3] + ["-"] * 22)).values.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("rows", "reading"),
    [([10], 0), ([10, 11], 0), ([10], "NIL"), ([0], 0), ([10], 20_000)],
    ids=["failed", "failed twice", "lost", "the first failed", "low"],
)
def test_a_bad_poll_of_a_running_total_is_no_peak(rows, reading):
    readings = READINGS.astype(object)
    readings[rows] = reading
    assert demand(table("time,cumulative", HOURS, readings)).values.max() == DAY.max()


def test_a_restart_of_a_running_total_holds_the_step_before():
    readings = [*READINGS[:13], *(READINGS[13:] - READINGS[13] + 1)]
    found = demand(table("time,cumulative", HOURS, readings))
    assert found.values.tolist() == np.delete(DAY, 12).tolist()
    assert (found.times_s / 3600).tolist() == [*range(12), *range(13, 24)]


def test_volumes_whose_step_changes_keep_their_rate():
    times = [*HOURS[:4], *pd.date_range(HOURS[4], periods=40, freq="15min")]
    assert demand(table("time,volume (GB)", times, [8] * 4 + [2] * 40)).values.tolist() == [2] * 44


UNEVEN = ["00:00", "01:00", "03:00"]
RATES = {
    "volumes": (table("start,end,volume (GB)", UNEVEN, [*UNEVEN[1:], "07:00"], [1, 2, 2]), [1, 1, 0.5]),
    "volumes with ends alone": (table("end,bytes", HOURS[[1, 3, 7]], [0, 2, 2]), [0, 1, 0.5]),
    "volumes with a row missing": (table("time_h,bytes", [0, 1, 2, 3, 4, 6, 7], [5] * 7), [1] * 7),
    "rates": (table("time,traffic (MB/s)", UNEVEN, [1, 2, 1]), [0.5, 1, 0.5]),
}


@pytest.mark.parametrize("form", RATES)
def test_a_demand_is_a_rate(form):
    content, right = RATES[form]
    assert profile("demand", content, 'scale = "peak"').values == pytest.approx(right)


@pytest.mark.parametrize(("scale", "divisor"), [("mean", 4e6), ("peak", 6e6), ("none", 1)])
def test_an_amount_needs_a_scale_to_be_a_demand(scale, divisor, load):
    values = np.array([2e6, 4e6, 6e6, 4e6])
    content = table("time,bytes", HOURS[:4], values)
    key = f'scale = "{scale}"'
    assert key in refusal(load, naming("demand", content))
    assert load(naming("demand", content, key)).links[0].demand.values == pytest.approx(values / divisor)


def with_totals(name):
    totals = "".join(f"\n{hour},{name},{total}" for hour, total in zip(HOURS[:24], DAY + BACK, strict=True))
    return two(CELLS, ["a", "b"], DAY, BACK) + totals


ONLY_CELLS = ["cell=a", "--where", "cell=b"]
# The export, what its error offers, the user's answers, and the right values up to a factor.
ADVICE = {
    "an unknown heading": (table("time,Last", HOURS[:24], DAY / 20), "--rename 'HEADING=load'", ["Last"], DAY),
    "cells under an unknown heading": (
        two("time,Zelle,volume (GB)", [1, 2], DAY, BACK),
        "--rename 'HEADING=cell'",
        ["Zelle"],
        DAY + BACK,
    ),
    "two counters": (two("time,KPI,traffic", ["volume", "drops"], DAY, BACK), "--where", ["KPI=volume"], DAY),
    "a running total": (table("time,bytes", HOURS, READINGS), "--rename 'bytes=cumulative volume'", [], DAY),
    "percentages": (table("time,load", HOURS[:24], DAY), "--rename 'load=load (%)'", [], DAY),
    "ends": (table("time,bytes", HOURS[1:], DAY), "--rename 'time=end'", [], DAY),
    "starts": (table("time,bytes", HOURS[1:], DAY), "--rename 'time=start'", [], np.roll(DAY, 1)),
    "a negative marker": (two(CELLS, ["a", "b"], DAY, [5, -1] * 12), "--missing '-1'", [], DAY + 5),
    "a total": (with_totals("North Total"), "--where", ONLY_CELLS, DAY + BACK),
    "a total with no name": (with_totals(""), "--where", ONLY_CELLS, DAY + BACK),
}


@pytest.mark.parametrize("form", ADVICE)
def test_an_errors_advice_gives_the_right_day(form, hours, write):
    content, offered, answers, right = ADVICE[form]
    path = write(content)
    flags = pasted(refusal(hours, "load", path), offered, *answers)
    assert hours("load", path, **as_options(flags)).values == pytest.approx(right / right.max())


def test_a_named_column_with_no_unit_must_say_what_it_is(hours, write):
    path = write(table("time,Verkehr", HOURS[:24], DAY))
    flags = pasted(refusal(hours, "load", path, load_column="Verkehr"), "--load-is traffic")
    assert hours("load", path, load_column="Verkehr", **as_options(flags)).values == pytest.approx(DAY / 14)


@pytest.mark.parametrize(
    ("name", "options", "right"),
    [
        ("running-counter.csv", {"rename": ["rx_bytes=cumulative"]}, [0.1] * 6 + [0.4] * 13 + [1] + [0.4] * 4),
        ("many-cells.csv", {}, np.repeat([0.2, 0.2, 0.5, 1], 6)),
    ],
)
def test_exports(name, options, right, hours):
    assert hours("load", CASES / name, **options).values == pytest.approx(right)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table("time,bytes", HOURS, [1, *[""] * 23, 2]), "gap of over 3 h"),
        (two(CELLS, ["a", "a"], DAY, BACK), "differs from another row"),
        (table("time,traffic", HOURS[:2], ["1 GB", "2 Mbps"]), "Use one unit"),
        (table("time,cumulative", HOURS, READINGS * 3 * 10**8 % 2**32), "no running total"),
    ],
    ids=["empty", "twice", "units", "often wraps"],
)
def test_refusals(content, cause):
    with pytest.raises(InputError, match=cause):
        demand(content)


def test_each_link_may_follow_its_own_cell(load):
    keys = '[demand]\nfile = "d.csv"\nscale = "peak"\nlink_columns = ["Cell Name"]\n'
    links = "".join(
        f'[[links]]\npl = 80\ntarget = "1 Mbps"\ntraffic = "steady"\n{one}\n' for one in ('link = "N2"', 'site = "N1"')
    )
    files = {"a.toml": keys + links, "d.csv": two("time,Cell Name,volume (GB)", ["N1", "N2"], DAY, 2 * BACK)}
    assert np.array([link.demand.values for link in load(files).links]) == pytest.approx(np.array([BACK, DAY]) / 14)
    with pytest.raises(InputError, match="is named after the link 'n3'"):
        load(files | {"a.toml": files["a.toml"].replace("N2", "N3")})


def test_daily_totals_hold_no_hours(hours, write):
    assert "holds no hours" in refusal(hours, "load", write("date,DL traffic (GB)\n2025-05-13,41\n2025-05-14,44"))


def test_a_day_takes_no_daily_totals_from_a_profile_either():
    with pytest.raises(InputError, match="holds no hours"):
        day(load_example("small-cell"), Profile(times_s=[0, 86_400], values=[1, 2]))


@needs_outside_data
def test_one_cell_of_a_public_table_of_loads(cli):
    path = OUTSIDE / "networks/itu-CLdata.csv"
    found = cli("inspect", path, "--where", "BS=B_5", "--where", "CellName=Cell0", "--json").json
    assert (found["values"], round(found["mean"], 5), round(found["max"], 5)) == (132, 0.02835, 0.10278)
