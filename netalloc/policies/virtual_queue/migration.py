"""Reads the controller's state from format 1, which named the arrays of one large record."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from netalloc.model.network import Network
from netalloc.policies.saving import fill
from netalloc.policies.virtual_queue.state import State


def from_format_1(state: State, network: Network, saved: Mapping[str, Any]) -> None:
    """What format 1 did not know, such as a link's reach or its backlog, is learnt from the next frame on."""
    step, frames, accounts = state.step, state.frames, state.budgets.accounts
    homes = {name: getattr(step, name) for name in step._fields if name != "steepest"}
    homes |= {f"links.{name}": frames.links[name] for name in ("age", "due", "price_sum", "last_queue")}
    homes |= {f"links.{name}": state.memory[name] for name in state.memory.dtype.names}
    homes |= {f"links.{name}": state.margin[name] for name in ("debt", "tau")}
    units = ("need_bps", "power_w", "least_power_w", "leverage_bps", "variance", "allowed_w")
    homes |= {f"links.{name}": state.scale[name] for name in units}
    homes |= {
        "clock": frames.clock,
        "links.frame": frames.links.length,
        "links.first_gains": state.scale.other_gains,
        "budgets.frame": accounts.length,
        "budgets.sum_asked": accounts.asked_w,
        "price_sum": state.tariff.total,
        "sum_need": frames.need_bps,
        "sum_rate": frames.rate_bps,
        "sum_power": frames.power_w,
        "sum_leverage": frames.leverage_bps,
        "sum_gain": frames.gain,
    }
    homes |= {f"budgets.{name}": accounts[name] for name in ("queue", "credit", "age")}
    if state.motion is not None:
        homes["links.motion_gain"] = state.motion.gain
    for name, array in homes.items():
        fill(array, saved[name])
    step.steepest[:] = state.work.tuning.steepest
    frames.served_bps[:] = frames.rate_bps
    state.scale.need_bps[:] = np.where(state.scale.need_bps > 0, state.scale.need_bps, network.target_bps)
    _seen_so_far(state, network)
    oldest = int(np.argmax(frames.links.age))
    if mean_price := float(saved["links.mean_price"][oldest]):
        state.tariff.firsts, state.tariff.slots = np.inf, frames.clock[0]
        state.tariff.magnitude = mean_price * frames.clock[0]


def _seen_so_far(state: State, network: Network) -> None:
    """Format 1 kept the mean and spread of each link's gain, and a table of powers that these now stand in for."""
    reports, log_gain = state.reports, state.memory.mean_log_gain[network.link]
    reports.links.slots, reports.links.variance = state.frames.links.age, state.memory.spread
    reports.links.samples = np.ceil(state.frames.links.age / state.work.tuning.frame_slots)
    reports.mean_log[:] = log_gain + np.log(network.peak_w / network.noise_w)
    reports.recent[:], reports.price[:] = np.exp(log_gain) * network.motion_gain[network.link], 1.0
