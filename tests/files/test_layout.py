"""The parts of files/ import one way, say what they hold, and take a new table format."""

import json
import re
import subprocess
import sys

import pytest

from netalloc import load_scenario, load_trace
from netalloc.files.tables import formats
from netalloc.files.tables.body import body_of
from netalloc.files.tables.formats.base import Contents, Format
from netalloc.files.tables.header import find_header
from tests.helpers import ROOT

FILES = ROOT / "netalloc/files"
ORDER = ["reading", "writing", "quantities", "tables", "own_options", "traces", "profiles", "counters"]
ORDER += ["scenarios", "sectors", "results", "inspection"]


def test_each_part_imports_only_from_those_before_it():
    for path in set(FILES.rglob("*.py")) - {FILES / "__init__.py"}:
        part = path.relative_to(FILES).parts[0].removesuffix(".py")
        imported = set(re.findall(r"netalloc\.files(?:\.| import )(\w+)", path.read_text()))
        assert imported <= set(ORDER[: ORDER.index(part) + 1]), path


@pytest.mark.parametrize("package", [".", "tables", "traces", "profiles", "counters", "scenarios", "results"])
def test_each_package_lists_its_modules(package):
    listed = re.findall(r"(?m)^ *(\w+)/?  ", (FILES / package / "__init__.py").read_text())
    assert set(listed) == {path.stem for path in (FILES / package).glob("[a-z]*")}


def test_a_text_table_is_read_without_the_libraries_of_other_formats():
    heavy = "{'openpyxl', 'xlrd', 'scipy.io', 'charset_normalizer', 'pyarrow.parquet', 'altair'}"
    probe = f"import sys, netalloc; netalloc.load_example(); print(sorted({heavy} & sys.modules.keys()))"
    assert subprocess.check_output([sys.executable, "-c", probe], cwd=ROOT, text=True).strip() == "[]"


def read_json_rows(source, known, dialect, doubts):
    rows = [[str(cell) for cell in row] for row in json.loads(source.data)]
    layout = find_header(rows, known)
    body = body_of(list(enumerate(rows, 1))[layout.body_row :], len(layout.header))
    return Contents(layout=layout, body=body, form="JSON rows", decimal=".")


def test_a_registered_format_serves_scenarios_traces_and_inspection(monkeypatch, write, cli):
    added = Format(recognises=lambda data: data.startswith(b"[["), read=read_json_rows)
    monkeypatch.setattr(formats, "FORMATS", [added, *formats.FORMATS])
    links = write(json.dumps([["Path loss (dB)", "Target (Mbit/s)"], [101, 1.5]]), "links.json")
    trace = write(json.dumps([["snr_db"], [-3], [4.5]]), "trace.json")
    assert [(link.path_loss_db, link.target_bps) for link in load_scenario(links).links] == [(101, 1.5e6)]
    assert load_trace(trace, 1e6).links[0].trace.snr_db.tolist() == [-3, 4.5]
    assert "Read as JSON rows." in cli("inspect", trace, "--json").json["notes"]
