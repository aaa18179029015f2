"""A scenario's cells under a fitted power model."""

from typing import NamedTuple

from netalloc.errors import InputError, count, listing
from netalloc.files.counters.power_model import load_model_in_watts
from netalloc.files.quantities import folded
from netalloc.files.reading import PathLike, Source, from_path
from netalloc.metering.models import Draw
from netalloc.model import Scenario, SiteType
from netalloc.model.radios import with_radios
from netalloc.radio.power import EARTH, NR


class Fitted(NamedTuple):
    """What one cell draws, by each kind of radio and by each unit."""

    name: str
    kinds: list[SiteType]
    units: dict[str, SiteType]


def _of_a_cell(name: str, draw: Draw) -> SiteType:
    name = f"fitted {name}" if name.casefold() in (*EARTH, *NR) else name
    whole = {"static_w": draw.idle, "full_load_w": draw.idle + draw.load, "off_w": draw.off}
    return SiteType(name=name[:100], **{key: value / draw.cells for key, value in whole.items() if value is not None})


def read_fitted(file: PathLike | Source, scale: float | None = None) -> Fitted:
    source = from_path(file)
    model = load_model_in_watts(source, scale)
    units = {draw.name: _of_a_cell(f"unit {draw.name}", draw) for draw in model.units}
    return Fitted(source.name, [_of_a_cell(draw.name, draw) for draw in model.kinds], units)


def with_fitted(scenario: Scenario, fitted: Fitted, must_fit: bool = True) -> Scenario:
    """A cell takes the unit that bears its name, its carrier's or its site's; or its kind, or the only one."""
    radios, shared = {}, [(at, cell) for at, cell in enumerate(scenario.cells) if cell.shared]
    units = {folded(name): radio for name, radio in fitted.units.items()}
    for at, cell in shared:
        names = map(folded, (cell.name, cell.carrier, cell.site))
        kind = next((one for one in fitted.kinds if one == cell.radio_type or len(fitted.kinds) == 1), None)
        if radio := next((units[name] for name in names if name in units), kind):
            radios[at] = radio
    if must_fit and not radios:
        raise InputError(
            f"{fitted.name} fits no cell. Name cells or sites as its units are, {listing(fitted.units, 3)}, or give "
            f"them a radio_type of its kinds, {listing(fitted.kinds)}. A cell needs a shared_carrier."
        )
    left = f"{count(len(shared) - len(radios), 'cell')} fit no unit or kind of {fitted.name}, and keep their own."
    found = with_radios(scenario, radios)
    return found.model_copy(update={"warnings": (*found.warnings, *[left] * (len(radios) < len(shared)))})
