"""What each cell of the counters draws, by the preset or by a fitted power model."""

from pathlib import Path

import numpy as np

from netalloc.errors import InputError, listing
from netalloc.files.counters.loads import Counters
from netalloc.files.counters.names import Units
from netalloc.files.counters.power_model import load_model_in_watts
from netalloc.files.counters.radios import radios_of
from netalloc.files.quantities import folded
from netalloc.files.reading import PathLike, Source, from_path
from netalloc.metering.models import Draw, FittedModel
from netalloc.model.equipment import CHAINS
from netalloc.radio.power import OFF_SHARE
from netalloc.sim.sectors import Draws, preset


def draws_of(
    counters: Counters, file: PathLike | Source | None, scale: float | None, assumed: list[str], warnings: list[str]
) -> Draws:
    """A cell has an equal part of its unit's model, or else of its kind's, or else it is the model's median cell."""
    if file is None:
        if scale is not None:
            raise InputError("A scale is for a fitted power model. Give --power-model too.")
        draws = preset()
        assumed.append(
            f"Each carrier, whatever its band, has EARTH's macro radio with {CHAINS} chains, LTE's signals and micro "
            f"sleep: {draws.idle_w:.0f} W idle and {draws.idle_w + draws.load_w:.0f} W at full load. Off, it still "
            f"draws {OFF_SHARE:.0%} of idle. For your own radios, give --power-model."
        )
        return draws
    source = from_path(file)
    model, name = load_model_in_watts(source, scale), Path(source.name).name
    if not model.units:
        raise InputError(f"{source.name}: the model has no units. `netalloc fit --out DIR` writes one that has.")
    kinds = {draw.name: draw for draw in model.kinds}
    units, radios = radios_of(counters, model.per)
    found = [
        draw or kinds.get(kind) for draw, kind in zip(own_draws(counters, units, model), radios["kind"], strict=True)
    ]
    median = np.median([_of_a_cell(draw) for draw in model.units], axis=0)
    by_unit = np.array([_of_a_cell(draw) if draw else median for draw in found])
    assumed.append(
        f"Each cell draws an equal part of what {name} gives its {model.per}, which includes any cooling or backhaul "
        "on its meter. Where that does not say what a shutdown saves, a carrier that is off draws "
        f"{OFF_SHARE:.0%} of its idle power."
    )
    if strangers := [unit for unit, draw in zip(units.names, found, strict=True) if not draw]:
        warnings.append(
            f"{name} is by {model.per}, and has neither the name nor the kind of {listing(strangers, 3)}. Their cells "
            "draw as its median cell does. A table of --cells can give their units and kinds."
        )
    if model.modes:
        warnings.append(
            f"A carrier that is on was taken to use none of {name}'s saving modes, {listing(model.modes)}. Where "
            "they run today, shutdown adds less than is shown."
        )
    return Draws(*by_unit[units.of_cell].T)


def own_draws(counters: Counters, units: Units, model: FittedModel) -> list[Draw | None]:
    """What the model has under each unit's name. Site 7 is not unit 7, so a name of another role finds nothing."""
    if units.roles[-1] != model.per:
        return [None] * len(units.names)
    by_name = {folded(draw.name): draw for draw in model.units}
    # Among more sites, the fit may have needed "S1/RU1" for "RU1".
    sites = counters.keys.iloc[:, 0].groupby(units.of_cell).first()
    pairs = zip(sites, units.names, strict=True)
    return [by_name.get(folded(name)) or by_name.get(folded(f"{site}/{name}")) for site, name in pairs]


def _of_a_cell(draw: Draw) -> Draws:
    off = OFF_SHARE * draw.idle if draw.off is None else draw.off
    return Draws(idle_w=draw.idle / draw.cells, load_w=draw.load / draw.cells, off_w=off / draw.cells)
