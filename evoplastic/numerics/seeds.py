"""Derive independent 64-bit seeds from a path such as (seed, run, generation, individual)."""

import hashlib
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from evoplastic.common.tables import Array

GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)


def mix(bits: Any) -> Any:
    """The SplitMix64 finaliser, a bijection in which each bit affects all others."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def derive(*path: int | str) -> int:
    """One seed for a path of numbers and names."""
    text = "/".join(map(str, path))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "little")


def derive_each(count: int, *path: int | str) -> Array:
    """`count` uint64 seeds under one path. Each depends on its position, not on `count`."""
    positions = np.arange(1, count + 1, dtype=np.uint64)
    return np.asarray(mix(np.uint64(derive(*path)) + positions * GOLDEN_GAMMA))


def generation_seed(seed: int, run: int, generation: int) -> int:
    """The seed from which all of a generation's random numbers derive."""
    return derive(seed, run, generation)


@dataclass(frozen=True)
class Seeds:
    """Two uint64 seeds for each lifetime of a batch.

    Example:
        >>> seeds = evoplastic.Seeds.derive(3, 42, "practice", shared_world=True)
        >>> len(set(seeds.world)), len(set(seeds.agent))
        (1, 3)
    """

    world: Array
    """Decides what happens whatever the agent does, such as when a reward moves."""
    agent: Array
    """Decides everything else: noise and chance choices."""

    @classmethod
    def derive(cls, count: int, *path: int | str, shared_world: bool = False) -> Self:
        """Seeds that depend on a path alone.

        Args:
            count: How many lifetimes.
            *path: Numbers and names. Another path gives independent seeds.
            shared_world: Whether all lifetimes get the same world seed.
        """
        world = derive_each(count, *path, "world")
        if shared_world:
            world[:] = world[0]
        return cls(world, derive_each(count, *path, "agent"))

    def repeated(self, times: int) -> Self:
        """All these lifetimes, once for each of several genomes.

        Args:
            times: How many genomes.
        """
        return type(self)(np.tile(self.world, times), np.tile(self.agent, times))

    def __len__(self) -> int:
        return len(self.agent)

    def __getitem__(self, which: slice | Array) -> Self:
        return type(self)(self.world[which], self.agent[which])
