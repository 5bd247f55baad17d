"""Measure the scores of the starting study that `evoplastic new` prints for a user's task.

The study runs unchanged on three tasks that were written after it was fixed.

Usage: python scripts/benchmarks/benchmark_starting_study.py
"""

import tempfile
import time
import tomllib

import numpy as np
from benchmarking import print_machine

import evoplastic
from evoplastic import below, uniform

# Every task here has these first two inputs, and counts its steps in the first entry of `state`.
BIAS = 0
REWARD = 1
STEP_COUNT = 0

# Perceptron: an input's hidden weight is at the same index in `state`.
FIRST_FEATURE = 2
FEATURES_END = 7

# DelayedReward: one more input, and two entries of `state`.
GO = 2
PAYING_LEVER = 1
WAS_CORRECT = 2
LEVERS = 3
STEPS_PER_TRIAL = 4

# Prism: two more inputs, and one entry of `state`.
SEEN = 2
ERROR = 3
SHIFT = 1


class Perceptron(evoplastic.CompiledWorld):
    """Classify 100 patterns by a hidden linear rule. One signed output, and rewards of ±1."""

    inputs = ("bias", "reward", "x0", "x1", "x2", "x3", "x4")
    outputs = ("guess",)

    @staticmethod
    def reset(settings, state, stream, inputs):
        inputs[BIAS] = 1
        for feature in range(FIRST_FEATURE, FEATURES_END):
            # Weights and features are both ±1.
            state[feature] = 2 * below(stream, 2) - 1
            inputs[feature] = 2 * below(stream, 2) - 1

    @staticmethod
    def step(settings, state, stream, outputs, inputs):
        # Weigh the pattern that was shown, and replace it with the next.
        evidence = 0.0
        for feature in range(FIRST_FEATURE, FEATURES_END):
            evidence += state[feature] * inputs[feature]
            inputs[feature] = 2 * below(stream, 2) - 1

        is_correct = (outputs[0] > 0) == (evidence > 0)
        inputs[REWARD] = 1.0 if is_correct else -1.0

        state[STEP_COUNT] += 1
        return inputs[REWARD], state[STEP_COUNT] == 100


class DelayedReward(evoplastic.CompiledWorld):
    """One of three levers pays, three steps after it is pressed. 40 trials; it moves after 20."""

    inputs = ("bias", "reward", "go")
    outputs = ("lever0", "lever1", "lever2")

    @staticmethod
    def reset(settings, state, stream, inputs):
        inputs[BIAS] = 1
        inputs[GO] = 1
        state[PAYING_LEVER] = below(stream, LEVERS)

    @staticmethod
    def step(settings, state, stream, outputs, inputs):
        phase = int(state[STEP_COUNT]) % STEPS_PER_TRIAL
        if phase == 0:
            state[WAS_CORRECT] = np.argmax(outputs) == state[PAYING_LEVER]

        # The reward arrives together with the signal to press again.
        if phase == STEPS_PER_TRIAL - 1:
            inputs[REWARD] = state[WAS_CORRECT]
            inputs[GO] = 1
        else:
            inputs[REWARD] = 0
            inputs[GO] = 0

        state[STEP_COUNT] += 1
        if state[STEP_COUNT] == 20 * STEPS_PER_TRIAL:
            # The reward moves to one of the other levers.
            state[PAYING_LEVER] = (state[PAYING_LEVER] + 1 + below(stream, LEVERS - 1)) % LEVERS
        return inputs[REWARD], state[STEP_COUNT] == 40 * STEPS_PER_TRIAL


class Prism(evoplastic.CompiledWorld):
    """Point at 60 targets that are seen with a hidden shift. The reward is minus the error."""

    inputs = ("bias", "reward", "seen", "error")
    outputs = ("hand",)

    @staticmethod
    def reset(settings, state, stream, inputs):
        inputs[BIAS] = 1
        inputs[SEEN] = uniform(stream) - 0.5
        state[SHIFT] = uniform(stream) - 0.5

    @staticmethod
    def step(settings, state, stream, outputs, inputs):
        target = inputs[SEEN] + state[SHIFT]
        inputs[ERROR] = target - outputs[0]
        inputs[REWARD] = -abs(inputs[ERROR])
        inputs[SEEN] = uniform(stream) - 0.5

        state[STEP_COUNT] += 1
        return inputs[REWARD], state[STEP_COUNT] == 60


def run_starting_study(task: type[evoplastic.CompiledWorld], folder: str) -> None:
    """Print the test scores of each condition, and the controls of the best champion."""
    started = time.process_time()
    study = tomllib.loads(evoplastic.new_experiment(task))
    runs = evoplastic.run(study, folder, workers=1)
    print(f"\n{task.__name__}: {time.process_time() - started:.0f} core-seconds")

    for condition in study["conditions"]:
        scores = [run.test_score for run in runs if run.name.startswith(condition)]
        print(f"  {condition:22}median {np.median(scores):7.2f} of {np.round(scores, 2)}")
    print(f"  The best champion: {evoplastic.controls(folder).means}")


def main() -> None:
    print_machine()
    for task in (Perceptron, DelayedReward, Prism):
        with tempfile.TemporaryDirectory() as folder:
            run_starting_study(task, folder)


if __name__ == "__main__":
    main()
