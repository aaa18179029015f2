"""No import runs upward or in a circle, not even inside a function or for a type's sake."""

import ast
from graphlib import TopologicalSorter

from tests.helpers import ROOT

# From the bottom up, as in docs/architecture.md. Packages of one layer do not import one another.
LAYERS = [
    "version errors units arrays threads",
    "compiling roots notebook",
    "oco radio",
    "model",
    "sim metering",
    "optimum",
    "control baselines",
    "policies result",
    "results report",
    "files",
    "simulator",
    "studies live envs",
    "charts",
    "dashboard",
    "cli",
    "__main__",
]
LAYER = {package: height for height, layer in enumerate(LAYERS) for package in layer.split()}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "netalloc").rglob("*.py")
}


def imports(module):
    for node in ast.walk(ast.parse(MODULES[module].read_text())):
        if isinstance(node, ast.Import):
            yield from (one.name for one in node.names if one.name in MODULES)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            for one in node.names:
                yield from [name for name in (f"{node.module}.{one.name}", node.module) if name in MODULES][:1]


GRAPH = {module: set(imports(module)) for module in MODULES if module != "netalloc"}


def test_no_import_runs_upward():
    pairs = {(module.split(".")[1], [*other.split("."), ""][1]) for module, others in GRAPH.items() for other in others}
    assert ("control", "oco") in pairs
    assert sorted(pair for pair in pairs if pair[0] != pair[1] and LAYER[pair[0]] <= LAYER.get(pair[1], 99)) == []


def test_no_import_runs_in_a_circle():
    assert len(list(TopologicalSorter(GRAPH).static_order())) == len(GRAPH)
