"""One link, and with it every column of a scenario table."""

import math
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from netalloc.model import earth
from netalloc.model.schema import Column, FieldError, Model
from netalloc.model.series import ChannelHistory, Profile, Trace
from netalloc.model.site_type import SiteType
from netalloc.radio.pathloss import LIGHT_M_S, MODELS
from netalloc.radio.rate import RATE_MODELS

MOST_BANDS = 1024
DEFAULT_MODEL, DEFAULT_FREQUENCY_HZ = "uma", 3.5e9
DEFAULT_MAX_LOSS = 0.01
ON_TIME = 0.95  # the share of its bits that must meet a link's max_delay_s
POSITION = ("tx_x_m", "tx_y_m", "rx_x_m", "rx_y_m")
DEGREES = ("tx_lat", "tx_lon", "rx_lat", "rx_lon")
_FAR_M = 200e3  # from which a link is checked for a swapped end


@lru_cache(maxsize=2**17)
def _apart_m(ends: tuple[float, ...]) -> list[float]:
    return list(earth.apart_m(ends[:2], ends[2:]).tolist())


def _zero_or_sizeable(value: float | None) -> float | None:
    if value and value < 1e-18:
        raise ValueError(f"must be 0 or at least 1e-18, not {value}.")
    return value


Name = Annotated[str | None, Field(min_length=1, max_length=1000, coerce_numbers_to_str=True)]
Power = Annotated[float | None, Field(ge=0, le=1e7), AfterValidator(_zero_or_sizeable)]
Rate = Annotated[float | None, Field(ge=0, le=1e15), AfterValidator(_zero_or_sizeable)]
Coordinate = Annotated[float | None, Field(ge=-1e9, le=1e9)]
Height = Annotated[float | None, Field(gt=0, le=1e8)]
Speed = Annotated[float, Field(ge=-1e5, le=1e5)]


class Link(Model):
    """A transmitter and its receiver. Each field's name ends in its unit, and `netalloc columns` describes them.

    `demand` is a profile that multiplies the arrival rate.
    """

    # fmt: off
    link: Annotated[
        Name, Column("text", "name", ("name", "link_name", "link_id", "id", "user", "ue"), "numbered")
    ] = None
    path_loss_db: Annotated[
        float | None,
        Field(ge=0, le=400),
        Column(
            "db", "mean loss, antenna gains included", ("pl", "loss", "attenuation", "coupling_loss"),
            "from geometry", (20, 220),
        ),
    ] = None
    bandwidth_hz: Annotated[
        float, Field(ge=1e-3, le=1e13), Column("frequency", "bandwidth", ("bw",), plausible=(100, 2e10))
    ] = 1e6
    target_bps: Annotated[
        Rate,
        Column(
            "rate", "least long-run throughput; with `traffic`, the mean arrival rate",
            ("target_rate", "target_throughput", "throughput_target", "rate_target", "throughput", "rate",
             "min_rate", "min_throughput", "required_rate", "required_throughput", "data_rate", "bitrate"),
        ),
    ] = None
    max_power_w: Annotated[
        float,
        Field(ge=1e-15, le=1e7),
        Column(
            "power", "peak radiated power",
            ("peak_power", "pmax", "power_max", "maximum_power", "max_tx_power", "tx_power", "power"),
            plausible=(1e-7, 1e3),
        ),
    ] = 0.2
    budget_w: Annotated[
        Power,
        Column("power", "most long-run radiated power", ("power_budget", "link_budget", "avg_power_limit")),
    ] = None
    site: Annotated[
        Name,
        Column(
            "text", "links with one label share a transmitter", ("site_name", "site_id", "cell", "base_station"),
            "own site",
        ),
    ] = None
    site_budget_w: Annotated[
        Power, Column("power", "the site's joint long-run budget", ("site_power_budget", "cell_budget"))
    ] = None
    shared_carrier: Annotated[
        Name, Column("text", "links of a site with one label take turns on one carrier", default="own spectrum")
    ] = None
    noise_figure_db: Annotated[
        float, Field(ge=0, le=100), Column("db", "receiver noise figure", ("nf",), plausible=(0, 30))
    ] = 7.0

    fading: Annotated[
        Literal["rayleigh", "rician", "nakagami", "none"] | None,
        Column("choice", "fading law", ("fading_model", "fading_type"), "`rayleigh`; `none` with a trace"),
    ] = None
    k_factor_db: Annotated[
        float | None, Field(ge=-60, le=60), Column("ratio", "Rician K factor", ("rician_k", "rice_factor"))
    ] = None
    nakagami_m: Annotated[float | None, Field(ge=0.5, le=1e6), Column("number", "Nakagami shape")] = None
    doppler_hz: Annotated[
        float | None,
        Field(ge=0, le=1e7),
        Column(
            "frequency", "largest Doppler shift; correlates fading in time", ("doppler_shift", "max_doppler"),
            "from the speed, else i.i.d.",
        ),
    ] = None
    bands: Annotated[
        int | None,
        Field(ge=1, le=MOST_BANDS),
        Column("count", "independently fading bands", ("subbands", "num_bands", "n_bands"), "1"),
    ] = None
    band_gains_db: Annotated[
        tuple[Annotated[float, Field(ge=-200, le=100)], ...] | None,
        Field(min_length=1, max_length=MOST_BANDS),
        Column("db list", "each band's offset, such as `0|-5|-10`", ("band_offsets",), "zeros"),
    ] = None

    distance_m: Annotated[
        float | None, Field(gt=0, le=1e9), Column("length", "ground distance", ("dist", "range"))
    ] = None
    tx_x_m: Annotated[Coordinate, Column("length", "transmitter position, east")] = None
    tx_y_m: Annotated[Coordinate, Column("length", "transmitter position, north")] = None
    rx_x_m: Annotated[Coordinate, Column("length", "receiver position, east")] = None
    rx_y_m: Annotated[Coordinate, Column("length", "receiver position, north")] = None
    tx_lat: Annotated[float | None, Column("angle", "in place of those: transmitter latitude", ("tx_latitude",))] = None
    tx_lon: Annotated[float | None, Column("angle", "transmitter longitude", ("tx_longitude", "tx_lng"))] = None
    rx_lat: Annotated[float | None, Column("angle", "receiver latitude", ("rx_latitude",))] = None
    rx_lon: Annotated[float | None, Column("angle", "receiver longitude", ("rx_longitude", "rx_lng"))] = None
    tx_point: Annotated[
        str | None, Column("text", "both in one cell, such as `48.85, 2.35`", ("tx_position", "tx_location"))
    ] = None
    rx_point: Annotated[str | None, Column("text", "the same for the receiver", ("rx_position", "rx_location"))] = None
    tx_azimuth_deg: Annotated[
        float | None,
        Field(ge=-360, le=360),
        Column("angle", "where a sector antenna points, clockwise from north", ("azimuth",), "no antenna gain"),
    ] = None
    tx_antenna: Annotated[
        Literal["element", "sector"] | None, Column("choice", "its pattern", default="`element`")
    ] = None
    tx_tilt_deg: Annotated[
        float | None, Field(ge=-90, le=90), Column("angle", "how far it points down", ("downtilt",), "0")
    ] = None
    tx_height_m: Annotated[Height, Column("length", "transmitter height", default="the model's")] = None
    rx_height_m: Annotated[Height, Column("length", "receiver height", default="the model's")] = None
    path_loss_model: Annotated[
        Literal["free-space", "log-distance", "uma", "umi", "rma", "inh"] | None,
        Column("choice", "path loss model", ("propagation_model", "model"), f"`{DEFAULT_MODEL}`"),
    ] = None
    frequency_hz: Annotated[
        float | None,
        Field(ge=1e3, le=1e13),
        Column("frequency", "carrier", ("freq", "carrier", "carrier_frequency", "fc"), "3.5 GHz", (1e6, 3e11)),
    ] = None
    los: Annotated[
        bool | None, Column("flag", "line of sight: `true`, `false` or `random`", ("line_of_sight",), "`random`")
    ] = None
    path_loss_exponent: Annotated[
        float, Field(ge=1, le=10), Column("number", "exponent of `log-distance`", ("exponent",))
    ] = 3.0
    shadowing: Annotated[
        bool, Column("flag", "draw log-normal shadowing with the TR 38.901 model's spread")
    ] = False
    shadowing_sigma_db: Annotated[
        float | None,
        Field(ge=0, le=30),
        Column("db", "draw shadowing with this spread", ("shadowing_db", "shadow_sigma", "shadowing_std")),
    ] = None
    tx_vx_mps: Annotated[Speed, Column("speed", "transmitter velocity, east")] = 0.0
    tx_vy_mps: Annotated[Speed, Column("speed", "transmitter velocity, north")] = 0.0
    rx_vx_mps: Annotated[
        Speed,
        Column("speed", "receiver velocity, east; with `distance_m`, away from the transmitter", ("vx",)),
    ] = 0.0
    rx_vy_mps: Annotated[Speed, Column("speed", "receiver velocity, north", ("vy",))] = 0.0
    channel: Annotated[
        Name, Column("text", "links with one label share spectrum and interfere", default="no interference")
    ] = None
    faded_interferers: Annotated[
        int | None,
        Field(ge=1, le=100_000),
        Column("count", "the strongest so many fade, and the rest count by their mean", default="all"),
    ] = None

    rate_model: Annotated[
        Literal["shannon", "lte-downlink", "lte-uplink"], Column("choice", "preset for the next two")
    ] = "shannon"
    rate_factor: Annotated[
        float | None, Field(ge=1e-3, le=1), Column("number", "share of the Shannon rate", default="the preset's")
    ] = None
    rate_cap_bps_hz: Annotated[
        float | None, Field(ge=1e-3, le=100), Column("efficiency", "most bit/s/Hz", default="the preset's")
    ] = None
    site_type: Annotated[
        Literal["macro", "rrh", "micro", "pico", "femto", "nr-cat1", "nr-cat2"] | SiteType | None,
        Column("choice", "a type of your own, or a preset, for the next five"),
    ] = None
    site_chains: Annotated[
        int | None,
        Field(ge=1, le=10_000),
        Column("count", "transceiver chains that the preset charges for", ("chains",), "the preset's"),
    ] = None
    site_static_w: Annotated[
        Power, Column("power", "what the site draws when awake and silent", ("static_power",), "the preset's, else 0")
    ] = None
    site_sleep_w: Annotated[
        Power,
        Column(
            "power", "what it draws in the idle part of a slot", ("sleep_power",), "the preset's, else `site_static_w`"
        ),
    ] = None
    site_slope: Annotated[
        float | None,
        Field(ge=1, le=1e6),
        Column("number", "watts drawn for each watt radiated", ("power_slope",), "the preset's, else 1"),
    ] = None
    max_sleep_s: Annotated[
        float | None,
        Field(ge=0, le=1e9),
        Column("time", "the site's longest sleep", default="160 ms for NR, else none"),
    ] = None

    traffic: Annotated[
        Literal["poisson", "steady"] | None,
        Column("choice", "arrivals that feed a backlog", ("arrivals",), "always data to send"),
    ] = None
    packet_bits: Annotated[
        float, Field(ge=1, le=1e12), Column("size", "size of a Poisson arrival", ("packet_size",))
    ] = 12_000.0
    buffer_bits: Annotated[
        float | None, Field(ge=0, le=1e18), Column("size", "most backlog", ("buffer_size",), "unlimited")
    ] = None
    max_loss: Annotated[
        float | None,
        Field(ge=0, le=1),
        Column("share", "most of the arrivals that may be dropped or left queued", default=f"{DEFAULT_MAX_LOSS:g}"),
    ] = None
    max_delay_s: Annotated[
        float | None,
        Field(gt=0, le=1e9),
        Column("time", f"the longest that {ON_TIME:.0%} of the arrivals may wait", ("delay_budget", "max_latency")),
    ] = None
    demand: Profile | None = None
    trace: Annotated[Trace | None, Column("file", "a trace file to replay as the channel", ("trace_file",))] = None
    history: Annotated[
        ChannelHistory | None, Column("file", "a trace file of earlier measurements", ("history_file",))
    ] = None
    # fmt: on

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
    def _check_radio(self) -> Self:
        for law, field in (("rician", "k_factor_db"), ("nakagami", "nakagami_m")):
            if self.fading == law and getattr(self, field) is None:
                raise FieldError(field, f"is missing. {law.title()} fading needs it.")
            if self.fading is None and getattr(self, field) is not None:
                raise FieldError("fading", f"is missing, though {field} is given. Set it to {law}.")
        if self.band_gains_db and self.bands not in (None, len(self.band_gains_db)):
            raise FieldError(
                "bands",
                f"is {self.bands}, but band_gains_db lists {len(self.band_gains_db)}. Make them agree.",
            )
        if self.traffic and self.target_bps is None:
            raise FieldError("target_bps", "is missing. With traffic it is the mean arrival rate.")
        if not self.traffic and (self.demand or self.buffer_bits is not None or self.max_loss is not None):
            raise FieldError("traffic", "is missing. A buffer, a max_loss or a demand profile needs poisson or steady.")
        if not self.traffic and self.max_delay_s:
            raise FieldError("traffic", "is missing. Only bits that arrive can wait: give poisson or steady.")
        if self.demand and self.demand.values.min() < 0:
            raise FieldError("demand", f"must not be negative, as {self.demand.values.min():g} is.")
        return self

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        missing = [name for name in POSITION if getattr(self, name) is None]
        if 0 < len(missing) < 4:
            raise FieldError(missing[0], f"is missing. A position needs all of {', '.join(POSITION)}.")
        if self.position is None:
            if self.path_loss_db is None and self.trace is None:
                raise FieldError("path_loss_db", "is missing. Give it, or distance_m, positions or a trace.")
            if self.moves:
                raise FieldError("distance_m", "is missing. A link that moves needs it, or positions.")
            if self.shadowing:
                raise FieldError("shadowing", "needs a distance. Give shadowing_sigma_db instead.")
            return self
        apart_m = math.dist(self.position[:2], self.position[2:])
        if apart_m == 0:
            raise FieldError("rx_x_m", "puts the receiver at zero distance from its transmitter. Move one.")
        if self.distance_m and not math.isclose(self.distance_m, apart_m, rel_tol=0.01, abs_tol=1):
            raise FieldError("distance_m", f"disagrees with the positions, {apart_m:,.1f} m apart. Drop one.")
        if self.shadowing and self.shadowing_sigma_db is None and not MODELS[self.model].sigma_db:
            raise FieldError("shadowing_sigma_db", f"is missing. {self.model} has no spread of its own.")
        return self

    @property
    def name(self) -> str:
        """Its `link`, which a scenario fills in with its number if there is none."""
        return self.link or ""

    @property
    def emitter(self) -> str:
        """The name of what others hear when it sends: its carrier, or else itself."""
        return f"{self.site or self.name}\n{self.shared_carrier}" if self.shared_carrier else self.name

    @property
    def band_count(self) -> int:
        """The number of bands, as given or as `band_gains_db` implies."""
        return len(self.band_gains_db) if self.band_gains_db else self.bands or 1

    @property
    def loss_allowed(self) -> float:
        """The share of its arrivals that may go undelivered."""
        return 0.0 if not self.traffic else DEFAULT_MAX_LOSS if self.max_loss is None else self.max_loss

    @property
    def fading_law(self) -> str:
        """`fading`, or its default."""
        return self.fading or ("none" if self.trace else "rayleigh")

    @property
    def fading_shape(self) -> float | None:
        """The Rician K factor in dB, or Nakagami's m; None for the other laws."""
        return {"rician": self.k_factor_db, "nakagami": self.nakagami_m}.get(self.fading_law)

    @property
    def model(self) -> str:
        """`path_loss_model`, or its default."""
        return self.path_loss_model or DEFAULT_MODEL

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

    @property
    def rate_shape(self) -> tuple[float, float]:
        """The rate model's factor, and its cap in bit/s/Hz."""
        factor, cap = RATE_MODELS[self.rate_model]
        return self.rate_factor or factor, self.rate_cap_bps_hz or cap
