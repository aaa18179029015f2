"""A page's inputs are one value. What is made from them remembers which of them it read, and holds while those do."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from netalloc.errors import InputError, quote
from netalloc.files.quantities import option

T = TypeVar("T")
Key = str | tuple[str, ...]
Inputs = Mapping[Key, Any]  # never changed in place. What is absent is the file's own, or the default


class File(NamedTuple):
    name: str
    data: bytes


Files = tuple[File, ...]


@dataclass(frozen=True)
class Number:
    """As it was typed, for a browser's own box makes 13 of 1,3 and 1 of 1e4. A `Reader` gives its value."""

    text: str
    label: str
    is_whole: bool

    def __str__(self) -> str:
        return self.text

    def value(self) -> float:
        if self.is_whole and re.fullmatch(r"\d{1,30}|[1-9]\d{0,2}([.,]\d{3}){1,9}", self.text.strip()):
            return int(re.sub(r"\D", "", self.text))
        number = option(self.label, self.text, "number")
        if self.is_whole and not number.is_integer():
            raise InputError(f"{self.label}: {quote(self.text)} must be a whole number.")
        return int(number) if self.is_whole else number


class Wanted(InputError):
    """Nothing is wrong, but an input is still to be given."""


def is_blank(value: Any) -> bool:
    return value is None or value is False or value in ("", (), [])


def changed(inputs: Inputs, key: Key, value: Any) -> Inputs:
    rest = {other: held for other, held in inputs.items() if other != key}
    return rest if is_blank(value) else rest | {key: value}


def differing(read: Inputs, inputs: Inputs) -> list[Key]:
    """Of those that were `read`."""
    return [key for key, value in read.items() if inputs.get(key) != value]


class Reader:
    """The only way from a step to the inputs. `memo` keeps each step's last answer."""

    def __init__(self, inputs: Inputs, memo: dict[Any, tuple[Inputs, Any]]) -> None:
        self._inputs, self._memo = inputs, memo
        self.read: dict[Key, Any] = {}

    def __getitem__(self, key: Key) -> Any:
        held = self.read.setdefault(key, self._inputs.get(key))
        return held.value() if isinstance(held, Number) else held

    def get(self, key: Key, default: Any) -> Any:
        return default if self[key] is None else self[key]

    def given(self, *keys: str) -> dict[str, Any]:
        return {key: self[key] for key in keys if self[key] is not None}

    def step(self, step: "Step[T]") -> T:
        if step not in self._memo or differing(self._memo[step][0], self._inputs):
            own = Reader(self._inputs, self._memo)
            try:
                self._memo[step] = own.read, step(own)
            except InputError as error:
                self._memo[step] = own.read, type(error)(*error.problems)  # without the frames, which hold the files
        read, found = self._memo[step]
        self.read |= read
        if isinstance(found, InputError):
            raise type(found)(*found.problems)
        return found  # type: ignore[no-any-return]


Step = Callable[[Reader], T]
