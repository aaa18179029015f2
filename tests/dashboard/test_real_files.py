"""Each page's job in a browser, on public data, and its downloaded commands in a shell. It takes some minutes."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.dashboard.browser import CHROMIUM, Tab, browser_page, server, streamlit
from tests.helpers import OUTSIDE, ROOT

pytestmark = pytest.mark.skipif(
    not (CHROMIUM and os.environ.get("NETALLOC_SLOW_TESTS")),
    reason="set NETALLOC_SLOW_TESTS=1. It needs Chromium and the public reference data",
)
NETWORKS = OUTSIDE / "networks"


@pytest.fixture
def tab():
    with server(streamlit, ROOT) as (address, _), browser_page() as page:
        page.goto(address)
        yield Tab(page)


def run_script(tab, folder, ending=""):
    zipfile.ZipFile(tab.download("repeat.zip").path()).extractall(folder)
    script = (folder / "repeat.sh").read_text().rstrip() + ending
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    subprocess.run(["sh", "-c", script], cwd=folder, env=os.environ | {"PATH": path}, check=True)


def check_repeats(tab, folder, name, *tables):
    """The tables in the summary called `name` are those that the commands print."""
    expect(tab.page.get_by_text("Out of date")).to_have_count(0)
    ours = json.loads(tab.download(name).path().read_text())
    run_script(tab, folder, " --json > again.json")
    again = json.loads((folder / "again.json").read_text())
    assert all(ours[table] and ours[table] == again[table] for table in tables)


def test_links(tab, tmp_path):
    tab.upload("source", OUTSIDE / "traces/ucc5g-driving-1.csv")
    tab.fill("Target", "30%")
    tab.shows("Target = 30%")
    tab.page.get_by_text("Its columns, and history").click()
    tab.upload("history", OUTSIDE / "traces/ucc5g-driving-2.csv")
    tab.shows("History = ucc5g-driving-2.csv")
    tab.view("Downloads")
    check_repeats(tab, tmp_path, "summary.json", "links", "constraints")


def test_network(tab, tmp_path):
    tab.go("Network")
    tab.upload("source", NETWORKS / "paris-antennes-relais.csv")
    tab.choose("Opérateur", "Orange")
    tab.choose("Arrondissement", "75015")
    tab.shows("42 sites with 378 cells")
    tab.page.get_by_text("Switch carriers off").click()
    tab.page.get_by_role("button", name="Work out the year").click()
    tab.shows("less than best steady power")
    tab.view("Downloads")
    check_repeats(tab, tmp_path, "day.json", "policies", "hours", "cells")


def test_counters(tab, tmp_path):
    tab.go("Counters")
    for slot, name in {"counters": "CLdata.csv.gz", "meters": "ECdata.csv.gz", "cells": "BSinfo.csv"}.items():
        tab.upload(slot, NETWORKS / "itu" / name)
    tab.fill("Last day to fit", "2023-01-05")
    tab.shows("Last day to fit = 2023-01-05")
    tab.view("Downloads")
    ours = json.loads(tab.download("fit.json").path().read_text())
    assert (ours["judged_from"], ours["offset_s"]) == ("2023-01-06", 3600)
    tab.shows("the model is 1.8% off by the hour")
    run_script(tab, tmp_path)
    assert (tmp_path / "fit/errors.csv").read_text() == tab.download("errors.csv").path().read_text()

    tab.upload("sectors", NETWORKS / "sectors.csv.gz")
    tab.shows("If each ends its interval")
    tab.fill("Rename", "time=end")
    tab.shows("Other counters to plan on = sectors.csv.gz")
    tab.view("Its error")
    tab.view("Downloads", 1)
    tab.shows("netalloc shutdown sectors.csv.gz")
    run_script(tab, tmp_path)
    assert (tmp_path / "shutdown/schedule.csv").read_text() == tab.download("schedule.csv").path().read_text()
