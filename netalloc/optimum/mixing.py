"""The best powers under any overlap of periods, by column generation (Dantzig and Wolfe).

Each span has some trial ways of sending: its columns. A linear programme mixes them, and its prices say which way
to try next. Rate is concave in power, so sending the mixed powers gives at least the mixed rate. The weights
of spans that share a carrier sum to at most 1.
"""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from netalloc.arrays import Bools, Floats, Ints, totals
from netalloc.optimum.problem import Obstacle, Problem
from netalloc.optimum.shares import loads

_GAP = 2e-7  # the share of a block's objective that may be left on the table
_HEADROOM = 2e-8  # covers the programme's tolerance
_MOST_ROUNDS = 60
_MOST_LOAD = 1e8  # a column that overspends a budget by more can have no useful weight
# Columns that are nearly alike can keep the solver from proving the last digits.
_ATTEMPTS = (("highs-ds", 1e-9), ("highs-ipm", 1e-8), ("highs-ds", 1e-6), ("highs-ipm", 1e-4))
_CHUNK = 400  # spans a programme, where blocks allow


class Prices(NamedTuple):
    """By span. It should maximise `bit` × rate - `cost` × its cost - `watt` × its radiated power."""

    bit: Floats
    cost: Floats
    watt: Floats


class Column(NamedTuple):
    """By span: its means, were it to send in this way. `setting` is the caller's record of the way."""

    radiated_w: Floats
    cost: Floats
    rate_bps: Floats
    setting: Floats


class Mixture(NamedTuple):
    """`weights` is (columns, spans), and the rest is by span."""

    columns: list[Column]
    weights: Floats
    prices: Prices
    obstacle: Ints
    possible_bps: Floats


class _Limit(NamedTuple):
    """By span: the group that shares a limit, or -1, and that limit on the group's sum over slots."""

    group: Ints
    amount: Floats


class _Goal(Enum):
    FEASIBLE = auto()
    ENERGY = auto()
    THROUGHPUT = auto()


class _Answer(NamedTuple):
    weights: Floats
    short: Floats  # by span: the share of its target that is not met
    prices: Floats  # (limits, spans): of the target, of the cap on its rate, of each budget, of time, of the span


def mix(
    problem: Problem,
    throughput: bool,
    respond: Callable[[Prices], Column],
    seeds: Sequence[Column],
    most: Floats | None = None,
) -> Mixture:
    """`seeds` start with full power. `most` is, by span, the most rate that its link can use, summed over slots."""
    mixer = _Mixer(problem, respond, seeds, most)
    obstacle, possible_bps = mixer.find_obstacles()
    if throughput and problem.held.any():
        mixer.held = mixer.optimise(_Goal.ENERGY).weights
    weights = mixer.optimise(_Goal.THROUGHPUT if throughput else _Goal.ENERGY).weights
    return Mixture(
        columns=mixer.columns, weights=weights, prices=mixer.prices, obstacle=obstacle, possible_bps=possible_bps
    )


class _Mixer:
    def __init__(
        self, problem: Problem, respond: Callable[[Prices], Column], seeds: Sequence[Column], most: Floats | None
    ) -> None:
        self.problem, self.respond, self.columns = problem, respond, list(seeds)
        self.need = problem.limit(problem.target, 0.0) * (1 + _HEADROOM)
        self.cap = _Limit(problem.link, np.full(len(self.need), np.inf) if most is None else most)
        self.budgets = [
            _Limit(period, problem.limit(period, np.inf) * (1 - _HEADROOM))
            for period in (problem.link_budget, problem.site_budget)
        ]
        self.block = np.unique(problem.block, return_inverse=True)[1]
        chunk = (np.cumsum(np.bincount(self.block)) // _CHUNK)[self.block]
        self.chunks = [np.flatnonzero(chunk == number) for number in np.unique(chunk)]
        self.held: Floats | None = None  # weights at which the held spans stay
        self.weights = np.zeros((0, len(self.need)))

    def stacked(self, figure: str) -> Floats:
        """(columns, spans), summed over slots."""
        return np.array([getattr(column, figure) * self.problem.slots for column in self.columns])

    def mixed(self, figure: str, weights: Floats) -> Floats:
        return np.asarray((self.stacked(figure)[: len(weights)] * weights).sum(axis=0))

    def by_target(self, sums: Floats) -> Floats:
        group = self.problem.target + 1
        return totals(group, sums, group.max() + 1)[group]

    def find_obstacles(self) -> tuple[Ints, Floats]:
        """Also lowers each target that has an obstacle to what the others leave it."""
        problem, (own, site), wanted = self.problem, self.budgets, self.need
        possible_bps = self.columns[0].rate_bps.copy()
        full = self.by_target(possible_bps * problem.slots)
        obstacle = np.where(full * (1 + 2 * _HEADROOM) < wanted, Obstacle.PEAK, Obstacle.NONE)
        wanted = np.minimum(wanted, full)
        self.need = np.where(obstacle, 0.0, wanted)
        if self.optimise(_Goal.FEASIBLE, self.need > 0).short.any():
            alone = site._replace(
                group=np.where(site.group < 0, -1, site.group * (problem.link.max() + 1) + problem.link)
            )
            stages = [(Obstacle.OVERLOAD, list[_Limit]())] if (problem.turn >= 0).any() else []
            stages += [(Obstacle.LINK_BUDGET, [own]), (Obstacle.SITE_BUDGET, [own, alone])]
            for cause, self.budgets in (*stages, (Obstacle.SITE_BUDGET, [own, site])):
                answer = self.optimise(_Goal.FEASIBLE, self.need > 0)
                troubled = np.isin(self.block, self.block[answer.short > 0])
                lost = troubled & (answer.prices[0] * self.need > 1e-9)
                obstacle[lost], self.need = cause, np.where(lost, 0.0, self.need)
                if not (self.budgets and self.budgets[-1] is site):
                    possible_bps[lost] = (self.mixed("rate_bps", answer.weights) / problem.slots)[lost]
        if (crowded := obstacle == Obstacle.OVERLOAD).any():  # they fall short evenly
            even_bps = problem.spread(problem.target, 0.0) / np.maximum(loads(problem)[1], 1)
            possible_bps[crowded] = even_bps[crowded]
            wanted = np.where(crowded, self.by_target(np.where(crowded, even_bps, 0.0) * problem.slots), wanted)
        if obstacle.any():
            self.need = wanted
            short = self.optimise(_Goal.FEASIBLE, obstacle > 0).short
            self.need = np.where(obstacle, wanted * np.maximum(1 - short - 1e-6, 0), wanted)
        return obstacle, possible_bps

    def optimise(self, goal: _Goal, elastic: Bools | None = None) -> _Answer:
        problem, spans = self.problem, len(self.need)
        for _ in range(_MOST_ROUNDS):
            scale = self._scale(goal)
            bit = 1 / scale if goal is _Goal.THROUGHPUT else np.zeros(spans)
            cost = 1 / scale if goal is _Goal.ENERGY else np.zeros(spans)
            answer = self._master(goal, cost * self.stacked("cost") - bit * self.stacked("rate_bps"), elastic)
            self.weights = answer.weights
            if goal is _Goal.FEASIBLE and not answer.short.any():
                break
            target, cap, *budgets, time, own = answer.prices
            prices = self.prices = Prices(
                bit=np.maximum(bit + target - cap, 0), cost=cost, watt=sum(budgets, np.zeros(spans))
            )
            column = self.respond(prices)
            worth = prices.bit * column.rate_bps - cost * column.cost - prices.watt * column.radiated_w
            gain = np.maximum(worth * problem.slots - time - own, 0) * self._usable(column.radiated_w * problem.slots)
            if self.held is not None:
                gain[problem.held] = 0
            if np.bincount(self.block, gain).max() <= _GAP and np.allclose(self._scale(goal), scale, 0.5, 0):
                break
            self.columns.append(column)
        missing = len(self.columns) - len(answer.weights)
        return answer._replace(weights=np.pad(answer.weights, ((0, missing), (0, 0))))

    def _scale(self, goal: _Goal) -> Floats:
        """By span: the size of its block's objective, in which the programme's tolerances are measured."""
        figure = np.abs(self.stacked("cost" if goal is _Goal.ENERGY else "rate_bps"))
        now, full = (figure[: len(self.weights)] * self.weights).sum(axis=0), figure.max(axis=0)
        size = np.maximum(np.bincount(self.block, now), 1e-9 * np.bincount(self.block, full))
        return np.where(size > 0, size, 1.0)[self.block]

    def _usable(self, radiated: Floats) -> Bools:
        least: Floats = np.min([np.full(len(self.need), np.inf), *(budget.amount for budget in self.budgets)], axis=0)
        return radiated <= _MOST_LOAD * least

    def _master(self, goal: _Goal, objective: Floats, elastic: Bools | None) -> _Answer:
        rate, radiated, spans = self.stacked("rate_bps"), self.stacked("radiated_w"), len(self.need)
        lower, upper = np.zeros(rate.shape), self._usable(radiated).astype(float)
        if self.held is not None:
            kept = np.pad(self.held, ((0, len(rate) - len(self.held)), (0, 0)))
            lower, upper = (np.where(self.problem.held, kept, bound) for bound in (lower, upper))
        cap = self.cap if goal is _Goal.THROUGHPUT else self.cap._replace(group=np.full(spans, -1))
        rows = [
            (_Limit(self.problem.target, -self.need), rate),
            (cap, rate),
            *((budget, radiated * (upper > 0)) for budget in self.budgets),
            *((_Limit(group, np.ones(spans)), np.ones(rate.shape)) for group in (self.problem.turn, np.arange(spans))),
        ]
        answer = _Answer(np.zeros(rate.shape), np.zeros(spans), np.zeros((len(rows), spans)))
        for chunk in self.chunks:
            found = _programme(
                objective[:, chunk],
                [(_Limit(limit.group[chunk], limit.amount[chunk]), load[:, chunk]) for limit, load in rows],
                np.stack([lower[:, chunk].ravel(), upper[:, chunk].ravel()], axis=1),
                np.zeros(len(chunk), bool) if elastic is None else elastic[chunk],
            )
            answer.weights[:, chunk], answer.short[chunk], answer.prices[:, chunk] = found
        return answer


def _programme(objective: Floats, rows: list[tuple[_Limit, Floats]], bounds: Floats, elastic: Bools) -> _Answer:
    """Each limit becomes a row `sum(load / amount) <= 1`. A negative amount, as the first has, is a least."""
    from scipy import sparse  # slow to import, and seldom needed
    from scipy.optimize import linprog

    (columns, spans), count, entries, sides, owners = objective.shape, 0, [], [], []
    variable = np.arange(columns * spans).reshape(columns, spans)
    for limit, load in rows:
        bound = (limit.group >= 0) & np.isfinite(limit.amount) & (limit.amount != 0)
        _, first, row = np.unique(limit.group[bound], return_index=True, return_inverse=True)
        shares = np.clip(load[:, bound] / limit.amount[bound], -_MOST_LOAD, _MOST_LOAD)
        entries.append((shares.ravel(), np.tile(count + row, columns), variable[:, bound].ravel()))
        sides.append(np.sign(limit.amount[bound][first]))
        owners.append(np.full(spans, -1))
        owners[-1][bound], count = count + row, count + len(first)
    targets = np.arange(len(sides[0]))
    entries.append((-np.ones(len(targets)), targets, variable.size + targets))
    values, at_row, at_variable = map(np.concatenate, zip(*entries, strict=True))
    # A target that must hold may still give way, at a great price, so that rounding cannot make the programme fail.
    penalty = np.where(np.isin(targets, owners[0][elastic]), 1.0, 1e5)
    for method, tolerance in _ATTEMPTS:
        found = linprog(  # type: ignore[call-overload]  # its stubs leave out sparse matrices
            np.concatenate([objective.ravel(), penalty]),
            A_ub=sparse.coo_array((values, (at_row, at_variable)), (count, variable.size + len(targets))),
            b_ub=np.concatenate(sides),
            bounds=np.concatenate([bounds, np.tile([0.0, np.inf], (len(targets), 1))]),
            method=method,
            options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": tolerance},
        )
        if found.success:
            break
    else:
        raise ArithmeticError(f"The search for the best powers in hindsight failed: {found.message}")
    duals = np.append(np.maximum(-found.ineqlin.marginals, 0), 0)
    prices = [
        duals[row] / np.maximum(np.abs(limit.amount), 1e-300) for row, (limit, _) in zip(owners, rows, strict=True)
    ]
    short = np.append(found.x[variable.size :], 0)[owners[0]]
    weights = np.maximum(found.x[: columns * spans].reshape(columns, spans), 0)
    return _Answer(weights, np.where(short > _HEADROOM / 2, short, 0.0), np.array(prices))
