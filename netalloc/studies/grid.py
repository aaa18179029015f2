"""A sweep's grid: what is varied, and the run at each of its points."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from netalloc.errors import InputError, choices, quote
from netalloc.files.quantities import option, slot_option, split_quantity, to_si
from netalloc.files.scenarios.cells import match_heading, parse_cell
from netalloc.files.tables.write import cell_text
from netalloc.model import Link, Scenario, SiteType
from netalloc.model.cell import Cell, cell_fields
from netalloc.model.schema import columns
from netalloc.policies.registry import own_options, policy_class
from netalloc.simulator import simulate
from netalloc.studies.compare import check_options, labelled, options_for, run_row

MOST_RUNS = 10_000_000
_SCALED = re.compile(r"[x×*](.+)|(.+)[x×]")
_SETTINGS = ("slots", "objective", "slot", "slot_s")


class Level(NamedTuple):
    """One value of a varied key. `kind` is policy, setting, option, set or scale."""

    shown: Any
    kind: str
    field: str
    value: Any


@dataclass(frozen=True)
class Study:
    scenario: Scenario
    axes: dict[str, list[Level]]
    seeds: int
    best_fixed: bool

    @property
    def runs(self) -> int:
        return self.seeds * math.prod(map(len, self.axes.values()))

    def point(self, index: int) -> tuple[dict[str, Level], int]:
        """A run's levels and seed. The seed changes fastest, then the last key."""
        index, seed = divmod(index, self.seeds)
        levels = {}
        for key, axis in reversed(self.axes.items()):
            index, at = divmod(index, len(axis))
            levels[key] = axis[at]
        return dict(reversed(levels.items())), self.scenario.settings.seed + seed

    def figures(self, index: int) -> dict[str, Any]:
        levels, seed = self.point(index)
        return _figures(self.scenario, list(levels.values()), seed, self.best_fixed)


def _figures(scenario: Scenario, levels: list[Level], seed: int, best_fixed: bool) -> dict[str, Any]:
    def of(kind: str) -> dict[str, Any]:
        return {level.field: level.value for level in levels if level.kind == kind}

    fixed, factors, policy = of("set"), of("scale"), of("policy").get("policy", scenario.settings.policy)
    if fixed or factors:
        scenario = scenario.replace(
            links=[link.replace(**fixed, **_scaled(link, factors)) for link in scenario.links],
            empty_cells=[
                one.replace(**cell_fields(fixed), **_scaled(one, cell_fields(factors))) for one in scenario.empty_cells
            ],
        )
    options = options_for(policy, scenario.settings.options | own_options(policy) | of("option"))
    result = simulate(
        scenario.with_settings(**of("setting")),
        seed=seed,
        policy=policy,
        options=options,
        best_fixed=best_fixed,
    )
    best = result.best_fixed
    return run_row(result) | {
        "best_fixed_mean_power_w": best and best.mean_power_w,
        "best_fixed_throughput_bps": best and best.throughput_bps,
    }


def _scaled(link: Link | Cell, factors: Mapping[str, float]) -> dict[str, float]:
    values = {field: getattr(link, field) for field in factors}
    return {field: value * factors[field] for field, value in values.items() if value is not None}


def plan(scenario: Scenario, vary: Mapping[str, Sequence[Any]], seeds: int, best_fixed: bool = True) -> Study:
    for key, values in vary.items():
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"{quote(key)} needs a list of values to vary over.")
    named = labelled(vary.get("policy", scenario.settings.policy))
    check_options(named, vary)
    policies = [Level(shown=label, kind="policy", field="policy", value=policy) for label, policy in named.items()]
    takes = {name for policy in named.values() for name in policy_class(policy).Options.model_fields}
    axes = {
        key: policies if key == "policy" else [_level(scenario, key, value, takes) for value in values]
        for key, values in vary.items()
    }
    for key, axis in axes.items():
        if len({repr(level.value if isinstance(level.value, str) else level.shown) for level in axis}) < len(axis):
            raise InputError(f"{quote(key)} lists a value twice. Remove one.")
    if len({axis[0].field for axis in axes.values()}) < len(axes):
        raise InputError("Two keys vary the same thing. Remove one.")
    study = Study(scenario=scenario, axes=axes, seeds=seeds, best_fixed=best_fixed)
    if study.runs > MOST_RUNS:
        raise InputError(f"The study has {study.runs:,} runs, and the limit is {MOST_RUNS:,}.")
    return study


def _level(scenario: Scenario, key: str, value: Any, options: set[str]) -> Level:
    text = cell_text(
        tuple(value) if isinstance(value, list) else value.item() if hasattr(value, "item") else value
    ).strip()
    if key in _SETTINGS:
        field, given = ("slot_s", slot_option(key, text)) if key == "slot" else (key, text)
        given = given if key in ("slot", "objective") else option(key, text, "number")
        parsed = getattr(scenario.with_settings(**{field: given}).settings, field)
        return Level(shown=parsed, kind="setting", field=field, value=parsed)
    if key in options:
        amount = option(key, text, "number")
        return Level(shown=amount, kind="option", field=key, value=amount)
    try:
        return _link_level(scenario, key, text, options)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{quote(key)}: {quote(text)} {error}") from None


def _link_level(scenario: Scenario, key: str, text: str, options: set[str]) -> Level:
    heading = match_heading(Link, key)
    if heading is None or heading.field in ("link", "trace", "history"):
        known = [
            "policy",
            *_SETTINGS,
            *sorted(options),
            *(name for name in columns(Link) if name not in ("link", "trace", "history")),
        ]
        raise InputError(
            f"{quote(key)} is not a setting, a link column or an option of the study's policies. {choices(key, known)}"
        )
    kind = columns(Link)[heading.field].kind
    if kind not in ("text", "choice", "flag", "count", "db list") and (scaled := _SCALED.fullmatch(text)):
        if all(getattr(link, heading.field) is None for link in scenario.links):
            raise InputError(f"No link has a {heading.field} to scale.")
        factor = to_si(scaled[1] or scaled[2], "number")
        return Level(shown=f"x{cell_text(factor)}", kind="scale", field=heading.field, value=factor)
    value = parse_cell(Link, heading, text, site_types=tuple(scenario.site_types))
    if value is None and Link.model_fields[heading.field].default is not None:
        raise ValueError("is empty, and this column needs a value.")
    shown = cell_text(value) if isinstance(value, tuple | SiteType) else text if value is None else value
    if isinstance(value, float) and heading.unit:  # shown in the unit that the key names
        number, unit = split_quantity(text)
        shown = float(number) if not unit else value if key == heading.field else text
    return Level(shown=shown, kind="set", field=heading.field, value=value)
