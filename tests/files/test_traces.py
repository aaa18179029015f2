"""Measured channels: their forms, what must be stated of them, and how they are played."""

import gzip
import json
import math
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from netalloc import InputError, load_scenario, load_trace, simulate
from tests.files.advice import as_flags, as_options, pasted, refusal
from tests.files.makers import levels, mat, npy, npz, table
from tests.helpers import OUTSIDE, needs_outside_data

CASES = Path(__file__).parent / "cases"
A = [3.5, -2, 0, 12]
B = [20, 21.5, 19]


def rows(template, header, values=A):
    return "\n".join([header, *(template.format(i=i, x=x) for i, x in enumerate(values))]) + "\n"


def interleaved(template, header):
    samples = sorted((i, link, x) for link, values in (("a", A), ("b", B)) for i, x in enumerate(values))
    return "\n".join([header, *(template.format(i=i, link=link, x=x) for i, link, x in samples)])


def series(path, **options):
    links = load_trace(path, **options).links
    return {link.name: pytest.approx(link.trace.snr_db.tolist(), abs=1e-4) for link in links}


ONE_LINK = {
    "one column": rows("{x}", "snr_db"),
    "dotted dates, and a serving cell": rows("2019.12.16_07.22.4{i},{i},-9{i},{x}", "Timestamp,CellID,RSRP,SNR"),
    "rows that end in a space": rows("172129016813{i} 5C42 {x} -85 ", "time(ms) cellid(db) sinr(db) rsrp(db)"),
    "semicolons and a closing comment": rows("{i};n/a;{x};0.0", "time_s;rsrp_neigh;dl_snr;pl") + "#eof",
    "changing RNTIs and unnamed columns": rows("167781271{i}032,1010,7{i},,{x},", "Timestamp,IMSI,RNTI,,ul_sinr,"),
    "decimal commas": rows("{i};{x}", "t (s);SINR [dB]").replace(".", ",").replace("-", "−"),
    "units in cells": rows("12:00:0{i},{x} dB", "Time,SNR"),
    "units in a row": rows("{i},{x}", "time,snr\nms,dB"),
    "linear": rows("{i},{x}", "time_s,snr_linear", 10 ** (np.array(A) / 10)),
    "newest first": table("date,snr_db", [f"2024-01-09T10:00:0{9 - i}Z" for i in range(4)], A[::-1]),
    "date and time apart": "date,time,snr_db\n31/01/2024,23:59:58,3.5\n31/01/2024,23:59:59,-2\n"
    "01/02/2024,00:00:00,0\n01/02/2024,00:00:01,12",
    "a pandas index and a row id": pd.DataFrame({"name": list("wxyz"), "snr_db": A}).to_csv(),
    "received power": rows("{i},{x}", "time_s,rssi_dbm", np.array(A) - 107),
    "path loss": rows("{i},{x}", "time_s,path_loss_db", 137 - np.array(A)),
    "gain": rows("{i},{x}", "time_s,gain", 10 ** ((np.array(A) - 137) / 10)),
    "gzip": gzip.compress(rows("{x}", "snr_db").encode()),
}
FORMATS = {
    "a.parquet": pd.DataFrame({"time": pd.date_range("2024", periods=4, freq="s"), "snr_db": A}).to_parquet(),
    "nested.parquet": pd.DataFrame({"snr_db": A, "gps": [{"lat": 1}] * 4, "raw": [b"\xff"] * 4}).to_parquet(),
    "a.jsonl": "\n".join(json.dumps({"time_s": i, "radio": {"snr": x}}) for i, x in enumerate(A)),
    "columns.json": json.dumps({"time_s": [0, 1, 2, 3], "snr_db": A}),
    "a.npz": npz(snr_db=A),
    "structure.mat": mat(log={"time_s": [0, 1, 2, 3], "snr_db": A}),
}
WIDE = pd.DataFrame({"a": pd.Series(A), "b": pd.Series(B)}).rename_axis("slot").to_csv()
TWO_LINKS = {
    "long": (interleaved("{i},{link},{x}", "time_s,ue_id,sinr_db"), "a", "b"),
    "a header behind a per cent sign": (interleaved("{i}\t1\t{link}\t{x}", "% time_s\tcellId\tIMSI\tsinr"), "a", "b"),
    "JSON above, and a name in two columns": (
        interleaved("{i},0,{link},11,{x}", '{"a": 1, "b": [2, 3]}\ntime_s,src,dst,channel,snr'),
        "0/a",
        "0/b",
    ),
    "both directions": (
        interleaved("{i},u,{link},{x}", "time_s,ue,DL/UL,snr_db").replace(",a,", ",DL,").replace(",b,", ",UL,"),
        "u/DL",
        "u/UL",
    ),
}


@pytest.mark.parametrize("form", ONE_LINK)
def test_one_link(form, write):
    assert list(series(write(ONE_LINK[form])).values()) == [A]


@pytest.mark.parametrize("name", FORMATS)
def test_formats(name, load):
    assert levels(load({name: FORMATS[name]}, True)) == [A]


@pytest.mark.parametrize("form", TWO_LINKS)
def test_two_links_of_unequal_length(form, write):
    content, a, b = TWO_LINKS[form]
    assert series(write(content)) == {a: A, b: B}
    assert simulate(load_trace(write(content), 1e5, repeat=2)).links["slots"].tolist() == [8, 6]


def test_a_column_for_each_link(write):
    found = series(write(WIDE), column="*", unit="db")
    assert found == {"a": A, "b": [*B, B[-1]]}


def test_names_that_differ_in_their_spaces_are_one_link(load):
    assert levels(load("time_s,device,snr_db\n0,Van one,5\n1,Van\xa0one,6\n2,Van one,7", True)) == [[5, 6, 7]]


def test_handovers_leave_one_link(load):
    assert levels(load(table("time_s,cell,snr_db", range(20), "aaaaabbbbb" * 2, range(20)), True)) == [[*range(20)]]


def test_where_picks_links(load):
    content = table("ue,snr_db", "aabbc", range(5))
    assert levels(load(content, True, where=["UE=a", "UE=B"])) == [[0, 1], [2, 3]]


def test_a_list_within_each_record_gives_a_row_for_each_item(load):
    uplinks = [
        {"time": f"2024-03-05T10:0{i}:00Z", "rxInfo": [{"gateway": "g", "snr": i - 1}, {"gateway": "h", "snr": i + 5}]}
        for i in range(3)
    ]
    found = load({"a.json": json.dumps(uplinks)}, True, sheet="rxInfo", link_columns=["gateway"])
    assert levels(found) == [[-1, 0, 1], [5, 6, 7]]


def test_options_override_the_headings(write):
    path = write("time_s,ue,cell,snr_db,level\n0,a,x,1,-97\n1,a,y,2,-87")
    found = series(path, column="level", unit="dbm", link_columns=["cell"], noise_floor_dbm=-100)
    assert found == {"x": [3], "y": [13]}


def test_a_time_may_be_named_as_a_date_and_a_time_of_day(write):
    path = write("Tag,Uhr,snr_db\n2025-05-15,00:00:00,2\n2025-05-14,23:59:58,1")
    assert load_trace(path, time_column=["Tag", "Uhr"]).settings.slot_s == 2


SKEWED = [0.5, 0.6, 0.9, 1.1, 9.5, 20.5]
SPIKE = [20, 0, 0, 0, 0, 0, 21]
HEARD = table("time_s,pci,snr_db", np.arange(12) // 2, [1, 2] * 6, [5, -5] * 6)
# The file, what its error offers, the user's answers, and the right SNRs.
ADVICE = {
    "no unit of time": ("time,snr_db\n1,4\n0,3", "--rename 'time=time (UNIT)'", ["s"], [[3, 4]]),
    "an unknown time": ("Zeit (s),snr_db\n1,4\n0,3", "--rename 'HEADING=time'", ["Zeit (s)"], [[3, 4]]),
    "no time after all": ("Zeit (s),snr_db\n1,4\n0,3", "--time-column none", [], [[4, 3]]),
    "an unknown measure": ("Güte,v\n-3,1\n4,1", "--rename 'HEADING=snr (dB)'", ["Güte"], [[-3, 4]]),
    "no header": ("0,5\n1,6", "--rename 'HEADING=snr (dB)'", ["column 2"], [[5, 6]]),
    "dB": (table("sinr", SKEWED), "--unit db", [], [SKEWED]),
    "linear": (table("sinr", SKEWED), "--unit linear", [], [(10 * np.log10(SKEWED)).round(6).tolist()]),
    "a power under the heading snr": ("snr\n-120\n-110", "--unit", ["dbm"], [[-20, -10]]),
    "a dead column": ("snr,rsrp\n-,-90\n-,-80", "--column", ["rsrp"], [[10, 20]]),
    "a marker": ("rssi\n-80\n-1\n-84", "--missing '-1'", [], [[20, 20, 16]]),
    "the largest integer": ("snr_db\n5\n2147483647\n7", "--missing '2147483647'", [], [[5, 5, 7]]),
    "zeros that are real": (table("snr_db", SPIKE), "--zeros keep", [], [SPIKE]),
    "zeros that are not": (table("snr_db", SPIKE), "--missing '0'", [], [[20] * 6 + [21]]),
    "cells that are heard side by side": (HEARD, "--link-column HEADING", ["pci"], [[5] * 6, [-5] * 6]),
    "a phone that wavers between cells": (HEARD, "--link-column none", [], [[5, -5] * 6]),
    "links under an unknown heading": (
        interleaved("{i},{link},{x}", "time_s,buoy,snr_db") + "\n3,b,18",
        "--link-column HEADING",
        ["buoy"],
        [A, [*B, 18]],
    ),
}


@pytest.mark.parametrize("form", ADVICE)
def test_an_errors_advice_gives_the_right_levels(form, load):
    content, offered, answers, right = ADVICE[form]
    flags = pasted(refusal(load, content, True), offered, *answers)
    assert levels(load(content, True, **as_options(flags))) == right


@pytest.mark.parametrize(
    ("values", "unit", "right"), [("121.5\n133", "loss", [8.5, -3]), ("1e-12\n1e-11", "gain", [10, 20])]
)
def test_a_column_that_is_named_needs_its_measure(values, unit, right, load):
    content = f"h\n{values}"
    assert unit in refusal(load, content, True, column="h")
    assert levels(load(content, True, column="h", unit=unit)) == [right]


GAINS = np.array([[1e-12, 1e-13], [1e-11, 1e-14], [1e-10, 1e-12]])


@pytest.mark.parametrize(
    ("name", "content", "offered"),
    [
        ("a.npz", npz(gain=GAINS), "--sheet gain:rows"),
        ("a.npy", npy(GAINS.T), "--sheet array:columns"),
        ("a.mat", mat(H=1j * GAINS.T**0.5), "--sheet H:columns"),
    ],
    ids=["npz", "npy", "complex"],
)
def test_a_matrix_is_told_where_its_slots_are(name, content, offered, load):
    flags = pasted(refusal(load, {name: content}, True, unit="gain"), offered)
    assert levels(load({name: content}, True, unit="gain", **as_options(flags))) == [[10, 20, 30], [0, -10, 10]]


@pytest.mark.parametrize(
    ("name", "options", "links", "samples"),
    [
        ("one-phone-many-cells.csv", {"link_columns": ["none"]}, 1, 20),
        ("placeholder-snr.csv", {"missing": ["-1"], "unit": "db"}, 1, 20),
        ("sheet-does-not-pick.mat", {"sheet": "h:rows", "unit": "gain"}, 3, 12),
    ],
)
def test_a_log_in_doubt_is_refused_until_options_settle_it(name, options, links, samples):
    assert as_flags(options)[0] in refusal(load_trace, CASES / name)
    assert [link.trace.slots for link in load_trace(CASES / name, **options).links] == [samples] * links


@pytest.mark.parametrize("marker", ["-", "n/a", "", "NaN", "-inf"])
def test_a_marker_is_counted_and_holds_the_last_value(marker, write, cli):
    path = write(rows("{i},{x}", "time_s,snr_db", [marker, 5, marker, marker, -7]))
    assert series(path) == {"1": [5, 5, 5, 5, -7]}
    found = cli("inspect", path, "--json").json
    assert (found["values"], found["missing"], found["mean"], found["min"]) == (2, 3, -1, -7)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time_s,snr_db\n0,5\n\n1,1000\n", "row 4, column 'snr_db': '1000' is not plausible"),
        ("time_s,snr_db\n0,5\n1,fast\n2,slow", "row 3.*'fast' is not a number"),
        ("time_s,snr_db\n0,-\n", "holds no values"),
        ("time_s,snr_db\n0,5,5\n1,4\n1,4\n1,4\n1,4\n1,4", "row 2: it has 3 cells"),
        ("time_s,snr_linear\n0,-3", "not above zero"),
        ("time_s,pathLoss(dB)\n0,-90\n1,-92", "not plausible as path loss"),
        ("SINR (0.1 dB)\n-5\n12", "does not suit"),
        ("SINR (dB x10)\n-5\n12", "does not suit"),
    ],
)
def test_faults(write, content, message):
    with pytest.raises(InputError, match=message):
        load_trace(write(content))


def test_a_scenario_gives_each_link_a_trace_and_a_target(write):
    write(TWO_LINKS["long"][0], "log.csv")
    path = write("link,trace,target_mbps,max_power_w\nb,log.csv,1,2\na,log.csv,0.5,1")
    with pytest.raises(InputError, match="'b' runs for 4 slots, but its trace gives 3"):
        simulate(load_scenario(path))
    result = simulate(load_scenario(path, repeat=4), 12, policy="full-power")
    assert result.links["throughput_bps"].tolist() == pytest.approx(
        [1e6 * np.log2(1 + 10 ** (np.array(x) / 10)).mean() for x in (B, A)]
    )


def test_a_scenario_holds_the_options_of_its_traces(load):
    files = {"a.toml": '[[links]]\ntrace = "t.csv"\n[traces]\nunit = "db"', "t.csv": "snr\n3\n4"}
    assert levels(load(files)) == [[3, 4]]


def test_a_slot_is_the_time_between_samples(load):
    assert load(rows("{i}00,{x}", "time (ms),snr_db"), True).settings.slot_s == pytest.approx(0.1)


def test_the_energy_is_that_of_the_recorded_time(write, cli):
    path = write(table("time_s,snr_db", range(0, 200, 2), [10] * 100))
    found = cli("replay", path, "--target", "1Mbps", "--max-power", "3W", "--policy", "full-power", "--json").json
    assert found["energy_j"] == pytest.approx(3 * 200)


def test_each_sample_holds_until_the_next_stamp(write):
    """A minute at 20 dB has a sample a second, and the next minute at 0 dB has one in five seconds."""
    path = write(table("time_s,snr_db", [*range(60), *range(60, 121, 5)], [20] * 60 + [0.5] * 13))
    scenario = load_trace(path)
    snr_db = scenario.links[0].trace.snr_db
    assert np.count_nonzero(snr_db == 20) * scenario.settings.slot_s == pytest.approx(60, abs=2)
    assert len(snr_db) * scenario.settings.slot_s == pytest.approx(121, abs=2)


@pytest.mark.parametrize("bandwidth_hz", [1.4e6, 20e6])
def test_rsrp_is_set_against_one_subcarriers_noise(bandwidth_hz, write):
    noise_dbm = -174 + 10 * math.log10(15e3) + 7
    assert noise_dbm == pytest.approx(-125.2, abs=0.05)
    assert series(write("RSRP\n-100\n-110"), bandwidth_hz=bandwidth_hz) == {"1": [-100 - noise_dbm, -110 - noise_dbm]}


def test_rssi_is_set_against_the_whole_bands_noise(write):
    assert series(write("RSSI\n-70\n-80"), bandwidth_hz=10e6) == {"1": [27, 17]}


def test_a_long_silence_is_left_out_and_a_slow_reporter_is_held(write):
    silent = write(rows("{i},{x}", "time_s,snr_db", [5, "-", 6, *["-"] * 40, 7, 8, -2, *["-"] * 99]))
    assert series(silent) == {"1": [5, 5, 6, 7, 8, -2]}
    slow = write(rows("{i},{x}", "time_s,snr_db", [5, *["-"] * 40, -2, *["-"] * 40]))
    assert series(slow) == {"1": [5] * 41 + [-2] * 41}


DRIVE = [10, 12] * 30


@pytest.mark.parametrize(
    ("times", "values", "flags", "share"),
    [
        ([*range(30), *range(70, 100)], DRIVE, [], "40.0%"),
        (range(80), DRIVE[:50] + ["-"] * 30, [], "37.5%"),
        (range(60), DRIVE, ["--slots", 45], "25.0%"),
    ],
    ids=["a gap", "a silence", "a short run"],
)
def test_the_verdict_says_how_much_of_a_drive_is_left_out(times, values, flags, share, write, cli):
    shown = cli("replay", write(table("time_s,snr_db", times, values)), "--target", "1Mbps", *flags).out
    assert f" {share} of the recorded time is left out of the energy" in " ".join(shown.split())


def test_the_verdict_on_a_whole_drive_leaves_nothing_out(write, cli):
    outcome = cli("replay", write(table("time_s,snr_db", range(60), DRIVE)), "--target", "1Mbps")
    assert outcome.code == 0
    assert "left out" not in " ".join(outcome.out.split())


# The flags, the number of rows, of links and of missing values, and the mean, the least and the greatest level.
PUBLIC = {
    "ucc5g-driving-1.csv": ("", 2617, 1, 0, 7.536, -15, 33),
    "ucc5g-driving-2.csv": ("", 2468, 1, 627, 5.473, -12, 26),
    "cicv5g-rural.txt": ("--time-column 'pub_time(ms)'", 2035, 1, 0, 10.786, 2, 23),
    "srsue-metrics.csv": ("--rename 'time=time (ms)'", 54, 1, 0, -0.579, -5.5, 4.9),
    "colosseum-tractor-ue.csv": ("--unit db --zeros missing", 3804, 1, 3225, 20.264, 0.1, 35.70),
    "ns3-lte-dlrsrpsinr.txt": ("--unit linear --rename 'time=time (s)'", 10000, 10, 0, 12.226, -24.61, 26.81),
    "k7-grenoble.k7": ("", 8511, 466, 0, -74.477, -91, -26.39),
}


@needs_outside_data
@pytest.mark.parametrize("name", PUBLIC)
def test_public_traces(name, cli):
    flags, *right = PUBLIC[name]
    found = cli("inspect", OUTSIDE / "traces" / name, "--as", "trace", "--json", *shlex.split(flags)).json
    figures = [found[key] for key in ("count", "missing", "mean", "min", "max")]
    assert [found["values"] + found["missing"], *figures] == pytest.approx(right, abs=0.005)


@needs_outside_data
def test_a_drive_that_ends_in_silence_is_not_played_as_a_fade():
    trace = load_trace(OUTSIDE / "traces/ucc5g-driving-2.csv").links[0].trace
    assert trace.snr_db.mean() == pytest.approx(5.473, abs=0.2)
    assert trace.left_out == pytest.approx(627 / 2468, abs=0.05)
