"""What is assumed of the users of a network, where there is no list of them."""

from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from netalloc.model.schema import Column, FieldError, Model
from netalloc.model.user import FILE_BITS

MOST_USERS = 100_000
BUSIEST = 0.8  # the load above which a cell's users get lower targets in a run
_USERS_A_CELL = 10 / 3  # ten for a site of three sectors and one band
Walls = Literal["tr36873", "low-loss", "high-loss", "mixed"]


class Environment(NamedTuple):
    model: str
    spacing_m: float  # between masts, as 3GPP evaluates it
    height_m: float
    tilt_deg: float
    indoor_share: float
    walls: Walls
    floors: tuple[int, int]  # the fewest and the most of a building


ENVIRONMENTS = {
    "urban": Environment("uma", 500.0, 25.0, 12.0, 0.8, "tr36873", (4, 8)),
    "suburban": Environment("sma", 1299.0, 35.0, 6.0, 0.8, "tr36873", (1, 1)),
    "rural": Environment("rma", 1732.0, 35.0, 6.0, 0.5, "low-loss", (1, 1)),
}


class Area(Model):
    """The users around some cells, and their traffic in the busy hour. docs/city.md says how they are placed."""

    # fmt: off
    environment: Annotated[
        Literal["urban", "suburban", "rural"], Column("choice", "path loss, buildings, and the next two")
    ] = "urban"
    indoor_share: Annotated[
        float | None, Field(ge=0, le=1), Column("share", "of the users", "80%; rural 50%")
    ] = None
    walls: Annotated[
        Walls | None, Column("choice", "`mixed` is half of each of the last two", default="`tr36873`; rural `low-loss`")
    ] = None
    users: Annotated[
        int | None, Field(ge=1, le=MOST_USERS), Column("count", "in a run", default="10 for every 3 cells")
    ] = None
    load: Annotated[float, Field(gt=0), Column("share", "the cells' mean, in the busy hour at full power")] = 0.3
    throughput_bps: Annotated[
        float | None, Field(gt=0, le=1e15), Column("rate", "in place of `load`: the whole network's busy-hour traffic")
    ] = None
    traffic: Annotated[
        Literal["steady", "files", "full-buffer"], Column("choice", "`full-buffer` has targets, and no arrivals")
    ] = "steady"
    file_bits: Annotated[float, Field(ge=1, le=1e12), Column("size", "size of a file")] = FILE_BITS
    max_delay_s: Annotated[
        float | None, Field(gt=0, le=1e3), Column("time", "the longest wait", default="100 ms; for files 3 s")
    ] = None
    mimo_layers: Annotated[int, Field(ge=1, le=16), Column("count", "at most; a cell needs a chain for each")] = 2
    noise_figure_db: Annotated[float, Field(ge=0, le=100), Column("db", "of a user's receiver")] = 7.0
    seed: Annotated[int, Field(ge=0, lt=2**53), Column("count", "of the users' places, and of the shadowing")] = 0
    # fmt: on

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.load >= BUSIEST:
            hint = f" For {self.load:g}%, give {self.load / 100:g}." if 1 <= self.load < 100 * BUSIEST else ""
            raise FieldError("load", f"is a share of a cell's time, below {BUSIEST:g}, and not {self.load:g}.{hint}")
        if self.max_delay_s and self.traffic == "full-buffer":
            raise FieldError("max_delay_s", "is for traffic that arrives. Choose steady or files.")
        return self

    @property
    def surroundings(self) -> Environment:
        """Its environment, with its own share indoors and its own walls."""
        usual = ENVIRONMENTS[self.environment]
        share = usual.indoor_share if self.indoor_share is None else self.indoor_share
        return usual._replace(indoor_share=share, walls=self.walls or usual.walls)

    def user_count(self, cells: int) -> int:
        """`users`, or its default for so many cells."""
        return self.users or min(round(_USERS_A_CELL * cells), MOST_USERS)
