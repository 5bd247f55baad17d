"""Measure our two kinds of network as a JAX user would write them, with `vmap` and `scan`.

benchmark_layered.py and benchmark_tmaze.py start this in JAX's own environment.

Usage: python jax_rivals.py layered
       python jax_rivals.py tmaze POPULATION.npz

Each line on stdin asks for one round. The answer is its work per core-second, and a mean score.
"""

import itertools
import sys
import time
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

# The layered network.
LAYER_SIZES = (28, 128, 64, 8)
STEPS = 1000
RULE_GENES = 5  # η, A, B, C and D.
BATCH_SIZE = 4  # JAX is fastest with few individuals at a time, because they stay in the cache.
BATCHES = 30

# The double maze. A trial passes 12 places. Home is 0 and the maze end is 6. The odd places are
# corridors, and the others are turns.
TRIALS = 200
MAZE_END = 6
PLACES = 2 * MAZE_END
UPDATES_PER_PLACE = 3
MAZE_INPUTS = 5
TURN_THRESHOLD = 1 / 3
CRASH_PENALTY = 0.4
WRONG_WAY_PENALTY = 0.3


def layered_lifetime(rules, key):
    """Return the score of one lifetime. `rules` has an array [gene, post, pre] for each layer."""

    def step(state, _):
        weights, outputs = state
        pre = jnp.resize(outputs, LAYER_SIZES[0]) + 0.1

        new_weights = []
        for w, (eta, a, b, c, d) in zip(weights, rules, strict=True):
            activity = jnp.tanh(w @ pre)
            post = activity[:, None]
            new_weights.append(w + eta * (a * pre * post + b * pre + c * post + d))
            pre = activity

        return (new_weights, activity), activity[0]

    weights = [jax.random.uniform(key, rule.shape[1:], minval=-0.1, maxval=0.1) for rule in rules]
    _, rewards = jax.lax.scan(step, (weights, jnp.zeros(LAYER_SIZES[-1])), length=STEPS)
    return rewards.sum()


class Walker(NamedTuple):
    """Where an agent is in the maze, and what it has earned."""

    trial: jax.Array | int = 0
    place: jax.Array | int = 0
    updates_here: jax.Array | int = 0
    path: jax.Array | int = 0
    """The turns that lead to this place, as binary digits in which 1 is right."""
    veered: jax.Array | bool = False
    score: jax.Array | float = 0.0


def move(walker, output, at_turn, reward):
    """Return the walker after one update. Traced code cannot branch, so Booleans act as masks."""
    is_turning = abs(output) > TURN_THRESHOLD
    turns_right = output > TURN_THRESHOLD
    is_leaving = walker.updates_here == UPDATES_PER_PLACE - 1
    veered = walker.veered | is_turning

    in_corridor = walker.place % 2 == 1
    crashed = is_leaving & jnp.where(at_turn, ~is_turning, in_corridor & veered)

    # The way home undoes the last turn of the way out, by turning to the other side.
    takes_turn = is_leaving & at_turn
    is_returning = walker.place > MAZE_END
    is_lost = takes_turn & is_returning & ~crashed & (turns_right == walker.path % 2)
    path_after_turn = jnp.where(is_returning, walker.path // 2, 2 * walker.path + turns_right)
    path = jnp.where(takes_turn, path_after_turn, walker.path)

    trial_ends = crashed | is_lost | (is_leaving & (walker.place == PLACES - 1))
    earned = is_leaving * reward - CRASH_PENALTY * crashed - WRONG_WAY_PENALTY * is_lost

    return Walker(
        trial=walker.trial + trial_ends,
        place=~trial_ends * (walker.place + is_leaving),
        updates_here=(walker.updates_here + 1) % UPDATES_PER_PLACE,
        path=~trial_ends * path,
        veered=veered & ~is_leaving,
        score=walker.score + (walker.trial < TRIALS) * earned,
    )


def maze_lifetime(weights, is_modulatory, rule, high_ends, key):
    """Return the score of one lifetime in the double maze. Weights are [target, source]."""
    is_plastic = (weights != 0) & ~is_modulatory
    a, b, c, d, eta = rule

    def update(state, noise):
        w, outputs, walker = state

        at_turn = (walker.place % 2 == 0) & (walker.place % MAZE_END != 0)
        at_end = walker.place == MAZE_END
        reward = at_end * jnp.where(walker.path == high_ends[walker.trial], 1.0, 0.2)
        inputs = jnp.array([1.0, at_turn, walker.place == 0, at_end, reward])

        pre = jnp.concatenate([inputs + noise[:MAZE_INPUTS], outputs])
        outputs = jnp.tanh(w @ (pre * ~is_modulatory) / 2) + noise[MAZE_INPUTS:]
        gate = jnp.tanh(w @ (pre * is_modulatory) / 2)[:, None]

        post = outputs[:, None]
        change = is_plastic * gate * eta * (a * pre * post + b * pre + c * post + d)
        w = jnp.clip(w + change, -10, 10)

        return (w, outputs, move(walker, outputs[0], at_turn, reward)), None

    # `scan` needs a fixed length, so every lifetime takes as many updates as the longest can.
    updates = TRIALS * PLACES * UPDATES_PER_PLACE
    noise = jax.random.uniform(key, (updates, weights.shape[1]), minval=-0.01, maxval=0.01)

    at_birth = (weights, jnp.zeros(len(weights)), Walker())
    (_, _, walker), _ = jax.lax.scan(update, at_birth, noise)
    return walker.score


def prepare_layered():
    """Return a function that runs one round, and the round's number of synapse updates."""
    rules = []
    for pre, post in itertools.pairwise(LAYER_SIZES):
        shape = (BATCH_SIZE, RULE_GENES, post, pre)
        rules.append(0.05 * jax.random.normal(jax.random.key(1), shape))

    keys = jax.random.split(jax.random.key(2), BATCH_SIZE)
    evaluate = jax.jit(jax.vmap(layered_lifetime))

    def run_round():
        return [evaluate(rules, keys) for _ in range(BATCHES)]

    synapses_per_batch = sum(rule.size // RULE_GENES for rule in rules)
    return run_round, BATCHES * STEPS * synapses_per_batch


def prepare_tmaze(file):
    """Return a function that runs one round, and the round's number of lifetimes."""
    arrays = [jnp.asarray(array) for array in np.load(file).values()]
    weights, is_modulatory, rules, high_ends = arrays
    keys = jax.random.split(jax.random.key(1), len(weights))

    # All lifetimes share `high_ends`.
    evaluate = jax.jit(jax.vmap(maze_lifetime, in_axes=(0, 0, 0, None, 0)))

    def run_round():
        return evaluate(weights, is_modulatory, rules, high_ends, keys)

    return run_round, len(weights)


def main() -> None:
    if sys.argv[1] == "layered":
        run_round, work = prepare_layered()
    else:
        run_round, work = prepare_tmaze(sys.argv[2])

    for _ in sys.stdin:
        started = time.process_time()
        scores = np.asarray(run_round())  # JAX is asynchronous, and this waits for it.
        seconds = time.process_time() - started
        print(work / seconds, scores.mean(), flush=True)


if __name__ == "__main__":
    main()
