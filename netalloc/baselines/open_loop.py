"""Fractional power control, after 3GPP TS 36.213: min(peak, P0 + 10 lg(blocks) + alpha x path loss)."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from netalloc.arrays import Bools, Floats, dot, totals
from netalloc.errors import InputError
from netalloc.model import Scenario
from netalloc.model.constraint import Constraint
from netalloc.model.schema import Model
from netalloc.optimum.coupling import Coupling
from netalloc.optimum.levels import by_levels
from netalloc.optimum.problem import Obstacle, Problem, Shape
from netalloc.optimum.survey import Heard, listen
from netalloc.roots import rising_root
from netalloc.sim.fixed import Peak, Silent, Steady
from netalloc.sim.network import Network
from netalloc.sim.policy import Maker, Policy, Role, Trials, refuses_carriers

ALPHAS = (0.0, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_BLOCK_HZ = 180e3
_HEADROOM = 1.0005  # covers the error of the channel histograms
_JUST_MET = 1.002  # the tightest target's ratio, up to which a fit stands
_TRIED_ALPHAS = 3  # where the histograms mislead, the number of their best that are fitted by trial runs


def _power_w(p0_w: float, alpha: float, band_hz: Floats, gain: Floats, peak_w: Floats) -> Floats:
    return np.minimum(p0_w * band_hz / _BLOCK_HZ * gain**-alpha, peak_w)


class _Fit(NamedTuple):
    """The least of several is the best."""

    lost: int  # constraints
    cost: float
    p0_w: float
    alpha: float


class _Needs(NamedTuple):
    """What the bands of a problem need, with power spread evenly."""

    problem: Problem
    coupling: Coupling | None
    least_w: Floats
    reachable: Bools
    band_hz: Floats  # 0 for a link that stays silent
    gain: Floats

    def power_w(self, p0_w: float, alpha: float) -> Floats:
        return _power_w(p0_w, alpha, self.band_hz, self.gain, self.problem.channels.peak_w)

    def at(self, p0_w: float, alpha: float) -> tuple[float, int]:
        """The P0 that would serve these links under the interference that `p0_w` causes, and how many are lost."""
        least_w, span = self.least_w, self.problem.channels.span
        if self.coupling:
            growth = np.bincount(span, self.coupling.growth(self.power_w(p0_w, alpha))) / np.bincount(span)
            least_w = least_w * growth[span]
        served = self.reachable & (least_w <= self.problem.channels.peak_w) & (least_w > 0)
        unit_w = _power_w(1.0, alpha, self.band_hz[served], self.gain[served], np.array(np.inf))
        return float((least_w[served] * _HEADROOM / unit_w).max(initial=0)), int(((least_w > 0) & ~served).sum())

    def fit(self, alpha: float) -> _Fit:
        """P0 rises until the interference that it causes is paid for."""
        problem, p0_w = self.problem, 0.0
        for _ in range(500):
            wanted_w, lost = self.at(p0_w, alpha)
            if wanted_w <= p0_w * (1 + 1e-6):
                break
            p0_w = wanted_w
        power_w = totals(problem.channels.span, self.power_w(p0_w, alpha), len(problem.link))
        for budget in (problem.link_budget, problem.site_budget):
            lost += int((problem.summed(budget, power_w) > problem.limits).sum())
        return _Fit(lost=lost, cost=float(f"{dot(power_w * problem.cost, problem.slots):.6g}"), p0_w=p0_w, alpha=alpha)


class OpenLoop(Steady):
    """Today's 3GPP fractional power control, with P0 and alpha fitted to these very channels.

    All links have the same two, chosen for the least energy that will do.
    """

    name = "open-loop"
    role = Role.TODAY
    fitted = True

    class Options(Model):
        p0_dbm: Annotated[float | None, Field(ge=-300, le=100)] = None
        alpha: Annotated[float | None, Field(ge=0, le=1)] = None

    @classmethod
    def refusal(cls, scenario: Scenario) -> str | None:
        return refuses_carriers(scenario)

    def start(self) -> None:
        options = self.options
        p0_w = 0.0 if options.p0_dbm is None else 10 ** (options.p0_dbm / 10 - 3)
        self.setting = np.array([p0_w, 0.8 if options.alpha is None else options.alpha])

    def decide(self) -> Floats:
        network = self.network
        gain = self._gain()
        band_hz = self._band_hz() * ((network.target_bps > 0) | network.throughput)
        p0_w, alpha = self.setting
        return _power_w(p0_w, alpha, band_hz[network.link], gain[network.link], network.peak_w)

    def _gain(self) -> Floats:
        """By link. A trace has no path loss, and counts as a link with an SNR of 10 dB at peak power."""
        network, first = self.network, self.network.first_band[:-1]
        gain = np.add.reduceat(network.gain, first) / np.diff(network.first_band)
        return np.where(np.isnan(gain), 10 * network.noise_w[first] / network.peak_w[first], gain)

    def _band_hz(self) -> Floats:
        return np.asarray(self.network.bandwidth_hz / np.diff(self.network.first_band))

    def _needs(self, heard: Heard) -> _Needs:
        problem, none = heard.problem, np.full(len(heard.problem.link), -1)
        solution = by_levels(problem._replace(link_budget=none, site_budget=none), False, Shape.FLAT)
        span = problem.channels.span
        return _Needs(
            problem=problem,
            coupling=heard.coupling,
            least_w=solution.band_power_w,
            reachable=(solution.obstacle == Obstacle.NONE)[span],
            band_hz=(self._band_hz()[problem.link] * ((problem.target >= 0) | self.network.throughput))[span],
            gain=self._gain()[problem.link][span],
        )

    def fit(self, trials: Trials | None) -> None:
        if self.options.p0_dbm is not None:
            return
        if trials is None:
            raise InputError("In a live loop, open-loop cannot fit its P0. Give the option p0_dbm.")
        fits = self._by_histograms(trials)
        if not fits[0].p0_w:
            return
        best = _by_trials(trials, fits[:_TRIED_ALPHAS], self.network)
        self.setting[:] = best.p0_w, best.alpha
        self.notes.append(
            "open-loop was fitted to this run's own channels: "
            f"P0 = {10 * math.log10(best.p0_w) + 30:.1f} dBm, alpha = {best.alpha:g}."
        )

    def _by_histograms(self, trials: Trials) -> list[_Fit]:
        """Best first."""
        alphas = ALPHAS if self.options.alpha is None else (self.options.alpha,)
        needs, before = self._needs(listen(trials, Silent)), (0.0, 0.0)
        for attempt in range(12):
            fits = sorted(needs.fit(alpha) for alpha in alphas)
            if not needs.coupling or np.allclose(fits[0][2:], before, rtol=1e-4, atol=0):
                break
            if attempt == 2:  # near-ties between alphas would keep it from settling
                alphas = (fits[0].alpha,)
            before = fits[0].p0_w, fits[0].alpha
            needs = self._needs(listen(trials, _set(*before)))
        return fits


def _by_trials(trials: Trials, fits: list[_Fit], network: Network) -> _Fit:
    """The histograms know nothing of buffers, nor that power follows a step in path loss. Trial runs do."""
    first = trials.rehearse(_set(fits[0].p0_w, fits[0].alpha)).periods
    targets = (first.kind == Constraint.TARGET) & (first.required > 0)
    within_reach = targets & first.met
    if (targets & ~first.met).any():
        within_reach |= targets & trials.rehearse(Peak).periods.met
    if not within_reach.any() or 1 <= (first.achieved[within_reach] / first.required[within_reach]).min() <= _JUST_MET:
        return fits[0]
    # Where no loss is allowed, the ratio cannot pass 1.
    bonus = np.where(
        network.traffic[first.owner[within_reach]] & (first.required == first.asked)[within_reach], _JUST_MET, 1
    )

    def refined(fit: _Fit) -> _Fit:
        def tightest(p0_w: Floats) -> Floats:
            periods = trials.rehearse(_set(p0_w[0], fit.alpha)).periods
            ratio = periods.achieved[within_reach] / periods.required[within_reach]
            return np.array([np.where(periods.met[within_reach], ratio * bonus, ratio).min()])

        p0_w = rising_root(tightest, np.array([fit.p0_w]), np.array([True]), above=True, tolerance=2e-4)[0]
        trial = trials.rehearse(_set(p0_w, fit.alpha))
        return _Fit(lost=int((~trial.periods.met).sum()), cost=trial.cost, p0_w=p0_w, alpha=fit.alpha)

    return min(refined(fit) for fit in fits if fit.p0_w)


def _set(p0_w: float, alpha: float) -> Maker:
    def make(network: Network) -> Policy:
        policy = OpenLoop(network)
        policy.setting[:] = p0_w, alpha
        return policy

    return make
