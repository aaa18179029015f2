"""Peak power."""

from netalloc.policies.base import Role
from netalloc.policies.fixed import Peak


class FullPower(Peak):
    """Peak power in every slot, whatever the budgets."""

    name = "full-power"
    role = Role.EXTREME
