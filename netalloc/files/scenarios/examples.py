"""The example scenarios that come with netalloc."""

from pathlib import Path
from typing import Any

from netalloc.errors import InputError, choices, quote
from netalloc.files.scenarios.load import load_scenario
from netalloc.files.scenarios.save import save_scenario
from netalloc.files.writing import write_new
from netalloc.model import Scenario

DEFAULT = "campus"
_PACKAGE = Path(__file__).parents[2]
# A wheel carries the folder inside the package. A checkout keeps it at the top.
FOLDER = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"


def example_paths() -> dict[str, Path]:
    """By name, the default first. A file such as outage.events.csv is part of an example, not one itself."""
    paths = {path.stem: path for path in sorted(FOLDER.iterdir()) if path.suffixes in ([".csv"], [".toml"])}
    return {DEFAULT: paths[DEFAULT]} | paths


def _path(name: str) -> Path:
    if name not in (paths := example_paths()):
        raise InputError(f"There is no example {quote(name)}. {choices(name, paths)}")
    return paths[name]


def load_example(name: str = DEFAULT) -> Scenario:
    """A bundled scenario, such as campus, city-cells or quiet-cell. `netalloc new --list` names them all.

    Any other name is an InputError.
    """
    scenario = load_scenario(_path(name))
    return scenario.replace(name=name, description=scenario.description or _CAPTIONS[name])


def read_example(name: str, **reading: Any) -> Scenario:
    """`load_example`, unless the options of `load_scenario` in `reading` pick or name its rows or columns."""
    if reading.get("where") or reading.get("rename") or reading.get("mapping"):
        return load_scenario(_path(name), **reading)
    return load_example(name)


_CAPTIONS = {  # a table has no place for one
    "campus": "Eight uplinks on a campus, from a meter to a video camera.",
    "backhaul": "Six rooftop links with a line of sight, on bands of unequal quality.",
    "small-cell": "Two small cells whose users share a power budget. Try the throughput objective.",
}


def copy_example(name: str, path: Path | None) -> list[Path]:
    """Write an example, comments and all, and beside it the files that it names."""
    source = _path(name)
    path = path or Path(source.name)
    if path.suffix.lower() != source.suffix:
        save_scenario(load_example(name), path)
        return [path]
    copies: dict[str, str | bytes] = {path.name: source.read_bytes()}
    for part in sorted(FOLDER.glob(f"{name}.*.csv")):
        copies[part.name] = part.read_bytes()
    write_new(path.parent, copies)
    return [path.with_name(copy) for copy in copies]
