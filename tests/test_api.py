"""The public interface says what it is for."""

import functools
import inspect
import re

import pytest

import netalloc
from netalloc import Link, Policy, Scenario, simulate
from netalloc.model.schema import Model, columns
from netalloc.report.fit import Fit
from netalloc.report.shutdown import Shutdown
from netalloc.studies.compare import Comparison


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


PUBLIC = {name: thing for name, thing in exported().items() if name != "netalloc.__version__"}
PUBLIC["Comparison"] = Comparison
PUBLIC["Fit"] = Fit
PUBLIC["Shutdown"] = Shutdown
_METHODS = (property, functools.cached_property, classmethod, staticmethod, type)


def written_doc(thing):
    """Without the signature that a dataclass or a named tuple gives itself in place of one."""
    doc = (thing.__doc__ or "").strip()
    return "" if isinstance(thing, type) and doc.startswith(f"{thing.__name__}(") else doc


def undocumented_methods(cls):
    """An override may lean on the docstring of the method that it overrides."""
    return [
        name
        for name, member in members(cls).items()
        if (inspect.isfunction(member) or isinstance(member, _METHODS))
        and not any(written_doc(vars(base)[name]) for base in bases(cls) if name in vars(base))
    ]


def undocumented_fields(cls):
    """A record's field is named in `backticks` in its docstring, or has a meaning in the schema."""
    quoted = " ".join(re.findall(r"`([^`]+)`", " ".join(map(written_doc, bases(cls)))))
    described = set(re.findall(r"\w+", quoted))
    if issubclass(cls, Model):
        described |= {*columns(cls), *(name for name, field in cls.model_fields.items() if field.description)}
    is_record = issubclass(cls, tuple | Model) or hasattr(cls, "__dataclass_fields__")
    return [name for name in fields(cls) if is_record and name not in described]


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_method_and_field_is_documented(name):
    thing = PUBLIC[name]
    missing = [] if written_doc(thing) else ["itself"]
    if isinstance(thing, type):
        missing += undocumented_methods(thing) + undocumented_fields(thing)
    assert not missing, f"{name} does not document: {', '.join(missing)}"


def test_a_policy_is_shown_the_network_and_its_changes():
    shown = {}

    class Curious(Policy):
        def decide(self):
            shown["network"] = self.network
            return self.network.peak_w

        def notify(self, change):
            shown["change"] = change

    links, events = [Link(link="a", path_loss_db=100)], [{"kind": "target", "link": "a", "slot": 2, "target_bps": 1e6}]
    simulate(Scenario(links=links, events=events), slots=5, policy=Curious, best_fixed=False)
    by_band, by_link = (
        {"link", "peak_w", "noise_w", "gain"},
        {"target_bps", "budget_w", "bandwidth_hz", "active", "site"},
    )
    assert {*by_band, *by_link, "site_budget_w"} <= set(dir(shown["network"]))
    change = shown["change"]
    assert (change.slot, change.kind, list(change.links), change.value) == (2, "target", [0], 1e6)
