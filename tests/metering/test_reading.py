"""Each cell's counters, however they are written."""

import numpy as np
import pandas as pd
import pytest

from netalloc import InputError
from netalloc.files.counters.loads import read_counters
from netalloc.files.counters.names import units_of
from netalloc.files.tables import table
from netalloc.files.tables.reader import Reader
from sims.radios import made_up

ROWS = made_up(4, 2).counters
PLAIN = ROWS.to_csv(index=False)


def rewritten(time=None, **columns):
    rows = ROWS.assign(time=ROWS["time"].dt.strftime(time) if time else ROWS["time"], **columns)
    return rows.drop(columns=[name for name, values in columns.items() if values is None])


def by_cell(rows, name="load"):
    return rows.pivot(index="time", columns="cell", values=name)


def check(counters):
    for values, name in zip((counters.load, *counters.modes.values()), ROWS.columns[3:], strict=True):
        np.testing.assert_allclose(values, by_cell(ROWS, name), atol=1e-6)
    assert list(counters.load.columns) == list(by_cell(ROWS).columns)
    assert list(counters.load.index) == list(by_cell(ROWS).index)


@pytest.fixture(params=["short", "long"])
def read(request, write, monkeypatch):
    """A long file is shared among the cores, and must come to the same."""
    if request.param == "long":
        monkeypatch.setattr(table, "_LONG", 0)

    def run(content, name="counters.csv", **options):
        content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        return read_counters(Reader(["counters"], **options), write(content, name))

    return run


FORMS = {
    "plain": PLAIN,
    "shuffled": ROWS.sample(frac=1, random_state=0),
    "German": "Export\n\n" + rewritten("%d.%m.%Y %H:%M").to_csv(index=False, sep=";", decimal=","),
    "month first, UTF-16": rewritten("%m/%d/%Y %I:%M %p").to_csv(index=False, sep="\t").encode("utf-16"),
    "date and hour": rewritten("%Y-%m-%d", hour=ROWS["time"].dt.hour).rename(columns={"time": "date"}),
    "polled late": ROWS.assign(time=ROWS["time"] + pd.to_timedelta(ROWS.index % 20, "s")),
    "per cent": rewritten(load=100 * ROWS["load"]).rename(columns={"load": "PRB utilisation (%)"}),
    "per cent signs": rewritten(load=ROWS["load"].map("{:.1%}".format)),
    "uplink too": rewritten(**{"UL PRB": 0.1}).rename(columns={"load": "DL PRB"}),
    "minutes asleep": rewritten(shutdown=60 * ROWS["shutdown"]).rename(columns={"shutdown": "Shutdown time (min)"}),
    "exports that overlap": PLAIN + ROWS[-30:].to_csv(index=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(read, form):
    check(read(FORMS[form]))


def test_parquet(read):
    check(read(ROWS.to_parquet(), "counters.parquet"))


def test_percentages_must_be_called_so(read):
    rows = rewritten(load=100 * ROWS["load"]).rename(columns={"load": "PRB utilisation"})
    with pytest.raises(InputError, match=r"--rename 'PRB utilisation=load \(%\)'"):
        read(rows)
    check(read(rows, rename="PRB utilisation=load (%)"))


def test_a_mode_in_minutes_must_be_called_so(read):
    rows = rewritten(shutdown=60 * ROWS["shutdown"])
    with pytest.raises(InputError, match=r"--rename 'shutdown=mode shutdown \(s\)'"):
        read(rows)
    check(read(rows, rename="shutdown=mode shutdown (min)"))


def test_options(read):
    other = ROWS.assign(load=0.5, operator="B")
    rows = pd.concat([ROWS.assign(operator="A"), other]).rename(columns={"load": "Last", "time": "Wann"})
    check(read(rows, time_column="Wann", where={"operator": "A"}, rename={"Last": "load"}))


def test_further_columns_and_a_value_for_each_row(read):
    rows = ROWS.assign(site="S", bandwidth_mhz=ROWS["cell"].str[-1] + "0").sample(frac=1, random_state=0)
    counters = read(rows)
    np.testing.assert_array_equal(counters.load, by_cell(ROWS))
    assert counters.facts["bandwidth"].sort_index().tolist() == [f"{name[-1]}0 mhz" for name in counters.load.columns]
    assert units_of(counters.grid.keys).of_cell.tolist() == [0, 1, 1, 2, 3, 3]
    assert units_of(counters.grid.keys, "site").names == ["S"]


def test_names_that_repeat_from_site_to_site_are_kept_apart(read):
    rows = "".join(f"{hour}:00,{site},1,{band},0.{hour}\n" for hour in (1, 2) for site in "AB" for band in (800, 2100))
    grid = read("time,site,unit,band,load\n" + rows).grid
    assert list(grid.keys.index) == ["A/1/2100", "A/1/800", "B/1/2100", "B/1/800"]
    assert (units_of(grid.keys).names, grid.dated) == (["A/1", "B/1"], False)


def test_placeholders_are_no_values_once_they_are_named(read):
    rows = ROWS.assign(load=[-1, 9999, *ROWS["load"][2:]])
    with pytest.raises(InputError, match=r"row 2, column 'load'.*--missing '-1.0'"):
        read(rows)
    counters = read(rows, missing=["-1.0", "9999"])
    np.testing.assert_array_equal(counters.load, by_cell(ROWS.assign(load=ROWS["load"].mask(ROWS.index < 2))))


def test_a_cell_that_is_shut_down_needs_no_load(read):
    shut = ROWS["shutdown"] == 1
    assert shut.any()
    counters = read(ROWS.assign(load=ROWS["load"].mask(shut | (ROWS.index == 60))))
    np.testing.assert_array_equal(counters.load, by_cell(ROWS.assign(load=ROWS["load"].mask(ROWS.index == 60))))


@pytest.mark.parametrize("heading", ["Traffic (GB)", "PRBs used", "UL PRB", "PRB available"])
def test_no_other_counter_passes_for_the_load(read, heading):
    with pytest.raises(InputError, match="no column gives the load"):
        read(ROWS.rename(columns={"load": heading}))


QUARTERS = made_up(4, 2, step="15min", gaps=0).counters


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (ROWS.assign(load=[*ROWS["load"][:50], "high", *ROWS["load"][51:]]), "row 52, column 'load': 'high' is not a"),
        (PLAIN + "2024-02-30 00:00:00,RU-1,RU-1-1,0,0,0\n", f"row {len(ROWS) + 2}, column 'time'.* is no time"),
        (PLAIN + ",RU-1,RU-1-1,0,0,0\n", f"row {len(ROWS) + 2}, column 'time': '' is no time"),
        (PLAIN + "2024-03-04 00:00:00,,,0,0,0\n", f"row {len(ROWS) + 2}: it has no name"),
        (PLAIN + "2024-03-04 00:00:00,RU-1,Total,0,0,0\n", f"row {len(ROWS) + 2}: .*is a total"),
        (PLAIN + "2024-03-04 00:30:00,RU-1,RU-1-1,0,0,0\n", "falls between the steps of 1 h"),
        (ROWS.drop(columns="cell"), "differs from another row of the same time.*'HEADING=cell'"),
        (QUARTERS[(QUARTERS["unit"] != "RU-3") | (QUARTERS["time"].dt.minute == 0)], "'RU-3-1' have a longer step"),
        (ROWS.rename(columns={"load": "x"}).assign(y=1), "no column gives the load.*'x'.*'y'"),
        (ROWS.drop(columns="time"), "no column gives the time"),
        (ROWS[:4], "rows at two times or more"),
        (ROWS[:0], "no rows below the header"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 80 else "",
)
def test_errors_name_their_cause(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(rows)
