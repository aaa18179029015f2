"""Reads the default controller's state from formats 1 and 2, which held other stages."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from netalloc.arrays import from_stored
from netalloc.control import curve
from netalloc.control.state import State
from netalloc.radio.rate import rate_slope, sinr_for
from netalloc.sim.network import Network

# A name of format 2, and format 1's for the same.
_FORMAT_1 = {
    "step.asked_w": "asked_w",
    "frames.links.age": "links.age",
    "frames.need_bps": "sum_need",
    "frames.served_bps": "sum_rate",
    "margin.debt": "links.debt",
    "budgets.accounts.queue": "budgets.queue",
    "budgets.accounts.credit": "budgets.credit",
    **{f"scale.{name}": f"links.{name}" for name in ("need_bps", "power_w", "leverage_bps", "variance")},
}


def restore(state: State, network: Network, saved: Mapping[str, Any], version: int) -> None:
    """Powers, debts, credits and what was learnt of the channels carry over. The frame that was open starts again."""
    if version == 1:
        saved = {name: saved[old] for name, old in _FORMAT_1.items()}

    def read(name: str, into: Any) -> Any:
        if name in saved:
            into[...] = from_stored(saved[name]).reshape(into.shape)
        return into

    def by_link(name: str) -> Any:
        return read(name, np.zeros(len(network.links)))

    read("step.asked_w", state.step_w)
    state.debt[:] = by_link("margin.debt") + by_link("frames.need_bps") - by_link("frames.served_bps")
    curves, mean_w = state.curves, by_link("scale.power_w") * np.diff(network.first_band)
    curves.age = by_link("frames.links.age")
    state.targets.start = network.clock[0] - curves.age
    curves.variance, curves.motion_gain = by_link("scale.variance"), network.motion_gain
    whole_bps = np.where(by_link("scale.need_bps") > 0, by_link("scale.need_bps"), network.target_bps)
    total_w, marginal_bps = np.add.reduceat(state.step_w, network.first_band[:-1]), by_link("scale.leverage_bps")
    for index, me in enumerate(curves):
        if not (me.age and mean_w[index] and whole_bps[index]):
            me.age = 0.0
            continue
        if not total_w[index]:
            state.step_w[network.link == index] = mean_w[index] / (network.link == index).sum()
        me.sinr = sinr_for(whole_bps[index], me.bps_per_nat)
        steady_bps = me.sinr * rate_slope(me.sinr, me.bps_per_nat, np.inf)
        me.elasticity = np.clip(marginal_bps[index] / steady_bps, state.tuning[0].least_elasticity, 1)
        me.power_w = total_w[index] or mean_w[index]
        curve.move(me, me.power_w / mean_w[index])
    for name in ("queue", "credit"):
        read(f"budgets.accounts.{name}", state.budgets.accounts[name])
    backlogs, delays, forecast = state.backlogs, state.delays, state.forecast
    read("backlog.mean_bps", state.targets.arrivals_bps)
    read("backlog.dropped_before", backlogs.dropped_before)
    backlogs.arrived = network.arrived_bits
    backlogs.arrived_before = network.arrived_bits - by_link("backlog.arrived") * network.slot_s
    for name, old in (("multiplier", "haste"), ("credit", "credit"), ("arrived", "arrived"), ("late", "late")):
        read(f"deadline.{old}", delays[name])
    read("reports.recent", forecast.reports)
    read("reports.mean_log", forecast.mean_log)
    for name in ("samples", "slots", "variance", "third", "jumps", "spread"):
        read(f"reports.links.{name}", forecast.links[name])
    found = 1 - forecast.links.jumps / np.maximum(forecast.links.spread, 1e-300)
    forecast.links.correlation = by_link("reports.links.led") * np.maximum(found, state.tuning[0].least_correlation)
    if (slots := read("tariff.slots", np.zeros(1))) and (total := read("tariff.magnitude", np.zeros(1))):
        state.tariff.mean_log, state.tariff.slots = np.log(total / slots), slots
    curves.since = state.frame.opened = state.frame.due = network.clock[0]
