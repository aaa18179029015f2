"""The mean loss of the paths between transmitters and receivers."""

from collections.abc import Iterator, Sequence

import numpy as np

from netalloc.arrays import Bools, Floats, Ints
from netalloc.errors import listing
from netalloc.model import earth
from netalloc.model.link import Link
from netalloc.model.streams import stream
from netalloc.radio.antenna import ANTENNAS
from netalloc.radio.pathloss import MODELS, Path, range_faults
from netalloc.radio.rate import NATS_A_DB

_CLOSEST_M = 1.0  # a moving receiver may pass through its transmitter


class Geometry:
    """Paths from the transmitter of link `tx[i]` to the receiver of link `rx[i]`, under the receiver's model.

    Line of sight and shadowing are drawn once. A stated `path_loss_db` fixes a link's own
    loss at the start, and the model then gives only the change as it moves.
    """

    def __init__(self, links: Sequence[Link], tx: Ints, rx: Ints, seed: int) -> None:
        self._links, self.tx, self.rx = links, tx, rx
        position = np.array([link.position or (0.0, 0.0, 1.0, 0.0) for link in links])
        velocity = np.array([link.velocity for link in links])
        heights = np.array([link.heights_m for link in links])
        self._apart_m = position[rx, 2:] - position[tx, :2]
        degrees = np.array([(np.nan,) * 4 if link.tx_lat is None else link.ends for link in links])
        if (round_earth := ~np.isnan(degrees[rx, 0])).any():
            self._apart_m[round_earth] = earth.apart_m(degrees[tx[round_earth], :2], degrees[rx[round_earth], 2:])
        self._boresight_deg = np.array([(link.tx_azimuth_deg, link.tx_tilt_deg or 0) for link in links], float)[tx]
        self._antenna = np.array([list(ANTENNAS).index(link.tx_antenna or "element") for link in links])[tx]
        self._drop_m = heights[tx, 0] - heights[rx, 1]
        self._velocity_mps = velocity[rx, 2:] - velocity[tx, :2]
        self.moving: Bools = np.asarray(self._velocity_mps.any(axis=1))

        def at_receiver(field: str) -> Floats:
            return np.array([getattr(link, field) for link in links], float)[rx]

        stated_db = np.where(tx == rx, at_receiver("path_loss_db"), np.nan)
        placed = np.array([link.position is not None for link in links])[rx]
        traced = np.array([link.trace is not None for link in links])[rx]
        self.modelled: Bools = placed & ~traced & (np.isnan(stated_db) | self.moving)
        self._model = np.array([list(MODELS).index(link.model) for link in links])[rx]
        los, sigma_db = at_receiver("los"), at_receiver("shadowing_sigma_db")
        standard_sigma = (at_receiver("shadowing") > 0) & np.isnan(sigma_db)

        uniform, normal = np.zeros((2, len(rx)))
        for i in np.flatnonzero((placed & np.isnan(los)) | standard_sigma | (sigma_db > 0)).tolist():
            rng = stream(seed, "geometry", *self.names(i))
            uniform[i], normal[i] = rng.random(), rng.standard_normal()

        ends_m = heights[tx, 0], heights[rx, 1]
        self._path = Path(
            ground_m=np.hypot(*self._apart_m.T),
            frequency_hz=at_receiver("carrier_hz"),
            los=los > 0,
            bs_m=np.maximum(*ends_m),
            ue_m=np.minimum(*ends_m),
            exponent=at_receiver("path_loss_exponent"),
        )
        model_db = np.zeros(len(rx))
        for name, chosen in self._by_model(placed):
            model, drawn = MODELS[name], chosen & np.isnan(los)
            self._path.los[drawn] = uniform[drawn] < model.los_odds(self._path.ground_m[drawn])
            model_db[chosen] = model.loss_db(self._select(chosen)) - self._antenna_db(chosen, np.zeros((1, 1)))[0]
            if model.sigma_db:
                sigma_db[chosen & standard_sigma] = model.sigma_db(self._select(chosen & standard_sigma))
        start_db = np.where(np.isnan(stated_db), model_db, stated_db) + np.nan_to_num(sigma_db) * normal
        self.start_db: Floats = np.where(traced, np.nan, start_db)
        self._offset_db = start_db - model_db
        self.moving &= ~traced

    def names(self, path: int) -> tuple[str, str]:
        """What names a path's random streams: its receiver, and what that hears."""
        link, sender = self._links[self.rx[path]], self._links[self.tx[path]]
        return link.name, link.name if link is sender else sender.emitter

    def moving_loss_db(self, times_s: Floats) -> Floats:
        """The loss of the moving paths, as (times, paths)."""
        parts = []
        for name, chosen in self._by_model(self.moving):
            loss_db = MODELS[name].loss_db(self._select(chosen, times_s[:, None])) + self._offset_db[chosen]
            if not np.isnan(self._boresight_deg[chosen, 0]).all():
                loss_db -= self._antenna_db(chosen, times_s[:, None])
            parts.append(loss_db)
        if len(parts) == 1:
            return parts[0]
        by_model = np.argsort(self._model[self.moving], kind="stable")
        return np.concatenate(parts, axis=1)[:, np.argsort(by_model)]

    def moved(self, times_s: Floats) -> Floats:
        """What moving has multiplied those paths' gains by, as (times, paths)."""
        return np.ascontiguousarray(np.exp((self.start_db[self.moving] - self.moving_loss_db(times_s)) * NATS_A_DB))

    def warnings(self, duration_s: float, what: str) -> Iterator[str]:
        """The model ranges that are broken at the start, at the end or at the closest approach."""
        for name, chosen in self._by_model(self.modelled):
            apart, velocity = self._apart_m[chosen], self._velocity_mps[chosen]
            closest_s = -(apart * velocity).sum(axis=1) / np.maximum((velocity**2).sum(axis=1), 1e-300)
            times_s = np.clip(closest_s + np.array([[-np.inf], [0], [np.inf]]), 0, duration_s)
            for fault, outside in range_faults(name, self._select(chosen, times_s)):
                names = dict.fromkeys(self._links[i].name for i in self.rx[chosen][outside.any(axis=0)])
                yield f"{fault} ({what} {listing(names, 3)}). Its formula was used all the same."

    def _antenna_db(self, chosen: Bools, times_s: Floats) -> Floats:
        """The transmitters' gains, as (times, paths); 0 with no sector antenna."""
        (azimuth, tilt), antenna = self._boresight_deg[chosen].T, self._antenna[chosen]
        gain_db = np.zeros((1 if np.isnan(azimuth).all() else len(times_s), len(azimuth)))
        for number, pattern in enumerate(ANTENNAS.values()):
            if (has := (antenna == number) & ~np.isnan(azimuth)).any():
                paths = np.flatnonzero(chosen)[has]
                east, north = (self._apart_m[paths, i] + self._velocity_mps[paths, i] * times_s for i in (0, 1))
                down = np.degrees(np.arctan2(self._drop_m[paths], np.hypot(east, north)))
                gain_db[:, has] = pattern(np.degrees(np.arctan2(east, north)) - azimuth[has], down - tilt[has])
        return gain_db

    def _by_model(self, among: Bools) -> Iterator[tuple[str, Bools]]:
        return (
            (list(MODELS)[at], among & (self._model == at)) for at in np.flatnonzero(np.bincount(self._model[among]))
        )

    def _select(self, chosen: Bools, times_s: Floats | None = None) -> Path:
        path = Path._make(field[chosen] for field in self._path)
        if times_s is None:
            return path
        east, north = (self._apart_m[chosen, i] + self._velocity_mps[chosen, i] * times_s for i in (0, 1))
        return path._replace(
            ground_m=np.maximum(np.sqrt(east * east + north * north), np.minimum(path.ground_m, _CLOSEST_M))
        )


def own_paths(links: Sequence[Link], seed: int) -> Geometry:
    indices = np.arange(len(links))
    return Geometry(links, indices, indices, seed)


def plane_m(links: Sequence[Link]) -> Floats:
    """Both ends of each link, east and north, on one map. NaN for a link that is not on it.

    If any position is in degrees, the map is of those, about their middle.
    """
    in_degrees = any(link.tx_lat is not None for link in links)
    ends = np.array(
        [link.ends if link.ends and (link.tx_lat is not None) == in_degrees else [np.nan] * 4 for link in links]
    )
    if not in_degrees:
        return ends
    points = ends.reshape(-1, 2)
    return earth.apart_m(earth.middle(points[~np.isnan(points[:, 0])]), points).reshape(-1, 4)
