"""Derive independent 64-bit seeds from a path such as (seed, run, generation, individual).

A seed depends on its path alone, and not on how many others were drawn before it. That is why a
result is the same with any number of workers, and after a resume.
"""

import hashlib
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np

from evoplastic.common.tables import Array

Bits = TypeVar("Bits", np.uint64, Array)

# The constants of SplitMix64 (Steele, Lea and Flood, 2014), whose nth number is
# mix(seed + n × GOLDEN_GAMMA). All of its arithmetic wraps around at 64 bits.
GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ divided by the golden ratio.
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)

_SEED_BYTES = 8


def mix(bits: Bits) -> Bits:
    """Apply SplitMix64's finaliser, a bijection in which each bit affects all the others."""
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MULTIPLIER
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MULTIPLIER
    mixed: Bits = bits ^ (bits >> np.uint64(31))
    return mixed


def derive(*path: int | str) -> int:
    """Return the seed for a path of numbers and names."""
    text = "/".join(map(str, path))
    digest = hashlib.sha256(text.encode()).digest()
    return int.from_bytes(digest[:_SEED_BYTES], "little")


def derive_each(count: int, *path: int | str) -> Array:
    """Return `count` uint64 seeds under one path. Each depends on its position, not on `count`."""
    path_seed = np.uint64(derive(*path))
    positions = np.arange(1, count + 1, dtype=np.uint64)
    return np.asarray(mix(path_seed + positions * GOLDEN_GAMMA))


def generation_seed(seed: int, run: int, generation: int) -> int:
    """Return the seed from which all of a generation's random numbers derive."""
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
    """Decides everything else: noise and random choices."""

    @classmethod
    def derive(cls, count: int, *path: int | str, shared_world: bool = False) -> Self:
        """Return seeds that depend on a path alone.

        Args:
            count: The number of lifetimes.
            *path: Any numbers and names. Another path gives independent seeds.
            shared_world: Whether all lifetimes get the same world seed.
        """
        world = derive_each(count, *path, "world")
        if shared_world:
            world[:] = world[0]

        agent = derive_each(count, *path, "agent")
        return cls(world, agent)

    def repeated(self, times: int) -> Self:
        """Return these seeds several times over, so that several genomes meet the same lifetimes.

        Args:
            times: The number of genomes.
        """
        world = np.tile(self.world, times)
        agent = np.tile(self.agent, times)
        return type(self)(world, agent)

    def __len__(self) -> int:
        return len(self.agent)

    def __getitem__(self, which: slice | Array) -> Self:
        return type(self)(self.world[which], self.agent[which])
