"""What only a browser can show: the editor, downloads, and changes that overtake each other."""

import re
import shutil
from functools import partial

import pytest
from playwright.sync_api import expect

from netalloc import load_scenario, simulate
from netalloc.report.words import verdict
from tests.dashboard.browser import CHROMIUM, Tab, browser_page, server, streamlit
from tests.helpers import ROOT, make, wait_for

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed, so the browser tests cannot run")

HOSTILE = "![x](planted.png) **b** :smile:"
LINKS = f"Name;Path loss (dB);Target (Mbit/s)\n{HOSTILE};100,5;2\nKöln;95;1,5\n"
SLOW_FIRST_PICK = """
import pathlib, time
from netalloc.dashboard.page import show
from netalloc.dashboard.plans import network

def slowly(table, *rest, read=network.site_fields):
    if table.picked == {"operator": ("North",)}:
        time.sleep(2)
        pathlib.Path(__file__).with_name("read").touch()
    return read(table, *rest)

if network.site_fields.__name__ != "slowly":
    network.site_fields, network.day = slowly, lambda *_, **__: time.sleep(600)
show()
"""


def listens_on(process):
    opened = (one for own in (process, *process.children(recursive=True)) for one in own.net_connections())
    return [one.laddr.ip for one in opened if one.status == "LISTEN"]


def test_a_visit(write, tmp_path):
    command = (lambda _: make("dashboard")) if shutil.which("make") else streamlit
    with server(command, ROOT) as (address, process), browser_page() as page:
        assert listens_on(process) == ["127.0.0.1"]
        requests, tab = [], Tab(page)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        tab.shows("All 10 constraints met")

        tab.upload("source", write(LINKS, "mine.csv"))
        tab.shows(verdict(simulate(load_scenario(tmp_path / "mine.csv"))))
        tab.shows("'Path loss (dB)' gives path_loss_db")

        page.get_by_text("Settings, and the links to edit").click()
        tab.type_in_first_target("4000")
        tab.go("Counters")  # while the cell is still being typed
        tab.shows("Switching carriers off saved")
        tab.go("Links")
        tab.shows(edited := verdict(simulate(load_scenario(write(LINKS.replace(";2\n", ";4000\n"), "edited.csv")))))
        assert HOSTILE in edited

        tab.upload("source", write(f"link,path_loss_db\na,{HOSTILE}\n", "broken.csv"))
        tab.shows(f"broken.csv, row 2, column 'path_loss_db': '{HOSTILE}' is not a number")
        tab.shows("Out of date")

        tab.upload("source", write("time_s,snr_db\n" + "".join(f"{t},{t % 17}\n" for t in range(900)), "drive.csv"))
        tab.shows("900 slots of 1.00 s")
        expect(page.get_by_text(re.compile("Out of date|cannot be run"))).to_have_count(0)
        tab.view("Downloads")
        tab.download("report.html").save_as(tmp_path / "report.html")
        assert all(url.startswith((address, "blob:", "data:")) and "planted" not in url for url in requests)

        page.context.set_offline(True)
        page.goto((tmp_path / "report.html").as_uri())
        expect(page.get_by_role("heading", name="Replay of 'drive.csv'")).to_be_visible()
        assert page.locator("figure svg").count() >= 3


def test_a_slow_pick_never_overwrites_a_later_one(write, tmp_path):
    sites = "operator,district,lat,lon\nNorth,a,48.853,2.354\nNorth,b,48.850,2.350\nSouth,b,48.851,2.352\n"
    script = partial(streamlit, script=str(write(SLOW_FIRST_PICK, "slow.py")))
    with server(script, ROOT) as (address, process), browser_page() as page:
        assert listens_on(process) == ["127.0.0.1"]
        page.goto(address)
        (tab := Tab(page)).go("Network")
        tab.upload("source", write(sites, "sites.csv"))
        tab.shows("Pick one under 'operator'")
        tab.choose("operator", "North")
        tab.choose("district", "a")
        wait_for((tmp_path / "read").exists)
        tab.shows("1 site with 9 cells")
