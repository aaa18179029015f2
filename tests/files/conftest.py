"""Each fixture reads through one of the three ways in. A refusal is an InputError in all of them."""

from contextlib import suppress

import pytest

from netalloc import InputError, day, load_example, load_scenario, load_sites, load_trace
from netalloc.cli import runs
from netalloc.dashboard.inputs import File, Reader
from netalloc.dashboard.plans import links, network
from netalloc.dashboard.plans.sources import OPTIONS
from netalloc.files import series
from tests.files.advice import as_flags

WAYS = ["python", "command line", "upload"]


def uploaded(slot, files, options):
    """The dashboard's inputs, for some files and options."""
    inputs = {slot: tuple(File(name, data.encode() if isinstance(data, str) else data) for name, data in files.items())}
    for name, value in options.items():
        key = f"{slot}.{name}" if name in OPTIONS else name.replace("_", "-").replace("columns", "column")
        if name == "mapping":
            inputs[key] = (File(value.name, value.read_bytes()),)
        elif name in ("where", "rename", "missing"):
            inputs[key] = "; ".join(value)
        else:
            inputs[key] = value
    return Reader(inputs, {})


@pytest.fixture
def command(cli):
    def run(*arguments):
        outcome = cli(*arguments)
        if outcome.code == 2:
            raise InputError(" ".join(outcome.err.split()))
        return outcome

    return run


@pytest.fixture(params=WAYS)
def load(request, write, command, monkeypatch):
    """Loads the first of some files. A trace's floor is -100 dBm, at 1 W."""

    def python(files, trace, options):
        path, *_ = [write(content, name) for name, content in files.items()]
        return load_trace(path, 1e6, noise_floor_dbm=-100, **options) if trace else load_scenario(path, **options)

    def command_line(files, trace, options):
        path, *_ = [write(content, name) for name, content in files.items()]
        loaded = []
        monkeypatch.setattr(runs, "_run_and_show", lambda scenario, *rest: loaded.append(scenario))
        words = ["replay", "--target", "1Mbps", "--noise-floor", "-100dBm"] if trace else ["run"]
        command(*words, path.name, *as_flags(options))
        return loaded[0]

    def upload(files, trace, options):
        form = {"noise_floor": "-100 dBm", "kind": "trace" if trace else "scenario"}
        return links.configured(uploaded("source", files, options | form))

    way = {"python": python, "command line": command_line, "upload": upload}[request.param]
    return lambda files, trace=False, **options: way(
        files if isinstance(files, dict) else {"a.csv": files}, trace, options
    )


@pytest.fixture(params=WAYS)
def sites(request, command, tmp_path):
    """The city of a site list."""

    def python(path, **options):
        return load_sites(path, load=0.05, **options)

    def command_line(path, **options):
        made = tmp_path / f"city{len(list(tmp_path.iterdir()))}.toml"
        command("new", made, "--sites", path, "--load", 0.05, *as_flags(options))
        return load_scenario(made)

    def upload(path, **options):
        sent = uploaded("source", {path.name: path.read_bytes()}, options | {"busy-load": 0.05, "kind": "sites"})
        return network.network(sent).make()

    return {"python": python, "command line": command_line, "upload": upload}[request.param]


class _Enough(BaseException):
    """The day's files are read, and it need not be simulated."""


@pytest.fixture(params=WAYS)
def hours(request, command, monkeypatch):
    """The curve of a day's "load" or "price"."""
    seen = []

    def spy(*arguments, **keys):
        seen.append(series.read_curve(*arguments, **keys))
        raise _Enough

    for module in ("studies.day", "dashboard.plans.network"):
        monkeypatch.setattr(f"netalloc.{module}.read_curve", spy)

    def read(what, path, **options):
        with suppress(_Enough):
            if request.param == "upload":
                network.curves(uploaded(what, {path.name: path.read_bytes()}, options))
            elif request.param == "command line":
                command("day", "small-cell", f"--{what}", path, *as_flags(options))
            else:
                day(load_example("small-cell"), **{what: path}, **options)
        return seen.pop()

    return read
