import gzip
import re

import numpy as np
import pandas as pd
import pytest

from netalloc import InputError, load_scenario, load_trace, simulate
from tests.helpers import OUTSIDE, needs_outside_data

A, B = [3.5, -2, 0, 12], [20, 21.5, 19]


def rows(template, header, values=A):
    return "\n".join([header, *(template.format(i=i, x=x) for i, x in enumerate(values))]) + "\n"


def interleaved(template, header):
    return header + "".join(
        f"\n{template.format(i=i, link=name, x=x[i])}"
        for i in range(4)
        for name, x in (("a", A), ("b", B))
        if i < len(x)
    )


def series(path, **options):
    return {
        link.name: pytest.approx(link.trace.snr_db.tolist(), abs=1e-4) for link in load_trace(path, **options).links
    }


ONE_LINK = {
    "one column": rows("{x}", "snr_db"),
    "dotted dates that repeat, and a serving cell": rows(
        "2019.12.16_07.22.43,{i},-9{i},{x}", "Timestamp,CellID,RSRP,SNR"
    ),
    "rows that end in a space": rows("172129016813{i} 5C42 {x} -85 ", "pub_time(ms) cellid(db) sinr(db) rsrp(db)"),
    "semicolons and a closing comment": rows("{i};n/a;{x};0.0", "time;rsrp_neigh;dl_snr;pl") + "#eof",
    "changing RNTIs and unnamed columns": rows("167781271{i}032,1010,7{i},,{x},", "Timestamp,IMSI,RNTI,,ul_sinr,"),
    "decimal commas": rows("{i};{x}", "t (s);SINR [dB]").replace(".", ",").replace("-", "−"),
    "units in cells": rows("12:00:0{i},{x} dB", "Time,SNR"),
    "units in a row": rows("{i},{x}", "time,snr\nms,dB"),
    "linear": rows("{i},{x}", "time,snr_linear", 10 ** (np.array(A) / 10)),
    "newest first": "date,snr_db" + "".join(f"\n2024-01-0{9 - i}T10:00:00Z,{x}" for i, x in enumerate(A[::-1])),
    "date and time apart": "date,time,snr_db\n31/01/2024,23:59:58,3.5\n31/01/2024,23:59:59,-2\n"
    "01/02/2024,00:00:00,0\n01/02/2024,00:00:01,12",
    "a pandas index and a row id": pd.DataFrame({"name": list("wxyz"), "snr_db": A}).to_csv(),
    "received power": rows("{i},{x}", "time,rssi_dbm", np.array(A) - 107),
    "path loss": rows("{i},{x}", "time,path_loss_db", 137 - np.array(A)),
    "gzip": gzip.compress(rows("{x}", "snr_db").encode()),
    "parquet": pd.DataFrame({"time": pd.date_range("2024", periods=4), "snr_db": A}).to_parquet(),
}
TWO_LINKS = {
    "long": (interleaved("{i},{link},{x}", "time,ue_id,sinr_db"), "a", "b"),
    "a header behind a per cent sign": (interleaved("{i}\t1\t{link}\t{x}", "% time\tcellId\tIMSI\tsinr"), "a", "b"),
    "JSON above, and a name in two columns": (
        interleaved("{i},0,{link},11,{x}", '{"a": 1, "b": [2, 3]}\ntime,src,dst,channel,snr'),
        "0/a",
        "0/b",
    ),
    "an id of no known name": (interleaved("{i},{link},{x}", "time,buoy,snr_db"), "a", "b"),
    "wide": (
        pd.DataFrame({"a SNR (dB)": pd.Series(A), "b SNR (dB)": pd.Series(B)}).rename_axis("time").to_csv(),
        "a SNR (dB)",
        "b SNR (dB)",
    ),
    "wide, by name alone": (
        pd.DataFrame({"ue1": pd.Series(A), "ue2": pd.Series(B)}).rename_axis("slot").to_csv(),
        "ue1",
        "ue2",
    ),
}


@pytest.fixture(params=["careful", "fast"])
def reader(request, monkeypatch):
    """Long files go through another parser, which must agree."""
    if request.param == "fast":
        monkeypatch.setattr(delimited, "_FAST_FROM_BYTES", 0)


@pytest.mark.parametrize("form", ONE_LINK)
def test_one_link(form, write, reader):
    assert list(series(write(ONE_LINK[form])).values()) == [A]


@pytest.mark.parametrize("form", TWO_LINKS)
def test_two_links_of_unequal_length(form, write, reader):
    content, a, b = TWO_LINKS[form]
    assert series(write(content)) == {a: A, b: B}
    assert simulate(load_trace(write(content), 1e5, repeat=2)).links["slots"].tolist() == [8, 6]


@pytest.mark.parametrize("marker", ["-", "n/a", "", "2147483647", "NaN", "-200", "-inf"])
def test_a_marker_is_counted_and_holds_the_last_value(marker, write, cli, reader):
    path = write(rows("{i},{x}", "time,snr_db", [marker, 5, marker, marker, -7]))
    assert series(path) == {"1": [5, 5, 5, 5, -7]}
    found = cli("inspect", path, "--json").json
    assert (found["rows"], found["missing"], found["mean_db"], found["min_db"]) == (5, 3, -1, -7)


def test_a_spike_of_zeros_is_no_report_and_says_so(write, cli):
    path = write(rows("{i},{x}", "time,sinr", [20.5, 0, 0, 0, 0, 0, 0, 22.5]))
    found = cli("inspect", path, "--json").json
    assert (found["missing"], found["mean_db"]) == (6, 21.5)
    assert "exactly 0 in 6 rows" in found["warnings"][-1]
    assert cli("inspect", path, "--json", "--zeros", "keep").json["missing"] == 0


def test_a_linear_ratio_with_no_unit_is_recognised_or_asked_about(write):
    strong, weak = np.random.default_rng(0).exponential(size=300) * [[30], [3]]
    assert series(write(rows("{x}", "sinr", strong))) == {"1": (10 * np.log10(strong)).tolist()}
    with pytest.raises(InputError, match="may be dB or linear"):
        load_trace(write(rows("{x}", "sinr", weak)))
    assert series(write(rows("{x}", "sinr", weak)), unit="linear") == {"1": (10 * np.log10(weak)).tolist()}


def test_a_gap_is_reported(write, cli):
    found = cli("inspect", write("time_s,snr_db\n0,1\n1,2\n2,3\n3189,4"), "--json").json
    assert (found["step_s"], found["notes"][-1][:28]) == (1, "1 gap in time, up to 3,187 s")


def test_options_override_the_choices(write):
    path = write("time,ue,cell,snr_db,level\n0,a,x,1,-97\n1,a,y,2,-87")
    assert series(path, column="level", unit="dbm", link_columns=["cell"], noise_floor_dbm=-100) == {
        "x": [3],
        "y": [13],
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,snr_db\n0,5\n\n1,1000\n", "row 4, column 'snr_db': '1000' is not plausible"),
        ("time,snr_db\n0,5\n1,fast\n2,slow", "row 3.*'fast' is not a number.*\n.*row 4"),
        ("time,snr_db\n0,-\n", "holds no values"),
        ("time,speed\n0,5\n", "Name one with --column"),
        ("time,snr_db\n0,5,5\n1,4\n1,4\n1,4\n1,4\n1,4", "row 2: 3 cells"),
        ("time,snr_linear\n0,-3", "is negative"),
    ],
)
def test_faults(write, content, message, reader):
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


@pytest.mark.parametrize(
    "content",
    [
        "time_h,price (EUR/kWh)\n0,0.1\n6,0.25",
        "Tariff\nStart;Preis (EUR/MWh)\n00:00;100\n06:00;250,0",
        "timestamp,price_EUR_per_kWh\n2024-01-01 03:00,0.1\n2024-01-01 09:00,0.25",
        "time,Price (EUR/K Wh)\n,€\n00:00,€0.1\n06:00,€0.25\nAverage,€0.175",
        "slot,price\n,EUR/kWh\n0,0.1\n21600000,0.25",
    ],
)
def test_prices(write, content):
    write(content, "price.csv")
    price = load_scenario(write('[price]\nfile = "price.csv"\nrepeat = true\n[[links]]\npl = 90', "a.toml")).price
    assert (price.times_s.tolist(), price.values.tolist(), price.period_s, price.unit) == (
        [0, 21_600],
        [0.1, 0.25],
        43_200,
        "EUR",
    )


PUBLIC = {
    "ucc5g-driving-1.csv": (2617, 1, "SNR", 0, 7.536, -15, 33),
    "ucc5g-driving-2.csv": (2468, 1, "SNR", 627, 5.473, -12, 26),
    "cicv5g-rural.txt": (2035, 1, "sinr(db)", 0, 10.786, 2, 23),
    "srsue-metrics.csv": (54, 1, "dl_snr", 0, -0.579, -5.5, 4.9),
    "colosseum-tractor-ue.csv": (3804, 1, "ul_sinr", 3225, 20.264, 0.1, 35.70),
    "ns3-lte-dlrsrpsinr.txt": (10000, 10, "sinr", 0, 12.226, -24.61, 26.81),
    "k7-grenoble.k7": (8511, 466, "mean_rssi", 0, -74.477, -91, -26.39),
}


@needs_outside_data
@pytest.mark.parametrize("name", PUBLIC)
def test_public_traces(name, cli):
    found = cli("inspect", OUTSIDE / "traces" / name, "--json").json
    keys = ("rows", "links", "column", "missing", "mean_db", "min_db", "max_db")
    assert [found[key] for key in keys] == pytest.approx(PUBLIC[name], abs=0.005)
    replay = cli("replay", OUTSIDE / "traces" / name, "--target", "1Mbps", "--json")
    assert len(replay.json["links"]) == found["links"]
    assert re.search(f"Read '{re.escape(found['column'])}' as", replay.err)


@pytest.mark.parametrize("seed", range(12))
def test_a_phone_that_wavers_between_cells_is_one_link(seed, write):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.integers(0, 2, 200) if seed % 2 else np.ones(200, int))
    cells = np.arange(200) // 50 * (seed % 3) + rng.integers(0, 2 + seed // 6, 200)
    log = pd.DataFrame({"time_s": times, "Node": cells // 2, "CellID": cells, "snr_db": rng.integers(-5, 20, 200)})
    assert series(write(log.to_csv(index=False))) == {"1": log["snr_db"].tolist()}


def test_a_scanner_that_loses_reports_still_hears_cells_side_by_side(write):
    log = pd.DataFrame({"time_s": np.arange(300) // 3, "pci": np.arange(300) % 3, "snr_db": np.arange(300) % 17})
    assert series(write(log.sample(240, random_state=0).sort_index().to_csv(index=False))).keys() == {"0", "1", "2"}


LIVE = np.arange(100) % 7 + 10


@pytest.mark.parametrize(
    ("snr", "rsrp", "column", "missing"),
    [
        ([0] * 99 + [7], LIVE - 100, "rsrp", 0),
        ([0, -1] * 50, LIVE - 100, "rsrp", 0),
        ([-1] * 30 + [*LIVE[30:]], LIVE - 100, "snr", 30),
        ([-1] * 30 + [*LIVE[30:] - 12], ["-"] * 30 + [*LIVE[30:] - 100], "snr", 30),
        ([-40] * 30 + [*LIVE[30:]], [0] * 30 + [*LIVE[30:] - 100], "snr", 30),
        ([127] * 30 + [*LIVE[30:]], LIVE - 100, "snr", 30),
        (LIVE - 12, ["-"] * 30 + [*LIVE[30:] - 100], "snr", 0),
    ],
)
def test_placeholders_are_not_the_channel(snr, rsrp, column, missing, write, cli):
    found = cli("inspect", write(pd.DataFrame({"snr": snr, "rsrp": rsrp}).to_csv(index=False)), "--json").json
    assert (found["column"], found["missing"]) == (column, missing)


def test_a_long_silence_is_left_out_and_a_slow_reporter_is_held(write):
    scenario = load_trace(write(rows("{i},{x}", "time,snr_db", [5, "-", 6, *["-"] * 40, 7, 8, -2, *["-"] * 99])))
    assert scenario.links[0].trace.snr_db.tolist() == [5, 5, 6, 7, 8, -2]
    assert re.search("left out 139 samples.*no report in 1 other sample", " ".join(scenario.warnings))
    assert series(write(rows("{i},{x}", "time,snr_db", [5, *["-"] * 40, -2, *["-"] * 40]))) == {
        "1": [5] * 41 + [-2] * 41
    }
