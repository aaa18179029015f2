"""What users stored in format 1 must open in every later release. Never rewrite the files in stored/."""

import json
import shutil

import pandas as pd
import pytest

from netalloc import Controller, load_scenario, oco, sweep
from netalloc.studies.grid import Study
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
