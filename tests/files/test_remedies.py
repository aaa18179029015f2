"""What a message offers is taken from its own words and followed, and the file then reads right."""

import re
import shlex

import numpy as np
import pytest

from netalloc import InputError
from tests.files.makers import naming, npz, xlsx
from tests.files.test_real_forms import EURO, GAINS, SNRS, levels, table


def said(load, *arguments, **options):
    try:
        return "\n".join(load(*arguments, **options).warnings)
    except InputError as error:
        return str(error)


def followed(remedy):
    """Flags, as the options of `load`."""
    words, options = shlex.split(remedy), {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        name = flag[2:].replace("-", "_").replace("link_column", "link_columns")
        options[name] = [*options.get(name, []), value] if name in ("where", "link_columns") else value
    return options


SKEWED = [0.5, 0.6, 0.7, 0.8, 0.9, 1.1, 1.2, 1.3, 9.5, 20.5]
# The file, the options that were given, the words of the remedy, what the user adds to them, and the right SNRs.
TRACES = [
    ("time,rssi\n0,18\n1,20", {}, "--unit dbm", "", [[118, 120]]),
    ("time,PLreal\n0,121.5\n1,133", {"column": "PLreal"}, "--unit loss", "", [[8.5, -3]]),
    ("time,h\n0,1e-12\n1,1e-11", {"column": "h"}, "--unit gain", "", [[10, 20]]),
    ("time,snr\n0,-120\n1,-110", {}, "--unit dbm", "", [[-20, -10]]),
    ("time,snr_linear\n0,-3\n1,4", {}, "--unit db", "", [[-3, 4]]),
    (table("sinr", SKEWED), {}, "--unit db", "", [SKEWED]),
    (table("sinr", SKEWED), {}, "--unit linear", "", [(10 * np.log10(SKEWED)).round(6).tolist()]),
    ("time,q,speed\n0,5,1\n1,6,1", {}, "--column", "q", [[5, 6]]),
    ("time,a,b\n0,5,1\n1,6,2", {}, "--unit", "db", [[5, 6], [1, 2]]),
    ("time,PDSCH SINR,PUSCH SINR\n0,20,2\n1,21,3", {}, "--column", "'PUSCH SINR'", [[2, 3]]),
    ("time,snr,rsrp\n0,-,-90\n1,-,-80", {"column": "snr"}, "--column", "rsrp", [[10, 20]]),
    ("a,-60\nb,-70\na,-61\nb,-71", {}, "--unit", "dbm", [[40, 39], [30, 29]]),
    ("0,1,-60\n0,2,-70\n1,1,-61\n1,2,-71", {}, "--column", "'column 3' --link-column 'column 2'", [[40, 39], [30, 29]]),
    ("time,node,snr_db\n0,a,1\n1,a,2\n2,b,3\n3,b,4", {}, "--link-column 'node'", "", [[1, 2], [3, 4]]),
    (table("time,cell,snr_db", range(4), "abab", range(4)), {}, "--link-column", "none", [[0, 1, 2, 3]]),
    ("time,snr_db\n01/02/2024,1\n02/01/2024,2", {}, "--dates day-first", "", [[2, 1]]),
    (table("snr_db", [20, 0, 0, 0, 0, 0, 21]), {}, "--zeros keep", "", [[20, 0, 0, 0, 0, 0, 21]]),
    (npz(gain=GAINS), {}, "--sheet gain:columns", "", np.transpose(SNRS).tolist()),
]


@pytest.mark.parametrize(("content", "given", "remedy", "added", "right"), TRACES, ids=[case[2] for case in TRACES])
def test_traces(content, given, remedy, added, right, load):
    assert remedy in said(load, content, True, **given)
    assert levels(load(content, True, **given | followed(f"{remedy} {added}"))) == right


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1251", ["Северная", "Южная"]), ("gbk", ["北京东站", "上海南站"]), ("shift_jis", ["東京ポート", "大阪ソフト"])],
)
def test_the_first_encoding_that_is_named_reads_the_names(encoding, names, load):
    content = table("link,path_loss_db", names, [100, 105]).encode(encoding)
    remedy = re.search(r"--encoding \w+", said(load, content))[0]
    assert [link.link for link in load(content, **followed(remedy)).links] == names


def test_links(load):
    assert "--decimal ," in said(load, content := "pl;target_bps\n90;1.500")
    assert load(content, decimal=",").links[0].target_bps == 1500
    assert "Choose from 'old', 'new'" in said(load, book := xlsx([["pl"], [90]]), sheet="nwe")
    assert load(book, sheet="new").links[0].path_loss_db == 90


BYTES = "time,bytes\n00:00,2000000\n01:00,4000000\n02:00,6000000\n03:00,4000000"
AREAS = f"time,area,{EURO}\n2024-03-05 00:00,A,100\n2024-03-05 00:00,B,1\n2024-03-05 01:00,A,200\n2024-03-05 01:00,B,2"
MONTHS = f"time,{EURO}\n01/03/2024,100\n01/04/2024,200"
SPRING = f"time,{EURO}\n2024-03-31 00:00,100\n2024-03-31 01:00,200\n2024-03-31 03:00,300\n2024-03-31 04:00,400"
PROFILES = [
    ("demand", BYTES, 'scale = "mean"', "", [0, 1, 2, 3], [0.5, 1, 1.5, 1]),
    ("demand", BYTES, 'scale = "peak"', "", [0, 1, 2, 3], [1 / 3, 2 / 3, 1, 2 / 3]),
    ("demand", "time_h,load\n0,20\n1,40", 'scale = "none"', "", [0, 1], [20, 40]),
    ("price", AREAS, 'where."area" = "A"', "", [0, 1], [0.1, 0.2]),
    ("price", "time_h,net price,gross price\n0,1,2", "`column`", '= "gross price"', [0], [2]),
    ("price", f"n (h),{EURO}\n0,100\n2,200", "`time_column`", '= "n"', [0, 2], [0.1, 0.2]),
    ("price", "time_h,SpotPriceDKK\n0,100", 'unit = "DKK/MWh"', "", [0], [0.1]),
    ("price", SPRING, 'time_zone = "UTC"', "", [0, 1, 3, 4], [0.1, 0.2, 0.3, 0.4]),
    ("price", f"time_h;{EURO}\n0;900\n1;1.200", "--decimal ,", "", [0, 1], [0.9, 1.2]),
    ("price", "time_h,demand,rrp\n0,7000,80", "`column`", '= "rrp"', [0], [80]),
    ("price", MONTHS, "--dates day-first", "", [0, 31 * 24], [0.1, 0.2]),
    ("price", MONTHS, "--dates month-first", "", [0, 24], [0.1, 0.2]),
]


@pytest.mark.parametrize("case", PROFILES, ids=[case[2] for case in PROFILES])
def test_profiles(case, load):
    what, content, remedy, added, hours, values = case
    assert remedy in said(load, naming(what, content))
    if remedy.startswith("--"):
        scenario = load(naming(what, content), **followed(remedy))
    else:
        scenario = load(naming(what, content, remedy.strip("`") + added))
    profile = scenario.price or scenario.links[0].demand
    assert (profile.times_s / 3600).tolist() == hours
    assert profile.values == pytest.approx(values)


def test_inspect_offers_the_flags_that_pick_one_series(write, cli):
    remedy = re.search(r"as in (.*)\.", cli("inspect", path := write(AREAS)).err)[1]
    found = cli("inspect", path, *shlex.split(remedy), "--json").json
    assert (found["rows"], found["mean"], found["unit"]) == (2, pytest.approx(0.15), "EUR/kWh")
    assert "0.15 a row" in cli("inspect", path, *shlex.split(remedy)).out


def test_a_trace_that_a_scenario_names_is_offered_keys(load):
    files = {"a.toml": '[[links]]\ntrace = "t.csv"\n[traces]\n', "t.csv": "time,snr_linear\n0,-3\n1,4"}
    remedy = re.search(r'unit = "\w+"', said(load, files))[0]
    assert levels(load(files | {"a.toml": files["a.toml"] + remedy})) == [[-3, 4]]


@pytest.mark.parametrize(("flag", "key"), [("--time-zone", "time_zone"), ("--column", "column")])
def test_inspecting_a_scenario_offers_keys_for_a_tables_flags(flag, key, write, cli):
    path = write("[[links]]\npl = 90", "a.toml")
    assert f"put '{key}' beside the `file`" in " ".join(cli("inspect", path, flag, "UTC").err.split())
