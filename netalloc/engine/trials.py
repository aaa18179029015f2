"""Further passes over a world's channels: to fit a baseline, or to find the best fixed powers."""

from functools import partial

from netalloc.engine.run import Progress, Run
from netalloc.engine.world import World
from netalloc.policies.trials import Maker, Rehearsal


class Replays:
    """The engine's `Trials`."""

    def __init__(self, world: World, progress: Progress | None, purpose: str) -> None:
        self._world = world
        self._progress = progress and partial(progress, purpose)

    def rehearse(self, make: Maker, *, survey: bool = False, buffers: bool = True) -> Rehearsal:
        return Run(self._world, make, survey=survey, coupled=True, buffers=buffers).play(self._progress).rehearsal()
