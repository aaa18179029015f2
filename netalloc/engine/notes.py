"""What a reader must know before quoting a run's figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netalloc.engine.yardstick import Yardstick
from netalloc.errors import count, listing, quote
from netalloc.result import Result
from netalloc.scenario.timeline import changes
from netalloc.units import percent, si

_MOST_NAMED = 5
_LEFT_OVER = "The default policy gives a target that is out of reach only the time that the others leave."
_BLOCKED_DB = 3.0  # above a link's least path loss
_COSTLY = 0.1  # the excess over the best fixed power that asks for an explanation


def notes(result: Result, best: Yardstick | None, learns: bool) -> Iterator[str]:
    """`best` is the best fixed powers as found, if they were asked for. `learns` is the policy's trait."""
    yield from _overloads(result)
    yield from _impossible(result)
    yield from _baselines(result)
    if result.best_fixed:
        yield from _yardstick(result)
        yield from _blockage(result)
    elif best:
        yield _no_yardstick(result, best)
    links, scenario = result.links, result.scenario
    if len(partly := links[links["slots"] < result.slots]):
        yield (
            f"Off the air for part of the run: {listing(partly['link'], 3)}. "
            "Their means and targets cover the slots in which they were on the air."
        )
    if "arrived_bits" in links:
        arrived, queued, dropped = (links[f"{name}_bits"].sum() for name in ("arrived", "queued", "dropped"))
        yield (
            "With traffic, a target is met when at most max_loss of its arrivals is dropped or left queued. "
            f"Of {si(arrived, 'bit')} that arrived, {si(queued, 'bit')} was still queued and {si(dropped, 'bit')} "
            "was dropped."
        )
    if any(link.trace and link.trace.repeat > 1 for link in scenario.links):
        yield "A trace was repeated. One pass alone is harder, for the controller has less time to learn."
    elif any(link.trace for link in scenario.links) and learns:
        yield (
            "One pass of a trace may hold few independent fades, so the controller keeps a wide margin and can "
            "still miss. Repeating the trace shows how it does in the long run."
        )


def _overloads(result: Result) -> Iterator[str]:
    rows: list[Any] = list(result.carriers[result.carriers["overloaded"]].sort_values("carried").itertuples())
    links, targets = result.links, result.constraints[result.constraints["kind"] == "target"]
    for row in rows[:_MOST_NAMED]:
        users = links.index[(links["site"] == row.site) & (links["carrier"] == row.carrier)]
        status = targets["status"][targets["owner"].isin(users)]
        evenly = (status == "unreachable").all() or "unreachable" not in set(status)
        yield (
            f"Carrier {quote(row.carrier)} of site {quote(row.site)} is overloaded: it can carry "
            f"{percent(row.carried)} of its targets. "
            + ("The default policy lets its links fall short evenly." if evenly else _LEFT_OVER)
        )
    if len(rows) > _MOST_NAMED:
        yield f"The table of carriers marks {len(rows) - _MOST_NAMED:,} more as overloaded."


def _baselines(result: Result) -> Iterator[str]:
    if result.all_met and (missed := [name for name, other in result.baselines.items() if not other.all_met]):
        yield f"A constraint was missed by {listing(missed)}, so that comparison is not like for like."


def _impossible(result: Result) -> Iterator[str]:
    for status in ("unreachable", "conflict"):
        rows: list[Any] = list(result.constraints[result.constraints["status"] == status].itertuples())
        for row in rows[:_MOST_NAMED]:
            yield f"The target of {quote(row.name)}, {si(row.required, 'bit/s', 4)}, {_obstacle(result, row)}."
        if len(rows) > _MOST_NAMED:
            yield f"The table of constraints marks {count(len(rows) - _MOST_NAMED, 'more target')} as {status}."


def _obstacle(result: Result, row: Any) -> str:
    link, possible = result.scenario.links[row.owner], si(row.possible_bps, "bit/s", 4)
    if row.obstacle == "peak":
        return f"is unreachable: full power {'delivers' if link.traffic else 'gives'} {possible}"
    if row.obstacle == "interference":
        return (
            f"was met by no fixed powers together with the others on channel {quote(link.channel)}: "
            f"against their interference, full power gives {possible}"
        )
    site = quote(result.links["site"].iloc[row.owner])
    budget = "its power budget" if row.obstacle == "link budget" else f"the budget of site {site}"
    if row.possible_bps < row.required:
        return f"conflicts with {budget}, which allows {possible} at fixed power"
    return f"conflicts with {budget}, for the targets together need more"


def _no_yardstick(result: Result, best: Yardstick) -> str:
    if not best.settled:
        return "There is no best fixed power to compare with: the search for it did not settle."
    links, rest = result.links, ""
    known = links.dropna(subset="best_fixed_power_w")
    best_w = (known["best_fixed_power_w"] * known["slots"]).sum()
    if best_w and result.objective == "energy" and result.carriers.empty and known["met"].all():
        excess = (known["mean_power_w"] * known["slots"]).sum() / best_w - 1
        rest = f" The other {count(len(known), 'link')} radiated {percent(excess, signed=True)} against theirs."
    failed = listing(links["link"][links["best_fixed_power_w"].isna()], 3)
    if result.objective == "throughput" and result.scenario.channels():
        return f"There is no best fixed power to compare with: where each link sends all it can, {failed} would miss."
    return f"There is no best fixed power for the whole network: none meets the constraints of {failed}.{rest}"


def _yardstick(result: Result) -> Iterator[str]:
    assert result.best_fixed
    assert result.best_fixed_powers is not None
    if not result.all_met:
        yield "The fixed powers meet every constraint and this run does not, so the two are not like for like."
    if not result.best_fixed.proven:
        cause = "interference" if result.scenario.channels() else "traffic" if "loss" in result.links else "a rate cap"
        yield (
            f"With {cause}, the fixed powers are a local optimum only: they meet every constraint, "
            "but other fixed powers might do better."
        )
    if result.best_fixed_powers.duplicated(["link", "band"]).any():
        yield "The fixed powers are set anew for a link when its target or one of its budgets changes" + (
            ", or those of another on its carrier." if len(result.carriers) else "."
        )


def _blockage(result: Result) -> Iterator[str]:
    """Names the links whose spells of higher path loss hold most of the excess."""
    steps = [change for change in changes(result.scenario) if change.kind.steps_path_loss]
    if (
        not steps
        or len(result.carriers)
        or result.objective != "energy"
        or not result.all_met
        or (result.ratio_to_best_fixed or 0) < 1 + _COSTLY
    ):
        return
    assert result.best_fixed
    history, width = result.history, np.diff(result.history.edges)
    excess, blocked_slots = np.zeros((2, len(result.links)))
    for link in np.unique(np.concatenate([change.links for change in steps])):
        own = [change for change in steps if link in change.links and change.slot < result.slots]
        starts, loss_db = np.array([0, *(c.slot for c in own)]), np.cumsum([0, *(c.value for c in own)])
        stops = np.append(starts[1:], result.slots)
        worse = (stops > starts) & (loss_db >= loss_db[stops > starts].min() + _BLOCKED_DB)
        touched = ((history.edges[:-1, None] < stops[worse]) & (history.edges[1:, None] > starts[worse])).any(axis=1)
        excess[link] = (history.power_w[touched, link] - result.links["best_fixed_power_w"][link]) @ width[touched]
        blocked_slots[link] = (stops - starts)[worse].sum()
    if excess.clip(0).sum() > (result.mean_power_w - result.best_fixed.mean_power_w) * result.slots / 2:
        worst = int(excess.argmax())
        yield (
            f"Most of the excess went on holding a rate through a blockage, chiefly that of "
            f"{quote(result.links['link'][worst])} for {count(int(blocked_slots[worst]), 'slot')} of higher path loss. "
            "A fixed power lets the rate dip and makes it up at other times, which takes knowing how long it lasts."
        )
