"""What to simulate: validated, immutable data in SI units."""

from netalloc.model.event import Event
from netalloc.model.link import Link
from netalloc.model.scenario import Scenario, Settings
from netalloc.model.series import ChannelHistory, Profile, Trace
from netalloc.model.site_type import SiteType, SleepState

__all__ = ["ChannelHistory", "Event", "Link", "Profile", "Scenario", "Settings", "SiteType", "SleepState", "Trace"]
