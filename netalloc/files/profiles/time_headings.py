"""What a heading says of a profile's times: that they are starts or ends, or one part of a date."""

import re

from netalloc.files.tables.table import Table
from netalloc.files.traces.column_roles import is_time, spaced

_START = re.compile(r"\b(?:start\w*|from|begin\w*|von|hb)\b")
_END = re.compile(r"\b(?:(?:hour|interval|period)?end(?:e|s|ed|ing|time|date)?|he|to|until|till|bis|stop)\b")
_SPAN = re.compile(r"\b(?:period|interval|mtu|slot|datum|day|stunde|uhrzeit|hr|hhmm|yyyymmdd\w*)\b|^sp$")
_HOURS = re.compile(r"\b(?:hours?|hourend\w*|hr|he|hb|stunde)\b")
_UTC = re.compile(r"\b(?:utc|gmt)\b")
_OFFSET = re.compile(r"(?i)(?:utc|gmt) ?([-+\u2212]) ?(\d\d?):?(\d\d)?")
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}(?![\d.])|\d\d?:\d\d")
CELL_WORDS = r"\w*cell?|sector|site|bs|bts|node ?b|[eg] ?nb|ne|station"
_ID = re.compile(
    rf"(?!.*\b(?:per|by)\b)(?:\w+ )*(?:{CELL_WORDS}|node|carrier|object|element|link|device|interface|area|zone|region"
    r"|e?ci|cid|e?cgi|pci|id|identity|name|code|dn)(?: no| number| index)?"
)
_PARTS = {
    "year": re.compile(r"(?:\w+ )?(?:year|yr|yyyy|jahr)"),
    "month": re.compile(r"(?:\w+ )?(?:month|mo|monat)"),
    "day": re.compile(r"(?:\w+ )?(?:day|dy)|tag|day of (?:month|year)"),
    "minute": re.compile(r"(?!time|elapsed)(?:\w+ )?minutes?"),
}


def part_of_date(header: str) -> str | None:
    return next((part for part, words in _PARTS.items() if words.fullmatch(spaced(header))), None)


def names_starts(header: str) -> bool:
    return bool(_START.search(spaced(header)))


def names_ends(header: str) -> bool:
    return bool(_END.search(spaced(header))) and not names_starts(header)


def mentions_hours(header: str) -> bool:
    return bool(_HOURS.search(spaced(header)))


def names_hours(header: str) -> bool:
    """Those of the day, as "Hour" does, and not a unit, as "time (hours)" does."""
    return mentions_hours(header) and not {"time", "elapsed"} & set(spaced(header).split())


def names_utc(header: str) -> bool:
    return bool(_UTC.search(spaced(header)))


def offset_s(header: str) -> int:
    """How far ahead of UTC a heading such as "time (UTC+05:30)" says that its clock is."""
    if not (found := _OFFSET.search(header)):
        return 0
    return (1 if found[1] == "+" else -1) * (3600 * int(found[2]) + 60 * int(found[3] or 0))


def names_an_id(header: str) -> bool:
    """That of a cell or an area, whose numbers are then neither times nor values."""
    return bool(_ID.fullmatch(spaced(header)))


def are_times_of_day(headers: list[str]) -> bool:
    """As in a table with a row for each date and a column for each hour."""
    return all(re.fullmatch(r"\d\d?(?::\d\d){1,2}", header) for header in headers)


def is_time_heading(header: str) -> bool:
    words = spaced(header)
    named = is_time(header) or any(pattern.search(words) for pattern in (_START, _END, _SPAN))
    return named or part_of_date(header) in ("year", "month", "minute")


def holds_dates(table: Table, at: int) -> bool:
    return bool(len(table.rows) and _DATE.match(table.columns[at][0].as_py().strip()))
