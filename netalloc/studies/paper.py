"""The paper's own algorithm, which the front ends show beside a run of our default controller."""

from netalloc.model import Scenario, Settings
from netalloc.policies.registry import paper_policy, policy_class
from netalloc.result import Result
from netalloc.sim.run import Progress
from netalloc.simulator import simulate
from netalloc.studies.size import paths, work

_MOST_WORK = 1e7
_MOST_PATHS = 5000


def shows_paper(scenario: Scenario) -> bool:
    """Whether the run is the default's, and the paper's algorithm both applies to it and is quick."""
    if scenario.settings.policy != Settings().policy:
        return False
    if policy_class(paper_policy()).refusal(scenario):
        return False
    if any(link.max_delay_s for link in scenario.links):  # it does not pursue a delay
        return False
    return work(scenario) <= _MOST_WORK and paths(scenario) <= _MOST_PATHS


def paper_beside(result: Result, progress: Progress | None = None) -> Result | None:
    """Its run on the result's own channels, where `shows_paper`. Without the margin it would end short by design."""
    if not shows_paper(result.scenario):
        return None

    def report(_: str, share: float) -> None:
        if progress:
            progress("Running the paper's algorithm", share)

    return simulate(result.scenario, policy=paper_policy(), options={"margin": 1}, best_fixed=False, progress=report)
