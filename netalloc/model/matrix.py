"""A scenario from a matrix of gains, with no geometry."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netalloc.arrays import Floats
from netalloc.errors import InputError
from netalloc.model.link import Link
from netalloc.model.scenario import Objective, Scenario, Settings
from netalloc.model.series import MOST_GAIN, Gains


def from_gains(
    gain: ArrayLike,
    noise_w: ArrayLike | None = None,
    max_power_w: ArrayLike = 0.2,
    bandwidth_hz: float = 1e6,
    target_bps: ArrayLike | None = None,
    fading: str | None = None,
    objective: Objective = "energy",
) -> Scenario:
    """K links on one channel, where `gain[receiver, transmitter]` is a linear power gain.

    A K×K matrix gives means, which `fading` varies: "rayleigh" by default, "uniform" or "none". T×K×K is played as it
    is, one matrix a slot. `noise_w`, `max_power_w` and `target_bps` are one number, or one for each link. The default
    noise is that of a 7 dB noise figure.

    >>> from_gains([[1.0, 0.1], [0.2, 1.0]], noise_w=0.01, target_bps=1e6).cells[1].name
    '2'
    """
    return named_gains(gain, (), noise_w, max_power_w, bandwidth_hz, target_bps, fading, objective)


def link_fields(matrix: Floats, names: Sequence[str]) -> list[dict[str, Any]]:
    """What a matrix says of each link. Links without a name are numbered."""
    cells = tuple(names or (str(number) for number in range(1, matrix.shape[-1] + 1)))
    return [
        {"link": name, "channel": "1", "gains": Gains(cells=cells, values=matrix[..., row, :])}
        for row, name in enumerate(cells)
    ]


def named_gains(
    gain: ArrayLike,
    names: Sequence[str],
    noise_w: ArrayLike | None,
    max_power_w: ArrayLike,
    bandwidth_hz: float,
    target_bps: ArrayLike | None,
    fading: str | None,
    objective: Objective,
) -> Scenario:
    matrix = _matrix(gain)
    size = matrix.shape[-1]
    if matrix.ndim == 3 and fading not in (None, "none"):
        raise InputError(f"gain has a matrix for each slot, and is played as it is. Leave out fading={fading!r}.")
    given = {"noise_w": noise_w, "max_power_w": max_power_w, "target_bps": target_bps}
    each = {name: _by_link(name, values, size) for name, values in given.items()}
    common: dict[str, Any] = {"bandwidth_hz": bandwidth_hz, "fading": fading}
    links = tuple(
        Link(**fields, **{field: values[row] for field, values in each.items()}, **common)
        for row, fields in enumerate(link_fields(matrix, names))
    )
    return Scenario(links=links, settings=Settings(objective=objective), name=f"{size}×{size} gains")


def _matrix(gain: ArrayLike) -> Floats:
    try:
        if np.iscomplexobj(gain):
            raise InputError("gain is complex. Give power gains: abs(h) ** 2.")
        matrix = np.array(gain, float)
    except (TypeError, ValueError) as error:
        raise error if isinstance(error, InputError) else InputError("gain must be an array of numbers.") from None
    if matrix.ndim not in (2, 3) or matrix.shape[-1] != matrix.shape[-2] or not matrix.size:
        raise InputError(f"gain has the shape {matrix.shape}. It must be K×K, or T×K×K with the slots first.")
    if (bad := ~((matrix >= 0) & (matrix <= MOST_GAIN))).any():
        at = np.argwhere(bad)[0].tolist()
        value = matrix[tuple(at)]
        why = "must be linear, not dB, and so not negative" if value < 0 else f"must be a number up to {MOST_GAIN:g}"
        raise InputError(f"gain{at} is {value:g}. A power gain {why}.")
    return matrix


def _by_link(name: str, values: ArrayLike | None, size: int) -> list[Any]:
    try:
        return list(np.broadcast_to(np.array(values, object), size))
    except ValueError:
        raise InputError(f"{name} must be one number, or one for each of the {size} links.") from None
