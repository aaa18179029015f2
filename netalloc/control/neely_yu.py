"""The policy `neely-yu`: the paper's update on a radio network, in every slot, with a fixed V and alpha.

The update is `oco.update.update`, and `neely_yu_problem.py` states the problem for it. This module chooses V, the
starting point and the units. Each link has units of its own, fixed at its operating point, in which X and every
gradient are near 1.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from netalloc.arrays import Bools, Floats, Ints, from_stored, records, totals
from netalloc.control import budgets, theorems, warm_start
from netalloc.control.neely_yu_problem import KERNEL, State, lay_out, observe
from netalloc.errors import InputError
from netalloc.model.changes import Change
from netalloc.model.constraint import Constraint
from netalloc.model.schema import Model
from netalloc.oco.neely_yu import v_for
from netalloc.radio.rate import rate, rate_slope
from netalloc.sim.block import Block
from netalloc.sim.periods import Periods
from netalloc.sim.physical import Kernel, rows, send
from netalloc.sim.policy import Bound, CompiledPolicy, Role

_UNKNOWN_HORIZON = 10_000
_SAMPLES = 32  # of a measured channel, whose median stands for its link budget


class NeelyYuPolicy(CompiledPolicy):
    """The paper's own algorithm (Neely and Yu, 2017). By default V is the square root of the slots, and alpha is V².

    With no `margin` it is as published, and starts from empty queues. With one, each constraint is tightened by
    margin / V, and the queues start at V.
    """

    name = "neely-yu"
    role = Role.PAPER
    state: State

    class Options(Model):
        V: Annotated[float | None, Field(gt=0, le=1e9)] = None
        alpha: Annotated[float | None, Field(ge=1e-9, le=1e18)] = None
        epsilon: Annotated[float | None, Field(ge=1e-9, le=1)] = None
        margin: Annotated[float | None, Field(ge=0, le=1e6)] = None

    @property
    def kernel(self) -> Kernel:
        return KERNEL

    @property
    def _starts_warm(self) -> bool:
        return self.options.margin is not None

    def _chosen_v(self) -> float:
        options = self.options
        if options.epsilon and (options.V or options.alpha):
            raise InputError("epsilon sets both V and alpha. Give either epsilon, or V and alpha.")
        horizon = self.network.horizon.max()
        if math.isinf(horizon):
            horizon = _UNKNOWN_HORIZON
        return options.V or v_for(options.epsilon or 1 / math.sqrt(horizon))

    def start(self) -> None:
        network = self.network
        links = len(network.links)
        settings = records(1, "V", "alpha", "margin", "unit_price", "first_norm")
        settings.V = self._chosen_v()
        settings.alpha = self.options.alpha or settings.V**2
        settings.margin = self.options.margin or 0
        units = records(
            links,
            "power_w",  # of its power; 0 until its channel is known
            "share",
            "bps",  # of its target
            "objective",  # in watts drawn, or in bit/s
            "first_backlog",  # its queue when its target was set
            "unsampled",  # how many more slots of its channel its units await
        )
        units.share = units.bps = units.objective = 1.0
        units.unsampled = self._samples_wanted(np.arange(links))
        limits = budgets.start(network)
        constraints = links + len(limits.accounts)
        self.state = State(
            power_w=np.zeros(len(network.link)),
            share=np.where(network.carrier < 0, 1.0, 0.0),
            queues=np.zeros(constraints),
            backlog=np.zeros(constraints),
            units=units,
            settings=settings,
            budgets=limits,
            samples=np.full((int(units.unsampled.max()), len(network.link)), np.nan),
            problem=lay_out(network, units, limits),
        )
        self._scale(network.gain / network.noise_w, start=True)
        if self._starts_warm and network.throughput:  # a budget is then what stands against the objective
            covered = limits.accounts.end - limits.accounts.first
            self.state.backlog[links:] = np.where(np.isfinite(limits.accounts.limit_w), settings.V * covered, 0)
            settings.first_norm = np.linalg.norm(self.state.backlog)

    def _samples_wanted(self, links: Ints) -> Ints:
        is_trace = np.isnan(self.network.gain[self.network.first_band[links]])
        return np.where(is_trace, _SAMPLES, 0)

    def _lay_out(self) -> None:
        self.state = self.state._replace(problem=lay_out(self.network, self.state.units, self.state.budgets))

    def _scale(self, sinr_per_w: Floats, start: bool) -> None:
        """Give units to the active links that have none. To `start`, they also go to their operating points."""
        network = self.network
        state = self.state
        heard = warm_start.mean_sinr_per_w(network, sinr_per_w)
        new = (state.units.power_w == 0) & network.active & ~np.isnan(heard)
        if new.any():
            self._choose_units(new, heard)
            self._start_shares(new)
            if self._starts_warm and not network.throughput:
                self._start_queues(new)
            if start:
                band_w = (state.units.power_w / np.diff(network.first_band))[network.link]
                state.power_w[new[network.link]] = band_w[new[network.link]]
        self._lay_out()

    def _choose_units(self, new: Bools, sinr_per_w: Floats) -> None:
        """For the `new` links, at the point where a steady channel of this SINR a watt would meet their targets."""
        network = self.network
        units = self.state.units
        if self._starts_warm:
            sinr_per_w = warm_start.after_interference(network, sinr_per_w, carriers=True)
            sinr_per_w = warm_start.after_fading(network, sinr_per_w)
        power_w, time_w = warm_start.operating_point(network, sinr_per_w)
        sinr = power_w * sinr_per_w
        bands = np.diff(network.first_band)
        bps_per_nat = bands * network.bps_per_nat[network.first_band[:-1]]
        whole_bps = rate(sinr, bps_per_nat, np.inf)
        marginal_bps = sinr * rate_slope(sinr, bps_per_nat, np.inf)

        share = np.clip(network.target_bps / whole_bps, 1e-9, 1)
        if network.throughput:
            share = np.maximum(share, network.even_share)
        wider = np.ones(len(units))
        if self._starts_warm:
            # The less the rate bends, the longer power and queue circle each other, and the more margin a fade needs.
            wider += network.fade_variance / (bands * (1 + sinr))

        shared = network.carrier >= 0
        units.power_w[new] = power_w[new]
        units.share[new] = np.where(shared, share, 1.0)[new]
        units.bps[new] = np.where(shared, share * whole_bps, marginal_bps * wider)[new]
        units.objective[new] = (network.slope * np.where(shared, (time_w + power_w) * share, power_w * wider))[new]
        if network.throughput:  # links that share a budget must count a bit alike, or the optimum would move
            known = units.power_w > 0
            sites = len(network.site_budget_w)
            total_bps = totals(network.site[known], units.bps[known], sites)
            mean_bps = total_bps / np.maximum(totals(network.site, known, sites), 1)
            units.objective = np.maximum(mean_bps, 1e-30)[network.site]

    def _start_shares(self, new: Bools) -> None:
        """The `new` links take their units of share, and a carrier that is then overfull is scaled back."""
        carrier = self.network.carrier
        share = self.state.share
        shared = carrier >= 0
        share[new & shared] = self.state.units.share[new & shared]
        taken = totals(carrier[shared], share[shared], len(self.network.carriers))
        share[shared] /= np.maximum(taken, 1)[carrier[shared]]

    def _start_queues(self, new: Bools) -> None:
        """At V, which balances the objective at the operating point."""
        state = self.state
        first_backlog = np.where(self.network.target_bps[new] > 0, state.settings.V, 0)
        state.backlog[: len(new)][new] = first_backlog
        state.units.first_backlog[new] = first_backlog
        state.settings.first_norm = np.linalg.norm(state.units.first_backlog)

    def notify(self, change: Change) -> None:
        network = self.network
        state = self.state
        budgets.refresh(state.budgets, network)
        state.backlog[len(network.links) :][np.isinf(state.budgets.accounts.limit_w)] = 0
        state.power_w[~network.active[network.link]] = 0
        if Constraint.TARGET in change.kind.ends:
            state.units.first_backlog[change.links] = state.backlog[change.links]
        if change.kind.moves_optimum and change.kind.presence is None:
            state.units.power_w[change.links] = 0
            state.units.unsampled[change.links] = self._samples_wanted(change.links)
        self._scale(network.gain / network.noise_w, start=True)

    def play(self, block: Block) -> None:
        network = self.network
        phy = block.take()
        while len(phy.price) and self.state.units.unsampled[network.active].any():
            send(network, phy, 0, 1, self.state.power_w[None], self.state.share)
            self._sample(phy.sinr_per_w[0])
            with np.errstate(all="ignore"):
                observe(self.state, network, phy, 0)
            phy = rows(phy, 1, len(phy.price))
        self._run(self.state, network, phy, True)

    def _sample(self, sinr_per_w: Floats) -> None:
        """A trace has no link budget, so each of its first slots gives it new units."""
        network = self.network
        units = self.state.units
        samples = self.state.samples
        new = (units.unsampled > 0) & network.active
        units.unsampled[new] -= 1
        units.power_w[new] = 0
        bands = np.flatnonzero(new[network.link])
        samples[units.unsampled[network.link[bands]].astype(int), bands] = sinr_per_w[bands]
        typical = network.gain / network.noise_w
        typical[bands] = np.nanmedian(samples[:, bands], axis=0)
        self._scale(typical, start=self._starts_warm)

    def arrays(self) -> dict[str, Any]:
        return super().arrays() | {"unit_price": self.state.settings.unit_price}

    def restored(self, saved: Mapping[str, Any], version: int) -> None:
        state = self.state
        units = state.units
        budgets.refresh(state.budgets, self.network)
        if version < 3:  # it had other names, and no carriers
            old = {name: from_stored(values) for name, values in saved.items()}
            state.backlog[:] = old["queues"]
            state.queues[:] = old["prices"]
            units.bps = old["unit_bps"]
            units.power_w = np.nan_to_num(old["unit_w"])
            units.unsampled[units.power_w > 0] = 0
            objective = old["worth_bps"] if self.network.throughput else units.power_w * self.network.slope
            units.objective = np.maximum(objective, 1e-30)
        self._lay_out()

    def bounds(self, evidence: theorems.Evidence) -> tuple[Bound, ...]:
        return theorems.bounds(
            self.state.settings[0], self.state.units, self.state.budgets.accounts.limit_w, self.network, evidence
        )

    def explain(self, periods: Periods) -> str:
        queued = (self.state.backlog[: len(self.state.units)] - self.state.units.first_backlog) * self.state.units.bps
        return theorems.shortfall(periods, self.state.settings[0], queued, self.state.units.bps, self.network)
