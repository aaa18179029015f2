"""The time of a run that misses a target, and so searches for the cause, against the same run when it does not."""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from netalloc import Scenario, load_example, simulate
from sims import output
from sims.city import changed, town

Rows = Iterator[tuple[str, str]]


class Pair(NamedTuple):
    """Two scenarios that differ only in how much they ask."""

    name: str
    missing: Scenario
    meeting: Scenario
    best_fixed: bool = True
    repeats: int = 3


def raised(scenario: Scenario, factor: float) -> Scenario:
    links = (link.replace(target_bps=factor * (link.target_bps or 0)) for link in scenario.links)
    return scenario.replace(links=tuple(links))


def pairs() -> Iterator[Pair]:
    city = town(30)
    short = city.with_settings(slots=100)
    yield Pair("30 sites for 100 slots", short, changed(short, max_loss=0.3))
    yield Pair("30 sites with twice the traffic", raised(city, 2), city)
    patient = changed(city, max_delay_s=None)
    yield Pair("the same without delays", raised(patient, 2), patient, repeats=1)
    yield Pair("30 sites with budgets in conflict", changed(city, budget_w=1), changed(city, budget_w=40), repeats=1)

    large = town(450, 5000)
    short = large.with_settings(slots=100)
    yield Pair("450 sites for 100 slots", short, changed(short, max_loss=0.5), repeats=1)
    yield Pair("450 sites with twice the traffic", raised(large, 2), large, repeats=1)

    cells = load_example("city-cells")
    links = load_example("seven-cells")
    for best_fixed, flag in ((True, ""), (False, ", `--no-best-fixed`")):
        yield Pair(f"city-cells, overloaded{flag}", raised(cells, 2), cells, best_fixed)
        yield Pair(
            f"city-cells, budgets in conflict{flag}",
            changed(cells, budget_w=0.02),
            changed(cells, budget_w=40),
            best_fixed,
        )
        for factor, conflicts in ((4, "one target"), (6, "ten targets")):
            name = f"seven-cells in turns, {conflicts} in conflict{flag}"
            yield Pair(name, raised(links, factor), raised(links, 3.5), best_fixed)


def cpu_seconds(scenario: Scenario, all_met: bool, **options: Any) -> float:
    start = time.process_time()
    result = simulate(scenario, **options)
    elapsed_s = time.process_time() - start
    if result.all_met != all_met:
        raise AssertionError(f"A run should have had all_met={all_met}, so its ratio would mean nothing.")
    return elapsed_s


def ratio(pair: Pair) -> float:
    """Of the best times, taking turns so that a busy moment hits both alike."""
    missing_s = []
    meeting_s = []
    for _ in range(pair.repeats):
        meeting_s.append(cpu_seconds(pair.meeting, all_met=True, best_fixed=pair.best_fixed))
        missing_s.append(cpu_seconds(pair.missing, all_met=False, best_fixed=pair.best_fixed))
    return min(missing_s) / min(meeting_s)


def misses() -> Rows:
    for pair in pairs():
        yield f"a run that misses: {pair.name}", f"{ratio(pair):.1f} × the time when it does not"


def main() -> None:
    output.rows("misses", ["what", "measured"], misses())


if __name__ == "__main__":
    main()
