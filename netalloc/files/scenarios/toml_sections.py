"""A TOML scenario's own tables: the run's settings, and the keys that each may have."""

from collections.abc import Iterable, Mapping
from typing import Any

from netalloc.errors import InputError, choices, quote
from netalloc.files.quantities import slot_option
from netalloc.files.reading import Source
from netalloc.files.tables.options import Options, read_toml
from netalloc.model import Settings
from netalloc.model.scenario import AUTO

FORMAT = 1
AREA_FORMAT = 2  # with cells and an area in place of links
GAINS_FORMAT = 3  # with the gains in a NumPy file
FILE_KEYS = ("file", *Options.model_fields)
_RUN_KEYS = (*Settings.model_fields, "slot")
_TOP_KEYS = (
    "format",
    "version",
    "name",
    "description",
    "run",
    "links",
    "cells",
    "area",
    "empty_cells",
    "where",
    "rename",
    "defaults",
    "events",
    "price",
    "demand",
    "traces",
    "gains",
    "stored_gains",
    "site_types",
    "power_model",
    "sweep",
)


def read_document(source: Source, encoding: str | None) -> dict[str, Any]:
    document = read_toml(source, encoding)
    if str(document.get("format", FORMAT)) not in map(str, (FORMAT, AREA_FORMAT, GAINS_FORMAT)):
        raise InputError(
            f"{source.name}: it has format {document['format']!r}, and this netalloc reads up to {GAINS_FORMAT}. "
            "Upgrade it."
        )
    return keyed(source.name, document, (*_TOP_KEYS, *_RUN_KEYS))


def keyed(place: str, given: Any, allowed: Iterable[str] | None = None) -> dict[str, Any]:
    """A table of TOML. A text stands for the name of a `file`."""
    if isinstance(given, str | Source):
        given = {"file": given}
    if not isinstance(given, dict):
        raise InputError(f"{place}: this must be a table of keys and values, not {quote(given)}.")
    if allowed is not None and (unknown := [key for key in given if key not in allowed]):
        raise InputError(*(f"{place}: {quote(key)} is not a known key. {choices(key, allowed)}" for key in unknown))
    return given


def only(keys: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: keys[name] for name in names if name in keys}


def options_in(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Those for reading the file beside which they stand."""
    return only(keys, Options.model_fields)


def named_file(source: Source, place: str, keys: Mapping[str, Any]) -> Source:
    if "file" not in keys:
        raise InputError(f"{place}: name its `file`.")
    return keys["file"] if isinstance(keys["file"], Source) else source.beside(str(keys["file"]))


def located(place: str, error: InputError) -> InputError:
    return InputError(*(f"{place}, {problem}" for problem in error.problems))


def read_settings(name: str, document: Mapping[str, Any]) -> tuple[Settings, bool]:
    """The settings, and whether the slot's length is stated as auto."""
    given = {key: document[key] for key in _RUN_KEYS if key in document}
    given |= keyed(f"{name}, [run]", document.get("run", {}), _RUN_KEYS)
    try:
        if "slot" in given:
            given["slot_s"] = slot_option("slot", str(given.pop("slot")))
        if auto := given.get("slot_s") == AUTO:
            del given["slot_s"]
        return Settings(**given), auto
    except InputError as error:
        raise located(f"{name}, [run]", error) from None
