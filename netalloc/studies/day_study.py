"""Which method gives a scenario's hours: solved where they are steady states, and else simulated."""

from dataclasses import dataclass
from functools import cached_property

from netalloc.model import Scenario
from netalloc.model.crowd import Crowd
from netalloc.policies.registry import PolicyChoice, policies_for, policy_class
from netalloc.sim.policy import Role
from netalloc.sim.run import Progress
from netalloc.sim.world import World
from netalloc.studies import solved
from netalloc.studies.city_plan import Limits
from netalloc.studies.day_shutdown import with_shutdown
from netalloc.studies.demand import Demand
from netalloc.studies.estimate import Found
from netalloc.studies.hours import Finish, Simulation, whole_slots


@dataclass(frozen=True)
class Study:
    """The days of the users of one `case`, whatever its radios."""

    case: Scenario
    policy: PolicyChoice
    seeds: int
    slots: int | None
    solve: bool
    finish: Finish
    progress: Progress | None
    baselines: bool = True
    shutdown: Limits | None = None

    @cached_property
    def _worlds(self) -> list[tuple[Scenario, World]]:
        return []

    def world_of(self, scenario: Scenario) -> World:
        if not (known := [world for one, world in self._worlds if one is scenario]):
            known = [World(scenario.with_settings(slots=whole_slots(scenario) or solved.check_slots(scenario)))]
            self._worlds.append((scenario, known[0]))
        return known[0]

    @cached_property
    def _crowds(self) -> list[Crowd]:
        return solved.crowds_of(self.world_of(self.case), self.seeds, self.progress)

    def of(self, label: str, scenario: Scenario, demand: Demand, whole: bool) -> Found:
        """Unless it is `whole`, it has one seed and no check, and is simulated with no baseline that must be fitted."""
        name = scenario.settings.policy
        others = policies_for(scenario, Role.REFERENCE) or policies_for(scenario, Role.TODAY)
        others = [other for other in others if other != name and self.baselines]
        seeds, effort = (self.seeds, 1.0) if whole else (1, 0.25)
        simulation = Simulation(label, scenario, demand, seeds, self.slots, self.finish, effort)
        if self.solve and solved.is_steady(scenario, self.policy):
            world = self.world_of(scenario) if whole else None
            found = solved.solve(scenario, self._crowds[: None if whole else 1], demand, [name, *others], self.progress)
            # An area's own users are only a sample, so its solution stands. Where a cell is overloaded, queues grow.
            if scenario.area or not any(one.hours["missed"].any() for one in found.policies.values()):
                found = solved.checked(found, world, demand, len(self._crowds), self.progress) if world else found
                if self.shutdown and whole:
                    return with_shutdown(found, scenario, self._crowds, demand, self.shutdown, self.progress)
                if scenario.area:
                    return found
                if found.policies[name].settled:
                    return simulation.with_draws(found, {name: self.policy})
        policies = {name: self.policy} | {one: one for one in others if whole or not policy_class(one).fitted}
        return simulation.found(policies)
