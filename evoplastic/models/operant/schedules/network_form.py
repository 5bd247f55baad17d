"""The task `schedules` as it is when the controller is a network."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from evoplastic import Controller, Encoding, Lifetime, RewardCurve, Seeds
from evoplastic.agents.divergence import Diverged
from evoplastic.common.tables import Array, Tables
from evoplastic.models.operant.schedules import checks
from evoplastic.models.operant.schedules.fitness import fitness_of
from evoplastic.models.operant.schedules.settings import NetworkFormSettings
from evoplastic.models.operant.schedules.sitting import TICK_COLUMNS, Sitting
from evoplastic.models.operant.schedules.tables import lifetime_tables
from evoplastic.models.operant.schedules.tallies import Tallies, new_tallies
from evoplastic.models.operant.schedules.world import ChamberWorld, add_counts, world_constants
from evoplastic.numerics.seeds import derive
from evoplastic.tasks.network_task import Ports
from evoplastic.tasks.rewards import MAX_CURVE_LENGTH

TRACED_TICKS = 25_000
"""Without `record_ticks`, a lifetime's traces end after this many. Its tables count all."""


class SchedulesForNetworks(ChamberWorld[NetworkFormSettings]):
    """Respond on single or concurrent schedules of reinforcement."""

    settings_type = NetworkFormSettings

    def __init__(
        self, settings: NetworkFormSettings, controller: Controller, encoding: Encoding
    ) -> None:
        super().__init__(settings, controller, encoding)
        self.arrangements = settings.arrangements()
        checks.check_schedules(settings, self.arrangements)

        lengths = [each.ticks + settings.extinction_ticks for each in self.arrangements]
        self._longest_lifetime = sum(lengths) * settings.presentations

        # A rate is a sum of rewards only if the lifetime's length is known beforehand.
        ends_early = any(each.reinforcer_limit for each in self.arrangements)
        self._sums_rewards = settings.goal is None and not ends_early

        # Any other fitness needs counts, but only a preference needs them block by block.
        self._fitness_settings = settings
        if settings.goal is None or settings.goal.preference is None:
            self._fitness_settings = settings.model_copy(update={"max_blocks": 1})
        if not self._sums_rewards:
            checks.check_tally_memory(self._fitness_settings, self.arrangements, self.batch_size)

    @classmethod
    def ports(cls, settings: NetworkFormSettings) -> tuple[Ports, Ports]:
        count = max(len(schedule.contingencies()) for schedule in settings.schedules)
        if count <= 2:
            return cls.inputs, cls.outputs

        numbers = range(1, count + 1)
        responses = [f"response{number}" for number in numbers]
        choices = [f"choice{number}" for number in numbers]
        return ["bias", *responses, "reinforcer"], choices

    def constants(self) -> dict[str, ArrayLike]:
        """All schedules in one sitting, for `begin`, whose caller has the network."""
        presentations = self.settings.presentations
        return world_constants(
            self.settings, self.arrangements, self._longest_lifetime, presentations
        )

    def evaluate(self, genomes: Array, seeds: Seeds) -> Array:
        if self._sums_rewards:
            rewards = np.zeros(len(genomes))
            for _, sitting, sitting_seeds in self._sittings(seeds):
                rewards += sitting.evaluate(genomes, sitting_seeds)
            return rewards

        # A block at a time, which bounds the memory that counts take.
        fitness: list[float] = []
        for start in range(0, len(genomes), self.batch_size):
            block = slice(start, start + self.batch_size)
            rewards, tallies = self._count(self._fitness_settings, genomes[block], seeds[block])
            fitness.extend(map(self._fitness, rewards, tallies))
        return np.array(fitness)

    def record(self, genome: Array, seeds: Seeds) -> Lifetime:
        (rewards,), (tallies,) = self._count(self.settings, genome[np.newaxis], seeds)
        if not np.isfinite(rewards):
            raise Diverged

        traced_ticks = TRACED_TICKS
        if self.settings.record_ticks:
            traced_ticks = sum(counts.ticks() for counts in tallies)
            checks.check_recorded_ticks(traced_ticks)

        tables = lifetime_tables(self.settings, self.controller, self.arrangements, tallies)
        traces = self._traces(genome, seeds, traced_ticks)
        return Lifetime(self._fitness(rewards, tallies), tables, traces)

    def reward_curve(self, genome: Array, seeds: Seeds) -> RewardCurve | None:
        if not self._sums_rewards:
            return None

        rewards = np.empty(0)
        lifetimes = len(seeds)
        for _, sitting, sitting_seeds in self._sittings(seeds):
            curve = sitting.reward_curve(genome, sitting_seeds)
            assert curve is not None
            rewards = np.append(rewards, curve.rewards)
            lifetimes = min(lifetimes, curve.lifetimes)
            if len(rewards) >= MAX_CURVE_LENGTH:
                break
        return RewardCurve(rewards[:MAX_CURVE_LENGTH], "step", lifetimes)

    def _sittings(
        self, seeds: Seeds, shapes: Sequence[Tallies] = ()
    ) -> Iterator[tuple[slice, Sitting, Seeds]]:
        """Yield each sitting in turn, between the numbers of its schedules and its own seeds.

        With `shapes`, which are tallies for every schedule, the sittings count.
        """
        settings = self.settings

        def new_sitting(numbers: slice, presentations: int) -> Sitting:
            arrangements = self.arrangements[numbers]
            constants = world_constants(
                settings, arrangements, self._longest_lifetime, presentations, shapes[numbers]
            )
            return Sitting(self, constants, shapes[numbers])

        if not settings.reset:
            numbers = slice(0, len(self.arrangements))
            yield numbers, new_sitting(numbers, settings.presentations), seeds
            return

        for number in range(len(self.arrangements)):
            numbers = slice(number, number + 1)
            sitting = new_sitting(numbers, presentations=1)
            for presentation in range(settings.presentations):
                earlier_sittings = number * settings.presentations + presentation
                yield numbers, sitting, _seeds_after(seeds, earlier_sittings)

    def _count(
        self, settings: NetworkFormSettings, genomes: Array, seeds: Seeds
    ) -> tuple[Array, list[list[Tallies]]]:
        """Return each lifetime's sum of rewards, and its tallies in the blocks of `settings`."""
        rewards = np.zeros(len(genomes))
        tallies = [[new_tallies(settings, each) for each in self.arrangements] for _ in genomes]

        for numbers, sitting, sitting_seeds in self._sittings(seeds, tallies[0]):
            sitting_rewards, states = sitting.rewards_and_states(genomes, sitting_seeds)
            rewards += sitting_rewards
            for own_tallies, state in zip(tallies, states, strict=True):
                add_counts(own_tallies[numbers], state)
        return rewards, tallies

    def _fitness(self, rewards: float, tallies: Sequence[Tallies]) -> float:
        # Rewards that are not finite are the score of a network that has diverged.
        if self._sums_rewards or not np.isfinite(rewards):
            return float(rewards)
        return fitness_of(self.settings.goal, self.arrangements, tallies)

    def _traces(self, genome: Array, seeds: Seeds, most: int) -> Tables:
        """Run a lifetime's first ticks again from Python. Return them and the network's traces."""
        network = self.recording_network(genome, seeds)
        parts: list[Array] = []

        for numbers, sitting, sitting_seeds in self._sittings(seeds):
            if parts:
                network.reset(int(sitting_seeds.agent[0]))

            rows = sitting.ticks(network, int(sitting_seeds.world[0]), most)
            rows[:, 0] += numbers.start  # A sitting numbers its schedules from zero.
            parts.append(rows)

            most -= len(rows)
            if most == 0:
                break

        columns = zip(TICK_COLUMNS.items(), np.concatenate(parts).T, strict=True)
        ticks = {name: column.astype(dtype) for (name, dtype), column in columns}
        return {"ticks": ticks} | network.traces()


def _seeds_after(seeds: Seeds, resets: int) -> Seeds:
    """The seeds with which lifetimes go on after so many resets, so that no noise is repeated."""
    if resets == 0:
        return seeds

    def renewed(old_seeds: Array) -> Array:
        return np.array([derive(seed, resets) for seed in old_seeds.tolist()], np.uint64)

    return Seeds(world=renewed(seeds.world), agent=renewed(seeds.agent))
