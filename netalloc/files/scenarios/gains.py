"""A scenario from a file of gains."""

from pathlib import PurePath

from numpy.typing import ArrayLike

from netalloc.files.reading import PathLike, Source, from_path
from netalloc.files.scenarios.gain_file import read_matrix
from netalloc.files.tables.table import Dialect
from netalloc.model import Scenario
from netalloc.model.matrix import named_gains
from netalloc.model.scenario import Objective


def load_gains(
    path: PathLike | Source,
    noise_w: ArrayLike | None = None,
    max_power_w: ArrayLike = 0.2,
    bandwidth_hz: float = 1e6,
    target_bps: ArrayLike | None = None,
    fading: str | None = None,
    objective: Objective = "energy",
    *,
    unit: str | None = None,
    axes: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Scenario:
    """`from_gains` on the matrix in a .npy, .npz or .mat file, or in a table.

    `unit` is "linear" power by default, or "amplitude", "db", or "loss" for path loss in dB. Complex values are
    amplitudes. `axes` gives their order, as in "slot,transmitter,receiver". By default receivers come before
    transmitters, and the shape tells whether slots are first or last. `sheet` picks one of several arrays.
    """
    source, doubts = from_path(path), list[str]()
    gain, names = read_matrix(source, Dialect(encoding=encoding, decimal=decimal, sheet=sheet), unit, axes, doubts)
    if noise_w is None:
        doubts.append(f"{source.name}: no noise was given, so it is thermal, with a noise figure of 7 dB.")
    scenario = named_gains(gain, names, noise_w, max_power_w, bandwidth_hz, target_bps, fading, objective)
    return scenario.model_copy(update={"name": PurePath(source.name).name, "warnings": tuple(doubts)})
