"""Peak power."""

from netalloc.sim.fixed import Peak
from netalloc.sim.policy import Role


class FullPower(Peak):
    """Peak power in every slot, whatever the budgets."""

    name = "full-power"
    role = Role.EXTREME
