import re

import pytest

from netalloc import load_example, simulate
from netalloc.files.scenarios.examples import example_paths
from netalloc.report import html, words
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
    assert re.fullmatch(r"1 of 1 constraint missed, with \d+ µW radiated\.", words.verdict(result))


@pytest.mark.parametrize("name", [*example_paths(), "nothing to do"])
def test_the_report_is_one_file_that_fetches_nothing(name):
    result = simulate(load_example(name) if name in example_paths() else scenario(link(target_bps=None)), 600)
    page = html.report(result)
    assert words.verdict(result) in page
    assert page.count("<svg") >= 2
    assert not re.search(r"<script|<link|<img|\b(src|href)=|url\((?!#)", page)
