"""A scenario, wherever one is taken: itself, an example's name, or a path."""

import os
from pathlib import Path
from typing import Any

from netalloc.errors import InputError, choices, quote
from netalloc.model import Scenario

ScenarioLike = Scenario | str | os.PathLike[str]


def as_scenario(given: ScenarioLike, **reading: Any) -> Scenario:
    """A file goes before an example of the same name. `reading` is as for `load_scenario`."""
    if isinstance(given, Scenario):
        return given
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"A run takes a Scenario, an example's name or a path, not a {type(given).__name__}.")
    from netalloc.files.scenarios.examples import example_paths, read_example  # the readers are slow to import
    from netalloc.files.scenarios.load import load_scenario

    name, path = os.fspath(given), Path(given)
    if name in example_paths() and not path.is_file():
        return read_example(name, **reading)
    if name == path.stem and not os.path.lexists(name):
        raise InputError(f"{quote(name)} is neither a file nor an example. {choices(name, example_paths())}")
    return load_scenario(path, **reading)
