"""A run says when it has left its model, and compares what its objective counts."""

import pytest

from netalloc import InputError, Link, Trace, compare, hexagonal, load_example, load_scenario, load_trace, simulate
from netalloc.dashboard.inputs import File, Reader
from netalloc.dashboard.plans.links import configured
from netalloc.dashboard.views.run import _figures
from netalloc.files.scenarios.examples import example_paths
from netalloc.report.words import verdict
from netalloc.studies.curves import against_today
from netalloc.units import percent
from tests.helpers import link, scenario

# Four samples a second, under stamps that count whole seconds, and a gap.
DRIVE = "time (s),snr_db\n" + "".join(f"{i // 4 + 600 * (i >= 200)},{10 + i % 7}\n" for i in range(401))


@pytest.mark.parametrize("name", example_paths())
def test_the_examples_stay_within_their_models(name):
    result = simulate(load_example(name))
    assert (result.warnings, result.all_met) == ((), True)


@pytest.mark.parametrize(("chains", "warned"), [(None, True), (10, False)])
def test_power_above_a_presets_peak(chains, warned):
    result = simulate(scenario(link(site_type="pico", site_chains=chains, max_power_w=1)), 10)
    assert any("above its preset's peak of 260 mW" in warning for warning in result.warnings) == warned
    assert result.sites["static_power_w"][0] == pytest.approx((chains or 2) * 6.8)


def test_chains_need_a_preset_and_a_generated_cell_has_one():
    with pytest.raises(InputError, match="site_type"):
        scenario(link(site_chains=2))
    assert {site.static_w for one in (hexagonal(), load_example("seven-cells")) for site in one.sites()} == {130}


@pytest.mark.parametrize(
    ("model", "target_bps", "warned"), [("lte-uplink", 2e4, 1), ("lte-uplink", 1e6, 0), ("shannon", 2e4, 0)]
)
def test_a_rate_earned_below_minus_ten_db(model, target_bps, warned):
    result = simulate(scenario(link(rate_model=model, target_bps=target_bps)), 2000)
    assert sum("below -10 dB" in warning for warning in result.warnings) == warned


@pytest.mark.parametrize(
    ("model", "height_m", "span"), [("uma", 60, "of 25,"), ("umi", 25, "of 10,"), ("rma", 8, "of 10 to 150")]
)
def test_a_base_stations_height(model, height_m, span):
    mast = Link(distance_m=200, path_loss_model=model, frequency_hz=2e9, tx_height_m=height_m, rx_height_m=1.5)
    (warning,) = simulate(scenario(mast), 1).warnings
    assert f"base station heights (m) {span}" in warning


def test_the_slot_follows_the_time_stamps(cli, write):
    path = write(DRIVE, "drive.csv")
    timed = cli("replay", path, "--target", "1Mbps", "--json").json
    quick = cli("replay", path, "--target", "1Mbps", "--json", "--slot", "1ms").json
    assert (quick["slot_s"], timed["slot_s"]) == (1e-3, pytest.approx(0.25, rel=0.01))
    assert timed["energy_j"] == pytest.approx(quick["energy_j"] * timed["slot_s"] / 1e-3)
    shown = cli("replay", path, "--target", "1Mbps", "--slot", "1ms").out.splitlines()
    energies = [line for line in shown if line.startswith(("Radiated energy", "Drawn energy"))]
    assert {"--slot auto" in line for line in energies} == {True}
    assert "--slot auto" not in cli("replay", path, "--target", "1Mbps").out
    text = '[[links]]\ntrace = "drive.csv"'
    for found in (
        configured(Reader({"source": (File("drive.csv", DRIVE.encode()),)}, {})),
        load_trace(path),
        load_trace(path).with_settings(slot_s=1e-3).with_settings(slot_s="auto"),
        load_scenario(write(f'slot = "auto"\n{text}', "stated.toml")),
        load_scenario(write(text, "drive.toml")),
    ):
        assert found.settings.slot_s == timed["slot_s"]


def test_an_automatic_slot_needs_stamps_that_agree(cli):
    assert "there are none" in cli("run", "--slot", "auto").err
    with pytest.raises(InputError, match=r"1\.00 s and 2\.00 s apart"):
        scenario(*(link(trace=Trace(snr_db=[1], step_s=step)) for step in (1, 2))).with_settings(slot_s="auto")


@pytest.mark.parametrize(
    ("text", "share"), [("max_loss\n0.05", 0.05), ("max_loss\n5%", 0.05), ("Max loss (%)\n0.5", 0.005)]
)
def test_a_loss_may_be_a_percentage(write, text, share):
    heading, cell = text.split("\n")
    path = write(f"path_loss_db,target_mbps,traffic,{heading}\n100,1,steady,{cell}\n")
    assert load_scenario(path).links[0].max_loss == share


def test_comparisons_count_drawn_energy_where_there_is_a_supply():
    network = load_example("seven-cells").with_settings(slots=2000)
    result, other = simulate(network), simulate(network, policy="open-loop")
    tile = _figures(result, against_today(result), False)[1]
    assert result.mean_power_w < 0.8 * other.mean_power_w
    assert (tile.value, tile.detail[:12]) == (f"{percent(1 - result.energy_j / other.energy_j)} less", "drawn energy")
    assert result.excess_over_best_fixed == pytest.approx(result.energy_j / result.best_fixed.energy_j - 1)
    assert "drawing 0.0" in verdict(result)
    assert compare(network, ["virtual-queue", "full-power"], seeds=1).metric == "energy_j"


def test_a_comparison_says_when_the_service_differed():
    result, other = simulate(load_example()), simulate(load_example(), policy="open-loop")
    more = f"{other.throughput_bps / result.throughput_bps - 1:.1%}"
    assert f"the other delivers {more} more" in _figures(result, against_today(result), False)[1].detail
    assert f"'open-loop' +{more}" in compare(load_example(), ["virtual-queue", "open-loop"], seeds=1).notes[0]
