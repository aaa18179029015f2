"""A day's other power models: the presets, and another radio for the cells that match a filter."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from netalloc.errors import InputError, choices, listing, quote
from netalloc.files.quantities import NoUnit
from netalloc.files.scenarios.cells import match_heading, parse_cell
from netalloc.files.tables.options import Where, conditions
from netalloc.model import Cell, Scenario, SiteType
from netalloc.model.radios import with_cells, with_radios
from netalloc.model.scenario import tables
from netalloc.model.schema import columns, words
from netalloc.radio.power import NR

OWN = "yours"
PRESETS = ("macro", *NR)
_OTHER_NAMES = {"cell": "carrier", "band": "frequency", "technology": "signalling"}


def under(scenario: Scenario, preset: str) -> Scenario:
    """With a preset for each radio, or one chain of it for each carrier that has none.

    TR 38.864 has no watts, so its static power is the site's own.
    """
    found, by_cell = tables(scenario), dict[int, dict[str, Any]]()
    for site, cells in zip(found.sites, found.site_cells, strict=True):
        supply = {"site_type": preset, "site_static_w": (site.static_w or None) if preset in NR else None}
        chains: int | None = len(cells) if found.cells[cells[0]].shared else 1
        chains = None if all(found.cells[at].radio_type for at in cells) else chains
        by_cell |= dict.fromkeys(cells, supply | {"site_chains": chains, "site_sleep_w": None, "site_slope": None})
    return with_cells(scenario, by_cell)


def _matching(scenario: Scenario, where: Where) -> list[int]:
    """Values of one column are alternatives. A bare frequency is in MHz."""
    wanted: dict[str, list[Any]] = defaultdict(list)
    for name, text in ((name, text) for name, texts in conditions(where).items() for text in texts):
        try:
            if not (heading := match_heading(Cell, _OTHER_NAMES.get(name.casefold(), name))):
                raise ValueError(f"a cell has no such column. {choices(name, columns(Cell))}")
            try:
                value = parse_cell(Cell, heading, text, site_types=tuple(scenario.site_types))
            except NoUnit:
                unit = heading.field.rpartition("_")[2].replace("hz", "mhz")
                value = parse_cell(Cell, heading._replace(unit=unit), text)
            wanted[heading.field].append(value)
        except ValueError as error:
            raise InputError(f"--radio-where {quote(f'{name}={text}')}: {error}") from None
    cells = [(at, cell) for at, cell in enumerate(scenario.cells) if cell.shared]
    for field, values in wanted.items():
        if not (rest := [(at, cell) for at, cell in cells if vars(cell)[field] in values]):
            there = dict.fromkeys(vars(cell)[field] for _, cell in cells)
            known = [f"{one / 1e6:g} MHz" if field.endswith("_hz") and one else one for one in there]
            raise InputError(f"--radio-where: no cell that is left has that {field}. They have {listing(known, 10)}.")
        cells = rest
    if not cells:
        raise InputError("--radio is for cells on which users are scheduled, and no link has a shared_carrier.")
    return [at for at, _ in cells]


def with_radio(
    scenario: Scenario, radio: str | SiteType, where: Where, kinds: Sequence[SiteType]
) -> tuple[Scenario, int]:
    """Also the number of cells that got it. `kinds` are those of a fitted model."""
    known: dict[str, Any] = {str(one): one for one in (*words(Cell, "radio_type"), *kinds, *scenario.site_types)}
    if not isinstance(radio, SiteType) and radio not in known:
        raise InputError(f"The radio {quote(radio)} is not known. {choices(radio, known)}")
    chosen = _matching(scenario, where)
    return with_radios(scenario, dict.fromkeys(chosen, known[radio] if isinstance(radio, str) else radio)), len(chosen)
