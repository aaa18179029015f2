"""Sites, cells and users as tables, and gains as an input."""

import numpy as np
import pytest

from netalloc import (
    Cell,
    InputError,
    Scenario,
    User,
    from_gains,
    load_example,
    load_scenario,
    radio,
    save_scenario,
    simulate,
)
from netalloc.files.scenarios.examples import example_paths
from tests.helpers import noise_w

MACRO = {"site_type": "macro", "site_chains": 2, "max_power_w": 20, "frequency_hz": 2e9, "channel": "2100", "y_m": 0}
CELLS = [Cell(site="A", carrier="1", x_m=0, **MACRO), Cell(site="B", carrier="1", x_m=400, **MACRO)]
CELLS.append(CELLS[0].replace(carrier="2", frequency_hz=800e6, channel="800"))
HERE = {"rx_y_m": 0, "path_loss_model": "free-space", "fading": "none", "target_bps": 1e5, "rx_height_m": 1.5}
USERS = [User(link="u", cell="A/1", rx_x_m=100, **HERE), User(link="v", cell="B/1", rx_x_m=350, **HERE)]
TOWN = Scenario(cells=CELLS, users=USERS)


def at_full_power(network):
    return simulate(network, 5, policy="full-power", best_fixed=False, record=True)


def received_w(distance_m, frequency_hz=2e9):
    return 20 * 10 ** (-radio.free_space_db(distance_m, frequency_hz) / 10)


def test_a_cell_with_no_user_sleeps_and_is_not_heard():
    result = at_full_power(TOWN)
    assert [cell.name for cell in TOWN.cells] == ["A/1", "B/1", "A/2"]
    assert result.carriers[["site", "carrier", "links"]].to_numpy().tolist() == [
        ["A", "1", 1],
        ["A", "2", 0],
        ["B", "1", 1],
    ]
    assert result.sites["drawn_power_w"].tolist() == pytest.approx([130 + 75 + 4.7 * 20, 2 * 130 + 4.7 * 20])
    assert result.record.interference_w[0] == pytest.approx(received_w(np.array([300, 350])))
    assert simulate(TOWN, 500).all_met


def test_a_handover_is_one_field():
    moved = TOWN.replace(users=[USERS[0].replace(cell="A/2"), USERS[1]])
    record = at_full_power(moved).record
    assert [cell.name for cell in moved.empty_cells] == ["A/1"]
    assert record.rate_bps[0, 0] == pytest.approx(1e6 * np.log2(1 + received_w(100, 800e6) / noise_w()))
    assert not record.interference_w.any()


@pytest.mark.parametrize("name", example_paths())
def test_a_table_of_links_and_its_cells_and_users_run_alike(name):
    example = load_example(name)
    again = example.replace(cells=example.cells, users=example.users)
    one, other = at_full_power(example), at_full_power(again)
    assert (one.energy_j, one.record.rate_bps.tolist()) == (other.energy_j, other.record.rate_bps.tolist())


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"cells": CELLS, "users": [USERS[0].replace(cell="A/3")]}, "user 'u': no cell is called 'A/3'"),
        ({"cells": CELLS * 2 + [CELLS[0].replace(x_m=9)], "users": USERS}, "two are called 'A/1'"),
        ({"cells": CELLS}, "both cells and users"),
        ({"cells": CELLS, "users": [User(cell="A/1")]}, "of cell 'A/1', path_loss_db: is missing"),
        ({"links": TOWN.links, "empty_cells": CELLS[:1]}, "two cells are called 'A/1'"),
    ],
)
def test_tables_that_do_not_join_are_refused(fields, message):
    with pytest.raises(InputError, match=message):
        Scenario(**fields)


GAIN = np.array([[1.0, 0.1, 0.2], [0.2, 2.0, 0.1], [0.05, 0.3, 0.5]])


def test_gains_with_no_fading_give_the_closed_form_least_powers():
    sinr, noise = np.array([1.0, 3.0, 0.5]), np.array([0.01, 0.02, 0.01])
    network = from_gains(GAIN, noise_w=noise, max_power_w=1, target_bps=1e6 * np.log2(1 + sinr), fading="none")
    least_w = np.linalg.solve(np.diag(np.diag(GAIN) * (1 + 1 / sinr)) - GAIN, noise)
    result = simulate(network)
    assert (result.all_met, result.best_fixed.proven) == (True, True)
    assert result.links["best_fixed_power_w"].tolist() == pytest.approx(least_w, rel=1e-3)
    assert result.links["mean_power_w"].tolist() == pytest.approx(least_w, rel=0.01)


def test_fading_varies_the_means_and_a_series_is_played_as_it_is():
    faded = simulate(from_gains(GAIN, noise_w=1, max_power_w=1), 20_000, policy="full-power", record=True).record
    assert faded.gain.mean(axis=0) == pytest.approx(np.diag(GAIN), rel=0.03)
    assert faded.interference_w.mean(axis=0) == pytest.approx(GAIN.sum(axis=1) - np.diag(GAIN), rel=0.03)
    series = np.random.default_rng(0).exponential(GAIN, (300, 3, 3))
    played = simulate(from_gains(series, noise_w=0.5, max_power_w=1), policy="full-power", record=True).record
    own = np.einsum("tii->ti", series)
    assert played.rate_bps == pytest.approx(1e6 * np.log2(1 + own / (0.5 + series.sum(axis=2) - own)))


def test_later_matrices_never_change_an_earlier_decision():
    series = np.random.default_rng(0).exponential(GAIN, (400, 3, 3))
    changed = np.concatenate([series[:256], 9 * series[256:, ::-1]])
    one, other = (
        simulate(from_gains(x, 0.01, objective="throughput"), record=True, best_fixed=False).record.power_w
        for x in (series, changed)
    )
    assert (one[:257].tolist() == other[:257].tolist(), (one == other).all()) == (True, False)


@pytest.mark.parametrize(
    ("gain", "fields", "message"),
    [
        (np.ones((2, 3)), {}, r"shape \(2, 3\)"),
        (np.ones(3), {}, "K×K"),
        ([[1, -90], [0, 1]], {}, r"gain\[0, 1\] is -90.*not dB"),
        ([[1, 0], [np.nan, 1]], {}, r"gain\[1, 0\] is nan"),
        ([[1j, 0], [0, 1]], {}, "complex"),
        ([[1, 2], [3]], {}, "array of numbers"),
        ([[0, 1], [1, 1]], {}, "0 from the cell that serves it"),
        (GAIN, {"noise_w": [1, 2]}, "one for each of the 3 links"),
        (GAIN[None], {"fading": "rayleigh"}, "played as it is"),
    ],
)
def test_bad_gains_are_named(gain, fields, message):
    with pytest.raises(InputError, match=message):
        from_gains(gain, **fields)


@pytest.mark.parametrize("network", [TOWN, from_gains(GAIN, 1e-3), from_gains([GAIN, GAIN.T], 1e-3)])
def test_empty_cells_and_gains_are_saved(network, tmp_path):
    save_scenario(network, tmp_path / "saved.toml")
    loaded = load_scenario(tmp_path / "saved.toml")
    assert (loaded.links, loaded.cells) == (network.links, network.cells)


def test_a_table_of_links_keeps_an_empty_cells_draw(tmp_path):
    save_scenario(TOWN, tmp_path / "saved.csv")
    one, other = (simulate(x, 200, best_fixed=False) for x in (TOWN, load_scenario(tmp_path / "saved.csv")))
    assert other.energy_j == pytest.approx(one.energy_j)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"site": "A", "carrier": "2", "site_type": "pico"}, "different values of site_type"),
        ({"site": "Z", "site_static_w": 1, "site_sleep_w": 5}, "more asleep"),
        ({"site": "Z", "lat": 50, "x_m": 3}, "both in degrees and in metres"),
        (1, "a Cell or a mapping"),
    ],
)
def test_a_cell_with_no_user_is_checked_too(other, message):
    with pytest.raises(InputError, match=message):
        Scenario(cells=[Cell(site="A", site_type="macro"), other], users=[User(cell="A/1", path_loss_db=100)])
