"""Fitting a feedback loop in hindsight: how quickly it reacts, and how far beyond its constraints it aims."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from netalloc.arrays import Bools, Floats, Ints, totals
from netalloc.model.constraint import Constraint
from netalloc.sim.network import Network
from netalloc.sim.policy import Policy, TrialRun, Trials

_DECADES = (1, -1, 2, -2, -0.5, 0.5, -1.5, 1.5)  # from the usual scale, with the likeliest first
_NEARBY = (0.25, 0.125, 0.06)  # decades to either side of the best so far
_ATTEMPTS = 6  # trials at one scale in which the slack may move either way
_REPAIRS = 4  # further trials, in which it only rises
_CLOSE = 5e-4  # a constraint is just met when it has less room than this share of its limit
_MOST_SLACK = 1.4
_MOST_WORK = 2e8  # `work` times slots and trials, after which no further scale is tried
_EVENT_WORK = 2.5e4  # that an event takes, such as the end of one trace among many
_FEWEST_TRIALS = 10  # however large the run is


class Fit(NamedTuple):
    """The best settings so far and how they did, each by link. The last two are totals of the link's group."""

    scale: Floats
    slack: Floats
    missed: Floats  # constraints
    loss: Floats  # the cost of the energy, or minus the throughput


class Search:
    """A search for the settings that miss the fewest constraints, and then do best by the run's objective.

    A loop has a *scale*, such as its gain, and a *slack*, the share by which it aims beyond its constraints.
    Scales are tried on a logarithmic grid, and then ever closer to the best. At each scale, the secant method finds
    the least slack that meets each link's constraints. Links that interfere or share a site's budget are a *group*,
    which has one scale and is judged as a whole. Every trial run tries a setting for all groups at once.

    Parameters
    ----------
    trials : Trials
        Runs on the channels to fit.
    network : Network
        The network at the start of the run.
    make : callable
        `make(network, scale, slack)` returns the policy. Both settings are by link.
    work : float
        The time that a slot takes, in units of one band under a simple policy. A large run gets fewer trials.
    """

    def __init__(
        self, trials: Trials, network: Network, make: Callable[[Network, Floats, Floats], Policy], work: float
    ) -> None:
        self._trials = trials
        self._network = network
        self._make = make
        self._work = network.horizon.max() * work
        self._links = len(network.links)
        self._runs = 0
        self._cut_short = False
        self._group: Ints | None = None
        self._constrained = True
        self.best = Fit(*np.full((4, self._links), np.inf))

    def run(self, usual: Floats, kinds: Sequence[Constraint], *, sign: int = 1, given: bool = False) -> None:
        """Search, and keep in `best` whatever improves on it.

        Parameters
        ----------
        usual : array by link
            The middle of the scales to try, which go from a hundredth of it to a hundred times it.
        kinds : sequence of Constraint
            The kinds of constraint that the slack is to just meet. With none, the slack stays at 0.
        sign : int
            1 if more slack helps to meet those constraints, and -1 if less does.
        given : bool
            Whether the user gave that scale, so that no other is tried.
        """
        no_slack = np.zeros(self._links)
        self._solve(usual, no_slack, kinds, sign)
        if given or not self._constrained:
            return
        for decades in _DECADES:
            self._solve(usual * 10.0**decades, no_slack, kinds, sign)
        for decades in _NEARBY:
            centre = self.best
            for factor in (10**-decades, 10**decades):
                scale = np.clip(centre.scale * factor, usual / 100, usual * 100)
                self._solve(scale, sign * centre.slack, kinds, sign)

    @property
    def caveat(self) -> str:
        """A sentence for the end of the policy's note if the search was cut short, and else nothing."""
        if self._cut_short:
            return f" The run is large, so the search stopped after {self._runs} trial runs."
        return ""

    def _solve(self, scale: Floats, slack: Floats, kinds: Sequence[Constraint], sign: int) -> None:
        """Find the least slack that meets each link's constraints at this scale. The policy gets it times `sign`."""
        if self._runs * self._work > _MOST_WORK and self._runs >= _FEWEST_TRIALS:
            self._cut_short = True
            return
        too_little = np.full(self._links, -np.inf)
        enough = np.full(self._links, np.inf)
        stride = np.ones(self._links)  # slack for each unit of error
        step = np.zeros(self._links)
        last_error = np.zeros(self._links)
        for attempt in range(_ATTEMPTS + _REPAIRS):
            shortfall, beaten = self._try(scale, sign * slack, kinds)
            missed = shortfall > 0
            too_little = np.where(missed, slack, too_little)
            enough = np.where(missed, enough, slack)
            enough[enough <= too_little] = np.inf  # the other links of its group have moved since
            error = shortfall + _CLOSE / 2
            with np.errstate(all="ignore"):
                secant = step / (last_error - error)
            if attempt:
                stride = np.where(secant > 0, np.minimum(secant, 8 * stride), 4 * stride)
            wanted = slack + stride * error
            bracketed = np.isfinite(too_little) & np.isfinite(enough)
            inset = np.where(bracketed, enough - too_little, 0) / 10
            wanted = np.clip(wanted, too_little + inset, enough - inset)
            settled = ~missed & (shortfall > -_CLOSE)
            if attempt >= _ATTEMPTS - 1:
                wanted = np.where(bracketed, enough, slack + 2 * stride * error)
                settled = ~missed
            hopeless = missed & beaten  # because more slack would only add to the loss
            wanted = np.where(settled | hopeless, slack, np.clip(wanted, -_MOST_SLACK, _MOST_SLACK))
            step = wanted - slack
            if not (kinds and step.any()):
                return
            slack = wanted
            last_error = error

    def _try(self, scale: Floats, slack: Floats, kinds: Sequence[Constraint]) -> tuple[Floats, Bools]:
        """Run a trial, and keep its settings where they are the best so far.

        Returns each link's worst shortfall, and whether its group has already met every constraint at a lower loss.
        """
        network = self._network
        trial = self._trials.rehearse(lambda fresh: self._make(fresh, scale, slack))
        self._runs += 1
        if self._group is None:
            self._group = _groups(network, trial)
            self._work += _EVENT_WORK * np.count_nonzero(trial.spans.stop < trial.spans.stop.max(initial=0))
        group = self._group
        periods = trial.periods
        self._constrained = len(periods.kind) > 0
        of_site = periods.kind == Constraint.SITE_BUDGET
        owner = periods.owner + self._links * of_site  # counting links and then sites
        site_group = np.zeros(len(network.site_budget_w), np.int64)
        site_group[network.site] = group
        missed = totals(np.append(group, site_group)[owner], ~periods.met, self._links)[group]
        loss = totals(group, _loss(network, trial), self._links)[group]
        best = self.best
        better = (missed < best.missed) | ((missed == best.missed) & (loss < best.loss))
        self.best = Fit(*np.where(better, [scale, slack, missed, loss], best))
        shortfall = np.where(periods.met, np.minimum(periods.shortfall, 0), periods.shortfall)
        counted = np.isin(periods.kind, kinds)
        worst = np.full(self._links + len(site_group), -1.0)
        np.fmax.at(worst, owner[counted], shortfall[counted])
        beaten = (best.missed == 0) & (loss > best.loss)
        return np.maximum(worst[: self._links], worst[self._links + network.site]), beaten


def _groups(network: Network, trial: TrialRun) -> Ints:
    """By link: the first of the links that channels and sites' budgets join it to, directly or through others."""
    budgeted = trial.periods.owner[trial.periods.kind == Constraint.SITE_BUDGET]
    paying_site = np.where(np.isin(network.site, budgeted), network.site, -1)
    group = np.arange(len(network.links))
    while True:
        before = group
        for shared in (paying_site, network.channel):
            first = np.full(shared.max() + 2, len(group))
            np.minimum.at(first, shared, group)
            group = np.where(shared < 0, group, first[shared])
        if (group == before).all():
            return group


def _loss(network: Network, trial: TrialRun) -> Floats:
    """By link: the cost of the energy that its power draws, or minus the bits that it delivered."""
    links = len(network.links)
    if not network.throughput:
        return np.asarray(network.slope * trial.link_costs(links))
    periods = trial.periods
    targets = periods.kind == Constraint.TARGET
    delivered = totals(periods.owner[targets], (periods.achieved * periods.slots)[targets], links)
    offered = totals(trial.spans.link, trial.spans.rate_bps * trial.spans.slots, links)
    return -np.where(network.traffic, delivered, offered)


def span(values: Floats, form: str = ".3g") -> str:
    """The range of some fitted values for a note, as in "0.1 to 0.3", or the one value that they share."""
    return " to ".join(dict.fromkeys(format(value, form) for value in (values.min(), values.max())))
