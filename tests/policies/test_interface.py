"""What a user's own policy can do with the public interface."""

import ast
import json
import sys
from pathlib import Path

import numpy as np
import pytest

import netalloc
from netalloc import Controller, Decision, Event, InputError, Policy, simulate
from netalloc.policies import BUILT_IN
from tests.helpers import link, noise_w, scenario

OWN = """
import netalloc

class Tenth(netalloc.Policy):
    def decide(self):
        return self.network.peak_w / 10
"""


def test_a_share_of_the_slot_scales_rate_and_energy():
    class Quarter(Policy):
        def decide(self):
            return Decision(power_w=0.1, share=0.25)

        def observe(self, feedback):
            sinr_per_w = feedback.sinr_per_w
            assert (feedback.power_w[0], feedback.share[0]) == (0.1, 0.25)
            assert feedback.rate_bps == pytest.approx(0.25e6 * np.log2(1 + 0.1 * sinr_per_w))
            assert feedback.slope_bps_per_w == pytest.approx(0.25e6 / np.log(2) * sinr_per_w / (1 + 0.1 * sinr_per_w))

    result = simulate(scenario(link(fading="none")), 20, policy=Quarter)
    assert result.mean_power_w == pytest.approx(0.025)
    assert result.throughput_bps == pytest.approx(0.25e6 * np.log2(1 + 1e-11 / noise_w()))
    assert Controller(scenario(), Quarter).decision().share.tolist() == [0.25]


class EveryTen(Policy):
    """Decides once in ten slots, on their mean rate."""

    def start(self):
        self.power_w, self.rates = self.network.peak_w / 100, np.zeros(10)

    def decide(self):
        return self.power_w

    def play(self, block):
        while block.left:
            at = block.slot % 10
            heard = block.hold(self.power_w, min(10 - at, block.left))
            self.rates[at : at + len(heard.price)] = heard.rate_bps[:, 0]
            if block.slot % 10 == 0:
                self.power_w = self.power_w * (1.1 if self.rates.mean() < 2e6 else 0.9)


def test_a_block_at_a_time_policy_plays_alike_in_any_blocks_and_live():
    usual, short = (simulate(scenario(), 300, policy=EveryTen, record=True, block_slots=n).record for n in (None, 7))
    assert usual.power_w.tolist() == short.power_w.tolist()
    assert len(np.unique(usual.power_w)) > 10
    controller = Controller(scenario(), EveryTen)
    for power_w, gain in zip(usual.power_w, usual.gain, strict=True):
        assert controller.decide() == power_w
        controller.observe(gain)


def test_a_fitted_policy_tries_the_runs_own_channels():
    class Least(Policy):
        fitted, power_w = True, 0.0

        def decide(self):
            return self.power_w

        def fit(self, trials):
            tried = (type("Trial", (Least,), {"power_w": power_w}) for power_w in np.arange(1, 20) * 1e-4)
            self.power_w = next(one for one in tried if trials.rehearse(one).all_met).power_w

    result = simulate(scenario(link(fading="none")), 20, policy=Least)
    assert result.mean_power_w == pytest.approx(np.ceil(3 * noise_w() * 1e14) * 1e-4)
    assert "'Least' are tuned" in netalloc.compare(scenario(link(fading="none")), [Least], slots=5).notes[-1]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"play": lambda self, block: block.hold(0, 1)}, "left 9 slots"),
        ({"play": lambda self, block: block.hold(0, 11)}, "has 10 left"),
        ({"decide": lambda self: Decision(0, share=1.5)}, "between 0 and 1"),
        ({"decide": lambda self: Decision(0, share=0.5), "whole_slots": True}, "whole_slots"),
        ({"decide": lambda self: Decision(0, sleep=1)}, "sleep"),
        ({"refusal": classmethod(lambda cls, scenario: "needs two links")}, "Wrong needs two links"),
    ],
)
def test_misuse_is_named(fields, message):
    with pytest.raises(InputError, match=message):
        simulate(scenario(), 10, policy=type("Wrong", (Policy,), {"decide": lambda self: 0} | fields))


def test_the_command_line_runs_a_users_class_and_a_file_cannot(cli, write, monkeypatch):
    monkeypatch.setattr("sys.path", list(sys.path))
    write(OWN, "my_policy.py")
    path = write("path_loss_db,target_mbps\n100,1\n")
    found = cli("run", path, "--policy", "my_policy:Tenth", "--slots", 20, "--json").json
    assert (found["policy"], found["mean_power_w"]) == ("Tenth", pytest.approx(0.02))
    assert "Tenth" in cli("compare", path, "--policy", "full-power,my_policy:Tenth", "--slots", 20).out
    assert cli("sweep", path, "--policy", "my_policy:Tenth", "--slots", 20, "--out", "a", "--jobs", 1).code == 0
    assert "Did you mean 'Tenth'?" in cli("run", path, "--policy", "my_policy:Tenths").err
    assert "could not be imported" in cli("run", path, "--policy", "no_such_module:A").err
    links = "[[links]]\npath_loss_db = 100\n"
    assert "is not a policy" in cli("run", write(f'policy = "my_policy:Tenth"\n{links}', "a.toml")).err
    study = write(f'{links}[sweep]\nvary = {{ policy = ["my_policy:Tenth"] }}', "b.toml")
    assert "is not a policy" in cli("sweep", study, "--out", "b").err


def test_no_module_knows_a_policy_by_name():
    package = Path(netalloc.__file__).parent
    knowing = {
        str(path.relative_to(package))
        for path in package.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant)
        and node.value in [*BUILT_IN]
        and not {"policies", "control", "baselines"} & {*path.parts}
    }
    assert knowing == {"model/scenario.py", "report/shutdown.py"}  # the default of a setting; a label of its own


def test_saved_state_has_no_working_space_and_outlives_a_new_field():
    controller = Controller(scenario(link(budget_w=0.01)))
    for _ in range(100):
        controller.observe([1e-10])
    saved = json.loads(controller.to_json())
    assert (saved["format"], saved["slot"], "points" in saved["state"]) == (4, 100, False)
    assert saved["state"]["power_w"] == controller.decide().tolist()
    saved["state"]["targets"]["from_a_later_release"] = [1]
    del saved["state"]["forecast"]
    assert Controller.from_json(json.dumps(saved), scenario(link(budget_w=0.01))).decide() == controller.decide()
    with pytest.raises(InputError, match="not a controller's saved state"):
        Controller.from_json(json.dumps(saved | {"state": {}}), scenario(link(budget_w=0.01)))


def test_an_unhandled_kind_of_event_fails_loudly():
    with pytest.raises(InputError, match="not known"):
        Event(kind="recovery", link="a", slot=1)
