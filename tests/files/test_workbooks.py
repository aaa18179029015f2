"""Times and numbers as workbooks and arrays store them, and small files that would expand past a limit."""

import gzip
import json
import struct
import tracemalloc
import zlib

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
import xlwt

from netalloc import InputError, compare, day, load_sites, load_trace
from netalloc.files.reading import from_uploads
from tests.files.makers import archive, npz, ods_cell, ods_of, saved, styled_xlsx
from tests.files.test_profile_times import read
from tests.helpers import scenario

NIGHT = [22, 23, 24, 25]


def styled_xls(rows, formats):
    sheet = (book := xlwt.Workbook()).add_sheet("a")
    for index, row in enumerate(rows):
        for at, (cell, form) in enumerate(zip(row, formats, strict=True)):
            sheet.write(index, at, cell, xlwt.easyxf(num_format_str=form))
    return saved(book.save)


def ods_prices(times, kind="time"):
    rows = ((ods_cell("", kind, time) + ods_cell("05", "float", 5.4), 1) for time in times)
    return ods_of((ods_cell("time") + ods_cell("price"), 1), *rows)


ROWS = [["time", "price"], *([hour / 24, 5.4] for hour in NIGHT)]
NIGHTS = {
    "xlsx": styled_xlsx(ROWS, ["h:mm", "00"]),
    "xls": styled_xls(ROWS, ["h:mm", "00"]),
    "ods": ods_prices(["PT22H", "PT1380M", "P1D", "PT25H00M00S"]),
    "ods, as dates": ods_prices([f"1899-12-{30 + hour // 24}T{hour % 24:02}:00:00" for hour in NIGHT], "date"),
}


@pytest.mark.parametrize("form", NIGHTS)
def test_a_clock_may_pass_midnight_and_a_number_keeps_what_is_not_shown(form):
    series = read(NIGHTS[form])
    assert ((series.clock_s / 3600).tolist(), series.values.tolist()) == (NIGHT, [5.4] * 4)


@pytest.mark.parametrize("name", ["time", "since"])
def test_an_array_of_durations_is_the_time(name, write):
    trace = (
        load_trace(write(npz(**{name: np.array([500, 0, 250], "timedelta64[ms]"), "snr_db": [3, 1, 2]}))).links[0].trace
    )
    assert (trace.snr_db.tolist(), trace.step_s) == ([1, 2, 3], 0.25)


def test_a_named_array_wins_over_one_with_a_likelier_name(write):
    path = write(npz(snr_db=[1, 2], other_db=[4, 3], time_s=[1, 0]))
    assert load_trace(path, sheet="other_db").links[0].trace.snr_db.tolist() == [3, 4]


@pytest.mark.parametrize("date", ["2025-02-30 00:00", "30.02.2025 00:00", "04/31/2025 00:00"])
def test_a_day_that_its_month_lacks_is_refused(date, write):
    content = f"time,snr_db,price\n{date.replace('30', '13').replace('31', '13')},1,1\n{date},2,2"
    for reading in (read, lambda content: load_trace(write(content))):
        with pytest.raises(InputError, match=r"row 3.*no such day"):
            reading(content)


def matlab_cells(rows, inside=b""):
    body = struct.pack("<8I2I8s", 6, 8, 1, 0, 5, 8, rows, 1, 1, 1, b"a") + inside
    return struct.pack("<II", 14, len(body)) + body


def matlab(variable):
    packed = zlib.compress(variable)
    return b"MATLAB 5.0".ljust(124) + b"\x00\x01IM" + struct.pack("<II", 15, len(packed)) + packed


def corners():
    book = xlwt.Workbook()
    for name in "abcdefgh":
        book.add_sheet(name).write(65_535, 255, "x")
    return saved(book.save)


def claimed(shape):
    return saved(
        lambda file: np.lib.format.write_array_header_1_0(
            file, {"descr": "|i1", "fortran_order": False, "shape": shape}
        )
    )


HEADER, PLACE, LONG = ods_cell("lat") + ods_cell("lon"), ods_cell("47.2") + ods_cell("1.4"), "x" * 500_000
CODED = pa.table({"site": pa.DictionaryArray.from_arrays(np.zeros(19_000, "i4"), [LONG])})
EXPANDING = {
    "rows": (lambda: ods_of((HEADER, 1), (PLACE, 2_000_000)), "1,048,576 rows"),
    "columns": (lambda: ods_of((HEADER + ods_cell("x", times=20_000_000), 1)), "16,384 columns"),
    "padding": (lambda: ods_of((HEADER + ods_cell("x", times=1000), 1), (PLACE, 900_000)), "20,000,000 cells"),
    "text": (lambda: ods_of((HEADER, 1), (ods_cell(LONG), 19_000)), "unpacks to over"),
    "corners": (corners, "20,000,000 cells"),
    "cells of MATLAB": (lambda: matlab(matlab_cells(500_000_000)), "200,000,000 cells"),
    "cells within cells": (lambda: matlab(matlab_cells(1, matlab_cells(100_000_000))), "cut short"),
    "an array": (lambda: archive("a.npy", claimed((10**10,))), "cut short"),
    "Parquet": (lambda: saved(lambda file: pyarrow.parquet.write_table(CODED, file, store_schema=False)), "unpacks to"),
    "JSON": (lambda: json.dumps({"note": LONG, "time": [0] * 3000}), "unpacks to"),
    "short rows": (lambda: "lat,lon" + ",x" * 5000 + "\n1,2" * 100_000, "20,000,000 cells"),
    "entities": (lambda: '<!DOCTYPE k [<!ENTITY a "b">]><kml>&a;</kml>', "not a readable KML"),
}


@pytest.mark.parametrize("form", EXPANDING)
def test_what_would_expand_is_refused_before_it_does(form, write):
    make, cause = EXPANDING[form]
    path = write(make())
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            load_sites(path)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


def test_a_large_gzip_file_is_measured_and_then_read_whole(monkeypatch):
    monkeypatch.setattr("netalloc.files.reading.MOST_BYTES", 2**26)
    data = bytes(range(256)) * 2**16 + b"and the rest"
    assert from_uploads("a", {"a": gzip.compress(data, 1)}).data == data


@pytest.mark.parametrize("study", [day, compare])
def test_seeds_have_a_limit(study):
    with pytest.raises(InputError, match="the limit is 10,000"):
        study(scenario(), seeds=10**9)
