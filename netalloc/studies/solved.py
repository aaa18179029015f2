"""A day whose hours are steady states: solved by load coupling, and checked against the slot simulator."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from netalloc.arrays import Floats, totals
from netalloc.baselines.full_rate import MicroSleep
from netalloc.errors import count, quote
from netalloc.model import Scenario
from netalloc.model.crowd import Crowd, attention, crowd
from netalloc.model.drop import Ground
from netalloc.model.scenario import tables
from netalloc.optimum.steady import Cells, State, at_best_powers, at_one_power, at_power, cells_of, crowd_of
from netalloc.policies.registry import PolicyChoice, policy_class, steady_power
from netalloc.result import Service
from netalloc.results.references import played
from netalloc.results.service import service_of
from netalloc.sim.policy import Steady
from netalloc.sim.run import Progress
from netalloc.sim.sectors import CONGESTED
from netalloc.sim.sleep import sleep_states
from netalloc.sim.world import World
from netalloc.studies.demand import Demand, levels
from netalloc.studies.estimate import PARTS, Estimate, Found, Samples
from netalloc.units import percent

AGREED = 0.02  # the most that a solved hour may differ from the slot simulator's
_LEVELS = 9
_LONG_SLOTS = 20  # of delay, which steady traffic keeps if its load is below 1
_CHECK_SLOTS = (2000, 30_000), 3e6  # the fewest and the most; links times slots
_GROWTHS = np.geomspace(1 / 8, 64, 19)


def is_steady(scenario: Scenario, policy: PolicyChoice) -> bool:
    """Whether nothing in an hour has a memory: no bursts, deep sleep, budgets, slow fading or tight limits."""
    slot_s = scenario.settings.slot_s
    return (
        steady_power(policy) is not None
        and not scenario.settings.options
        and all(
            link.shared_carrier
            and link.traffic in (None, "steady")
            and (link.fading_law, link.band_count, link.doppler) in (("rayleigh", 1, None), ("none", 1, None))
            and (link.series, link.budget_w, link.buffer_bits, link.max_loss) == (None,) * 4
            and (link.max_delay_s or np.inf) >= _LONG_SLOTS * slot_s
            for link in scenario.links
        )
        and all(np.isinf(site.budget_w) for site in scenario.sites())
        and np.isinf(sleep_states(scenario.carriers(), slot_s).least[:, 1:]).all()
    )


def crowds_of(world: World, seeds: int, progress: Progress | None) -> list[Crowd]:
    """Two drops of an area's population for each seed; or a scenario's own links."""
    if not (area := world.scenario.area):
        return [crowd_of(world)]
    shares, found = attention(ground := Ground(world.scenario.cells, area)), []
    for number in range(drops := 2 * seeds):  # Student's interval of two would be too wide to use
        if progress:
            progress("Placing users", number / drops)
        found.append(crowd(ground, shares, world.scenario.settings.seed, number))
    return found


def states(one: Crowd, demand_bps: Floats, cells: Cells, names: Sequence[str]) -> dict[str, State]:
    full, kinds = at_power(one.cover, demand_bps, cells.peak_w), {name: steady_power(name) for name in names}
    found: dict[Steady | None, State] = {Steady.PEAK: full}
    if Steady.ONE in kinds.values():
        found[Steady.ONE] = at_one_power(one.cover, demand_bps, cells, full)
    if Steady.BEST in kinds.values():
        found[Steady.BEST] = at_best_powers(one.cover, demand_bps, cells, found.get(Steady.ONE, full))
    return {name: found[kind] for name, kind in kinds.items()}


def by_cell(name: str, one: Crowd, demand_bps: Floats, cells: Cells, state: State) -> dict[str, Floats]:
    power, load = cells.power if policy_class(name).sleeps else cells.power.never_asleep(), np.minimum(state.asked, 1)
    parts = {f"{part}_w": watts for part, watts in power.parts_w(load, state.data_w).items()}
    wanted_bps = totals(one.cover.cell, demand_bps, len(load))
    return parts | {"asked": state.asked, "throughput_bps": wanted_bps / np.maximum(state.asked, 1)}


def estimate(scenario: Scenario, found: list[list[dict[str, Floats]]], weights: Floats) -> Estimate:
    """`found` is by crowd and level."""
    model, stacked = (
        tables(scenario),
        {key: np.array([[one[key] for one in row] for row in found]) for key in found[0][0]},
    )
    stacked["drawn_w"] = sum((stacked[part] for part in PARTS), np.zeros(1))
    cells = {key: weights @ values.mean(axis=0) for key, values in stacked.items()}
    asked, cells["load"] = cells["asked"], np.minimum(cells["asked"], 1)
    limits = [bool(link.target_bps) + bool(link.max_delay_s) for link in scenario.links]
    constraints, over = totals(model.serving, limits, len(model.cells)), asked.max(axis=1) > 1
    hours = {key: cells[key].sum(axis=1) for key in ("drawn_w", *PARTS, "throughput_bps")} | {
        "mean_load": cells["load"].mean(axis=1),
        "worst_load": cells["load"].max(axis=1),
        "worst_p95_delay_s": np.nan,
        "constraints": constraints.sum(),
        "missed": (asked > 1) @ np.maximum(constraints, 1).astype(int),
        "worst_miss": [f"the load of cell {quote(model.cells[at].name)}" for at in asked.argmax(axis=1)],
        "missed_by": np.where(over, 1 - 1 / np.maximum(asked.max(axis=1), 1), np.nan),
    }
    frame = pd.DataFrame(hours).assign(worst_miss=lambda frame: frame["worst_miss"].where(over))
    watts = stacked["drawn_w"].sum(axis=2) * weights.mean(axis=0)
    return Estimate(frame, cells, Samples(watts if scenario.area else watts.repeat(2, axis=0), independent=False))


def _growth(crowds: list[Crowd], peaks_bps: list[Floats], peak_w: Floats) -> Floats:
    """By cell. All cells have the traffic of their own busiest hours, and it grows alike. NaN past the last."""
    asked = np.zeros((len(_GROWTHS), len(peak_w)))
    for one, peak_bps in zip(crowds, peaks_bps, strict=True):
        start = None
        for row, growth in enumerate(_GROWTHS):
            start = at_power(one.cover, growth * peak_bps, peak_w, start).asked
            asked[row] += start / len(crowds)
    at = np.log(_GROWTHS)
    return np.exp([np.interp(np.log(CONGESTED), np.log(own + 1e-30), at, right=np.nan) for own in asked.T])


def solve(
    scenario: Scenario, crowds: list[Crowd], demand: Demand, names: Sequence[str], progress: Progress | None = None
) -> Found:
    cells, chosen = cells_of(scenario), levels(demand, _LEVELS)
    found: dict[str, list[list[dict[str, Floats]]]] = {name: [[] for _ in crowds] for name in (*names, MicroSleep.name)}
    peaks_bps, busiest = [np.zeros(len(one.demand_bps)) for one in crowds], list[tuple[Floats, dict[str, State]]]()
    for number, one in enumerate(crowds):
        for level, row in enumerate(chosen.rows):
            if progress:
                progress("Solving the hours", (number + level / len(chosen.rows)) / len(crowds))
            demand_bps = demand.of_crowd(row, one, cells.peak_w)
            solved, peaks_bps[number] = (
                states(one, demand_bps, cells, [*found]),
                np.maximum(peaks_bps[number], demand_bps),
            )
            for name, rows in found.items():
                rows[number].append(by_cell(name, one, demand_bps, cells, solved[name]))
            if not level or demand_bps.sum() > busiest[number][0].sum():
                busiest[number:] = [(demand_bps, solved)]
    policies = {name: estimate(scenario, rows, chosen.weights) for name, rows in found.items()}
    served = {name: policies[name]._replace(service=served_by(name, crowds, busiest)) for name in names}
    full_load = policies[MicroSleep.name].cells["load"].max(axis=0)
    return Found(served, full_load, _growth(crowds, peaks_bps, cells.peak_w), is_solved=True)


def user_rates_bps(one: Crowd, state: State) -> Floats:
    """By link: its rate, in the share of its cell's time that is free."""
    return np.asarray(state.rates.rate_bps * np.maximum(1 - state.asked, 0)[one.cover.cell])


def served_by(name: str, crowds: list[Crowd], busiest: list[tuple[Floats, dict[str, State]]]) -> Service:
    """In the busiest hour, with each link counted by its traffic."""
    parts = [
        (10 * np.log10(solved[name].rates.sinr * one.cover.layers), user_rates_bps(one, solved[name]), demand_bps)
        for one, (demand_bps, solved) in zip(crowds, busiest, strict=True)
    ]
    coverage = None if crowds[0].coverage is None else float(np.mean([one.coverage or 0 for one in crowds]))
    return service_of(coverage, *map(np.concatenate, zip(*parts, strict=True)))


def check_slots(scenario: Scenario) -> int:
    return int(np.clip(_CHECK_SLOTS[1] / len(scenario.links), *_CHECK_SLOTS[0]))


def error(world: World, wanted: Callable[[Crowd], Floats], name: str, progress: Progress | None = None) -> float:
    """How far the solver's energy is above the slot simulator's, on a world's own links, as a share."""
    one, cells = crowd_of(world), cells_of(world.scenario)
    demand_bps = wanted(one)
    parts = by_cell(name, one, demand_bps, cells, states(one, demand_bps, cells, [name])[name])
    ((_, _, supply),) = played(world.wanting(demand_bps), {name: name}, progress, totals_only=True)
    simulated_w = sum(watts.sum() for watts in supply.by_cell()[2].values())
    return float(sum(parts[part].sum() for part in PARTS) / simulated_w - 1) if simulated_w else 0.0


def checked(found: Found, world: World, demand: Demand, drops: int, progress: Progress | None) -> Found:
    """With the error of its busiest and its quietest hour, which widens its intervals."""
    (name, ours), scenario = next(iter(found.policies.items())), world.scenario
    hours, peak_w = (ours.hours["drawn_w"].argmax(), ours.hours["drawn_w"].argmin()), cells_of(scenario).peak_w
    errors = {
        hour: error(world, partial(demand.of_crowd, demand.values[hour], peak_w=peak_w), name, progress)
        for hour in dict.fromkeys(hours)
    }
    worst = max(map(abs, errors.values()))
    among = f", on {count(drops, 'drop')} of very many users" if scenario.area else ""
    note = (
        f"Each hour is a steady state, solved by load coupling{among}. As a check, the simulator ran {name} for "
        f"{world.slots:,} slots. Against that, the busiest solved hour is {percent(errors[hours[0]], signed=True)} off "
        f"and the quietest {percent(errors[hours[1]], signed=True)}. The interval covers that"
        f"{' and the drops' if among else ''}, and not the model."
    )
    warning = f"The solved hours differ from the simulator by {percent(worst)}, so the interval is that much wider."
    policies = {name: one._replace(doubt=worst, settled=worst <= AGREED) for name, one in found.policies.items()}
    return found._replace(policies=policies, notes=(note,), warnings=(warning,) * (worst > AGREED))
