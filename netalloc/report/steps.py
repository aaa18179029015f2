"""A saving as steps, from always-on to the policy. Only the last step is the policy's own."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from netalloc.errors import printable
from netalloc.policies import BUILT_IN
from netalloc.policies.registry import policy_class
from netalloc.sim.policy import Policy
from netalloc.units import percent


class Rung(NamedTuple):
    """What a policy spent, and whether it gave less service than the one under study, or more.

    `doubt` is half the interval of the latter's saving against it.
    """

    spent: float
    worse: bool = False
    better: bool = False
    doubt: float = 0.0


def rival(baselines: Mapping[str, Rung]) -> str | None:
    """The cheapest of those that serve as well, or failing those of all. Of equals, the simplest."""
    fair = [name for name, rung in baselines.items() if not rung.worse] or list(baselines)
    return min(fair, key=lambda name: baselines[name].spent, default=None)


def claim(spent: float, baselines: Mapping[str, Rung]) -> str:
    """As in "0.8% less than fixed-power, the cheapest baseline". Nothing if it spent less by giving less."""
    if not (name := rival(baselines)) or not (theirs := baselines[name]).spent:
        return ""
    saving = (theirs.spent - spent) / abs(theirs.spent)
    if saving > 0 and theirs.better:
        return ""
    cheapest = ", the cheapest baseline" * (len(baselines) > 1 and theirs.spent == min(baselines.values()).spent)
    size = f"{percent(abs(saving))} {'less' if saving > 0 else 'more'} than" if abs(saving) > 1e-7 else "as much as"
    size = f"within {percent(theirs.doubt)} of" if abs(saving) < theirs.doubt else size
    return f"{size} {name}{', which gave less service' if theirs.worse else cheapest}"


def ladder(policy: str, spent: float, baselines: Mapping[str, Rung]) -> dict[str, str]:
    """Each step's change, as a share of the one before: from the dearest baseline to the rival, and then the policy.

    A baseline that is cheaper than the rival gave less service. It is listed after, with no change.
    """
    last = baselines[rival(baselines) or ""].spent if baselines else 0.0
    rungs, changes, before = sorted(baselines.items(), key=lambda pair: -pair[1].spent), {}, Rung(0.0)
    for name, rung in (*(pair for pair in rungs if pair[1].spent >= last), (policy, Rung(spent))):
        change = (rung.spent - before.spent) / abs(before.spent) if before.spent else None
        changes[name] = "" if change is None else percent(change, signed=True)
        if change and change < 0 and (rung.worse > before.worse or rung.better < before.better):
            changes[name] = "✗ less service"
        elif change is not None and name == policy and abs(change) < before.doubt:
            changes[name] = f"within ±{percent(before.doubt)}"
        before = rung
    return changes | {name: "✗ less service" for name, _ in rungs if name not in changes}


def _adds(name: str) -> str:
    return str(vars(policy_class(name)).get("adds", Policy.adds) if name in BUILT_IN else Policy.adds)


def explained(name: str) -> str:
    """A step, in a sentence."""
    if name not in BUILT_IN:
        return "The step above it, with capacity carriers switched off in the hours when the others can serve."
    return (policy_class(name).__doc__ or "").partition("\n")[0]


def table(
    policy: str, spent: float, baselines: Mapping[str, Rung], shown: Mapping[str, str], noun: str
) -> pd.DataFrame:
    return pd.DataFrame(
        {"Step": printable(name), "With": _adds(name), noun: shown[name], "Change": change}
        for name, change in ladder(policy, spent, baselines).items()
    )
