"""A link: a user with its cell and its site in one row, and so every column of a scenario table."""

import math
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from netalloc.model import earth
from netalloc.model.equipment import Radio
from netalloc.model.fields import MOST_BANDS, Coordinate, Height, Name, Speed
from netalloc.model.schema import Column, FieldError
from netalloc.model.user import Receiver
from netalloc.radio.pathloss import LIGHT_M_S, MODELS

DEFAULT_FREQUENCY_HZ = 3.5e9
POSITION = ("tx_x_m", "tx_y_m", "rx_x_m", "rx_y_m")
DEGREES = ("tx_lat", "tx_lon", "rx_lat", "rx_lon")
_FAR_M = 200e3  # from which a link is checked for a swapped end


@lru_cache(maxsize=2**17)
def _apart_m(ends: tuple[float, ...]) -> list[float]:
    return list(earth.apart_m(ends[:2], ends[2:]).tolist())


class OnCell(Receiver):
    """What a link says of the cell that serves it."""

    # fmt: off
    bandwidth_hz: Annotated[
        float, Field(ge=1e-3, le=1e13), Column("frequency", "bandwidth", plausible=(100, 2e10))
    ] = 1e6
    max_power_w: Annotated[
        float,
        Field(ge=1e-15, le=1e7),
        Column(
            "power", "peak radiated power",
            plausible=(1e-7, 1e3),
        ),
    ] = 0.2
    site: Annotated[
        Name,
        Column(
            "text", "links with one label share a transmitter",
            "own site",
        ),
    ] = None
    shared_carrier: Annotated[
        Name, Column("text", "links of a site with one label are scheduled on one carrier", default="own spectrum")
    ] = None
    bands: Annotated[
        int | None,
        Field(ge=1, le=MOST_BANDS),
        Column("count", "independently fading bands", "1"),
    ] = None
    frequency_hz: Annotated[
        float | None,
        Field(ge=1e3, le=1e13),
        Column("frequency", "carrier", "3.5 GHz", (1e6, 3e11)),
    ] = None
    channel: Annotated[
        Name, Column("text", "links with one label share spectrum and interfere", default="no interference")
    ] = None
    tx_x_m: Annotated[Coordinate, Column("length", "transmitter position, east")] = None
    tx_y_m: Annotated[Coordinate, Column("length", "transmitter position, north")] = None
    tx_lat: Annotated[float | None, Column("angle", "in place of those: transmitter latitude")] = None
    tx_lon: Annotated[float | None, Column("angle", "transmitter longitude")] = None
    tx_point: Annotated[
        str | None, Column("text", "both in one cell, such as `48.85, 2.35`")
    ] = None
    rx_point: Annotated[str | None, Column("text", "the same for the receiver")] = None
    tx_azimuth_deg: Annotated[
        float | None,
        Field(ge=-360, le=360),
        Column("angle", "where a sector antenna points, clockwise from north", "no antenna gain"),
    ] = None
    tx_antenna: Annotated[
        Literal["element", "sector", "array"] | None, Column("choice", "its pattern", default="`element`")
    ] = None
    tx_tilt_deg: Annotated[
        float | None, Field(ge=-90, le=90), Column("angle", "how far it points down", "none")
    ] = None
    tx_height_m: Annotated[Height, Column("length", "transmitter height", default="the model's")] = None
    tx_vx_mps: Annotated[Speed, Column("speed", "transmitter velocity, east")] = 0.0
    tx_vy_mps: Annotated[Speed, Column("speed", "transmitter velocity, north")] = 0.0
    # fmt: on


class Link(Radio, OnCell):
    """A transmitter and its receiver. Each field's name ends in its unit, and `netalloc columns` describes them."""

    @model_validator(mode="before")
    @classmethod
    def _split_points(cls, fields: Any) -> Any:
        """A point in one cell becomes its latitude and longitude."""
        for end in ("tx", "rx") if isinstance(fields, dict) else ():
            if (text := fields.get(point := f"{end}_point")) is None:
                continue
            if any(fields.get(f"{end}_{axis}") is not None for axis in ("lat", "lon")):
                raise FieldError(point, f"is given beside {end}_lat or {end}_lon. Keep one.")
            try:
                lat, lon = earth.parse_point(str(text))
            except ValueError as error:
                raise FieldError(point, str(error)) from None
            fields = fields | {point: None, f"{end}_lat": lat, f"{end}_lon": lon}
        return fields

    @model_validator(mode="after")
    def _check_degrees(self) -> Self:
        missing = [name for name in DEGREES if getattr(self, name) is None]
        if 0 < len(missing) < 4:
            raise FieldError(missing[0], f"is missing. A position in degrees needs all of {', '.join(DEGREES)}.")
        if not missing:
            tx, rx = self.ends[:2], self.ends[2:]
            if self.tx_x_m is not None:
                raise FieldError("tx_lat", "is given beside tx_x_m. Keep the positions in degrees or those in metres.")
            for field, end in (("tx_lat", tx), ("rx_lat", rx)):
                if why := earth.fault(*end):
                    raise FieldError(field, why)
            far_m = math.hypot(*self.position[2:])
            if far_m > _FAR_M and math.hypot(*earth.apart_m(tx, rx[::-1])) < _FAR_M:
                raise FieldError(
                    "rx_lat", f"the ends are {far_m / 1e3:,.0f} km apart. Are one's latitude and longitude swapped?"
                )
        if self.tx_azimuth_deg is None and (self.tx_antenna or self.tx_tilt_deg):
            raise FieldError("tx_azimuth_deg", "is missing. An antenna needs a direction.")
        if self.tx_azimuth_deg is not None and self.ends is None:
            raise FieldError("tx_azimuth_deg", "needs the positions of both ends, in metres or in degrees.")
        return self

    @model_validator(mode="after")
    def _check_bands(self) -> Self:
        if self.band_gains_db and self.bands not in (None, len(self.band_gains_db)):
            raise FieldError(
                "bands",
                f"is {self.bands}, but band_gains_db lists {len(self.band_gains_db)}. Make them agree.",
            )
        return self

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        missing = [name for name in POSITION if getattr(self, name) is None]
        if 0 < len(missing) < 4:
            raise FieldError(missing[0], f"is missing. A position needs all of {', '.join(POSITION)}.")
        for field in ("shadowing_seed", "wall_model", "nearest_masts"):
            if vars(self)[field] is not None and (self.ends is None or self.trace):
                raise FieldError(field, "needs the positions of both ends, in metres or in degrees, and no trace.")
        if self.position is None:
            if self.path_loss_db is None and self.trace is None and self.gains is None:
                raise FieldError("path_loss_db", "is missing. Give it, or distance_m, positions or a trace.")
            if self.moves:
                raise FieldError("distance_m", "is missing. A link that moves needs it, or positions.")
            if self.shadowing:
                raise FieldError("shadowing", "needs a distance. Give shadowing_sigma_db instead.")
            return self
        if self.gains:
            raise FieldError("gains", "is given beside a distance or positions. Keep one.")
        apart_m = math.dist(self.position[:2], self.position[2:])
        if apart_m == 0:
            raise FieldError("rx_x_m", "puts the receiver at zero distance from its transmitter. Move one.")
        if self.distance_m and not math.isclose(self.distance_m, apart_m, rel_tol=0.01, abs_tol=1):
            raise FieldError("distance_m", f"disagrees with the positions, {apart_m:,.1f} m apart. Drop one.")
        if self.shadowing and self.shadowing_sigma_db is None and not MODELS[self.model].sigma_db:
            raise FieldError("shadowing_sigma_db", f"is missing. {self.model} has no spread of its own.")
        return self

    @property
    def emitter(self) -> str:
        """The name of what others hear when it sends: its carrier, or else itself."""
        return f"{self.site or self.name}\n{self.shared_carrier}" if self.shared_carrier else self.name

    @property
    def band_count(self) -> int:
        """The number of bands, as given or as `band_gains_db` implies."""
        return len(self.band_gains_db) if self.band_gains_db else self.bands or 1

    @property
    def carrier_hz(self) -> float:
        """`frequency_hz`, or its default."""
        return self.frequency_hz or DEFAULT_FREQUENCY_HZ

    @property
    def position(self) -> Any:
        """In metres, the transmitter's east and north and then the receiver's; or None.

        A bare distance puts the receiver due east, and with degrees the transmitter is the origin.
        """
        if self.tx_lat is not None:
            return 0.0, 0.0, *_apart_m(self.ends)
        if self.tx_x_m is not None:
            return self.tx_x_m, self.tx_y_m, self.rx_x_m, self.rx_y_m
        return (0.0, 0.0, self.distance_m, 0.0) if self.distance_m else None

    @property
    def ends(self) -> Any:
        """The four coordinates as they were given, in metres or in degrees; or None."""
        if self.tx_lat is not None:
            return self.tx_lat, self.tx_lon, self.rx_lat, self.rx_lon
        return None if self.tx_x_m is None else (self.tx_x_m, self.tx_y_m, self.rx_x_m, self.rx_y_m)

    @property
    def velocity(self) -> tuple[float, float, float, float]:
        """In m/s: the transmitter's east and north, then the receiver's."""
        return self.tx_vx_mps, self.tx_vy_mps, self.rx_vx_mps, self.rx_vy_mps

    @property
    def is_shadowed(self) -> bool:
        """Whether its mean loss is drawn at random."""
        return bool(
            self.shadowing
            or self.shadowing_sigma_db
            or self.wall_model
            or (self.position and self.los is None and MODELS[self.model].sigma_db)
        )

    @property
    def moves(self) -> bool:
        """Whether either end has a speed."""
        return any(self.velocity)

    @property
    def doppler(self) -> float | None:
        """The Doppler shift in hertz: as given, or that of the faster end."""
        if self.doppler_hz is not None or not self.moves:
            return self.doppler_hz
        return max(math.hypot(*self.velocity[:2]), math.hypot(*self.velocity[2:])) * self.carrier_hz / LIGHT_M_S

    @property
    def heights_m(self) -> tuple[float, float]:
        """Of transmitter and receiver. A missing height takes the role that the other leaves free."""
        model, tx, rx = MODELS[self.model], self.tx_height_m, self.rx_height_m

        def opposite(height_m: float) -> float:
            return model.ue_m if height_m**2 > model.bs_m * model.ue_m else model.bs_m

        tx = tx or (opposite(rx) if rx else model.bs_m)
        return tx, rx or opposite(tx)
