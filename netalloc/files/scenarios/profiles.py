"""The price and the demand of a TOML scenario, from its own values or from a file."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np

from netalloc.errors import InputError
from netalloc.files.prices import PriceUnit, for_each_kwh, price_unit
from netalloc.files.quantities import folded, option
from netalloc.files.reading import Source
from netalloc.files.scenarios.toml_sections import FILE_KEYS, keyed, located, named_file, only, options_in
from netalloc.files.series import MOST_MULTIPLIER, Series, read_load, read_price
from netalloc.files.tables.reader import Reader
from netalloc.files.tables.schema import suits
from netalloc.model import Profile
from netalloc.model.daily import DAY_S, THURSDAY_S

_KEYS = (*FILE_KEYS, *Profile.model_fields, "period", "repeat")


def _fields_of(series: Series) -> dict[str, Any]:
    """A run starts at the first step. The clock is kept for `day`, which folds a profile by it."""
    times_s = series.starts_s - series.starts_s[0]
    if times_s[-1] > series.lengths_s[:-1].sum() + 1:
        raise InputError(f"{series.table.name}: it has a gap of over 3 h. Give rows for it, or a column of ends.")
    return {
        "times_s": times_s,
        "values": series.values,
        "unit": series.unit,
        "clock_s": series.clock_s % DAY_S if ((series.clock_s - times_s) % DAY_S).any() else None,
        "weekday": int((series.clock_s[0] + THURSDAY_S) // DAY_S % 7) if series.grid.dated else None,
    }


class Profiles:
    """Reads those of one scenario."""

    def __init__(self, reader: Reader, source: Source, slot_s: float) -> None:
        self._reader = reader
        self._source = source
        self._slot_s = slot_s
        self._starts_s: set[float] = set()

    def _read(self, what: str, keys: Mapping[str, Any]) -> tuple[Profile, Series | None]:
        place = f"{self._source.name}, [{what}]"
        fields = only(keys, Profile.model_fields)
        series = None
        if "file" in keys:
            read = read_price if what == "price" else partial(read_load, load_is="traffic")
            series = read(self._reader, named_file(self._source, place, keys), self._slot_s, **options_in(keys))
            fields |= _fields_of(series)
            self._starts_s.add(series.clock_s[0] % DAY_S)
            if len(self._starts_s) > 1:
                raise InputError(f"{place}: its file starts at another time of day than the scenario's other one.")
        try:
            if "period" in keys:
                fields["period_s"] = option("period", str(keys["period"]), "time")
            profile = Profile(**fields)
        except InputError as error:
            raise located(place, error) from None
        if keys.get("repeat") and not profile.period_s:
            is_on_a_clock = series and series.grid.form in ("dates", "times of day")
            last_s = series.lengths_s[-1] if series and is_on_a_clock else np.diff(profile.times_s, prepend=-1)[-1]
            profile = profile.replace(period_s=profile.times_s[-1] + last_s)
        return profile, series

    def price(self, given: Any) -> Profile:
        profile, _ = self._read("price", keyed(f"{self._source.name}, [price]", given, _KEYS))
        values, money = for_each_kwh(profile.values, PriceUnit(), price_unit(profile.unit))
        return profile.replace(values=values, unit=money)

    def demands(self, given: Any) -> Callable[[Mapping[str, Any]], Profile]:
        """From a link's fields to its demand. With `link_columns`, that is the series of its name, cell or site."""
        keys = keyed(f"{self._source.name}, [demand]", given, (*_KEYS, "scale"))
        profile, series = self._read("demand", keys)
        steps_s = np.diff(profile.times_s, prepend=-1, append=profile.period_s or np.nan)
        weights = series.lengths_s if series else np.nan_to_num(steps_s[1:], nan=steps_s[-2])
        is_amount = series and (series.values.mean() > MOST_MULTIPLIER or not suits("share", series.column.unit or "%"))

        @cache
        def scaled(name: str | None) -> Profile:
            values = (
                series.cells.rename(columns=folded)[name].fillna(0).to_numpy() if series and name else profile.values
            )
            divisors = {"mean": np.average(values, weights=weights), "peak": values.max(), "none": 1}
            if (scale := keys.get("scale", None if is_amount else "none")) not in divisors:
                raise InputError(
                    f'{self._source.name}, [demand]: a demand multiplies each link\'s target. Give scale = "mean" if '
                    'the target is the mean demand, or scale = "peak" if it is the peak. To multiply by the values as '
                    'they are, give scale = "none".'
                )
            divisor = 100 if scale == "none" and profile.unit == "%" else divisors[scale] or 1
            return profile.replace(values=values / divisor, unit="")

        names = set(map(folded, series.cells)) if series and "link_columns" in keys else None

        def of_link(fields: Mapping[str, Any]) -> Profile:
            link, site, carrier = (folded(fields.get(key, "")) for key in ("link", "site", "shared_carrier"))
            for name in (link, f"{site}/{carrier}", carrier, site):
                if names is None or name in names:
                    return scaled(name if names else None)
            raise InputError(f"No series of the demand is named after the link {link!r}, its cell or its site.")

        return of_link
