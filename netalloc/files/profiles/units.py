"""A price for each kWh, and a demand as a multiplier. A unit converts the values, and never merely labels them."""

import re
from dataclasses import dataclass

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import InputError, choices, quote
from netalloc.files.quantities import UNITS, squash, tidy
from netalloc.files.traces.column_roles import spaced

PRICE_WORDS = r"price|preis|prix|pris|tariff?|cost|carbon|intensity|emissions?|unit rate"
SCALES = ("mean", "peak", "none")
_PER_ENERGY = re.compile(r"(?i)(.*?)[\s/_(\[-]*(?:per)?[\s/_-]*(?:(?<![^\s/_])(10+) ?)?([kmg]?) ?wh(?![a-z])")
_KWH = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_DOLLARS = ("USD", "AUD", "CAD", "NZD", "SGD")
_CROWNS = ("DKK", "NOK", "SEK")
_CODES = (
    "EUR",
    "GBP",
    "CHF",
    "PLN",
    "CZK",
    "HUF",
    "RON",
    "JPY",
    "CNY",
    "INR",
    "KRW",
    "BRL",
    "ZAR",
    *_DOLLARS,
    *_CROWNS,
)
# Each unit's size, and what it may be a part of.
_AMOUNTS: dict[str, tuple[float, tuple[str, ...]]] = {
    name: (size, wholes)
    for names, size, wholes in (
        *((code.lower(), 1.0, (code,)) for code in _CODES),
        ("€ euro euros", 1.0, ("EUR",)),
        ("£ pound pounds", 1.0, ("GBP",)),
        ("$ dollar dollars", 1.0, _DOLLARS),
        ("kr", 1.0, _CROWNS),
        ("p pence gbx", 0.01, ("GBP",)),
        ("c ct cts cent cents ¢", 0.01, ("EUR", *_DOLLARS)),
        ("c€ €c €ct eurct eurcent eurocent eurocents", 0.01, ("EUR",)),
        ("usc", 0.01, ("USD",)),
        ("zac", 0.01, ("ZAR",)),
        ("øre öre ore", 0.01, _CROWNS),
        ("rp rappen", 0.01, ("CHF",)),
        ("g", 1e-3, ("carbon",)),
        ("kg", 1.0, ("carbon",)),
        ("lb lbs", 0.45359237, ("carbon",)),
        ("t tonne tonnes", 1e3, ("carbon",)),
    )
    for name in names.split()
}
_HUNDREDTHS = {"GBp": "gbx", "USd": "usc", "EUr": "eurct", "ZAr": "zac"}  # markets tell these by their case alone
_COUNTED = {*UNITS["size"], *UNITS["rate"], "kb", "mb", "gb", "tb", "erlang", "erlangs", "erl", "users", "packets"}
_MOST_MULTIPLIER = 10  # for a demand's mean


@dataclass(frozen=True)
class PriceUnit:
    """`kwh` is the energy that the price is for, where that is stated."""

    money: str = ""
    kwh: float | None = None


def amount(money: str) -> tuple[float, tuple[str, ...]]:
    """A unit's size, and the currencies that it may be a part of."""
    name = re.sub(r"[\s_.-]", "", tidy(money))
    key = _HUNDREDTHS.get(name) or re.sub(r"co2(?:e|eq)?$", "", name.casefold())
    return _AMOUNTS.get(key, (1.0, (key,)))


def is_money(text: str) -> bool:
    return amount(text) in _AMOUNTS.values()


def price_unit(text: str, is_heading: bool = False) -> PriceUnit:
    """From the likes of "EUR/MWh" and "p", or from a heading such as "Spot price (ct/kWh)" or "SpotPriceDKK"."""
    per = _PER_ENERGY.match(tidy(text))
    if not per and (other := re.search(r"([^\s(\[]+) ?/ ?\w+", text)) and is_money(other[1]):
        raise InputError(
            f"{quote(other[0])} is not a price of energy that can be read. Convert it to one for each kWh."
        )
    money = per[1] if per else text
    if is_heading:
        money = re.split(rf"(?i)[(\[{{,]|{PRICE_WORDS}|value|\bin\b", money)[-1]
        money = money.strip(" _)]}:").replace("_", " ")
        if not is_money(money):
            words = re.findall(r"[^\W_]{3,}|[€£$]", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", per[1] if per else text))
            money = next(
                (word for word in [*money.split()[-1:] * bool(per), *words] if is_money(word)), money if per else ""
            )
    return PriceUnit(money=money.strip(), kwh=_KWH[per[3].lower()] * int(per[2] or 1) if per else None)


def for_each_kwh(values: Floats, own: PriceUnit, asked: PriceUnit) -> tuple[Floats, str]:
    """`own` is what the file states. `asked` fills in what it does not, and is the money to convert to."""
    values = values / (own.kwh or asked.kwh or 1)
    if not own.money or not asked.money:
        return values, asked.money or own.money
    (size, wholes), (asked_size, asked_wholes) = amount(own.money), amount(asked.money)
    if not set(wholes) & set(asked_wholes):
        raise InputError(
            f"unit: the file's values are in {quote(own.money)}, which cannot be converted to {quote(asked.money)}. "
            f'Write unit = "{own.money}{"/MWh" * (asked.kwh == 1e3)}", or convert the file.'
        )
    return values * size / asked_size, asked.money


def check_multiplier(place: str, values: Floats, stated: str) -> None:
    """`stated` is the column's heading and unit."""
    if values.mean() > _MOST_MULTIPLIER or _COUNTED & {
        *spaced(stated).split(),
        *map(squash, re.split(r"[ (\[_]", stated)),
    }:
        raise InputError(
            f"{place}: a demand multiplies each link's target, and these values, up to {values.max():,.6g}, are no "
            'multiplier. Give scale = "mean" if the target is the mean demand, or scale = "peak" if it is the peak. '
            'To multiply by them all the same, give scale = "none".'
        )


def durations(times_s: Floats, end_s: float | None) -> Floats:
    """With no stated end, the last value lasts as long as the one before it."""
    steps = np.diff(times_s)
    return np.append(steps, end_s - times_s[-1] if end_s else steps[-1] if len(steps) else 1)


def scaled(times_s: Floats, values: Floats, end_s: float | None, scale: object) -> Floats:
    """The mean is over time."""
    if scale not in SCALES:
        raise InputError(f"scale: {quote(scale)} is not known. {choices(str(scale), SCALES)}")
    lengths = durations(times_s, end_s)
    divisor = {"mean": np.average(values, weights=lengths), "peak": values.max(), "none": 1}[str(scale)]
    if divisor <= 0:
        raise InputError(f"scale: the {scale} is {divisor:g}, so nothing can be scaled to it.")
    return np.asarray(values / divisor)
