"""The manual's examples run, and its tables are the schema's."""

import os
import re
import shlex
import shutil
import subprocess

import pytest

from netalloc import Event, Link, load_scenario, simulate
from netalloc.cli.headings import heading_tables
from netalloc.files.tables.options import FILES, mapped_options
from netalloc.report.reference import column_table
from tests.helpers import ROOT, make, shadowing_db

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, cli, write, tmp_path, rough_days, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # workers take long to start, and tests/studies has them
    shutil.copytree(ROOT / "data", tmp_path / "data")
    write("snr_db\n" + "\n".join(map(str, shadowing_db(200, 0) - 5)), "drive.csv")
    for name, text in re.findall(r'```\w+ title="(.*?)"\n(.*?)```', page.read_text(), re.DOTALL):
        path = write(text, name)
        if name.endswith(".toml"):  # a scenario's block has no title
            assert mapped_options(path, FILES)
    for line in "".join(blocks(page, "sh")).splitlines():
        assert cli(*shlex.split(line, comments=True)[1:]).code == 0, line
    for code in blocks(page, "python"):
        exec(code, {"__name__": "example"})
    for text in blocks(page, "toml"):
        assert simulate(load_scenario(write(text, "example.toml"))).all_met
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        headings = re.findall(r"(?m)^#+ (.*)", path.read_text()) if anchor else []
        assert anchor in ["", *(re.sub(r"[^\w -]", "", one).replace(" ", "-").lower() for one in headings)]


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_the_readmes_first_commands():
    """The browser's visit starts with the first. The second is here kept to one file."""
    assert [line.split()[:2] for line in "".join(blocks(PAGES[0], "shell")).splitlines()] == [
        ["make", "dashboard"],
        ["make", "test"],
    ]
    one = {"PYTEST_ADDOPTS": "tests/test_layers.py -p no:cacheprovider", "PYTEST_XDIST_AUTO_NUM_WORKERS": "0"}
    assert " passed" in subprocess.check_output(make("test"), cwd=ROOT, env=os.environ | one, text=True)


@pytest.mark.parametrize("model", [Link, Event])
def test_the_column_tables_are_current(model, cli):
    assert column_table(model) in (ROOT / "docs/scenarios.md").read_text()
    assert column_table(model) in cli("columns").out


def test_the_tables_of_headings_are_current(cli):
    assert heading_tables() in (ROOT / "docs/columns.md").read_text()
    assert heading_tables() in cli("columns").out
