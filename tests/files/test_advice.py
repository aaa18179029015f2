"""Each flag that is offered for a site list, a counter export or a heading is pasted, and the values are right."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from netalloc import InputError
from netalloc.dashboard.plans.sources import listed
from tests.files.makers import naming
from tests.files.test_real_forms import levels, table
from tests.files.test_remedies import said

FLAGS = r"""(?:--[\w-]+ (?:'[^']*'|"[^"]*")+ ?)+"""


def offered(message, after):
    """The flags that follow some words."""
    return re.search(f"{after}.*?({FLAGS})", message)[1]


def pairs(flags):
    return shlex.split(flags)[1::2]


TWO = "A,50.2,10.1,{}\nB,50.21,10.1,{}"
# The list, the words before the advice, the column that the user puts in, and each cell's site, azimuth and height.
LISTS = {
    "a tall mast": ("site,lat,lon,Height (m),sectors\nA,50.2,10.1,180,1", "above ground", "", [("A", None, 180)]),
    "feet": ("site,lat,lon,height,sectors\nA,50.2,10.1,100,1", "For feet", "", [("A", None, 30.48)]),
    "sites under the heading of cells": (
        "cell,lat,lon\nA,50.2,10.1",
        "a whole site",
        "",
        [("A", 0, 25), ("A", 120, 25), ("A", 240, 25)],
    ),
    "cells under an unknown heading": (
        "site,lat,lon,Zelle\n" + TWO.format(1, 2),
        "each row's cell",
        "Zelle",
        [("A", None, 25), ("B", None, 25)],
    ),
    "operators under any heading": (
        "site,lat,lon,Firma,sectors\n" + TWO.format("L'Est,1", "Ouest,1") + "\nC,50.22,10.1,Ouest,1",
        "If these are operators",
        "",
        [("A", None, 25)],
    ),
}


@pytest.mark.parametrize("form", LISTS)
def test_site_lists(form, sites, write):
    content, after, column, right = LISTS[form]
    flags = offered(sites(path := write(content)).said, after).replace("COLUMN", column)
    assert sorted((cell.site, cell.azimuth_deg, cell.height_m) for cell in sites(path, flags).found) == right


@pytest.mark.parametrize("content", ["X,Y\n10.1,50.2", "10.1,50.2\n10.1,50.2"])
def test_positions_are_named_and_then_swapped(content, cli, write):
    flags = offered(cli("new", "a.toml", "--sites", path := write(content)).err, "Name them")
    for name in ("X", "Y") if "X" in content else ("column 1", "column 2"):
        flags = flags.replace("COLUMN", name, 1)
    wrong = cli("new", "a.toml", "--sites", path, *shlex.split(flags)).err
    assert "10.10° N, 50.20° E" in wrong
    flags += " " + offered(wrong, "swapped")
    assert "50.20° N, 10.10° E" in cli("new", "b.toml", "--sites", path, *shlex.split(flags)).err


HOURS = pd.date_range("2025-05-14", periods=25, freq="h")
DAY = np.array([3, 2, 1, 1, 1, 2, 4, 6, 8, 9, 9, 10, 10, 9, 9, 9, 10, 11, 12, 14, 13, 10, 7, 5])
RISING = np.cumsum(DAY)
LONG_NAME = "eNodeB Function Name=North, Local Cell ID=1, Cell Name=Miller's Lane, Cell FDD TDD indication=FDD"


def two(header, names, first, second, times=HOURS[:24]):
    return table(header, np.repeat(times, 2), names * 24, np.ravel([first, second], "F"))


# The export, what it is, the words before the advice, and the right values up to a factor.
EXPORTS = {
    "one cell": (two("time,cell,GB", [f'"{LONG_NAME}"', "z"], DAY, DAY[::-1]), "load", "one alone", DAY),
    "one area's price": (two("time,zone,price", ["A", "B"], DAY, DAY[::-1]), "price", "Pick one", DAY),
    "one counter": (two("time,KPI,value", ["DL volume", "drops"], DAY, DAY[::-1]), "load", "Pick one", DAY),
    "cells by number": (two("time,Zelle,GB", [1, 2], DAY, DAY[::-1]), "load", "names cells", DAY + DAY[::-1]),
    "a column a cell": (table("time,N1,N2", HOURS[:24], DAY, DAY[::-1]), "load", "a cell's load", DAY + DAY[::-1]),
    "a load that only rises": (table("time,GB", HOURS[:24], RISING), "load", "the load itself", RISING),
    "a counter that is headed as a load": (table("time,load", HOURS, [0, *RISING]), "load", "running counter", DAY),
    "starts after all": (table("time,GB", HOURS[1:], DAY), "load", "they are starts", np.roll(DAY, 1)),
    "a time in two columns": (
        table("Tag,Takt,GB", ["2025-05-14"] * 24, [f"{hour}h" for hour in range(24)], DAY),
        "load",
        "within the day",
        DAY,
    ),
}


@pytest.mark.parametrize("form", EXPORTS)
def test_exports(form, hours, write):
    content, what, after, right = EXPORTS[form]
    path = write(content)
    values = hours(what, path, offered(hours(what, path).said, after)).found
    assert values / values.max() == pytest.approx(right / right.max())


def test_cells_that_were_taken_for_periods(hours, write):
    path = write(table("date,Zelle,GB", ["2025-05-14"] * 24, range(1, 25), DAY))
    assert "holds no hours" in hours("load", path, offered(hours("load", path).said, "names cells")).said


@pytest.mark.parametrize(
    "content",
    [
        two("time,Fallback,GB", ["100%", "0%"], DAY, DAY),
        two("time,Alarm status,GB", ["clear", "raised"], DAY, DAY),
        two("time,Ergebnis,GB", ["OK", "NOK"], DAY, DAY),
        two("time,drops,GB", [0, 3], DAY, DAY),
        two("hour,Wochentag,GB", ["Mon", "Sun"], DAY, DAY, range(24)),
        two("date,Hälfte,GB", ["früh", "spät"], DAY, DAY, pd.date_range("2025-05-01", periods=24)),
    ],
    ids=lambda content: content.split(",")[1],
)
@pytest.mark.parametrize("what", ["load", "price"])
def test_no_filter_is_offered_on_a_measurement_or_a_part_of_the_time(content, what, hours, write):
    values, told = hours(what, write(content))
    assert values is None
    assert "--where" not in told


@pytest.mark.parametrize(
    ("heading", "field", "right"),
    [
        ("Ziel (Mbit/s)", "target_bps", 2e6),
        ("ziel_kbps", "target_bps", 2e3),
        ("traget_mbps", "target_bps", 2e6),
        ("Traget [kbit/s]", "target_bps", 2e3),
        ("bandwith_khz", "bandwidth_hz", 2e3),
        ("max_pwoer_mw", "max_power_w", 2e-3),
    ],
)
def test_a_heading_that_is_offered_keeps_its_unit(heading, field, right, load):
    told = said(load, content := f"pl,{heading}\n90,2")
    assert getattr(load(content, rename=pairs(offered(told, "give"))).links[0], field) == right
    assert getattr(load(content, rename=pairs(offered(told, "if not"))).links[0], field) != right
    if meant := re.search("Did you mean '(.*?)'", told):
        assert getattr(load(f"pl,{meant[1]}\n90,2").links[0], field) == right


def test_a_new_name_cannot_change_a_unit_unseen(load):
    with pytest.raises(InputError, match="two units"):
        load("pl,Ziel (Mbit/s)\n90,2", rename=["Ziel (Mbit/s)=target_bps"])


def test_a_missing_column_is_named(load):
    for content, is_trace, column in (
        ("bw_mhz,Dämpfung\n1,90", False, "Dämpfung"),
        ("time,Güte,v\n0,-3,1\n1,4,1", True, "Güte"),
    ):
        names = pairs(offered(said(load, content, is_trace), "as in").replace("COLUMN", column))
        scenario = load(content, is_trace, rename=names)
        assert levels(scenario) == [[-3, 4]] if is_trace else scenario.links[0].path_loss_db == 90


def test_advice_may_be_pasted_into_a_form_with_its_quotes():
    assert listed("'lat=lon; lon=lat'") == listed("'lat=lon'; 'lon=lat'") == ["lat=lon", "lon=lat"]
    assert listed("cell=Miller's Lane;") == ["cell=Miller's Lane"]


def test_a_scenario_is_offered_the_key(load):
    content = table("time,load", HOURS, [0, *RISING])
    key = re.search(r'rename\."load" = "\w+"', said(load, naming("demand", content, 'scale = "none"')))[0]
    assert load(naming("demand", content, f'scale = "none"\n{key}')).links[0].demand.values.tolist() == DAY.tolist()
