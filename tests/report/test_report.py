import re
from html import escape

import pytest

from netalloc import day, load_example, load_sites, simulate
from netalloc.files.scenarios.examples import example_paths
from netalloc.report import html, words
from netalloc.report.charts import layout
from netalloc.report.charts.style import svg
from netalloc.units import percent, si
from tests.helpers import link, scenario


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (si(0.0123456, "W"), "12.3 mW"),
        (si(999_999, "bit/s"), "1.00 Mbit/s"),
        (si(0.5, "bit/s"), "0.500 bit/s"),
        (si(0, "W"), "0 W"),
        (si(float("nan"), "W"), "–"),
        (percent(-3e-6, signed=True), "-0.0003%"),
    ],
)
def test_readable_units(found, expected):
    assert found == expected


def test_the_verdict_claims_no_saving_when_a_target_is_missed():
    result = simulate(scenario(), policy="neely-yu")
    assert result.ratio_to_best_fixed < 1
    assert re.match(r"1 of 1 constraint missed, with \d+ µW radiated\. As published, the update", words.verdict(result))


@pytest.mark.parametrize("name", [*example_paths(), "nothing to do"])
def test_the_report_is_one_file_that_fetches_nothing(name):
    result = simulate(load_example(name) if name in example_paths() else scenario(link(target_bps=None)), 600)
    page = html.report(result)
    assert escape(words.verdict(result)) in page
    assert page.count("<svg") >= 2
    assert not re.search(r"<script|<link|<img|\b(src|href)=|url\((?!#)", page)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Twelve sectors of three cells, some of which have no user."""
    path = tmp_path_factory.mktemp("town") / "sites.csv"
    path.write_text("lat,lon\n51.501,-0.101\n51.502,-0.105\n51.505,-0.102\n51.506,-0.107\n")
    return simulate(load_sites(path, 10, load=0.1), 200, best_fixed=False)


def test_a_days_report_leads_with_kwh_and_the_map_and_folds_long_tables(town):
    page = html.report(town, day(town.scenario, slots=20, seeds=1, presets=False, jobs=1))
    order = [page.index(text) for text in ("kWh a year", "Hour of the day", "East (m)", "slot by slot")]
    assert order == sorted(order)
    assert "<details><summary>Carriers (36 rows)" in page
    assert "Links and sites" in page
    assert not re.search(r"\d [kM]?J</b>", page)


def test_the_margin_map_draws_every_sector_and_repeats_no_label(town):
    margins = layout.cell_figures(town)["Least margin"]
    assert 0 < margins.isna().sum() < 36
    drawing = svg(layout.cells(town, "Least margin"))
    assert drawing.count('aria-roledescription="arc mark"') == 36
    labels = re.findall(r">([-−\d.]+%)</text>", drawing)
    assert len(set(labels)) == len(labels) > 1
