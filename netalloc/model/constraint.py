"""The kinds of constraint."""

from enum import IntEnum
from typing import assert_never


class Constraint(IntEnum):
    """What a constraint limits."""

    TARGET = 0
    LINK_BUDGET = 1
    SITE_BUDGET = 2
    DELAY = 3

    @property
    def label(self) -> str:
        """Its name in tables."""
        return self.name.lower().replace("_", " ")

    @property
    def unit(self) -> str:
        match self:
            case Constraint.TARGET:
                return "bit/s"
            case Constraint.LINK_BUDGET | Constraint.SITE_BUDGET:
                return "W"
            case Constraint.DELAY:
                return "share on time"
        assert_never(self)

    @property
    def is_floor(self) -> bool:
        """Whether it is the least that must be achieved, and not the most."""
        return self.unit != "W"

    @property
    def of_site(self) -> bool:
        """Whether its owner is a site, and not a link."""
        return self is Constraint.SITE_BUDGET
