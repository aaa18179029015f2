"""The values of prices and demand: units wherever they are stated, volumes, and placeholders."""

import json
import re

import pytest

from netalloc import InputError, load_scenario
from netalloc.files.reading import from_uploads
from tests.files.makers import naming, styled_xlsx
from tests.files.test_real_forms import EURO, table

TIMES = ["00:00", "01:00"]
BARE = table("time,price", TIMES, [100, 200])
ROWS = [["00:00", 100], ["01:00", 200]]
RECORDS = [{"time": time, "price": price} for time, price in ROWS]


def loaded(what, content, keys=""):
    files = naming(what, content, keys)
    return load_scenario(from_uploads("a.toml", {n: f.encode() if isinstance(f, str) else f for n, f in files.items()}))


def beside(header, *cells):
    return table(header, TIMES, [100, 200], *([cell] * 2 for cell in cells))


PER_MWH = {
    "a column": beside("time,price,unit", "EUR/MWh"),
    "a column of volumes' units": beside(f"time,{EURO},used,unit", 5, "kWh"),
    "a key of each object": json.dumps({"data": [one | {"unit": "EUR/MWh"} for one in RECORDS]}),
    "a key above them": json.dumps({"unit": "EUR / MWh", "data": RECORDS}),
    "a title": f"Day-ahead prices in EUR/MWh\n{BARE}",
    "a title with a comma": f"Day-ahead prices, EUR/MWh\n{BARE}",
    "a comment": f"# unit: EUR/MWh\n{BARE}",
    "a number format": styled_xlsx([["time", "price"], *ROWS], ["@", '0.00 "EUR/MWh"']),
    "a merged header": styled_xlsx([["Time", "Price"], [None, "EUR/MWh"], *ROWS], merged=["A1:A2"]),
}


@pytest.mark.parametrize("place", PER_MWH)
def test_a_unit_is_found_in(place):
    scenario = loaded("price", PER_MWH[place])
    assert (scenario.price.values.tolist(), scenario.price.unit, scenario.warnings) == ([0.1, 0.2], "EUR", ())


def test_a_lone_unit_of_energy_is_taken_with_a_warning():
    scenario = loaded("price", beside("time,price,currency,unit", "EUR", "MWh"))
    assert (scenario.price.values.tolist(), scenario.price.unit) == ([0.1, 0.2], "EUR")
    assert "for each MWh, as another column says" in scenario.warnings[0]


@pytest.mark.parametrize(
    ("heading", "pounds"), [("price (GBp/kWh)", [1, 2]), ("price_GBp_per_kWh", [1, 2]), ("price (GBP/kWh)", [100, 200])]
)
def test_pence_are_told_from_pounds_by_their_case(heading, pounds):
    assert loaded("price", beside(f"time,{heading}"), 'unit = "GBP"').price.values.tolist() == pounds


def test_negative_sums_of_money():
    content = table("time_h,price ($/kWh)", range(4), ["($10.00)", "-$5.00", "$(4.00)", '"$1,200.00"'])
    assert loaded("price", content).price.values.tolist() == [-10, -5, -4, 1200]


@pytest.mark.parametrize(
    ("what", "content", "cause"),
    [
        ("price", table("time,price,unit", TIMES, [1, 2], ["EUR/MWh", "ct/kWh"]), "not all in the same unit"),
        ("price", beside(f"time,{EURO},unit", "ct/kWh"), "not all in the same unit"),
        ("price", f"Prices (EUR/MWh) and fees (ct/kWh)\n{BARE}", "the unit is in doubt"),
        ("demand", table("time,traffic", TIMES, ["1 GB", "2 Mbps"]), "Use one unit"),
    ],
)
def test_units_that_disagree_are_refused(what, content, cause):
    with pytest.raises(InputError, match=cause):
        loaded(what, content)


UNEVEN = ["00:00", "01:00", "03:00"]
DEMANDS = {
    "volumes": (table("start,end,volume (GB)", UNEVEN, [*UNEVEN[1:], "07:00"], [1, 2, 2]), [1, 1, 0.5]),
    "volumes with starts alone": (table("time,traffic (MB)", UNEVEN, [1, 2, 1]), [1, 1, 0.5]),
    "volumes with ends alone": (table("end,bytes", [*UNEVEN[1:], "07:00"], [1, 2, 2]), [1, 1, 0.5]),
    "volumes with a row missing": (table("time_h,bytes", [0, 1, 2, 3, 4, 6, 7], [5] * 7), [1] * 7),
    "rates": (table("time,traffic (MB/s)", UNEVEN, [1, 2, 1]), [0.5, 1, 0.5]),
    "mixed sizes": (table("time,traffic", TIMES, ["500 MB", "2 GB"]), [0.25, 1]),
    "mixed sizes in a column": (table("time,traffic,unit", TIMES, [500, 2], ["MB", "GB"]), [0.25, 1]),
}


@pytest.mark.parametrize("form", DEMANDS)
def test_a_demand_is_a_rate(form):
    content, right = DEMANDS[form]
    assert loaded("demand", content, 'scale = "peak"').links[0].demand.values == pytest.approx(right)


@pytest.mark.parametrize("mark", [9999, -9999, -999.9, 65535])
def test_a_placeholder_is_refused_and_a_true_value_can_be_kept(mark):
    with pytest.raises(InputError, match=f"row 3.* {mark} looks like a placeholder") as fault:
        loaded("price", table(f"time,{EURO}", TIMES, [50, mark]))
    offered = re.search(r"write (\S+) for it", str(fault.value))[1]
    kept = loaded("price", table(f"time,{EURO}", TIMES, [50, offered]))
    assert kept.price.values[1] == pytest.approx(mark / 1000, rel=0.003)


@pytest.mark.parametrize(("other", "warnings"), [(5000, 1), (9500, 0)])
def test_a_markets_cap_among_high_prices_is_a_value(other, warnings):
    scenario = loaded("price", table(f"time,{EURO}", TIMES, [other, 9999]))
    assert (scenario.price.values[1], len(scenario.warnings)) == (9.999, warnings)
