"""What a scenario's users want in each hour of a day or a week."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from netalloc.arrays import Bools, Floats, Ints, totals
from netalloc.errors import InputError, count, listing
from netalloc.files.quantities import folded
from netalloc.model import Profile, Scenario
from netalloc.model.crowd import Crowd
from netalloc.model.daily import HOURS, NO_HOURS, DayCurve, by_hour, by_hour_of_week, lacks_hours
from netalloc.model.loads import each_of, mean_of, settled
from netalloc.model.scenario import tables

# The mean utilisation by hour from 00:00 of the radio units in the data of the Huawei Netop Team, for the ITU AI/ML in
# 5G Challenge 2023.
USUAL_LOAD = np.array([
    0.293, 0.224, 0.151, 0.103, 0.075, 0.064, 0.062, 0.096, 0.177, 0.235, 0.248, 0.264,
    0.285, 0.321, 0.344, 0.321, 0.332, 0.350, 0.355, 0.364, 0.339, 0.321, 0.328, 0.327,
])  # fmt: skip
KINDS = ("traffic", "utilisation")


class Demand(NamedTuple):
    """`values` are (hours, columns), with one column for the network, or one for each cell or link.

    Traffic is a factor on the targets, but for the `measured` cells a share of what all those want in the busy hour.
    Utilisation is the load at full power. If `relative`, it is a factor on that of the busy hour.
    """

    values: Floats
    per: Literal["network", "cell", "link"] = "network"
    is_utilisation: bool = False
    relative: bool = False
    measured: Bools | None = None
    growth: float = 1.0

    def of_links(self, row: Floats, cell: Ints, busy_bps: Floats) -> Floats:
        """What each link wants, for a row of traffic."""
        if self.measured is not None:
            cell_bps = totals(cell, busy_bps, len(row))
            row = np.where(self.measured, row * cell_bps[self.measured].sum() / np.maximum(cell_bps, 1e-30), row)
        return np.asarray(busy_bps * self.growth * (row[cell] if self.per == "cell" else row))

    def of_crowd(self, row: Floats, crowd: Crowd, peak_w: Floats) -> Floats:
        """The same for any row. Under interference, load and traffic are not in proportion."""
        cover, busy_bps = crowd.cover, crowd.demand_bps
        if not self.is_utilisation:
            return self.of_links(row, cover.cell, busy_bps)
        if self.relative:
            row = row * np.minimum(settled(cover, busy_bps, peak_w).asked, 1).mean()
        level, start = (each_of(row), row) if self.per == "cell" else (mean_of(row[0]), np.full(len(peak_w), row[0]))
        return self.growth * settled(cover, busy_bps, peak_w, level, start=start).demand_bps


class Levels(NamedTuple):
    """The rows of a demand that are worked out. `weights`, as (hours, levels), give each hour from those.

    `above` is each hour's own level, or the next higher.
    """

    rows: Floats
    weights: Floats
    above: Ints


def levels(demand: Demand, most: int, smooth: bool = False) -> Levels:
    """Every different hour; or where one curve has over `most`, so many from its lowest to its highest.

    The hours between lie on straight lines, or on a `smooth` spline.
    """
    rows, of_hour = np.unique(demand.values, axis=0, return_inverse=True)
    if len(rows) <= most or demand.per != "network":
        return Levels(rows, np.eye(len(rows))[of_hour.ravel()], of_hour.ravel())
    marks, hours = np.linspace(rows[0, 0], rows[-1, 0], most), demand.values[:, 0]
    if smooth:
        from scipy.interpolate import make_interp_spline

        weights = make_interp_spline(marks, np.eye(most))(hours)
    else:
        weights = np.stack([np.interp(hours, marks, one) for one in np.eye(most)], axis=1)
    return Levels(marks[:, None], weights, np.searchsorted(marks, hours))


def hourly(profile: Profile) -> Floats:
    """Over its week, or else its day."""
    return by_hour(profile) if (week := by_hour_of_week(profile)) is None else week


def _by_cell(scenario: Scenario, series: Mapping[str, Floats], shared_out: bool) -> tuple[dict[int, Floats], list[str]]:
    """A series is named for a cell, for a carrier that no other cell has, or for a site. Also those that fit none.

    Those named "site/cell" that fit only by their site are pooled, for the cells there that have none of their own.
    """
    cells, named = tables(scenario).cells, defaultdict(list)
    for index, cell in enumerate(cells):
        for kind, name in (("cell", cell.name), ("carrier", cell.carrier), ("site", cell.site)):
            named[kind, folded(name)].append(index)
    found, strange = dict[int, Floats](), []
    by_site = defaultdict(list)
    for name, values in series.items():
        plain = folded(name)
        own = named["cell", plain] or named["carrier", plain.rpartition("/")[2]]
        if indices := own if len(own) == 1 else named["site", plain]:
            found |= dict.fromkeys(indices, values / len(indices) if shared_out else values)
        else:
            by_site[plain.partition("/")[0]].append(name)
    for site, names in by_site.items():
        if not (rest := [index for index in named["site", site] if index not in found]):
            strange += names
            continue
        total = np.sum([series[name] for name in names], axis=0)
        found |= dict.fromkeys(rest, total / len(rest if shared_out else names))
    return found, strange


def _from_load(scenario: Scenario, load: Profile, kind: str | None, warnings: list[str]) -> Demand:
    curve, file = hourly(load), load if isinstance(load, DayCurve) else None
    if curve.min() < 0 or not curve.any():
        raise InputError("A load curve cannot be negative, or 0 all day.")
    can_be = all(link.shared_carrier and not link.series for link in scenario.links)
    is_utilisation = kind == "utilisation" or (not kind and can_be and bool(file and file.is_utilisation))
    scale = (file.scale if file else 1.0) if is_utilisation else 1 / curve.max()
    if is_utilisation and not can_be:
        raise InputError("Utilisation is a share of a cell's time, so every link needs a shared_carrier, and no trace.")
    if is_utilisation and scale * curve.max() > 1 + 1e-9:
        raise InputError(f"A utilisation is a share from 0 to 1, or a percentage, and not {scale * curve.max():.4g}.")
    found, strange = _by_cell(scenario, file.cells if file else {}, not is_utilisation)
    cells = len(tables(scenario).cells)
    if strange or 0 < len(found) < cells:
        warnings.append(
            f"{len(found):,} of the {count(cells, 'cell')} have a load of their own. Any others follow the file's."
            + f" No cell or site is called {listing(strange, 3)}." * bool(strange)
        )
    if not found:
        return Demand(scale * curve[:, None], is_utilisation=is_utilisation)
    values, own = np.repeat(scale * curve[:, None], cells, axis=1), np.array(list(found.values())).T
    if is_utilisation:
        values[:, list(found)] = np.minimum(scale * own, 1)
        return Demand(values, "cell", is_utilisation=True)
    values[:, list(found)] = own / max(own.sum(axis=1).max(), 1e-300)
    return Demand(values, "cell", measured=np.isin(np.arange(cells), list(found)))


def demand_of(scenario: Scenario, load: Profile | None, kind: str | None, warnings: list[str]) -> Demand:
    """Without a `load`, a link follows its own demand, or else the usual day."""
    if kind is not None and (kind not in KINDS or not load):
        raise InputError("--load-is says whether a load is 'traffic' or 'utilisation'. Give one of those, and --load.")
    own = [None if load else link.demand for link in scenario.links]
    if any(profile and lacks_hours(profile) for profile in (load, *own)):
        raise InputError(f"A load or a demand with {NO_HOURS}")
    if load:
        return _from_load(scenario, load, kind, warnings)
    usual = USUAL_LOAD / USUAL_LOAD.max()
    if not any(own):
        return Demand(usual[:, None], is_utilisation=bool(scenario.area), relative=True)
    curves = [hourly(profile) if profile else usual for profile in own]
    hours = max(map(len, curves), default=HOURS)
    values = np.stack([np.resize(curve, hours) for curve in curves], axis=1)
    return Demand(values[:, :1]) if (values == values[:, :1]).all() else Demand(values, "link")
