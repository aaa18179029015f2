"""A cell: one carrier of one sector."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from netalloc.model.equipment import Radio
from netalloc.model.fields import MOST_BANDS, Coordinate, Height, Name, Speed
from netalloc.model.link import Link
from netalloc.model.schema import Column, FieldError

Angle = Annotated[float | None, Field(ge=-360, le=360)]
Label = Annotated[str, Field(min_length=1, max_length=1000, coerce_numbers_to_str=True)]


class Cell(Radio):
    """One carrier of one sector. It may have no user. Its fields are a link's, without their `tx_`."""

    site: Annotated[Label, Column("text", "its site")]
    carrier: Annotated[Label, Column("text", "what tells it from the site's other cells")] = "1"
    shared: Annotated[bool, Column("flag", "users are scheduled on it; else it is one user's own spectrum")] = True
    frequency_hz: Annotated[float | None, Field(ge=1e3, le=1e13), Column("frequency", "centre frequency")] = None
    bandwidth_hz: Annotated[float, Field(ge=1e-3, le=1e13), Column("frequency", "bandwidth")] = 1e6
    bands: Annotated[int | None, Field(ge=1, le=MOST_BANDS), Column("count", "independently fading subbands")] = None
    channel: Annotated[Name, Column("text", "cells with one label share spectrum and interfere")] = None
    max_power_w: Annotated[float, Field(ge=1e-15, le=1e7), Column("power", "peak radiated power")] = 0.2
    x_m: Annotated[Coordinate, Column("length", "position, east")] = None
    y_m: Annotated[Coordinate, Column("length", "position, north")] = None
    lat: Annotated[float | None, Field(ge=-90, le=90), Column("angle", "in place of those: latitude")] = None
    lon: Annotated[float | None, Field(ge=-180, le=360), Column("angle", "longitude")] = None
    height_m: Annotated[Height, Column("length", "antenna height")] = None
    azimuth_deg: Annotated[Angle, Column("angle", "where it points, clockwise from north")] = None
    tilt_deg: Annotated[Angle, Column("angle", "how far it points down")] = None
    antenna: Annotated[Literal["element", "sector", "array"] | None, Column("choice", "its pattern")] = None
    vx_mps: Annotated[Speed, Column("speed", "velocity, east")] = 0.0
    vy_mps: Annotated[Speed, Column("speed", "velocity, north")] = 0.0

    @model_validator(mode="after")
    def _check_position(self) -> Self:
        if (self.lat, self.lon) != (None, None) and (self.x_m, self.y_m) != (None, None):
            raise FieldError("lat", "the position is given both in degrees and in metres. Keep one.")
        return self

    @property
    def place(self) -> tuple[float | None, float | None]:
        """Its latitude and longitude, or else its east and north."""
        return (self.x_m, self.y_m) if self.lat is None else (self.lat, self.lon)

    @property
    def name(self) -> str:
        """What a user calls it by: `site/carrier`, or for one user's own spectrum that user's name."""
        return f"{self.site}/{self.carrier}" if self.shared else self.carrier


# A cell's field, and the link's column that holds it.
_COLUMNS = {
    field: field if field in Link.model_fields else f"tx_{field}"
    for field in Cell.model_fields
    if field not in ("site", "carrier", "shared")
}


def cell_of(link: Link) -> Cell:
    """The cell that a link describes."""
    row = vars(link)
    fields = {field: row[column] for field, column in _COLUMNS.items()}
    if link.tx_x_m is not None or link.tx_lat is not None:
        fields["height_m"] = link.heights_m[0]
    shared = link.shared_carrier
    return Cell.model_construct(site=link.site or link.name, carrier=shared or link.name, shared=bool(shared), **fields)


def cell_fields(columns: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a link's columns that are its cell's, under the cell's names."""
    return {field: columns[column] for field, column in _COLUMNS.items() if column in columns}


def link_columns(cell: Cell) -> dict[str, Any]:
    """What each link of a cell says of it."""
    columns = {column: getattr(cell, field) for field, column in _COLUMNS.items()}
    return columns | {"site": cell.site, "shared_carrier": cell.carrier if cell.shared else None}
