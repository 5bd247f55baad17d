"""Step several environments together, as a vector environment does, for one lifetime each."""

import functools
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.models.gym.actions import ActionDecoder
from evoplastic.models.gym.inputs import InputEncoder
from evoplastic.models.gym.noise import noise_continued
from evoplastic.models.gym.pool import EnvPool
from evoplastic.models.gym.rollouts import Environment
from evoplastic.models.gym.settings import GymnasiumSettings
from evoplastic.models.gym.variants import VariantSet


class VectorLifetimes:
    """One environment for each world seed, all stepped together. A replay has just one.

    Every array and list has a row for each lifetime. Unlike in Gymnasium's `VectorEnv`, an
    environment drops out once its lifetime's last episode has ended.

    Args:
        settings: The task's settings.
        variants: The task's variants, which make the environments.
        pool: Supplies idle environments, and takes back those that can be reused.
        encoder: Turns observations and rewards into the networks' inputs.
        decoder: Turns the networks' outputs into actions.
        world_seeds: One for each lifetime.
        render_mode: If given, the environments are new ones that render, and are not reused.
    """

    def __init__(
        self,
        settings: GymnasiumSettings,
        variants: VariantSet,
        pool: EnvPool,
        encoder: InputEncoder,
        decoder: ActionDecoder,
        world_seeds: Sequence[int],
        render_mode: str | None = None,
    ) -> None:
        self._settings = settings
        self._variants = variants
        self._pool = pool
        self._encoder = encoder
        self._decoder = decoder

        # Finding this out opens environments of its own, so it comes before any other is open.
        self._reusable = {
            factory
            for factory in variants.factories_in_use()
            if render_mode is None and factory.is_reusable
        }

        self._variant_names = [variants.choose(seed) for seed in world_seeds]
        self._factories = [variants.factories[name] for name in self._variant_names]
        self._seeds = [_environment_seed(seed) for seed in world_seeds]
        self._has_damage = not variants.damaged.keys().isdisjoint(self._variant_names)

        self.environments = pool.take(self._factories) if self._reusable else {}
        """The environments of the running lifetimes, by row."""
        self.close = weakref.finalize(self, _close_all, self.environments)
        """Closes them. Garbage collection does so too, since a caller may abandon a lifetime."""

        for row, factory in enumerate(self._factories):
            if row not in self.environments:
                self.environments[row] = factory.make(render_mode)

        count = len(world_seeds)
        self.inputs = np.zeros((count, encoder.size))
        """The networks' next inputs."""
        self.scores = [0.0] * count
        """The rewards so far, divided by the number of episodes in a lifetime."""
        self._finished_episodes = [0] * count
        self._network_updates = 0

        # The lifetimes that have not ended: as a mask for kernels, as a list for Python's loops,
        # and as an index for NumPy, which is faster with a slice while there is no gap.
        self.is_running = np.ones(count, bool)
        self.running_rows = list(range(count))
        self._running_index: slice | Array = slice(None)

        self._start_first_episodes()

    def step(self, outputs: Array) -> list[float]:
        """Act on the outputs of one network update, and write the next `inputs`.

        Returns:
            The reward of each lifetime that was running.
        """
        # The environments wait while the networks take their `updates_per_step`.
        self._network_updates += 1
        step_count, extra_updates = divmod(self._network_updates, self._settings.updates_per_step)
        if extra_updates:
            return [0.0] * len(self.running_rows)

        outputs = outputs[self._running_index]
        actions = self._decoder.decode(outputs)

        # The network is told what it chose: damage is for it to find out. And an environment may
        # change an action in place, so this comes first.
        if self._encoder.has_last_action:
            self._encoder.write_actions(self.inputs, self._running_index, actions)
        if self._has_damage:
            actions = self._damaged_actions(outputs, step=step_count - 1)

        episodes = self._settings.episodes
        scores = self.scores
        observations: list[object] = []
        rewards = []
        episode_starts = [False] * len(self.running_rows)
        ended_rows = []
        for row, action in zip(self.running_rows, actions, strict=True):
            environment = self.environments[row]
            observation, reward, terminated, truncated, _ = environment.step(action)
            reward = float(reward)
            scores[row] += reward / episodes

            if terminated or truncated:
                self._finished_episodes[row] += 1
                if self._finished_episodes[row] == episodes:
                    ended_rows.append(row)
                else:
                    observation = self._start_next_episode(row)
                    episode_starts[len(observations)] = True

            observations.append(observation)
            rewards.append(reward)

        self._encoder.write(self.inputs, self._running_index, observations, rewards, episode_starts)
        if ended_rows:
            self.end(ended_rows)
        return rewards

    def end(self, rows: list[int]) -> None:
        """End some lifetimes, and release their environments."""
        for row in rows:
            self.is_running[row] = False

            factory = self._factories[row]
            environment = self.environments.pop(row)
            if factory in self._reusable:
                self._pool.put(factory, environment)
            else:
                environment.close()

        self._running_index = self.is_running.nonzero()[0]
        self.running_rows = self._running_index.tolist()

    def _start_first_episodes(self) -> None:
        """Start each lifetime's first episode, and write the first `inputs`."""
        observations = []
        for row, factory in enumerate(self._factories):
            observations.append(factory.reset(self.environments[row], self._seeds[row]))

        no_rewards = [0.0] * len(observations)
        all_start = [True] * len(observations)
        self._encoder.write(self.inputs, self._running_index, observations, no_rewards, all_start)

    def _start_next_episode(self, row: int) -> object:
        """Reset the environment of a lifetime that goes on, and return its observation."""
        environment = self.environments[row]
        if not self._settings.same_problem:
            # Without a seed, the environment's generator carries on.
            return environment.reset()[0]

        with noise_continued(environment):
            return self._factories[row].reset(environment, self._seeds[row])

    def _damaged_actions(self, outputs: Array, step: int) -> Sequence[Any] | Array:
        names = [self._variant_names[row] for row in self.running_rows]
        return self._variants.damaged_actions(self._decoder, outputs, names, step)


def _close_all(environments: dict[int, Environment]) -> None:
    while environments:
        _, environment = environments.popitem()
        environment.close()


# Making a generator is slow, and many lifetimes share a world seed.
@functools.lru_cache(4096)
def _environment_seed(world_seed: int) -> int:
    """Return the seed for the first reset of a lifetime's environment."""
    return int(np.random.default_rng(world_seed).integers(2**63))
