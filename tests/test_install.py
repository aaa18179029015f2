"""The wheel, away from the checkout."""

import json
import os
import subprocess
import sys
import zipfile

import pytest
from playwright.sync_api import expect

from tests.dashboard.browser import CHROMIUM, browser_page, server
from tests.helpers import ROOT


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder)
    for kernel in (ROOT / "netalloc").rglob("*.kernel"):  # which saves compiling them again
        (copy := folder / kernel.relative_to(ROOT)).parent.mkdir(exist_ok=True)
        copy.write_bytes(kernel.read_bytes())
    return folder


def python(folder, *arguments):
    return subprocess.check_output(
        [sys.executable, *arguments], cwd=folder, text=True, env=os.environ | {"PYTHONPATH": ""}
    )


def test_it_runs_with_its_own_examples(installed):
    assert python(
        installed, "-c", "from netalloc.files.scenarios.examples import FOLDER; print(FOLDER)"
    ).strip() == str(installed / "netalloc/data")
    assert (installed / "netalloc/py.typed").exists()
    assert json.loads(python(installed, "-m", "netalloc", "run", "tariff-day", "--json"))["cost"] > 0


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed, so the browser tests cannot run")
def test_its_dashboard_opens(installed):
    def command(port):
        return [sys.executable, "-m", "netalloc", "dashboard", "--port", port, "--no-browser"]

    with server(command, installed) as (address, _), browser_page() as page:
        page.goto(address)
        expect(page.get_by_text("All 10 constraints met")).to_be_visible()
