"""The default policy on 300 random scenarios that mix every feature: how many reachable targets it misses."""

import sys
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netalloc import Event, Link, Profile, Scenario, simulate
from sims import output
from sims.accuracy import full_power_bps

SCENARIOS = 300
FEATURES = (
    "traffic", "buffers", "demand", "events", "prices", "budgets", "interference", "bands", "caps", "motion",
    "throughput", "long slots",
)  # fmt: skip
ODDS = 0.35  # of each feature
INFEASIBLE = 0.05  # the odds that a target, or a budget, is drawn out of reach


class Draw(NamedTuple):
    scenario: Scenario
    features: set[str]


def draw(seed: int, slots: int = 10_000, tight: bool = False, shared: bool = False) -> Draw:
    """2 to 5 links, with targets of 5% to 70% of what they get when all send at full power.

    Budgets are 1.5 to 5 times what the best fixed powers spend. With `tight`, they start from 0.8 times that,
    and targets go up to 105%. With `shared`, the links of most sites share a carrier.
    """
    rng = np.random.default_rng(seed)
    features = {name for name in FEATURES if rng.random() < ODDS}
    features |= {"traffic"} if features & {"buffers", "demand"} else set()
    slot_s = float(rng.choice([0.1, 1, 900])) if "long slots" in features else 1e-3
    duration_s = slots * slot_s
    links = [_radio(rng, features, index, duration_s) for index in range(rng.integers(2, 6))]
    links = _in_turns(rng, links) if shared else links
    scenario = Scenario(links=tuple(links), price=_profile(rng, duration_s, 0.1) if "prices" in features else None)
    scenario = scenario.with_settings(slots=slots, slot_s=slot_s, seed=seed)

    full_bps = simulate(scenario, policy="full-power", best_fixed=False).links["throughput_bps"]
    for index, rate_bps in enumerate(full_bps):
        share = 1.5 if rng.random() < INFEASIBLE else rng.uniform(0.05, 1.05 if tight else 0.7)
        links[index] = _served(rng, features, links[index], share * rate_bps, slot_s, duration_s)
    events = _events(rng, links, slots) if "events" in features else []
    scenario = scenario.replace(links=tuple(links), events=tuple(events))
    if "budgets" in features:
        scenario = _budgeted(rng, scenario, 0.8 if tight else 1.5, "events" in features)
    return Draw(scenario.with_settings(objective="throughput" if "throughput" in features else "energy"), features)


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _profile(rng: np.random.Generator, duration_s: float, least: float) -> Profile:
    steps, period_s = rng.integers(2, 7), duration_s * _between(rng, 0.03, 1)
    times_s = np.append(0, np.sort(rng.uniform(0, period_s, steps - 1)))
    return Profile(times_s=times_s, values=rng.uniform(least, 1.5, steps), period_s=period_s)


def _radio(rng: np.random.Generator, features: set[str], index: int, duration_s: float) -> Link:
    """Transmitters stand 300 m apart in a row, and the first three may share a channel."""
    east, angle, distance_m = 300.0 * index, rng.uniform(0, 2 * np.pi), rng.uniform(50, 130)
    fields: dict[str, Any] = {
        "link": f"link {index}", "site": f"site {index % 2}", "site_slope": 1 + 3 * (index % 2),
        "tx_x_m": east, "tx_y_m": 0, "rx_x_m": east + distance_m * np.cos(angle), "rx_y_m": distance_m * np.sin(angle),
        "path_loss_model": "log-distance", "path_loss_exponent": rng.uniform(3, 3.7), "frequency_hz": 3.5e9,
    }  # fmt: skip
    fadings: list[dict[str, Any]] = [
        {},
        {},
        {"fading": "none"},
        {"fading": "rician", "k_factor_db": 6},
        {"fading": "nakagami", "nakagami_m": 2},
    ]
    fields |= fadings[rng.integers(len(fadings))]
    shared = "interference" in features and index < 3
    fields |= {"channel": "shared"} if shared else {"bandwidth_hz": _between(rng, 180e3, 10e6)}
    if "bands" in features and (shared or rng.random() < 0.7):
        fields["band_gains_db"] = (0, *rng.uniform(-10, 0, 1 if shared else rng.integers(1, 4)))
    if "caps" in features and rng.random() < 0.7:
        fields["rate_model"] = str(rng.choice(["lte-downlink", "lte-uplink"]))
    if "motion" in features and rng.random() < 0.7:  # outwards by up to 120 m, or inwards by up to 30 m
        speed = rng.uniform(-30, 120) / duration_s
        fields |= {"rx_vx_mps": speed * np.cos(angle), "rx_vy_mps": speed * np.sin(angle)}
    return Link(**fields)


def _in_turns(rng: np.random.Generator, links: list[Link]) -> list[Link]:
    """Links move to the first of their site, and take its spectrum. Being awake costs from little to much."""
    links = list(links)
    for site in range(2 if rng.random() < 0.7 else 1):
        first, static_w = links[site], _between(rng, 0.01, 10)
        carrier = {name: getattr(first, name) for name in ("tx_x_m", "bandwidth_hz", "band_gains_db", "channel")}
        carrier |= {
            "shared_carrier": "a",
            "site_static_w": static_w,
            "site_sleep_w": static_w * rng.choice([0.5, 0.5, 1]),
        }
        for index in range(site, len(links), 2):
            links[index] = links[index].replace(rx_x_m=(links[index].rx_x_m or 0) - 300 * (index - site), **carrier)
    return links


def _served(
    rng: np.random.Generator, features: set[str], link: Link, target_bps: float, slot_s: float, duration_s: float
) -> Link:
    fields: dict[str, Any] = {"target_bps": target_bps}
    if "traffic" in features and rng.random() < 0.7:
        slot_bits = target_bps * slot_s
        packet_bits = max(slot_bits * _between(rng, 0.1, 6), 1)
        fields |= {"traffic": "poisson", "packet_bits": packet_bits} if rng.random() < 0.6 else {"traffic": "steady"}
        fields["max_loss"] = rng.choice(np.array([None, None, 0.05]))
        if "buffers" in features:
            fields["buffer_bits"] = max(packet_bits, slot_bits) * _between(rng, 4, 200)
        if "demand" in features:
            fields["demand"] = _profile(rng, duration_s, 0)
    return link.replace(**fields)


def _events(rng: np.random.Generator, links: list[Link], slots: int) -> list[Event]:
    events = []
    for _ in range(rng.integers(1, 5)):
        link, slot = links[rng.integers(len(links))], int(rng.uniform(0.1, 0.85) * slots)
        length, step_db = int(rng.uniform(0.02, 0.12) * slots) + 1, rng.uniform(3, 12)
        kinds: list[list[dict[str, Any]]] = [
            [{"kind": "outage", "duration_slots": length}],
            [
                {"kind": "path-loss", "step_db": step_db},
                {"kind": "path-loss", "step_db": -step_db, "slot": slot + length},
            ],
            [{"kind": "path-loss", "step_db": rng.uniform(-6, 6)}],
            [{"kind": "target", "target_bps": (link.target_bps or 0) * rng.uniform(0.5, 1.3)}],
            [{"kind": "join"}],
            [{"kind": "leave"}],
        ]
        events += [Event(**{"link": link.link, "slot": slot} | one) for one in kinds[rng.integers(len(kinds))]]
    return events


def _budgeted(rng: np.random.Generator, scenario: Scenario, least: float, changing: bool) -> Scenario:
    def budget_w(spent_w: float) -> float | None:
        factor = 0.5 if rng.random() < INFEASIBLE else _between(rng, least, 5)
        return spent_w * factor if spent_w > 1e-15 and rng.random() < 0.6 else None

    spent = simulate(scenario, policy="full-power").links.fillna({"best_fixed_power_w": 0.0})
    sites = {site: budget_w(total) for site, total in spent.groupby("site")["best_fixed_power_w"].sum().items()}
    links = [
        link.replace(budget_w=budget_w(spent_w), site_budget_w=sites[link.site])
        for link, spent_w in zip(scenario.links, spent["best_fixed_power_w"], strict=True)
    ]
    limits: list[dict[str, Any]] = [{"link": link.link, "budget_w": link.budget_w} for link in links if link.budget_w]
    limits += [{"site": site, "budget_w": limit_w} for site, limit_w in sites.items() if limit_w]
    events = list(scenario.events)
    if changing and limits:
        limit = limits[rng.integers(len(limits))]
        limit["budget_w"] *= rng.uniform(0.8, 2)
        events.append(Event(kind="budget", slot=int(rng.uniform(0.1, 0.85) * scenario.slots), **limit))
    return scenario.replace(links=tuple(links), events=tuple(events))


def sleepy_draw(seed: int) -> Scenario:
    """One or two carriers that can sleep, whose users mix traffic, delays, buffers and events."""
    rng = np.random.default_rng([seed, 2])
    slots, slot_s = int(rng.choice([3000, 10_000])), float(rng.choice([5e-4, 1e-3]))
    links = []
    for site in range(rng.integers(1, 3)):
        load, users = _between(rng, 0.02, 0.6), rng.integers(1, 6)
        for user, share in enumerate(rng.dirichlet(np.full(users, 3))):
            loss_db = rng.uniform(105, 138)
            target_bps = share * load * full_power_bps(loss_db, 10e6, 20)
            fields: dict[str, Any] = {"traffic": rng.choice(np.array(["poisson", "steady", None]), p=[0.5, 0.35, 0.15])}
            if fields["traffic"]:
                fields["packet_bits"] = _between(rng, 320, 100_000)
                at_once = max(fields["packet_bits"] * (fields["traffic"] == "poisson"), target_bps * slot_s)
                fields["buffer_bits"] = at_once * _between(rng, 5, 200) if rng.random() < 0.5 else None
                fields["max_delay_s"] = _between(rng, 0.005, 0.3) if rng.random() < 0.7 else None
            fields |= {"fading": "none"} if rng.random() < 0.25 else {"doppler_hz": 30} if rng.random() < 0.2 else {}
            names = {
                "link": f"user {site}.{user}",
                "site": f"site {site}",
                "shared_carrier": "a",
                "site_type": "nr-cat1",
            }
            links.append(
                Link(path_loss_db=loss_db, target_bps=target_bps, bandwidth_hz=10e6, max_power_w=20, **names, **fields)
            )
    events = _events(rng, links, slots) if rng.random() < 0.5 else []
    if rng.random() < 0.2:
        events.append(Event(kind="outage", link=links[0].link, slot=slots // 2, duration_slots=rng.integers(2, 20)))
    return Scenario(links=tuple(links), events=tuple(events)).with_settings(slots=slots, slot_s=slot_s, seed=seed)


def _with_sleep(first: int) -> None:
    """Of the draws in which a baseline keeps every constraint, those in which the default does not."""
    results = (simulate(sleepy_draw(seed)) for seed in range(first, first + 2 * SCENARIOS))
    kept = [result for result in results if any(other.all_met for other in result.baselines.values())]
    missed = sum(not result.all_met for result in kept)
    cycles = [(result, result.baselines.get("fixed-cycle")) for result in kept if result.all_met]
    ratio = np.median([result.energy_j / cycle.energy_j for result, cycle in cycles if cycle and cycle.all_met])
    columns = ["draws", "kept by a baseline", "missed by the default", "energy / fixed-cycle's"]
    output.rows(
        "mixed_sleep", columns, [(2 * SCENARIOS, len(kept), f"{missed} ({missed / len(kept):.1%})", f"{ratio:.3f}")]
    )


def _row(name: str, runs: pd.DataFrame) -> tuple[object, ...]:
    reachable, missed = runs["reachable"].sum(), runs["missed"].sum()
    ratios = (runs["ratio"][runs["throughput"] == flag].median() for flag in (False, True))
    shown = ("–" if np.isnan(ratio) else f"{ratio:.3f}" for ratio in ratios)
    return name, len(runs), reachable, f"{missed} ({missed / reachable:.2%})", *shown


def _runs(first: int, tight: bool = False, shared: bool = False) -> pd.DataFrame:
    rows = []
    for seed in range(first, first + SCENARIOS):
        scenario, features = draw(seed, tight=tight, shared=shared)
        result = simulate(scenario)
        status = result.constraints["status"][result.constraints["kind"] == "target"]
        counts = {"reachable": status.isin(["met", "missed"]).sum(), "missed": (status == "missed").sum()}
        rows.append({name: name in features for name in FEATURES} | counts | {"ratio": result.ratio_to_best_fixed})
    return pd.DataFrame(rows).astype({"ratio": float})


def main() -> None:
    """An argument is the first seed."""
    first = int(sys.argv[1]) if sys.argv[1:] else 0
    runs = _runs(first)
    rows = [_row("all", runs), *(_row(name, runs[runs[name]]) for name in FEATURES)]
    rows.append(_row("all, drawn tight", _runs(first, tight=True)))
    rows.append(_row("all, on shared carriers", _runs(first, shared=True)))
    columns = ["with", "scenarios", "reachable targets", "missed", "power / fixed", "throughput / fixed"]
    output.table("mixed", pd.DataFrame(rows, columns=columns))
    _with_sleep(first)


if __name__ == "__main__":
    main()
