import shlex
from contextlib import suppress
from typing import NamedTuple

import pytest

from netalloc import InputError, day, load_example, load_scenario, load_sites, load_trace
from netalloc.cli import runs
from netalloc.dashboard.inputs import File, Reader
from netalloc.dashboard.plans import links, network
from netalloc.dashboard.plans.sources import OPTIONS
from netalloc.files import series
from tests.helpers import sectors

WAYS = ["python", "command line", "upload"]


def uploaded(slot, files, options):
    """The dashboard's inputs, for some files and options."""
    inputs = {slot: tuple(File(name, data.encode() if isinstance(data, str) else data) for name, data in files.items())}
    for name, value in options.items():
        key = f"{slot}.{name}" if name in OPTIONS else name.replace("_", "-").replace("columns", "column")
        inputs[key] = "; ".join(value) if name in ("where", "rename", "missing") else value
    return Reader(inputs, {})


def as_options(flags):
    words, options = shlex.split(flags), {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        name = flag[2:]
        options[name] = [*options.get(name, []), value] if name in ("where", "rename", "missing") else value
    return options


@pytest.fixture(params=WAYS)
def load(request, write, cli, monkeypatch):
    """Loads the first of some files through one of the three ways in. A trace's floor is -100 dBm, at 1 W."""

    def python(files, trace, options):
        path = [write(content, name) for name, content in files.items()][0]  # noqa: RUF015
        return load_trace(path, 1e6, noise_floor_dbm=-100, **options) if trace else load_scenario(path, **options)

    def command_line(files, trace, options):
        for name, content in files.items():
            write(content, name)
        loaded, flags = [], ["--target", "1Mbps", "--noise-floor", "-100dBm"] if trace else []
        monkeypatch.setattr(runs, "_run_and_show", lambda scenario, *rest: loaded.append(scenario))
        for name, given in options.items():
            flag = "--" + name.replace("_", "-").replace("columns", "column")
            flags += [word for value in (given if isinstance(given, list) else [given]) for word in (flag, value)]
        outcome = cli("replay" if trace else "run", next(iter(files)), *flags)
        if outcome.code:
            raise InputError(outcome.err)
        return loaded[0]

    def upload(files, trace, options):
        scenario = links.configured(sent := uploaded("source", files, options | {"noise_floor": "-100 dBm"}))
        assert (links.kind(sent) == "trace") == trace
        return scenario

    way = {"python": python, "command line": command_line, "upload": upload}[request.param]
    return lambda files, trace=False, **options: way(
        files if isinstance(files, dict) else {"a.csv": files}, trace, options
    )


class Read(NamedTuple):
    """Cells or hourly values, which are None after a refusal, and all that the user was told."""

    found: object
    said: str


@pytest.fixture(params=WAYS)
def sites(request, cli, tmp_path):
    """Reads a site list with some flags, through one of the three ways in."""

    def read(path, flags=""):
        options = as_options(flags)
        if request.param == "command line":
            (made := tmp_path / "city.toml").unlink(missing_ok=True)
            made.with_suffix(".cells.csv").unlink(missing_ok=True)
            outcome = cli("new", made, "--sites", path, "--load", 0.05, *shlex.split(flags))
            return Read(None if outcome.code else sectors(load_scenario(made)), outcome.err)
        try:
            sent = uploaded("source", {path.name: path.read_bytes()}, options | {"busy-load": 0.05})
            city = network.network(sent).make() if request.param == "upload" else load_sites(path, load=0.05, **options)
        except InputError as error:
            return Read(None, str(error))
        return Read(sectors(city), " ".join(city.warnings))

    return read


class _Enough(BaseException):
    """The day's files are read, and it need not be simulated."""


@pytest.fixture(params=WAYS)
def hours(request, cli, monkeypatch):
    """Reads a day's "load" or "price" with some flags, through one of the three ways in."""
    seen = []

    def spy(reader, *arguments, **keys):
        curve = series.read_curve(reader, *arguments, **keys)
        seen.append(Read(curve.values, " ".join(reader.warnings)))
        raise _Enough

    for module in ("studies.day", "dashboard.plans.network"):
        monkeypatch.setattr(f"netalloc.{module}.read_curve", spy)

    def read(what, path, flags=""):
        options = as_options(flags)
        with suppress(_Enough):
            if request.param == "upload":
                with pytest.raises(InputError) as refusal:
                    network.curves(uploaded(what, {path.name: path.read_bytes()}, options))
                return Read(None, str(refusal.value))
            if request.param == "command line" or any("column" in name for name in options):  # Python takes no column
                return Read(None, cli("day", "small-cell", f"--{what}", path, *shlex.split(flags)).err)
            try:
                day(load_example("small-cell"), **{what: path}, **options)
            except InputError as error:
                return Read(None, str(error))
        return seen.pop()

    return read
