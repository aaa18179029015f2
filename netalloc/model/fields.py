"""The types of the fields that the tables have in common."""

from typing import Annotated

from pydantic import AfterValidator, Field

MOST_BANDS = 1024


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
