"""The ways in which a page once showed a figure for other inputs than the user's."""

import io
import threading

import openpyxl
import pytest

from netalloc import day, load_scenario, load_sites, load_trace, simulate
from netalloc.dashboard.inputs import Number, Reader
from netalloc.dashboard.plans import network
from netalloc.files.scenarios.examples import example_paths
from netalloc.report.html import report
from netalloc.report.words import verdict
from netalloc.studies import shutdown
from tests.dashboard.visitor import Visitor, repeated

pytestmark = pytest.mark.usefixtures("brisk")
YEAR = "Work out the year"
SITES = "operator,district,lat,lon\nAlpha,north,48.853,2.354\nAlpha,south,48.85,2.35\nBeta,west,48.851,2.352\n"
LINKS = "link,path_loss_db,target_mbps\na,100,1\nb,105,2\n"
TOML = 'links = "links.csv"\n[run]\nslots = 500\n[defaults]\nbandwidth = "10 MHz"\n'
DRIVE = "snr_db,other_db\n" + "".join(f"{5 + t % 17},{t % 5}\n" for t in range(300))
TARIFF = "time,price (EUR/kWh)\n00:00,0.2\n12:00,0.2\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def on_sites():
    return Visitor("Network").upload({"sites.csv": SITES}).set("operator", "Beta")


def test_changing_the_users_keeps_the_radio_the_policy_and_the_seed(write):
    page = (
        on_sites().set("Radio", "rrh").set("Policy", "micro-sleep").set("Seed", 7).set("Users in all", 12).press(YEAR)
    )
    assert (page["Radio"], page["Policy"], page["Seed"]) == ("rrh", "micro-sleep", "7")
    town = load_sites(write(SITES, "sites.csv"), 12, radio="rrh", seed=7, where="operator=Beta").with_settings(seed=7)
    found = page.outcome().value.day
    assert found.table.equals(day(town, policy="micro-sleep", presets=False).table)
    told = " ".join(found.assumed)
    assert ("remote radio head" in told, "EARTH macro" in told) == (True, False)
    beside = page.table("Last result").set_index("")
    assert beside.loc["Radio"].tolist()[:2] == ["EARTH macro", "EARTH remote radio head"]
    assert beside.loc["kWh a year", "This one"] in page.said("header")


def test_the_report_names_the_radio_that_was_chosen(monkeypatch):
    monkeypatch.setattr("netalloc.report.document.svg", lambda *_: "")
    page = report(None, Visitor("Network").set("Radio", "rrh").press(YEAR).outcome().value.day)
    assert ("remote radio head" in page, "EARTH macro" in page) == (True, False)


def test_a_mended_table_joins_the_toml_that_names_it(write):
    page = Visitor().upload({"mine.toml": TOML, "links.csv": LINKS.replace("105", "far")})
    assert "'far' is not a number" in page.said("text")
    page.upload({"links (1).csv": LINKS})
    assert ("would replace 'mine.toml'" in page.said("warning"), page.said("success")) == (True, "")
    page.upload({"links.csv": LINKS})
    write(LINKS)
    assert page.said("success") == verdict(simulate(load_scenario(write(TOML, "mine.toml"))))
    assert page.files == ["mine.toml", "links.csv"]
    assert page.upload({"mine.toml": TOML + "\n"}).files == ["mine.toml", "links.csv"]
    assert page.upload({"other.csv": LINKS}).files == ["mine.toml", "links.csv"]
    assert page.press("Use it here anyway").files == ["other.csv"]


def test_a_drives_edit_and_the_settings_outlive_history_pickers_and_uploads(write):
    page = Visitor().set("Policy", "channel-aware").set("Seed", 3).set("Slots", 200).upload({"drive.csv": DRIVE})
    page.edit(0, {"Target (Mbit/s)": "0.5"}).set("Quality column", "other_db").set("It holds", "db")
    page.upload({"old.csv": "other_db\n1\n3\n2\n"}, "History").go("Network").go("Links")
    drive = load_trace(
        write(DRIVE, "drive.csv"), 5e5, column="other_db", unit="db", history=write("other_db\n1\n3\n2\n")
    )
    expected = simulate(drive, 200, seed=3, policy="channel-aware")
    assert page.outcome().value.result.figures() == expected.figures()
    assert (page.grid.value["Target (Mbit/s)"][0], page.is_stale) == ("0.5", False)


@pytest.mark.parametrize("fault", ["file", "target"])
def test_a_verdict_is_marked_when_its_input_breaks_and_run_does_not_repeat_it(fault):
    page = Visitor().upload({"drive.csv": DRIVE})
    before = page.outcome()
    page.upload({"drive.csv": "snr_db\n"}) if fault == "file" else page.set("Target", "fast")
    page.press("Run")
    assert (page.is_stale, page.said("success"), "Press Run" in page.said()) == (True, "", False)
    assert page.outcome().value is before.value
    assert ("no rows" if fault == "file" else "'fast'") in page.said("text")
    page.press("Undo")
    assert (page.is_stale, page.said("error"), page.said("success")) == (False, "", verdict(before.value.result))


def test_one_workbook_gives_the_load_and_the_price_their_own_sheets(cli, tmp_path):
    book = {
        "both.xlsx": workbook(
            Load=[("time", "traffic"), ("00:00", 5), ("06:00", 50)],
            Tariff=[("time", "price (EUR/kWh)"), ("00:00", 0.2), ("12:00", 0.2)],
        )
    }
    page = Visitor("Network").upload(book, "Load by the hour").upload(book, "Price or carbon").press(YEAR)
    unaided = page.outcome().value.day.table.iloc[0]
    assert unaided["cost_a_day"] == pytest.approx(0.2 * unaided["kwh_a_day"])
    ours = page.set("Sheet", "Tariff", 1).press(YEAR).outcome().value.day.table.iloc[0]
    assert ours["cost_a_day"] == pytest.approx(0.2 * ours["kwh_a_day"])
    again = repeated(page.outcome().plan.commands.zipped(), cli, tmp_path)
    assert again["policies"] == page.outcome().value.day.summary()["policies"]


def test_a_comparisons_seeds_stay_over_its_table():
    page = Visitor().set("Slots", 200).view("Compare").set("Against", ["full-power"]).set("Seeds", 2)
    page.press("Compare policies").view("Downloads").go("Network").go("Links").view("Compare")
    assert (page["Seeds"], "paired over 2 seeds" in page.said("caption"), page.is_stale) == ("2", True, False)
    assert "from before “Seeds” changed" in page.set("Seeds", 5).said("warning")
    assert page.said("success")  # which the seeds of a comparison do not touch


def test_cancelling_a_second_day_keeps_the_first(monkeypatch):
    page, release = Visitor("Network"), threading.Event()
    first = page.said("header")
    monkeypatch.setattr("netalloc.dashboard.desk._WAIT_S", 0)
    monkeypatch.setattr(network, "day", lambda *_, **__: release.wait(60))
    page.set("Traffic growth (×)", 2).press(YEAR, wait=False).press("Cancel", wait=False)
    release.set()
    page.tasks[0].started.job.wait(60)
    assert (page.rerun().said("header"), page.is_stale, "Cancelled" in page.said("info")) == (first, True, True)


def test_a_tariff_on_the_main_uploader_leaves_the_site_list():
    page = on_sites().upload({"tariff.csv": TARIFF})
    assert (page.files, page["operator"]) == (["sites.csv"], "Beta")
    assert "'tariff.csv' looks like a load or a price" in page.said("warning")
    assert page.press("Use it here anyway").files == ["tariff.csv"]
    assert (page.press("Undo").files, page["operator"]) == (["sites.csv"], "Beta")


def test_a_network_too_large_for_the_page_gets_the_commands_for_its_kwh(monkeypatch, cli, tmp_path):
    monkeypatch.setattr(network, "MOST_CELLS", 10)
    page = on_sites().set("operator", "Alpha")
    assert "Press" not in page.said()
    assert [line.split()[1] for line in page.tab.code[0].value.splitlines()] == ["new", "day"]
    found = repeated(page.tasks[0].plan.commands.zipped(), cli, tmp_path)
    assert (len(found["cells"]), found["policies"][0]["kwh_a_year"] > 0) == (18, True)


def test_a_link_with_events_can_be_deleted_or_renamed_and_that_undone():
    whole = load_scenario(example_paths()["outage"])
    row = [link.link for link in whole.links].index(name := whole.events[0].link)
    page = Visitor().set("Slots", 100).set("Example", "outage").edit(row, {"Link": "new"})
    assert page.outcome().value.result.scenario.events[0].link == "new"
    ran = page.edit(delete=[row]).outcome().value.result.scenario
    assert (len(ran.links), ran.events) == (
        len(whole.links) - 1,
        tuple(one for one in whole.events if one.link != name),
    )
    ran = page.press("Undo").press("Undo").outcome().value.result.scenario
    assert (ran.links, ran.events, page.grid.value["Link"][row]) == (whole.links, whole.events, name)


def test_a_filter_with_no_rows_says_so_and_its_error_goes_with_it():
    page = on_sites()
    assert page.controls("district")[0].options == ["west"]
    assert page.controls("Users in all")[0].proto.placeholder == "10 for 3 cells"
    page.set("Where", "district=east")
    assert "column 'district': no row has 'east'" in page.said("text")
    assert page.set("Where", "").said("error") == ""


def test_the_verdict_names_the_missed_link():
    page = Visitor().upload({"links.csv": LINKS + "far *one*,170,5\n"})
    assert page.said("error").endswith("The miss is the target of 'far *one*'.")


def test_a_runs_error_goes_with_its_cause():
    page = Visitor().set("Slots", 100).set("Policy", "micro-sleep")
    assert "micro-sleep" in page.said("text")
    assert ("cannot be run" in page.said("error"), page.set("Policy", None).said("error")) == (True, "")


def test_the_last_results_blanks_are_what_they_were_then():
    page = Visitor("Network").set("Environment", "rural").set("Users indoors (%)", 50).press(YEAR)
    assert page.table("Last result").set_index("").loc["Users indoors (%)"].tolist()[:2] == ["80", "50"]


@pytest.mark.parametrize(
    ("name", "label", "value", "said"),
    [
        ("Links", "Slots", 0, "at least 1"),
        ("Links", "Slots", 2.5, "Slots: '2.5' must be a whole number"),
        ("Network", "Users indoors (%)", "most", "'most' is not a number"),
        ("Network", "Busy-hour load", 60, "For 60%, give 0.6"),
        ("Network", "Busy-hour load", 0, "above 0"),
        ("Network", "Traffic growth (×)", 0, "It cannot be"),
    ],
)
def test_a_number_out_of_range_arrives_and_is_refused(name, label, value, said):
    page = Visitor(name)
    page.set(label, value).press("Run" if name == "Links" else YEAR)
    assert (said in page.said("text"), page.is_stale, page.said("success")) == (True, True, "")


def test_an_edit_is_in_sight_and_never_moves_to_another_link():
    drive = "time_s,snr_db,cell\n" + "".join(f"{t},{5 + t % 17},{1 + t // 150}\n" for t in range(300))
    page = Visitor().upload({"drive.csv": drive}).edit(0, {"Target (Mbit/s)": "0.5"}).set("Target", "1 Mbit/s")
    assert "before the file and the controls: Target (Mbit/s) of '1' is '0.5'" in page.said("info")
    ran = page.set("Link columns", ["cell"]).outcome().value.result
    assert (ran.links["target_bps"].tolist(), "are not in force" in page.said("text")) == ([1e6, 1e6], True)
    assert page.set("Link columns", []).outcome().value.result.links["target_bps"].tolist() == [5e5]


def test_undo_ends_the_job_of_what_was_undone_and_brings_back_a_result(monkeypatch):
    page = Visitor("Network")
    first = page.outcome().value
    assert page.set("Seed", 1).press(YEAR).press("Undo").outcome().value is first
    monkeypatch.setattr("netalloc.dashboard.desk._WAIT_S", 0)
    monkeypatch.setattr(network, "day", lambda *_, **__: release.wait(60))
    release = threading.Event()
    job = page.set("Seed", 2).press(YEAR, wait=False).tasks[0].started.job
    page.press("Undo", wait=False)
    release.set()
    job.wait(60)
    assert (page.rerun().outcome().value is first, page.is_stale) == (True, False)


def test_undo_takes_back_a_change_that_arrives_with_it():
    page = Visitor().set("Slots", 100)
    page.controls("Seed")[0].set_value("3")
    assert (page.press("Undo")["Seed"], page["Slots"]) == ("", "100")


@pytest.mark.parametrize(
    ("text", "is_whole", "value"),
    [("1,3", False, 1.3), ("1e4", True, 10_000), ("10,000", True, 10_000), ("0.300", False, 0.3), ("0", True, 0)],
)
def test_a_number_is_read_as_it_was_meant(text, is_whole, value):
    assert Reader({"key": Number(text, "Label", is_whole)}, {})["key"] == value


def test_grey_values_give_way_to_the_files_and_an_overridden_load_is_told():
    page = Visitor("Network").upload({"sites.csv": "lat,lon,radio,band\n48.85,2.35,rrh,B3\n"})
    page.upload({"load.csv": "time,PRB utilisation (%)\n00:00,5\n12:00,30\n"}, "Load by the hour")
    greys = [page.controls(label)[0].proto.placeholder for label in ("Bands", "Radio", "Busy-hour load")]
    assert greys == ["1842.5:20", "EARTH remote radio head", "the load file's"]
    assert "does not set it" in page.set("Busy-hour load", 0.7).said("warning")
    assert "does not set it" not in page.set("The load is", "traffic").said("warning")


def test_the_years_scenario_has_its_policy_and_says_what_it_lacks():
    page = on_sites().set("Policy", "always-on").set("Traffic growth (×)", "1,3").press(YEAR).view("Downloads")
    assert page.outcome().value.scenario.settings.policy == "always-on"
    assert "the base case, and not with 1.3 times the traffic" in page.said("caption")


def test_real_counters_are_not_planned_under_the_made_up_fit():
    page = Visitor("Counters").upload({"mine.csv": shutdown.EXAMPLE.read_bytes()}, "Other counters to plan on")
    page.set("Power model", "fitted")
    assert ("is of made-up radios" in page.said("info"), page.said("success")) == (True, "")


def test_the_command_finds_a_file_that_is_named_in_a_folder(cli, tmp_path):
    page = Visitor().upload({"mine.toml": TOML.replace('"links', '"tables/links'), "links.csv": LINKS})
    again = repeated(page.outcome().plan.commands.zipped(), cli, tmp_path)
    assert again["energy_j"] == page.outcome().value.result.energy_j
