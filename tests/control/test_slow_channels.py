"""One pass of a drive: the forecast, its history, and what the run says of them."""

import json

import numpy as np
import pandas as pd
import pytest

from netalloc import (
    ChannelHistory,
    Controller,
    InputError,
    Profile,
    Trace,
    load_scenario,
    load_trace,
    save_scenario,
    simulate,
)
from netalloc.results.fades import independent_fades
from sims import drives
from tests.helpers import OUTSIDE, link, needs_outside_data, noise_w, scenario, shadowing_db, user

SERIES = {name: shadowing_db(600, seed).round(2) + 3 * seed for seed, name in enumerate("abc")}


def log(series=SERIES, column="snr_db", **labels):
    tables = (pd.DataFrame({"link": name, column: values} | labels) for name, values in series.items())
    return pd.concat(tables).to_csv(index=False)


def moments(history):
    return history.mean_db, history.deviation_db, history.samples


def pooled(*names):
    values = np.concatenate([SERIES[name] for name in names])
    return pytest.approx((values.mean(), values.std(), len(values)))


def scored(scenarios):
    return drives.score([simulate(one) for one in scenarios])[:2]


@needs_outside_data
def test_recorded_drives(monkeypatch):
    monkeypatch.setattr("netalloc.simulator.baselines", lambda *_: ({}, {}))  # fitting one takes most of the time
    (cold, backwards, informed, misled, joined) = map(
        scored, drives.recorded(OUTSIDE / "traces/drives.csv.gz", 1).values()
    )
    both = np.sqrt(cold[0] * backwards[0]), cold[1] + backwards[1]
    for (ratio, missed), most, most_missed in ((both, 1.62, 3), (informed, 1.3, 3), (joined, 0.9, 0)):
        assert ratio <= most
        assert missed <= most_missed
    assert misled[0] <= 1.15 * cold[0]


def test_a_long_slow_channel_beats_the_best_fixed_power():
    ratio, missed = scored([drives.shadowed(20_000, 1, 0.99, 10)])
    assert ratio < 0.95
    assert not missed


def test_history_helps_and_wrong_history_is_outgrown():
    def given(mean_db):
        cold = drives.shadowed(3000, 1, 0.99)
        history = mean_db and ChannelHistory(mean_db=mean_db, deviation_db=7, samples=10**5)
        return scored([cold.replace(links=tuple(one.replace(history=history) for one in cold.links))])

    cold, right, low, high = map(given, (None, 10, -15, 35))
    assert right[0] < 0.9 * cold[0]
    assert max(low[0], high[0]) < 1.15 * cold[0]
    assert max(right[1], low[1], high[1]) <= 0.1 * drives.DRAWS


def test_the_forecast_never_sees_the_future():
    first, second = SERIES["a"], np.append(SERIES["a"][:300], SERIES["b"][300:])
    one, other = (simulate(scenario(link(trace=Trace(snr_db=x))), record=True).record.power_w for x in (first, second))
    assert (one[:301] == other[:301]).all()
    assert (one != other).any()


def test_with_no_horizon_a_lasting_loss_is_not_waited_out():
    controller = Controller(scenario())
    rates = [controller.observe([1e-10 if slot < 2000 else 0.5e-10])[0] for slot in range(6000)]
    assert np.mean(rates) > 0.99 * 2e6


@pytest.mark.parametrize("memory", [0, 0.9, 0.99])
def test_independent_fades_against_the_closed_form(memory):
    found = independent_fades(shadowing_db(200_000, 0, memory))
    assert found == pytest.approx(200_000 * (1 - memory) / (1 + memory), rel=0.2)


def test_few_fades_are_said_with_the_closed_loop_beside_them(cli, write):
    trace = write(log({"a": SERIES["a"]}), "drive.csv")
    found = cli("replay", trace, "--target", "40%", "--json").json
    closed = cli("replay", trace, "--target", "40%", "--json", "--policy", "closed-loop").json
    assert found["baselines"]["closed-loop"]["mean_power_w"] == pytest.approx(closed["mean_power_w"])
    assert found["links"][0]["independent_fades"] < 20
    assert all(words in " ".join(found["notes"]) for words in ("independent fades", "any controller's", "--history"))
    informed = cli("replay", trace, "--target", "40%", "--json", "--history", write(log(), "earlier.csv")).json
    assert informed["mean_power_w"] != found["mean_power_w"]
    assert "--history" not in " ".join(informed["notes"])
    quick = simulate(scenario(link(trace=Trace(snr_db=shadowing_db(2000, 0, 0)))))
    assert not quick.baselines
    assert "independent fades." in quick.notes[-1]


def test_each_trace_gets_the_closed_loop_that_it_would_get_alone():
    together = drives.shadowed(1000, 1, 0.99, 4)
    alone = [simulate(scenario(one), policy="closed-loop").mean_power_w for one in together.links]
    assert simulate(together, policy="closed-loop").links["mean_power_w"].tolist() == pytest.approx(alone)


def test_what_is_played_is_never_history(write):
    path = write(log(), "drives.csv")
    first, second, _ = load_trace(path, 1e6, history=path).links
    assert (moments(first.history), moments(second.history)) == (pooled("b", "c"), pooled("a", "c"))
    (picked,) = load_trace(path, 1e6, history=path, where={"link": "c"}).links
    assert moments(picked.history) == pooled("a", "b")
    part = write(log({"renamed": SERIES["b"][100:400]}), "part.csv")
    assert moments(load_trace(part, 1e6, history=path).links[0].history) == pooled("a", "c")
    with pytest.raises(InputError, match="holds only the trace"):
        load_trace(path, 1e6, history=part, where={"link": "b"})


def test_a_link_takes_the_recording_of_its_own_name(write):
    today = write(log({"b": shadowing_db(100, 9), "new": shadowing_db(100, 8)}), "today.csv")
    known, new = load_trace(today, 1e6, history=write(log(), "before.csv")).links
    assert (moments(known.history), moments(new.history)) == (pooled("b"), pooled("a", "b", "c"))


def test_history_is_converted_as_its_trace_is(write):
    loss = write(log({name: 100 - values for name, values in SERIES.items()}, "path_loss_db"), "loss.csv")
    first = load_trace(loss, 1e6, history=loss, noise_floor_dbm=-70, max_power_w=1).links[0]
    assert moments(first.history) == pooled("b", "c")
    with pytest.raises(InputError, match="same kind"):
        load_trace(loss, 1e6, history=write(log(), "snr.csv"))


@pytest.mark.parametrize(
    "text",
    [
        '[traces]\nfile = "d.csv"\nhistory = "d.csv"\n[[links]]\nlink = "a"',
        '[[links]]\nlink = "a"\ntrace = "d.csv"\nhistory = "d.csv"',
        '[[links]]\npath_loss_db = 100\nhistory = { file = "d.csv", where = { link = ["b", "c"] } }',
    ],
)
def test_history_in_a_scenario_is_read_and_saved(write, tmp_path, text):
    write(log(), "d.csv")
    loaded = load_scenario(write(text, "study.toml"))
    assert moments(loaded.links[0].history) == pooled("b", "c")
    save_scenario(loaded, tmp_path / "saved.toml")
    assert load_scenario(tmp_path / "saved.toml").links == loaded.links


def test_a_live_controller_with_history_decides_as_the_replay_does(write):
    earlier = write(log({"b": SERIES["b"]}), "earlier.csv")
    replay = load_trace(write(log({"a": SERIES["a"]}), "drive.csv"), 1e6, history=earlier)
    expected = simulate(replay, record=True).record.power_w[:, 0]
    cold = replay.replace(links=(replay.links[0].replace(history=None),))
    for history in (earlier, SERIES["b"], {"a": ChannelHistory.of(SERIES["b"])}):
        controller, powers = Controller(cold, horizon=600, history=history), []
        for slot, snr_db in enumerate(SERIES["a"]):
            if slot == 50:
                controller = Controller.from_json(json.dumps(json.loads(controller.to_json())), cold)
            powers.append(controller.decide()[0])
            controller.observe([10 ** (snr_db / 10) * noise_w()])
        assert powers == pytest.approx(expected, rel=1e-6, abs=1e-12)
    with pytest.raises(InputError, match="no link 'z'"):
        Controller(cold, history={"z": [1.0]})


def test_traces_share_a_carrier_and_unused_history_is_said():
    history = ChannelHistory.of(SERIES["a"])
    users = (user(trace=Trace(snr_db=shadowing_db(5000, seed)), target_bps=3e5, history=history) for seed in range(3))
    result = simulate(scenario(*users))
    assert result.all_met
    assert result.saving("always-on") > 0.3
    assert any("History made no forecast" in note for note in result.notes)


def test_a_calm_excerpt_and_scattered_rows_are_not_history_either(write):
    calm = np.repeat([3.0, 8, 5, 9], 50)
    with pytest.raises(InputError, match="holds only the trace"):
        load_trace(write(log({"a": calm[10:-1]}), "part.csv"), 1e6, history=write(log({"a": calm}), "whole.csv"))
    path = write(log({"a": SERIES["a"]}, state=np.tile(["idle", "busy"], 300)), "states.csv")
    with pytest.raises(InputError, match="holds only the trace"):
        load_trace(path, 1e6, history=path, where={"state": "idle"})


def test_another_noise_floor_does_not_make_a_trace_its_own_history(write):
    write(log({"a": SERIES["a"] - 100}, "rsrp"), "d.csv")
    text = '[[links]]\ntrace = "d.csv"\nhistory = { file = "d.csv", noise_floor_dbm = -124 }'
    with pytest.raises(InputError, match="holds only the trace"):
        load_scenario(write(text, "study.toml"))


def test_the_whole_bands_power_is_no_history_for_rsrp(write):
    trace = write(log({"a": SERIES["a"] - 100}, "rsrp"))
    earlier = write(log({"a": SERIES["b"] - 80}, "rssi"), "b.csv")
    with pytest.raises(InputError, match="holds received power in dBm, and the trace RSRP"):
        load_trace(trace, 1e6, history=earlier)


def test_a_low_rate_does_not_wait_for_peaks_that_never_come():
    result = simulate(scenario(*(link(target_bps=5e4, doppler_hz=1) for _ in range(400))))
    assert result.links["met"].mean() >= 0.99
    assert result.ratio_to_best_fixed < 1.2


@pytest.mark.parametrize("prices", [(0.5, 0.1), (0.1, 0.3)])
def test_a_price_that_has_changed_for_good_is_believed(prices):
    result = simulate(scenario(*[link(doppler_hz=50)] * 8, price=Profile(times_s=[0, 5], values=prices)))
    assert result.all_met
    assert result.cost < 1.08 * result.best_fixed.cost


def test_a_queue_is_served_after_the_channel_drops():
    trace = Trace(snr_db=np.repeat([24.0, 5], [600, 500]))
    assert simulate(scenario(link(trace=trace, traffic="steady", target_bps=1.2e6))).all_met
