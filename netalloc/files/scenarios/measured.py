"""The traces and histories that a scenario names or holds."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from netalloc.errors import InputError, choices, quote
from netalloc.files.quantities import plain_spaces
from netalloc.files.scenarios.attachments import FILE_KEYS, FORM_KEYS, Attachments
from netalloc.files.scenarios.entries import Findings
from netalloc.files.scenarios.toml_sections import keyed, located
from netalloc.files.tables.renaming import knowing, renamed
from netalloc.files.tables.selection import as_names, conditions, renames
from netalloc.files.tables.table import Table
from netalloc.files.traces import column_roles
from netalloc.files.traces.history import HistoryOptions, read_histories
from netalloc.files.traces.levels import account, trace_of
from netalloc.files.traces.measurements import Measurements, TraceOptions, read_measurements
from netalloc.model import ChannelHistory, Link, Trace

_FILE_TYPES: dict[str, Any] = {
    "file": str, "link": str | int, "reference_power_w": int | float, "noise_floor_dbm": int | float,
    "column": str, "link_columns": list, "time_column": str | list, "unit": str, "zeros": str,
    "where": dict | list | str, "rename": dict | list | str, **dict.fromkeys(FORM_KEYS, str),
}  # fmt: skip
_TYPES = {
    "trace": _FILE_TYPES | {"repeat": int, "snr_db": list, "step_s": int | float, "history": str | dict},
    "history": _FILE_TYPES | {"mean_db": int | float, "deviation_db": int | float, "samples": int},
}
_LEVEL_KEYS = ("reference_power_w", "noise_floor_dbm")
_CHOICES = ("column", "link_columns", "time_column", "unit", "zeros")


class Wanted(NamedTuple):
    """A link, and the keys that it gave for its `trace` and its `history`."""

    place: str
    link: Link
    given: Mapping[str, Any]


def _keys(place: str, what: str, given: Any, shared: Mapping[str, Any]) -> dict[str, Any]:
    given = {**shared, **keyed(f"{place}, {what}", {"file": given} if isinstance(given, str) else given)}
    for key, value in keyed(f"{place}, {what}", given, _TYPES[what]).items():
        if not isinstance(value, _TYPES[what][key]):
            raise InputError(f"{place}, {what}: {quote(value)} does not suit {key}.")
    return dict(given)


def _options(given: Mapping[str, Any]) -> TraceOptions:
    column, links, times, unit, zeros = map(given.get, _CHOICES)
    return TraceOptions(column, as_names(links), as_names(times), unit, zeros)


class Measured:
    """Reads each file once. `shared` holds the keys of [traces]."""

    def __init__(self, attachments: Attachments, shared: Mapping[str, Any], findings: Findings) -> None:
        self._attachments, self._shared, self._findings = attachments, shared, findings
        self._plays: dict[str, str] = {}
        self._read: dict[object, Measurements] = {}

    def links(self, wanted: Sequence[Wanted], repeat: int | None) -> list[Link]:
        """The links, each with its trace and its history."""
        links: list[Link] = []
        alike, asked = defaultdict(list), {}
        for at, (place, link, given) in enumerate(wanted):
            keys = _keys(place, "trace", given["trace"], self._shared) if "trace" in given else {}
            if "trace" in given:
                trace = self._trace(place, keys, link)
                link = link.replace(trace=trace if repeat is None else trace.replace(repeat=repeat))
            links.append(link)
            if (history := given.get("history", keys.get("history"))) is not None:
                unused = ("link", "snr_db", "file") if "snr_db" in keys else ("link",)
                keys = {key: value for key, value in keys.items() if key not in unused}
                alike[repr((history, keys))].append(at)
                asked[at] = place, _keys(place, "history", history, {}), keys
        for group in alike.values():
            for at, history in zip(group, self._histories(*asked[group[0]], [links[at] for at in group]), strict=True):
                links[at] = links[at].replace(history=history)
        return links

    def _table(self, given: Mapping[str, Any], column: str | None, picked: bool = True) -> Table:
        return self._attachments.table(given, knowing(column_roles.is_known, [column]), picked=picked)

    def _measurements(self, given: Mapping[str, Any]) -> Measurements:
        options = _options(given)
        if (reading := (options, *(repr(given.get(key)) for key in FILE_KEYS))) not in self._read:
            with self._attachments.remedies_under("traces"):
                self._read[reading] = read_measurements(self._table(given, options.column), options)
                self._findings.warnings += account(self._read[reading], given.get("noise_floor_dbm"))
        return self._read[reading]

    def _trace(self, place: str, given: Mapping[str, Any], link: Link) -> Trace:
        if "file" not in given or "snr_db" in given:
            try:
                return Trace(**{key: given[key] for key in Trace.model_fields if key in given})
            except InputError as error:
                raise located(f"{place}, trace", error) from None
        series = (measured := self._measurements(given)).series
        name = str(given.get("link", next(iter(series)) if len(series) == 1 else link.name))
        if name not in series:
            name = next((one for one in series if plain_spaces(one) == plain_spaces(name)), name)
        if name not in series:
            raise InputError(f"{place}: {quote(given['file'])} has no link {quote(name)}. {choices(name, series)}")
        if np.isnan(series[name]).all():
            raise InputError(f"{place}: link {quote(name)} has no valid sample in {quote(given['file'])}.")
        self._plays[link.name] = name
        try:
            trace = trace_of(measured, series[name], link, given.get("repeat", 1), *map(given.get, _LEVEL_KEYS))
            return trace.replace(step_s=given["step_s"]) if "step_s" in given else trace
        except InputError as error:
            raise located(f"{place}, trace", error) from None

    def _histories(
        self, place: str, given: Mapping[str, Any], trace: Mapping[str, Any], links: list[Link]
    ) -> list[ChannelHistory]:
        """A history is read as its trace is, unless it has keys of its own for that."""
        try:
            if "file" not in given:
                return [ChannelHistory(**given)] * len(links)
            follows = "file" in trace and not given.keys() & set(_CHOICES)
            options = HistoryOptions(
                _options(trace if follows else given),
                () if "where" in given else conditions(trace.get("where")) + self._attachments.where,
                self._measurements(trace) if "file" in trace else None,
                str(given["link"]) if "link" in given else None,
                given.get("reference_power_w", trace.get("reference_power_w")),
                given.get("noise_floor_dbm", trace.get("noise_floor_dbm")),
                follows,
                self._plays,
            )
            with self._attachments.remedies_under("links.history"):
                table = self._table(given, options.choices.column, False)
                if "rename" not in given:
                    table = renamed(table, (), renames(trace.get("rename")))
                found, warnings = read_histories(table, links, options)
                self._findings.warnings += warnings
        except InputError as error:
            raise located(f"{place}, history", error) from None
        return found
