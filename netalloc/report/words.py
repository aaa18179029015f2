"""A run in a sentence, and its headline figures."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from netalloc.errors import count, quote
from netalloc.report import steps
from netalloc.result import SAME_SERVICE, Result, Service, serves_less
from netalloc.units import MISSING, number, percent, si


class Figure(NamedTuple):
    label: str
    value: str
    detail: str


class Metric(NamedTuple):
    noun: str
    unit: str


METRICS = {
    "mean_power_w": Metric(noun="radiated power", unit="W"),
    "energy_j": Metric(noun="drawn energy", unit="J"),
    "cost": Metric(noun="cost", unit=""),
    "throughput_bps": Metric(noun="throughput", unit="bit/s"),
}
_CAUSES = {
    "unreachable": "unreachable",
    "overloaded": "on an overloaded carrier",
    "conflict": "in conflict",
    "unresolved": "finer than a slot",
}


def fixed_label(result: Result) -> str:
    """Only fixed powers that are known to be the best are called so."""
    if result.best_fixed and result.best_fixed.takes_turns:
        return "Best turns"
    if not result.best_fixed and len(result.turns):
        return "Reference"
    return "Fixed power" if result.best_fixed and not result.best_fixed.proven else "Best fixed"


def against_best_fixed(result: Result) -> str:
    """In what the objective counts."""
    excess, best = result.excess_over_best_fixed, result.best_fixed
    if excess is None or best is None:
        return ""
    found = "a local optimum" if best.local_optimum else "what a search found"
    name = "the best fixed power" if best.proven else f"a fixed power that is only {found}"
    if len(result.carriers):
        name = "the best fixed shares and powers" if best.proven else f"fixed shares that are only {found}"
    if best.takes_turns:
        name = "the best schedule of turns that was found"
    if abs(excess) < 1e-7:
        return f"level with {name}"
    if verb := {"cost": "costing", "energy_j": "drawing"}.get(result.metric):
        return f"{verb} {percent(abs(excess))} {'more' if excess > 0 else 'less'} than {name}"
    return f"{percent(abs(excess))} {'above' if excess > 0 else 'below'} {name}"


def rungs(result: Result) -> dict[str, steps.Rung]:
    """The baselines, in what the objective counts. Under the throughput objective nothing is saved."""
    met, found = result.constraints["met"], {}
    ours = int((~met).sum()), result.throughput_bps
    for name, other in result.baselines.items():
        if name != result.policy and result.objective == "energy":
            theirs = other.missed, other.throughput_bps
            worse, better = serves_less(*theirs, *ours, len(met)), serves_less(*ours, *theirs, len(met))
            found[name] = steps.Rung(getattr(other, result.metric), worse, better)
    return found


def against_baselines(result: Result) -> str:
    verb = {"cost": "costs", "mean_power_w": "radiates"}.get(result.metric, "draws")
    claim = steps.claim(getattr(result, result.metric), rungs(result))
    return f" It {verb} {claim}." if claim else ""


def service_figures(service: Service | None) -> list[Figure]:
    if not service:
        return []
    covered = service.coverage is not None
    return [
        *[Figure("Coverage", percent(service.coverage), "of the users have an SNR of -10 dB or more")] * covered,
        Figure("Median SINR", f"{service.sinr_median_db:.1f} dB", f"5th percentile: {service.sinr_p5_db:.1f} dB"),
        Figure(
            "Median user rate",
            si(service.rate_median_bps, "bit/s"),
            f"5th percentile: {si(service.rate_p5_bps, 'bit/s')}",
        ),
    ]


def joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def other_service(ours_bps: float, theirs_bps: float) -> str:
    """What a rival delivered, if it is not about the same."""
    excess = theirs_bps / ours_bps - 1 if ours_bps else 0
    return f"delivers {percent(abs(excess))} {'more' if excess > 0 else 'less'}" if abs(excess) > SAME_SERVICE else ""


def _worst_miss(result: Result) -> str:
    missed = result.constraints[~result.constraints["met"]].sort_values("margin", kind="stable")
    kind, name = missed.iloc[0][["kind", "name"]]
    return f" The {'worst ' * (len(missed) > 1)}miss is the {kind} of {quote(name)}."


def spent(result: Result) -> str:
    """The run's power, or under the throughput objective its throughput."""
    if result.objective == "throughput":
        return f"{si(result.throughput_bps, 'bit/s')} delivered"
    radiated = f"{si(result.mean_power_w, 'W')} radiated"
    if has_supply_model(result):
        return f"{si(result.energy_j / result.duration_s, 'W')} drawn and {radiated}"
    return radiated


def verdict(result: Result) -> str:
    status = result.constraints["status"]
    total, missed = len(status), int((status != "met").sum())
    if missed:
        causes = [f"{many} {words}" for name, words in _CAUSES.items() if (many := int((status == name).sum()))]
        outcome = f"{missed:,} of {count(total, 'constraint')} missed" + (f" ({', '.join(causes)})" if causes else "")
    else:
        outcome = {0: "No target or budget to meet", 1: "The constraint is met"}.get(
            total, f"All {total:,} constraints met"
        )
    gap = "" if missed else against_best_fixed(result)
    if gap and result.objective == "energy" and result.best_fixed:
        other = other_service(result.throughput_bps, result.best_fixed.throughput_bps)
        gap += f", which {other.replace('delivers', 'deliver') if len(result.carriers) else other}" if other else ""
    rest = f" {result.explanation}".rstrip() + _worst_miss(result) if missed else against_baselines(result)
    return f"{outcome}, with {spent(result)}{', ' if gap else ''}{gap}.{_left_out(result)}{rest}"


def _left_out(result: Result) -> str:
    """What the energy lacks of a drive: its gaps, its long stretches with no report, and what follows the last slot."""
    traces = [link.trace for link in result.scenario.links if link.trace]
    lengths = np.array([len(trace.snr_db) for trace in traces])
    wholes = lengths / np.array([1 - (trace.left_out or 0) for trace in traces])
    if not traces or (share := 1 - np.minimum(lengths, result.slots).sum() / wholes.sum()) < 1e-9:
        return ""
    causes = []
    if any(trace.left_out for trace in traces):
        causes.append("it has gaps with no samples or no report")
    if result.slots < lengths.max():
        causes.append("the run stops before its end")
    return f" {percent(share)} of the recorded time is left out of the energy, because {' and '.join(causes)}."


def setting(result: Result) -> str:
    options = "".join(f", {name} = {value:g}" for name, value in result.scenario.settings.options.items())
    aim = "least energy" if result.objective == "energy" else "most throughput"
    slots = f"{count(result.slots, 'slot')} of {si(result.scenario.settings.slot_s, 's')}"
    return f"{count(len(result.links), 'link')}, {result.policy}{options}, {aim}, {slots}, seed {result.seed}"


def cost(result: Result, value: float | None) -> str:
    price = result.scenario.price
    return MISSING if value is None or price is None else f"{number(value, 4)} {price.unit}".strip()


def has_supply_model(result: Result) -> bool:
    return bool((result.sites["drawn_power_w"] != result.sites["mean_power_w"]).any())


def site_noun(result: Result) -> str:
    """A table may make each sector a site of its own, and there are then more of those than masts."""
    masts = {
        cell.site: (cell.x_m, cell.y_m, cell.lat, cell.lon)
        for cell in result.scenario.cells
        if cell.azimuth_deg is not None
    }
    return "sector" if len(set(masts.values())) < len(masts) else "site"


def energy_figures(result: Result) -> list[Figure]:
    def beside(name: str, show: Callable[[float], str]) -> tuple[str, str]:
        best = result.best_fixed
        detail = f"{fixed_label(result).lower()}: {show(getattr(best, name))}" if best else ""
        return show(getattr(result, name)), detail

    power, best_power = beside("mean_power_w", partial(si, unit="W", digits=4))
    throughput, best_throughput = beside("throughput_bps", partial(si, unit="bit/s", digits=4))
    drawn, detail = beside("energy_j", partial(si, unit="J", digits=4))
    if not has_supply_model(result):
        detail = "no supply model, so as radiated"
    elif result.least_energy_j is not None and not result.best_fixed:
        detail = f"lower bound: {si(result.least_energy_j, 'J', 4)}"
    step_s = result.scenario.ignored_step_s()
    # A slot of the wrong length scales every energy.
    auto = f"; × {number(step_s / result.scenario.settings.slot_s)} with --slot auto" if step_s else ""
    figures = [
        Figure(label="Radiated power", value=power, detail=best_power),
        Figure(
            label="Radiated energy",
            value=si(result.radiated_energy_j, "J", 4),
            detail=f"in {si(result.duration_s, 's')}{auto}",
        ),
        Figure(label="Drawn energy", value=drawn, detail=f"{detail}{auto}".lstrip("; ")),
        Figure(
            label="Energy per bit", value=si(result.joules_per_bit, "J/bit"), detail="drawn, for each bit delivered"
        ),
        Figure(label="Throughput", value=throughput, detail=best_throughput),
    ]
    if result.cost is not None:
        paid, detail = beside("cost", partial(cost, result))
        figures.append(
            Figure(label="Cost", value=paid, detail=detail + ("; it changes with --slot auto" if step_s else ""))
        )
    return figures + service_figures(result.service)


def transfers(result: Result) -> str:
    """The throughput that users see, from the slowest link to the quickest."""
    if "transfer_bps" not in result.links or (links := result.links.dropna(subset="transfer_bps")).empty:
        return ""
    ends = links.sort_values("transfer_bps").iloc[[0, -1][: len(links)]]
    seen = [
        f"{si(rate, 'bit/s')} on {quote(name)}" for name, rate in zip(ends["link"], ends["transfer_bps"], strict=True)
    ]
    return f"While a packet or file is under way, it sees {'from ' * (len(seen) > 1)}{' to '.join(seen)}."


def guarantee(result: Result) -> list[str]:
    found = result.guarantee
    return [
        f"Setting in the paper: {found.setting}. {found.why}",
        *(
            f"{one.theorem}, {one.quantity}: at most {one.bound:.3g}; measured {one.measured:.3g}."
            for one in found.bounds
        ),
    ]
