"""What the benchmark measures netalloc against. Each function does the work of `slots` slots."""

from collections.abc import Callable, Generator
from typing import Any

import numpy as np
import simpy

from netalloc.arrays import Floats
from netalloc.compiling import compiled
from netalloc.radio import fading, logarithm


def plain_loop(links: int, slots: int) -> None:
    """The paper's update, one SimPy step and a few NumPy calls a slot, with no recording but totals."""
    rng, V = np.random.default_rng(0), slots**0.5

    def radio(env: simpy.Environment) -> Generator[simpy.Event, Any, None]:
        x, queue, totals = np.ones(links), np.zeros(links), np.zeros((2, links))
        for _ in range(slots):
            gain = rng.standard_exponential(links)
            rate, slope = np.log1p(x * gain), gain / (1 + x * gain)
            moved = np.clip(x - (V - queue * slope) / (2 * V**2), 0, 100)
            queue = np.maximum(queue + 1 - rate - slope * (moved - x), 0)
            totals += x, rate
            x = moved
            yield env.timeout(1)

    env = simpy.Environment()
    env.run(env.process(radio(env)))


@compiled
def _draw_and_log(state: fading.Generators, mean: Floats, block: Floats, blocks: int) -> None:
    for _ in range(blocks):
        fading.fill_rayleigh(state, mean, block)
        for row in block:
            for at in range(len(row)):
                row[at] = logarithm.log1p(row[at])


def floor(links: int, slots: int) -> None:
    """Draw the fading and take one logarithm, with our own vectorised kernels, in blocks that stay in cache."""
    block = np.empty((8, 256))
    state = np.random.default_rng(0).integers(2**64, size=(4, 256), dtype=np.uint64)
    _draw_and_log(state, np.ones(256), block, links * slots // block.size)


def crrm() -> Callable[[int], None] | None:
    """7 cells and 70 users with Rayleigh fading, given its powers in every slot. None if CRRM is not installed."""
    try:
        import CRRM
    except ImportError:
        return None
    # By default CRRM skips updates when nothing has moved.
    simulator = CRRM.Simulator(CRRM.Parameters(n_cell_locations=7, n_ues=70, rayleigh_fading=True, smart_update=False))

    power_w = np.full((7, 1), 20.0)

    def slot() -> Any:
        simulator.set_power_matrix(power_w)
        return np.array(simulator.get_UE_throughputs())

    def run(slots: int) -> None:
        for _ in range(slots):
            slot()

    assert (slot() != slot()).any(), "CRRM is not drawing new fades"
    return run
