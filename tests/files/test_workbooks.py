"""Times and numbers as workbooks and arrays store them, and small files that would expand past a limit."""

import gzip
import pickle
import subprocess
import sys

import numpy as np
import pytest
import xlwt

from netalloc import InputError, compare, day, load_trace
from netalloc.files.reading import from_uploads
from tests.files.advice import as_options, pasted, refusal
from tests.files.makers import (
    levels,
    mat,
    naming,
    npy,
    npz,
    ods,
    ods_cell,
    ods_of,
    profile,
    saved,
    styled_xlsx,
    xls,
    xlsx,
)
from tests.helpers import ROOT, scenario

NIGHT = [22, 23, 24, 25]


def styled_xls(rows, formats):
    sheet = (book := xlwt.Workbook()).add_sheet("a")
    for index, row in enumerate(rows):
        for at, (cell, form) in enumerate(zip(row, formats, strict=True)):
            sheet.write(index, at, cell, xlwt.easyxf(num_format_str=form))
    return saved(book.save)


def ods_prices(times):
    rows = ((ods_cell("", "time", time) + ods_cell("05", "float", 5.4), 1) for time in times)
    return ods_of((ods_cell("time") + ods_cell("price (EUR/kWh)"), 1), *rows)


ROWS = [["time", "price (EUR/kWh)"], *([hour / 24, 5.4] for hour in NIGHT)]
NIGHTS = {
    "p.xlsx": styled_xlsx(ROWS, ["h:mm", "00"]),
    "p.xls": styled_xls(ROWS, ["h:mm", "00"]),
    "p.ods": ods_prices(["PT22H", "PT23H00M00S", "P1D", "PT25H00M00S"]),
}
MAKERS = {".xlsx": xlsx, ".xls": xls, ".ods": ods}


@pytest.mark.parametrize("name", NIGHTS)
def test_a_clock_may_pass_midnight_and_a_number_keeps_what_is_not_shown(name):
    price = profile("price", NIGHTS[name], name=name)
    assert (price.clock_s / 3600).tolist() == [22, 23, 0, 1]
    assert (price.times_s / 3600).tolist() == [0, 1, 2, 3]
    assert price.values.tolist() == [5.4] * 4


@pytest.mark.parametrize("suffix", MAKERS)
def test_a_merged_cell_fills_the_cells_under_it(suffix, load):
    header = ["Site", "Site budget (W)", "Link", "Path loss (dB)", "Bandwidth (MHz)"]
    rows = [header, ["A", 0.1, "a", 100, 20], [None, None, "b", 105, None], ["B", 0.2, "c", 110, 5]]
    links = load({f"a{suffix}": MAKERS[suffix](rows, merged=[(1, 2, 0), (1, 2, 1), (1, 2, 4)])}).links
    assert [(one.link, one.site, one.site_budget_w, one.bandwidth_hz) for one in links] == [
        ("a", "A", 0.1, 20e6),
        ("b", "A", 0.1, 20e6),
        ("c", "B", 0.2, 5e6),
    ]


@pytest.mark.parametrize("suffix", [".xlsx", ".xls"])
def test_a_hidden_sheet_is_read_only_if_it_is_named(suffix, load):
    files = {f"a{suffix}": MAKERS[suffix]([["link", "pl"], ["fresh", 90]], hidden=[["link", "pl"], ["stale", 90]])}
    assert load(files).links[0].link == "fresh"
    assert load(files, sheet="old").links[0].link == "stale"


def test_a_misspelt_sheet_is_told_the_sheets(load):
    files = {"a.ods": ods([["pl"], [90]], hidden=[["pl"], [80]])}
    told = refusal(load, files, sheet="nwe")
    assert "'old', 'new'" in told
    assert load(files, **as_options(pasted(told, "--sheet", "new"))).links[0].path_loss_db == 90


@pytest.mark.parametrize("suffix", MAKERS)
def test_a_cell_that_is_shown_as_a_percentage_is_a_share(suffix, load):
    book = MAKERS[suffix]([["time (s)", "Load (%)"], [0, 0.5], [5, 0.8]], percent=1)
    assert load(naming("demand", book, name=f"p{suffix}")).links[0].demand.values.tolist() == [0.5, 0.8]


def test_an_array_of_durations_is_the_time(write):
    path = write(npz(time=np.array([500, 0, 250], "timedelta64[ms]"), snr_db=[3, 1, 2]), "a.npz")
    trace = load_trace(path).links[0].trace
    assert (trace.snr_db.tolist(), trace.step_s) == ([1, 2, 3], 0.25)


def test_durations_under_an_unknown_name_are_not_passed_over(write):
    path = write(npz(since=np.array([500, 0, 250], "timedelta64[ms]"), snr_db=[3, 1, 2]), "a.npz")
    flags = pasted(refusal(load_trace, path), "--rename 'HEADING=time'", "since")
    assert levels(load_trace(path, **as_options(flags))) == [[1, 2, 3]]


def test_a_named_array_wins_over_one_with_a_known_name(write):
    path = write(npz(snr_db=[1, 2], other_db=[4, 3], time_s=[1, 0]), "a.npz")
    assert levels(load_trace(path, sheet="other_db", unit="db")) == [[3, 4]]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.npy", npy(np.array([{"snr": 1}, 2], object)), "allow_pickle"),
        ("a.npy", npy(np.ones(99))[:-9], "cannot be read"),
        ("a.npz", npz(gain=np.zeros(2**18)), "unzips to over"),
        ("a.mat", mat(gain=np.ones((2, 2, 2))), "has the shape"),
        ("a.npz", npz(gain=np.array([0.5, 1.5, 1])), "not plausible as channel gain"),
    ],
    ids=["objects", "cut short", "too large", "three axes", "no path loss"],
)
def test_arrays_are_never_unpickled_and_keep_to_the_limits(name, content, cause, write, monkeypatch):
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    monkeypatch.setattr("netalloc.files.reading.MOST_BYTES", 2**20)
    assert cause in refusal(load_trace, write(content, name))


HEADER = ods_cell("lat") + ods_cell("lon")
PLACE = ods_cell("47.2") + ods_cell("1.4")
EXPANDING = {
    "columns.ods": lambda: ods_of((HEADER + ods_cell("x", times=20_000_001), 1)),
    "padding.ods": lambda: ods_of((HEADER + ods_cell("x", times=1000), 1), (PLACE, 900_000)),
}
# It has half a gigabyte to spare, so that a missing check cannot take the machine's memory.
CAPPED = """
import resource, sys
import psutil
from netalloc import InputError, load_sites

most = psutil.Process().memory_info().vms + 2**29
resource.setrlimit(resource.RLIMIT_AS, (most, most))
try:
    load_sites(sys.argv[1])
except InputError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps to a cap on memory")
@pytest.mark.parametrize("name", EXPANDING)
def test_what_would_expand_is_refused_before_it_does(name, write):
    told = subprocess.check_output([sys.executable, "-c", CAPPED, write(EXPANDING[name](), name)], cwd=ROOT, text=True)
    assert "the limit" in told


def test_a_large_gzip_file_is_read_whole(monkeypatch):
    monkeypatch.setattr("netalloc.files.reading.MOST_BYTES", 2**26)
    data = bytes(range(256)) * 2**16 + b"and the rest"
    assert from_uploads("a", {"a": gzip.compress(data, 1)}).data == data


@pytest.mark.parametrize("study", [day, compare])
def test_seeds_have_a_limit(study):
    with pytest.raises(InputError, match="the limit is 10,000"):
        study(scenario(), seeds=10**9)
