"""A day of an area: solved hours, measured loads, what-ifs and shutdown."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from netalloc import InputError, Profile, day, load_example, save_scenario, simulate
from netalloc.model.crowd import dropped
from netalloc.model.drop import Ground
from netalloc.model.population import lowest_bands
from netalloc.report import day as words
from netalloc.report.html import report
from netalloc.report.terminal import show_day
from netalloc.sim.switching import rules_of
from netalloc.studies.day_shutdown import cities
from sims.city import town
from sims.days import FLAT, exhaustive

TOWN = town(2, bands="800:10,1800:20")
NIGHT = Profile(times_s=(0, 6 * 3600), values=(0.1, 1), period_s=86_400)
IDLE_W = 190  # two EARTH macro chains, with LTE's signals
quick = partial(day, presets=False, seeds=1)


@pytest.fixture(autouse=True)
def _short_checks(monkeypatch):
    monkeypatch.setattr("netalloc.studies.solved.check_slots", lambda scenario: 1500)


@pytest.fixture(scope="module")
def base():
    return day(TOWN, FLAT, presets=False)


def test_the_solved_hour_is_that_of_the_slot_simulator(base):
    run = simulate(TOWN.replace(area=TOWN.area.replace(users=60)), 3000)
    drawn_j = {"virtual-queue": run.energy_j} | {name: one.energy_j for name, one in run.baselines.items()}
    assert dict(base.table[["policy", "kwh_a_day"]].to_numpy()) == pytest.approx(
        {name: 24 * joules / 3000 for name, joules in drawn_j.items()}, rel=0.02
    )
    assert base.inputs["slots"] is None


def test_a_solved_day_does_not_read_as_a_run_of_the_queue(base, capsys):
    show_day(base)
    for shown in (capsys.readouterr().out, report(None, base)):
        assert "a year: with the best steady power for each user, " in shown
        assert "No virtual queue runs in a solved hour." in shown
    assert list(words.policies(base)["Policy"])[-1] == "best steady power"
    assert (base.summary()["solved"], base.summary()["policies"][0]["policy"]) == (["yours"], "virtual-queue")


@pytest.mark.parametrize("how", [{"solve": False, "slots": 50}, {"policy": "micro-sleep"}])
def test_other_days_keep_their_policys_name(how):
    found = quick(TOWN, FLAT, baselines=False, **how)
    assert list(words.policies(found)["Policy"]) == [how.get("policy", "virtual-queue")]
    assert not words.no_queue(found)


def test_cells_add_up_to_sites_and_to_the_day(base):
    ours = base.table.iloc[0]
    assert (len(base.cells), len(base.sites)) == (12, 2)
    assert [table["kwh_a_year"].sum() for table in (base.cells, base.sites)] == pytest.approx([ours["kwh_a_year"]] * 2)
    assert base.cells["gb_a_day"].sum() == pytest.approx(ours["throughput_bps"] * 86_400 / 8e9)
    assert base.cells["full_power_load"].mean() == pytest.approx(0.3, abs=0.005)
    assert {"frequency_hz", "kwh_a_year", "kwh_per_gb"} <= base.summary()["cells"][0].keys()


def test_a_cell_congests_at_the_growth_that_is_given_for_it(base):
    first = base.cells.loc[base.cells["growth_to_congestion"].idxmin()]
    grown = day(TOWN, FLAT, growth=first["growth_to_congestion"], presets=False, baselines=False)
    assert grown.cells["full_power_load"][first.name] == pytest.approx(0.8, abs=0.03)
    assert grown.base.table["kwh_a_day"][0] == pytest.approx(base.table["kwh_a_day"][0], rel=1e-3)
    assert words.what_if(grown)["Change"][1].startswith("+")


def test_another_radio_changes_only_the_cells_that_match():
    found = quick(TOWN, FLAT, policy="always-on", baselines=False, radio="rrh", radio_where={"frequency": 1800})
    before, after, high = found.base.cells, found.cells, found.cells["frequency_hz"] == 1.8e9
    assert after["kwh_a_day"][~high].tolist() == pytest.approx(before["kwh_a_day"][~high].tolist())
    radiated_w = (before["kwh_a_day"][high] / 0.024 - 2 * 130) / 4.7
    assert after["kwh_a_day"][high].tolist() == pytest.approx((0.024 * (2 * 84 + 2.8 * radiated_w)).tolist())
    with pytest.raises(InputError, match="They have '800 MHz', '1800 MHz'"):
        quick(TOWN, radio="rrh", radio_where="frequency=2600")


def test_measured_utilisation_is_reproduced_cell_by_cell(write):
    loads = {cell.name: 5 + 4 * at for at, cell in enumerate(TOWN.cells)}
    rows = (
        f"2025-03-03 {hour:02}:00,{name},{load / (1 + (hour < 6))}\n"
        for hour in range(24)
        for name, load in loads.items()
    )
    path = write("time,cell,DL PRB utilisation (%)\n" + "".join(rows))
    found = quick(TOWN, path, policy="micro-sleep", baselines=False)
    assert found.cells["busy_hour_load"].tolist() == pytest.approx([load / 100 for load in loads.values()], abs=0.002)
    assert found.hours["mean_load"][[0, 12]].tolist() == pytest.approx([0.135, 0.27], abs=0.002)
    rescaled = quick(TOWN, path, policy="micro-sleep", baselines=False, load_is="traffic")
    assert rescaled.hours["mean_load"][12] > 0.28


@pytest.fixture(scope="module")
def switched():
    return quick(TOWN, NIGHT, shutdown=True)


def test_shutdown_is_the_last_step_of_the_saving(switched):
    table, schedule = switched.table.set_index("policy"), switched.schedule
    assert list(words.policies(switched)["Policy"])[-2:] == ["best steady power", "shutdown"]
    assert table["throughput_bps"]["shutdown"] == pytest.approx(table["throughput_bps"]["virtual-queue"])
    assert schedule["on"][schedule["cell"].str.startswith("L800")].all()
    assert not schedule.query("hour < 6 and cell.str.startswith('L1800')")["on"].any()
    night = switched.hours.query("hour == 0").set_index("policy")
    assert 0.7 < (night["drawn_w"]["virtual-queue"] - night["drawn_w"]["shutdown"]) / (6 * 0.49 * IDLE_W) < 1
    assert night["mean_load"]["shutdown"] > night["mean_load"]["virtual-queue"]
    assert switched.cells["kwh_a_day"].sum() == pytest.approx(table["kwh_a_day"]["shutdown"])
    assert not switched.warnings  # so the slot simulator agrees within 2%


def test_shutdown_keeps_its_floor_and_what_is_protected(switched):
    assert quick(TOWN, NIGHT, shutdown=True, baselines=False, min_rate_bps=1e9).schedule["on"].all()
    kept = quick(TOWN, NIGHT, shutdown=True, baselines=False, min_rate_bps=0, protect="0", protect_hours="2-4")
    off = kept.schedule[~kept.schedule["on"]]
    assert (set(off["site"]), set(off["hour"]) & set(range(6))) == ({"1"}, {0, 1, 4, 5})
    assert "The saving costs users speed" in " ".join(kept.notes)
    assert switched.service.rate_p5_bps >= 5e6 or switched.schedule.query("hour == 12")["on"].all()


def test_a_cell_keeps_its_longest_spell_off_when_switches_are_limited(rough_days):
    dips = Profile(
        times_s=(0, 4 * 3600, 12 * 3600, 14 * 3600, 22 * 3600), values=(0.1, 1, 0.1, 1, 0.1), period_s=86_400
    )
    free, held = (quick(TOWN, dips, shutdown=True, baselines=False, max_switches=most) for most in (None, 2))
    twice = free.cells["switches_a_day"] == 4
    assert twice.any()
    on = held.schedule["on"].to_numpy().reshape(24, -1)
    assert on[:, twice].T.tolist() == [[4 <= hour < 22 for hour in range(24)]] * twice.sum()
    assert held.cells["switches_a_day"].max() == 2
    drawn_w = [one.hours.query("policy == 'shutdown'")["drawn_w"].to_numpy() for one in (free, held)]
    assert drawn_w[1][12] > drawn_w[0][12] == pytest.approx(drawn_w[1][0])


@pytest.mark.parametrize("most", [2, 3, 4])
def test_no_date_of_a_week_has_too_many_switches(most):
    on = np.repeat(np.random.default_rng(most).random((56, 200)) < 0.7, 3, axis=0)
    kept = rules_of(3600, max_switches=most).trimmed(on := np.roll(on, 1, axis=0))
    by_date = [(one != np.roll(one, 1, axis=0)).reshape(7, 24, -1).sum(axis=1) for one in (on, kept)]
    assert by_date[0].max() > by_date[1].max() == most
    assert (kept >= on).all()
    assert not kept.all(axis=0).any()


def test_a_spell_is_cut_at_midnight_to_move_a_switch_to_another_date():
    on = np.ones((72, 1), bool)
    on[1:17] = on[23:41] = False
    assert np.flatnonzero(~rules_of(3600, max_switches=2).trimmed(on)).tolist() == [*range(1, 17), *range(24, 41)]


def test_a_congested_cell_stays_on_and_does_not_stop_the_rest(rough_days):
    wide = town(9)
    (city,) = cities(wide, 2, np.zeros(len(wide.cells), bool))
    for hot in (0, 2):  # a lowest band, and one that could go off
        load = np.full(len(wide.cells), 0.1)
        load[hot] = 0.85
        best = city.at(load).best(0)
        assert (best.on[hot], best.loads.asked[hot] < 0.855, best.on.all()) == (True, True, False)


def test_a_rate_of_zero_in_one_cell_does_not_lift_the_floor_from_the_rest(rough_days):
    (city,) = cities(TOWN, 2, np.zeros(12, bool))
    hour = city.at(np.array([0.03, 1.2, *[0.03] * 10]))
    assert hour.whole.rate_p5_bps == 0
    assert hour.best(2e7).share_below(2e7) <= hour.whole.share_below(2e7) < hour.best(0).share_below(2e7)


def test_an_hour_below_the_floor_still_saves_what_costs_it_no_rate(rough_days):
    """Far from the rest, a lone mast with a thin band has the slowest users."""
    far = [one.replace(site="far", lat=one.lat + 0.1, bandwidth_hz=1.4e6) for one in TOWN.cells[:6:2]]
    (city,) = cities(TOWN.replace(cells=[*TOWN.cells, *far]), 1, np.zeros(15, bool))
    hour = city.at(np.array([0.01] * 12 + [0.7] * 3))
    best = hour.best(5e6)
    assert 5e6 > best.rate_p5_bps >= hour.whole.rate_p5_bps
    assert best.drawn_w < hour.whole.drawn_w


def test_with_nothing_off_it_is_the_policys_own_day_misses_and_all():
    table = quick(TOWN, NIGHT, shutdown=True, baselines=False, growth=4, protect="*", seeds=2).table
    assert table["hours_missed"].tolist() == [18, 18]
    for name in ("kwh_a_day", "kwh_a_day_ci95"):
        assert table[name][0] == pytest.approx(table[name][1], rel=1e-9)


def test_a_sectors_bands_need_not_point_quite_alike():
    turned = [
        one.replace(azimuth_deg=(one.azimuth_deg - 20) % 360) if one.frequency_hz > 1e9 else one for one in TOWN.cells
    ]
    ground = Ground(turned[1:], TOWN.area)  # the first sector has no low band
    assert np.flatnonzero(lowest_bands(ground)).tolist() == [0, 1, 2, 5, 6, 7]


def test_nobody_loses_coverage():
    weak = TOWN.replace(cells=[one.replace(max_power_w=1e-3) if one.frequency_hz < 1e9 else one for one in TOWN.cells])
    found = quick(weak, NIGHT, shutdown=True, baselines=False, min_rate_bps=0)
    ground = Ground(weak.cells, weak.area)
    heard = ground.heard(dropped(ground, ground.traffic, 99, 0)[0])
    users = [
        len(set(ground.cover(heard, on).user)) for on in (None, found.schedule["on"][:12].to_numpy(), ground.band == 0)
    ]
    assert users[0] == users[1] > users[2]


@pytest.mark.parametrize("load", [0.15, 0.3], ids=["most may go", "all at once would overload the rest"])
def test_the_choice_is_near_that_of_an_exhaustive_search(load):
    whole, ours, in_batches, best = exhaustive(TOWN, load, 5e6)
    assert best <= ours * (1 + 1e-3) < 1.02 * best < whole
    assert best <= in_batches * (1 + 1e-3) < whole


def test_the_command_writes_the_schedule_and_draws_it(cli, tmp_path, write, rough_days):
    save_scenario(TOWN, "town.toml")
    load = write("time,traffic\n00:00,1\n06:00,10\n")
    options = ("--load", load, "--seeds", 1, "--no-presets", "--no-baselines", "--out", "day", "--report", "day.html")
    found = cli("day", "town.toml", "--shutdown", "--min-rate", "2Mbps", *options, "--json").json
    off = (~pd.read_csv(tmp_path / "day/schedule.csv")["on"]).to_numpy().reshape(24, 12).sum(axis=0)
    assert np.allclose([cell["hours_off"] for cell in found["cells"]], off)
    assert all(text in (tmp_path / "day.html").read_text() for text in ("Carriers switched off", "2.0 Mbit/s"))


@pytest.mark.parametrize(
    ("subject", "options", "message"),
    [
        (lambda: load_example("campus"), {"shutdown": True}, "needs an area"),
        (lambda: town(1, bands="1800:20"), {"shutdown": True}, "nothing to switch off"),
        (lambda: town(1, traffic="files"), {"shutdown": True}, "steady traffic"),
        (lambda: TOWN, {"shutdown": True, "protect": "Mill"}, "no cell, sector or site is called 'Mill'"),
        (lambda: TOWN, {"shutdown": True, "min_rate_bps": -1}, "0 or more"),
        (lambda: TOWN, {"min_rate_bps": 1e6}, "are for --shutdown"),
        (lambda: TOWN, {"max_switches": 2}, "are for --shutdown"),
        (lambda: TOWN, {"shutdown": True, "max_switches": 1}, "from 2"),
        (lambda: TOWN, {"growth": 0}, "multiplies the traffic"),
    ],
)
def test_what_cannot_be_done_is_refused(subject, options, message):
    with pytest.raises(InputError, match=message):
        quick(subject(), **options)
