"""A drawing owes nothing to Altair's global settings, and cannot end the process that asks for it."""

import os
from pathlib import Path

import altair as alt
import numpy as np

from netalloc.report.charts.style import over_time, svg


def test_a_chart_is_whole_while_another_thread_has_swapped_the_data_transformer():
    chart = over_time([1, 2, 3], {"power": [4, 6, 5], "limit": [7, 7, 7]}, "Power")
    alone = svg(chart)
    alt.data_transformers.register("elsewhere", lambda data: {"name": "kept by Streamlit"})
    with alt.data_transformers.enable("elsewhere"):
        assert svg(chart) == alone
    assert alone.count('aria-roledescription="line mark"') == 2


def test_a_chart_may_have_over_5000_rows():
    assert svg(over_time(np.arange(5001), {"power": np.arange(5001) % 7}, "Power")).count("L") >= 5000


def test_a_library_that_kills_its_process_costs_only_the_charts(cli, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr("vl_convert.vegalite_to_svg", lambda *_, **__: os._exit(9))
        outcome = cli("run", "--slots", 100, "--no-best-fixed", "--report", "report.html", "--json")
    page = Path("report.html").read_text(encoding="utf-8")
    assert outcome.json["links"]
    assert "The report lacks a chart" in outcome.err
    assert ("could not be drawn" in page, "<table" in page, "<svg" in page) == (True, True, False)
    assert svg(over_time([1, 2], {"power": [4, 6]}, "Power")).startswith("<svg")
