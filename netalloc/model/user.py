"""A user: a receiver, the channel that it sees, and the service that it needs."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from netalloc.model.fields import MOST_BANDS, Coordinate, Height, Name, Power, Rate, Speed
from netalloc.model.schema import Column, FieldError, Model
from netalloc.model.series import ChannelHistory, Gains, Profile, Trace
from netalloc.radio.rate import RATE_MODELS

DEFAULT_MODEL = "uma"
DEFAULT_MAX_LOSS = 0.01
FILE_BITS = 4e6  # 0.5 MB, as in the FTP models of 3GPP TR 36.814
ON_TIME = 0.95  # the share of its bits that must meet a link's max_delay_s


class Receiver(Model):
    """The fields of a user that do not depend on who serves it. Each name ends in its unit.

    `demand` is a profile that multiplies the arrival rate. `gains` takes the place of a path loss or positions.
    """

    # fmt: off
    link: Annotated[
        Name, Column("text", "name", "numbered")
    ] = None
    path_loss_db: Annotated[
        float | None,
        Field(ge=0, le=400),
        Column(
            "db", "mean loss, antenna gains included",
            "from geometry", (20, 220),
        ),
    ] = None
    target_bps: Annotated[
        Rate,
        Column(
            "rate", "least long-run throughput; with `traffic`, the mean arrival rate",
        ),
    ] = None
    budget_w: Annotated[
        Power,
        Column("power", "most long-run radiated power"),
    ] = None
    noise_figure_db: Annotated[
        float, Field(ge=0, le=100), Column("db", "receiver noise figure", plausible=(0, 30))
    ] = 7.0

    noise_w: Annotated[
        float | None,
        Field(ge=1e-30, le=1e12),
        Column("power", "receiver noise over the whole bandwidth", default="from the noise figure"),
    ] = None
    fading: Annotated[
        Literal["rayleigh", "rician", "nakagami", "uniform", "none"] | None,
        Column("choice", "fading law", "`rayleigh`; `none` with a trace"),
    ] = None
    k_factor_db: Annotated[
        float | None, Field(ge=-60, le=60), Column("ratio", "Rician K factor")
    ] = None
    nakagami_m: Annotated[float | None, Field(ge=0.5, le=1e6), Column("number", "Nakagami shape")] = None
    doppler_hz: Annotated[
        float | None,
        Field(ge=0, le=1e7),
        Column(
            "frequency", "largest Doppler shift; correlates fading in time",
            "from the speed, else i.i.d.",
        ),
    ] = None
    band_gains_db: Annotated[
        tuple[Annotated[float, Field(ge=-200, le=100)], ...] | None,
        Field(min_length=1, max_length=MOST_BANDS),
        Column("db list", "each band's offset, such as `0|-5|-10`", "zeros"),
    ] = None

    distance_m: Annotated[
        float | None, Field(gt=0, le=1e9), Column("length", "ground distance")
    ] = None
    rx_x_m: Annotated[Coordinate, Column("length", "receiver position, east")] = None
    rx_y_m: Annotated[Coordinate, Column("length", "receiver position, north")] = None
    rx_lat: Annotated[float | None, Column("angle", "receiver latitude")] = None
    rx_lon: Annotated[float | None, Column("angle", "receiver longitude")] = None
    rx_height_m: Annotated[Height, Column("length", "receiver height", default="the model's")] = None
    path_loss_model: Annotated[
        Literal["free-space", "log-distance", "uma", "umi", "sma", "rma", "inh"] | None,
        Column("choice", "path loss model", f"`{DEFAULT_MODEL}`"),
    ] = None
    los: Annotated[
        bool | None, Column("flag", "line of sight: `true`, `false` or `random`", "`random`")
    ] = None
    path_loss_exponent: Annotated[
        float, Field(ge=1, le=10), Column("number", "exponent of `log-distance`")
    ] = 3.0
    shadowing: Annotated[
        bool, Column("flag", "draw log-normal shadowing with the TR 38.901 model's spread")
    ] = False
    shadowing_sigma_db: Annotated[
        float | None,
        Field(ge=0, le=30),
        Column("db", "draw shadowing with this spread"),
    ] = None
    shadowing_seed: Annotated[
        int | None,
        Field(ge=0, lt=2**53),
        Column("count", "draw line of sight and shadowing by this, once for its place and a mast", default="the run's"),
    ] = None
    wall_model: Annotated[
        Literal["tr36873", "low-loss", "high-loss"] | None, Column("choice", "its building", default="outdoors")
    ] = None
    rx_vx_mps: Annotated[
        Speed,
        Column("speed", "receiver velocity, east; with `distance_m`, away from the transmitter"),
    ] = 0.0
    rx_vy_mps: Annotated[Speed, Column("speed", "receiver velocity, north")] = 0.0
    faded_interferers: Annotated[
        int | None,
        Field(ge=1, le=100_000),
        Column("count", "the strongest so many fade, and the rest count by their mean", default="all"),
    ] = None
    nearest_masts: Annotated[
        int | None, Field(ge=1, le=1000), Column("count", "it hears the cells of only so many", default="all")
    ] = None

    rate_model: Annotated[
        Literal["shannon", "lte-downlink", "lte-uplink", "nr-downlink"], Column("choice", "preset for the next three")
    ] = "shannon"
    rate_factor: Annotated[
        float | None, Field(ge=1e-3, le=1), Column("number", "share of the Shannon rate", default="the preset's")
    ] = None
    rate_cap_bps_hz: Annotated[
        float | None, Field(ge=1e-3, le=100), Column("efficiency", "most bit/s/Hz a layer", default="the preset's")
    ] = None
    rate_overhead: Annotated[
        float | None, Field(ge=0, le=0.99), Column("share", "of the carrier, with no data", default="the preset's")
    ] = None
    mimo_layers: Annotated[int | None, Field(ge=1, le=16), Column("count", "that share its power", default="1")] = None
    traffic: Annotated[
        Literal["poisson", "steady", "files"] | None,
        Column("choice", "arrivals that feed a backlog", "always data to send"),
    ] = None
    packet_bits: Annotated[
        float, Field(ge=1, le=1e12), Column("size", "size of a Poisson arrival")
    ] = 12_000.0
    file_bits: Annotated[float, Field(ge=1, le=1e12), Column("size", "size of a file")] = FILE_BITS
    buffer_bits: Annotated[
        float | None, Field(ge=0, le=1e18), Column("size", "most backlog", "unlimited")
    ] = None
    max_loss: Annotated[
        float | None,
        Field(ge=0, le=1),
        Column("share", "most of the arrivals that may be dropped or left queued", default=f"{DEFAULT_MAX_LOSS:g}"),
    ] = None
    max_delay_s: Annotated[
        float | None,
        Field(gt=0, le=1e9),
        Column("time", f"the longest that {ON_TIME:.0%} of the arrivals may wait"),
    ] = None
    demand: Profile | None = None
    trace: Annotated[Trace | None, Column("file", "a trace file to replay as the channel")] = None
    history: Annotated[
        ChannelHistory | None, Column("file", "a trace file of earlier measurements")
    ] = None
    gains: Gains | None = None
    # fmt: on

    @model_validator(mode="after")
    def _check_radio(self) -> Self:
        for law, field in (("rician", "k_factor_db"), ("nakagami", "nakagami_m")):
            if self.fading == law and getattr(self, field) is None:
                raise FieldError(field, f"is missing. {law.title()} fading needs it.")
            if self.fading is None and getattr(self, field) is not None:
                raise FieldError("fading", f"is missing, though {field} is given. Set it to {law}.")
        if self.traffic and self.target_bps is None:
            raise FieldError("target_bps", "is missing. With traffic it is the mean arrival rate.")
        if not self.traffic and (self.demand or self.buffer_bits is not None or self.max_loss is not None):
            raise FieldError("traffic", "is missing. A buffer, a max_loss or a demand profile needs poisson or steady.")
        if not self.traffic and self.max_delay_s:
            raise FieldError("traffic", "is missing. Only bits that arrive can wait: give poisson or steady.")
        if self.traffic == "files" and not self.max_delay_s:
            raise FieldError("max_delay_s", "is missing. It says when a file that is under way is overdue.")
        if self.demand and self.demand.values.min() < 0:
            raise FieldError("demand", f"must not be negative, as {self.demand.values.min():g} is.")
        if self.gains and (self.trace or self.path_loss_db is not None):
            raise FieldError("gains", "is given beside a path loss or a trace. Keep one.")
        return self

    @property
    def name(self) -> str:
        """Its `link`, which a scenario fills in with its number if there is none."""
        return self.link or ""

    @property
    def loss_allowed(self) -> float:
        """The share of its arrivals that may go undelivered."""
        return 0.0 if not self.traffic else DEFAULT_MAX_LOSS if self.max_loss is None else self.max_loss

    @property
    def fading_law(self) -> str:
        """`fading`, or its default."""
        return self.fading or ("none" if self.series else "rayleigh")

    @property
    def fading_shape(self) -> float | None:
        """The Rician K factor in dB, or Nakagami's m; None for the other laws."""
        return {"rician": self.k_factor_db, "nakagami": self.nakagami_m}.get(self.fading_law)

    @property
    def model(self) -> str:
        """`path_loss_model`, or its default."""
        return self.path_loss_model or DEFAULT_MODEL

    @property
    def rate_shape(self) -> tuple[float, float]:
        """The rate model's factor, and its cap in bit/s/Hz, over all layers and after the overhead."""
        factor, cap, overhead = RATE_MODELS[self.rate_model]
        scale = (self.mimo_layers or 1) * (1 - (overhead if self.rate_overhead is None else self.rate_overhead))
        return scale * (self.rate_factor or factor), scale * (self.rate_cap_bps_hz or cap)

    @property
    def arrival_bits(self) -> float:
        """The size of one random arrival; 0 without those."""
        return {"poisson": self.packet_bits, "files": self.file_bits}.get(self.traffic or "", 0.0)

    @property
    def series(self) -> Trace | Gains | None:
        """Its trace, or its gains if they change from slot to slot."""
        return self.trace or (self.gains if self.gains and self.gains.values.ndim == 2 else None)


class User(Receiver):
    """A row of the table of users. `link` is its name, and `cell` is the name of the cell that serves it."""

    cell: str
