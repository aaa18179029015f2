"""A price's unit, wherever the file states it: in the cells, a row or a column of units, the heading or a title."""

import re

from netalloc.errors import InputError, listing, quote
from netalloc.files.profiles.units import PRICE_WORDS, PriceUnit, amount, is_money, price_unit
from netalloc.files.profiles.values import unit_columns
from netalloc.files.quantities import tidy
from netalloc.files.tables.table import Table

_ENERGY = r"(?:10+ ?)?[kmg]?wh\b"
_WHOLE = re.compile(rf"(?i)[^\s(\[,:;=\"']+(?: CO2\w*)? ?(?:/|per) ?{_ENERGY}")
_PART = re.compile(
    rf"(?i)(?:\bper|/|\bunits?\W+) ?({_ENERGY})|(?:\bin\b|currency|\bunits?\b)[\s:=,]*([a-z]{{3,}}|[€£$])"
)


def _agree(units: list[PriceUnit]) -> bool:
    moneys = [amount(unit.money) for unit in units if is_money(unit.money)]
    differ = any(size != moneys[0][0] or not set(wholes) & set(moneys[0][1]) for size, wholes in moneys)
    return not differ and len({unit.kwh for unit in units if unit.kwh}) < 2


def _merged(units: list[PriceUnit]) -> PriceUnit:
    """The first money and the first energy that are stated."""
    named = [unit.money for unit in units if unit.money and (is_money(unit.money) or unit.kwh)]
    # A heading's "EUR" is a better name than a cell's "€" or "eur".
    same = [name for name in named if amount(name) == amount(named[0])]
    return PriceUnit(money=same[-1] if same else "", kwh=next((unit.kwh for unit in units if unit.kwh), None))


def _beside(table: Table, at: int) -> list[str]:
    """What columns of units state. One under another heading counts if it has nothing but whole units."""
    found: list[str] = []
    headed = unit_columns(table, at)
    for other in range(len(table.headers)):
        if other in headed or _WHOLE.fullmatch(table.text(other)[0].as_py()):
            found += [name for name in table.labels(other)[1] if is_money(name) or price_unit(name).kwh]
    return found


def _names_money(unit: str) -> bool:
    """Any word before a slash may be a currency, but not that of "price/MWh"."""
    money = price_unit(unit).money
    return is_money(money) or ("/" in unit and money.isalpha() and not re.search(f"(?i){PRICE_WORDS}", money))


def _in_titles(table: Table) -> list[str]:
    text = tidy("\n".join(table.titles))
    whole = [found for found in _WHOLE.findall(text) if _names_money(found)]
    parts = [energy or money for energy, money in _PART.findall(text) if energy or is_money(money)]
    return list(dict.fromkeys(whole or parts))


def stated_price_unit(table: Table, at: int, cell_units: list[str], asked: PriceUnit) -> PriceUnit:
    """The cells' own unit wins if every cell has it. A title, which may speak of other columns, only fills gaps."""
    place, beside = table.at(None, at), _beside(table, at)
    column = [price_unit(table.units[at].strip("()[] ")), price_unit(table.headers[at], is_heading=True)]
    if energies := [unit for unit in beside if not price_unit(unit).money]:  # perhaps those of a column of volumes
        if any(unit.kwh for unit in column):
            beside = [unit for unit in beside if unit not in energies]
        else:
            table.warnings.append(
                f"{place}: taken as a price for each {energies[0]}, as another column says. If not, put the whole "
                "unit in the heading, as in 'price (EUR/kWh)'."
            )
    own = [price_unit(unit) for unit in (*cell_units, *beside) if unit]
    if not _agree(own + column if beside or "" in cell_units else own):
        heading = table.headers[at] if column[1] != PriceUnit() else ""
        named = listing(filter(None, [*cell_units, *beside, table.units[at], heading]))
        raise InputError(f"{place}: the values are not all in the same unit, by {named}. Use one unit.")
    if not _agree(own + column):
        table.warnings.append(f"{place}: the cells are in {listing(cell_units)}, which was taken over the heading.")
    stated = _merged(own + column)
    if (stated.money and stated.kwh) or not (titles := _in_titles(table)):
        return stated
    fitting = [title for title in titles if _agree([stated, price_unit(title)])]
    if fitting and _agree(units := [price_unit(title) for title in fitting]):
        table.notes.append(f"The title gives the unit, {listing(fitting)}.")
        return _merged([stated, *units])
    if not (stated.kwh or asked.kwh):
        raise InputError(
            f"{place}: the title names {listing(titles)}, so the unit is in doubt. Put it in the heading, as in "
            f"{quote(f'price ({titles[0]})')}."
        )
    return stated
