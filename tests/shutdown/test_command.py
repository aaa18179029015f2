"""What `netalloc shutdown` reads, refuses and writes."""

import numpy as np
import pandas as pd
import pytest

from netalloc import InputError, fit
from netalloc.studies.shutdown import EXAMPLE
from sims.sectors import made_up

ROWS = made_up(6, 2).astype({"site": str, "sector": int, "cell": str, "frequency_mhz": int, "bandwidth_mhz": int})
BAND = ROWS["frequency_mhz"]


def test_the_example_says_that_it_is_made_up_and_what_was_assumed(cli):
    shown = cli("shutdown")
    assert ("made up" in shown.err, EXAMPLE.read_text().startswith("# Made up")) == (True, True)
    assert all(words in shown.out for words in ("within the limit of 1%", "in hindsight", "51% of idle"))
    summary = cli("shutdown", "--max-congestion", "0.5%", "--json", "--check").json
    assert (summary["max_congestion"], len(summary["sites"]), summary["policies"][0]["saved_cost"]) == (0.005, 3, None)


def test_a_broken_limit_is_said_to_be(cli):
    ROWS.assign(load=np.where(ROWS["time"] == ROWS["time"].max(), 0.9, 0.01)).to_csv("late.csv", index=False)
    shown = cli("shutdown", "late.csv", "--check")
    assert (shown.code, "2.08% of the sector-hours were congested, which breaks" in shown.out) == (1, True)


@pytest.mark.parametrize(
    ("dropped", "added"),
    [
        (["sector"], {"azimuth": (ROWS["sector"] * 120 + BAND.map({800: -5, 1800: 10, 2600: -25})) % 360}),
        (["frequency_mhz"], {"EARFCN": BAND.map({800: 6300, 1800: 1300, 2600: 3100})}),
        (["frequency_mhz", "cell"], {"band": BAND.map({800: "B20", 1800: "B3", 2600: "B7"})}),
        (["bandwidth_mhz"], {"DL channel bandwidth": ROWS["bandwidth_mhz"] * 1000}),
        (["bandwidth_mhz"], {"Band width": ROWS["bandwidth_mhz"].astype(str) + " MHz"}),
        (["bandwidth_mhz"], {}),
        (["load"], {"DL PRB utilisation (%)": (100 * ROWS["load"]).round(1)}),
        (["sector"], {"site": ROWS["site"] + ROWS["sector"].astype(str)}),
    ],
)
def test_other_columns_give_the_same_schedule(dropped, added, replay):
    plain, found = replay(ROWS, 0.05), replay(ROWS.drop(columns=dropped).assign(**added), 0.05)
    assert (found.schedule["on"] == plain.schedule["on"]).all()
    assert found.cells["saved_kwh"].sum() == pytest.approx(plain.cells["saved_kwh"].sum())


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (ROWS[BAND == 800], {}, "each sector has one carrier, so there is nothing to switch off"),
        (ROWS[BAND == 800].drop(columns=["cell", "frequency_mhz"]), {}, "no column gives one band for 'S1/1'"),
        (ROWS.drop(columns="sector"), {}, "'S1' has several cells on one frequency.*'HEADING=sector'"),
        (ROWS.drop(columns=["sector", "site"]), {}, "no column gives each cell's site or sector"),
        (ROWS.drop(columns="frequency_mhz"), {}, "no column gives one band for 'S1-1-800'"),
        (ROWS.drop(columns="site").assign(sector=1), {}, "'1' has several cells on one frequency"),
        (ROWS.drop(columns="site"), {}, "'1' has several cells on one frequency"),
        (ROWS.assign(frequency_mhz=BAND.replace(2600, 26e4)), {}, "'S1-1-2600': '260000.* is no band or downlink"),
        (ROWS.assign(frequency_mhz=BAND.replace(2600, np.nan)), {}, "no column gives one band for 'S1-1-2600'"),
        (ROWS.assign(bandwidth_mhz=0), {}, "'S1-1-800': '0.* is not the bandwidth"),
        (ROWS.drop(columns="sector").assign(azimuth=999), {}, "'999' is no azimuth"),
        (ROWS.rename(columns={"load": "traffic (GB)"}), {}, "no column gives the load"),
        (ROWS, {"protect": "S9"}, "no cell, sector or site is called 'S9'"),
        (ROWS, {"protect": "*"}, "nothing to switch off"),
        (ROWS, {"protect_hours": "7-25"}, "a part of the day"),
        (ROWS, {"max_switches": 1}, "whole number from 2"),
        (ROWS, {"max_congestion": 5}, "such as 1% or 0.01"),
        (ROWS, {"power_scale": 2}, "Give --power-model too"),
    ],
)
def test_refusals_name_the_cause(rows, options, message, replay):
    with pytest.raises(InputError, match=message):
        replay(rows, **options)


LATE = ROWS["time"] > ROWS["time"].max() - pd.Timedelta("5h")


def test_a_bandwidth_that_changes_is_settled_by_a_table_of_cells(replay, write):
    rows = ROWS.assign(bandwidth_mhz=ROWS["bandwidth_mhz"].mask(LATE & (ROWS["cell"] == "S1-2-800"), 5))
    with pytest.raises(InputError, match=r"'S1-2-800' has several bands, bandwidths.*--cells"):
        replay(rows, 0.05)
    cells = write(ROWS[["cell", "frequency_mhz", "bandwidth_mhz"]].drop_duplicates().to_csv(index=False), "cells.csv")
    assert replay(rows, 0.05, cells=cells).schedule.equals(replay(ROWS, 0.05).schedule)


def test_a_load_above_1_must_be_called_offered(replay):
    rows = ROWS.assign(load=2 * ROWS["load"])
    with pytest.raises(InputError, match="load=offered load"):
        replay(rows, 0.05)
    found = replay(rows, 0.05, rename="load=offered load")
    assert found.schedule.equals(replay(rows.rename(columns={"load": "offered load"}), 0.05).schedule)
    assert found.policies["off_share"][0] < replay(ROWS, 0.05).policies["off_share"][0]


def test_a_cell_that_seldom_reports_stays_on(replay):
    found = replay(ROWS[(ROWS["cell"] != "S1-1-2600") | LATE], 0.05)
    assert "half the rows" in " ".join(found.warnings)
    assert found.cells.set_index("cell")["off_share"][["S1-1-2600", "S1-1-1800"]].gt(0).tolist() == [False, True]


def test_a_model_that_fit_wrote_is_used_by_name_then_by_kind(replay, tmp_path):
    model = fit(out=tmp_path / "fit").model
    names = {"S1-1-800": ("RU-01", "RRU-2T"), "S1-1-1800": ("new", "RRU-2T"), "S1-1-2600": ("other", "unheard of")}
    rows = ROWS[ROWS["cell"].isin(names)]
    rows = rows.assign(unit=[names[cell][0] for cell in rows["cell"]], kind=[names[cell][1] for cell in rows["cell"]])
    found = replay(rows, power_model=tmp_path / "fit/power-model.json")
    cells, unit, kind = found.cells.set_index("cell"), model.units[0], model.kinds[0]
    median = np.median([one.idle / one.cells for one in model.units])
    assert cells["idle_w"][list(names)].tolist() == pytest.approx([unit.idle, kind.idle, median])
    assert cells["off_w"]["S1-1-1800"] == pytest.approx(kind.idle - kind.shutdown)
    assert any("nor the kind of 'other'" in warning for warning in found.warnings)


def test_names_stay_text_and_nothing_is_overwritten(cli, tmp_path):
    ROWS.replace({"S1-1-2600": "=1+1", "S1-1-1800": "<script>", "S1": "@<b>"}).to_csv("odd.csv", index=False)
    command = ("shutdown", "odd.csv", "--max-congestion", "5%", "--out", "out", "--report", "out.html")
    assert cli(*command).code == 0
    assert all({"'=1+1", "<script>"} < set(pd.read_csv(f"out/{name}.csv")["cell"]) for name in ("schedule", "cells"))
    assert "'@<b>" in set(pd.read_csv("out/sites.csv")["site"])
    page = (tmp_path / "out.html").read_text()
    assert (page.count("<svg"), "<script" in page, "@<b>" in page, "51% of idle" in page) == (3, False, False, True)
    (tmp_path / "out/schedule.csv").write_text("mine")
    assert "has been edited" in cli(*command).err
    assert (tmp_path / "out/schedule.csv").read_text() == "mine"
