"""A scenario from a list of masts: sectors, users where they are covered, and targets for a given load."""

import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from netalloc.arrays import Floats, Ints, totals
from netalloc.errors import InputError, count
from netalloc.model import earth
from netalloc.model.cell import Cell
from netalloc.model.scenario import MOST_LINKS, Scenario, Settings
from netalloc.model.streams import stream
from netalloc.model.user import User
from netalloc.radio.antenna import sector_dbi
from netalloc.radio.pathloss import RangeWarning, uma_db
from netalloc.radio.rate import LEAST_SINR, from_db, noise_w
from netalloc.roots import rising_root
from netalloc.units import percent, si

USERS_A_SITE = 10
_CELL: dict[str, Any] = {"channel": "1", "bandwidth_hz": 20e6, "frequency_hz": 3.5e9, "site_type": "macro"}
_USER: dict[str, Any] = {
    "path_loss_model": "uma",
    "los": False,
    "faded_interferers": 16,
    "traffic": "steady",
    "max_delay_s": 0.1,
}
_HEIGHT_M, _PEAK_W = 25.0, 20.0
_CLOSEST_M = 35.0  # TR 38.901, urban macro
_REACH_M = (200.0, 3000.0)  # the least and the most that users are from a mast
_BUSIEST = 0.8  # the estimated load above which a sector's users get lower targets
_HEARD, _FADES = 60, 64  # sectors and draws, in working out a user's rate
_SLOTS = 2000


class Sector(NamedTuple):
    site: str
    lat: float
    lon: float
    azimuth_deg: float | None  # None for an antenna with no direction
    height_m: float | None = None
    max_power_w: float | None = None


def _spread(masts_m: Floats, users: int, rng: np.random.Generator) -> tuple[Floats, float]:
    """Users, evenly over all ground that is as near to a mast as masts usually are to one another; and that reach."""
    from scipy.spatial import KDTree

    tree = KDTree(masts_m)
    reach_m = float(np.clip(np.median(tree.query(masts_m, [2])[0]) if masts_m[1:].size else 500, *_REACH_M))
    placed_m = np.zeros((0, 2))
    while len(placed_m) < users:
        radius_m, angle = reach_m * np.sqrt(rng.random(4 * users)), rng.uniform(0, 2 * np.pi, 4 * users)
        at_m = masts_m[rng.integers(len(masts_m), size=4 * users)] + (radius_m * [np.sin(angle), np.cos(angle)]).T
        covers = tree.query_ball_point(at_m, reach_m, return_length=True)  # ground that many reach is drawn as often
        placed_m = np.vstack(
            [placed_m, at_m[(rng.random(4 * users) * covers < 1) & (tree.query(at_m)[0] > _CLOSEST_M)]]
        )
    return placed_m[:users], reach_m


def _received(sectors: Sequence[Sector], sectors_m: Floats, users_m: Floats) -> tuple[Ints, Floats]:
    """Each user's nearest sectors, strongest first, and their SNRs at full power."""
    from scipy.spatial import KDTree

    near = KDTree(sectors_m).query(users_m, list(range(1, min(_HEARD, len(sectors)) + 1)))[1]
    rows = [(one.azimuth_deg, one.height_m or _HEIGHT_M, one.max_power_w or _PEAK_W) for one in sectors]
    azimuth_deg, height_m, peak_w = np.array(rows, float).T[:, near]
    east, north = np.moveaxis(users_m[:, None] - sectors_m[near], -1, 0)
    antenna_db = np.nan_to_num(sector_dbi(np.degrees(np.arctan2(east, north)) - azimuth_deg, 0.0))
    with warnings.catch_warnings(action="ignore", category=RangeWarning):  # a run of the scenario says so
        loss_db = uma_db(np.hypot(east, north), _CELL["frequency_hz"], los=False, bs_height_m=height_m)
    snr = peak_w * from_db(antenna_db - loss_db) / noise_w(_CELL["bandwidth_hz"])
    order = np.argsort(-snr, axis=1, kind="stable")
    return np.take_along_axis(near, order, 1), np.take_along_axis(snr, order, 1)


def _targets(heard: Ints, snr: Floats, sectors: int, load: float, rng: np.random.Generator) -> tuple[Floats, float]:
    """Each user's target, and the usual one, at which the sectors' mean load at full power is `load`."""
    own, faded = heard[:, 0], _USER["faded_interferers"] + 1
    fades, loads = rng.standard_exponential((*snr[:, :faded].shape, _FADES)), np.full(sectors, load)
    if np.unique(own).size * _BUSIEST < load * sectors:
        raise InputError(
            f"Only {np.unique(own).size:,} of the {sectors:,} sectors have a user, too few for a mean load of "
            f"{percent(load)}. Give more users, or a lower load."
        )
    for _ in range(12):
        others = snr[:, 1:] * loads[heard[:, 1:]]
        floor = (
            1
            + np.einsum("ij,ijk->ik", others[:, : faded - 1], fades[:, 1:])
            + others[:, faded - 1 :].sum(axis=1)[:, None]
        )
        rate_bps = _CELL["bandwidth_hz"] * np.log2(1 + snr[:, :1] * fades[:, 0] / floor).mean(axis=1)
        usual_bps, loads = _level(totals(own, 1 / rate_bps, sectors), load)
    return loads[own] / totals(own, 1 / rate_bps, sectors)[own], usual_bps


def _level(load_a_bps: Floats, load: float) -> tuple[float, Floats]:
    def loads(rate_bps: Floats) -> Floats:
        return np.minimum(rate_bps * load_a_bps, _BUSIEST)

    rate_bps = rising_root(
        lambda rate: loads(rate).mean(keepdims=True) / load, np.array([1e6]), np.array([True]), False
    )
    return float(rate_bps[0]), loads(rate_bps)


def city(sectors: Sequence[Sector], users: int | None = None, load: float = 0.3, seed: int = 0) -> Scenario:
    """Its description says what was assumed. Each sector is one cell, with one chain."""
    degrees = np.array([(one.lat, one.lon) for one in sectors])
    masts = np.unique(degrees, axis=0)
    users = USERS_A_SITE * len(masts) if users is None else users
    if len(sectors) > MOST_LINKS:
        raise InputError(
            f"The list has {len(sectors):,} sectors, and the limit is {MOST_LINKS:,}. Pick some with --where."
        )
    if not 1 <= users <= MOST_LINKS:
        raise InputError(f"A city takes 1 to {MOST_LINKS:,} users, not {users:,}. Give --users, or fewer sites.")
    if not 0 < load < _BUSIEST:
        raise InputError(
            f"The load is a share of a sector's time, above 0 and below {_BUSIEST:g}, and not {load:g}."
            + (f" For {load:g}%, give {load / 100:g}." if 1 <= load < 100 * _BUSIEST else "")
        )
    if seed < 0:
        raise InputError(f"The seed must be at least 0, not {seed}.")
    rng, origin = stream(seed, "layout"), earth.middle(masts)
    users_m, reach_m = _spread(earth.apart_m(origin, masts), users, rng)
    heard, snr = _received(sectors, earth.apart_m(origin, degrees), users_m)
    covered = snr[:, 0] >= LEAST_SINR
    if not covered.any():
        raise InputError("No user has coverage. Check the list's powers and heights.")
    heard, places = heard[covered], earth.degrees_at(origin, users_m[covered]).round(6)
    targets_bps, usual_bps = _targets(heard, snr[covered], len(sectors), load, rng)
    cells, idle = _cells(sectors), len(sectors) - len(np.unique(heard[:, 0]))
    served = [
        User(
            link=f"user {number}",
            cell=cells[sector].name,
            rx_lat=lat,
            rx_lon=lon,
            target_bps=float(f"{rate_bps:.4g}"),
            **_USER,
        )
        for number, (sector, (lat, lon), rate_bps) in enumerate(zip(heard[:, 0], places, targets_bps, strict=True), 1)
    ]
    lost, crowded = int((~covered).sum()), int((targets_bps < usual_bps * 0.999).sum())
    words = [
        f"{count(len(masts), 'site')} with {count(len(sectors), 'sector')}, and {count(users, 'user')} spread evenly "
        f"within {si(reach_m, 'm')} of them, each on its strongest sector.",
        f"Left out for want of coverage (an SNR below -10 dB): {count(lost, 'user')}."
        if lost
        else "Every user has coverage.",
        f"Each has steady traffic of {si(usual_bps, 'bit/s')}, for a mean busy-hour load of {percent(load)} at full "
        f"power, and may wait {si(_USER['max_delay_s'], 's')}.",
        crowded
        and f"Targets are lower for {crowded:,} of them, to hold their sectors' estimated load to {percent(_BUSIEST)}; "
        "in a run, a sector's load can be higher.",
        idle and f"Sectors with no user, which sleep: {idle:,}.",
        f"Assumed, where the list gives none: a power of {si(_PEAK_W, 'W')} and a height of {si(_HEIGHT_M, 'm')}.",
        "Assumed for all: a 14 dBi sector antenna with no tilt; one channel of 20 MHz at 3.5 GHz; "
        "urban macro path loss with no line of sight; and one EARTH macro chain a sector.",
    ]
    description = " ".join(str(sentence) for sentence in words if sentence)
    return Scenario(cells=cells, users=served, description=description, settings=Settings(slots=_SLOTS))


def _cells(sectors: Sequence[Sector]) -> list[Cell]:
    """A site's sectors are numbered from 1."""
    chains, seen, cells = Counter(one.site for one in sectors), Counter[str](), []
    for one in sectors:
        seen[one.site] += 1
        cells.append(
            Cell(
                site=one.site,
                carrier=str(seen[one.site]),
                lat=one.lat,
                lon=one.lon,
                azimuth_deg=one.azimuth_deg,
                antenna=None if one.azimuth_deg is None else "sector",
                height_m=one.height_m or _HEIGHT_M,
                max_power_w=one.max_power_w or _PEAK_W,
                site_chains=chains[one.site],
                **_CELL,
            )
        )
    return cells
