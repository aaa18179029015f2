"""Which column of a profile holds its values, and what its heading says of them."""

import re

from netalloc.errors import InputError, listing
from netalloc.files.profiles.time_headings import names_an_id
from netalloc.files.profiles.units import PRICE_WORDS, is_money
from netalloc.files.profiles.volumes import is_volume
from netalloc.files.tables.encoding import is_garbled
from netalloc.files.tables.header import is_value
from netalloc.files.tables.read import no_header
from netalloc.files.tables.renaming import unit_in
from netalloc.files.tables.table import Table

_PRICE = rf"{PRICE_WORDS}|(?:/|per)[ _]?[km]wh"
_DEMAND = r"demand|(?<!down)(?<!up)(?<!pay)load|traffic|bytes|volume|factor"
_SHARE = r"utili[sz]|(?<![a-z])util|prb|occupancy"
_COUNTED = rf"{_SHARE}|payload|octets|erlang|throughput|cumulative|(?<![a-z])[kmgt]i?b(?![a-z])"
# The surer words, and the less sure. Of a file that is looked at alone, it is not known which it holds.
_WORDS = {
    "price": (f"{_PRICE}|value", "[km]wh"),
    "demand": (f"{_DEMAND}|value", _COUNTED),
    None: (f"{_PRICE}|{_DEMAND}|value", f"[km]wh|{_COUNTED}"),
}


def _says(words: str, text: str) -> bool:
    return bool(re.search(words, text, re.IGNORECASE))


def is_value_heading(header: str) -> bool:
    return any(_says(words, header) for words in _WORDS[None])


def names_the_other(header: str, what: str) -> bool:
    """Whether the heading of a "price" names a demand and no price, or the reverse."""
    own, other = (f"{_PRICE}|[km]wh", f"{_DEMAND}|{_SHARE}")[:: 1 if what == "price" else -1]
    return _says(other, header) and not _says(own, header)


def names_a_load(stated: list[str]) -> bool:
    """And not a price. `stated` are the column's units and, last, its heading."""
    if any(_says(_PRICE, one) or is_money(one) for one in stated if one):
        return False
    return _says(_DEMAND, stated[-1]) or not _says("[km]wh", stated[-1])


def names_a_share(stated: list[str]) -> bool:
    """Of which many cells have a mean, and not a sum."""
    return not is_volume(stated) and _says(rf"{_SHARE}|\bload$|factor", stated[-1])


def numeric_columns(table: Table, free: list[int]) -> list[int]:
    """But for those that number cells."""
    valued = [at for at in free if is_value_heading(table.headers[at]) or not names_an_id(table.headers[at])] or free
    return [at for at in valued if any(is_value(cell.lstrip("(¥ ")) for cell in table.sample(at))]


def value_column(table: Table, free: list[int], what: str | None) -> int:
    numeric = numeric_columns(table, free) or free
    likely = next(
        filter(None, ([at for at in numeric if _says(words, table.headers[at])] for words in _WORDS[what])), numeric
    )
    if any(is_garbled(table.headers[at], table.warnings) for at in likely):
        likely = numeric
    if len(likely) == 1:
        return likely[0]
    if table.headless:
        raise no_header(table.name, f", or choose among {listing(table.headers)} with --column")
    if not likely:
        raise InputError(f"{table.name}: it has times, but no column of values. Add one.")
    names = listing((table.headers[at] for at in likely), 10)
    are_alike = likely == numeric and len({unit_in(table.headers[at]) for at in likely}) == 1
    raise InputError(
        f"{table.name}: which of {names} holds the values? Name it with --column."
        + " If each is a cell's load, or an hour's, --column '*' takes them all." * (are_alike and what != "price")
    )
