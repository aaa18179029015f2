"""A description of the interface that users see, and what one description has lost against another.

To record a release, run this file with that release first on PYTHONPATH:

    python tests/interface.py > tests/stored/interface-VERSION.json

`names` lists what each module, class, table or document holds. `calls` lists arguments as Python does: those
before "*" may be given by position, and those that end in "=" are optional.
"""

import ast
import inspect
import json
import tempfile
from pathlib import Path

import pandas as pd
import typer
from pydantic import BaseModel
from typer.testing import CliRunner

import netalloc
from netalloc.cli import app
from netalloc.model.schema import columns, words
from netalloc.policies import BUILT_IN
from netalloc.policies.registry import policy_class


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("netalloc.")


def exported():
    """Every public name in full, with what it names."""
    found = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (netalloc, netalloc.oco, netalloc.radio, netalloc.charts, netalloc.envs)
        for name in module.__all__
    }
    bounds = vars(netalloc.oco.bounds).items()
    own = {name: thing for name, thing in bounds if getattr(thing, "__module__", "") == "netalloc.oco.bounds"}
    return found | {f"netalloc.oco.bounds.{name}": thing for name, thing in own.items() if name[0] != "_"}


def bases(cls):
    return [base for base in cls.__mro__ if is_ours(base)]


def members(cls):
    """The public methods, properties and class attributes that netalloc gives a class."""
    names = {name for base in bases(cls) for name in vars(base) if name[0] != "_" and name != "model_config"}
    return {name: inspect.getattr_static(cls, name) for name in sorted(names)}


def fields(cls):
    return [name for base in bases(cls) for name in inspect.get_annotations(base) if name[0] != "_"]


def _set_on_self(cls):
    nodes = (node for base in bases(cls) for node in ast.walk(ast.parse(inspect.getsource(base))))
    stored = (node for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store))
    return [node.attr for node in stored if ast.unparse(node.value) == "self" and node.attr[0] != "_"]


def arguments(function):
    if isinstance(function, type) and issubclass(function, BaseModel):
        return ["*", *(name + "=" * (not field.is_required()) for name, field in function.model_fields.items())]
    by_position, by_name = [], []
    for one in inspect.signature(function).parameters.values():
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            by_name.append("any by position=" if one.kind is one.VAR_POSITIONAL else "any by name=")
        elif one.name not in ("self", "cls"):
            listed = by_name if one.kind is one.KEYWORD_ONLY else by_position
            listed.append(one.name + "=" * (one.default is not one.empty))
    return [*by_position, "*", *by_name]


def _add_class(names, calls, label, cls):
    names[label] = sorted({*members(cls), *fields(cls), *_set_on_self(cls)})
    for name, member in members(cls).items():
        if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            calls[f"{label}.{name}"] = arguments(getattr(cls, name))
    if cls is netalloc.Policy:  # a new abstract method would break the policies that users have written
        needed = cls.__abstractmethods__
        calls[f"subclass of {label}"] = ["*", *(name + "=" * (name not in needed) for name in members(cls))]


def _add_python(names, calls):
    for label, thing in exported().items():
        module, _, name = label.rpartition(".")
        names.setdefault(module, []).append(name)
        if isinstance(thing, type):
            _add_class(names, calls, label, thing)
        # Users are handed a Result and never build one, and a plain warning has no signature.
        if callable(thing) and thing not in (netalloc.Result, netalloc.radio.RangeWarning):
            calls[label] = arguments(thing)


def _add_commands(names, calls):
    program = typer.main.get_command(app)
    for label, command in {"": program, **program.commands}.items():
        given = [one for one in command.params if one.param_type_name == "argument"]
        flags = [one for one in command.params if one.param_type_name == "option"]
        calls[f"$ netalloc {label}".strip()] = [
            *(f"argument {number}" + "=" * (not one.required) for number, one in enumerate(given, 1)),
            "*",
            *(flag + "=" * (not one.required) for one in flags for flag in (*one.opts, *one.secondary_opts)),
        ]


def _add_scenarios(names, calls):
    for name in BUILT_IN:
        calls[f"policy {name}"] = arguments(policy_class(name).Options)
    for model in (netalloc.Link, netalloc.Event):
        names[f"{model.__name__} columns"] = list(columns(model))
        names[f"{model.__name__} synonyms"] = [
            f"{word} for {name}" for name, column in columns(model).items() for word in column.synonyms
        ]
    for model in (netalloc.Link, netalloc.Event, netalloc.Settings):
        names[f"{model.__name__} choices"] = [
            f"{name} = {word}" for name in model.model_fields for word in words(model, name)
        ]


def _keys(data, prefix=""):
    if isinstance(data, list):
        return sorted({key for item in data for key in _keys(item, prefix)})
    if isinstance(data, dict):
        return sorted(key for name, item in data.items() for key in (prefix + name, *_keys(item, f"{prefix}{name}.")))
    return []


def _add_files(names, label, folder):
    names[label] = sorted(path.name for path in folder.glob("[!.]*"))
    for path in sorted([*folder.glob("*.csv"), *folder.glob("*.parquet")]):
        names[f"{label}: {path.name}"] = list((pd.read_csv if path.suffix == ".csv" else pd.read_parquet)(path))


def _add_results(names, calls, folder):
    link = netalloc.Link(path_loss_db=100, target_bps=1e6, budget_w=0.5)
    plain = netalloc.Scenario(links=[link]).with_settings(slots=50, policy="full-power")
    price = netalloc.Profile(times_s=[0], values=[0.3])
    priced = plain.replace(links=[link.replace(traffic="poisson", site_type="micro")], price=price)
    bounded = plain.replace(links=[link.replace(fading="none")]).with_settings(policy="neely-yu")
    most = plain.with_settings(objective="throughput")
    user = link.replace(shared_carrier="1", site_type="nr-cat1", budget_w=None)
    sleepy = plain.replace(links=[user.replace(traffic="poisson", max_delay_s=0.02)])
    cases = {
        "carrier": plain.replace(links=[user.replace(site_type="macro")]),
        "sleep and delay": sleepy,
        "trace": plain.replace(links=[link.replace(trace=netalloc.Trace(snr_db=range(50)))]),
    }
    cases |= {"plain": plain, "traffic and price": priced, "throughput": most, "with bounds": bounded}
    for label, scenario in cases.items():
        result = netalloc.simulate(scenario, record=True)
        for table in ("links", "constraints", "sites", "bands", "series", "carriers"):
            names[f"{label}: Result.{table}"] = list(getattr(result, table))
        names[f"{label}: Result.link_series()"] = list(result.link_series())
        names[f"{label}: Result.summary()"] = _keys(result.summary())
        comparison = netalloc.compare(scenario, [scenario.settings.policy], seeds=2)
        names[f"{label}: compare().table"] = list(comparison.table)
        names[f"{label}: compare().runs"] = list(comparison.runs)
        names[f"{label}: compare().summary()"] = _keys(comparison.summary())
    _add_class(names, calls, "compare()", type(comparison))
    for part in ("best_fixed", "guarantee", "history", "record"):
        _add_class(names, calls, f"Result.{part}", type(getattr(result, part)))
    netalloc.save_result(result, folder / "result")
    _add_files(names, "save_result()", folder / "result")
    names["sweep()"] = list(netalloc.sweep(plain, {"target_bps": [1e6]}, jobs=1, out=folder / "sweep"))
    _add_files(names, "sweep(out)", folder / "sweep")
    day = netalloc.day(cases["carrier"], price=price, slots=50, presets=False, jobs=1, out=folder / "day")
    _add_class(names, calls, "day()", type(day))
    _add_files(names, "day(out)", folder / "day")
    names["day().summary()"] = _keys(day.summary())
    for part in ("sites", "carriers"):
        _add_class(names, calls, f"Scenario.{part}()", type(getattr(sleepy, part)()[0]))


def _add_inspections(names, folder):
    for kind, text in {"scenario": "path_loss_db,target_bps\n100,1e6\n", "trace": "snr_db\n-3\n5\n"}.items():
        (path := folder / f"{kind}.csv").write_text(text)
        shown = CliRunner().invoke(app, ["inspect", str(path), "--json"], catch_exceptions=False)
        names[f"$ netalloc inspect --json, of a {kind}"] = _keys(json.loads(shown.stdout))


def describe(folder):
    """The interface of the netalloc that is imported. `folder` is for scratch files."""
    names, calls = {}, {}
    _add_python(names, calls)
    _add_commands(names, calls)
    _add_scenarios(names, calls)
    _add_results(names, calls, folder)
    _add_inspections(names, folder)
    return {"names": names, "calls": calls}


def _broken_calls(before, now):
    was_optional, is_optional = ({one.rstrip("="): one.endswith("=") for one in call} for call in (before, now))
    places = {one.rstrip("="): at for at, one in enumerate(now[: now.index("*")])}
    for name in was_optional:
        if name not in is_optional:
            yield f"{name} is gone"
    for at, one in enumerate(before[: before.index("*")]):
        if (name := one.rstrip("=")) in is_optional and places.get(name) != at:
            yield f"{name} is no longer argument {at + 1}"
    for name, optional in is_optional.items():
        if not optional and was_optional.get(name, True):
            yield f"{name} is now required"


def losses(released, current):
    """A line for each thing that worked in `released` and does not in `current`."""
    lost = []
    for label, names in released["names"].items():
        lost += [f"{label}: {name} is gone" for name in names if name not in current["names"].get(label, ())]
    for label, before in released["calls"].items():
        now = current["calls"].get(label)
        lost += [f"{label}: {fault}" for fault in _broken_calls(before, now)] if now else [f"{label} is gone"]
    return lost


def _as_json(description):
    """An entry to a line."""
    sections = {
        section: ",\n".join(f"    {json.dumps(label)}: {json.dumps(listed)}" for label, listed in entries.items())
        for section, entries in description.items()
    }
    return "{\n" + ",\n".join(f'  "{section}": {{\n{lines}\n  }}' for section, lines in sections.items()) + "\n}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(_as_json(describe(Path(scratch))))
