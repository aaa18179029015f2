"""The operator's rules on switching carriers, which every shutdown policy obeys."""

import re
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np

from netalloc.arrays import Bools
from netalloc.errors import InputError, quote
from netalloc.oco.checks import whole
from netalloc.sim.sectors import Options, Sectors
from netalloc.units import duration

DAY_S = 86_400
_SPAN = re.compile(r"(\d\d?)(?::([0-5]\d))?\s*[-–]\s*(\d\d?)(?::([0-5]\d))?")


class Rules(NamedTuple):
    """`protected_s` are spans of the day, each a start and a length. `max_switches` is for a carrier and a date."""

    step_s: int
    protected_s: tuple[tuple[int, int], ...] = ()
    max_switches: int | None = None

    def protects(self, time_s: int) -> bool:
        """Whether any part of the step that starts then is protected."""
        return any(
            (time_s - start_s) % DAY_S < length_s or (start_s - time_s) % DAY_S < self.step_s
            for start_s, length_s in self.protected_s
        )

    def trimmed(self, on: Bools) -> Bools:
        """Of a schedule of whole days that repeats, as (steps, cells): the most time off that `max_switches` allows."""
        if self.max_switches is None:
            return on
        kinds, kind = np.unique(on, axis=1, return_inverse=True)
        return np.array([self._most_off(one) for one in kinds.T.tolist()]).T[:, kind.ravel()]

    def _most_off(self, needed: list[bool]) -> tuple[bool, ...]:
        """By dynamic programming. A state is whether the cell is on, and its switches so far on that date."""
        found = []
        for last in {True, needed[-1]}:
            best: dict[tuple[bool, int], tuple[int, tuple[bool, ...]]] = {(last, 0): (0, ())}
            for step, must in enumerate(needed):
                before, best = best, {}
                for ((was, made), (steps_off, path)), on in product(before.items(), {True, must}):
                    state = on, made * bool(step * self.step_s % DAY_S) + (on != was)
                    if state[1] <= (self.max_switches or 0):
                        best[state] = max(best.get(state, (0, ())), (steps_off + (not on), (*path, on)))
            found += [one for (on, _), one in best.items() if on == last]
        return max(found)[1]


def rules_of(step_s: int, protect_hours: str | Iterable[str] = (), max_switches: int | None = None) -> Rules:
    """From the options as a user gives them."""
    if DAY_S % whole("step_s", step_s, 1):
        raise InputError(f"A day must be a whole number of steps, and these are of {duration(step_s)}.")
    given = [protect_hours] if isinstance(protect_hours, str) else protect_hours
    spans = tuple(_span_s(part) for text in given for part in str(text).split(","))
    # One switch a day could not both put a carrier off and bring it back.
    return Rules(int(step_s), spans, None if max_switches is None else whole("max_switches", max_switches, 2))


def _span_s(text: str) -> tuple[int, int]:
    if match := _SPAN.fullmatch(text.strip()):
        start_s, end_s = (3600 * int(match[at]) + 60 * int(match[at + 1] or 0) for at in (1, 3))
        if max(start_s, end_s) <= DAY_S and (length_s := (end_s - start_s) % DAY_S):
            return start_s, length_s
    raise InputError(f"The protected hours {quote(text)} must be a part of the day, such as 7-9 or 22:30-01:00.")


class Switches:
    """The carriers that are `off`, and the switches that each has `made` on the date of `time_s`."""

    def __init__(self, sectors: Sectors, rules: Rules) -> None:
        self._sectors, self._rules = sectors, rules
        self.off: Options = np.zeros(len(sectors.names), np.uint8)
        self.made = np.zeros(len(sectors.of_cell), np.int64)
        self.time_s = np.zeros(1, np.int64)

    def barred(self, time_s: int) -> Options:
        """Move on to the step that starts then, and give the carriers that must be on in it."""
        if time_s // DAY_S > self.time_s[0] // DAY_S:
            self.made[:] = 0
        self.time_s[0] = time_s
        if self._rules.protects(time_s):
            return np.full_like(self.off, 255)
        if self._rules.max_switches is None:
            return np.zeros_like(self.off)
        # A carrier goes off only with a switch to spare, so that it can always come back.
        spent = self.made + 2 > self._rules.max_switches
        return np.asarray(self._sectors.sums(self._sectors.bit * spent).astype(np.uint8) & ~self.off)

    def make(self, off: Options) -> Options:
        if self._rules.max_switches is not None:
            self.made += ~self._sectors.on(off ^ self.off)
        self.off[:] = off
        return off
