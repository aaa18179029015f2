"""A mapping states what an export's columns mean, and computes those that it lacks."""

import json
import tomllib

import numpy as np
import pytest

from netalloc import InputError, fit, load_scenario, shutdown
from netalloc.files.counters.loads import read_counters
from netalloc.files.tables.reader import Reader
from tests.files.advice import refusal
from tests.files.makers import BACK, DAY, HOURS, levels, table, two, xlsx

TIMES = np.repeat(HOURS[:24].strftime("%Y-%m-%d %H:%M"), 2)
USED = np.ravel([DAY, 2 * BACK], "F")
EXPORT = table("Beginn,Objekt,Belegt,Vorhanden", TIMES, ["Mill_L800", "Mill_L1800"] * 24, USED, [50, 100] * 24)
CLEAN = two("time,site,band,load", ["Mill,L800", "Mill,L1800"], DAY / 50, BACK / 50)
MAPPING = r"""
[counters]
missing = ["Comm Fail"]

[counters.columns]
start = "Beginn"
load = { divide = ["Belegt", "Vorhanden"] }
site = { from = "Objekt", pattern = "^[^_]+" }
band = { from = "Objekt", pattern = "_(L\\d+)$" }
bandwidth_mhz = { from = "band", values = { L800 = 5, L1800 = 15 } }
"""


def loads(path, mapping):
    return read_counters(Reader(["counters"], mapping), path).load


def test_a_load_is_the_ratio_of_two_columns(write):
    found = loads(write(EXPORT), write(MAPPING, "mapping.toml"))
    assert found["L800"].tolist() == pytest.approx(DAY / 50)
    assert found["L1800"].tolist() == pytest.approx(2 * BACK / 100)


def test_a_marker_is_no_value_in_an_operand(write):
    found = loads(write(EXPORT.replace("L800,14,", "L800,Comm Fail,")), write(MAPPING, "mapping.toml"))
    assert found["L800"].tolist() == pytest.approx(np.where(DAY == 14, np.nan, DAY / 50), nan_ok=True)


def test_a_division_by_zero_is_no_value(write):
    found = loads(write(EXPORT.replace("L800,14,50", "L800,14,0")), write(MAPPING, "mapping.toml"))
    assert found["L800"].isna().tolist() == (DAY == 14).tolist()


def test_a_file_a_dictionary_and_the_command_agree_with_a_clean_export(write, cli):
    path = write(EXPORT)
    mapping = write(MAPPING, "mapping.toml")
    clean = two("time,site,band,BW (MHz),load", ["Mill,L800,5", "Mill,L1800,15"], DAY / 50, BACK / 50)
    right = shutdown(write(clean, "clean.csv")).summary()
    assert right["policies"][0]["saved_kwh"] > 0
    for found in (
        shutdown(path, mapping=mapping).summary(),
        shutdown(path, mapping=tomllib.loads(MAPPING)).summary(),
        cli("shutdown", path, "--mapping", mapping, "--json").json,
    ):
        assert found["cells"] == right["cells"]


def test_a_site_lists_tilts_are_added_and_its_bandwidths_looked_up(sites, write):
    path = write("Ort,lat,lon,azimuth,band,MT,ET\nA,50.2,10.1,0,L800,1,2.5\nA,50.2,10.1,0,L1800,-1,6")
    mapping = """
        [sites]
        rename = { Ort = "site" }
        [sites.columns]
        tilt_deg = { add = ["MT", "ET"] }
        bandwidth_mhz = { from = "band", values = { L800 = 5, L1800 = 15 } }
    """
    cells = sites(path, mapping=write(mapping, "mapping.toml")).cells
    assert [(cell.site, cell.tilt_deg, cell.bandwidth_hz) for cell in cells] == [("A", 3.5, 5e6), ("A", 5, 15e6)]


def test_links(load, write):
    mapping = write('[links.columns]\npath_loss_db = { add = ["Weg", "Wand", 3] }', "mapping.toml")
    assert [link.path_loss_db for link in load("Weg,Wand\n90,10\n80,0", mapping=mapping).links] == [103, 83]


def test_a_trace(load, write):
    mapping = write('[trace]\nmissing = [-999]\ncolumns.snr_db = { divide = ["Zehntel", 10] }', "mapping.toml")
    assert levels(load("time_s,Zehntel\n0,125\n1,-999\n2,-30", True, mapping=mapping)) == [[12.5, 12.5, -3]]


def test_a_price(hours, write):
    book = xlsx([["Uhr", "Preis (EUR/MWh)", "Netz (EUR/MWh)"], *([hour, int(DAY[hour]), 50] for hour in range(24))])
    mapping = '[price]\nsheet = "new"\n[price.columns]\nhour = "Uhr"\nprice = { add = ["Preis", "Netz"] }'
    curve = hours("price", write(book, "price.xlsx"), mapping=write(mapping, "mapping.toml"))
    assert curve.values == pytest.approx((DAY + 50) / 1000)


def test_each_file_of_a_fit_has_its_section(write):
    times = np.arange("2025-05-14", "2025-05-17", dtype="datetime64[h]").astype("datetime64[m]")
    shares = np.tile(DAY, 3) / 20
    counters = write(table("time,site,Wert", times, "A" * 72, shares), "counters.csv")
    meters = write(table("time,site,Wert", times, "A" * 72, 300 + 200 * shares), "meters.csv")
    mapping = {"counters": {"columns": {"load": "Wert"}}, "meters": {"rename": {"Wert": "power (W)"}}}
    (kind,) = fit(counters, meters, mapping=mapping).kinds.itertuples()
    assert (kind.idle, kind.load) == pytest.approx((300, 200), abs=0.5)


def test_an_option_wins_over_the_mapping(write):
    path = write("pl;target_bps\n90;1.500")
    mapping = {"links": {"decimal": ","}}
    assert load_scenario(path, mapping=mapping).links[0].target_bps == 1500
    assert load_scenario(path, mapping=mapping, decimal=".").links[0].target_bps == 1.5


def test_a_written_mapping_changes_nothing(write, cli):
    path = write(CLEAN)
    assert cli("inspect", path, "--write-mapping", "mapping.toml").code == 0
    assert cli("shutdown", path, "--mapping", "mapping.toml", "--json").json == cli("shutdown", path, "--json").json


def test_a_written_mapping_is_filled_in_from_its_comments(write, cli, tmp_path):
    heading = 'Last "DL" in Prozent'
    path = write(two(f"Beginn;site;band;{heading}", ["Mill,L800", "Mill,L1800"], 2 * DAY, 2 * BACK).replace(",", ";"))
    cli("inspect", path, "--as", "counters", "--write-mapping", "mapping.toml")
    text = (tmp_path / "mapping.toml").read_text()
    text = text.replace('# FIELD = "Beginn"', 'start = "Beginn"')
    text = text.replace(f"# FIELD = {json.dumps(heading)}", f'"load (%)" = {json.dumps(heading)}')
    found = cli("inspect", path, "--mapping", write(text, "filled.toml"), "--json").json
    assert (found["kind"], found["count"]) == ("counters", 2)
    assert found["mean"] == pytest.approx(DAY.mean() / 50)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"Belegt"', '"Belgt"', "no column 'Belgt'. Did you mean 'Belegt'"),
        ("load =", "lode =", "'lode' is not a field"),
        ("L800 = 5, ", "", "row 2.*'L800' is not among the mapping's values"),
        ("_(L", "-(L", "row 2.*'Mill_L800' does not match"),
        ("_(L", "_((L", "regular expression"),
        ("divide =", "add = [1], divide =", "give one of"),
        ("divide =", "eval =", "eval"),
        ("missing =", "mising =", "Did you mean 'missing'"),
        ("[counters", "[conters", "Did you mean 'counters'"),
        ("[counters", "[sites", "no section for the files that are read here"),
        ("[counters]", "[counters", "not valid TOML"),
        ("[counters]", "format = 2\n[counters]", "Upgrade"),
    ],
)
def test_a_slip_is_named(old, new, cause, write):
    with pytest.raises(InputError, match=cause):
        shutdown(write(EXPORT), mapping=write(MAPPING.replace(old, new), "mapping.toml"))


def test_columns_in_different_units_are_not_added(write):
    mapping = {"links": {"columns": {"target": {"add": ["DL", "UL"]}}}}
    assert "must be alike" in refusal(load_scenario, write("pl,DL (Mbit/s),UL (kbit/s)\n90,1,500"), mapping=mapping)
