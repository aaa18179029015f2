"""A workbook's number as text, with what its format adds to its meaning."""

import re
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache

from netalloc.files.quantities import UNITS, split_quantity, squash, tidy

# Quoted text, an escaped mark, a currency with its locale, or a bare sign. Padding and colours say nothing.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|([€£$¥/])|[_*].|\[[^\]]*\]')
_THOUSANDS = re.compile(r"[0#?],+(?![0#?,])")  # shows the number divided by 1,000
_MONEY_OR_DATA = re.compile(r"(?i:.*wh)|[€£¥¢%]|p|ct|GBp|[A-Z]{3}|[kKMGT]i?B")
_KNOWN = {unit for units in UNITS.values() for unit in units}


@lru_cache(maxsize=256)
def _unit(number_format: str) -> str:
    """Not a lone $: the built-in formats are stored with it, and shown in the reader's own currency."""
    positive = number_format.partition(";")[0]
    literal = "".join("".join(parts) for parts in _LITERAL.findall(positive)).strip("() \xa0")
    is_unit = _MONEY_OR_DATA.fullmatch(literal) or squash(literal) in _KNOWN
    is_prefix = positive.lstrip().startswith('"') and literal.isalpha()  # a name, such as ENB 12
    return literal if is_unit and not is_prefix and not _THOUSANDS.search(_LITERAL.sub("", positive)) else ""


def number_text(value: float, number_format: str = "") -> str:
    """A number in full, with its format's per cent sign, unit or leading zeros."""
    percent = "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)
    value = float(Decimal(repr(value)) * 100) if percent else float(value)
    text = str(int(value)) if value.is_integer() and abs(value) < 1e18 else repr(value)
    if text.isdigit() and re.fullmatch("00+", number_format):
        return text.zfill(len(number_format))
    text += "0" * bool(re.fullmatch(r"-?\d+\.\d{3}", text))  # 1.234 is not thousands
    return f"{text}%" if percent else f"{text} {_unit(number_format)}".strip()


def format_shown(value: float, shown: str) -> str:
    """The format of a number that is shown with a unit, unless it is shown scaled."""
    found = re.fullmatch(r"[-(]?([€£$¥]?) ?-?([\d.,' ]*\d)([^\d]*)", tidy(shown))
    for mark in ".," if found and (found[1] or found[3]) else "":
        assert found
        with suppress(ValueError):
            if abs(float(split_quantity(found[2], mark)[0]) - abs(value)) <= 0.5:
                return f'0"{found[1]}{found[3].strip()}"'
    return ""


def is_duration(days: float, number_format: str) -> bool:
    """Of a cell with a format of dates or times. A clock that is filled down past midnight counts on from one day."""
    codes = re.sub(r'"[^"]*"|\\.|\[[^\]h]*\]', "", number_format.lower())
    return "[h" in codes or (days < 366 and not re.search("[dy]", codes))


def duration_text(seconds: float) -> str:
    """As [h]:mm:ss, whose hours run past 24."""
    minutes, rest = divmod(round(abs(seconds), 3), 60)
    clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:09.6f}".rstrip("0").rstrip(".")
    return "-" * (seconds < 0) + clock
