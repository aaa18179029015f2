"""From a heading to a field of a scenario's model, and from a cell's text to its value in SI units."""

import re
from functools import lru_cache
from typing import Any

from netalloc.errors import choices, quote
from netalloc.files.quantities import NO_VALUE, folded, offer, squash, to_si
from netalloc.files.tables.escaping import unguard
from netalloc.files.tables.schema import Heading, model_schema, suits
from netalloc.model import SiteType
from netalloc.model.schema import Model, columns, words

_TRUE = ("true", "yes", "y", "1", "los", "on")
_FALSE = ("false", "no", "n", "0", "nlos", "off")


def match_heading(model: type[Model], header: str) -> Heading | None:
    """None for a heading that is not known. A known one with a unit that does not suit it is a ValueError."""
    if (heading := model_schema(model).match(header)) is None:
        return None
    kind = columns(model)[heading.field].kind
    if heading.unit and not suits(kind, heading.unit):
        raise ValueError(f"the unit {quote(heading.unit)} does not suit it. Use {offer(kind)}.")
    return heading._replace(unit=squash(heading.unit) or heading.unit)


@lru_cache(maxsize=2**12)
def parse_cell(
    model: type[Model], heading: Heading, text: str, decimal: str | None = ".", site_types: tuple[SiteType, ...] = ()
) -> Any:
    """A cell's value, or None where it is left empty. A ValueError's message follows the quoted cell.

    `site_types` are the scenario's own.
    """
    kind = columns(model)[heading.field].kind
    plain = folded(text)
    if kind in ("text", "file"):
        return unguard(text) or None
    allowed: dict[Any, Any] = {word: word for word in words(model, heading.field)}
    if heading.field in ("site_type", "radio_type"):
        allowed |= {str(own): own for own in site_types}
    if kind == "flag":
        allowed = dict.fromkeys(_TRUE, True) | dict.fromkeys(_FALSE, False) | {"random": None}
    for word, value in allowed.items():
        if squash(word) == squash(plain):
            return value
    if plain in NO_VALUE:
        return None
    if allowed:
        raise ValueError(f"is not known. {choices(plain, allowed)}")
    if kind == "db list":
        parts = re.split(r"[|;]|,\s+|,(?=[-−+])|\s+(?=[-−+\d])", unguard(text).strip("[]() "))
        if len(parts) == 1 and "," in text:
            raise ValueError("may be one number or several. Put | between the bands, and use a decimal point.")
        return tuple(to_si(part.replace(",", "."), kind, heading.unit) for part in parts if part.strip())
    value = to_si(text, kind, heading.unit, decimal)
    if kind == "count" and value % 1:
        raise ValueError("must be a whole number.")
    return int(value) if kind == "count" else value
