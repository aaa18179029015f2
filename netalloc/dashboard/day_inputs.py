"""The load and the price that a visitor has uploaded for the day. They outlive the view that takes them."""

from dataclasses import dataclass, field
from typing import Any

from netalloc.dashboard.inputs import listed
from netalloc.dashboard.launch import MOST_UPLOAD_MB
from netalloc.errors import InputError
from netalloc.files.reading import from_uploads
from netalloc.files.scenarios.curves import Curve, read_curves
from netalloc.files.tables.selection import dialect_of
from netalloc.model import Profile

_LISTS = ("where", "rename")


@dataclass
class DayInputs:
    """`files` holds a name and its bytes, by "load" or "price". `reading` is by the flags of `netalloc day`."""

    files: dict[str, tuple[str, bytes]] = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)
    curves: dict[str, Profile] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    problems: tuple[str, ...] = ()

    def read(self, slot_s: float) -> None:
        self.curves, self.warnings, self.problems = {}, [], ()
        reading = (self.reading if self.files else {}).get
        try:
            files = {
                what: Curve(
                    source=from_uploads(name, {name: content}, 4 * MOST_UPLOAD_MB * 2**20),
                    column=reading(f"{what}-column"),
                    time_column=reading(f"{what}-time-column"),
                    unit=reading(f"{what}-unit"),
                )
                for what, (name, content) in self.files.items()
            }
            dialect = dialect_of(
                listed(reading("where", "")),
                listed(reading("rename", "")),
                dates=reading("dates"),
                encoding=reading("encoding") or None,
                decimal=reading("decimal") or None,
                sheet=reading("sheet") or None,
            )
            self.curves = read_curves(files, dialect, slot_s, reading("time-zone"), self.warnings)
        except InputError as error:
            self.problems = error.problems

    def flags(self) -> list[str]:
        """What tells `netalloc day` the same."""
        pairs = [(what, name) for what, (name, _) in self.files.items()]
        if pairs:
            pairs += [(flag, value) for flag, value in self.reading.items() if value and flag not in _LISTS]
            pairs += [(flag, part) for flag in _LISTS for part in listed(self.reading.get(flag, ""))]
        return [word for flag, value in pairs for word in (f"--{flag}", value)]
