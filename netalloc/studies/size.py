"""The size of a run, by which the front ends tell whether it is quick."""

from netalloc.model import Scenario
from netalloc.model.scenario import cross_path_count


def paths(scenario: Scenario) -> int:
    """The gains drawn in each slot."""
    return cross_path_count(scenario) + sum(link.band_count for link in scenario.links)


def work(scenario: Scenario) -> int:
    """Paths times slots. A slot costs at least as much as 8 paths do."""
    return max(paths(scenario), 8) * scenario.slots
