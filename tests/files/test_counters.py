"""Counter exports: cells summed or kept apart, running counters, and holes."""

import numpy as np
import pandas as pd
import pytest

from netalloc import InputError, Profile, day, load_example
from tests.files.test_advice import DAY, HOURS, RISING, two
from tests.files.test_profile_values import loaded
from tests.files.test_real_forms import table

BACK = DAY[::-1]


def demand(content):
    return loaded("demand", content, 'scale = "none"').links[0].demand


SUMS = {
    "no dates, and cell after cell": table(
        "time,cell,GB", [*HOURS[:24].strftime("%H:%M")] * 2, np.repeat([1, 2], 24), [*DAY, *BACK]
    ),
    "polled seconds apart": table(
        "time,cell,GB", [*HOURS[:24], *HOURS[:24] + pd.Timedelta(seconds=7)], np.repeat([1, 2], 24), [*DAY, *BACK]
    ),
    "a cell of totals": two("time,cell,GB", ["a", "b"], DAY, BACK) + "".join(f"\n{one},Total,99" for one in HOURS[:24]),
    "a name in two columns": table(
        "time,site,cell,GB", np.repeat(HOURS[:24], 3), "aab" * 24, "121" * 24, np.ravel([DAY, 0 * DAY, BACK], "F")
    ),
    "a count of the records": two("time,cell,GB", ["a", "b"], DAY, BACK) + "\nTotal 48 Records",
    "names like dates": two("time,cell,GB", ["10-1-11", "10-1-12"], DAY, BACK),
    "a counter that wraps": table("time,octets", HOURS, (2**32 - 50 + np.append(0, np.cumsum(DAY + BACK))) % 2**32),
}


@pytest.mark.parametrize("form", SUMS)
def test_the_load_is(form):
    assert demand(SUMS[form]).values.tolist() == (DAY + BACK).tolist()


def test_several_columns_of_several_cells_are_summed():
    content = table("time,cell,DL (GB),UL (GB)", np.repeat(HOURS[:24], 2), "ab" * 24, np.repeat(DAY, 2), [1, 2] * 24)
    assert (
        loaded("demand", content, 'scale = "none"\ncolumn = "DL,UL"').links[0].demand.values.tolist()
        == (2 * DAY + 3).tolist()
    )


def test_the_name_of_a_zone_that_changes_its_clocks_names_no_series():
    local = pd.date_range("2025-10-26", periods=24, freq="h", tz="Europe/Paris")
    content = table("time,zone,price", local.strftime("%Y-%m-%d %H:%M"), local.strftime("%Z"), DAY)
    assert loaded("price", content).price.values.tolist() == DAY.tolist()


def test_shares_are_averaged():
    assert demand(two("time,cell,PRB (%)", ["a", "b"], DAY, BACK)).values == pytest.approx((DAY + BACK) / 200)


def test_cells_through_an_hour_that_repeats():
    local = pd.date_range("2025-10-26", periods=24, freq="h", tz="Europe/Paris").strftime("%Y-%m-%d %H:%M")
    profile = demand(two("time,cell,GB", ["a", "b"], DAY, BACK, local))
    assert ((profile.times_s / 3600).tolist(), profile.values.tolist()) == (list(range(24)), (DAY + BACK).tolist())


def test_a_short_hole_is_held_and_a_long_one_is_a_cell_that_is_off():
    content = two("time,cell,GB", ["a", "b"], [1] * 24, [10, 20, "NIL", 30, *[""] * 20])
    assert demand(content).values.tolist() == [11, 21, 21, 31] + [1] * 20


def test_a_restart_and_a_lost_reading_are_no_peak():
    readings = [*(1000 + RISING[:12]), *(RISING[12:] - RISING[12])]
    readings[5] = "NIL"
    assert demand(table("time,octets", HOURS[:24], readings)).values.tolist() == [
        *DAY[1:5],
        3,
        3,
        *DAY[7:12],
        10,
        *DAY[13:],
    ]


def test_an_even_ramp_is_a_load():
    assert demand(table("time,GB", HOURS, range(100, 125))).values.tolist() == list(range(100, 125))


def test_volumes_whose_step_changes_keep_their_rate():
    times = [*HOURS[:4], *pd.date_range(HOURS[4], periods=40, freq="15min")]
    assert demand(table("time,GB", times, [8] * 4 + [2] * 40)).values.tolist() == [2] * 44


def test_rows_past_the_last_value_are_left_out():
    assert demand(table("time,GB", HOURS, [1, 2, 3] + ["-"] * 22)).values.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table("time,GB", HOURS, [1, *[""] * 23, 2]), "That is most of them"),
        (two("time,cell,GB", ["a", "a"], DAY, BACK), "given twice"),
        (table("time,cell,GB", [*HOURS, *HOURS[::2]], "a" * 25 + "b" * 13, [1] * 38), "steps of 60 to 120 min"),
    ],
    ids=["empty", "twice", "steps"],
)
def test_refusals(content, cause):
    with pytest.raises(InputError, match=cause):
        demand(content)


def test_each_link_may_follow_its_own_cell(load, cli):
    keys = '[demand]\nfile = "d.csv"\nscale = "peak"\nlink_columns = ["Cell Name"]\n'
    links = "".join(
        f'[[links]]\npl = 80\ntarget = "1 Mbps"\ntraffic = "steady"\n{one}\n' for one in ('link = "N2"', 'site = "N1"')
    )
    files = {"a.toml": keys + links, "d.csv": two("time,Cell Name,GB", ["N1", "N2"], DAY, 2 * BACK)}
    assert np.array([link.demand.values for link in load(files).links]) == pytest.approx(np.array([BACK, DAY]) / 14)
    with pytest.raises(InputError, match=r"no series is named after the link.*'N3'"):
        load(files | {"a.toml": files["a.toml"].replace("N2", "N3")})


def test_inspect_lists_the_cells(cli, write):
    path = write(two("time,cell,GB", ["N1", "N2"], DAY, [2, "NIL"] * 12))
    assert [(one["cell"], one["mean"]) for one in cli("inspect", path, "--json").json["cells"]] == [
        ("N1", DAY.mean()),
        ("N2", 2),
    ]


@pytest.mark.parametrize(("step", "kind"), [("h", "profile"), ("s", "trace")])
def test_the_stamps_tell_counters_from_a_log(step, kind, cli, write):
    content = table(
        "time,DL volume (GB),RSSI (dBm)", pd.date_range("2025-05-14", periods=24, freq=step), DAY, DAY - 110
    )
    assert cli("inspect", write(content), "--json").json["kind"] == kind


def test_a_day_takes_no_daily_totals_from_a_profile_either():
    with pytest.raises(InputError, match="holds no hours"):
        day(load_example("small-cell"), Profile(times_s=[0, 86_400], values=[1, 2]))
