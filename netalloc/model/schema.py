"""What the scenario's parts share: strict validation, and a description of each column."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from netalloc.errors import InputError, choices, quote


@dataclass(frozen=True)
class Column:
    """A field as a table column. `kind` names its family of units, or says how its text is read."""

    kind: str
    meaning: str
    default: str = ""  # in words, where the value alone says too little
    plausible: tuple[float, float] | None = None


class FieldError(ValueError):
    """A fault that a check across fields lays at one field, and in a scenario at one link or event.

    `other` is the link that it contradicts.
    """

    def __init__(self, field: str, message: str, item: tuple[str, int] | None = None, other: int | None = None) -> None:
        super().__init__(message)
        self.field, self.item, self.other = field, item, other


class Invalid(InputError):
    """An InputError that keeps each fault's field, so that a file reader can name the cell."""

    def __init__(self, *problems: str, faults: tuple[FieldError, ...] = ()) -> None:
        super().__init__(*problems)
        self.faults = faults

    @classmethod
    def of(cls, *faults: FieldError) -> Self:
        return cls(*(f"{f.field}: {f}" if f.field else str(f) for f in faults), faults=faults)


class Model(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, str_strip_whitespace=True, defer_build=True
    )

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise Invalid.of(*(f for e in error.errors() for f in _explain(type(self), e))) from None

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        """Only what is not the default, for a link has some sixty fields."""
        for name, value in self.__dict__.items():
            if repr(value) != repr(_defaults(type(self)).get(name)):
                yield name, value

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(**{**self.given(), **changes})

    def given(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        defaults = _defaults(type(self))
        return {name: value for name, value in self.__dict__.items() if value != defaults[name]}


@cache
def _defaults(model: type[Model]) -> dict[str, Any]:
    return {name: field.get_default(call_default_factory=True) for name, field in model.model_fields.items()}


@cache
def columns(model: type[Model]) -> dict[str, Column]:
    """The fields that a table may hold."""
    fields = model.model_fields.items()
    return {name: note for name, field in fields for note in field.metadata if isinstance(note, Column)}


@cache
def words(model: type[Model], field: str) -> tuple[str, ...]:
    """The values that a field of fixed choices allows."""
    annotation = model.model_fields[field].annotation
    literals = [part for part in (annotation, *get_args(annotation)) if get_origin(part) is Literal]
    return tuple(word for literal in literals for word in get_args(literal))


_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def _explain(model: type[Model], error: ErrorDetails) -> list[FieldError]:
    field, context = str(error["loc"][0]) if error["loc"] else "", error.get("ctx", {})
    cause, value = context.get("error"), error["input"]
    if isinstance(cause, Invalid):
        return list(cause.faults)
    if isinstance(cause, FieldError):
        return [cause]
    if error["type"] == "model_type" and isinstance(value, str) and words(model, field):  # the choices say enough
        return []
    if error["type"] == "extra_forbidden":
        known = choices(field, model.model_fields) if model.model_fields else "None is taken here."
        return [FieldError("", f"{quote(field)} is not a known setting. {known}")]
    if error["type"] == "missing":
        return [FieldError(field, "is missing. Give it a value.")]
    if error["type"] == "literal_error":
        return [FieldError(field, f"{quote(value)} is not known. {choices(str(value), words(model, field))}")]
    for key, wording in _BOUNDS.items():
        if key in context:
            return [FieldError(field, f"must be {wording} {context[key]:,.12g}, not {value}.")]
    return [FieldError(field, str(cause) if cause else f"{error['msg']}, not {quote(value)}.")]
