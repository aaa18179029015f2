"""`netalloc run` shows the paper's own algorithm beside our default controller."""

import html
from dataclasses import replace
from pathlib import Path

import pytest

from netalloc import load_example, simulate
from netalloc.report.paper import sentence
from netalloc.studies.paper import paper_beside, shows_paper
from netalloc.units import si
from tests.helpers import link, scenario

NAMED = "the paper's own algorithm (neely-yu, margin=1)"


def test_the_terminal_and_the_report_give_its_figures_on_the_same_channels(cli):
    ours = simulate("campus", 8000, 3)
    paper = simulate("campus", 8000, 3, policy="neely-yu", options={"margin": 1})
    said = (
        f"{NAMED} met 10 of 10 constraints, with {si(paper.mean_power_w, 'W')} radiated: "
        f"{paper.mean_power_w / ours.mean_power_w - 1:.1%} more radiated power than virtual-queue."
    )
    assert said in cli("run", "--slots", 8000, "--seed", 3, "--report", "run.html").out
    assert said in html.unescape(Path("run.html").read_text())


@pytest.mark.parametrize("arguments", ["--no-best-fixed", "--json", "--policy full-power", "quiet-cell"])
def test_it_is_not_run_where_it_is_not_shown(cli, arguments, monkeypatch):
    monkeypatch.delattr("netalloc.studies.paper.simulate")
    outcome = cli("run", "--slots", 200, *arguments.split())
    assert outcome.code == 0
    assert NAMED not in outcome.out


def test_quick_is_a_matter_of_size():
    assert shows_paper(load_example().with_settings(slots=100_000))
    assert not shows_paper(load_example().with_settings(slots=1_000_000))
    assert not shows_paper(scenario(*[link(bands=60)] * 100).with_settings(slots=10))


def test_a_run_that_missed_is_not_taken_for_a_saving():
    ours = simulate("outage", best_fixed=False)
    paper = paper_beside(ours)
    assert ours.all_met
    assert paper.mean_power_w < ours.mean_power_w
    assert sentence(ours, paper).endswith(
        f"met only 4 of 5 constraints, with {si(paper.mean_power_w, 'W')} radiated: no saving, because it missed."
    )
    swapped = sentence(replace(paper, policy="virtual-queue"), ours)
    assert swapped.endswith("not comparable, because virtual-queue missed.")
