"""What a reader must know before quoting a run's figures."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from netalloc.arrays import Bools
from netalloc.errors import count, listing, quote
from netalloc.model.geometry import own_paths
from netalloc.model.scenario import tables
from netalloc.model.timeline import changes
from netalloc.optimum.best_fixed import Allocation
from netalloc.optimum.problem import Obstacle
from netalloc.result import Result
from netalloc.units import percent, si

_MOST_NAMED = 5
_LEFT_OVER = "The default policy gives a target that is out of reach only the time that the others leave."
_BLOCKED_DB = 3.0  # above a link's least path loss
_RISEN = 1.5  # times its usual power, from which a link has been holding its rate
_COSTLY = 0.1  # the excess over the best fixed power that asks for an explanation


def notes(result: Result, best: Allocation | None) -> Iterator[str]:
    """`best` is the best fixed powers as found, if they were asked for."""
    if not result.all_met:
        yield from _overloads(result)
        yield from _impossible(result)
        yield from _undecided(result)
        yield from _fixed_shares(result, best)
    yield from _baselines(result)
    if result.best_fixed:
        yield from _fixed(result)
        yield from _costly(result)
    elif best:
        yield _no_fixed(result, best)
    links = result.links
    if result.least_energy_j is not None and result.objective == "energy":
        yield (
            "No policy that meets the targets can draw less than "
            f"{si(result.least_energy_j / result.duration_s, 'W')}. "
            "That bound knows every channel in advance, and ignores delays, budgets and interference."
        )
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


def _undecided(result: Result) -> Iterator[str]:
    rows = result.constraints
    if len(names := rows["name"][rows["obstacle"] == "unknown"].drop_duplicates()):
        yield (
            f"The search stopped without finding the cause of the miss for {listing(names, 3)}. "
            "Such a target is marked as missed, though it may be in conflict or on an overloaded carrier."
        )


def _fixed_shares(result: Result, best: Allocation | None) -> Iterator[str]:
    rows = result.constraints
    bearable = (rows["status"] == "missed") & (rows["obstacle"] == "none")
    if best and (only := (best.obstacle == Obstacle.OVERLOAD) & bearable).any():
        yield (
            f"Fixed shares of time cannot meet the targets of {listing(rows['name'][only], 3)}. Their carrier is not "
            "overloaded for every policy: a scheduler that follows the buffers or a slow channel may meet them."
        )


def _baselines(result: Result) -> Iterator[str]:
    if result.all_met and (missed := [name for name, other in result.baselines.items() if not other.all_met]):
        yield f"A constraint was missed by {listing(missed)}, so that comparison is not like for like."


def _impossible(result: Result) -> Iterator[str]:
    for status in ("unreachable", "conflict"):
        rows: list[Any] = list(result.constraints[result.constraints["status"] == status].itertuples())
        for row in rows[:_MOST_NAMED]:
            asked = si(row.max_delay_s, "s") if row.kind == "delay" else si(row.required, "bit/s", 4)
            yield f"The {row.kind} of {quote(row.name)}, {asked}, {_obstacle(result, row)}."
        if len(rows) > _MOST_NAMED:
            yield f"The table of constraints marks {count(len(rows) - _MOST_NAMED, 'more constraint')} as {status}."


def _obstacle(result: Result, row: Any) -> str:
    link, possible = result.scenario.links[row.owner], si(row.possible_bps, "bit/s", 4)
    if row.kind == "delay" and row.obstacle == "peak":
        return f"is unreachable: at full power {percent(row.possible_on_time)} of its bits are on time"
    if row.kind == "delay":
        return "cannot be kept while its target is in conflict"
    if row.obstacle == "peak":
        kinds, site = result.constraints[["kind", "name"]].to_numpy().tolist(), result.links["site"].iloc[row.owner]
        budgeted = ["link budget", link.name] in kinds or ["site budget", site] in kinds
        most = "even at full power. Within its budget, it" if budgeted else "full power"
        return f"is unreachable{' ' if budgeted else ': '}{most} {'delivers' if link.traffic else 'gives'} {possible}"
    if row.obstacle == "interference":
        if not any(other.shared_carrier for other in result.scenario.links if other.channel == link.channel):
            return (
                f"was met by no fixed powers and no turns that were found for channel {quote(link.channel)}: "
                f"the other targets leave it {possible}"
            )
        return (
            f"was met by no fixed powers together with the others on channel {quote(link.channel)}: "
            f"against their interference, full power gives {possible}. Turns are not tried beside a shared carrier"
        )
    site = quote(result.links["site"].iloc[row.owner])
    budget = "its power budget" if row.obstacle == "link budget" else f"the budget of site {site}"
    if row.possible_bps < row.required:
        return f"conflicts with {budget}, which allows {possible} at fixed power"
    return f"conflicts with {budget}, for the targets together need more"


def _no_fixed(result: Result, best: Allocation) -> str:
    if best.in_turns is not None:
        failed = listing(result.links["link"][result.links["best_fixed_power_w"].isna()], 3)
        return f"There is no reference to compare with: no fixed powers or turns were found that serve {failed}."
    if not best.settled:
        return "There is no best fixed power to compare with: the search for it did not settle."
    links, rest = result.links, ""
    known = links.dropna(subset="best_fixed_power_w")
    best_w = (known["best_fixed_power_w"] * known["slots"]).sum()
    if best_w and result.objective == "energy" and result.carriers.empty and known["met"].all():
        excess = (known["mean_power_w"] * known["slots"]).sum() / best_w - 1
        rest = f" The other {count(len(known), 'link')} radiated {percent(excess, signed=True)} against theirs."
    failed = listing(links["link"][links["best_fixed_power_w"].isna()], 3)
    groups = result.scenario.channels().values()
    if any(result.objective == "throughput" or result.scenario.links[group[0]].band_count > 1 for group in groups):
        return (
            f"There is no best fixed power to compare with: the search found none for {failed}, though one may exist."
        )
    return f"There is no best fixed power for the whole network: none meets the constraints of {failed}.{rest}"


def _fixed(result: Result) -> Iterator[str]:
    assert result.best_fixed
    if result.best_fixed_powers is None:
        yield from _best_turns(result)
        return
    if not result.all_met:
        yield "The fixed powers meet every constraint and this run does not, so the two are not like for like."
    if not result.best_fixed.proven:
        cause = "interference" if result.scenario.channels() else "traffic" if "loss" in result.links else "a rate cap"
        found = "a local optimum" if result.best_fixed.local_optimum else "the best that was found"
        yield (
            f"With {cause}, the fixed powers are {found} only: they meet every constraint, "
            "but other fixed powers might do better."
        )
    if result.best_fixed_powers.duplicated(["link", "band"]).any():
        yield "The fixed powers are set anew for a link when its target or one of its budgets changes" + (
            ", or those of another on its carrier." if len(result.carriers) else "."
        )


def _best_turns(result: Result) -> Iterator[str]:
    assert result.best_turns is not None
    yield (
        "The reference takes turns: it gives fixed sets of powers each a share of the slots, chosen with hindsight. "
        "It is the best schedule that a search found, and a better one may exist."
    )
    if "loss" in result.links:
        yield "That schedule carries the mean of the traffic. It ignores buffers and delays, which cost more."
    elif not result.all_met:
        yield "That schedule meets every constraint and this run does not, so the two are not like for like."
    if result.best_turns.groupby("channel")["group"].nunique().max() > 1:
        yield "Its links are planned in groups, which hear each other by their mean power."


def _costly(result: Result) -> Iterator[str]:
    """Why a run that met its constraints radiated much more than the fixed powers, where a cause shows."""
    if result.objective != "energy" or not result.all_met or (result.ratio_to_best_fixed or 0) < 1 + _COSTLY:
        return
    assert result.best_fixed
    history, width = result.history, np.diff(result.history.edges)
    whole = (result.mean_power_w - result.best_fixed.mean_power_w) * result.slots
    for spells, words in _CAUSES if result.carriers.empty else ():
        excess, slots = np.zeros((2, len(result.links)))
        for link, hard in spells(result):
            power_w = history.power_w[:, link]
            if hard.any() and not hard.all() and power_w[hard].mean() > _RISEN * power_w[~hard].mean():
                excess[link] = (power_w[hard] - result.links["best_fixed_power_w"][link]) @ width[hard]
                slots[link] = width[hard].sum()
        if excess.clip(0).sum() > whole / 2:
            worst = int(excess.argmax())
            yield words.format(link=quote(result.links["link"][worst]), slots=count(int(slots[worst]), "slot"))
            return


def _blocked(result: Result) -> Iterator[tuple[int, Bools]]:
    """Links, and the bins of time in which a step has raised their path loss."""
    steps, edges = defaultdict(list), result.history.edges
    for change in changes(result.scenario):
        for link in change.links if change.kind.steps_path_loss and change.slot < result.slots else ():
            steps[int(link)].append(change)
    for link, own in steps.items():
        starts, loss_db = np.array([0, *(c.slot for c in own)]), np.cumsum([0, *(c.value for c in own)])
        stops = np.append(starts[1:], result.slots)
        worse = (stops > starts) & (loss_db >= np.minimum.accumulate(loss_db) + _BLOCKED_DB)
        yield link, np.asarray(((edges[:-1, None] < stops[worse]) & (edges[1:, None] > starts[worse])).any(axis=1))


def _far(result: Result) -> Iterator[tuple[int, Bools]]:
    """Moving links, and the bins in which they are well above their least path loss."""
    links, settings = result.scenario.links, result.scenario.settings
    if any(link.moves for link in links):
        geometry = own_paths(tables(result.scenario), settings.seed)
        loss_db = geometry.moving_loss_db(result.history.edges[1:].astype(np.float64) * settings.slot_s)
        yield from zip(np.flatnonzero(geometry.moving), (loss_db >= loss_db.min(axis=0) + _BLOCKED_DB).T, strict=True)


def _busy(result: Result) -> Iterator[tuple[int, Bools]]:
    """Links with a demand profile, and the bins in which more than usual arrives or is waiting."""
    for index, link in enumerate(result.scenario.links):
        if link.demand:
            arrived, waiting = result.history.target_bps[:, index], result.history.backlog_bits[:, index]
            yield index, (arrived > arrived.mean()) | (waiting > waiting.mean())


_CAUSES = (
    (
        _blocked,
        "Most of the excess went on holding a rate through a blockage, chiefly that of {link} for {slots} of higher "
        "path loss. A fixed power lets the rate dip and makes it up at other times, which takes knowing how long it "
        "lasts.",
    ),
    (
        _far,
        "Most of the excess went on holding a rate while far away, chiefly that of {link}. A fixed power lets the rate "
        "dip and makes it up when near, which takes knowing that the target will still stand then.",
    ),
    (
        _busy,
        "Most of the excess went on keeping up with peaks of demand, chiefly those of {link}. A fixed power lets the "
        "bits wait for a lull, which takes knowing that one will come.",
    ),
)
