"""A policy's own options reach days, sweeps and restored controllers, or else are refused."""

import numpy as np
import pytest

from netalloc import Controller, InputError, Policy, Profile, compare, day, sweep
from netalloc.envs import AllocationEnv
from tests.helpers import noise_w, scenario, triangle, user

QUICK = {"load": Profile(times_s=(0,), values=(1,)), "seeds": 1, "presets": False, "baselines": False, "jobs": 1}


class Level(Policy):
    class Options(Policy.Options):
        level: float = 1.0
        mask: np.ndarray | None = None

    def decide(self):
        return self.network.peak_w * self.options.level * (1 if self.options.mask is None else self.options.mask)


def masked(value):
    return Level(mask=np.array([value]))


def test_a_steady_day_heeds_a_pairs_options():
    cell = scenario(user(fading="none", target_bps=1e6))
    found = day(cell, policy=("fixed-power", {"backoff_db": 20}), slots=400, **QUICK)
    awake = 1 / np.log2(1 + 0.002e-10 / noise_w())
    assert found.hours["drawn_w"][0] == pytest.approx(0.2 + awake * (0.8 + 4 * 0.002), rel=0.01)


def test_a_day_takes_a_name_or_a_path_and_says_what_its_policy_sees(write):
    assert "sees each slot" in day("small-cell", policy="wmmse", slots=4, **QUICK).notes[0]
    table = write("link,path_loss_db,max_power_w\na,100,1\nb,100,2\n")
    found = day(table, policy="full-power", slots=4, where={"link": "b"}, **QUICK | {"load": None})
    assert found.table["kwh_a_day"][0] == pytest.approx(0.048)


def test_a_days_folder_is_not_resumed_with_other_options(tmp_path):
    for _ in range(2):
        found = day(scenario(), policy=masked(0.5), slots=4, out=tmp_path, **QUICK)
        assert found.hours["drawn_w"][0] == pytest.approx(0.1)
    with pytest.raises(InputError, match="other 'options'"):
        day(scenario(), policy=masked(0.1), slots=4, out=tmp_path, **QUICK)


def test_a_sweep_keeps_namesakes_and_is_not_resumed_with_other_options(tmp_path, monkeypatch):
    monkeypatch.setattr("netalloc.studies.sweep._chart", lambda *_: "<svg/>")  # which takes a second

    def swept(*policies):
        return sweep(scenario(), {"policy": policies, "slots": [2]}, out=tmp_path, jobs=1, best_fixed=False)

    found = swept((Level, {"level": 0.5}), masked(0.1)).set_index("policy")["mean_power_w"]
    assert found.to_dict() == pytest.approx({"Level (level=0.5)": 0.1, "Level": 0.02})
    with pytest.raises(InputError, match="other 'options'"):
        swept((Level, {"level": 0.5}), masked(0.2))


def test_a_restored_controller_has_the_options_that_it_was_saved_with():
    saved = Controller(scenario(), masked(0.5), options={"level": 0.5}).to_json()
    assert Controller.from_json(saved, scenario(), masked(0.5)).decide() == pytest.approx([0.05])
    with pytest.raises(InputError, match="Give 'mask'"):
        Controller.from_json(saved, scenario(), Level)
    with pytest.raises(InputError, match=r"level = 0\.5"):
        Controller.from_json(saved, scenario(), (masked(0.5), {"level": 0.1}))


def test_a_live_loop_refuses_an_agent_that_observes_cross_gains():
    network = triangle(0.3)[0]
    with pytest.raises(InputError, match="cross gains"):
        Controller(network, AllocationEnv(network, 2).as_policy(abs))


def test_an_option_does_not_replace_that_in_a_policys_label(tmp_path):
    policies = [Level(level=0.1), Level(level=0.2)]
    with pytest.raises(InputError, match="has its own 'level'"):
        compare(scenario(), policies, options={"level": 0.5})
    with pytest.raises(InputError, match="has its own 'level'"):
        sweep(scenario(), {"policy": policies, "level": [0.3, 0.6]}, out=tmp_path)
