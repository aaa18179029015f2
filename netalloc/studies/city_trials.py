"""A city's hour with some cells off: solved with their users on the cells that remain, and checked by simulation."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netalloc.arrays import Bools, Floats, totals
from netalloc.model import Scenario, SiteType, city
from netalloc.model.crowd import thinned
from netalloc.model.loads import Cover, Loads, each_of, settled
from netalloc.model.population import Population
from netalloc.model.streams import stream
from netalloc.optimum.shutdown import Search, Trial
from netalloc.optimum.steady import Cells, cells_of
from netalloc.radio.power import OFF_SHARE
from netalloc.result import Service
from netalloc.results.references import played
from netalloc.sim.run import Progress
from netalloc.sim.sectors import CONGESTED
from netalloc.sim.world import World
from netalloc.studies import solved
from netalloc.studies.estimate import PARTS


class Served(NamedTuple):
    by_cell: dict[str, Floats]
    service: Service


@dataclass(frozen=True)
class City:
    scenario: Scenario
    people: Population

    @cached_property
    def cells(self) -> Cells:
        return cells_of(self.scenario)

    @cached_property
    def off_w(self) -> Floats:
        """What each draws when it is off, without its site's overhead."""
        radios, power = (cell.radio_type for cell in self.scenario.cells), self.cells.power
        metered_w = np.array([one.off_w if isinstance(one, SiteType) else None for one in radios], float)
        return np.where(np.isnan(metered_w), OFF_SHARE * (power.idle_w - power.overhead_w), metered_w)

    @cached_property
    def _all_on(self) -> tuple[Cover, Loads]:
        cover = self.people.ground.cover(self.people.heard)
        return cover, settled(cover, self.people.demand_bps, self.cells.peak_w)

    def at(self, load: Floats) -> "Hour":
        """With the traffic that gives each cell this load, when all are on at full power."""
        cover, busy = self._all_on
        links = cover._replace(user=np.arange(len(cover.user)))
        return Hour(self, cover, settled(links, busy.demand_bps, self.cells.peak_w, each_of(load), start=load))

    def error(self, trial: Trial, progress: Progress | None) -> float:
        """How far a trial's energy is above the slot simulator's, on a sample of its users."""
        if not trial.loads.asked.any():
            return 0.0
        people, scenario, name = self.people, self.scenario, self.scenario.settings.policy
        ground, rng = people.ground, stream(people.ground.area.seed, "shutdown")
        users = max(len(scenario.links), 3 * int(trial.on.sum()))
        marks = (np.arange(users) + rng.random()) / users * trial.loads.asked.sum()
        links = city.by_time(trial.cover, trial.loads, marks)
        cover = trial.cover.select(links)
        targets_bps = city.targets_bps(ground, cover, trial.loads.rates.rate_bps[links], trial.loads.asked)
        remaining = Scenario(
            cells=[cell for cell, on in zip(ground.cells, trial.on, strict=True) if on],
            users=city.as_users(ground, people.places, people.coordinates, cover, targets_bps),
            settings=scenario.settings.replace(slots=solved.check_slots(scenario)),
        )
        ((_, _, supply),) = played(World(remaining), {name: name}, progress, totals_only=True)
        ours_w = sum(trial.detail.by_cell[part][trial.on].sum() for part in PARTS if part != "overhead_w")
        simulated_w = sum(watts.sum() for part, watts in supply.by_cell()[2].items() if part != "overhead")
        return float((ours_w - simulated_w) / (trial.drawn_w - ours_w + simulated_w))


@dataclass(frozen=True)
class Hour:
    """`cover` and `loads` are those with every cell on."""

    place: City
    cover: Cover
    loads: Loads

    @cached_property
    def whole(self) -> Trial:
        return self.judge(np.ones(len(self.loads.asked), bool), self.loads.asked)

    def judge(self, on: Bools, start: Floats | None = None) -> Trial:
        """Only the traffic of the cells that are off moves, so that no saving comes from balancing the rest."""
        people, cells, name = self.place.people, self.place.cells, self.place.scenario.settings.policy
        before, cover, band = self.cover, people.ground.cover(people.heard, on), people.ground.band
        kept_bps = np.zeros((len(people.demand_bps), band.max() + 1))
        kept_bps[before.user, band[before.cell]] = self.loads.demand_bps * on[before.cell]
        moved_bps = totals(before.user, self.loads.demand_bps * ~on[before.cell], len(kept_bps))
        loads = settled(cover, moved_bps, cells.peak_w, start=start, fixed_bps=kept_bps[cover.user, band[cover.cell]])
        crowd = thinned(cover, loads, people.coverage)
        states = solved.states(crowd, crowd.demand_bps, cells, [name])
        found = solved.by_cell(name, crowd, crowd.demand_bps, cells, states[name])
        found |= {part: found[part] * on for part in ("awake_w", "radiating_w")}
        found["asleep_w"] = np.where(on, found["asleep_w"], self.place.off_w)
        found["throughput_bps"] = totals(cover.cell, loads.demand_bps, len(on))
        service = solved.served_by(name, [crowd], [(crowd.demand_bps, states)])
        rates_bps, shares = solved.user_rates_bps(crowd, states[name]), crowd.demand_bps / (crowd.demand_bps.sum() or 1)
        return Trial(
            on,
            cover,
            loads,
            drawn_w=float(sum(found[part].sum() for part in PARTS)),
            rate_p5_bps=service.rate_p5_bps if loads.asked.any() else np.inf,
            share_below=lambda rate_bps: float(shares[rates_bps < rate_bps].sum()),
            detail=Served(found, service),
        )

    def _search(self, least_bps: float) -> Search:
        place, masts, most = self.place, self.place.people.ground.masts, np.maximum(self.loads.asked, CONGESTED)
        return Search(self.judge, self.whole, place.cells, place.off_w, masts.at_m[masts.of_cell], most, least_bps)

    def with_on(self, on: Bools) -> Trial:
        return self.whole if on.all() else self.judge(on, self.loads.asked * on)

    def is_worthwhile(self, trial: Trial, least_bps: float) -> bool:
        """Whether it keeps the limits, and draws no more than with all on."""
        return self._search(least_bps).allows(trial) and trial.drawn_w <= self.whole.drawn_w

    def best(self, least_bps: float, start: Bools | None = None) -> Trial:
        """If it can, it keeps off the cells that `start` has off. A congested cell stays on."""
        needed = self.place.people.needed | (self.loads.asked > CONGESTED)
        trial = self.whole if start is None else self.with_on(start | needed)
        trial = trial if self.is_worthwhile(trial, least_bps) else self.whole
        return self._search(least_bps).descended(trial, ~needed)
