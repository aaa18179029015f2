"""The cache of compiled kernels, tried on a tiny kernel in a package of its own."""

import importlib
import json
import os
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest

from netalloc import compiling, load_example, simulate
from netalloc.compiling.fingerprint import description
from netalloc.control.default import _KERNELS
from netalloc.files.scenarios.examples import example_paths
from netalloc.policies.registry import policies_for
from sims import mixed

SOURCES = {
    "__init__": "",
    "constants": "import numpy as np\nGAIN = 2.0\nOFFSET = 0.0\nTABLE = np.zeros(9)\nUNREAD = 1",
    "shapes": """
from typing import NamedTuple
import numpy as np
class Pair(NamedTuple):
    a: float; b: float
class Outer(NamedTuple):
    pair: Pair
RECORD = np.dtype([("x", float), ("y", float)])
def label(): return "old words"
""",
    "parts": """
from numba.extending import overload
from netalloc.compiling import inlined
from tiny.constants import GAIN
@inlined
def scaled(value, extra=0.0):
    "Old docstring."
    return GAIN * value + extra
def stub(): ...
@overload(stub)
def _stub(): return lambda: 0.25 - 0.25
""",
    "kernel": """
from netalloc.compiling import compiled
from tiny import constants
from tiny.parts import scaled, stub
@compiled
def total(outer, rows):
    return scaled(outer.pair.a) + rows[0].x + constants.OFFSET + constants.TABLE[4] + stub()
""",
}


class Tiny:
    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "__pycache__"
        folder.mkdir()
        for name, source in SOURCES.items():
            (folder / f"{name}.py").write_text(source)

    def edit(self, name, old, new):
        assert old in SOURCES[name]
        (self.folder / f"{name}.py").write_text(SOURCES[name].replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
            del sys.modules[name]

    def run(self):
        """As a new process would. Returns the answer, and whether it had to be compiled."""
        self.forget()
        total, shapes = importlib.import_module("tiny.kernel").total, importlib.import_module("tiny.shapes")
        answer = total(shapes.Outer(shapes.Pair(1.0, 3.0)), np.array([(10, 20)], shapes.RECORD))
        return answer, bool(total.stats.cache_misses)


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """The files that the first test's run leaves, which saves each later one a compile."""
    return tmp_path_factory.mktemp("first") / "__pycache__"


@pytest.fixture
def tiny(tmp_path, monkeypatch, first_run):
    """It has run once."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    package = Tiny(tmp_path / "tiny")
    if first_run.exists():
        shutil.copytree(first_run, package.cache)
    assert package.run()[0] == 12
    shutil.copytree(package.cache, first_run, dirs_exist_ok=True)
    yield package
    package.forget()


@pytest.mark.parametrize(
    ("edit", "answer"),
    [
        (("kernel", "+ rows", "- rows"), -8),
        (("parts", "GAIN * value", "GAIN + value"), 13),
        (("parts", "extra=0.0", "extra=5.0"), 17),
        (("parts", "0.25 - 0.25", "0.25 + 0.25"), 12.5),
        (("constants", "GAIN = 2.0", "GAIN = 4.0"), 14),
        (("constants", "OFFSET = 0.0", "OFFSET = 7.0"), 19),
        (("constants", "zeros", "ones"), 13),
        (("shapes", "a: float; b: float", "b: float; a: float"), 16),
        (("shapes", '("x", float), ("y", float)', '("y", float), ("x", float)'), 22),
    ],
)
def test_an_edit_to_what_a_kernel_uses_is_never_missed(tiny, edit, answer):
    tiny.edit(*edit)
    assert tiny.run() == (answer, True)


def test_other_edits_compile_nothing(tiny):
    tiny.edit("constants", "UNREAD = 1", "UNREAD = 2")
    tiny.edit("shapes", "old words", "new words")
    tiny.edit("parts", "Old docstring", "New docstring")
    tiny.edit("kernel", "@compiled", "# A comment.\n@compiled")
    assert tiny.run() == (12, False)


def test_no_kernel_of_ours_is_known_by_an_address_that_the_next_process_lacks():
    importlib.import_module("netalloc.simulator")
    ours = [vars(module) for name, module in sys.modules.items() if name.startswith("netalloc.")]
    kernels = {one for scope in ours for one in scope.values() if isinstance(one, numba.core.dispatcher.Dispatcher)}
    kernels |= {*_KERNELS.values()}
    assert [one for one in kernels if " at 0x" in description(one, one._cache._settings)] == []


@pytest.mark.parametrize(
    "damage",
    [lambda old: b"", lambda old: old[:2000] + bytes(500) + old[2500:]],
    ids=["emptied", "partly zeroed"],
)
def test_a_damaged_file_is_compiled_again_and_mended(tiny, damage):
    for path in tiny.cache.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    assert [tiny.run(), tiny.run()] == [(12, True), (12, False)]


def test_a_read_only_install_uses_the_home_and_runs_without_one(tiny, tmp_path, monkeypatch, caplog):
    shutil.rmtree(tiny.cache)
    tiny.cache.touch()  # a file in the way stops even root
    assert [tiny.run(), tiny.run()] == [(12, True), (12, False)]
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tiny.cache))
    assert tiny.run() == (12, True)
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "chosen"))
    assert [tiny.run(), tiny.run()] == [(12, True), (12, False)]


@pytest.mark.parametrize("broken", ["_rebuild", "_reduce", "the module"])
def test_a_numba_with_other_private_names_costs_the_cache_and_not_the_run(tiny, monkeypatch, broken):
    shutil.rmtree(tiny.cache)
    if broken == "the module":
        monkeypatch.setitem(sys.modules, "netalloc.compiling.cache", None)
    else:
        monkeypatch.delattr(numba.core.compiler.CompileResult, broken)
    assert [tiny.run(), tiny.run()] == [(12, True), (12, True)]


def test_a_wait_is_announced_and_a_cached_kernel_is_not(tiny):
    with compiling.announcing((heard := []).append):
        tiny.run()
        assert not heard
        shutil.rmtree(tiny.cache)
        tiny.run()
    assert heard == [compiling.WAITING]


def test_after_the_compile_command_no_mix_of_features_compiles_anything(cli):
    assert cli("compile").code == 0
    scenarios = [*map(load_example, example_paths()), *map(mixed.sleepy_draw, range(3))]
    with compiling.announcing(pytest.fail):
        scenarios += [mixed.draw(seed, 50, shared=seed % 2).scenario for seed in range(6)]
        for scenario in scenarios:
            for policy in policies_for(scenario):
                simulate(scenario, 30, policy=policy, best_fixed=False)


def test_every_kernel_runs_as_plain_python_to_the_same_result():
    runs = [("campus", None), ("quiet-cell", None), ("outage", "closed-loop"), ("backhaul", "water-filling")]
    runs += [("quiet-cell", "neely-yu"), ("city-cells", None)]
    script = (
        "import json, netalloc as n; "
        f"print(json.dumps([n.simulate(n.load_example(a), 12, policy=p).energy_j for a, p in {runs}]))"
    )
    plain = subprocess.check_output(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", script], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    assert json.loads(plain) == pytest.approx(
        [simulate(load_example(a), 12, policy=p).energy_j for a, p in runs], rel=1e-6
    )
