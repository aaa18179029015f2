"""A fitted model in a scenario, and in a day from counters."""

import json

import numpy as np
import pytest

import netalloc
from sims.city import town
from sims.radios import made_up
from tests.helpers import noise_w

RADIOS = made_up(6, 7, noise=0, gaps=0)
CELL = """
format = 2
power_model = "fit/power-model.json"
[[links]]
site = "{site}"
shared_carrier = "a"
path_loss_db = 120
max_power_w = 10
fading = "none"
target_bps = 4e6
"""


@pytest.fixture
def model(fitted, tmp_path):
    fitted(RADIOS, out=tmp_path / "fit")
    return tmp_path / "fit/power-model.json"


def test_a_scenario_that_names_the_model_draws_what_its_unit_does(model, write, tmp_path):
    named, truth = netalloc.load_scenario(write(CELL.format(site="RU-1"), "cell.toml")), RADIOS.truth.loc["RU-1"]
    watts = truth["idle"] + truth["load"] * 4 / np.log2(1 + 10e-12 / noise_w())
    netalloc.save_scenario(named, tmp_path / "saved.toml")
    for one in (named, netalloc.load_scenario(tmp_path / "saved.toml")):
        assert netalloc.simulate(one, 1000, policy="micro-sleep").energy_j == pytest.approx(watts, rel=0.005)
    flat = netalloc.Profile(times_s=(0,), values=(1,))
    found = netalloc.day(named, flat, policy="micro-sleep", presets=False, baselines=False)
    assert found.table["kwh_a_day"][0] == pytest.approx(0.024 * watts, rel=0.005)


def test_a_path_beside_a_model_is_a_scenario_or_counters(model, write):
    table = write("site,shared_carrier,path_loss_db,max_power_w,fading,target_bps\nRU-1,a,120,10,none,0\n")
    found = netalloc.day(table, power_model=model, policy="micro-sleep", presets=False, baselines=False)
    assert found.table["kwh_a_day"][0] == pytest.approx(0.024 * RADIOS.truth.loc["RU-1", "idle"], rel=0.005)
    odd = RADIOS.counters.assign(load=100 * RADIOS.counters["load"], max_power_w=40).rename(columns={"load": "b (%)"})
    found = netalloc.day(write(odd.to_csv(index=False), "odd.csv"), power_model=model, load_column="b (%)")
    assert found.table["kwh_a_day"][0] == pytest.approx(0.024 * RADIOS.watts.mean(axis=1).sum(), rel=0.002)


def test_a_kind_is_a_what_if_and_has_its_own_draw_when_off(model):
    night = netalloc.Profile(times_s=(0, 12 * 3600), values=(0, 1), period_s=86_400)
    quick = {"seeds": 1, "presets": False, "baselines": False, "shutdown": True}
    found = netalloc.day(town(1, bands="800:10,1800:20"), night, power_model=model, radio="RRU-2T", **quick)
    kind = next(one for one in json.loads(model.read_text())["kinds"] if one["name"] == "RRU-2T")
    assert found.hours["drawn_w"][0] == pytest.approx(6 * kind["idle"] - 3 * kind["shutdown"])


def test_a_model_that_fits_no_cell_is_refused(model, write):
    with pytest.raises(netalloc.InputError, match=r"fits no cell.*'RU-1'"):
        netalloc.load_scenario(write(CELL.format(site="Mill"), "cell.toml"))


def test_a_day_from_counters_is_what_the_radios_drew(model, cli, tmp_path):
    found = cli("day", "counters.csv", "--power-model", model, "--json", "--report", "day.html").json
    by_unit = 0.024 * RADIOS.watts.mean(axis=1)
    assert found["policies"][0]["kwh_a_day"] == pytest.approx(by_unit.sum(), rel=0.002)
    assert {row["site"]: row["kwh_a_day"] for row in found["sites"]} == pytest.approx(by_unit.to_dict(), rel=0.005)
    assert [row["drawn_w"] for row in found["week"]] == pytest.approx(RADIOS.watts.sum().tolist(), rel=0.01)
    assert "kWh a year" in (tmp_path / "day.html").read_text()


def test_a_day_takes_only_a_units_own_draw_and_says_when_its_cells_differ(model, write):
    def day(rows):
        return netalloc.day(write(rows.to_csv(index=False), "later.csv"), power_model=model)

    rows = RADIOS.counters
    with pytest.raises(netalloc.InputError, match="the model is by unit, and no column names one"):
        day(rows.rename(columns={"unit": "site"}))
    assert "another number of cells for 'RU-2'" in " ".join(day(rows[rows["cell"] != "RU-2-2"]).warnings)
    assert "a cell has no counters" in " ".join(day(rows[(rows["cell"] != "RU-2-2") | (rows["shutdown"] < 1)]).warnings)

    model.write_text(model.read_text().replace('"RU-', '"Mill/RU-'))
    assert not day(rows.assign(site="Mill")).warnings


def test_utc_beside_a_clock_with_no_zone_is_doubted(fitted):
    meters = RADIOS.meters.assign(time=RADIOS.meters["time"].dt.tz_localize("UTC"))
    assert "give --time-zone" in " ".join(fitted(RADIOS, meters=meters).warnings)
