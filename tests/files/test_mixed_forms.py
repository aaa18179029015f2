"""Known links, traces, prices, cell lists and counters, written in random mixes of ordinary forms, are read back."""

import csv
import gzip
import io
import itertools
import json
import os
import random

import numpy as np
import pandas as pd
import pytest

from netalloc import load_scenario, load_sites, load_trace
from netalloc.files.series import read_curve
from netalloc.files.tables.reader import Reader
from tests.files.makers import geojson, kml, kmz, ods, profile, upload, xls, xlsx
from tests.helpers import sectors

SEEDS = range(int(os.environ.get("NETALLOC_FORM_SEEDS", 60)))
WORKBOOKS = {".xlsx": xlsx, ".xls": xls, ".ods": ods}
MAPS = {".geojson": geojson, ".kml": kml, ".kmz": kmz}


def written(rng, columns):
    """The columns as a file of any format: its name and its content."""
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    suffix = rng.choice([".csv"] * 6 + [".xlsx", ".xls", ".ods", ".jsonl", ".parquet"])
    if suffix in WORKBOOKS:
        return f"a{suffix}", WORKBOOKS[suffix](rows)
    if suffix == ".jsonl":
        return "a.jsonl", "\n".join(json.dumps(dict(zip(rows[0], row, strict=True))) for row in rows[1:])
    if suffix == ".parquet":
        frame = pd.DataFrame(columns)
        mixed = frame.columns[frame.dtypes == np.dtype(object)]
        return "a.parquet", frame.astype(dict.fromkeys(mixed, str)).to_parquet()
    separator = rng.choice(",;\t| ")
    if separator == ";" and rng.random() < 0.6:
        rows = [[str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows]
    if rng.random() < 0.2:
        rows.append(rows[0])
    text = io.StringIO()
    text.write(rng.choice(["", "", "# saved today\n", "Export of 5 March, north\n\n"]))
    csv.writer(text, delimiter=separator, lineterminator=rng.choice(["\n", "\r\n"])).writerows(rows)
    data = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    return ("a.csv.gz", gzip.compress(data)) if rng.random() < 0.3 else ("a.csv", data)


def source(rng, columns):
    return upload(dict([written(rng, columns)]))


def with_other_rows(rng, columns, value):
    """Perhaps a second series, and the `where` that leaves it out."""
    if rng.random() < 0.6:
        return columns, {}
    doubled = {
        name: [one for cell in cells for one in (cells[0] if name == value else cell, cell)]
        for name, cells in columns.items()
    }
    return doubled | {"area": ["west", "east"] * len(columns[value])}, {"area": "east"}


@pytest.mark.parametrize("seed", SEEDS)
def test_links(seed):
    rng = random.Random(seed)
    links = [
        (f"{rng.choice(['Van', 'Köln', '007'])} {at}", rng.randrange(320, 480) / 4, rng.randrange(1, 40) / 4)
        for at in range(rng.randint(1, 6))
    ]
    names, losses, targets = zip(*links, strict=True)
    target, factor = rng.choice([("target_mbps", 1), ("Target (kbit/s)", 1000)])
    loss = rng.choice(["path_loss_db", "Path loss (dB)"])
    columns = [("link", names), (loss, losses), (target, [factor * one for one in targets])]
    columns, where = with_other_rows(rng, dict(rng.sample(columns, 3)), loss)
    read = load_scenario(source(rng, columns), where=where).links
    assert [(link.link, link.path_loss_db, link.target_bps / 1e6) for link in read] == links


@pytest.mark.parametrize("seed", SEEDS)
def test_traces(seed):
    rng = random.Random(seed)
    users, slots = rng.randint(1, 3), rng.randint(6, 12)
    snrs = [[rng.randrange(-30, 100) / 4 + 0.1 for _ in range(slots)] for _ in range(users)]
    order = [(slot, user) for slot in range(slots) for user in range(users)]
    order = sorted(order, key=rng.choice([lambda one: one, lambda one: one[::-1], lambda one: (-one[0], one[1])]))
    stagger = rng.randint(0, 1)
    clock = rng.choice(
        [lambda s: 1_700_000_000 + s, lambda s: f"2024-03-15T10:00:{s:02}Z", lambda s: f"15/03/2024 10:00:{s:02}"]
    )
    heading, level = rng.choice(
        [
            ("SINR (dB)", lambda snr: snr),
            ("snr_linear", lambda snr: 10 ** (snr / 10)),
            ("rssi", lambda snr: snr - 100),
            ("path loss", lambda snr: 130 - snr),
            ("gain", lambda snr: 10 ** (snr / 10 - 13)),
        ]
    )
    columns = {
        "time": [clock(3 * slot + stagger * user) for slot, user in order],
        rng.choice(["device", "UE ID", "IMSI"]): [f"u{rng.choice([' ', chr(160)])}{user}" for _, user in order],
        heading: [level(snrs[user][slot]) for slot, user in order],
        "cellId": [1 + 2 * slot // slots for slot, _ in order],
    }
    columns, where = with_other_rows(rng, columns, heading)
    read = load_trace(source(rng, columns), noise_floor_dbm=-100, where=where).links
    assert np.array([link.trace.snr_db for link in read]) == pytest.approx(np.array(snrs))


@pytest.mark.parametrize("seed", SEEDS)
def test_prices(seed):
    rng = random.Random(seed)
    step_s, rows = rng.choice([900, 3600, 3600, 86_400]), rng.randint(6, 30)
    firsts = ["2024-03-01 20:00", "2024-06-14 00:00"]
    zone = "UTC"
    if step_s < 86_400:  # the clocks change during these
        firsts += ["2024-10-26 23:00", "2024-03-30 23:00"]
        zone = rng.choice(["Europe/Berlin", "Europe/London"])
    edges = pd.date_range(rng.choice(firsts), periods=rows + 1, freq=f"{step_s}s", tz="UTC").tz_convert(zone)
    day = rng.choice(["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y"])
    stamps, clocks = list(edges.strftime(f"{day} %H:%M")), list(edges.strftime("%H:%M"))
    columns = rng.choice(
        [
            {"time": stamps[:-1]},
            {"time": [edge.isoformat() for edge in edges[:-1]]},
            {"valid_from": stamps[:-1], "valid_to": stamps[1:]},
            {"time": [f"{start} - {end}" for start, end in itertools.pairwise(stamps)]},
            {"Date": list(edges.strftime(day))[:-1], "Start time": clocks[:-1]},
        ]
    )
    prices = [rng.randrange(-200, 2000) / 4 for _ in range(rows)]
    heading, divisor, keys = rng.choice(
        [
            ("Spot price (EUR/MWh)", 1, ""),
            ("price_ct_per_kwh", 10, 'unit = "EUR"'),
            ("SpotPriceEUR", 1, 'unit = "EUR/MWh"'),
        ]
    )
    columns[heading] = [price / divisor for price in prices]
    if rng.random() < 0.2:
        columns[heading] = [f"{-price:.5f}-" if price < 0 else f"{price:.5f}" for price in columns[heading]]
    if rng.random() < 0.3:
        columns = {name: cells[::-1] for name, cells in columns.items()}
    columns, where = with_other_rows(rng, columns, heading)
    name, content = written(rng, columns)
    dates = "month-first" if day.startswith("%m") else "day-first"
    price = profile("price", content, f'{keys}\ntime_zone = "{zone}"', name, where=where, dates=dates)
    assert (price.times_s.tolist(), price.unit) == ([step_s * row for row in range(rows)], "EUR")
    assert price.values == pytest.approx(np.array(prices) / 1000)


HEADINGS = {
    "site": ["site", "Site ID", "SITE_NAME", "Standort"],
    "cell": ["cell", "Cell Name", "CID", "小区"],
    "lat": ["lat", "LATITUDE", "Site latitude", "Y"],
    "lon": ["lon", "Longitude", "lng", "X"],
    "azimuth": ["azimuth", "Azimuth (deg)", "Antenna azimuth", "方位角"],
    "height": ["height_m", "Antenna Height (m)", "AGL [m]", "Höhe (m)"],
    "operator": ["operator", "net", "MNC", "Firma"],
}  # the last of each is not known


def as_columns(rows):
    return {key: [row[key] for row in rows] for key in rows[0]}


def site_rows(rng, kind, name, lat, lon):
    """A mast's rows, and its sectors' azimuths."""
    count = rng.randint(1, 4)
    place = {"site": name, "lat": lat, "lon": lon}
    azimuths = [360 * way / count for way in range(count)] if count > 1 else [None]
    if kind == "sites":
        return [place], [0, 120, 240]
    if kind != "cells" and count > 1:
        azimuths = sorted(rng.sample(range(0, 360, 5), count))
    if kind == "lists":
        return [
            place | {"azimuth": rng.choice(["/", "; ", "-"]).join(map(str, azimuths)).replace("None", "omni")}
        ], azimuths
    bands = rng.sample([800, 1800, 2600], rng.randint(1, 3))
    rows = [place | {"cell": f"{name}-{band}-{way}", "band": band} for band in bands for way in range(count)]
    if kind == "sectors":
        aims = ["OMNI" if one is None else one for one in azimuths] * len(bands)
        rows = [row | {"azimuth": aim} for row, aim in zip(rows, aims, strict=True)]
    return [row | {"lat": round(lat + rng.choice([0, 1e-4, -1e-4]), 6)} for row in rows], azimuths


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_cell_lists(seed):
    rng = random.Random(seed)
    kind = rng.choice(["sites", "lists", "sectors", "cells"])
    north = rng.uniform(-55, 55)
    east = rng.uniform(-170, 170)
    rows = []
    right = {}
    for number in range(rng.randint(4, 7)):
        lat = round(north + number // 3 / 100, 5)
        lon = round(east + number % 3 / 100, 5)
        own, azimuths = site_rows(rng, kind, f"S{number}", lat, lon)
        height = rng.choice([18, 32.5, 41, 27, "indoor"])
        rows += [row | {"height": height, "operator": 1} for row in own]
        right[f"S{number}"] = lat, lon, azimuths, 25 if height == "indoor" else height
    if rng.random() < 0.4:
        rows += [row | {"site": f"B{row['site']}", "operator": 2} for row in rows]
    names = {key: rng.choice(choices) for key, choices in HEADINGS.items() if key in rows[0]}
    suffix = rng.choice([*MAPS, None, None, None, None])
    if suffix:
        names |= {"lat": "lat", "lon": "lon"}
    named = [{names.get(key, key): value for key, value in row.items()} for row in rng.sample(rows, len(rows))]
    file = upload({f"a{suffix}": MAPS[suffix](named)}) if suffix else source(rng, as_columns(named))
    rename = {name: key for key, name in names.items() if name == HEADINGS[key][-1]}

    city = load_sites(file, load=0.02, rename=rename, where={names["operator"]: 1}, missing="indoor")
    assert {cell.site for cell in city.cells} == right.keys()
    for name, (lat, lon, azimuths, height_m) in right.items():
        cells = [cell for cell in sectors(city) if cell.site == name]
        assert [(cell.azimuth_deg, cell.height_m) for cell in cells] == [(one, height_m) for one in azimuths]
        assert [(cell.lat, cell.lon) for cell in cells] == [pytest.approx((lat, lon), abs=1.1e-4)] * len(cells)


def time_columns(rng, edges, per_day, is_running):
    """Columns that tell the times of the rows between these edges."""
    stamps = list(edges.strftime(rng.choice(["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %H:%M"])))
    days = list(edges.strftime("%Y-%m-%d"))[:-1]
    forms = [{"Begin Time": stamps[:-1]}, {"Date": days, "Time": list(edges.strftime("%H:%M"))[:-1]}]
    if not is_running:
        periods = [1 + at % per_day for at in range(len(days))]
        forms += [{"End Time": stamps[1:]}, {"from": stamps[:-1], "to": stamps[1:]}, {"Date": days, "Period": periods}]
    return rng.choice(forms)


@pytest.mark.parametrize("seed", SEEDS)
def test_counters(seed):
    rng = random.Random(seed)
    per_day = rng.choice([24, 24, 48, 96])
    days = rng.randint(1, 2)
    is_running = rng.random() < 0.3
    cells = rng.sample(rng.choice([["N1", "N2", "Mill 3", "007"], [101, 102, 205, 7]]), rng.randint(1, 4))
    volumes = np.array([[rng.randrange(4, 400) / 4 for _ in range(per_day * days)] for _ in cells])
    edges = pd.date_range("2025-05-14", periods=per_day * days + 1 + is_running, freq=f"{86_400 // per_day}s")
    times = time_columns(rng, edges, per_day, is_running)
    shown = rng.choice([0, 9e6]) + np.pad(volumes, ((0, 0), (1, 0))).cumsum(axis=1) if is_running else volumes
    key = rng.choice(["Cell Name", "cell_id"])
    heading = "cumulative volume (GB)" if is_running else "DL volume (GB)"
    rows = [
        {name: column[step] for name, column in times.items()} | {key: cell, heading: value}
        for cell, values in zip(cells, shown.tolist(), strict=True)
        for step, value in enumerate(values)
    ]
    file = source(rng, as_columns(rng.choice([rows, rows[::-1], rng.sample(rows, len(rows))])))
    picked = rng.choice([None, None, rng.randrange(len(cells))])
    where = None if picked is None else {key: cells[picked]}

    found = read_curve(Reader(["load"], where=where), "load", file, 1e-3).values
    total = volumes.sum(axis=0) if picked is None else volumes[picked]
    right = total.reshape(days, 24, -1).mean(axis=(0, 2))
    assert found / found.max() == pytest.approx(right / right.max())
