"""The values of prices: units wherever they are stated, conversions, and placeholders."""

import json
from pathlib import Path

import numpy as np
import pytest

from netalloc import InputError, load_scenario
from tests.files.advice import as_options, pasted, refusal
from tests.files.makers import BACK, DAY, EURO, HOURS, naming, profile, styled_xlsx, table, two

CASES = Path(__file__).parent / "cases"
TIMES = ["00:00", "01:00"]
ROWS = [["00:00", 100], ["01:00", 200]]


def beside(header, *cells):
    return table(header, TIMES, [100, 200], *([cell] * 2 for cell in cells))


# The file, the scenario's keys, and the first price for a kWh with its money.
UNITS = {
    "the heading": (beside("time,Spot price (EUR/MWh)"), "", 0.1, "EUR"),
    "the heading, with no brackets": (beside("time,price_EUR_per_kWh"), "", 100, "EUR"),
    "a currency's sign": (beside("time,price [€/MWh]"), "", 0.1, "€"),
    "a column": (beside("time,price,unit", "EUR/MWh"), "", 0.1, "EUR"),
    "two columns": (beside("time,price,currency,unit", "EUR", "MWh"), "", 0.1, "EUR"),
    "a row": (beside("time,price\n,EUR/MWh"), "", 0.1, "EUR"),
    "the cells": (table("time,price", TIMES, ["100 EUR/MWh", "200 EUR/MWh"]), "", 0.1, "EUR"),
    "a key": (beside("time,price"), 'unit = "DKK/MWh"', 0.1, "DKK"),
    "for 100 kWh": (beside("time,price (EUR/100kWh)"), "", 1, "EUR"),
    "pence": (beside("time,price (p/kWh)"), "", 100, "p"),
    "pence to pounds": (beside("time,price (p/kWh)"), 'unit = "GBP"', 1, "GBP"),
    "pence by their case": (beside("time,price (GBp/kWh)"), 'unit = "GBP"', 1, "GBP"),
    "pounds by their case": (beside("time,price (GBP/kWh)"), 'unit = "GBP"', 100, "GBP"),
    "cents to euros": (beside("time,price in ct/kWh"), 'unit = "EUR"', 1, "EUR"),
    "grams to kilograms": (beside("time,Carbon Intensity (gCO₂eq/kWh)"), 'unit = "kgCO2"', 0.1, "kgCO2"),
    "a renamed heading": (beside("time,Preis [EUR/MWh]"), 'rename = { Preis = "price" }', 0.1, "EUR"),
    "a named column": (beside("time,rrp (AUD/MWh),demand", 7000), 'column = "rrp"', 0.1, "AUD"),
}


@pytest.mark.parametrize("form", UNITS)
def test_a_unit_is_found_in(form):
    content, keys, first, money = UNITS[form]
    price = profile("price", content, keys)
    assert price.values == pytest.approx([first, 2 * first])
    assert price.unit == money


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("p.json", json.dumps([{"time": time, "price": price, "unit": "EUR/MWh"} for time, price in ROWS])),
        ("p.xlsx", styled_xlsx([["Time", "Price"], [None, "EUR/MWh"], *ROWS], merged=["A1:A2"])),
    ],
    ids=["a key of each object", "a merged header"],
)
def test_a_unit_in_other_formats(name, content, load):
    price = load(naming("price", content, name=name)).price
    assert (price.values.tolist(), price.unit) == ([0.1, 0.2], "EUR")


def test_a_unit_converts_values_that_the_scenario_holds(write):
    text = '[price]\ntimes_s = [0]\nvalues = [80]\nunit = "EUR/MWh"\n[[links]]\npl = 90'
    price = load_scenario(write(text, "a.toml")).price
    assert (price.values.tolist(), price.unit) == ([0.08], "EUR")


def test_negative_sums_of_money():
    content = table("time_h,price ($/kWh)", range(3), ["-$5.00", "$-4.00", '"$1,200.00"'])
    assert profile("price", content).values.tolist() == [-5, -4, 1200]


def test_a_trailing_minus():
    assert profile("price", table(f"time,{EURO}", TIMES, [100, "200-"])).values.tolist() == [0.1, -0.2]


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        (table("time,price,unit", TIMES, [1, 2], ["EUR/MWh", "ct/kWh"]), "", "one unit"),
        (beside(f"time,{EURO},unit", "ct/kWh"), "", "unit"),
        (f"time_h,{EURO}\n0,12 ct/kWh\n1,200", "", "Use one unit"),
        ("time_h,price\n0,$1\n1,€2", "", "one unit"),
        ("time_h,price (EUR/GJ)\n0,1", "", "'EUR/GJ' does not suit"),
        (f"time_s,{EURO}\n0,1", 'unit = "USD"', "cannot be converted to 'USD'"),
        (f"time_s,{EURO}\n0,5-7", "", "unit|not a number"),
    ],
)
def test_units_that_disagree_are_refused(content, keys, cause):
    with pytest.raises(InputError, match=cause):
        profile("price", content, keys)


@pytest.mark.parametrize(
    ("content", "period_h"),
    [
        (f"time,{EURO}\n00:00,100\n06:00,250", 24),
        (f"from,to,{EURO}\n00:00,06:00,100\n06:00,23:59,250", 24),
        (f"timestamp,{EURO}\n2024-01-01 03:00,100\n2024-01-01 09:00,250", 12),
        (f"time_h,{EURO}\n0,100\n6,250", 12),
        (f"slot,{EURO}\n0,100\n21600000,250", 12),
    ],
    ids=["times of day", "ends", "dates", "elapsed", "slots"],
)
def test_the_period_of_a_price_that_repeats(content, period_h):
    price = profile("price", content, "repeat = true")
    assert (price.times_s.tolist(), price.values.tolist()) == ([0, 21_600], [0.1, 0.25])
    assert price.period_s == period_h * 3600


def daily(header, values=DAY):
    return table(header, HOURS[:24], values)


def holed(marker):
    """The third and the fourth hour of the DAY are alike, so it is the same when the third holds on."""
    return daily(f"time,{EURO}", [*DAY[:3], marker, *DAY[4:]])


# The file, what its error offers, and the user's answers.
ADVICE = {
    "an unknown heading": (daily("time,Frankreich [EUR/MWh]"), "--rename 'HEADING=price'", ["Frankreich [EUR/MWh]"]),
    "a unit in the title": ("Prices in EUR/MWh\n" + daily("time,price"), "--rename 'price=price (EUR/MWh)'", []),
    "two areas": (two(f"time,area,{EURO}", ["A", "B"], BACK, DAY), "--where", ["area=B"]),
    "a placeholder": (holed(9999), "--missing '9999'", []),
    "a negative placeholder": (holed(-999.9), "--missing '-999.9'", []),
    "a word": (holed("closed"), "--missing 'closed'", []),
    "ends": (table(f"time,{EURO}", HOURS[1:], DAY), "--rename 'time=end'", []),
}


@pytest.mark.parametrize("form", ADVICE)
def test_an_errors_advice_gives_the_right_day(form, hours, write):
    content, offered, answers = ADVICE[form]
    path = write(content)
    flags = pasted(refusal(hours, "price", path), offered, *answers)
    assert hours("price", path, **as_options(flags)).values == pytest.approx(DAY / 1000)


def test_a_markets_cap_among_high_prices_is_a_value():
    assert profile("price", table(f"time,{EURO}", TIMES, [9500, 9999])).values[1] == 9.999


def but(usual, **hours):
    return [hours.get(f"h{hour}", usual) for hour in range(24)]


DAYS = {
    "date-and-period.csv": ({"rename": ["日付=date", "コマ=period", "価格(円/kWh)=price"]}, but(8, h18=20)),
    "one-empty-value.csv": ({}, [200 + hour - (hour == 7) for hour in range(24)]),
    "stamps-are-ends.csv": ({"rename": ["SETTLEMENTDATE=end"]}, but(0.04, h17=0.32)),
    "step-changes.csv": ({}, [0.04] * 20 + [0.08] * 4),
    "encoding-not-named.csv": (
        {"encoding": "cp932", "rename": ["日時=time", "価格(円/kWh)=price"]},
        np.repeat([8, 14, 20, 26], 6),
    ),
}


@pytest.mark.parametrize("name", DAYS)
def test_markets_files(name, hours):
    options, right = DAYS[name]
    assert hours("price", CASES / name, **options).values == pytest.approx(right)


@pytest.mark.parametrize(("name", "is_told"), [("one-empty-value.csv", True), ("step-changes.csv", False)])
def test_a_hole_is_told_and_a_change_of_step_is_none(name, is_told, cli):
    warnings = cli("inspect", CASES / name, "--json").json["warnings"]
    assert any("missing" in text for text in warnings) == is_told
