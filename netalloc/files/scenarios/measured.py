"""The traces and histories that a scenario names or holds."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from netalloc.errors import InputError, choices, quote
from netalloc.files.quantities import folded
from netalloc.files.reading import Source
from netalloc.files.scenarios.toml_sections import FILE_KEYS, keyed, located, named_file, only, options_in
from netalloc.files.tables.reader import Reader
from netalloc.files.traces.history import histories
from netalloc.files.traces.measurements import Measurements, read_measurements
from netalloc.files.traces.replay import account, trace_of
from netalloc.model import ChannelHistory, Link, Trace

_LEVEL_KEYS = ("reference_power_w", "noise_floor_dbm")
_KEYS = (*FILE_KEYS, *_LEVEL_KEYS, "link")


class Wanted(NamedTuple):
    """A link, and the keys that it gave for its `trace` and its `history`."""

    place: str
    link: Link
    given: Mapping[str, Any]


class Measured:
    """Reads each file once. `shared` holds the keys of [traces]."""

    def __init__(self, reader: Reader, source: Source, shared: Mapping[str, Any]) -> None:
        self._reader = reader
        self._source = source
        self._shared = shared
        self._plays: dict[str, str] = {}
        self._read: dict[str, Measurements] = {}

    def links(self, wanted: Sequence[Wanted], repeat: int | None) -> list[Link]:
        """The links, each with its trace and its history."""
        links = []
        alike = defaultdict(list)
        for at, (place, link, given) in enumerate(wanted):
            keys = {}
            if "trace" in given:
                keys = {**self._shared, **keyed(f"{place}, trace", given["trace"])}
                keyed(f"{place}, trace", keys, (*_KEYS, *Trace.model_fields, "history"))
                try:
                    link = link.replace(trace=self._trace(keys | ({} if repeat is None else {"repeat": repeat}), link))
                except InputError as error:
                    raise located(f"{place}, trace", error) from None
            links.append(link)
            if history := given.get("history", keys.get("history")):
                history = keyed(f"{place}, history", history, (*_KEYS, *ChannelHistory.model_fields))
                keys = {} if "snr_db" in keys else only(keys, (*FILE_KEYS, *_LEVEL_KEYS))
                alike[repr((history, keys))].append((at, history, keys))
        for group in alike.values():
            places = [at for at, _, _ in group]
            first, history, keys = group[0]
            try:
                found = self._histories(history, keys, [links[at] for at in places])
            except InputError as error:
                raise located(f"{wanted[first].place}, history", error) from None
            for at, one in zip(places, found, strict=True):
                links[at] = links[at].replace(history=one)
        return links

    def _measurements(self, keys: Mapping[str, Any]) -> Measurements:
        reading = repr(only(keys, FILE_KEYS))
        if reading not in self._read:
            file = named_file(self._source, "", keys)
            self._read[reading] = read_measurements(self._reader.table(file, "trace", **options_in(keys)))
            self._reader.warnings += account(self._read[reading], keys.get("noise_floor_dbm"))
        return self._read[reading]

    def _trace(self, keys: Mapping[str, Any], link: Link) -> Trace:
        if "file" not in keys or "snr_db" in keys:
            return Trace(**only(keys, Trace.model_fields))
        measured = self._measurements(keys)
        names = {folded(name): name for name, levels in measured.series.items() if not np.isnan(levels).all()}
        wanted = str(keys.get("link", link.name if len(measured.series) > 1 else next(iter(names))))
        if not (name := names.get(folded(wanted))):
            raise InputError(f"{measured.table.name} has no samples of {quote(wanted)}. {choices(wanted, names)}")
        self._plays[link.name] = name
        trace = trace_of(measured, name, link, **only(keys, ("repeat", *_LEVEL_KEYS)))
        return trace.replace(**only(keys, ["step_s"]))

    def _histories(self, keys: Mapping[str, Any], trace: Mapping[str, Any], links: list[Link]) -> list[ChannelHistory]:
        """A history is read as its trace is, unless it has keys of its own for that."""
        if "file" not in keys:
            return [ChannelHistory(**keys)] * len(links)
        own = {name: value for name, value in trace.items() if name not in ("where", "sheet")} | dict(keys)
        file = named_file(self._source, "", own)
        played = self._measurements(trace) if "file" in trace else None
        return histories(self._reader, file, links, played, self._plays, **only(own, _KEYS[1:]))
