"""What a task looks like under random outputs: its length, and what its inputs are for.

Inputs are told apart by their values, because a user may give them any names.
"""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from evoplastic.common.spelling import find_name
from evoplastic.common.tables import Array
from evoplastic.numerics.seeds import Seeds, derive
from evoplastic.tasks.network_task import NetworkTask
from evoplastic.tasks.world import SteppedTask

_SEED = derive("starting study")

# No lifetime is begun after so many steps, and one that takes ten times as many is cut short.
_ENOUGH_COMPILED_STEPS = 20_000
_ENOUGH_PYTHON_STEPS = 2_000
_MAX_LIFETIMES = 200
_MAX_RECORDED_NUMBERS = 2**22

# Assumed for a task that cannot be stepped, such as a function.
_UNKNOWN_STEPS = 100
# Where lifetimes differ in length, skill may prolong them, as it does in balancing a pole.
_ALLOWANCE_FOR_SKILL = 3

# An input shows the reward, or an action, if it is at least this strongly correlated with it.
_MIN_CORRELATION = 0.95
# A few steps can be correlated by accident.
_MIN_STEPS_TO_CORRELATE = 30


class Reward(NamedTuple):
    """The input that shows the last step's reward."""

    name: str
    mean: float = 0.0
    """Its mean under random outputs."""
    scale: float = 1.0
    """The size of its large deviations from that. It is negative if the input shows a cost."""


class Profile(NamedTuple):
    """What the starting study knows of a task."""

    inputs: list[str]
    output_count: int
    steps: int
    """The steps to allow for a lifetime."""
    reward: Reward | None
    observations: list[str]
    """The inputs that show neither the reward nor the last action."""


class _Sample(NamedTuple):
    """Steps under random outputs, with one row for each."""

    outputs: Array
    rewards: Array
    next_inputs: Array
    lengths: list[int]
    """The steps of each lifetime."""


def profile_of(task: NetworkTask[Any]) -> Profile:
    """Play a few lifetimes with random outputs, and describe the task."""
    inputs = list(task.encoding.inputs)
    output_count = len(task.encoding.outputs)
    reward_name = find_name(task.reward_input, inputs)

    sample = _sample_if_possible(task)
    if sample is None:
        reward = Reward(reward_name) if reward_name else None
        others = [name for name in inputs if name != reward_name]
        return Profile(inputs, output_count, _UNKNOWN_STEPS, reward, others)

    reward = _find_reward(sample, inputs, reward_name)
    feedback = _last_action_inputs(sample, inputs)
    if reward is not None:
        feedback.append(reward.name)
    observations = [name for name in inputs if name not in feedback]

    steps = max(sample.lengths)
    if steps > min(sample.lengths):
        steps *= _ALLOWANCE_FOR_SKILL
    return Profile(inputs, output_count, steps, reward, observations)


def _sample_if_possible(task: NetworkTask[Any]) -> _Sample | None:
    if not isinstance(task, SteppedTask):
        return None

    try:
        return _sample(task)
    except Exception as error:
        # `run` and `check-task` explain a task's errors, and the file is of use even so.
        warnings.warn(
            f"The study is not fitted to the task, which fails under random outputs: {error!r}",
            stacklevel=1,
        )
        return None


def _sample(task: SteppedTask[Any]) -> _Sample:
    input_count = len(task.encoding.inputs)
    output_count = len(task.encoding.outputs)
    enough_steps = _ENOUGH_COMPILED_STEPS if type(task).compiled else _ENOUGH_PYTHON_STEPS
    max_rows = _MAX_RECORDED_NUMBERS // (input_count + output_count)

    rng = np.random.default_rng(_SEED)
    rows: list[Array] = []
    lengths: list[int] = []

    for world_seed in Seeds.derive(_MAX_LIFETIMES, _SEED).world.tolist():
        _, step = task.begin(world_seed)
        length = 0
        is_over = False

        while not is_over and length < 10 * enough_steps:
            outputs = rng.uniform(-1.0, 1.0, output_count)
            next_inputs, reward, is_over = step(outputs.copy())
            length += 1

            # No network sees the inputs after the last step, so a world need not set them.
            if not is_over and len(rows) < max_rows:
                rows.append(np.concatenate([outputs, [float(reward)], np.ravel(next_inputs)]))

        lengths.append(length)
        if sum(lengths) >= enough_steps:
            break

    table = np.array(rows).reshape(len(rows), output_count + 1 + input_count)
    if not np.isfinite(table).all():
        raise ValueError("An input or a reward is not finite")

    return _Sample(
        outputs=table[:, :output_count],
        rewards=table[:, output_count],
        next_inputs=table[:, output_count + 1 :],
        lengths=lengths,
    )


def _find_reward(sample: _Sample, inputs: list[str], name: str | None) -> Reward | None:
    """Describe the input of this name, or without one the input that follows the rewards."""
    sign = 1.0
    if name is None:
        correlations = _correlations(sample.rewards[:, np.newaxis], sample.next_inputs)[0]
        closest = int(abs(correlations).argmax())
        if abs(correlations[closest]) < _MIN_CORRELATION:
            return None
        name = inputs[closest]
        sign = math.copysign(1.0, correlations[closest])

    values = sample.next_inputs[:, inputs.index(name)]
    if not len(values):
        return Reward(name)
    if values.min() == values.max():
        return Reward(name, mean=float(values[0]))

    # The standard deviation would shrink as rewards get rarer. This stays the size of one reward.
    squares = (values - values.mean()) ** 2
    scale = math.sqrt((squares**2).sum() / squares.sum())
    return Reward(name, float(values.mean()), sign * scale)


def _last_action_inputs(sample: _Sample, inputs: list[str]) -> list[str]:
    """The inputs that repeat an output, its sign, or whether it was the largest."""
    outputs = sample.outputs
    is_largest = outputs == outputs.max(axis=1, keepdims=True)
    actions = np.hstack([outputs, outputs > 0, is_largest])

    closest = abs(_correlations(actions, sample.next_inputs)).max(axis=0)
    return [name for name, size in zip(inputs, closest, strict=True) if size >= _MIN_CORRELATION]


def _correlations(first: Array, second: Array) -> Array:
    """Correlate each column of one table with each of another. A constant column gives zero."""
    if len(first) < _MIN_STEPS_TO_CORRELATE:
        return np.zeros((first.shape[1], second.shape[1]))

    correlations: Array = _unit_columns(first).T @ _unit_columns(second)
    return correlations


def _unit_columns(table: Array) -> Array:
    """Centre each column, and give it a length of one."""
    centred = table - table.mean(axis=0)
    is_constant = table.min(axis=0) == table.max(axis=0)
    lengths = np.where(is_constant, np.inf, np.linalg.norm(centred, axis=0))

    unit_columns: Array = centred / lengths
    return unit_columns
