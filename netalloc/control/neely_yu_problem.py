"""A radio network as a problem for the paper's update, `oco.update.update`. This module states it, slot by slot.

    x   each band's power while it sends, in a box; then, on shared carriers, each link's share, in a simplex
    f   Σ price × watts drawn / the link's unit of objective; or for most throughput, -Σ rate / that unit
    g   for each target, (need - rate) / the link's unit of rate; then for each budget, watts radiated / limit - 1

A margin adds margin / V to each g. Interference is a price on each watt, and so is part of f': the Jacobian holds
only what a link's own power and share do to its own target and budgets.
"""

from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats, Ints, Records
from netalloc.compiling import inlined
from netalloc.control.budgets import Budgets
from netalloc.control.interference import price_watts
from netalloc.oco.update import Slot, Sparse, clip, update
from netalloc.radio.rate import rate_slope
from netalloc.sim.network import Network
from netalloc.sim.physical import Phy, slot_loop

_HALVINGS = 50
_TINY = 1e-30


class Problem(NamedTuple):
    """The arrays in which a slot is stated. `lay_out` makes them, and none outlasts the slot."""

    slot: Slot
    jacobian: Sparse  # the slot's. Entry j is of coordinate j's target, and the budgets' entries follow
    moved: Floats  # by coordinate, as is the next
    radiates: Floats  # d(its link's radiated watts) / dx
    bps_per_w: Floats  # by band, as is the next: d(rate while sending) / d(power)
    stake: Floats  # what a watt of interference costs it
    harm: Floats  # by emitter: what its watt costs the links that hear it


class State(NamedTuple):
    power_w: Floats
    share: Floats
    queues: Floats  # as users see them: Q / V, as a price
    backlog: Floats  # the paper's Q: the targets, the links' budgets, and then the sites'
    units: Records  # by link
    settings: Records
    budgets: Budgets
    samples: Floats  # of measured channels, as (samples, bands); empty if every link has a link budget
    problem: Problem

    @property
    def unsaved(self) -> tuple[str, ...]:
        return ("settings", "budgets", "problem")


def lay_out(network: Network, units: Records, budgets: Budgets) -> Problem:
    """For the links that are active, their units and the budgets in force. It must be done again when those change."""
    links = len(network.links)
    owner = network.link
    unit = (units.power_w / np.sqrt(np.diff(network.first_band)))[owner]
    if network.shared:
        owner = np.concatenate([owner, np.arange(links)])
        unit = np.concatenate([unit, np.where(network.carrier >= 0, units.share, 0.0)])
    is_steered = network.active & (units.power_w > 0)
    unit = np.where(is_steered[owner], unit, 0.0)

    rows = [owner]
    columns = [np.arange(len(owner))]
    for budget in (owner, links + network.site[owner]):
        limited = np.flatnonzero(np.isfinite(budgets.accounts.limit_w[budget]))
        rows.append(links + budget[limited])
        columns.append(limited)
    row = np.concatenate(rows).astype(np.uint64)
    column = np.concatenate(columns).astype(np.uint64)
    jacobian = Sparse(row, column, np.zeros(len(row)))

    slot = Slot(
        **{name: np.zeros(len(owner)) for name in ("x", "grad_f", "work")},
        unit=unit,
        g=np.zeros(links + len(budgets.accounts)),
        jacobian=jacobian,
        transpose=Sparse(column, row, jacobian.value),
    )
    return Problem(
        slot=slot,
        jacobian=jacobian,
        **{name: np.zeros(len(owner)) for name in ("moved", "radiates")},
        **{name: np.zeros(len(network.link)) for name in ("bps_per_w", "stake", "harm")},
    )


@inlined
def observe(state: State, network: Network, phy: Phy, t: int) -> None:
    """State slot `t`'s problem, and update the decision and the queues on it."""
    problem = state.problem
    settings = state.settings[0]
    for band in range(len(state.power_w)):
        sinr_per_w = phy.sinr_per_w[t, band]
        sinr = phy.chosen_w[t, band] * sinr_per_w
        problem.bps_per_w[band] = sinr_per_w * rate_slope(sinr, network.bps_per_nat[band], network.sinr_cap[band])
    if len(network.cross_source):
        _price_interference(state, network, phy, t)
    _state_links(state, network, phy, t)
    _state_budgets(state, network)
    update(problem.slot, state.backlog, settings.V, settings.alpha, problem.moved, _project, (state, network))
    _show_queues(state, network)


@inlined
def _price_interference(state: State, network: Network, phy: Phy, t: int) -> None:
    """Each hearer's lost bits count at its own price of a bit, and the paths count by their mean gains."""
    problem = state.problem
    for index in range(len(network.links)):
        link = network.links[index]
        units = state.units[index]
        bit_price = state.backlog[index] * units.objective / (state.settings[0].V * units.bps)
        if network.throughput:
            bit_price += 1.0
        for band in range(link.first, link.end):
            floor_w = network.noise_w[band] + phy.interference_w[t, band]
            lost_bps_per_w = state.share[index] * phy.chosen_w[t, band] * problem.bps_per_w[band] / floor_w
            problem.stake[band] = bit_price * lost_bps_per_w
    price_watts(problem.harm, problem.stake, network.first_cross, network.cross_source, network.cross_gain)


@inlined
def _state_links(state: State, network: Network, phy: Phy, t: int) -> None:
    """x, f', and each target's value and slopes."""
    problem = state.problem
    slot = problem.slot
    settings = state.settings[0]
    if not settings.unit_price:
        settings.unit_price = abs(phy.price[t])
    # f is `watt_price` × watts drawn - `bit_worth` × rate.
    watt_price = 0.0
    bit_worth = 0.0
    if network.throughput:
        bit_worth = 1.0
    elif settings.unit_price:
        watt_price = phy.price[t] / settings.unit_price
    tightening = settings.margin / settings.V

    for index in range(len(network.links)):
        link = network.links[index]
        share = state.share[index]
        per_objective = 1 / state.units[index].objective
        per_bps = 1 / state.units[index].bps
        sending_w = 0.0
        sending_cost = watt_price * link.awake_w
        for band in range(np.uint64(link.first), np.uint64(link.end)):
            watt_cost = watt_price * link.slope + problem.harm[np.uint64(network.emitter[band])]
            slot.x[band] = state.power_w[band]
            slot.grad_f[band] = share * (watt_cost - bit_worth * problem.bps_per_w[band]) * per_objective
            problem.jacobian.value[band] = -share * problem.bps_per_w[band] * per_bps
            problem.radiates[band] = share
            sending_w += state.power_w[band]
            sending_cost += watt_cost * state.power_w[band]
        if len(network.carriers):
            of_share = len(state.power_w) + index
            slot.x[of_share] = share
            slot.grad_f[of_share] = (sending_cost - bit_worth * phy.whole_bps[index]) * per_objective
            problem.jacobian.value[of_share] = -phy.whole_bps[index] * per_bps
            problem.radiates[of_share] = sending_w
        if _is_steered(state, network, index):
            slot.g[index] = (phy.need_bps[t, index] - phy.rate_bps[t, index]) * per_bps
            if link.target_bps > 0:
                slot.g[index] += tightening


@inlined
def _is_steered(state: State, network: Network, index: int) -> bool:
    """A link that is off the air, or that has no units yet, keeps its powers and its target's queue."""
    return bool(network.links[index].active and state.units[index].power_w > 0)


@inlined
def _state_budgets(state: State, network: Network) -> None:
    """Each budget's value and slopes."""
    budgets = state.budgets
    tightening = state.settings[0].margin / state.settings[0].V
    for budget in budgets.in_force:
        if budget < 0:
            break
        account = budgets.accounts[budget]
        radiated_w = 0.0
        for member in budgets.members[account.first : account.end]:
            if _is_steered(state, network, member):
                radiated_w += state.share[member] * _sending_w(state.power_w, network, member)
        excess = (radiated_w - account.limit_w) / max(account.limit_w, _TINY)
        state.problem.slot.g[len(network.links) + budget] = excess + tightening
    _state_budget_slopes(state, network)


@inlined
def _sending_w(power_w: Floats, network: Network, index: int) -> float:
    """A link's power over all its bands, while it sends."""
    total_w = 0.0
    for band in range(network.links[index].first, network.links[index].end):
        total_w += power_w[band]
    return total_w


@inlined
def _state_budget_slopes(state: State, network: Network) -> None:
    radiates = state.problem.radiates
    jacobian = state.problem.jacobian
    for entry in range(len(radiates), len(jacobian.value)):
        account = state.budgets.accounts[np.int64(jacobian.row[entry]) - len(network.links)]
        jacobian.value[entry] = radiates[jacobian.column[entry]] / max(account.limit_w, _TINY)


@inlined
def _project(moved: Floats, region: tuple[State, Network]) -> None:
    """Onto the box of powers and each carrier's simplex of shares. The point becomes the next decision."""
    state, network = region
    bands = len(state.power_w)
    for band in range(bands):
        if state.problem.slot.unit[band]:
            moved[band] = clip(moved[band], network.least_w[band], network.peak_w[band])
        state.power_w[band] = moved[band]
    if not len(network.carriers):
        return
    for carrier in network.carriers:
        _project_shares(moved[bands:], state.units, network.links, network.members[carrier.first : carrier.end])
    # Watts radiated are share × power. With the share's slope taken at the new power, a budget's queue gets that
    # product exactly. A link that had no share counts from the next slot.
    for index in network.members:
        if state.share[index] > 0:
            state.problem.radiates[bands + index] = _sending_w(state.power_w, network, index)
        else:
            state.problem.radiates[bands + index] = 0.0
        state.share[index] = moved[bands + index]
    _state_budget_slopes(state, network)


@inlined
def _project_shares(share: Floats, units: Records, links: Records, users: Ints) -> None:
    """Onto the shares that sum to at most 1, by bisection on the price of the carrier's time."""
    total = 0.0
    high = 0.0
    for user in users:
        if not links[user].active:
            share[user] = 0.0
        share[user] = max(share[user], 0.0)
        total += share[user]
        high = max(high, share[user] / _yields(units, user))
    if total <= 1:
        return
    low = 0.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        total = 0.0
        for user in users:
            total += max(share[user] - middle * _yields(units, user), 0.0)
        if total > 1:
            low = middle
        else:
            high = middle
    for user in users:
        share[user] = max(share[user] - high * _yields(units, user), 0.0)


@inlined
def _yields(units: Records, user: int) -> float:
    """The share that a user gives up for each unit of the price of time, which is in watts or in bit/s."""
    return float(units[user].share ** 2 / units[user].objective)


@inlined
def _show_queues(state: State, network: Network) -> None:
    """As prices: in watts radiated, or for most throughput in bit/s, for each bit/s of a target or watt of a budget."""
    links = len(network.links)
    for index in range(links):
        if _is_steered(state, network, index):
            state.queues[index] = _price(state, network, index, index, state.units[index].bps)
    for budget in state.budgets.in_force:
        if budget < 0:
            break
        account = state.budgets.accounts[budget]
        member = state.budgets.members[account.first]
        state.queues[links + budget] = _price(state, network, links + budget, member, max(account.limit_w, _TINY))


@inlined
def _price(state: State, network: Network, constraint: int, index: int, unit: float) -> float:
    """Q / V, for a constraint that is measured in `unit`, by the objective of link `index`."""
    divisor = state.settings[0].V * unit
    if not network.throughput:
        divisor *= network.links[index].slope
    return float(state.backlog[constraint] * state.units[index].objective / divisor)


@inlined
def _decide(state: State, network: Network) -> None:
    """`observe` has done so."""


KERNEL = slot_loop(observe, _decide)
