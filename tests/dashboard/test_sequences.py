"""After any uploads, edits and settings, the result is that of the inputs shown, or is marked out of date."""

import random
from copy import deepcopy

import pytest

from netalloc import InputError, day, load_example, load_scenario, load_sites, load_trace, simulate
from netalloc.report.day import a_year
from netalloc.report.words import verdict
from tests.dashboard.test_faults import DRIVE, LINKS, SITES, TARIFF, TOML, YEAR
from tests.dashboard.visitor import Visitor, typed

pytestmark = pytest.mark.usefixtures("brisk")
UPLOADS = [
    {"drive.csv": DRIVE},
    {"drive.csv": DRIVE.replace("\n5,", "\n25,")},
    {"drive.csv": "snr_db\n"},
    {"links.csv": LINKS},
    {"links.csv": LINKS.replace("105", "far")},
    {"links.csv": LINKS.replace("105", "95")},
    {"mine.toml": TOML, "links.csv": LINKS},
    {"mine.toml": TOML},
]
SETTINGS = {
    "Policy": [None, "neely-yu", "full-power", "micro-sleep"],
    "Seed": [None, 1, 2],
    "Slots": [100, 250],
    "Target": ["", "20%", "300 kbit/s", "fast"],
    "Quality column": [None, "other_db"],
    "Where": ["", "", "link=b"],
}
TARGETS = {"0.1": 1e5, "250 kbit/s": 2.5e5, "fast": None}


class Wishes:
    """What the user has asked for, kept apart from the page's own books."""

    def __init__(self):
        self.set, self.files, self.targets = {"Slots": 100}, {}, {}

    def upload(self, files):
        with_toml = "links.csv" in files and "mine.toml" in self.files and "mine.toml" not in files
        kept = ["mine.toml"] * with_toml + ["links.csv"] * ("mine.toml" in files)
        self.files = {name: self.files[name] for name in kept if name in self.files} | files

    @property
    def main(self):
        return max(self.files, default="campus")

    def scenario(self, folder):
        for path in folder.iterdir():
            path.unlink()
        for name, text in self.files.items():
            (folder / name).write_text(text)
        given, path = self.set.get, folder / self.main
        if self.main == "drive.csv":
            if given("Target") == "fast":
                raise InputError
            rate, share = {"20%": (None, 0.2), "300 kbit/s": (3e5, None)}.get(given("Target"), (None, 0.4))
            return load_trace(path, rate, target_share=share, column=given("Quality column"), where=given("Where"))
        return load_scenario(path, where=given("Where")) if self.files else load_example()

    def result(self, folder):
        try:
            scenario = self.scenario(folder)
            wanted = {link.link: self.targets.get((self.main, link.link)) for link in scenario.links}
            if "fast" in wanted.values():
                return None
            links = [one.replace(target_bps=TARGETS.get(wanted[one.link], one.target_bps)) for one in scenario.links]
            given = self.set.get
            return simulate(scenario.replace(links=links), given("Slots"), seed=given("Seed"), policy=given("Policy"))
        except InputError:
            return None


def links_step(page, wishes, rng):
    what = rng.choice(["upload", "upload", "set", "set", "set", "edit", "edit", "run", "run", "run"])
    if what == "upload":
        page.upload(files := rng.choice(UPLOADS))
        if "Nothing was changed" not in page.said("warning"):
            wishes.upload(files)
    elif what == "set" and (shown := page.controls(label := rng.choice(list(SETTINGS)))):
        if (value := rng.choice(SETTINGS[label])) != "other_db" or value in shown[0].options:
            page.set(label, value)
            wishes.set[label] = value
    elif what == "edit" and any(one.proto.editing_mode for one in page.tab.dataframe):
        row, text = rng.randrange(len(page.grid.value)), rng.choice([*TARGETS, "0.1"])
        wishes.targets[wishes.main, page.grid.value["Link"][row]] = text
        page.edit(row, {"Target (Mbit/s)": text})
    elif what == "run":
        page.press("Run")
    return what


@pytest.mark.parametrize(("seed", "quick_work"), [(0, 1e9), (1, 0)], ids=["runs unasked", "waits for Run"])
def test_links(seed, quick_work, tmp_path, monkeypatch):
    page, wishes, rng, compared = Visitor().set("Slots", 100), Wishes(), random.Random(seed), 0
    monkeypatch.setattr("netalloc.dashboard.plans.links._QUICK_WORK", quick_work)
    for _ in range(60):
        before, inputs = deepcopy(wishes), page.desk.inputs
        what = links_step(page, wishes, rng)
        if page.desk.inputs is not inputs and rng.random() < (0.7 if "cannot be run" in page.said("error") else 0.1):
            page, wishes = page.press("Undo"), before
        assert sorted(page.files) == sorted(wishes.files)
        assert all(typed(page[label]) == typed(value) for label, value in wishes.set.items() if page.controls(label))
        expected = wishes.result(tmp_path)
        if page.is_stale:
            assert not page.said("success")
            assert not (expected and (quick_work or what == "run"))
        else:
            compared += 1
            assert verdict(expected) == page.said("success", "error")
            assert expected.figures() == page.outcome().value.result.figures()
    assert compared >= 10


def test_network(write):
    choices = {"Radio": ["rrh", "micro"], "Seed": [1, 2], "Busy-hour load": [0.1, 0.5], "Traffic growth (×)": [0.5]}
    choices |= {"Users indoors (%)": [0, 50], "Bands": ["800:10", "800:10,1800:20"], "operator": ["Alpha", "Beta"]}
    page, rng = Visitor("Network").upload({"sites.csv": SITES}).set("operator", "Beta"), random.Random(2)
    wishes, sites, price, compared = {"operator": "Beta"}, SITES, None, 0
    for step in range(1, 16):
        if step % 5 == 1:
            page.upload({"sites.csv": (sites := SITES.replace("48.851", f"48.8{step}"))})
        elif step == 8:
            page.upload({"tariff.csv": TARIFF}, "Price or carbon")
            price = write(TARIFF, "tariff.csv")
        elif step % 5 == 0:
            page.press(YEAR)
        else:
            label = rng.choice(list(choices))
            wishes[label] = rng.choice(choices[label])
            page.set(label, wishes[label])
        assert all(typed(page[label]) == typed(value) for label, value in wishes.items())
        if not page.is_stale:
            given, compared = wishes.get, compared + 1
            assumed = {"load": given("Busy-hour load", 0.3), "bands": given("Bands"), "radio": given("Radio")}
            assumed |= {"indoor_share": given("Users indoors (%)", 80) / 100, "where": {"operator": given("operator")}}
            town = load_sites(write(sites), seed=given("Seed", 0), **assumed).with_settings(seed=given("Seed"))
            expected = day(town, price=price, growth=given("Traffic growth (×)"), presets=False)
            assert (page.said("header"), page.outcome().value.day.table.equals(expected.table)) == (
                a_year(expected),
                True,
            )
    assert compared >= 3
