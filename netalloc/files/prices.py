"""The unit of a price or of a carbon intensity. A unit converts the values, and never merely labels them."""

import re
from typing import NamedTuple

from netalloc.arrays import Floats
from netalloc.errors import InputError, quote
from netalloc.files.quantities import tidy

_PER_ENERGY = re.compile(r"(?i)(.*?)[\s/_-]*(?:per)?[\s/_-]*(?:(?<=[\s/_-])([1-9]\d*) ?)?([kmg]?)wh")
_KWH = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_CURRENCIES = "EUR GBP CHF PLN CZK HUF RON JPY CNY INR KRW BRL ZAR USD AUD CAD NZD SGD DKK NOK SEK"
_DOLLARS = "USD AUD CAD NZD SGD"
_CROWNS = "DKK NOK SEK"
_PARTS = (
    ("€ euro", 1.0, "EUR"),
    ("£", 1.0, "GBP"),
    ("$", 1.0, _DOLLARS),
    ("kr", 1.0, _CROWNS),
    ("p pence gbx", 0.01, "GBP"),
    ("c ct cent cents ¢", 0.01, f"EUR {_DOLLARS}"),
    ("øre öre", 0.01, _CROWNS),
    ("rp", 0.01, "CHF"),
    ("g", 1e-3, "carbon"),
    ("kg", 1.0, "carbon"),
    ("lb lbs", 0.45359237, "carbon"),
    ("t tonne", 1e3, "carbon"),
)
# Each unit's size, and the wholes that it may be a part of.
_AMOUNTS = {code.lower(): (1.0, [code]) for code in _CURRENCIES.split()}
_AMOUNTS |= {name: (size, wholes.split()) for names, size, wholes in _PARTS for name in names.split()}


class PriceUnit(NamedTuple):
    """`kwh` is the energy that the price is for, where that is stated."""

    money: str = ""
    kwh: float | None = None


def price_unit(text: str) -> PriceUnit:
    """From the likes of "EUR/MWh", "ct/100 kWh", "gCO2/kWh" and "p"."""
    if per := _PER_ENERGY.fullmatch(tidy(text)):
        return PriceUnit(per[1], int(per[2] or 1) * _KWH[per[3].lower()])
    return PriceUnit(tidy(text))


def amount(money: str) -> tuple[float, list[str]]:
    """A unit's size, and the currencies that it may be a part of. A currency that is not listed is its own."""
    if money == "GBp":  # markets tell pence from pounds by the case alone
        money = "pence"
    name = re.sub(r"\s|co2(?:eq?)?$", "", money.casefold())
    return _AMOUNTS.get(name, (1.0, [name]))


def is_price_unit(text: str) -> bool:
    unit = price_unit(text)
    return unit.kwh is not None or amount(unit.money) in _AMOUNTS.values()


def for_each_kwh(values: Floats, own: PriceUnit, asked: PriceUnit) -> tuple[Floats, str]:
    """The values and their money. `asked` fills in what the file's `own` unit lacks, and is the money wanted."""
    values = values / (own.kwh or asked.kwh or 1)
    if not own.money or not asked.money:
        return values, asked.money or own.money
    size, wholes = amount(own.money)
    asked_size, asked_wholes = amount(asked.money)
    if not set(wholes) & set(asked_wholes):
        raise InputError(
            f"unit: the file's values are in {quote(own.money)}, which cannot be converted to {quote(asked.money)}. "
            "Give the file's own money, or convert the file."
        )
    return values * size / asked_size, asked.money
