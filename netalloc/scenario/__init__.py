"""What to simulate: validated, immutable data in SI units."""

from netalloc.scenario.event import Event
from netalloc.scenario.link import Link
from netalloc.scenario.scenario import Scenario, Settings
from netalloc.scenario.series import ChannelHistory, Profile, Trace
from netalloc.scenario.site_type import SiteType, SleepState

__all__ = ["ChannelHistory", "Event", "Link", "Profile", "Scenario", "Settings", "SiteType", "SleepState", "Trace"]
