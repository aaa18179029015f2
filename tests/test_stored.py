"""What users stored with a release must open in every later release. Never rewrite the files in stored/."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from netalloc import Controller, day, load_result, load_scenario, load_sites, oco, simulate, sweep
from netalloc.files.counters.loads import read_counters
from netalloc.files.tables.reader import Reader
from netalloc.studies.grid import Study
from netalloc.studies.hours import Hours
from tests.helpers import ROOT, noise_w

STORED = ROOT / "tests/stored/format-1"


def test_a_scenario():
    scenario = load_scenario(STORED / "scenario.toml")
    assert (scenario.settings.options, scenario.price.unit, scenario.events[0].kind) == ({"delay": 2}, "EUR", "outage")
    assert (scenario.links[0].demand.values.tolist(), scenario.links[1].trace.repeat) == ([0.5, 1.5], 5000)


@pytest.mark.parametrize("policy", ["virtual-queue", "channel-aware", "neely-yu", "closed-loop"])
def test_a_controller(policy):
    controller = Controller.from_json(
        (STORED / f"{policy}.json").read_text(), load_scenario(STORED / "sweep/study.toml")
    )
    assert controller.slot == 2000
    assert controller.decide() == pytest.approx([6e-4], rel=0.3)  # it had learnt an SNR of 3 on a steady channel


def test_a_learner():
    learner = oco.Learner.from_json((STORED / "learner.json").read_text())
    assert (learner.slots, learner.decide().tolist(), learner.queues.tolist()) == (1, [0.25], [0.75])


def test_a_sweep_folder(tmp_path, monkeypatch):
    folder = shutil.copytree(STORED / "sweep", tmp_path / "sweep")
    monkeypatch.delattr(Study, "figures")
    results = sweep(load_scenario(folder / "study.toml"), {"target_bps": ["x0.5", "x1"]}, out=folder, jobs=1)
    assert results["mean_power_w"].tolist() == pytest.approx(
        pd.read_csv(STORED / "sweep/results.csv")["mean_power_w"].tolist()
    )


@pytest.mark.parametrize("policy", ["virtual-queue", "channel-aware"])
def test_a_controller_carries_on_to_meet_its_target(policy):
    text, scenario = (STORED / f"{policy}.json").read_text(), load_scenario(STORED / "sweep/study.toml")
    controller, powers_w, rates_bps = Controller.from_json(text, scenario), [], []
    for slot in range(10_000):
        if slot == 10:
            controller = Controller.from_json(controller.to_json(), scenario)
        powers_w.append(controller.decide()[0])
        rates_bps.append(controller.observe([1e-10 if slot < 1000 else 0.5e-10])[0])
    owed = json.loads(text)["arrays"]["links.debt"][0]
    assert powers_w[:1000] == pytest.approx([3 * noise_w() * 1e10] * 1000, rel=0.02)
    assert sum(rates_bps) - owed >= 10_000 * 2e6
    assert powers_w[-1] == pytest.approx(6 * noise_w() * 1e10, rel=0.1)


SECOND = ROOT / "tests/stored/format-2"
EXPECTED = json.loads((SECOND / "expected.json").read_text())  # what the release that wrote the files found


@pytest.mark.parametrize("name", [name for name in EXPECTED if "." in name])
def test_a_controller_of_format_2_carries_on_to_meet_its_targets(name):
    scenario, released = load_scenario(SECOND / f"{name.partition('.')[0]}.toml"), EXPECTED[name]
    controller = Controller.from_json((SECOND / f"{name}.json").read_text(), scenario)
    assert controller.slot == 2000
    assert controller.decide() == pytest.approx(released["power_w"], rel=0.3)
    saved = json.loads(controller.to_json())
    options = {"policy": saved["policy"], "options": saved["options"]}
    record = simulate(scenario, 6000, record=True, best_fixed=False, **options).record
    rates_bps = np.array(
        [controller.observe(record.gain[t], arrivals_bps=record.need_bps[t]) for t in range(2000, 6000)]
    )
    mean_bps = (2000 * np.array(released["delivered_bps"]) + rates_bps.sum(axis=0)) / 6000
    assert (mean_bps >= record.need_bps.mean(axis=0) * (0.97 if "neely" in name or "loop" in name else 1))[:2].all()


def test_a_city():
    result = simulate(load_scenario(SECOND / "city.toml"), 300, policy="full-power", best_fixed=False)
    assert result.energy_j == pytest.approx(EXPECTED["city"]["energy_j"], rel=1e-9)
    for column in ("throughput_bps", "path_loss_db"):
        assert result.links[column].tolist() == pytest.approx(EXPECTED["city"][column], rel=1e-9)


def test_a_day_folder(tmp_path, monkeypatch):
    folder = shutil.copytree(SECOND / "day", tmp_path / "day")
    monkeypatch.delattr(Hours, "figures")
    found = day(load_scenario(SECOND / "cell.toml"), slots=300, seeds=1, presets=False, out=folder, jobs=1)
    assert found.table["kwh_a_day"].tolist() == pytest.approx(pd.read_csv(SECOND / "day/day.csv")["kwh_a_day"].tolist())


def test_a_result_folder_repeats_its_run():
    stored = json.loads((SECOND / "result/summary.json").read_text())
    assert simulate(load_scenario(SECOND / "result/scenario.toml")).energy_j == pytest.approx(stored["energy_j"])


def test_an_area_and_its_solved_day(tmp_path, monkeypatch):
    """Solved hours keep no runs, so they are worked out again in the same folder."""
    monkeypatch.setattr("netalloc.studies.solved.check_slots", lambda scenario: 200)
    folder = shutil.copytree(ROOT / "tests/stored/area-2", tmp_path / "area")
    stored = pd.read_csv(folder / "day/day.csv")
    found = day(folder / "town.toml", shutdown=True, seeds=1, presets=False, out=folder / "day")
    assert found.cells["frequency_hz"].tolist() == [800e6] * 3 + [1800e6] * 3
    assert found.table["kwh_a_day"].tolist() == pytest.approx(stored["kwh_a_day"].tolist(), rel=0.02)


def test_a_scenario_with_its_gains_in_a_numpy_file():
    scenario = load_scenario(ROOT / "tests/stored/gains-3/scenario.toml")
    gain = np.arange(1, 13).reshape(3, 2, 2) * 1e-10
    assert [link.gains.cells for link in scenario.links] == [("1", "2")] * 2
    assert np.array_equal(np.stack([link.gains.values for link in scenario.links], axis=1), gain)


MAPPED = ROOT / "tests/stored/mapping-1"


def test_a_mapping_of_sites():
    cells = load_sites(MAPPED / "sites.csv", 20, mapping=MAPPED / "operator.toml").cells
    found = {(cell.site, cell.frequency_hz, cell.bandwidth_hz, cell.tilt_deg) for cell in cells}
    assert found == {("Mill", 800e6, 5e6, 5.5), ("Mill", 1800e6, 15e6, 3.5)}


def test_a_mapping_of_counters():
    counters = read_counters(Reader(["counters"], MAPPED / "operator.toml"), MAPPED / "counters.csv")
    np.testing.assert_allclose(counters.load[["Mill_L800", "Mill_L1800"]], [[0.2, 0.4], [np.nan, 0.6]])
    assert (str(counters.load.index[0]), counters.grid.at_end) == ("2024-03-04 01:00:00", True)
    assert counters.facts["band"].sort_index().tolist() == ["l1800", "l800"]


THIRD = ROOT / "tests/stored/format-3"
RELEASED = json.loads((THIRD / "expected.json").read_text())


@pytest.mark.parametrize("name", RELEASED)
def test_a_controller_of_format_3_carries_on_from_its_last_decision(name):
    scenario = load_scenario(THIRD / f"{name.partition('.')[0]}.toml")
    text = (THIRD / f"{name}.json").read_text()
    controller = Controller.from_json(text, scenario)
    assert controller.slot == 2000
    assert controller.decide() == pytest.approx(RELEASED[name]["power_w"], rel=1e-9)

    record = simulate(scenario, 6000, policy="full-power", record=True, best_fixed=False).record
    cross_gains = record.gain_matrix() * (1 - np.eye(record.gain.shape[1]))
    later_bps = []
    for slot in range(2000, 6000):
        heard_w = cross_gains[slot] @ controller.decide()
        later_bps.append(controller.observe(record.gain[slot], heard_w, arrivals_bps=record.need_bps[slot]))
    mean_bps = (2000 * np.array(RELEASED[name]["delivered_bps"]) + np.sum(later_bps, axis=0)) / 6000
    least_share = 0.97 if "neely" in name or "loop" in name else 1
    assert (mean_bps >= least_share * record.need_bps.mean(axis=0))[:2].all()


def test_a_result_folder_under_interference_opens_with_its_reference():
    stored = json.loads((THIRD / "result/summary.json").read_text())
    result = load_result(THIRD / "result")
    assert result.mean_power_w == stored["mean_power_w"]
    assert result.best_fixed.mean_power_w == stored["best_fixed"]["mean_power_w"]
    assert result.constraints["status"].tolist() == [row["status"] for row in stored["constraints"]]


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("fit", ["fit"]),
        ("shutdown", ["shutdown", THIRD / "sectors.csv"]),
        ("comparison", ["compare", THIRD / "interfering.toml", "--policy", "full-power", "--slots", 20]),
    ],
)
def test_a_folder_of_reports_is_recognised_and_can_be_written_again(name, command, cli, tmp_path):
    folder = shutil.copytree(THIRD / name, tmp_path / name)
    outcome = cli(*command, "--out", folder)
    assert outcome.code == 0, outcome.err
