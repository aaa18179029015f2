"""Random streams: one for each purpose and link, so that nothing disturbs anything else's draws."""

import hashlib

import numpy as np


def seeds(seed: int, purpose: str, *links: str) -> np.random.SeedSequence:
    """Keyed by name, so adding, removing or reordering links leaves the others' streams alone."""
    digest = hashlib.blake2b(ascii((purpose, *links)).encode(), digest_size=16).digest()
    return np.random.SeedSequence(seed, spawn_key=(int.from_bytes(digest, "little"),))


def stream(seed: int, purpose: str, *links: str) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(seeds(seed, purpose, *links)))
