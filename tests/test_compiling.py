"""The cache of compiled kernels, tried on a tiny kernel in a package of its own."""

import importlib
import shutil
import sys

import numba
import numpy as np
import pytest

from netalloc.compiling.fingerprint import description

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
    assert kernels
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
