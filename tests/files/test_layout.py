"""The parts of files/ import one way and say what they hold."""

import re
import subprocess
import sys

import pytest

from tests.helpers import ROOT

FILES = ROOT / "netalloc/files"
ORDER = ["reading", "writing", "quantities", "prices", "bands", "tables", "counters", "series", "traces", "sites"]
ORDER += ["scenarios", "results", "inspection"]
PACKAGES = sorted(str(path.parent.relative_to(FILES)) for path in FILES.rglob("__init__.py"))


def test_each_part_imports_only_from_those_before_it():
    for path in set(FILES.rglob("*.py")) - {FILES / "__init__.py"}:
        part = path.relative_to(FILES).parts[0].removesuffix(".py")
        imported = set(re.findall(r"netalloc\.files(?:\.| import )(\w+)", path.read_text()))
        assert imported <= set(ORDER[: ORDER.index(part) + 1]), path


@pytest.mark.parametrize("package", PACKAGES)
def test_each_package_lists_its_modules(package):
    listed = re.findall(r"(?m)^ *(\w+)/?  ", (FILES / package / "__init__.py").read_text())
    assert set(listed) == {path.stem for path in (FILES / package).glob("[a-z]*") if path.suffix != ".toml"}


def test_a_text_table_is_read_without_the_libraries_of_other_formats():
    heavy = "{'openpyxl', 'xlrd', 'scipy.io', 'pyarrow.parquet', 'altair'}"
    probe = f"import sys, netalloc; netalloc.load_example(); print(sorted({heavy} & sys.modules.keys()))"
    assert subprocess.check_output([sys.executable, "-c", probe], cwd=ROOT, text=True).strip() == "[]"
