import pytest

from netalloc import InputError, load_scenario, load_trace
from netalloc.cli import runs
from netalloc.dashboard.inputs import Upload


@pytest.fixture(params=["python", "command line", "upload"])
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
        sent = Upload({name: data.encode() if isinstance(data, str) else data for name, data in files.items()})
        sent.reading |= options | {"noise_floor": "-100 dBm", "where": "; ".join(options.get("where", []))}
        if (scenario := sent.read()) is None:
            raise InputError(*sent.problems)
        assert sent.is_trace == trace
        return scenario

    way = {"python": python, "command line": command_line, "upload": upload}[request.param]
    return lambda files, trace=False, **options: way(
        files if isinstance(files, dict) else {"a.csv": files}, trace, options
    )
