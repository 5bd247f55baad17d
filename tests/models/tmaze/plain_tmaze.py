"""Soltoggio et al. (2008) in plain loops: the answer that the lane kernel is tested against.

It also runs under `numba.njit` as it stands, which makes it the benchmark's scalar version.
"""

import math
import random

import numpy as np
from numba.extending import register_jitable

HOME, CORRIDOR, TURN_OUT, MAZE_END, TURN_BACK = range(5)
CONDITIONS = {"fixed": 0, "plastic": 1, "modulatory": 2}


def arrays(network):
    """Weights [source, target], types and rule from the `network` that `inspect --json` prints."""
    neurons = [neuron["name"] for neuron in network["neurons"]]
    sources = network["inputs"] + neurons
    weights = np.zeros((len(sources), len(neurons)))
    for link in network["connections"]:
        weights[sources.index(link["from"]), neurons.index(link["to"])] = link["weight"]
    types = ["standard"] * len(network["inputs"]) + [n["type"] for n in network["neurons"]]
    rule = tuple(network["rule"][term] for term in ("A", "B", "C", "D", "eta"))
    return weights, np.array(types) == "modulatory", rule


@register_jitable
def update(weights, exists, modulatory, rule, condition, signals, outputs, noise):
    """Equations 1 to 4. `signals` holds the inputs, then the neurons' previous outputs."""
    a, b, c, d, eta = rule
    sources, neurons = weights.shape
    for i in range(neurons):
        activation, modulation = 0.0, 0.0
        for j in range(sources):
            if modulatory[j]:
                modulation += weights[j, i] * signals[j]
            else:
                activation += weights[j, i] * signals[j]
        if condition != 2:
            modulation = float(condition)
        outputs[i] = math.tanh(activation / 2) + random.uniform(-noise, noise)
        gate = math.tanh(modulation / 2)
        for j in range(sources):
            if exists[j, i] and not modulatory[j]:
                delta = eta * (a * signals[j] * outputs[i] + b * signals[j] + c * outputs[i] + d)
                weights[j, i] = min(max(weights[j, i] + gate * delta, -10.0), 10.0)
    for i in range(neurons):
        signals[sources - neurons + i] = outputs[i]


def route(turns, homing):
    """The places of one trial."""
    out = [HOME] + [CORRIDOR, TURN_OUT] * turns + [CORRIDOR, MAZE_END]
    return np.array(out + ([CORRIDOR, TURN_BACK] * turns + [CORRIDOR] if homing else []))


def run_lifetime(network, condition, places, corridor_length, high_ends, noise):
    """The total reward of one lifetime, and its number of updates."""
    birth_weights, modulatory, rule = network
    weights, exists = birth_weights.copy(), birth_weights != 0
    signals, outputs = np.zeros(len(weights)), np.zeros(weights.shape[1])
    total, updates = 0.0, 0
    for high_end in high_ends:
        end = 0
        for place in places:
            reward = 0.0
            if place == MAZE_END:
                reward = 1.0 if end == high_end else 0.2
                total += reward
            veered = False
            for _ in range(corridor_length if place == CORRIDOR else 3):
                signals[0] = 1.0
                signals[1] = place in (TURN_OUT, TURN_BACK)
                signals[2] = place == HOME
                signals[3] = place == MAZE_END
                signals[4] = reward
                for j in range(5):
                    signals[j] += random.uniform(-noise, noise)
                update(weights, exists, modulatory, rule, condition, signals, outputs, noise)
                updates += 1
                veered = veered or abs(outputs[0]) > 1 / 3
            straight, right = abs(outputs[0]) <= 1 / 3, int(outputs[0] > 0)
            if (place == CORRIDOR and veered) or (place in (TURN_OUT, TURN_BACK) and straight):
                total -= 0.4
                break
            if place == TURN_OUT:
                end = 2 * end + right
            if place == TURN_BACK:
                if right == end % 2:
                    total -= 0.3
                    break
                end //= 2
    return total, updates
