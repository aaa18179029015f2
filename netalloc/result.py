"""What a run found. docs/results.md describes every figure."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netalloc.arrays import Floats, Ints
from netalloc.errors import InputError, count
from netalloc.model import Scenario
from netalloc.model.assumptions import assumptions
from netalloc.model.constraint import Constraint
from netalloc.notebook import view
from netalloc.sim.policy import Bound
from netalloc.units import percent, si
from netalloc.version import __version__

FORMAT = 1
JOULES_PER_KWH = 3.6e6
TURN_COLUMNS = {
    "channel": "str",
    "group": "int64",
    "turn": "int64",
    "start_slot": "int64",
    "stop_slot": "int64",
    "share": "float64",
    "link": "str",
    "band": "int64",
    "power_w": "float64",
}
# The fields of a `History` that have a column for each link in every run.
LINK_SERIES = ("power_w", "service_bps", "throughput_bps", "target_bps", "backlog_bits", "target_price", "budget_price")
SAME_SERVICE = 0.02  # runs whose deliveries differ by less gave the same service


@dataclass(frozen=True)
class BestFixed:
    """The best fixed powers in hindsight, on the same channels.

    Unless they are `proven` the best, they are at most a `local_optimum`, from which no small change does better.
    If it `takes_turns`, it is the best schedule that was found: fixed sets of powers, each with a share of the slots.
    """

    mean_power_w: float
    throughput_bps: float
    energy_j: float
    cost: float | None
    proven: bool
    local_optimum: bool = True
    takes_turns: bool = False


@dataclass(frozen=True)
class Baseline:
    """Another policy's figures, on the same channels. `missed` counts its constraints that were."""

    mean_power_w: float
    throughput_bps: float
    energy_j: float
    cost: float | None
    all_met: bool
    missed: int = 0


@dataclass(frozen=True)
class Service:
    """What the users of shared carriers notice, at the 5th percentile and the median. `coverage` is an area's."""

    coverage: float | None
    sinr_p5_db: float
    sinr_median_db: float
    rate_p5_bps: float
    rate_median_bps: float


def serves_less(missed: float, bps: float, their_missed: float, their_bps: float, constraints: float) -> bool:
    """Whether a policy gave less service than another, and so can claim no saving against it."""
    return bool(missed) and (missed > their_missed + constraints // 100 or bps < their_bps * (1 - SAME_SERVICE))


@dataclass(frozen=True)
class Guarantee:
    """Which of the paper's settings the scenario is in: common subset, Model 1, Model 2 or none."""

    setting: str
    why: str
    bounds: tuple[Bound, ...] = ()


class History(NamedTuple):
    """Means over bins of slots, as (bins, links). Bin i runs from slot `edges[i]` to `edges[i + 1]`.

    Without a delay, `late_bps` and the delays' multiplier, `haste`, have no columns.
    """

    edges: Ints
    power_w: Floats
    service_bps: Floats
    throughput_bps: Floats
    target_bps: Floats
    backlog_bits: Floats
    target_price: Floats  # the virtual queues at each bin's end
    budget_price: Floats
    site_price: Floats  # (bins, sites)
    late_bps: Floats
    haste: Floats


@dataclass(frozen=True, eq=False)
class Record:
    """Every slot of a run.

    As (slots, bands): `power_w`, radiated as a mean over the slot; `gain`; `interference_w`; and `chosen_w`, the
    power while sending. As (slots, links): `rate_bps`, offered at that power; `need_bps`; and `share`, the part of
    the slot in which the link sent. As (slots, carriers): `sleep`, the depth; 0 for awake or micro sleep.
    """

    power_w: Floats
    gain: Floats
    interference_w: Floats
    rate_bps: Floats
    need_bps: Floats
    chosen_w: Floats
    share: Floats
    sleep: Floats
    _matrix: Callable[[], Floats] | None = None

    def gain_matrix(self) -> Floats:
        """Every slot's linear gains as [slot, receiving band, sending band], which `from_gains` can play again."""
        if self._matrix is None:
            raise InputError("The run had too many cross gains to keep. Record fewer slots.")
        return self._matrix()

    def __repr__(self) -> str:
        return f"<Record of {count(len(self.gain), 'slot')} and {count(self.gain.shape[1], 'band')}>"


@dataclass(frozen=True, eq=False)
class Result:
    """A run. docs/results.md lists the columns of its tables.

    `mean_power_w` is radiated and `throughput_bps` delivered, summed over links. `energy_j` is drawn from the supply,
    and `cost` is that at the scenario's price. `scenario` has the settings that were used: among them `policy`,
    `slots` and `seed`. `best_fixed` and `best_fixed_powers` are the best fixed allocation, if there is one.
    Where interfering links take turns, `turns` says who sent when. If the best allocation takes turns, `best_turns`
    says the same of it, and there are no `best_fixed_powers`.

    `links`, `constraints`, `sites` and `bands` are tables with a row for each, and `series` has one for each bin of
    time. `notes` say how to read the figures, and `warnings` where the run left its model. `history` holds each
    link's means by bin, `record` every slot if that was asked for, and `guarantee` what the paper's theorems promise.

    `carriers` has a row for each shared carrier, and `baselines` the figures of the policies that a saving on them is
    claimed against. `floor_energy_j` is what would be drawn if nothing were sent, and carriers were in micro sleep.
    With delays or deeper sleep, `least_energy_j` is a bound that no policy which meets the targets can pass.
    `explanation` is the policy's own account of the targets that it missed, if it has one. `service` is what the
    users of shared carriers notice. `sees_present` says that the policy knew each slot's channel when it decided.
    """

    scenario: Scenario = field(repr=False)
    policy: str
    slots: int
    seed: int
    mean_power_w: float
    energy_j: float
    throughput_bps: float
    cost: float | None
    best_fixed: BestFixed | None
    links: pd.DataFrame = field(repr=False)
    constraints: pd.DataFrame = field(repr=False)
    sites: pd.DataFrame = field(repr=False)
    bands: pd.DataFrame = field(repr=False)
    series: pd.DataFrame = field(repr=False)
    history: History = field(repr=False)
    guarantee: Guarantee = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    record: Record | None = field(repr=False)
    best_fixed_powers: pd.DataFrame | None = field(repr=False, default=None)
    carriers: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    baselines: dict[str, Baseline] = field(repr=False, default_factory=dict)
    floor_energy_j: float = field(repr=False, default=0.0)
    least_energy_j: float | None = field(repr=False, default=None)
    explanation: str = field(repr=False, default="")
    service: Service | None = field(repr=False, default=None)
    sees_present: bool = field(repr=False, default=False)
    turns: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    best_turns: pd.DataFrame | None = field(repr=False, default=None)

    def _repr_html_(self) -> str:
        met, best = self.constraints["met"], self.best_fixed
        figures = {
            "Constraints met": f"{met.sum():,} of {len(met):,}",
            "Radiated power": si(self.mean_power_w, "W"),
            "Drawn power": si(self.energy_j / self.duration_s, "W"),
            "Throughput": si(self.throughput_bps, "bit/s", 4),
        }
        if best and self.all_met:
            label = "Against the best turns" if best.takes_turns else f"Against {'the best ' * best.proven}fixed power"
            figures[label] = percent(self.excess_over_best_fixed, signed=True)
        worst = self.constraints.sort_values(["met", "margin"], kind="stable")
        rows = pd.DataFrame({"Constraint, worst first": worst["name"] + " · " + worst["kind"]})
        for column in ("required", "achieved"):
            pairs = zip(worst[column], worst["unit"], strict=True)
            rows[column.title()] = [
                percent(one) if unit == Constraint.DELAY.unit else si(one, unit, 4) for one, unit in pairs
            ]
        rows["Margin"], rows["Status"] = [percent(one, signed=True) for one in worst["margin"]], worst["status"]
        title = f"{self.scenario.name or 'A run'}: {self.policy}, {count(self.slots, 'slot')}, seed {self.seed}"
        return view(title, [pd.DataFrame([figures]), rows], [self.explanation, *self.notes, *self.warnings])

    @property
    def objective(self) -> str:
        """`energy` or `throughput`."""
        return self.scenario.settings.objective

    @property
    def all_met(self) -> bool:
        """Whether every constraint was met."""
        return bool(self.constraints["met"].all())

    @property
    def duration_s(self) -> float:
        """The simulated time."""
        return self.slots * self.scenario.settings.slot_s

    @property
    def radiated_energy_j(self) -> float:
        """Summed over the links."""
        return self.mean_power_w * self.duration_s

    @property
    def joules_per_bit(self) -> float | None:
        """Energy drawn for each bit delivered."""
        return self.energy_j / (self.throughput_bps * self.duration_s) if self.throughput_bps else None

    @property
    def ratio_to_best_fixed(self) -> float | None:
        """Radiated power, or under the throughput objective throughput, over that of the best fixed powers.

        With shared carriers, the energy drawn above `floor_energy_j` takes the place of radiated power.
        """
        name, floor = ("energy_j", self.floor_energy_j) if len(self.carriers) else ("mean_power_w", 0.0)
        name, floor = ("throughput_bps", 0.0) if self.objective == "throughput" else (name, floor)
        best = self.best_fixed and getattr(self.best_fixed, name) - floor
        return (getattr(self, name) - floor) / best if best else None

    @property
    def metric(self) -> str:
        """The figure that the objective counts: `throughput_bps`, `cost`, `energy_j` or `mean_power_w`."""
        return self.scenario.metric

    @property
    def excess_over_best_fixed(self) -> float | None:
        """How far that figure is above the best fixed powers' own, as a share of theirs."""
        best = self.best_fixed and getattr(self.best_fixed, self.metric)
        return (getattr(self, self.metric) - best) / abs(best) if best else None

    def saving(self, baseline: str) -> float | None:
        """How much better that figure is than the one of a policy in `baselines`, as a share of the latter.

        None if it is better only by giving less service.
        """
        if not ((other := self.baselines.get(baseline)) and (theirs := getattr(other, self.metric))):
            return None
        sign, met = 1 if self.objective == "throughput" else -1, self.constraints["met"]
        saving: float = sign * (getattr(self, self.metric) - theirs) / abs(theirs)
        less = serves_less((~met).sum(), self.throughput_bps, other.missed, other.throughput_bps, len(met))
        return None if less and saving > 0 else saving

    def link_series(self) -> pd.DataFrame:
        """`history` with one row for each bin and link."""
        bins, links = self.history.power_w.shape
        columns = {
            "slot": np.repeat(self.history.edges[1:], links),
            "link": pd.Categorical.from_codes(np.tile(np.arange(links), bins), pd.Index(self.links["link"])),
        }
        names = list(LINK_SERIES)
        if self.history.haste.size:
            names += ["late_bps", "haste"]
        return pd.DataFrame(columns | {name: getattr(self.history, name).ravel() for name in names})

    def figures(self) -> dict[str, Any]:
        """The summary's top-level figures."""
        names = (
            "policy",
            "slots",
            "seed",
            "objective",
            "mean_power_w",
            "energy_j",
            "radiated_energy_j",
            "throughput_bps",
            "joules_per_bit",
            "cost",
            "all_met",
            "ratio_to_best_fixed",
            "excess_over_best_fixed",
            "sees_present",
        )
        savings = {f"saving_against_{name.replace('-', '_')}": self.saving(name) for name in self.baselines}
        return {name: getattr(self, name) for name in names} | savings

    def summary(self) -> dict[str, Any]:
        """The run as plain data, fit for strict JSON."""
        guarantee = asdict(self.guarantee) | {"bounds": [bound._asdict() for bound in self.guarantee.bounds]}
        summary: dict[str, Any] = strict(
            {
                "format": FORMAT,
                "version": __version__,
                **self.figures(),
                "metric": self.metric,
                "slot_s": self.scenario.settings.slot_s,
                "options": self.scenario.settings.options,
                "best_fixed": self.best_fixed and asdict(self.best_fixed),
                "baselines": {name: asdict(baseline) for name, baseline in self.baselines.items()},
                "floor_energy_j": self.floor_energy_j,
                "least_energy_j": self.least_energy_j,
                "assumed": assumptions(self.scenario),
                "service": self.service and asdict(self.service),
                "carriers": self.carriers.to_dict("records"),
                "links": self.links.to_dict("records"),
                "turns": self.turns.to_dict("records"),
                "constraints": self.constraints.to_dict("records"),
                "guarantee": guarantee,
                "notes": [*filter(None, [self.explanation]), *self.notes, *self.warnings],
            }
        )
        return summary


def strict(value: Any) -> Any:
    """Plain data, with None for every number that JSON cannot hold."""
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
