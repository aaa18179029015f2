"""The simulator as a Gymnasium environment. It needs the extra `gym`."""

from importlib.util import find_spec

if find_spec("gymnasium") is None:
    raise ModuleNotFoundError("netalloc.envs needs Gymnasium: pip install 'netalloc[gym]'", name="gymnasium")

from netalloc.envs.allocation import AllocationEnv

__all__ = ["AllocationEnv"]
