"""From a list's sectors to cells: a carrier and a radio for each band, with what the list leaves out filled in."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from netalloc.errors import InputError, quote
from netalloc.files.bands import HIGHEST_HZ, LOWEST_HZ, Band, usual_bandwidth_hz
from netalloc.model import Area, Cell
from netalloc.model.equipment import CHAINS
from netalloc.model.scenario import MOST_LINKS
from netalloc.model.spectrum import overlap
from netalloc.radio.power import EARTH

BandsOption = str | Sequence[str | float | Sequence[str | float]]
_USUAL = (Band(800e6), Band(1800e6), Band(2600e6))
_WIDTHS_HZ = (100e6, 80e6, 60e6, 40e6, 20e6, 15e6, 10e6, 5e6)


class Sector(NamedTuple):
    """One direction of a mast, on one band or on the usual ones. None is what the list does not say."""

    site: str
    lat: float
    lon: float
    azimuth_deg: float | None  # or no direction
    band: Band | None = None
    height_m: float | None = None
    max_power_w: float | None = None
    tilt_deg: float | None = None
    chains: int | None = None
    radio: str | None = None
    cell: str | None = None  # its name, if the list says that it is one cell


def bands_option(given: BandsOption) -> list[Band]:
    """`800:10,1800:20`, in MHz. A bandwidth may be left out, and `:lte` or `:nr` may follow."""
    items = given.split(",") if isinstance(given, str) else given
    found = {}
    for text in (":".join(map(str, item)) if isinstance(item, list | tuple) else str(item) for item in items):
        match = re.fullmatch(r"(\d+(?:\.\d+)?)(?::(\d+(?:\.\d+)?))?(?::(lte|nr))?", re.sub(r"\s|mhz", "", text.lower()))
        frequency_hz = float(match[1]) * 1e6 if match and 0.1 <= float(match[2] or 1) <= 400 else 0
        if not match or not LOWEST_HZ <= frequency_hz <= HIGHEST_HZ or frequency_hz in found:
            raise InputError(
                f"The band {quote(text)} cannot be used. Give each once, as a frequency from 400 MHz and a bandwidth "
                "up to 400 MHz, as in --bands 800:10,1800:20,3500:100:nr."
            )
        found[frequency_hz] = Band(frequency_hz, float(match[2]) * 1e6 if match[2] else None, match[3])
    return list(found.values())


def _on_bands(sectors: Sequence[Sector], bands: Sequence[Band] | None) -> Iterator[tuple[Sector, Band]]:
    """`bands` are for the sectors that have none, and give a listed frequency its bandwidth."""
    listed = Counter(one.band for one in sectors if one.band)
    given = {band.frequency_hz: band for band in bands or ()}
    if given and all(one.band for one in sectors) and (unused := given.keys() - {one.frequency_hz for one in listed}):
        raise InputError(
            f"The list gives every cell a frequency, and none has {min(unused) / 1e6:g} MHz. --bands can only give "
            "their bandwidths. To use your own bands, leave the list's column out with --rename 'HEADING='."
        )
    commonest = sorted(listed, key=lambda band: (-listed[band], band.frequency_hz))[:1]
    for one in sectors:
        usual = commonest or (_USUAL[1:2] if one.cell else _USUAL)
        for band in [one.band] if one.band else bands or usual:
            told = given.get(band.frequency_hz, band)
            yield (
                one,
                Band(band.frequency_hz, band.bandwidth_hz or told.bandwidth_hz, band.technology or told.technology),
            )


def _widths_hz(cells: list[tuple[Sector, Band]]) -> dict[float, float]:
    """By frequency: the usual bandwidth, or the widest that leaves room for the commoner carriers of its masts."""
    sites, chosen = defaultdict(set), {band.frequency_hz: band.bandwidth_hz for _, band in cells if band.bandwidth_hz}
    for sector, band in cells:
        sites[band.frequency_hz].add(sector.site)
    for centre_hz in sorted(sites.keys() - chosen.keys(), key=lambda one: (-len(sites[one]), one)):
        usual_hz = usual_bandwidth_hz(centre_hz)
        beside = np.array([pair for pair in chosen.items() if sites[pair[0]] & sites[centre_hz]]).reshape(-1, 2).T
        widths_hz = [width_hz for width_hz in _WIDTHS_HZ if width_hz <= usual_hz]
        clear = (
            one for one in widths_hz if not overlap(beside[0], beside[1], np.array(centre_hz), np.array(one)).any()
        )
        chosen[centre_hz] = next(clear, widths_hz[-1])
    return chosen


def cells_of(
    sectors: Sequence[Sector], area: Area, bands: Sequence[Band] | None = None, radio: str | None = None
) -> list[Cell]:
    """A carrier keeps the list's name for it, by which counters know it. Or it is L800-1, N3500-2 and so on."""
    pairs, seen, cells = list(_on_bands(sectors, bands)), Counter[tuple[str, str]](), []
    if len(pairs) > MOST_LINKS:
        raise InputError(f"The list has {len(pairs):,} cells, and the limit is {MOST_LINKS:,}. Pick some with --where.")
    widths_hz, around = _widths_hz(pairs), area.surroundings
    names = Counter((one.site, one.cell) for one, _ in pairs)
    for one, band in pairs:
        name, kind = f"{'N' if band.is_nr else 'L'}{band.frequency_hz / 1e6:.0f}", radio or one.radio or "macro"
        seen[one.site, name] += 1
        antenna: dict[str, Any] = {
            "antenna": "array",
            "tilt_deg": around.tilt_deg if one.tilt_deg is None else one.tilt_deg,
        }
        cells.append(
            Cell(
                site=one.site,
                carrier=one.cell if one.cell and names[one.site, one.cell] == 1 else f"{name}-{seen[one.site, name]}",
                lat=one.lat,
                lon=one.lon,
                azimuth_deg=one.azimuth_deg,
                height_m=one.height_m or around.height_m,
                frequency_hz=band.frequency_hz,
                bandwidth_hz=band.bandwidth_hz or widths_hz[band.frequency_hz],
                max_power_w=one.max_power_w or (one.chains or CHAINS) * EARTH.get(kind, EARTH["macro"]).chain_peak_w,
                radio_type=kind,
                radio_chains=one.chains or CHAINS,
                signalling="nr" if band.is_nr else "lte",
                **({} if one.azimuth_deg is None else antenna),
            )
        )
    return cells
