"""Policies side by side on the same channels."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from netalloc.errors import InputError, listing, quote
from netalloc.files.scenarios.named import ScenarioLike, as_scenario
from netalloc.model import Scenario
from netalloc.model.scenario import Objective
from netalloc.notebook import view
from netalloc.policies.registry import (
    PolicyChoice,
    chosen,
    is_pair,
    maker,
    own_options,
    policies_for,
    policy_name,
    traits,
)
from netalloc.report import tables
from netalloc.result import SAME_SERVICE, Result, strict
from netalloc.sim.policy import Policy, Role
from netalloc.sim.run import Progress
from netalloc.simulator import simulate
from netalloc.studies.intervals import checked_seeds, half_width
from netalloc.units import percent

_MEANS = ("mean_power_w", "energy_j", "throughput_bps", "cost", "ratio_to_best_fixed", "excess_over_best_fixed")


@dataclass(frozen=True, eq=False)
class Comparison:
    """Policies side by side. docs/studies.md lists the tables' columns, whose names end in their units.

    `table` has a row a policy, in order of rank, and `runs` a row for each policy and seed. `metric` is the column
    that is compared, and differences are shares of its mean under the policy `baseline`. `notes` are sentences on
    how to read the comparison, and `warnings` are those of the runs.
    """

    table: pd.DataFrame
    runs: pd.DataFrame = field(repr=False)
    metric: str
    baseline: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def _repr_html_(self) -> str:
        shown = tables.comparison(self.table, self.metric, self.baseline)
        return view("Policies side by side", [shown], [*self.notes, *self.warnings], len(shown))

    def summary(self) -> dict[str, Any]:
        """As plain data, fit for strict JSON."""
        table = self.table.astype(object).where(self.table.notna(), None)
        parts = {"policies": table.to_dict("records"), "runs": self.runs.to_dict("records")}
        head = {"format": 1, "metric": self.metric, "baseline": self.baseline}
        return dict(strict(head | parts | {"notes": [*self.notes, *self.warnings]}))


def is_random(scenario: Scenario) -> bool:
    return any(link.fading_law != "none" or link.arrival_bits or link.is_shadowed for link in scenario.links)


def options_for(policy: PolicyChoice, options: Mapping[str, Any], label: str = "") -> dict[str, Any]:
    """Those of the options that are meant for a policy: `name.option`, or a bare option that it takes."""
    found = {key: value for key, value in options.items() if key in traits(policy).Options.model_fields}
    for prefix in (f"{policy_name(policy)}.", f"{label}."):
        found |= {key.removeprefix(prefix): value for key, value in options.items() if key.startswith(prefix)}
    return found


def check_options(named: Mapping[str, PolicyChoice], options: Mapping[str, Any]) -> None:
    """An option must not replace a policy's own, which its label may show."""
    for name, policy in named.items():
        if twice := options_for(policy, options, name).keys() & own_options(policy).keys():
            raise InputError(f"{quote(name)} has its own {listing(sorted(twice))}. Give that in one place only.")


def labelled(policies: Any) -> dict[str, PolicyChoice]:
    """Policies of one name are told apart by their options, or else by a number."""
    if isinstance(policies, Mapping):
        return {str(label): policy for label, policy in policies.items()}
    policies = [policies] if isinstance(policies, str | type | Policy) or is_pair(policies) else list(policies)
    names, found = Counter(map(policy_name, policies)), dict[str, PolicyChoice]()
    for policy in policies:
        name, options = policy_name(policy), own_options(policy).items()
        shown = ", ".join(f"{key}={value!s}" for key, value in options if np.isscalar(value))
        label = stem = f"{name} ({shown})" if shown and names[name] > 1 else name
        number = 1
        while label in found:
            label = f"{stem} #{(number := number + 1)}"
        found[label] = policy
    return found


def compare(
    scenario: ScenarioLike,
    policies: Sequence[PolicyChoice] | Mapping[str, PolicyChoice] | None = None,
    *,
    seeds: int = 5,
    slots: int | None = None,
    objective: Objective | None = None,
    baseline: str | None = None,
    options: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run each policy on the same channels, for `seeds` seeds from the scenario's own.

    `policies` are names, subclasses of `Policy`, instances, or pairs such as ("neely-yu", {"V": 10}). A mapping gives
    each its label. By default they are the built-in ones that can run the scenario, but for the textbook baselines.
    `slots` and `objective` replace the scenario's. Differences are against `baseline`, by default the first policy.
    Of the `options`, one such as "neely-yu.V" is for one policy, and a bare one such as "delay" for all that take it.
    `progress` is called with a label and the share that is done, from 0 to 1.
    """
    scenario = as_scenario(scenario).with_settings(slots=slots, objective=objective)
    settings, notes = scenario.settings, []
    if policies is None:
        policies = [name for name in policies_for(scenario) if traits(name).role is not Role.TEXTBOOK]
    named, options = labelled(policies), options or {}
    baseline = baseline or next(iter(named), "")
    if baseline not in named:
        raise InputError(
            f"The baseline must be one of the policies compared: {listing(named, 10) or 'there are none'}."
        )
    if unused := [key for key in options if not any(options_for(one, {key: 0}, name) for name, one in named.items())]:
        raise InputError(f"None of the policies compared takes the option {listing(unused)}.")
    check_options(named, options)
    for name, policy in named.items():
        configured, named[name] = chosen(scenario, policy, options_for(policy, options, name))
        maker(named[name], configured)
    if checked_seeds(seeds) > 1 and not is_random(scenario):
        seeds = 1
        notes.append("Nothing in this scenario is random, so each policy ran once and there are no intervals.")

    rows, warnings = list[dict[str, Any]](), dict[str, None]()
    takes_turns = False
    for seed in range(settings.seed, settings.seed + seeds):
        shared: dict[str, Any] = {}
        for name, policy in named.items():

            def report(task: str, share: float, done: int = len(rows), name: str = name) -> None:
                if progress:
                    progress(f"Running {name}", (done + share * (task == "Simulating")) / (seeds * len(named)))

            first = len(rows) % len(named) == 0  # the best fixed allocation is the same for every policy
            result = simulate(scenario, seed=seed, policy=policy, best_fixed=first, progress=report)
            shared = {"best_fixed": result.best_fixed, "baselines": result.baselines} if first else shared
            rows.append(run_row(replace(result, policy=name, **shared)))
            takes_turns |= bool(result.best_fixed and result.best_fixed.takes_turns)
            warnings |= dict.fromkeys(result.warnings)
    runs, metric = pd.DataFrame(rows).astype(dict.fromkeys(_MEANS, float)), scenario.metric
    table = _ranked(runs, metric, baseline, {name: traits(policy).deployable for name, policy in named.items()})
    fitted = [name for name, policy in named.items() if traits(policy).fitted]
    local = []
    if takes_turns:
        local = ["The fixed reference takes turns. It is the best schedule that a search found."]
    elif runs["best_fixed_proven"].eq(False).any():
        local = ["The fixed powers are a local optimum only."]
    return Comparison(
        table=table,
        runs=runs,
        metric=metric,
        baseline=baseline,
        notes=(*notes, *_cautions(table, metric, fitted), *local),
        warnings=tuple(warnings),
    )


def run_row(result: Result) -> dict[str, Any]:
    """A run in a study's table."""
    constraints = result.constraints
    return result.figures() | {
        "missed": int((~constraints["met"]).sum()),
        "worst_margin": constraints["margin"].min(),
        "best_fixed_proven": result.best_fixed and result.best_fixed.proven,
    }


def _ranked(runs: pd.DataFrame, metric: str, baseline: str, deployable: dict[str, bool]) -> pd.DataFrame:
    reference, rows = runs[runs["policy"] == baseline], []
    level = abs(reference[metric].mean()) or float("nan")
    for name, own in runs.groupby("policy", sort=False):
        paired = own[metric].to_numpy() - reference[metric].to_numpy()
        rows.append(
            {
                "policy": name,
                "runs": len(own),
                **{column: own[column].mean() for column in _MEANS},
                f"{metric}_ci95": half_width(own[metric]),
                "difference": paired.mean() / level,
                "difference_ci95": half_width(paired) / level,
                "delivered_difference": own["throughput_bps"].mean() / (reference["throughput_bps"].mean() or np.nan)
                - 1,
                "all_met": bool(own["all_met"].all()),
                "missed": int(own["missed"].sum()),
                "worst_margin": own["worst_margin"].min(),
                "like_for_like": bool(own["all_met"].all() and reference["all_met"].all()),
                "deployable": deployable[str(name)],
                "sees_present": bool(own["sees_present"].any()),
            }
        )
    table = pd.DataFrame(rows)
    table["short"] = np.where(table["all_met"], -np.inf, -table["worst_margin"].fillna(0).clip(upper=0))
    order = ["short", "missed", metric]
    table = table.sort_values(order, ascending=[True, True, metric != "throughput_bps"], kind="stable").drop(
        columns="short"
    )
    table = table.sort_values("deployable", ascending=False, kind="stable", ignore_index=True)
    table.insert(0, "rank", pd.Series(table.index + 1, dtype="Int64").where(table["deployable"]))
    return table


def _cautions(table: pd.DataFrame, metric: str, fitted: list[str]) -> list[str]:
    notes = []
    if missed := table["policy"][~table["all_met"]].tolist():
        notes.append(
            f"Unequal service (*): {listing(missed, 10)} missed a constraint in some run. "
            "A difference that involves them is not a saving, and they rank last, by how far they missed."
        )
    if limits := table["policy"][~table["deployable"]].tolist():
        notes.append(f"{listing(limits)} knows the future. It is a limit on what any policy can do, and has no rank.")
    if seeing := table["policy"][table["sees_present"]].tolist():
        notes.append(f"Present CSI (†): {listing(seeing, 10)} saw each slot's channel before deciding it.")
    other = table[table["delivered_difference"].abs() > SAME_SERVICE]
    if len(other) and metric != "throughput_bps":
        pairs = zip(other["policy"], other["delivered_difference"], strict=True)
        shares = ", ".join(f"{quote(name)} {percent(share, signed=True)}" for name, share in pairs)
        notes.append(f"Other service than the baseline's, in bits delivered: {shares}.")
    if fitted:
        notes.append(
            f"For their best shot, {listing(fitted)} are tuned on each run's own channels, except as options say."
        )
    return notes
