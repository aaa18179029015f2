"""Files as people have them give the right values, in Python, on the command line and as uploads."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

from netalloc import InputError, load_scenario, load_trace
from netalloc.files.tables.formats import arrays
from tests.files.makers import mat, naming, npy, npz, ods, xls, xlsx
from tests.helpers import OUTSIDE, needs_outside_data


def table(header, *columns, separator=","):
    return "\n".join([header, *(separator.join(map(str, row)) for row in zip(*columns, strict=True))])


def levels(scenario):
    return [link.trace.snr_db.round(6).tolist() for link in scenario.links]


GAINS = np.array([[1e-12, 1e-13], [1e-11, 1e-14], [1e-10, 1e-12]])
SNRS = [[10, 20, 30], [0, -10, 10]]  # that those gains give
UPLINKS = [
    {
        "time": f"2024-03-05T10:0{i}:00Z",
        "deviceInfo": {"devEui": "00a1"},
        "rxInfo": [{"gatewayId": "g", "snr": i - 1}, {"gatewayId": "h", "snr": i + 5}],
    }
    for i in range(3)
]
TRACES = {
    "interleaved users": (
        table(
            "DL/UL\ttime\tcellId\trnti\tSINR(dB)",
            ["DL"] * 8,
            range(8),
            [1] * 8,
            [1, 2] * 4,
            [30, 2] * 4,
            separator="\t",
        ),
        {},
        [[30] * 4, [2] * 4],
    ),
    "a rare user among a busy one's rows": (
        "time,rnti,snr_db" + "".join(f"\n{i},1,30" + f"\n{i}.5,2,2" * (i % 20 == 0) for i in range(60)),
        {},
        [[30] * 60, [2] * 3],
    ),
    "both directions": (
        table("time,ue,dir,snr_db", range(4), "aaaa", ["DL", "DL", "UL", "UL"], range(4)),
        {},
        [[0, 1], [2, 3]],
    ),
    "both directions' channels": (
        table("time,ue,type,snr_db", range(4), "aaaa", ["PDSCH", "pdsch", "PUSCH", "PUSCH"], range(4)),
        {},
        [[0, 1], [2, 3]],
    ),
    "handovers": (table("time,Node,CellID,snr_db", range(6), "556677", [1] * 6, range(6)), {}, [[*range(6)]]),
    "handovers back and forth": (table("time,cell,snr_db", range(20), "aaaaabbbbb" * 2, range(20)), {}, [[*range(20)]]),
    "devices in turn": (table("time,device,snr_db", range(4), "aabb", range(4)), {}, [[0, 1], [2, 3]]),
    "kinds of space": ("time,device,snr_db\n0,Van one,5\n1,Van\xa0one,6\n2,Van one,7", {}, [[5, 6, 7]]),
    "no header, and words": (
        "Device A -60\nDevice B -80\nDevice A -61\nDevice B -82",
        {"unit": "dbm"},
        [[40, 39], [20, 18]],
    ),
    "no header": (
        "1700000000.1,aa01,-71\n1700000000.2,aa02,-85\n1700000000.3,aa01,-73\n1700000000.4,aa02,-88",
        {"unit": "dbm"},
        [[29, 27], [15, 12]],
    ),
    "a title, no header, and no first report": ("My log\n0,Device,n/a\n1,Device,-60", {"unit": "dbm"}, [[40, 40]]),
    "numbers as headings": ("time,1,2\n0,3,4\n1,5,6", {"unit": "db"}, [[3, 5], [4, 6]]),
    "-1 among dBm": ("time,rssi\n0,-80\n1,-1\n2,-84", {}, [[20, 20, 16]]),
    "a constant SNR": ("time,RSRP,SNR\n0,-80,0.0\n1,-95,0.0\n2,-70,0", {}, [[20, 5, 30]]),
    "negative loss": ("time,pathLoss(dB)\n0,-90\n1,-92\n2,-95", {}, [[40, 38, 35]]),
    "unnamed loss": ("lat,lon,PLreal\n1.0,2.0,121.5\n1.1,2.1,133", {"column": "PLreal", "unit": "loss"}, [[8.5, -3]]),
    "gains": (table("time,gain", range(3), GAINS[:, 0]), {"column": "gain"}, SNRS[:1]),
    "gains, said to be linear": (table("time,gain", range(3), GAINS[:, 0]), {"unit": "linear"}, SNRS[:1]),
    "nested Parquet": (
        pd.DataFrame(
            {"snr_db": [1, 2], "gps": [{"lat": 1}] * 2, "raw": [b"\xff"] * 2, "hops": [[{"a": 1}]] * 2}
        ).to_parquet(),
        {},
        [[1, 2]],
    ),
    "JSON lines": (
        '{"t": 1, "dev": "a", "snr": 5.5, "n": 1}\n{"t": 2, "dev": "a", "snr": -2.0, "n": 2}\n',
        {},
        [[5.5, -2]],
    ),
    "uplinks heard by two gateways": ("# export\n" + "\n".join(map(json.dumps, UPLINKS)), {}, [[-1, 0, 1], [5, 6, 7]]),
    "a JSON list": (json.dumps(UPLINKS, indent=2), {"where": ["gatewayId=h"]}, [[5, 6, 7]]),
    "npz": (npz(gain=GAINS), {}, SNRS),
    "npz, an array by name": (npz(h=GAINS, other=np.ones(9)), {"sheet": "h", "column": "h", "unit": "gain"}, SNRS),
    "npy": (npy(GAINS), {"unit": "gain"}, SNRS),
    "mat, complex and a row for each link": (mat(H=1j * GAINS.T**0.5, t=[0, 1, 2]), {}, SNRS),
    "mat, a structure": (mat(log={"time_s": [0, 1], "snr_db": [3, 4]}), {}, [[3, 4]]),
    "where": (
        table("ue,band,snr_db", "aabbc", [7, 20, 7.0, 7, 7], range(5)),
        {"where": ["UE=a", "ue=B"]},
        [[0, 1], [2, 3]],
    ),
}


@pytest.mark.parametrize("form", TRACES)
def test_traces(form, load):
    content, options, expected = TRACES[form]
    assert levels(load(content, True, **options)) == expected


VALUES = [100, 200, 300, 400]
HOURS = [f"0{hour}:00" for hour in range(5)]
ISO = [f"2024-03-05T{hour}" for hour in HOURS]
EURO = "price (EUR/MWh)"
PER_KWH = [0.1, 0.2, 0.3, 0.4], "EUR"


def on(day, hours):
    return [f"{day} {hour:02}:00" for hour in hours]


def spans(starts, ends):
    return [f"{start} - {end}" for start, end in zip(starts, ends, strict=True)]


PRICES = {
    "from and to": (
        table("valid_from,valid_to,price (p/kWh)", *([f"{t}Z" for t in ISO[at:][:4]] for at in (0, 1)), VALUES),
        "",
        (VALUES, "p"),
    ),
    "period": (
        table(
            "Period from,Period to,Import price (p/kWh)",
            on("05/03/2024", range(4)),
            on("05/03/2024", range(1, 5)),
            VALUES,
        ),
        "",
        (VALUES, "p"),
    ),
    "a spaced heading": (table("time,Spot price (EUR/MWh)", HOURS[:4], VALUES), "", PER_KWH),
    "a unit by key": (table("HourDK,SpotPriceDKK", ISO[:4], VALUES), 'unit = "DKK/MWh"', (PER_KWH[0], "DKK")),
    "pence to pounds": (table("time,price (p/kWh)", ISO[:4], VALUES), 'unit = "GBP"', ([1, 2, 3, 4], "GBP")),
    "cents to euros": (table("time,Preis in ct/kWh", ISO[:4], VALUES), 'unit = "EUR"', ([1, 2, 3, 4], "EUR")),
    "grams to kilograms": (
        table("Datetime (UTC),Carbon Intensity gCO₂eq/kWh (direct)", ISO[:4], VALUES),
        'unit = "kgCO2"',
        (PER_KWH[0], "kgCO2"),
    ),
    "a trailing minus": (table(f"time,{EURO}", HOURS[:4], [100, "200-", 300, 400]), "", ([0.1, -0.2, 0.3, 0.4], "EUR")),
    "intervals": (
        table(f"MTU (UTC),{EURO}", spans(on("05.03.2024", range(4)), on("05.03.2024", range(1, 5))), VALUES),
        "",
        PER_KWH,
    ),
    "a heading too many": (
        table('"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|FR"', ISO[:4], VALUES, ["EUR"] * 4),
        "",
        PER_KWH,
    ),
    "a currency's sign": (table("Datum von;Frankreich [€/MWh]", ISO[:4], VALUES, separator=";"), "", (PER_KWH[0], "€")),
    "for 100 kWh": (table("time,price (EUR/100kWh)", ISO[:4], VALUES), "", ([1, 2, 3, 4], "EUR")),
    "date and hour": (table(f"date,hour,{EURO}", ["2024-03-05"] * 4, range(4), VALUES), "", PER_KWH),
    "hours that settle the dates": (
        table(f"date,hour,{EURO}", ["05/03/2024"] * 2 + ["06/03/2024"] * 2, [23, 24, 1, 2], VALUES),
        "",
        PER_KWH,
    ),
    "date and hours' spans": (
        table(
            f"Date,Hours,{EURO}",
            ["2024-03-05"] * 2 + ["2024-03-06"] * 2,
            ["22 - 23", "23 - 00", "00 - 01", "01 - 02"],
            VALUES,
        ),
        "",
        PER_KWH,
    ),
    "a day of 25 hours": (
        table(f"date,hour,{EURO}", ["2024-10-27"] * 2 + ["2024-10-28"] * 2, [24, 25, 1, 2], VALUES),
        "",
        PER_KWH,
    ),
    "ends alone": (table(f"interval end,{EURO}", ISO[1:], VALUES), "", PER_KWH),
    "newest first": (table(f"time,{EURO}", ISO[3::-1], VALUES[::-1]), "", PER_KWH),
    "an hour that repeats": (table(f"time,{EURO}", on("2024-10-27", [1, 2, 2, 3]), VALUES), "", PER_KWH),
    "an hour that vanishes": (table(f"time,{EURO}", on("2024-03-31", [0, 1, 3, 4]), VALUES), "", PER_KWH),
    "an empty row for it": (table(f"time,{EURO}", on("2024-03-31", range(5)), [100, 200, "", 300, 400]), "", PER_KWH),
    "half days": (
        table(f"time,{EURO}", [f"11/3/2024 {hour}:00:00 AM" for hour in (12, 1, 1, 2)], VALUES),
        'dates = "month-first"',
        PER_KWH,
    ),
    "serial dates": (table(f"start,{EURO}", 45_356 + np.arange(4) / 24, VALUES), "", PER_KWH),
    "a time column by key": (
        table(f"issued,n (h),{EURO}", ISO[:1] * 4, range(4), VALUES),
        'time_column = "n"',
        PER_KWH,
    ),
    "one area": (
        table(f"HourUTC,area,{EURO}", np.repeat(ISO[:4], 2), "AB" * 4, np.repeat(VALUES, 2) * ([7, 1] * 4)),
        'where = { area = "B" }',
        PER_KWH,
    ),
}


@pytest.mark.parametrize("form", PRICES)
def test_prices(form, load):
    content, keys, (values, unit) = PRICES[form]
    price = load(naming("price", content, keys)).price
    assert (price.times_s.tolist(), price.unit) == ([0, 3600, 7200, 10_800], unit)
    assert price.values == pytest.approx(values)


def test_an_end_closes_the_period_and_a_gap_is_told(load):
    scenario = load(naming("price", f"from,to,{EURO}\n00:00,06:00,1\n07:00,23:59,2", "repeat = true"))
    assert scenario.price.period_s == 86_400
    assert "1 gap in time, 1 h in all" in scenario.warnings[0]


def test_a_unit_converts_values_that_the_scenario_holds(write):
    text = '[price]\ntimes_s = [0]\nvalues = [80]\nunit = "EUR/MWh"\n[[links]]\npl = 90'
    price = load_scenario(write(text, "a.toml")).price
    assert (price.values.tolist(), price.unit) == ([0.08], "EUR")


@pytest.mark.parametrize("make", [xlsx, xls, ods])
def test_workbooks(make, load):
    header = ["Site", "Site budget (W)", "Link", "Path loss (dB)", "Bandwidth (MHz)"]
    rows = [header, ["A", 0.1, "a", 100, 20], [None, None, "b", 105, None], ["B", 0.2, "c", 110, 5]]
    book = make(rows, merged=[(1, 2, 0), (1, 2, 1), (1, 2, 4)], hidden=[header, ["A", 1, "stale", 90, 1]])
    assert [(one.link, one.site, one.site_budget_w, one.bandwidth_hz) for one in load(book).links] == [
        ("a", "A", 0.1, 20e6),
        ("b", "A", 0.1, 20e6),
        ("c", "B", 0.2, 5e6),
    ]
    assert load(book, sheet="old").links[0].link == "stale"
    demand = make([["time (s)", "Load (%)"], [0, 0.5], [5, 0.8]], percent=1)
    assert load(naming("demand", demand)).links[0].demand.values.tolist() == [0.5, 0.8]


def test_blanks_that_look_merged_are_told(load):
    assert "takes the default, not the value above" in load("pl,bandwidth_mhz\n90,20\n91,").warnings[0]


def test_losses_that_are_all_negative_lose_their_sign(load):
    scenario = load("link,path loss (dB)\na,-90\nb,-95")
    assert [link.path_loss_db for link in scenario.links] == [90, 95]
    assert "negative throughout" in scenario.warnings[0]


def test_sites_that_differ_in_their_spaces_are_one(load):
    assert {link.site for link in load("pl,site\n90,Old mill\n91,Old\xa0mill").links} == {"Old mill"}


def test_where_picks_links_and_their_events(load):
    links = "link,pl,operator,layer\na,90,X,7\nb,91,Y,7.0\nc,92,Y,20"
    picked = load(links, where=["operator=y", "layer=7.00"])
    assert ([link.link for link in picked.links], picked.warnings) == (["b"], ())
    files = {"a.toml": 'links = "l.csv"\nevents = "e.csv"\nwhere = { operator = "Y" }', "l.csv": links}
    files["e.csv"] = "kind,link,slot\nleave,b,5"
    assert [link.link for link in load(files).links] == ["b", "c"]
    picked = load(files, where=["link=c"])
    assert (len(picked.links), picked.events) == (1, ())


REFUSED = [
    (naming("price", f"time_h,{EURO}\n0,12 ct/kWh\n1,200"), {}, "not all in the same unit"),
    (naming("price", "time_h,price\n0,$1\n1,€2"), {}, "not all in the same unit"),
    (naming("price", "time_h,price (EUR/GJ)\n0,1"), {}, "'EUR/GJ' is not a price of energy"),
    ("pl,operator\n90,X", {"where": ["operator=Z"]}, "no row has 'Z' under 'operator'. Choose from 'X'"),
    ("pl,operator\n90,X", {"where": ["operator"]}, "must be COLUMN=VALUE"),
    (naming("price", f"time_s,{EURO}\n0,1"), {"where": ["area=A"]}, "no file that it names has a column 'area'"),
    (naming("price", f"time_s,{EURO}\n0,1", 'unit = "USD"'), {}, "cannot be converted to 'USD'"),
    (naming("price", f"time_s,{EURO}\n0,5-7"), {}, "is no unit"),
    (naming("price", f"time,{EURO}\n{ISO[1]},1\n{ISO[1]},2"), {}, "given twice"),
    (naming("price", f"from,to,{EURO}\n00:00,06:00,1\n05:00,09:00,2"), {}, "starts before the row before it ends"),
]


@pytest.mark.parametrize(("files", "options", "cause"), REFUSED, ids=[case[2] for case in REFUSED])
def test_refusals_name_their_cause(files, options, cause, load):
    with pytest.raises(InputError, match=cause):
        load(files, **options)


def test_arrays_are_never_unpickled_and_keep_to_the_limits(write, monkeypatch):
    objects = npy(np.array([{"snr": 1}, 2], object))
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    for module in (arrays, base):
        monkeypatch.setattr(module, "MOST_BYTES", 2**20)
    for content, cause in (
        (objects, "Pickled objects are never loaded"),
        (npy(np.ones(99))[:-9], "not a readable NumPy file"),
        (npz(gain=np.zeros(2**18)), "unzips to over"),
        (mat(gain=np.zeros(2**18)), "unpacks to over"),
        (npy(np.ones((2, 2, 2))), "one axis for slots and one for links"),
        (npz(gain=np.array([0.5, 1.5, 1])), "has no path loss in it"),
    ):
        with pytest.raises(InputError, match=cause):
            load_trace(write(content))


@needs_outside_data
def test_one_cell_of_a_public_table_of_loads(cli):
    path = OUTSIDE / "networks/itu-CLdata.csv"
    found = cli("inspect", path, "--where", "BS=B_5", "--where", "CellName=Cell0", "--json").json
    assert (found["rows"], round(found["mean"], 5), round(found["max"], 5)) == (132, 0.02835, 0.10278)
    assert found["last_time_s"] == 166 * 3600
