"""The paper's own algorithm beside a run of our controller, in a sentence."""

from netalloc.errors import count
from netalloc.report import words
from netalloc.result import Result
from netalloc.units import percent


def _met(paper: Result) -> str:
    met = paper.constraints["met"]
    if met.empty:
        return "had no constraint to meet"
    return f"met {'' if paper.all_met else 'only '}{met.sum():,} of {count(len(met), 'constraint')}"


def _comparison(result: Result, paper: Result) -> str:
    """In what the objective counts. A run that missed a constraint is given no percentage."""
    ours = getattr(result, result.metric)
    theirs = getattr(paper, result.metric)
    if not paper.all_met:
        if result.objective == "energy" and theirs < ours:
            return "no saving, because it missed"
        return "not comparable, because it missed"
    if not result.all_met:
        return f"not comparable, because {result.policy} missed"
    noun = words.METRICS[result.metric].noun
    if abs(theirs - ours) <= 1e-7 * abs(ours):
        return f"the same {noun} as {result.policy}"
    direction = "more" if theirs > ours else "less"
    if not ours:
        return f"{direction} {noun} than {result.policy}"
    return f"{percent(abs(theirs / ours - 1))} {direction} {noun} than {result.policy}"


def sentence(result: Result, paper: Result) -> str:
    """`paper` is that algorithm's run on the channels of `result`."""
    options = ", ".join(f"{name}={value:g}" for name, value in paper.scenario.settings.options.items())
    return (
        f"On the same channels, the paper's own algorithm ({paper.policy}, {options}) {_met(paper)}, "
        f"with {words.spent(paper)}: {_comparison(result, paper)}."
    )
