"""Counters as the standard's XML, as several files or a folder, and with a table of cells beside them."""

import gzip

import numpy as np
import pandas as pd
import pytest

from netalloc import day, fit, shutdown
from netalloc.files.counters.loads import read_counters
from netalloc.files.series import read_curve
from netalloc.files.tables.reader import Reader
from tests.files.advice import refusal
from tests.files.makers import BACK, DAY, HOURS, table, two

NAMESPACE = "http://www.3gpp.org/ftp/specs/archive/32_series/32.435#measCollec"


def xml(end, results, counters=("RRU.PrbTotDl",), duration="PT3600S", as_lists=False, suspect=()):
    """One period of TS 32.435. `results` are each cell's values of the counters."""

    def tagged(tag, listing, values):
        if as_lists:
            return f"<{listing}>{' '.join(map(str, values))}</{listing}>"
        return "".join(f'<{tag} p="{at}">{value}</{tag}>' for at, value in enumerate(values, 1))

    body = f'<granPeriod duration="{duration}" endTime="{end}"/>' + tagged("measType", "measTypes", counters)
    for cell, values in results.items():
        doubt = "<suspect>true</suspect>" if cell in suspect else ""
        name = f"ENBFunction=1,EUtranCellFDD={cell}"
        body += f'<measValue measObjLdn="{name}">{tagged("r", "measResults", values)}{doubt}</measValue>'
    data = f'<measData><managedElement localDn="ManagedElement=Mill"/><measInfo>{body}</measInfo></measData>'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<measCollecFile xmlns="{NAMESPACE}">{data}</measCollecFile>'


def loads(files):
    return read_counters(Reader(["counters"]), files).load


@pytest.fixture
def folder(tmp_path):
    """A day of XML, with a file for each hour. Every other one is gzipped."""
    (made := tmp_path / "pm").mkdir()
    for hour in range(24):
        data = xml(f"{HOURS[hour + 1].isoformat()}+02:00", {"M8": [3 * DAY[hour]], "M18": [2 * BACK[hour]]}).encode()
        if hour % 2:
            (made / f"A{hour}.xml.gz").write_bytes(gzip.compress(data))
        else:
            (made / f"A{hour}.xml").write_bytes(data)
    return made


def test_a_folder_of_xml_whose_times_are_the_periods_ends(folder):
    found = loads(folder)
    assert found.index.tolist() == HOURS[:24].tolist()
    assert found["M8"].tolist() == pytest.approx(3 * DAY / 100)
    assert found["M18"].tolist() == pytest.approx(2 * BACK / 100)


def test_a_folder_of_xml_is_a_days_load(folder):
    curve = read_curve(Reader(["load"]), "load", folder, 1e-3)
    assert curve.values * curve.scale == pytest.approx((3 * DAY + 2 * BACK) / 200)


@pytest.mark.parametrize("as_lists", [False, True])
def test_quarter_hours_of_blocks_used_and_available(as_lists, write):
    counters = "RRU.PrbAvailDl", "HO.ExeAtt", "RRU.PrbUsedDl"
    files = [
        write(xml(f"2025-05-14T00:{end}:00Z", {"M8": [50, 900, used]}, counters, "PT900S", as_lists), f"{end}.xml")
        for end, used in ((15, 5), (30, 20))
    ]
    found = loads(files)["M8"]
    assert found.index.strftime("%H:%M").tolist() == ["00:00", "00:15"]
    assert found.tolist() == [0.1, 0.4]


def test_a_suspect_or_nil_result_is_no_value(folder):
    (folder / "A4.xml").write_text(xml("2025-05-14T05:00:00+02:00", {"M8": [99], "M18": ["NIL"]}, suspect=["M8"]))
    assert loads(folder).isna().sum(axis=1).tolist() == [2 * (hour == 4) for hour in range(24)]


def test_other_xml_is_refused(write):
    assert "not a file of TS 32.435" in refusal(loads, write("<rows><row/></rows>", "a.xml"))


CELLS = "cell,site,sector,band\nM8,Mill,1,800\nM18,Mill,1,1800"
WHOLE = two("time,cell,site,sector,band,load (%)", CELLS.split("\n")[1:], 3 * DAY, 2 * BACK)
BARE = two("time,cell,load (%)", ["M8", "M18"], 3 * DAY, 2 * BACK)


def test_shutdown_takes_a_folder_and_a_table_of_cells(folder, write, cli):
    right = shutdown(write(WHOLE)).summary()
    cells = write(CELLS, "cells.csv")
    assert right["policies"][0]["saved_kwh"] > 0
    assert shutdown(write(BARE), cells=cells).summary()["cells"] == right["cells"]
    assert cli("shutdown", folder, "--cells", cells, "--json").json["cells"] == right["cells"]


def test_a_cell_that_the_table_lacks_is_named(write):
    assert "'M18'" in refusal(shutdown, write(BARE), cells=write(CELLS.replace("M18", "M21"), "cells.csv"))


def test_several_files_are_joined_by_their_headings(write, cli):
    whole = pd.read_csv(write(WHOLE))
    early = write(whole[:20].to_csv(index=False), "early.csv")
    late = write(whole[20:].iloc[:, ::-1].to_csv(index=False, sep=";"), "late.csv")
    right = shutdown(write(WHOLE)).summary()["cells"]
    assert shutdown([late, early]).summary()["cells"] == right
    assert cli("shutdown", early, late, "--json").json["cells"] == right


def test_files_may_spell_a_heading_in_other_ways(write):
    first = write(table("time,cell,load (%)", HOURS[:2], "aa", [10, 20]), "first.csv")
    second = write(table("Time,Cell,Load (%)", HOURS[2:4], "aa", [30, 40]), "second.csv")
    assert loads([first, second])["a"].tolist() == [0.1, 0.2, 0.3, 0.4]


def test_rows_that_two_files_share_count_once_and_must_agree(write):
    first = write(table("time,cell,load", HOURS[:3], "aaa", [0.1, 0.2, 0.3]), "first.csv")
    second = table("time,cell,load", HOURS[2:4], "aa", [0.3, 0.4])
    assert loads([first, write(second, "second.csv")])["a"].tolist() == [0.1, 0.2, 0.3, 0.4]
    told = refusal(loads, [first, write(second.replace("0.3", "0.9"), "second.csv")])
    assert "second.csv, row 2" in told


def test_a_folders_hidden_files_are_passed_over(folder):
    (folder / ".DS_Store").write_bytes(b"\0\1")
    assert loads(folder).shape == (24, 2)


def test_an_empty_folder_is_refused(tmp_path):
    assert "there is no file in it" in refusal(loads, tmp_path)


TIMES = pd.date_range("2025-05-14", periods=72, freq="h")
MILL = np.tile(DAY, 3) / 20
FORD = np.tile(BACK, 3) / 25


@pytest.fixture
def metered(write):
    """Counters that name only cells, meters that name only sites, and the table that joins them."""
    counters = write(two("time,cell,load", ["c1", "c2"], MILL, FORD, TIMES), "counters.csv")
    meters = write(
        two("time,site,power (W)", ["Ford", "Mill"], 500 + 100 * FORD, 300 + 200 * MILL, TIMES), "meters.csv"
    )
    return counters, meters, write("cell,site,radio type\nc1,Mill,small\nc2,Ford,large", "cells.csv")


def test_a_fit_finds_each_cells_meter_in_the_table_of_cells(metered, cli):
    counters, meters, cells = metered
    for found in (
        fit(counters, meters, cells=cells).summary(),
        cli("fit", counters, "--meters", meters, "--cells", cells, "--json").json,
    ):
        draws = {unit["unit"]: (unit["idle"], unit["load"]) for unit in found["units"]}
        assert draws == {"Mill": pytest.approx((300, 200), abs=1), "Ford": pytest.approx((500, 100), abs=1)}


def test_a_day_of_counters_takes_the_table_of_cells(metered, cli, tmp_path):
    counters, meters, cells = metered
    fit(counters, meters, cells=cells, out=tmp_path / "fit")
    model = tmp_path / "fit/power-model.json"
    right_kwh = 24 * (500 + 100 * FORD + 300 + 200 * MILL).mean() / 1000
    assert day(counters, cells=cells, power_model=model).table["kwh_a_day"][0] == pytest.approx(right_kwh, rel=1e-3)
    found = cli("day", counters, "--cells", cells, "--power-model", model, "--json").json
    assert found["policies"][0]["kwh_a_day"] == pytest.approx(right_kwh, rel=1e-3)


def test_a_days_load_takes_its_cells_sites_from_the_table(metered):
    counters, _, cells = metered
    curve = read_curve(Reader(["load", "cells"]), "load", counters, 1e-3, cells=cells)
    assert curve.cells.keys() == {"Mill/c1", "Ford/c2"}
    assert curve.cells["Mill/c1"] * curve.scale == pytest.approx(MILL[:24])
