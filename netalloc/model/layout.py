"""Generated networks."""

import math

import numpy as np

from netalloc.arrays import Floats
from netalloc.errors import InputError
from netalloc.model.link import Link
from netalloc.model.scenario import MOST_LINKS, Scenario
from netalloc.model.streams import stream

_CLOSEST_M = 35.0  # TR 38.901 table 7.2-1, urban macro
_NEIGHBOURS = np.exp(1j * math.pi / 3 * np.arange(6))


def _centres(cells: int) -> Floats:
    """Ring after ring around the origin, one unit apart, as complex numbers."""
    centres, ring = [0j], 0
    while len(centres) < cells:
        ring += 1
        centres += [
            ring * _NEIGHBOURS[side] + step * _NEIGHBOURS[(side + 2) % 6] for side in range(6) for step in range(ring)
        ]
    return np.array(centres[:cells])


def hexagonal(
    cells: int = 7,
    users: int = 70,
    *,
    spacing_m: float = 500.0,
    target_bps: float | None = None,
    seed: int = 0,
    shared: bool = False,
) -> Scenario:
    """A downlink of macro cells, with users dealt to them in turn and dropped evenly over each hexagon.

    A cell splits 20 MHz, and the 20 W of its one chain, among its users. The n-th users of all cells share channel n.
    With `shared`, a cell's users are scheduled on all of its band and power, and it sleeps in between. The default
    `target_bps` is an equal part of 10 Mbit/s a cell.
    """
    if not 1 <= cells <= users <= MOST_LINKS:
        raise InputError(f"A layout takes from 1 cell, and at least as many users, up to {MOST_LINKS:,}.")
    if not 100 <= spacing_m <= 1e5:
        raise InputError(f"Sites must be 100 m to 100 km apart, not {spacing_m:g} m.")
    if seed < 0:
        raise InputError(f"The seed must be at least 0, not {seed}.")
    rng, centres, channels = stream(seed, "layout"), _centres(cells) * spacing_m, -(-users // cells)
    links, parts = [], 1 if shared else channels
    for user in range(users):
        offset = 0j
        while abs(offset) < _CLOSEST_M or (offset * _NEIGHBOURS).real.max() > spacing_m / 2:
            offset = complex(*rng.uniform(-spacing_m, spacing_m, 2))
        site, at = centres[user % cells], centres[user % cells] + offset
        links.append(
            Link(
                link=f"user {user + 1}",
                site=f"cell {user % cells + 1}",
                channel="1" if shared else str(user // cells + 1),
                shared_carrier="1" if shared else None,
                bandwidth_hz=round(20e6 / parts),
                target_bps=round(10e6 / channels) if target_bps is None else target_bps,
                max_power_w=round(20 / parts, 6),
                tx_x_m=round(site.real, 1) + 0.0,
                tx_y_m=round(site.imag, 1) + 0.0,
                rx_x_m=round(at.real, 1),
                rx_y_m=round(at.imag, 1),
                path_loss_model="uma",
                frequency_hz=3.5e9,
                los=False,
                site_type="macro",
                site_chains=1,
            )
        )
    return Scenario(links=tuple(links), name=f"{cells} cells, {users} users")
