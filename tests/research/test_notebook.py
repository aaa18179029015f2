"""What a notebook needs: short reprs, HTML, charts, and results read back."""

import pandas as pd
import pytest

from netalloc import InputError, Simulator, charts, compare, load_example, load_result, save_result, simulate
from tests.helpers import ROOT, link, scenario, user

NETWORK = scenario(
    user(link="007", traffic="poisson", packet_bits=1000, max_delay_s=0.02),
    user(link="=<b>"),
    link(link="NA", bands=2, budget_w=0.01),
)


@pytest.fixture(scope="module")
def result():
    return simulate(NETWORK, 50, policy="round-robin", record=True)


def test_reprs_are_short(result):
    city = load_example("city-cells")
    assert max(len(repr(one)) for one in (city, result, result.record, Simulator(NETWORK).network)) < 400
    assert repr(link()) == "Link(path_loss_db=100.0, target_bps=2000000.0)"


def test_html_keeps_names_as_text(result):
    found = compare(scenario(), {"=<b>": "full-power"}, seeds=1, slots=5)
    for html in (result._repr_html_(), found._repr_html_()):
        assert "=&lt;b&gt;" in html
        assert "=<b>" not in html
    assert "0 of 0" in simulate(scenario(link(target_bps=None)), 5, policy="full-power")._repr_html_()
    assert charts.comparison(found).data["Policy"].tolist() == ["=<b>"]


def test_a_result_comes_back_as_it_was_saved(result, tmp_path):
    save_result(result, tmp_path)
    again = load_result(tmp_path)
    assert again.summary() == result.summary()
    for table in ("links", "constraints", "sites", "bands", "carriers", "series"):
        pd.testing.assert_frame_equal(getattr(again, table), getattr(result, table), rtol=1e-13, atol=0)
    assert again.link_series().equals(result.link_series())
    for chart in (charts.over_time, charts.constraints, charts.links, charts.sites, charts.carriers, charts.backlog):
        assert chart(again).to_dict(validate=False) == chart(result).to_dict(validate=False)
    with pytest.raises(InputError, match="needs positions"):
        charts.layout(again)
    (tmp_path / "summary.json").write_text("[]")
    with pytest.raises(InputError, match="not a run's result"):
        load_result(tmp_path)


def test_a_released_folder_opens():
    found = load_result(ROOT / "tests/stored/format-2/result")
    assert found.links["throughput_bps"].sum() == pytest.approx(found.throughput_bps)


def test_a_name_or_a_path_serves_as_a_scenario(write):
    assert len(Simulator("campus").network.links) == 8
    assert simulate(write("path_loss_db\n100\n"), 5, policy="full-power").mean_power_w == pytest.approx(0.2)
    with pytest.raises(InputError, match="Did you mean 'campus'"):
        simulate("campos")
