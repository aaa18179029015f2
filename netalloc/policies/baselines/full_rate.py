"""What shared carriers do without power control: they send at full power, for the share that is needed.

Both take their shares from the default controller, so they differ from it in power and sleep alone. Links with their
own spectrum run as they do under the default.
"""

from netalloc.model import Scenario
from netalloc.policies.base import Role
from netalloc.policies.virtual_queue import VirtualQueue
from netalloc.policies.virtual_queue.tuning import Tuning


class MicroSleep(VirtualQueue):
    """Full power for the share of each slot that is needed, and asleep in the rest of it."""

    name = "micro-sleep"
    role = Role.REFERENCE
    tuning = Tuning(full_power=1, price_lead=0, lead=0, advance_slots=1e12, by_timers=1)

    @classmethod
    def refusal(cls, scenario: Scenario) -> str | None:
        if any(link.shared_carrier for link in scenario.links):
            return None
        return "shares out a carrier's time, and no link has a shared_carrier"


class AlwaysOn(MicroSleep):
    """Full power for the share of each slot that is needed, and never asleep."""

    name = "always-on"
    sleeps = False
    decides_as = MicroSleep
