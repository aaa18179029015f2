"""The energy that a fitted model gives for counters."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import InputError, count, listing
from netalloc.files.counters.draws import own_draws
from netalloc.files.counters.loads import Counters
from netalloc.files.counters.radios import radios_of
from netalloc.files.counters.records import unit_activity
from netalloc.files.quantities import squash
from netalloc.files.tables.schema import split_brackets
from netalloc.files.tables.table import as_flag
from netalloc.metering.models import Draw, FittedModel


class Prediction(NamedTuple):
    """`kwh` is (units, steps) on the clock of the counters, and NaN where a unit has none. `draws` were used for it."""

    units: list[str]
    kwh: Floats
    draws: list[Draw]
    warnings: list[str]


def predict(counters: Counters, model: FittedModel, scale: float | None = None) -> Prediction:
    """A unit that the model lacks takes the draw of its kind, which the counters or their table of cells must give.

    `scale` is as for `FittedModel.in_watts`.
    """
    model = model.in_watts(scale)
    radios = radios_of(counters, model.per)
    names = radios.units.names
    warnings: list[str] = []
    by_kind, own = {draw.name: draw for draw in model.kinds}, own_draws(counters, radios.units, model)
    new = {name: kind for name, kind, draw in zip(names, radios.table["kind"], own, strict=True) if not draw}
    if unknown := [name for name, kind in new.items() if kind not in by_kind]:
        if radios.units.roles[-1] != model.per:
            raise InputError(
                f"{counters.name}: the model is by {model.per}, and no column names one. Add it, or name it as in "
                f"--rename 'COLUMN={model.per}'."
            )
        raise InputError(
            f"{counters.name}: the model has neither {listing(unknown)} nor their kind. It has the units "
            f"{listing(draw.name for draw in model.units)}, and the kinds {listing(by_kind)}. Give each cell's kind, "
            "or fit the model again."
        )
    if new:
        warnings.append(f"The model lacks {count(len(new), 'unit')}, which took their kind's draw: {listing(new)}.")
    by_name = {squash(name): shares for name, shares in counters.modes.items()}
    known = {name: by_name.pop(key) for name in model.modes if (key := squash(name.removeprefix("mode "))) in by_name}
    counters = replace(
        counters, modes=known | {name: one for name, one in counters.modes.items() if squash(name) in by_name}
    )
    if lacking := [name for name in model.modes if name not in counters.modes]:
        unread = {squash(split_brackets(header)[0]): header for header in counters.table.ignored}
        for name in lacking:
            if squash(name) in unread:
                renaming = as_flag("rename", f"{unread[squash(name)]}=mode {name}")
                raise InputError(f"{counters.name}: the model's saving mode {name!r} is not read. Give {renaming}.")
        warnings.append(f"{counters.name} has no column for {listing(lacking)}, so no cell is taken to be in it.")
    if strange := [
        name for name, shares in counters.modes.items() if name not in model.modes and (shares > 0).any(axis=None)
    ]:
        warnings.append(f"The model does not know {listing(strange)}, which is taken to save nothing.")
    draws = [draw or by_kind[new[name]] for name, draw in zip(names, own, strict=True)]
    sizes = zip(names, radios.table["cells"], draws, strict=True)
    # Counters of whole units have one series each, however many cells the model knows of.
    by_cell = counters.facts.index.has_duplicates or counters.keys.columns[-1] != radios.units.roles[-1]
    if by_cell and (unlike := [name for name, size, draw in sizes if draw.cells != size]):
        warnings.append(
            f"The model has another number of cells for {listing(unlike, 3)}. Each draws as the whole unit that was "
            "fitted would, at the mean load of these."
        )
    shared = [name for name in model.modes if name not in lacking]
    terms = np.array([(draw.idle, draw.load, *draw.modes) for draw in draws])
    terms = terms[:, [True, True, *(name in shared for name in model.modes)]]
    activity = unit_activity(counters, radios.units, shared, warnings)
    return Prediction(names, activity.draw(terms) * activity.clock.step_s / 3.6e6, draws, warnings)
