"""A made-up town, and the error of counting its weak interferers by their mean."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netalloc import Area, Scenario, Settings, simulate
from netalloc.files.sites.carriers import Sector, bands_option, cells_of
from netalloc.model import earth
from sims import output

Rows = Iterator[tuple[str, str, str]]


def town(
    sites: int, users: int | None = None, load: float = 0.3, bands: str = "800:10,1800:20,2600:20", **area: Any
) -> Scenario:
    """Sites of three sectors, scattered about a grid of 400 m."""
    grid = np.stack(np.divmod(np.arange(sites), int(np.ceil(np.sqrt(sites)))), axis=1)
    places = earth.degrees_at(
        np.array([50.0, 10.0]), 400 * (grid + np.random.default_rng(0).uniform(-0.3, 0.3, grid.shape))
    )
    sectors = [
        Sector(site=str(site), lat=lat, lon=lon, azimuth_deg=azimuth)
        for site, (lat, lon) in enumerate(places)
        for azimuth in (0, 120, 240)
    ]
    assumed = Area(users=users, load=load, **area)
    return Scenario(cells=cells_of(sectors, assumed, bands_option(bands)), area=assumed, settings=Settings(slots=2000))


def changed(scenario: Scenario, **fields: object) -> Scenario:
    return scenario.replace(links=tuple(link.replace(**fields) for link in scenario.links))


def weak_interferers() -> Rows:
    for sites, load in ((42, 0.3), (42, 0.6), (64, 0.3)):
        network = town(sites, load=load)
        few, every = (simulate(one, best_fixed=False) for one in (network, changed(network, faded_interferers=None)))
        yield f"{sites} sites at a load of {load}", "fading on every path", f"{few.energy_j / every.energy_j - 1:+.2%}"


def main() -> None:
    output.rows("city", ["case", "against", "drawn energy"], weak_interferers())


if __name__ == "__main__":
    main()
