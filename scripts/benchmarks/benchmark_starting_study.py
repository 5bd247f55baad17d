"""The starting study, unchanged, on three tasks that were written after it was fixed."""

import tempfile
import time
import tomllib

import numpy as np
from benchmarking import print_machine

import evoplastic
from evoplastic import below, uniform


class Perceptron(evoplastic.CompiledWorld):
    """Classify 100 patterns by a hidden linear rule. One signed output, and rewards of ±1."""

    inputs, outputs = ["bias", "reward", "x0", "x1", "x2", "x3", "x4"], ["guess"]

    @staticmethod
    def reset(settings, state, stream, inputs):
        inputs[0] = 1
        for feature in range(2, 7):
            state[feature], inputs[feature] = 2 * below(stream, 2) - 1, 2 * below(stream, 2) - 1

    @staticmethod
    def step(settings, state, stream, outputs, inputs):
        evidence = 0.0
        for feature in range(2, 7):
            evidence += state[feature] * inputs[feature]
            inputs[feature] = 2 * below(stream, 2) - 1
        inputs[1] = 1.0 if (outputs[0] > 0) == (evidence > 0) else -1.0
        state[0] += 1
        return inputs[1], state[0] == 100


class DelayedReward(evoplastic.CompiledWorld):
    """One of three levers pays, three steps after it is pressed. 40 trials; it moves after 20."""

    inputs, outputs = ["bias", "reward", "go"], ["lever0", "lever1", "lever2"]

    @staticmethod
    def reset(settings, state, stream, inputs):
        inputs[0], inputs[2], state[1] = 1, 1, below(stream, 3)

    @staticmethod
    def step(settings, state, stream, outputs, inputs):
        phase = int(state[0]) % 4
        if phase == 0:
            state[2] = np.argmax(outputs) == state[1]
        inputs[1], inputs[2] = state[2] * (phase == 3), phase == 3
        state[0] += 1
        if state[0] == 80:
            state[1] = (state[1] + 1 + below(stream, 2)) % 3
        return inputs[1], state[0] == 160


class Prism(evoplastic.CompiledWorld):
    """Point at 60 targets that are seen with a hidden shift. The reward is minus the error."""

    inputs, outputs = ["bias", "reward", "seen", "error"], ["hand"]

    @staticmethod
    def reset(settings, state, stream, inputs):
        inputs[0], inputs[2], state[1] = 1, uniform(stream) - 0.5, uniform(stream) - 0.5

    @staticmethod
    def step(settings, state, stream, outputs, inputs):
        inputs[3] = inputs[2] + state[1] - outputs[0]
        inputs[1], inputs[2] = -abs(inputs[3]), uniform(stream) - 0.5
        state[0] += 1
        return inputs[1], state[0] == 60


if __name__ == "__main__":
    print_machine()
    for task in (Perceptron, DelayedReward, Prism):
        with tempfile.TemporaryDirectory() as folder:
            started = time.process_time()
            study = tomllib.loads(evoplastic.new_experiment(task))
            runs = evoplastic.run(study, folder, workers=1)
            print(f"\n{task.__name__}: {time.process_time() - started:.0f} core-seconds")
            for condition in study["conditions"]:
                scores = [run.test_score for run in runs if run.name.startswith(condition)]
                print(f"  {condition:22}median {np.median(scores):7.2f} of {np.round(scores, 2)}")
            print(f"  The best champion: {evoplastic.controls(folder).means}")
