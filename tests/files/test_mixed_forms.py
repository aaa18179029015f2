"""Known links, traces and prices, written in random mixes of forms, are read back or refused for a named cause."""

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

from netalloc import InputError, load_scenario, load_trace
from netalloc.files.reading import from_uploads
from tests.files.makers import naming, ods, xls, xlsx

SEEDS = range(int(os.environ.get("NETALLOC_FORM_SEEDS", 60)))


def written(rng, columns, headless=False):
    """The columns as a file of any format."""
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))][headless:]
    form = rng.choice(["text"] * 5 + ["workbook"] + ["json", "parquet"] * (not headless))
    if form == "workbook":
        return rng.choice([xlsx, xls, ods])(rows, hidden=rows[:2])
    if form == "json":
        return "\n".join(json.dumps(dict(zip(rows[0], row, strict=True))) for row in rows[1:]).encode()
    if form == "parquet":
        frame = pd.DataFrame(columns)
        return frame.astype(dict.fromkeys(frame.columns[frame.dtypes == np.dtype(object)], str)).to_parquet()
    separator, text = rng.choice(",;\t| "), io.StringIO()
    if separator == ";" and rng.random() < 0.6:
        rows = [[str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows]
    if not headless:
        text.write(rng.choice(["", "", "# saved today\n", "Export of 5 March, north\n\n"]))
        rows += rows[:1] * (rng.random() < 0.2)
    csv.writer(text, delimiter=separator, lineterminator=rng.choice(["\n", "\r\n"])).writerows(rows)
    return rng.choice([bytes, bytes, gzip.compress])(
        text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    )


def with_other_rows(rng, columns, value):
    """Perhaps a second series, and the `where` that leaves it out."""
    if rng.random() < 0.6:
        return columns, {}
    doubled = {
        name: [one for cell in cells for one in (cells[0] if name == value else cell, cell)]
        for name, cells in columns.items()
    }
    return doubled | {"area": ["west", "east"] * len(columns[value])}, {"area": "east"}


def upload(content):
    return from_uploads("a", {"a": content})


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
    if headless := rng.random() < 0.1:
        with pytest.raises(InputError, match="no header"):
            load_scenario(upload(written(rng, columns, headless)))
    else:
        read = load_scenario(upload(written(rng, columns)), where=where).links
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
    heading, unit, write = rng.choice(
        [
            ("SINR (dB)", "db", lambda snr: snr),
            ("snr_linear", "linear", lambda snr: 10 ** (snr / 10)),
            ("rssi", "dbm", lambda snr: snr - 100),
            ("pathLoss(dB)", "loss", lambda snr: snr - 130),
            ("path loss", "loss", lambda snr: 130 - snr),
            ("gain", "gain", lambda snr: 10 ** (snr / 10 - 13)),
        ]
    )
    columns = {
        "time": [clock(3 * slot + stagger * user) for slot, user in order],
        rng.choice(["device", "rnti", "Node"]): [f"u{rng.choice([' ', chr(160)])}{user}" for _, user in order],
        heading: [write(snrs[user][slot]) for slot, user in order],
    }
    options = {"unit": unit} if (headless := rng.random() < 0.2) else {}
    if not headless:
        columns["cellId"] = [1 + 2 * slot // slots for slot, _ in order]
        columns, options["where"] = with_other_rows(rng, columns, heading)
    read = load_trace(upload(written(rng, columns, headless)), noise_floor_dbm=-100, **options).links
    assert np.array([link.trace.snr_db for link in read]) == pytest.approx(np.array(snrs))


@pytest.mark.parametrize("seed", SEEDS)
def test_prices(seed):
    rng = random.Random(seed)
    step_s, rows = rng.choice([900, 3600, 3600, 86_400]), rng.randint(6, 30)
    first = rng.choice(
        ["2024-03-01 20:00", "2024-06-14 00:00"] + ["2024-10-26 23:00", "2024-03-30 23:00"] * (step_s < 86_400)
    )
    edges = pd.date_range(first, periods=rows + 1, freq=f"{step_s}s", tz="UTC")
    edges = edges.tz_convert("UTC" if step_s == 86_400 else rng.choice(["Europe/Berlin", "Europe/London"]))
    day = rng.choice(["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y"])
    stamps, clocks = list(edges.strftime(f"{day} %H:%M")), list(edges.strftime("%H:%M"))
    columns = rng.choice(
        [
            {"time": stamps[:-1]},
            {"time": [edge.isoformat() for edge in edges[:-1]]},
            {"valid_from": stamps[:-1], "valid_to": stamps[1:]},
            {"MTU": [f"{start} - {end}" for start, end in itertools.pairwise(stamps)]},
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
    files = naming("price", written(rng, columns), keys)
    source = from_uploads("a.toml", files | {"a.toml": files["a.toml"].encode()})
    try:
        price = load_scenario(source, where=where).price
    except InputError as error:
        assert "both day first and month first" in str(error)
        assert step_s == 86_400 and edges[-2].day <= 12
        price = load_scenario(source, where=where, dates="month-first" if day[1] == "m" else "day-first").price
    assert (price.times_s.tolist(), price.unit) == ([step_s * row for row in range(rows)], "EUR")
    assert price.values == pytest.approx(np.array(prices) / 1000)
