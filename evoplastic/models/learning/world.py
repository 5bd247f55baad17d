"""What the learning tasks share: a choice among outputs, and rival policies as baselines."""

from abc import abstractmethod
from collections.abc import Callable, Generator, Mapping
from typing import Any, ClassVar, TypeAlias

import numpy as np

from evoplastic import CompiledWorld, Seeds
from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import inline, inline_checked
from evoplastic.tasks.rewards import RewardCurve
from evoplastic.tasks.task import TaskSettings

# The first inputs of every learning world.
BIAS = 0
REWARD = 1

# The first entries of every learning world's state.
TRIAL = 0  # How many trials are finished.
CHOICE = 1  # The option that was chosen last.
BEST = 2  # The option that would have been best.
OWN_STATE = 3  # From here on, each world has entries of its own.

Policy: TypeAlias = Generator[Array, None, None]
"""Plays many lifetimes at once, and yields the next choice of each.

The world changes the inputs in place, so after a `yield` they show the outcome of that choice.
"""
Rival: TypeAlias = Callable[[TaskSettings, Array, np.random.Generator], Policy]
"""Makes a policy from the settings, the inputs as [lifetime, input], and a random generator."""

# These bound the time that a rival takes. Thompson sampling, the slowest, draws one number for
# each output in each trial.
_MAX_RIVAL_LIFETIMES = 20_000
_MAX_RIVAL_DRAWS = 10**8


class LearningWorld(CompiledWorld[TaskSettings]):
    """A world in which the largest output is the choice, and all lifetimes are equally long."""

    marked: ClassVar[Mapping[str, int]] = {"trial": TRIAL, "choice": CHOICE, "best": BEST}

    @abstractmethod
    def rival_policies(self) -> dict[str, Rival[TaskSettings]]:
        """The rivals of this world by name, apart from `chance`, which every world has."""

    def rivals(self, seeds: Seeds) -> dict[str, RewardCurve]:
        options = len(self.encoding.outputs)

        def chance(settings: TaskSettings, inputs: Array, rng: np.random.Generator) -> Policy:
            while True:
                yield rng.integers(options, size=len(inputs))

        # One lifetime shows how many trials each of them has.
        trials = len(self._rival_curve(chance, seeds[:1]).rewards)
        affordable = 1 + _MAX_RIVAL_DRAWS // (options * trials)
        lifetimes = min(_MAX_RIVAL_LIFETIMES, affordable)

        rivals = {"chance": chance} | self.rival_policies()
        return {name: self._rival_curve(rival, seeds[:lifetimes]) for name, rival in rivals.items()}

    def _rival_curve(self, rival: Rival[TaskSettings], seeds: Seeds) -> RewardCurve:
        """A rival's mean reward in each trial, over one lifetime for each seed."""
        lifetimes = len(seeds)
        constants = self._constants_record()
        states = np.zeros((lifetimes, self.state_size))
        streams = seeds.world.reshape(-1, 1).copy()  # A copy, because drawing changes a stream.
        inputs = np.zeros((lifetimes, len(self.encoding.inputs)))
        one_hot = np.eye(len(self.encoding.outputs))

        advance = self._compiled(_lockstep_kernel, "rivals")
        no_outputs = one_hot[:0]
        advance(constants, states, streams, inputs, no_outputs)

        policy = rival(self.settings, inputs, np.random.default_rng(seeds.agent[0]))
        trial_of_step = []
        mean_rewards = []
        for choices in policy:
            trial_of_step.append(int(states[0, TRIAL]))
            total_reward, over = advance(constants, states, streams, inputs, one_hot[choices])
            mean_rewards.append(total_reward / lifetimes)
            if over:
                break

        # A trial may take several steps, whose rewards add up.
        return RewardCurve(np.bincount(trial_of_step, mean_rewards), "trial", lifetimes)


@inline
def argmax(values: Array) -> int:
    """The position of the largest value, or of the first if there is a tie."""
    best = 0
    for index in range(1, len(values)):
        if values[index] > values[best]:
            best = index
    return best


def numbered_names(stem: str, count: int) -> list[str]:
    """The names `stem0`, `stem1` and so on."""
    return [f"{stem}{number}" for number in range(count)]


def _lockstep_kernel(world: type[CompiledWorld[Any]], _: str) -> Callable[..., tuple[float, bool]]:
    """Build the function that advances many lifetimes of a world by one step."""
    reset = inline_checked(world.reset)
    step = inline_checked(world.step)

    def advance(
        constants: Array, states: Array, streams: Array, inputs: Array, outputs: Array
    ) -> tuple[float, bool]:
        """Return the sum of the lifetimes' rewards, and whether they are over.

        All arrays but `constants` have one row for each lifetime. If `outputs` is empty, the
        lifetimes are reset instead.
        """
        settings = constants[0]
        total_reward = 0.0
        over = False
        for row in range(len(states)):
            if len(outputs) == 0:
                reset(settings, states[row], streams[row], inputs[row])
            else:
                reward, over = step(settings, states[row], streams[row], outputs[row], inputs[row])
                total_reward += reward
        return total_reward, over

    return advance
