"""Work to be done, and the commands that do the same in a terminal."""

import io
import shlex
import zipfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from netalloc.dashboard.inputs import File, Files
from netalloc.dashboard.plans.sources import by_path
from netalloc.errors import printable
from netalloc.files.writing import Writer
from netalloc.model import Scenario
from netalloc.sim.run import Progress
from netalloc.studies.size import paths, work

T = TypeVar("T")
MOST_WORK = 2e9  # paths times slots: about a minute
MOST_PATHS = 50_000
SCRIPT = "repeat.sh"


def too_large(scenario: Scenario, runs: int = 1) -> bool:
    return runs * work(scenario) > MOST_WORK or paths(scenario) > MOST_PATHS


def flags(options: Mapping[str, Any]) -> list[str]:
    """By their names on the command line. True is a flag alone, and a list repeats it."""
    words = []
    for name, given in options.items():
        for value in given if isinstance(given, list | tuple) else [given]:
            if value is not None and value is not False:
                words += [f"--{name}"] + [str(value)] * (value is not True)
    return words


@dataclass
class Commands:
    """With the files that they name. A file may be a function, if it is slow to write."""

    lines: list[list[str]] = field(default_factory=list)
    files: dict[str, bytes | Writer] = field(default_factory=dict)

    def add(self, *words: str) -> None:
        self.lines.append(["netalloc", *words])

    def copy(self) -> "Commands":
        return Commands(list(self.lines), dict(self.files))

    def holding(self, files: Files | None, main: File | None = None) -> str | None:
        """The path of the `main` one. Files whose names are taken go into a folder."""
        if not files:
            return None
        main, taken = main or files[0], {SCRIPT: b""} | self.files
        own = by_path(files, main).items()
        folder = f"{len(taken)}/" if any(taken.get(name, data) != data for name, data in own) else ""
        self.files |= {folder + name: data for name, data in own}
        path = folder + main.name
        return f"./{path}" if path.startswith("-") else path

    def text(self) -> str:
        return "\n".join(printable(shlex.join(line)) for line in self.lines)

    def zipped(self) -> bytes:
        with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(SCRIPT, "\n".join(["set -e", *map(shlex.join, self.lines), ""]))
            for name, content in self.files.items():
                archive.writestr(name, content() if callable(content) else content)
        return buffer.getvalue()


@dataclass(frozen=True)
class Plan(Generic[T]):
    """One that `is_quick` starts unasked, and one that `is_too_large` is left to the terminal."""

    work: Callable[[Progress], Iterable[T]]
    commands: Commands
    is_quick: bool = False
    is_too_large: bool = False
