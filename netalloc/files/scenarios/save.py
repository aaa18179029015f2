"""A scenario as CSV or as TOML."""

import itertools
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from netalloc.errors import InputError
from netalloc.files.reading import PathLike
from netalloc.files.scenarios.area import short_form
from netalloc.files.scenarios.stored_gains import are_large, gains_npy, refer_to_file
from netalloc.files.scenarios.toml_sections import AREA_FORMAT, FORMAT, GAINS_FORMAT
from netalloc.files.tables.escaping import guard
from netalloc.files.tables.write import cell_text
from netalloc.files.writing import Writer, write_new, written
from netalloc.model import Cell, Link, Scenario, Settings, User, earth
from netalloc.model.schema import Model, columns
from netalloc.version import __version__

_IDLE_M = 70.0
_FEW = 20  # with more links, what they have in common is written once, to be edited once


def fits_a_table(scenario: Scenario) -> bool:
    attached = any(link.trace or link.gains or link.history or link.demand for link in scenario.links)
    return (
        not (attached or scenario.events or scenario.price or scenario.site_types) and scenario.settings == Settings()
    )


def _north_of(cell: Cell, apart_m: float) -> dict[str, Any]:
    if cell.lat is not None and cell.lon is not None:
        lat, lon = earth.degrees_at(np.array([cell.lat, cell.lon]), np.array([0, apart_m])).round(6)
        return {"rx_lat": lat, "rx_lon": lon}
    if cell.x_m is not None and cell.y_m is not None:
        return {"rx_x_m": cell.x_m, "rx_y_m": cell.y_m + apart_m}
    return {"distance_m": apart_m}


def _with_idle_users(scenario: Scenario) -> Scenario:
    """A table of links has no row for a cell with no user, so each gets one that has no target."""
    if not scenario.empty_cells:
        return scenario
    users = list(scenario.users)
    masts = {place for cell in scenario.cells for place in ((cell.lat, cell.lon), (cell.x_m, cell.y_m))}
    for cell in scenario.empty_cells:
        places = (_north_of(cell, _IDLE_M + further_m) for further_m in itertools.count())
        place = next(one for one in places if tuple(one.values()) not in masts)
        model = {name: getattr(users[0], name) for name in ("path_loss_model", "faded_interferers", "nearest_masts")}
        users.append(User(link=f"idle at {cell.name}", cell=cell.name, **place, **model))
    return scenario.replace(users=users)


def scenario_csv(scenario: Scenario) -> str:
    scenario = _with_idle_users(scenario)
    given = [link.given() for link in scenario.links]
    used = {name for fields in given for name in fields}
    cells = {
        name: [
            guard(text) if column.kind in ("text", "db list") else text
            for text in (cell_text(getattr(link, name)) for link in scenario.links)
        ]
        for name, column in columns(Link).items()
        if name in used
    }
    return pd.DataFrame(cells).to_csv(index=False, lineterminator="\n")


def _plain(value: Any) -> Any:
    if isinstance(value, Model):
        return {
            name: str(item) if name in ("site_type", "radio_type") else _plain(item)
            for name, item in value.given().items()
        }
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


def _long_form(scenario: Scenario, gains_file: str | None) -> dict[str, Any]:
    given: Sequence[Link] = scenario.links
    stored = None
    if gains_file:
        stored, given = refer_to_file(given, gains_file)
    links = [_plain(link) for link in given]
    common = {
        name: value
        for name, value in links[0].items()
        if len(links) > _FEW
        and name in columns(Link)
        and name != "trace"
        and all(link.get(name) == value for link in links)
    }
    return {
        "stored_gains": stored,
        "defaults": common,
        "links": [{name: value for name, value in link.items() if name not in common} for link in links],
        "empty_cells": [_plain(cell) for cell in scenario.empty_cells],
    }


def scenario_toml(scenario: Scenario, cells_file: str | None = None, gains_file: str | None = None) -> str:
    """It holds everything, traces and prices too, but for what is to be in a `cells_file` or a `gains_file`."""
    document = {
        "format": AREA_FORMAT if scenario.area else FORMAT,
        "version": __version__,
        "name": scenario.name,
        "description": scenario.description,
        "cells": cells_file,
        "run": scenario.settings.model_dump(exclude_none=True),
        "price": _plain(scenario.price),
        "site_types": {one.name: _plain(one) for one in scenario.site_types},
        **({} if scenario.area else _long_form(scenario, gains_file)),
        "events": [_plain(event) for event in scenario.events],
    }
    if gains_file:
        document["format"] = GAINS_FORMAT
    parts = [tomli_w.dumps({key: value for key, value in document.items() if value or key == "name"})]
    if scenario.area:
        assumed, cells = short_form(scenario)
        parts += (
            [assumed] if cells_file else [assumed, tomli_w.dumps({"cells": {"table": cells}}, multiline_strings=True)]
        )
    return "\n".join(parts)


def scenario_files(scenario: Scenario, name: str = "scenario.toml") -> dict[str, Writer]:
    """By their names: the TOML, and after it the file of the gains if they are large."""
    if not are_large(scenario.links):
        return {name: partial(scenario_toml, scenario)}
    gains_file = f"{Path(name).stem}.gains.npy"
    return {
        name: partial(scenario_toml, scenario, gains_file=gains_file),
        gains_file: partial(gains_npy, scenario.links),
    }


def save_scenario(scenario: Scenario, path: PathLike) -> None:
    """Write a new .toml file, or a .csv if the scenario is links alone. An existing file is never replaced.

    Gains of over 10,000 values in all go in a NumPy file beside the TOML: `a.toml` names `a.gains.npy`.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix == ".toml":
        write_new(path.parent, written(scenario_files(scenario, path.name)))
    elif suffix != ".csv":
        raise InputError(f"{path}: a scenario's name must end in .csv or .toml.")
    elif fits_a_table(scenario):
        write_new(path.parent, {path.name: scenario_csv(scenario)})
    else:
        raise InputError(
            f"{path}: a table cannot hold this scenario's settings, events, traces, gains or site types. Use .toml."
        )


def save_to_edit(scenario: Scenario, path: Path) -> list[Path]:
    """An area's cells go in a table beside its TOML. A .csv has no place for settings, and gets the links."""
    if path.suffix.lower() != ".toml":
        save_scenario(scenario.model_copy(update={"settings": Settings()}), path)
        return [path]
    beside = path.with_suffix(".cells.csv")
    write_new(path.parent, {path.name: scenario_toml(scenario, beside.name), beside.name: short_form(scenario)[1]})
    return [path, beside]
