"""Numbers and units as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

from netalloc.errors import InputError, quote
from netalloc.model.scenario import AUTO

NO_VALUE = frozenset({"", "-", "--", "–", "—", "n/a", "n.a.", "na", "nan", "null", "none", "#n/a", "<na>", "?"})
# Words that loggers and vendors write for a measurement that they lack.
NO_REPORT = NO_VALUE | {"inf", "-inf", "-nan", "nil", "/0", "#div/0!", "missing", "invalid", "unknown"}


def _sizes(sizes: str, prefixes: str = "") -> dict[str, Decimal]:
    """From the likes of "m=1 ft,feet=0.3048". Each unit may have the SI `prefixes`. In decimal, 0.18 MHz is exact."""
    units: dict[str, Decimal] = {}
    for names, size in re.findall(r"(\S+)=(\S+)", sizes):
        for power, prefix in enumerate(["", *prefixes]):
            units |= {prefix + name: Decimal(size) * 1000**power for name in names.split(",")}
    return units


# Each unit's size in the base unit of its kind. Keys are squashed, so "m" is whichever of milli and mega a radio would
# mean. Decibels of power are of the size given here, and a linear ratio becomes decibels.
UNITS = {
    "power": _sizes("w,watt,watts,dbw=1 mw,milliwatt,milliwatts,dbm=1e-3 uw=1e-6 nw=1e-9 kw=1e3"),
    "rate": _sizes("bps,bits,bs,bitps,bitsec,bitss,bitpers,bitspers,bitspersecond,bit=1 bytes,byteps=8", "kmg"),
    "frequency": _sizes("hz=1", "kmg"),
    "length": _sizes("m,meter,meters,metre,metres=1 km=1e3 cm=1e-2 ft,feet=0.3048 mi,miles=1609.344"),
    "time": _sizes(
        "s,sec,secs,second,seconds=1 ms,msec=1e-3 us=1e-6 ns=1e-9 min,minute,minutes=60 h,hr,hour,hours=3600 "
        "d,day,days=86400"
    ),
    "energy": _sizes("j,joule,joules=1 mj=1e-3 uj=1e-6 kj=1e3"),
    "angle": _sizes("deg,degree,degrees,°=1"),
    "speed": _sizes("mps,ms=1 mph=0.44704 kmh,kph,kmph=0.2777777777777777777777777778"),
    "size": _sizes("bit,bits=1 byte,bytes=8", "kmg"),
    "volume": _sizes("bit,bits=1 byte,bytes,b=8", "kmgt") | _sizes("kib=8192 mib=8388608 gib=8589934592"),
    "efficiency": _sizes("bpshz,bitshz=1"),
    "share": _sizes("share,fraction,ratio=1 percent,pct=0.01"),
    "consumption": _sizes(
        "wh,watthours=1 kwh,kilowatthours=1e3 mwh=1e6 j=0.000277777777777777778 kj=0.277777777777777778"
    ),
    "draw": _sizes("w,watt,watts=1 kw,kilowatts=1e3"),
    "level": _sizes("db,dbm,dbw,linear,lin,w,mw=1"),  # the reader of traces converts these
    "db": _sizes("db=1"),
    "db list": _sizes("db=1"),
    "ratio": _sizes("db,linear,lin=1"),
}
UNITS["duration"] = UNITS["share"] | UNITS["time"]
UNITS["traffic"] = UNITS["share"] | UNITS["rate"] | UNITS["volume"]
NEED_A_UNIT = ("power", "rate", "frequency", "length", "time", "speed", "size", "ratio", "energy")
_OFFERS = {
    "power": "W, mW or dBm",
    "rate": "bit/s, kbit/s or Mbit/s",
    "frequency": "Hz, kHz, MHz or GHz",
    "length": "m or km",
    "time": "ms, s, min or h",
    "speed": "m/s or km/h",
    "size": "bit or byte",
    "ratio": "dB or linear",
    "energy": "J or mJ",
    "efficiency": "bit/s/Hz",
    "share": "% or share",
    "angle": "degrees",
    "db": "dB",
    "db list": "dB",
    "volume": "bit, byte, MB or GB",
    "consumption": "Wh, kWh, MWh, J or kJ",
    "draw": "W or kW",
    "level": "dB, dBm, linear or W",
    "duration": "%, share, s or min",
    "traffic": "a rate, a volume or %",
    "price": "one such as EUR/kWh",
}
_BYTES = re.compile(r"(?<![A-Za-z])(?!Bps)([kKMGT]?)B(?=/[sS]|ps|$|[\])])")  # a bare Bps is only title case
_NUMBER = re.compile(
    r"([+-]?) ?((?:[0-9][0-9.,' _]*?|[.,][0-9]+)(?![0-9.,]))(?:[eE]([+-]?[0-9]{1,4}))?(?! ?[0-9]) ?([^0-9.,'].*)?"
)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:([.,' _])[0-9]{2,3})?(?:\1[0-9]{2,3})*")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_PLAIN = str.maketrans({"−": "-", "–": "-", "\u2010": "-", "’": "'", "μ": "u"})


def tidy(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_PLAIN).strip()


def plain_spaces(name: str) -> str:
    """What two names have in common if they differ only in their spaces."""
    return " ".join(unicodedata.normalize("NFC", re.sub("[\u200b\u2060\ufeff]", "", name)).split())


@lru_cache(maxsize=2**17)
def folded(name: str) -> str:
    """What two spellings of a name have in common. A spreadsheet may write the name 12 as 12.0."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", plain_spaces(tidy(name)).casefold())


@lru_cache(maxsize=2**16)
def squash(text: str) -> str:
    """A name or a unit, without its case, spaces or punctuation. A capital B stays a byte."""
    return re.sub(r"[\W_]+", "", _BYTES.sub(r"\1byte", re.sub(r"%\W*$", "percent", tidy(text))).casefold())


def _decimal_mark(digits: str) -> str | None:
    """The decimal mark that a number proves its writer to use."""
    marks = re.findall(r"[.,]", digits)
    if not marks or _EITHER.fullmatch(digits):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]


def decimal_marks(cells: Iterable[str]) -> set[str]:
    matches = (_NUMBER.fullmatch(tidy(cell)) for cell in cells if "." in cell or "," in cell)
    return {mark for match in matches if match and (mark := _decimal_mark(match[2].strip()))}


def split_quantity(text: str, decimal: str | None = ".") -> tuple[Decimal, str]:
    """The number in a cell, and what follows it. `decimal` settles the likes of 1,234, or is None if unknown."""
    match = _NUMBER.fullmatch(tidy(text)) if len(text) < 200 else None
    if not match:
        raise ValueError("is not a number. Write one, such as 2.5.")
    sign, digits, exponent, unit = match.groups()
    digits = digits.strip()
    if unit == "-" and not sign:  # as ledgers write it
        sign, unit = unit, ""
    if not _EITHER.fullmatch(digits):
        decimal = _decimal_mark(digits) or "."
    elif exponent:
        decimal = digits[-4]
    elif decimal is None:
        raise ValueError("may have a decimal mark or a separator of thousands. Give --decimal . or --decimal ','.")
    whole, _, fraction = digits.partition(decimal)
    grouped = _GROUPED.fullmatch(whole) and whole[-3:].isdigit()
    if not (grouped or whole.isdigit() or not whole) or not (fraction.isdigit() or not fraction):
        raise ValueError("is not a number: its digits are oddly grouped. Write it without separators.")
    return Decimal(f"{sign}{re.sub(r'[^0-9]', '', whole) or 0}.{fraction or 0}e{exponent or 0}"), unit or ""


def offer(kind: str) -> str:
    """The units of a kind, for a message."""
    return _OFFERS.get(kind, "no unit")


class NoUnit(ValueError):
    """A quantity whose unit is stated nowhere."""


def to_si(text: str, kind: str, unit: str = "", decimal: str | None = ".") -> float:
    """A cell's value in SI units. Its own unit, if it has one, stands in place of its column's."""
    value, own = split_quantity(text, decimal)
    units, unit = UNITS.get(kind, {}), squash(own) or own or unit
    if not unit and kind in NEED_A_UNIT and (value or kind in ("power", "ratio")):
        raise NoUnit(f"has no unit: is it {offer(kind)}?")
    if unit and unit not in units:
        raise ValueError(f"has an unknown unit. Use {offer(kind)}." if units else "must be a plain number.")
    result = float(value * units.get(unit, 1))
    if kind == "power" and unit.startswith("db"):
        result = 10 ** min(float(value + 10 * units[unit].log10()) / 10, 300)
    if kind == "ratio" and unit != "db":
        if value <= 0:
            raise ValueError("must be above zero as a linear ratio.")
        result = float(10 * value.log10())
    if not math.isfinite(result):
        raise ValueError("is too large.")
    return result


def option(name: str, text: str, kind: str) -> float:
    """A quantity given on the command line or in a form."""
    try:
        return to_si(text, kind, decimal=None if "," in text else ".")
    except ValueError as error:
        why = re.sub("Give --decimal.*", "Write it without separators.", str(error))
        raise InputError(f"{name}: {quote(text)} {why}") from None


def slot_option(name: str, text: str) -> float | str:
    """A slot's length in seconds, or "auto"."""
    return AUTO if text.strip().casefold() == AUTO else option(name, text, "time")


def target_option(name: str, text: str) -> tuple[float | None, float | None]:
    """A target in bit/s, or else as a share of the full-power rate."""
    if text.strip().endswith("%"):
        return None, option(name, text.strip()[:-1], "number") / 100
    return option(name, text, "rate"), None


def dbm_option(name: str, text: str) -> float:
    """A noise floor in dBm. A bare negative number can mean nothing else."""
    power_w = option(name, f"{text} dBm" if re.fullmatch(r"-[0-9.]+", tidy(text)) else text, "power")
    if power_w <= 0:
        raise InputError(f"{name}: {quote(text)} must be above zero watts.")
    return 10 * math.log10(power_w) + 30
