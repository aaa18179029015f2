"""The pages, run in process."""

import io
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

from netalloc import from_gains, load_example, simulate
from netalloc.dashboard import launch
from netalloc.dashboard.inputs import File
from netalloc.dashboard.jobs import Job
from netalloc.dashboard.plans import links
from netalloc.dashboard.plans.plan import Commands
from netalloc.dashboard.plans.sources import OPTIONS
from netalloc.dashboard.text import with_controls
from netalloc.files.scenarios.examples import FOLDER, example_paths
from netalloc.files.scenarios.save import scenario_files
from netalloc.files.writing import written
from netalloc.report.day import step_name
from netalloc.units import si
from tests.dashboard.test_faults import DRIVE, LINKS, TARIFF, YEAR
from tests.dashboard.visitor import Visitor, repeated
from tests.helpers import ROOT, wait_for


def every_view(page, which=0):
    for name in page.tab.button_group[which].options:
        assert not page.view(name, which).is_stale


def test_it_opens_on_the_energy_the_constraints_and_the_virtual_queues():
    page = Visitor()
    assert page.said("success").startswith("All 10 constraints met")
    titles = [one.value.lstrip("# ") for one in page.tab.markdown]
    assert titles[1:4] == ["Power over time", "Each constraint against its limit", "Virtual queues"]
    assert page.figures["Energy"] == si(simulate("campus").energy_j, "J", 4)
    assert all(value[0].isdigit() for value in page.figures.values())


def test_the_papers_algorithm_stands_beside_the_default_and_no_other_policy(monkeypatch):
    monkeypatch.setattr(links, "against_today", lambda *_: {})
    page = Visitor()
    paper = simulate("campus", policy="neely-yu", options={"margin": 1})
    assert f"met 10 of 10 constraints, with {si(paper.mean_power_w, 'W')} radiated" in page.said("text")
    assert "own algorithm" not in page.set("Policy", "full-power").said("text")


def test_the_first_verdict_does_not_wait_for_the_papers_algorithm(monkeypatch):
    monkeypatch.delattr(links, "paper_beside")
    assert next(links._runs(load_example().with_settings(slots=300), lambda *_: None)).is_whole


def test_every_view_of_every_example_shows_without_running_again(monkeypatch):
    monkeypatch.setattr(links, "against_today", lambda *_: {})
    page = Visitor().set("Slots", 300)
    for name in example_paths():
        result = page.set("Example", name).outcome().value.result
        with monkeypatch.context() as drawn:
            drawn.setattr("netalloc.dashboard.views.run._first_charts", lambda result: None)
            every_view(page)
        assert (page.outcome().value.result is result, result.scenario.links) == (True, load_example(name).links)


def matrix():
    np.save(buffer := io.BytesIO(), np.array([[-90.0, -120], [-115, -95]]))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("files", "choices"),
    [
        ({}, {"Example": "backhaul", "Policy": "neely-yu", "V": 40, "Seed": 7, "Slot length": "2 ms"}),
        ({"-a b.csv": LINKS.replace("link", "who")}, {"Rename": "who=link", "Objective": "throughput"}),
        (
            {"d.csv": "time_s,snr_db\n" + "".join(f"{t},{t % 9}\n" for t in range(400))},
            {"Target": "1Mbps", "Repeat": 2},
        ),
        ({"g.npy": matrix()}, {"It is a": "gains", "Gains are": "db", "Target": "1 Mbit/s", "Noise floor": "-100"}),
    ],
    ids=["example", "table", "drive", "gains"],
)
def test_the_command_repeats_the_run(files, choices, brisk, cli, tmp_path):
    page = Visitor().set("Slots", 300).upload(files)
    for label, value in choices.items():
        page.set(label, value)
    for _ in range(2):
        outcome = page.outcome()
        assert not page.is_stale
        found = repeated(outcome.plan.commands.zipped(), cli, tmp_path)
        assert (found["slots"], found["links"]) == (300, outcome.value.result.summary()["links"])
        page.edit(0, {"Max power (mW)": "27 dBm"})


def test_large_gains_are_uploaded_and_downloaded_beside_their_scenario(brisk, cli, tmp_path):
    scenario = from_gains(np.random.default_rng(0).exponential(1e-10, (2501, 2, 2)), target_bps=1e5)
    page = Visitor().set("Slots", 300).upload(written(scenario_files(scenario, "mine.toml")))
    page.edit(0, {"Max power (mW)": "27 dBm"})
    page.view("Downloads")
    offered = {button.proto.label for button in page.tab.get("download_button")}
    assert {"scenario.toml", "scenario.gains.npy"} <= offered
    found = repeated(page.outcome().plan.commands.zipped(), cli, tmp_path)
    assert found["links"] == page.outcome().value.result.summary()["links"]
    assert (tmp_path / "scenario.gains.npy").exists()


def test_a_large_run_with_interference_is_shown_before_its_best_fixed_powers(monkeypatch):
    monkeypatch.setattr(links, "_MOST_WORK_AT_ONCE", 0)
    runs = links._runs(load_example("seven-cells").with_settings(slots=300), lambda *_: None)
    first, second = next(runs), next(runs)
    assert (first.is_whole, first.result.best_fixed, second.result.best_fixed.proven) == (False, None, True)


def test_the_studies(brisk):
    page = Visitor().set("Slots", 500).view("Compare").set("Seeds", 2)
    for label in ("Compare policies", "Draw the curve", "Vary V"):
        page.press(label)
    assert (len(page.tab.get("vega_lite_chart")), "Setting in the paper" in page.said("text")) == (4, True)


def test_a_long_run_waits_for_run_and_a_huge_one_gets_its_command(brisk):
    page = Visitor()
    assert "from before “Slots” changed. Press Run." in page.set("Slots", 10**8).said("warning")
    assert "netalloc run campus --slots 10000000000" in page.set("Slots", 10**10).press("Run").tab.code[0].value
    assert ("Press Run" in page.said(), page.outcome().value.result.slots) == (False, 10_000)
    assert not page.set("Slots", None).tab.warning


def test_two_visitors_share_nothing(brisk):
    assert Visitor().edit(0, {"Link": "mine"}).outcome().value.result.links["link"][0] == "mine"
    assert Visitor().outcome().value.result.links["link"][0] == "Gate camera"


def test_a_faulty_edit_is_named_and_kept(brisk):
    page = Visitor().edit(0, {"Target (Mbit/s)": "fast"}).edit(1, {"Max power (mW)": "20 dBm"})
    assert "Links, row 1, column 'Target (Mbit/s)': 'fast' is not a number" in page.said("text")
    page.edit(0, {"Target (Mbit/s)": ""}, delete=[2], add=[{"Link": "new", "Path loss (dB)": "90"}])
    ran = page.set("Add a column", "site").set("Example", "backhaul").set("Example", "campus").outcome().value.result
    first, second, third, *_, last = ran.scenario.links
    assert (first.target_bps, second.max_power_w, third.link, last.link) == (None, 0.1, "Library kiosk", "new")
    assert ("Site" in page.grid.value, page.tab.error.len) == (True, 0)


def test_an_upload_may_name_other_uploads_and_no_code(brisk):
    files = {path.name: path.read_bytes() for path in FOLDER.glob("outage.*")}
    page = Visitor().set("Slots", 100).upload({"outage.toml": files.pop("outage.toml")})
    assert "'outage.events.csv' was not uploaded. Upload it too." in page.said("text")
    assert page.upload(files).outcome().value.result.scenario.events == load_example("outage").events
    assert "is not a policy" in page.upload({"a.toml": "policy = 'os:system'\n[[links]]\npl = 90"}).said("text")


def test_a_history_that_is_the_drive_itself_is_refused(brisk):
    page = Visitor().upload({"drive.csv": DRIVE}).upload({"again.csv": DRIVE}, "History")
    assert "holds only the trace" in page.said("text")


def test_a_network_with_shutdown_in_every_view(brisk, monkeypatch, cli, tmp_path):
    page = Visitor("Network").set("Bands", "800:10,1800:20").set("Switch carriers off", True)
    page.set("Lowest user rate", "2 Mbit/s").set("Users indoors (%)", 30).set("Hours to keep all on", "7-9").press(YEAR)
    found = page.outcome().value.day
    assert re.match(r"With shutdown, \S+ less than best steady power with every carrier on", page.said("success"))
    assert "best steady power: No virtual queue runs in a solved hour." in page.said("caption")
    assert all(f"{step_name(found, name)}: " in page.said("caption") for name in found.table["policy"])
    assert repeated(page.outcome().plan.commands.zipped(), cli, tmp_path)["cells"] == found.summary()["cells"]
    monkeypatch.undo()
    assert len(page.rerun().table("Traffic")) == 24
    every_view(page)


def test_counters_are_fitted_and_switched_off_as_the_commands_do(cli, tmp_path):
    page = Visitor("Counters")
    every_view(page, 0)
    every_view(page, 1)
    for part in ("counters", "meters", "cells"):
        assert ("Add the meters" in page.said("info")) == (part == "meters")
        page.upload({"same name.csv": (FOLDER / f"made-up-radios.{part}.csv").read_bytes()}, part.capitalize())
    page.set("Last day to fit", "2024-03-08")
    found = repeated(page.outcome().plan.commands.zipped(), cli, tmp_path)
    assert (found["errors"], found["refitted"]) == (page.outcome().value.summary()["errors"], False)
    assert "Shutdown cannot be planned" in page.said("error")
    page.upload({"same name.csv": (FOLDER / "made-up-sectors.counters.csv").read_bytes()}, "Other counters to plan on")
    page.set("Power model", "fitted").set("Congestion allowed", "2%").upload({"t.csv": TARIFF}, "Price or carbon")
    ours = repeated(page.outcome(1).plan.commands.zipped(), cli, tmp_path)["policies"]
    assert ours == page.outcome(1).value.summary()["policies"]
    assert ours[0]["saved_cost"] == pytest.approx(0.2 * ours[0]["saved_kwh"])


@pytest.mark.parametrize("name", ["Links", "Network", "Counters"])
def test_every_uploader_has_the_same_reading_options(name, brisk):
    page = Visitor(name)
    page.upload({"drive.csv": DRIVE} if name == "Links" else {"a.csv": "lat,lon\n1,2\n"})
    tables = [box.label for box in page.tab.file_uploader if box.label != "Mapping"]
    assert len(tables) == len(page.tab.file_uploader) - 1
    for label in tables[1:]:
        page.upload({"b.csv": TARIFF}, label)
    labels = ("Sheet", "Encoding", "Decimal mark", "Dates", "Where", "Rename", "No value")
    assert [len(page.controls(label)) for label in labels] == [len(tables)] * len(OPTIONS)


def test_a_message_names_only_the_controls_that_are_there():
    message = "The cell '--sheet x' is odd. Give --sheet, --gains or `netalloc run --sheet`."
    assert with_controls(message, {"sheet": "Sheet"}) == (
        "The cell '--sheet x' is odd. Give “Sheet”, --gains (in a terminal) or `netalloc run --sheet`."
    )


def test_files_of_one_name_are_kept_apart():
    commands = Commands()
    paths = [commands.holding((File(name, data),)) for name, data in (("a", b"1"), ("a", b"2"), ("repeat.sh", b"3"))]
    assert [commands.files[path] for path in paths] == [b"1", b"2", b"3"]
    assert "repeat.sh" not in paths


def test_a_long_run_can_be_cancelled():
    job = Job(lambda progress: [simulate(load_example(), 10**10, progress=progress)])
    wait_for(lambda: job.share > 0)
    job.cancel()
    wait_for(lambda: not job._thread.is_alive(), 30)
    assert (job.value, job.problems) == (None, ())


def test_both_ways_of_starting_use_the_same_private_settings():
    config = pd.json_normalize(tomllib.loads((ROOT / ".streamlit/config.toml").read_text())).iloc[0].to_dict()
    assert config == launch.SETTINGS
    assert (config["server.address"], config["browser.gatherUsageStats"]) == ("127.0.0.1", False)
