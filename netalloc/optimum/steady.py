"""Steady states by load coupling: at full power, at one power for all, or at each user's best."""

from functools import cache
from typing import NamedTuple

import numpy as np

from netalloc.arrays import Floats, offsets, totals
from netalloc.model import Scenario
from netalloc.model.crowd import Crowd
from netalloc.model.loads import Cover, Rates, settled
from netalloc.model.scenario import tables
from netalloc.radio.ergodic import Ergodic
from netalloc.radio.power import PowerModel, above_sleep_w
from netalloc.roots import lowest_point
from netalloc.sim.world import World

MOST_BACKOFF_DB = 40.0
_CLOSE = 0.01  # of the range of back-offs
_MOST_STEPS, _SETTLED = 300, 2e-4
_OVERLOADED = 30.0  # times its cost at full power, that a slot is taken to be worth where time has run out


class Cells(NamedTuple):
    power: PowerModel
    least_w: Floats
    peak_w: Floats


class State(NamedTuple):
    """By cell, but for the `rates` and the `power_w` of the links."""

    asked: Floats  # the load that its demand needs, which may be above 1
    data_w: Floats
    rates: Rates
    power_w: Floats


def most_backoff_db(least_w: Floats, peak_w: Floats) -> float:
    """Past this, no cell can send any lower."""
    return float(-10 * np.log10(max(np.min(least_w / peak_w), 10 ** (-MOST_BACKOFF_DB / 10))))


def cells_of(scenario: Scenario) -> Cells:
    model = tables(scenario)
    return Cells(model.power, *np.array([cell.data_range_w for cell in model.cells]).T)


def crowd_of(world: World) -> Crowd:
    """A scenario's own links, with their targets. Subbands count as one, and any fading as Rayleigh's."""
    from scipy.sparse import csr_array

    network, links = world.start, world.scenario.links
    first, bands, cells = network.first_band[:-1], np.diff(network.first_band), len(tables(world.scenario).cells)
    noise_w, fades = np.add.reduceat(network.noise_w, first), np.array([link.fading_law != "none" for link in links])
    cell_of = np.zeros(network.emitter.max() + 1, np.int64)
    cell_of[network.emitter] = network.cell[network.link]

    def matrix(starts: np.ndarray, source: np.ndarray, gain: Floats) -> "csr_array":
        link = np.repeat(network.link, np.diff(starts))
        return csr_array((gain / (noise_w * bands)[link], (link, cell_of[source])), (len(links), cells))

    faded = matrix(network.first_cross, network.cross_source, network.cross_gain)
    weak = world.weak or (offsets(np.zeros(len(network.link))), network.cross_source[:0], np.zeros(0))
    kinds, kind = np.unique(np.stack([network.sinr_cap[first], fades], axis=1), axis=0, return_inverse=True)
    cover = Cover(
        user=np.arange(len(links)),
        cell=network.cell.copy(),
        snr_per_w=np.add.reduceat(network.gain, first) / bands / noise_w,
        heard=faded + matrix(*weak),
        variance=csr_array(faded.power(2).multiply(fades[:, None])),
        bps_per_nat=np.add.reduceat(network.bps_per_nat, first),
        layers=np.array([link.mimo_layers or 1 for link in links], float),
        kind=kind.ravel(),
        ergodic=Ergodic([(float(cap), bool(faded)) for cap, faded in kinds]),
    )
    return Crowd(cover, network.target_bps.copy(), world.scenario.coverage)


def at_power(cover: Cover, demand_bps: Floats, power_w: Floats, start: Floats | None = None) -> State:
    """`power_w` is by cell."""
    found = settled(cover, demand_bps, power_w, start=start)
    return State(found.asked, np.minimum(found.asked, 1) * power_w, found.rates, power_w[cover.cell])


def _above_idle_w(cells: Cells, state: State) -> float:
    return float(above_sleep_w(cells.power.awake_w, cells.power.slope, np.minimum(state.asked, 1), state.data_w).sum())


def at_one_power(cover: Cover, demand_bps: Floats, cells: Cells, full: State) -> State:
    """The cheapest back-off for all that leaves no more unserved than `full` power does."""
    unserved = np.maximum(full.asked - 1, 0).sum()

    @cache
    def state(backoff_db: float) -> State:
        power_w = np.maximum(cells.peak_w * 10 ** (-backoff_db / 10), cells.least_w)
        return at_power(cover, demand_bps, power_w, full.asked) if backoff_db else full

    def cost(backoff_db: float) -> float:
        found = state(backoff_db)
        return _above_idle_w(cells, found) if np.maximum(found.asked - 1, 0).sum() <= unserved else np.inf

    most_db = most_backoff_db(cells.least_w, cells.peak_w)
    return state(lowest_point(cost, most_db, _CLOSE * most_db))


def at_best_powers(cover: Cover, demand_bps: Floats, cells: Cells, start: State) -> State:
    """The best steady power, where our controller settles: each user at the power at which its bits cost least.

        power = price of time × marginal rate / (cost of a watt × (rate - marginal rate))

    Time costs what being awake does, or more until the load is 1. A watt costs its slope, and the harm that it does.
    """
    cell, power, size = cover.cell, cells.power, len(cells.peak_w)
    low_w, high_w = np.maximum(cells.least_w, 1e-12 * cells.peak_w)[cell], cells.peak_w[cell]
    dearest = _OVERLOADED * (power.awake_w + power.slope * cells.peak_w)
    cheapest = np.maximum(power.awake_w, 1e-20 * dearest)
    power_w, data_w, time, harm = start.power_w, start.data_w, np.maximum(cheapest, start.data_w * 1e-3), np.zeros(size)
    harmed = cover.heard.T
    for step in range(_MOST_STEPS):
        rates = cover.rates(power_w, data_w, marginal=True)
        share, steepness = demand_bps / rates.rate_bps, np.clip(rates.marginal_bps / rates.rate_bps, 1e-3, 0.999)
        asked = totals(cell, share, size)
        share = share / np.maximum(asked, 1)[cell]
        before_w, data_w = data_w, totals(cell, share * power_w, size)
        state, pace = State(asked, data_w, rates, power_w), 0.5 / (1 + step / 30)
        hopeless = (time >= dearest) & (asked > 1)
        tight = np.abs(asked - 1)[~hopeless & ((time > cheapest) | (asked > 1))]
        if step and np.abs(data_w - before_w).sum() <= _SETTLED * data_w.sum() and not (tight > 10 * _SETTLED).any():
            break
        slot = time[cell] + (power.slope + harm)[cell] * power_w
        harm += 2 * pace * (harmed @ (slot * share * steepness / rates.floor) - harm)
        gives = np.maximum(totals(cell, share * steepness, size) / np.maximum(np.minimum(asked, 1), 1e-30), 0.05)
        time = np.clip(time * np.exp(np.clip(2 * pace * np.log(asked + 1e-30) / gives, -2, 2)), cheapest, dearest)
        best_w = np.where(hopeless[cell], high_w, (time / (power.slope + harm))[cell] * steepness / (1 - steepness))
        power_w = np.clip(power_w * (best_w / power_w) ** pace, low_w, high_w)
    # A cell whose time is all used is full, and no more: the prices leave it a little to either side.
    return state._replace(asked=np.where(hopeless | (asked > 1.02), asked, np.minimum(asked, 1)))
