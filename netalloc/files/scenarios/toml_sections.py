"""A TOML scenario's own tables: the run's settings, and where prices, demand and traces come from."""

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from netalloc.errors import InputError, choices, quote
from netalloc.files.quantities import option, slot_option
from netalloc.files.reading import Source
from netalloc.files.scenarios.entries import Findings
from netalloc.files.tables.encoding import as_utf8
from netalloc.files.tables.table import Dialect
from netalloc.scenario import Link, Profile, Settings, Trace
from netalloc.scenario.scenario import AUTO

FORMAT = 1
_RUN_KEYS = (*Settings.model_fields, "slot")
_TOP_KEYS = (
    "format",
    "version",
    "name",
    "description",
    "run",
    "links",
    "defaults",
    "events",
    "price",
    "demand",
    "traces",
    "site_types",
    "sweep",
)
_PROFILE_KEYS = ("file", "column", "period", "repeat", *Profile.model_fields)
_TRACE_TYPES: dict[str, Any] = {
    "file": str, "link": str | int, "repeat": int, "reference_power_w": int | float, "noise_floor_dbm": int | float,
    "column": str, "link_columns": list, "time_column": str, "unit": str, "zeros": str, "snr_db": list,
    "step_s": int | float,
}  # fmt: skip


def read_document(source: Source, dialect: Dialect, findings: Findings) -> dict[str, Any]:
    try:
        document = tomllib.loads(as_utf8(source, dialect.encoding, findings.warnings).decode())
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{source.name}: this is not valid TOML: {error}.") from None
    if str(document.get("format", FORMAT)) != str(FORMAT):
        raise InputError(
            f"{source.name}: it has format {document['format']!r}, and this netalloc reads {FORMAT}. Upgrade it."
        )
    return keyed(source.name, document, (*_TOP_KEYS, *_RUN_KEYS))


def keyed(place: str, given: Any, allowed: Iterable[str] | None = None) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise InputError(f"{place}: this must be a table of keys and values, not {quote(given)}.")
    if allowed is not None and (unknown := [key for key in given if key not in allowed]):
        raise InputError(*(f"{place}: {quote(key)} is not a known key. {choices(key, allowed)}" for key in unknown))
    return given


def located(place: str, error: InputError) -> InputError:
    return InputError(*(f"{place}, {problem}" for problem in error.problems))


def read_settings(name: str, document: Mapping[str, Any]) -> tuple[Settings, bool]:
    """The settings, and whether the slot's length is to follow the traces."""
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


class Attachments:
    """Reads the profiles and traces that a scenario names or holds, each file once."""

    def __init__(self, source: Source, dialect: Dialect, slot_s: float, findings: Findings) -> None:
        self._source, self._dialect, self._slot_s, self._findings = source, dialect, slot_s, findings
        self._measured: dict[object, Any] = {}

    def profile(self, what: str, given: Any) -> Profile:
        place = f"{self._source.name}, [{what}]"
        given = dict(keyed(place, {"file": given} if isinstance(given, str) else given, _PROFILE_KEYS))
        file, column, repeat = given.pop("file", None), given.pop("column", None), given.pop("repeat", False)
        if file is not None:
            from netalloc.files.scenarios.profiles import read_profile

            source = self._source.beside(str(file))
            profile, per_energy = read_profile(
                source, column and str(column), self._slot_s, self._dialect, self._findings
            )
            if what == "price" and not per_energy and "unit" not in given:
                self._findings.warnings.append(
                    f"{source.name}: the price names no unit, and was taken to be for each kWh."
                )
            given = profile.given() | given
        try:
            if "period" in given:
                given["period_s"] = option("period", str(given.pop("period")), "time")
            profile = Profile(**given)
            if repeat and profile.period_s is None and len(profile.times_s) > 1:
                return profile.replace(period_s=profile.times_s[-1] + np.diff(profile.times_s)[-1])
        except InputError as error:
            raise located(place, error) from None
        return profile

    def trace(self, place: str, given: Any, shared: Mapping[str, Any], link: Link) -> Trace:
        given = {**shared, **keyed(place, {"file": given} if isinstance(given, str) else given)}
        for key, value in keyed(f"{place}, trace", given, _TRACE_TYPES).items():
            if not isinstance(value, _TRACE_TYPES[key]):
                raise InputError(f"{place}, trace: {quote(value)} does not suit {key}.")
        if "file" not in given:
            try:
                return Trace(**{key: given[key] for key in Trace.model_fields if key in given})
            except InputError as error:
                raise located(f"{place}, trace", error) from None
        from netalloc.files.traces.measurements import TraceOptions, read_measurements, read_trace_table
        from netalloc.files.traces.replay import account, trace_of

        given["link_columns"] = tuple(map(str, given.get("link_columns", ())))
        options = TraceOptions(
            **{field.name: given[field.name] for field in fields(TraceOptions) if field.name in given}
        )
        if (reading := (given["file"], options)) not in self._measured:
            table = read_trace_table(self._source.beside(given["file"]), options, self._dialect)
            self._measured[reading] = read_measurements(table, options)
            self._findings.warnings += account(self._measured[reading], given.get("noise_floor_dbm"))
        series = self._measured[reading].series
        name = str(given.get("link", next(iter(series)) if len(series) == 1 else link.name))
        if name not in series:
            raise InputError(f"{place}: {quote(given['file'])} has no link {quote(name)}. {choices(name, series)}")
        if np.isnan(series[name]).all():
            raise InputError(f"{place}: link {quote(name)} has no valid sample in {quote(given['file'])}.")
        how = (given.get("repeat", 1), given.get("reference_power_w"), given.get("noise_floor_dbm"))
        try:
            trace = trace_of(self._measured[reading], series[name], link, *how)
            return trace.replace(step_s=given["step_s"]) if "step_s" in given else trace
        except InputError as error:
            raise located(f"{place}, trace", error) from None
