"""The tables, prices and demand that a scenario names or holds."""

import json
import re
import shlex
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from netalloc.errors import InputError, choices, listing, quote
from netalloc.files.profiles import series as profiles
from netalloc.files.profiles.alignment import misalignment
from netalloc.files.profiles.clock import times_of_day_s, weekday
from netalloc.files.profiles.counters import held
from netalloc.files.profiles.units import PriceUnit, check_multiplier, for_each_kwh, is_money, price_unit, scaled
from netalloc.files.quantities import option, plain_spaces
from netalloc.files.reading import Source
from netalloc.files.scenarios.entries import Findings
from netalloc.files.scenarios.gain_file import Matrix, read_matrix
from netalloc.files.scenarios.toml_sections import keyed, located
from netalloc.files.tables.header import Known
from netalloc.files.tables.read import read_table
from netalloc.files.tables.renaming import knowing
from netalloc.files.tables.selection import as_names, columns_called, conditions, renames, rows_where
from netalloc.files.tables.table import Dialect, Table
from netalloc.model import Profile

FORM_KEYS = ("encoding", "decimal", "sheet", "dates")
FILE_KEYS = ("file", "where", "rename", *FORM_KEYS)
_GAIN_KEYS = ("file", "unit", "axes", "sheet", "encoding", "decimal")
_SERIES_KEYS = ("column", "time_column", "time_zone")
_PROFILE_KEYS = (*FILE_KEYS, *_SERIES_KEYS, "period", "repeat", *Profile.model_fields)
_FLAG = re.compile(
    r"--(column|link-column|time-column|time-zone|unit|axes|zeros|noise-floor|where|rename)\b"
    r"""(?: (db|linear|dbm|loss|gain|keep|UTC|slot,receiver,transmitter)\b| ((?:'[^']*'|"[^"]*")+))?"""
)


def _as_keys(message: str, section: str) -> str:
    """A remedy in the words of a scenario, which takes these options as keys and not as flags."""

    def key(match: re.Match[str]) -> str:
        name = {"link-column": "link_columns", "noise-floor": "noise_floor_dbm"}.get(
            match[1], match[1].replace("-", "_")
        )
        value = match[2] or "".join(shlex.split(match[3] or ""))
        if name in ("where", "rename") and "=" in value:
            header, value = value.split("=", 1) if name == "where" else value.rsplit("=", 1)
            return f"{name}.{_string(header)} = {_string(value)}"
        if not value:
            return f"`{name}`"
        return f"{name} = [{_string(value)}]" if name == "link_columns" else f"{name} = {_string(value)}"

    worded = re.sub(r'" (?=(?:where|rename)\.")', '" and ', _FLAG.sub(key, message))
    return message if worded == message else f"{worded} (Keys go under [{section}] in a TOML scenario.)"


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


class Attachments:
    """Reads what a scenario names. The caller's `where` and `rename` apply to every table with their columns."""

    def __init__(self, source: Source, dialect: Dialect, slot_s: float, findings: Findings) -> None:
        self._source, self._dialect, self._slot_s, self._findings = source, dialect, slot_s, findings
        self.where = dialect.where
        self._clocked: list[profiles.Series] = []
        self._unmatched = {"pick rows by": dict(dialect.where), "rename": dict(dialect.rename)}

    def table(self, given: Mapping[str, Any], known: Known, may_be_empty: bool = False, picked: bool = True) -> Table:
        """The rows of a `file` that its `where` picks, and if `picked` the caller's, read as its other keys say."""
        form: dict[str, Any] = {key: str(given[key]) for key in FORM_KEYS if key in given}
        file = given["file"]
        source = file if isinstance(file, Source) else self._source.beside(str(file))
        rename = renames(given.get("rename")) + self._dialect.rename * (source is self._source)
        table = read_table(source, known, replace(self._dialect, where=(), rename=rename, **form), self._dialect.rename)
        outer = tuple(one for one in self.where if picked and (source is self._source or columns_called(table, one[0])))
        for unmatched, names in zip(self._unmatched.values(), (dict(outer), table.renamed), strict=True):
            for name in names:
                unmatched.pop(name, None)
        overridden = [columns_called(table, name) for name, _ in outer]
        own = tuple(one for one in conditions(given.get("where")) if columns_called(table, one[0]) not in overridden)
        self._findings.guesses += table.warnings
        return rows_where(table, own + outer, may_be_empty)

    def matrix(self, given: Any) -> Matrix:
        place = f"{self._source.name}, [gains]"
        keys = keyed(place, {"file": given} if isinstance(given, str) else given, _GAIN_KEYS)
        if "file" not in keys:
            raise InputError(f"{place}: name the `file` that holds the matrix.")
        form: dict[str, Any] = {key: str(value) for key, value in keys.items()}
        source, unit, axes = self._source.beside(form.pop("file")), form.pop("unit", None), form.pop("axes", None)
        with self.remedies_under("gains"):
            dialect = replace(self._dialect, where=(), rename=(), **form)
            return read_matrix(source, dialect, unit, axes, self._findings.warnings)

    def reworded(self, message: str, section: str) -> str:
        return _as_keys(message, section)

    def check_names(self) -> None:
        for purpose, names in self._unmatched.items():
            if names:
                raise InputError(
                    f"{self._source.name}: no file that it names has a column {listing(names)} to {purpose}."
                )

    @contextmanager
    def remedies_under(self, section: str) -> Iterator[None]:
        warnings, before = self._findings.warnings, len(self._findings.warnings)
        try:
            yield
        except InputError as error:
            raise InputError(*(self.reworded(problem, section) for problem in error.problems)) from None
        warnings[before:] = [self.reworded(warning, section) for warning in warnings[before:]]

    def _series(self, what: str, given: Mapping[str, Any]) -> profiles.Series:
        options = profiles.SeriesOptions(
            column=str(given["column"]) if "column" in given else None,
            time_columns=as_names(given.get("time_column")),
            time_zone=str(given["time_zone"]) if "time_zone" in given else None,
            link_columns=as_names(given.get("link_columns")),
        )
        with self.remedies_under(what):
            table = self.table(given, knowing(profiles.is_known, (options.column, *options.time_columns)))
            series = profiles.read_series(table, options, what)
            self._findings.warnings += series.table.warnings
        self._findings.notes += [f"{series.table.name}: {note}" for note in series.table.notes]
        return series

    def profile(self, what: str, given: Any) -> Profile:
        """`what` is "price" or "demand"."""
        if isinstance(given, dict) and "link_columns" in given:
            raise InputError(f"{self._source.name}: `link_columns` goes under [demand], to give each link its own.")
        return self._aligned(*self.sourced_profile(what, given))

    def demands(self, given: Any) -> Callable[[Mapping[str, Any]], Profile]:
        """From a link's fields to its demand. With `link_columns`, that is the series of its name, cell or site."""
        profile, series = self.sourced_profile("demand", given)
        self._aligned(profile, series)
        if not (series and isinstance(given, dict) and given.get("link_columns")):
            return lambda fields: profile
        cells = {plain_spaces(name): held(values, series.at_end) for name, values in series.cells.items()}

        @cache
        def of_cell(name: str) -> Profile:
            scale = {} if cells[name].any() else {"scale": "none"}  # an idle cell has no peak
            return self._profile("demand", given | scale, replace(series, values=cells[name]))

        def of_link(fields: Mapping[str, Any]) -> Profile:
            link, site, carrier = (plain_spaces(fields.get(key, "")) for key in ("link", "site", "shared_carrier"))
            names = [name for name in (link, f"{site}/{carrier}" * bool(carrier), carrier, site) if name]
            if found := next((name for name in names if name in cells), None):
                return of_cell(found)
            raise InputError(
                f"{series.table.name}: no series is named after the link, its cell or its site: "
                f"{listing(names) or 'it has no name'}. {choices(link, cells)}"
            )

        return of_link

    def _aligned(self, profile: Profile, series: profiles.Series | None) -> Profile:
        if series and series.clock_s is not None:
            self._findings.warnings += filter(None, (misalignment(other, series) for other in self._clocked))
            if not any(other.dated >= series.dated for other in self._clocked):  # one of a kind is enough to compare
                self._clocked.append(series)
        return profile

    def sourced_profile(self, what: str, given: Any) -> tuple[Profile, profiles.Series | None]:
        place = f"{self._source.name}, [{what}]"
        allowed = (*_PROFILE_KEYS, "scale", "link_columns") if what == "demand" else _PROFILE_KEYS
        given = keyed(place, {"file": given} if isinstance(given, str) else given, allowed)
        series = self._series(what, given) if "file" in given else None
        return self._profile(what, given, series), series

    def _profile(self, what: str, given: Mapping[str, Any], series: profiles.Series | None) -> Profile:
        place, end_s = f"{self._source.name}, [{what}]", None
        own = {key: given[key] for key in Profile.model_fields if key in given}
        if series:
            step_s = self._slot_s if series.in_slots else 1
            own, end_s = (
                {"times_s": series.times * step_s, "values": series.values} | own,
                series.end and series.end * step_s,
            )
            if "times_s" not in given:
                zone = given.get("time_zone") and str(given["time_zone"])
                own = {"clock_s": times_of_day_s(series, zone), "weekday": weekday(series, zone)} | own
            if what == "demand" and "scale" not in given:
                check_multiplier(series.table.at(None, series.column), series.values, " ".join(series.stated))
        elif idle := [key for key in (*FILE_KEYS, *_SERIES_KEYS, "link_columns") if key in given]:
            raise InputError(f"{place}: {listing(idle)} is for a file. Give `file` too, or remove it.")
        try:
            if "period" in given:
                own["period_s"] = option("period", str(given["period"]), "time")
            profile = Profile(**own)
            if given.get("repeat") and profile.period_s is None and len(times_s := profile.times_s) > 1:
                profile = profile.replace(period_s=end_s or times_s[-1] + np.diff(times_s)[-1])
            if what == "price":
                return self._priced(profile, series)
            values = profile.values / (100 if profile.unit == "%" and not (series and series.percent) else 1)
            if series:
                end = series.end or (profile.period_s and profile.period_s / step_s)
                values = series.as_rates(values, end, self._findings.warnings)
            values = scaled(profile.times_s, values, profile.period_s or end_s, given.get("scale", "none"))
            return profile.replace(values=values, unit="" if profile.unit == "%" else profile.unit)
        except InputError as error:
            raise located(place, error) from None

    def _priced(self, profile: Profile, series: profiles.Series | None) -> Profile:
        asked = price_unit(profile.unit)
        own = series.price_unit(asked, self._findings.notes, self._findings.warnings) if series else PriceUnit()
        if series and (odd := [one for one in series.cell_units if one and not (is_money(one) or price_unit(one).kwh)]):
            raise InputError(f"{series.table.at(None, series.column)}: {quote(odd[0])} is not a price's unit.")
        if series and not (own.kwh or asked.kwh):
            self._findings.warnings.append(
                f"{series.table.name}: no unit of energy was found, so the price was taken to be for each kWh. "
                f'If not, give unit = "{own.money or asked.money or "EUR"}/MWh" under [price].'
            )
        values, money = for_each_kwh(profile.values, own, asked)
        return profile.replace(values=values, unit=money)
