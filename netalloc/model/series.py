"""Values over time: measured channels, prices and demand."""

from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, PlainValidator, model_validator

from netalloc.arrays import Floats, Ints
from netalloc.model.schema import FieldError, Model

MOST_SNR_DB = 200.0
MOST_GAIN = 1e12


def _frozen(values: Any) -> Floats:
    try:
        array = np.array(values, float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("must be a list of numbers.") from None
    if array.ndim != 1 or not len(array) or not np.isfinite(array).all():
        raise ValueError("must be a list of one or more finite numbers.")
    array.flags.writeable = False
    return array


Samples = Annotated[Floats, PlainValidator(_frozen)]


class _Series(Model):
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if value is not None}

    def __repr__(self) -> str:
        with np.printoptions(threshold=12, edgeitems=2):
            return super().__repr__()

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            np.array_equal(value, other.__dict__[name])
            for name, value in self.__dict__.items()
            if name
            not in ("step_s", "left_out", "clock_s", "weekday")  # they change no run, and older stores lack them
        )


class Trace(_Series):
    """A measured channel, one sample a slot: `snr_db` is what was seen at `reference_power_w` (default: peak power).

    It is played `repeat` times. `step_s` is the mean time between samples, where their stamps told it.
    `left_out` is the share of the recording that it lacks, because that had gaps or long stretches with no report.
    """

    snr_db: Samples
    reference_power_w: Annotated[float | None, Field(ge=1e-15, le=1e7)] = None
    repeat: Annotated[int, Field(ge=1, le=10**9)] = 1
    step_s: Annotated[float | None, Field(gt=0)] = None
    left_out: Annotated[float | None, Field(ge=0, le=1)] = None

    @property
    def slots(self) -> int:
        """The slots that it can serve, repeats included."""
        return len(self.snr_db) * self.repeat

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (worst := np.abs(self.snr_db).max()) > MOST_SNR_DB:
            raise FieldError("snr_db", f"{worst:g} dB is not a plausible SNR. Is it linear?")
        return self


def _gains(values: Any) -> Floats:
    try:
        array = np.array(values, float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("must be numbers, in rows of one length.") from None
    if array.ndim not in (1, 2) or not array.size or not ((array >= 0) & (array <= MOST_GAIN)).all():
        raise ValueError(f"must be one or more rows of linear power gains, from 0 to {MOST_GAIN:g}.")
    array.flags.writeable = False
    return array


class Gains(_Series):
    """What a user hears of the `cells` that it names, its own among them: a linear power gain from each.

    One row of `values` gives means, which the user's fading varies. Several rows are played one a slot.
    """

    cells: tuple[str, ...]
    values: Annotated[Floats, PlainValidator(_gains)]

    @property
    def slots(self) -> int:
        """The number of rows."""
        return self.values.size // len(self.cells)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.values.shape[-1] != len(set(self.cells)) or len(set(self.cells)) < len(self.cells):
            raise FieldError("values", f"has {self.values.shape[-1]} gains a row. Name a different cell for each.")
        return self


class ChannelHistory(Model):
    """What earlier measurements say of a channel's SNR: the `mean_db` and standard `deviation_db` of its `samples`.

    They were seen at `reference_power_w` (default: peak power).
    """

    mean_db: Annotated[float, Field(ge=-MOST_SNR_DB, le=MOST_SNR_DB)]
    deviation_db: Annotated[float, Field(ge=0, le=MOST_SNR_DB)]
    samples: Annotated[int, Field(ge=1)]
    reference_power_w: Annotated[float | None, Field(ge=1e-15, le=1e7)] = None

    @classmethod
    def of(cls, snr_db: ArrayLike, reference_power_w: float | None = None) -> Self:
        """The history that these samples make."""
        seen = Trace(snr_db=snr_db).snr_db
        return cls(mean_db=seen.mean(), deviation_db=seen.std(), samples=len(seen), reference_power_w=reference_power_w)


class Profile(_Series):
    """A step function: each of `values` holds from its entry in `times_s` until the next.

    All repeats every `period_s`. `unit` is a price's currency, or its unit of carbon. `clock_s` is each step's time of
    day, by which `day` folds it; without that, time 0 is midnight. `weekday` is that of the first step, from 0 for
    Monday. A run starts at the first step in any case.
    """

    times_s: Samples
    values: Samples
    period_s: Annotated[float | None, Field(gt=0, le=1e12)] = None
    unit: str = ""
    clock_s: Samples | None = None
    weekday: Annotated[int | None, Field(ge=0, le=6)] = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.times_s) != len(self.values):
            raise FieldError("values", f"has {len(self.values)} entries for {len(self.times_s)} times.")
        if self.clock_s is not None and len(self.clock_s) != len(self.times_s):
            raise FieldError("clock_s", f"has {len(self.clock_s)} entries for {len(self.times_s)} times.")
        if self.times_s[0] != 0 or (np.diff(self.times_s) <= 0).any():
            raise FieldError("times_s", "must start at 0 and rise.")
        if max(self.times_s[-1], np.abs(self.values).max()) > 1e12:
            raise FieldError("values", "times and values must stay below 1e12.")
        if self.period_s is not None and self.period_s <= self.times_s[-1]:
            raise FieldError("period_s", f"must be longer than the last time, {self.times_s[-1]:g} s.")
        return self

    def at(self, slots: Ints, slot_s: float) -> Floats:
        """The mean value over each of these slots."""
        starts = _in_slots(self.times_s, slot_s)
        period = np.inf if self.period_s is None else _in_slots(self.period_s, slot_s)
        ends, position = np.append(starts[1:], period), slots % period
        step = np.searchsorted(starts, position, side="right") - 1
        means = self.values[step]
        if (straddles := position + 1 > ends[step]).any():
            before, after = (self.total(np.asarray(position[straddles] + edge, float), slot_s) for edge in (0, 1))
            means[straddles] = after - before
        return means

    def total(self, slots: Ints | Floats, slot_s: float) -> Floats:
        """The sum of the slots' means, over all slots before each of these."""
        starts = _in_slots(self.times_s, slot_s)
        sums = np.concatenate([[0], np.cumsum(self.values[:-1] * np.diff(starts))])

        def within(stop: Ints | Floats) -> Floats:
            step = np.searchsorted(starts, stop, side="right") - 1
            return np.asarray(sums[step] + self.values[step] * (stop - starts[step]))

        if self.period_s is None:
            return within(slots)
        period = _in_slots(self.period_s, slot_s)
        return slots // period * within(period) + within(slots % period)


def _in_slots(times_s: Floats | float, slot_s: float) -> Floats:
    """A time that is a whole number of slots, but for rounding, becomes exactly that."""
    slots = np.divide(times_s, slot_s)
    whole = np.rint(slots)
    return np.where(np.abs(slots - whole) <= 1e-12 * np.abs(whole), whole, slots)
