"""How little energy a wireless network needs to meet its throughput and delay constraints."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from netalloc.errors import InputError
from netalloc.version import __version__

if TYPE_CHECKING:
    from netalloc.files.results.load import load_result
    from netalloc.files.results.output import save_report, save_result
    from netalloc.files.scenarios.examples import load_example
    from netalloc.files.scenarios.gains import load_gains
    from netalloc.files.scenarios.load import load_scenario
    from netalloc.files.scenarios.save import save_scenario
    from netalloc.files.sites.site_list import load_sites
    from netalloc.files.traces.replay import load_trace
    from netalloc.live.controller import Controller
    from netalloc.live.shutdown import ShutdownController
    from netalloc.model import (
        Area,
        Cell,
        ChannelHistory,
        Event,
        Gains,
        Link,
        Profile,
        Scenario,
        Settings,
        SiteType,
        SleepState,
        Trace,
        User,
    )
    from netalloc.model.layout import hexagonal
    from netalloc.model.matrix import from_gains
    from netalloc.result import Result
    from netalloc.sim.block import Block, Decision, Feedback
    from netalloc.sim.csi import CSI
    from netalloc.sim.policy import Policy
    from netalloc.simulator import Simulator, simulate
    from netalloc.studies.compare import compare
    from netalloc.studies.day import day
    from netalloc.studies.fit import fit
    from netalloc.studies.shutdown import shutdown
    from netalloc.studies.sweep import sweep

__all__ = [
    "CSI",
    "Area",
    "Block",
    "Cell",
    "ChannelHistory",
    "Controller",
    "Decision",
    "Event",
    "Feedback",
    "Gains",
    "InputError",
    "Link",
    "Policy",
    "Profile",
    "Result",
    "Scenario",
    "Settings",
    "ShutdownController",
    "Simulator",
    "SiteType",
    "SleepState",
    "Trace",
    "User",
    "__version__",
    "compare",
    "day",
    "fit",
    "from_gains",
    "hexagonal",
    "load_example",
    "load_gains",
    "load_result",
    "load_scenario",
    "load_sites",
    "load_trace",
    "save_report",
    "save_result",
    "save_scenario",
    "shutdown",
    "simulate",
    "sweep",
]

# Names load on first use, so that `netalloc --help` need not import NumPy.
_HOMES = {
    "simulate": "simulator",
    "Simulator": "simulator",
    "load_example": "files.scenarios.examples",
    "load_scenario": "files.scenarios.load",
    "save_report": "files.results.output",
    "save_result": "files.results.output",
    "save_scenario": "files.scenarios.save",
    "load_trace": "files.traces.replay",
    "load_gains": "files.scenarios.gains",
    "load_result": "files.results.load",
    "CSI": "sim.csi",
    "Policy": "sim.policy",
    **dict.fromkeys(("Block", "Decision", "Feedback"), "sim.block"),
    "Controller": "live.controller",
    "Result": "result",
    "hexagonal": "model.layout",
    "compare": "studies.compare",
    "day": "studies.day",
    "fit": "studies.fit",
    "shutdown": "studies.shutdown",
    "ShutdownController": "live.shutdown",
    "load_sites": "files.sites.site_list",
    "sweep": "studies.sweep",
    "from_gains": "model.matrix",
    **dict.fromkeys(("Cell", "ChannelHistory", "Event", "Gains", "Link", "Profile", "Scenario"), "model"),
    **dict.fromkeys(("Settings", "SiteType", "SleepState", "Trace", "User", "Area"), "model"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("oco", "radio", "charts", "envs"):
            return import_module(f"netalloc.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'netalloc' has no attribute {name!r}")
        return getattr(import_module(f"netalloc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "oco", "radio", "charts"]
